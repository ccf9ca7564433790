"""The nonparametric unifractal model, AR-UFNP (Hallam and Olmo 2013).

    f[t](y) = the Gaussian kernel density of day t's bar returns, each times c^H    (eq. 2.2)
    forecast(y) = γ1 f[t](y) + … + γp f[t-p+1](y),  with γ ≥ 0 and Σ γ = 1          (eq. 3.3)

The bandwidth is 1.06 s n^(-1/5), for a day's n rescaled returns with standard deviation s. The γ are `weight1` and on.
Hallam and Olmo found CRPS weights too slow to fit. Here the CRPS is a quadratic form in the weights, and is exact.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.bandwidths import normal_reference_bandwidth
from densfc_cli.distributions.kde import KernelDensities, KernelMixture
from densfc_cli.estimation.estimates import Estimates, numbered
from densfc_cli.estimation.mixture_weights import crps_weights, log_score_weights
from densfc_cli.estimation.optimiser import Optimum
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.fractal.base import Unifractal, day_samples, scale_factor

# Where more of the bars stand still, a day is not a rescaled bar: its density would be a spike with far outliers.
_LARGEST_ZERO_SHARE = 0.75
_DENSITIES_TOGETHER = 100_000


@dataclass(frozen=True)
class Ufnp(Unifractal):
    """A mixture of the last days' kernel densities of rescaled intraday returns (Hallam and Olmo 2013)."""

    weights: Literal["equal", "log", "crps"] = option("equal", "of the days: equal, or fitted to that score")

    @property
    def fewest_days(self) -> int:
        return max(super().fewest_days, self._fewest_usable)

    @property
    def _fewest_usable(self) -> int:
        return self.lags if self.weights == "equal" else 3 * self.lags

    def fit(self, history: History, windows: Windows) -> Estimates:
        columns, failures = self.fit_scaling(history, windows, self._fewest_usable)
        weights = np.full((len(windows), self.lags), 1 / self.lags)
        rows = np.flatnonzero(~np.any(list(failures.values()), axis=0))
        if self.weights != "equal" and len(rows):
            factor = scale_factor(columns["bars_per_day"], columns["hurst"])
            converged = np.ones(len(windows), bool)
            weights[rows], converged[rows] = self._fit_weights(history, windows[rows], factor[rows])
            failures["the weights did not converge"] = ~converged
        return Estimates.of(len(windows), columns | numbered("weight", weights), failures)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> KernelMixture:
        days = self.usable_days(history, windows)
        members = np.maximum(self._days_before(days.stop), 0)
        weights = estimates.columns([f"weight{lag}" for lag in range(1, self.lags + 1)])
        zero_share = (weights * history.derived(day_samples).zero_share[members]).sum(axis=1)
        can_forecast = (days.lengths >= self.lags) & (zero_share <= _LARGEST_ZERO_SHARE)
        factor = np.where(can_forecast, self.factor(estimates), np.nan)
        return KernelMixture(history.derived(_densities), members, weights, factor)

    def _days_before(self, days: IntArray) -> IntArray:
        """[day, lag]: the days whose densities forecast each of these, nearest first."""
        return days[:, None] - 1 - np.arange(self.lags)

    def _fit_weights(self, history: History, windows: Windows, factor: FloatArray) -> tuple[FloatArray, BoolArray]:
        """The weights that best forecast each window's daily returns (section 3.4), and whether they converged."""
        days = self.usable_days(history, windows)
        # What the threads share is derived before they start, so that it is derived once.
        history.derived(_densities)
        if self.weights == "crps":
            history.derived(_distances, self.lags)
        optima = thread_map(
            lambda batch: self._best_weights(history, days[batch], factor[batch]),
            days.batches(_DENSITIES_TOGETHER // self.lags),
        )
        weights = np.concatenate([optimum.x for optimum in optima])
        return weights, np.concatenate([optimum.converged for optimum in optima])

    def _best_weights(self, history: History, days: Windows, factor: FloatArray) -> Optimum:
        densities = history.derived(_densities)
        daily_returns = history.returns[history.derived(day_samples).usable]
        scored = Windows(days.start + self.lags, days.stop)
        scored_days = scored.positions()
        members = self._days_before(scored_days)
        # The outcomes are scaled down, in place of each window's densities being scaled up.
        outcomes = (daily_returns[scored_days] / scored.spread(factor))[:, None]
        _, logpdf, mean_shortfall = densities.at(members, outcomes)
        if self.weights == "log":
            return log_score_weights(logpdf, Windows.between(scored.edges))

        # E|X - y| = 2 E(y - X)+ - y + E X
        mean_errors = scored.average(2 * mean_shortfall - outcomes + densities.mean[members])
        distances = history.derived(_distances, self.lags)[members].reshape(len(scored_days), -1)
        mean_distances = scored.average(distances).reshape(-1, self.lags, self.lags)  # [window, lag, days further back]
        lags = np.arange(self.lags)
        nearer_lag = np.minimum.outer(lags, lags)
        days_apart = np.abs(lags[:, None] - lags)
        return crps_weights(mean_errors, mean_distances[:, nearer_lag, days_apart])


def _densities(history: History) -> KernelDensities:
    """Each usable day's kernel density, before the factor that depends on H."""
    samples = history.derived(day_samples)
    counts = samples.days.lengths
    bandwidth = normal_reference_bandwidth(samples.sd * np.sqrt(counts / (counts - 1)), counts)
    return KernelDensities(samples.points, counts, bandwidth)


def _distances(history: History, lags: int) -> FloatArray:
    """[day, k]: E|X - Y| between the densities of a day and of the day k before it."""
    densities = history.derived(_densities)
    day, days_back = np.indices((len(densities.mean), lags))
    return densities.mean_distance(day, np.maximum(day - days_back, 0))
