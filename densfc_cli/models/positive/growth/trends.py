"""A local linear trend and three random walks, for series that grow (Forstinger 2018, chapter 5)."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.distributions.positive_laws import POSITIVE_LAWS
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import option
from densfc_cli.models.detrending import fit_trends, trends_from_estimates, with_columns
from densfc_cli.models.positive.acd.kalman import log_acd_projection
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood
from densfc_cli.models.positive.acd.orders import fit_best_orders
from densfc_cli.models.positive.base import extrapolate
from densfc_cli.models.positive.growth.base import GrowthModel
from densfc_cli.models.trend_keys import TrendKeys
from densfc_cli.smoothing.local import WIDEST_BANDWIDTH
from densfc_cli.timeseries.kalman import Projection

# A Gaussian ARMA is the logarithm of a log-normal Log-ACD, and is fitted as one.
# The orders go up to ARMA(2, 1): some dozens of years do not support more.
_ARMA_MODELS = [AcdLikelihood(log=True, p=p, q=q, law=POSITIVE_LAWS["lognormal"]) for p in (1, 2) for q in (0, 1)]
_ARMA_SD = 0.5  # residuals are brought to this standard deviation, which is usual for the logarithms of a Log-ACD
_SMALLEST_ERROR = 1e-9  # a standard deviation below this share of the changes' size is rounding


@dataclass(frozen=True)
class Llr(GrowthModel):
    """A local linear trend, carried on in a line, with ARMA errors of the lowest BIC (Forstinger 2018, eq. 5.5).

    y[t] = m(t/n) + z[t], where z is ARMA (eq. 5.1). The forecast's variance is that of z alone.
    """

    bandwidth: float = option(0.0, "half a window, as a share of the span; 0 for the plug-in's", (0, WIDEST_BANDWIDTH))

    def is_overconfident(self, horizon: int) -> bool:
        return True

    def fit_y(self, y: FloatArray, windows: Windows, seed: int) -> Estimates:
        """The ARMA's estimates are those of z / unit."""
        trend, trend_columns = fit_trends(TrendKeys(bandwidth=self.bandwidth), y, windows)
        z = y - trend
        _, sd = windows.moments(z)
        unit = sd / _ARMA_SD
        arma = fit_best_orders(_ARMA_MODELS, np.exp(z / windows.spread(unit)), windows)
        return with_columns(arma, trend_columns | {"unit": unit})

    def project(self, y: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int) -> Projection:
        trend = trends_from_estimates(TrendKeys(), y, windows, estimates)
        unit = estimates["unit"]
        arma = log_acd_projection(_ARMA_MODELS[-1], (y - trend) / windows.spread(unit), windows, estimates, horizon)
        mean = extrapolate(trend, windows, horizon) + unit * arma.mean
        return Projection(mean, unit * arma.sd, windows.spread(unit) * arma.errors)


@dataclass(frozen=True)
class RandomWalk(GrowthModel):
    """y[t] = y[t-1] + drift[t] + e[t], where the e are independent with standard deviation sigma.

    k steps ahead, the mean is y[n] + drift[n+1] + ... + drift[n+k] (eqs. 5.8, 5.9 and 5.11), and the standard
    deviation is sigma √k. The drift goes on by its last increment.
    """

    drift_terms: ClassVar[int] = 2  # the degrees of freedom that the drift takes

    @abstractmethod
    def fit_drift(self, changes: FloatArray, windows: Windows) -> dict[str, FloatArray]:
        """The drift's estimates by name, for windows of changes that are laid end to end."""

    @abstractmethod
    def drift(self, changes: FloatArray, windows: Windows, estimates: Estimates) -> FloatArray:
        """The drift of each change."""

    def fit_y(self, y: FloatArray, windows: Windows, seed: int) -> Estimates:
        changes, change_windows = _changes(y, windows)
        columns = self.fit_drift(changes, change_windows)
        errors = changes - self.drift(changes, change_windows, Estimates.of(len(windows), columns))
        sigma = np.sqrt(change_windows.total(errors**2) / (change_windows.lengths - self.drift_terms))
        is_exact = ~(sigma > _SMALLEST_ERROR * np.sqrt(change_windows.average(changes**2)))
        return Estimates.of(len(windows), columns | {"sigma": sigma}, {"the drift leaves no error": is_exact})

    def project(self, y: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int) -> Projection:
        changes, change_windows = _changes(y, windows)
        drift = self.drift(changes, change_windows, estimates)
        mean = y[windows.stop - 1] + np.cumsum(extrapolate(drift, change_windows, horizon), axis=0)
        sigma = np.where(estimates.failures == "", estimates["sigma"], np.nan)
        sd = np.sqrt(np.arange(1, horizon + 1))[:, None] * sigma
        errors = np.insert(changes - drift, change_windows.start, np.nan)  # a window's first value has no forecast
        return Projection(mean, sd, errors)


