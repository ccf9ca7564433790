"""Historical simulation."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.kde import KernelDensities, KernelMixture
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model
from densfc_cli.models.history import History
from densfc_cli.simulation.paths import summed_paths


@dataclass(frozen=True)
class HistoricalSimulation(Model):
    """The window's own returns, smoothed by a kernel that keeps their mean and variance."""

    supports_multistep = True

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        mean, sd = windows.moments(history.returns)
        moving = sd > 1e-9 * np.abs(mean)
        sd = np.where(moving, sd, 1.0)
        spread = np.concatenate([_interquartile(history.returns, windows[rows]) for rows in windows.batches()]) / 1.349
        # Silverman's robust rule, with a floor for series that mostly stand still.
        bandwidth = 0.9 * np.clip(spread, sd / 4, sd) * windows.lengths ** (-1 / 5)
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
        day = self.predict(history, windows, estimates)
        return summed_paths(day, lambda rows, days: (one.shock for one in days), horizon, history.seed)


def _interquartile(series: FloatArray, windows: Windows) -> FloatArray:
    """Between quartiles that are linear between the ordered values."""
    ordered = np.full((len(windows), windows.lengths.max()), np.inf)
    ordered[np.arange(ordered.shape[1]) < windows.lengths[:, None]] = series[windows.positions()]
    ordered.sort(axis=1)
    place = (windows.lengths[:, None] - 1) * np.array([0.25, 0.75])
    low, high = (np.take_along_axis(ordered, side(place).astype(np.int64), axis=1) for side in (np.floor, np.ceil))
    return np.asarray(np.diff(low + place % 1 * (high - low))[:, 0])
