"""Historical simulation: a Gaussian kernel density of the window's n returns.

    h = 0.9 min(sd, interquartile range / 1.349) n^(-1/5)    (Silverman's robust rule)

The kernel adds h² to the variance, so the density is shrunk towards its mean by sd / √(sd² + h²).
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.kde import KernelDensities, KernelMixture
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model
from densfc_cli.models.history import History
from densfc_cli.simulation.paths import summed_paths

_NORMAL_IQR = 1.349  # in standard deviations
_LEAST_SPREAD = 1 / 4  # of the sd: a floor for series that mostly stand still, whose quartiles meet
_ROUNDING = 1e-9  # a window whose sd is below this share of its mean is constant


@dataclass(frozen=True)
class HistoricalSimulation(Model):
    """The window's own returns, smoothed by a kernel that keeps their mean and variance."""

    supports_multistep = True

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        mean, sd = windows.moments(history.returns)
        moving = sd > _ROUNDING * np.abs(mean)
        sd = np.where(moving, sd, 1.0)
        iqr = np.concatenate([_interquartile_range(history.returns, windows[rows]) for rows in windows.batches()])
        spread = np.clip(iqr / _NORMAL_IQR, _LEAST_SPREAD * sd, sd)
        bandwidth = 0.9 * spread * windows.lengths ** (-1 / 5)
        shrink = sd / np.hypot(sd, bandwidth)
        centre = windows.spread(mean)
        points = centre + (history.returns[windows.positions()] - centre) * windows.spread(shrink)
        densities = KernelDensities(points, windows.lengths, bandwidth * shrink)
        members = np.arange(len(windows))[:, None]
        return KernelMixture(densities, members, np.ones(members.shape), np.where(moving, 1.0, np.nan))

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        """Sums of independent days."""
        first_day = self.predict(history, windows, estimates)
        return summed_paths(first_day, lambda rows, future: (day.shock for day in future), horizon, history.seed)


def _interquartile_range(series: FloatArray, windows: Windows) -> FloatArray:
    """Each window's, with quartiles that are linear between the ordered values."""
    longest = windows.lengths.max()
    ordered = np.full((len(windows), longest), np.inf)
    ordered[np.arange(longest) < windows.lengths[:, None]] = series[windows.positions()]
    ordered.sort(axis=1)
    rank = (windows.lengths[:, None] - 1) * np.array([0.25, 0.75])
    below = np.take_along_axis(ordered, np.floor(rank).astype(np.int64), axis=1)
    above = np.take_along_axis(ordered, np.ceil(rank).astype(np.int64), axis=1)
    lower_quartile, upper_quartile = (below + rank % 1 * (above - below)).T
    return np.asarray(upper_quartile - lower_quartile)