@dataclass(frozen=True)
class Rcs(RandomWalk):
    """A random walk with a constant drift (Forstinger 2018, eq. 5.6).

    y[t] = y[t-1] + drift + e[t], and the drift is the mean change.
    """

    drift_terms = 1

    def fit_drift(self, changes: FloatArray, windows: Windows) -> dict[str, FloatArray]:
        return {"drift": windows.average(changes)}

    def drift(self, changes: FloatArray, windows: Windows, estimates: Estimates) -> FloatArray:
        return windows.spread(estimates["drift"])


@dataclass(frozen=True)
class Rsl(RandomWalk):
    """A random walk whose drift is linear in time (Forstinger 2018, eq. 5.7).

    y[t] = y[t-1] + drift + slope (t - n) + e[t], by least squares. So `drift` is that of the window's last step.
    """

    def fit_drift(self, changes: FloatArray, windows: Windows) -> dict[str, FloatArray]:
        middle = (windows.lengths - 1) / 2
        centred_time = _time_in_window(windows) - windows.spread(middle)
        slope = windows.total(centred_time * changes) / windows.total(centred_time * centred_time)
        return {"drift": windows.average(changes) + slope * middle, "slope": slope}

    def drift(self, changes: FloatArray, windows: Windows, estimates: Estimates) -> FloatArray:
        steps_to_last = windows.spread(windows.lengths - 1) - _time_in_window(windows)
        return np.asarray(windows.spread(estimates["drift"]) - windows.spread(estimates["slope"]) * steps_to_last)


@dataclass(frozen=True)
class Rll(RandomWalk):
    """A random walk whose drift is a local linear trend (Forstinger 2018, eq. 5.10).

    y[t] = y[t-1] + δ(t/n) + e[t], and δ is the smoothed change.
    """

    bandwidth: float = option(0.0, "half a window, as a share of the span; 0 for the plug-in's", (0, WIDEST_BANDWIDTH))

    def fit_drift(self, changes: FloatArray, windows: Windows) -> dict[str, FloatArray]:
        # Forstinger asks for a wider window here than for a trend, and gives no rule.
        keys = TrendKeys(bandwidth=self.bandwidth, inflation="naive", enlarge=True)
        _, columns = fit_trends(keys, changes, windows)
        return columns

    def drift(self, changes: FloatArray, windows: Windows, estimates: Estimates) -> FloatArray:
        return trends_from_estimates(TrendKeys(), changes, windows, estimates)


def _changes(y: FloatArray, windows: Windows) -> tuple[FloatArray, Windows]:
    """The differences within each window, laid end to end, and their windows, each of which is one shorter."""
    between_windows = windows.stop[:-1] - 1
    return np.delete(np.diff(y), between_windows), Windows.between(windows.edges - np.arange(len(windows) + 1))


def _time_in_window(windows: Windows) -> IntArray:
    """Each element's place in its window, from zero."""
    return np.asarray(np.arange(windows.edges[-1]) - windows.spread(windows.start))
