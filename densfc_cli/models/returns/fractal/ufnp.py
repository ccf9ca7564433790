"""The nonparametric unifractal model, AR-UFNP."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.bandwidths import normal_reference_bandwidth
from densfc_cli.distributions.kde import KernelDensities, KernelMixture
from densfc_cli.estimation.estimates import Estimates, numbered
from densfc_cli.estimation.mixture_weights import crps_weights, log_score_weights
from densfc_cli.estimation.optimiser import Optimum
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.fractal.base import Unifractal, day_samples, scale_factor

_MOST_ZEROS = 0.75


@dataclass(frozen=True)
class Ufnp(Unifractal):
    """A mixture of the last days' kernel densities of rescaled intraday returns (Hallam and Olmo 2013)."""

    weights: Literal["equal", "log", "crps"] = option("equal", "of the days: equal, or fitted to that score")

    @property
    def fewest_days(self) -> int:
        return max(20, self._fewest_usable)

    @property
    def _fewest_usable(self) -> int:
        return self.lags if self.weights == "equal" else 3 * self.lags

    def fit(self, history: History, windows: Windows) -> Estimates:
        columns, failures = self.fit_scaling(history, windows, self._fewest_usable)
        weights = np.full((len(windows), self.lags), 1 / self.lags)
        rows = np.flatnonzero(~np.any(list(failures.values()), axis=0))
        if self.weights != "equal" and len(rows):
            days = self.usable_days(history, windows[rows])
            factor = scale_factor(columns["bars_per_day"], columns["hurst"])[rows]
            failures["the weights did not converge"] = unsettled = np.zeros(len(windows), bool)
            history.derived(_densities)
            if self.weights == "crps":
                history.derived(_distances, self.lags)

            def work(batch: slice) -> None:
                found = self._fit_weights(history, days[batch], factor[batch])
                weights[rows[batch]], unsettled[rows[batch]] = found.x, ~found.converged

            thread_map(work, days.batches(100_000 // self.lags))
        return Estimates.of(len(windows), columns | numbered("weight", weights), failures)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> KernelMixture:
        days = self.usable_days(history, windows)
        members = np.maximum(days.stop[:, None] - 1 - np.arange(self.lags), 0)
        weights = estimates.columns([f"weight{lag + 1}" for lag in range(self.lags)])
        # A day is not a rescaled bar where most bars stand still: its density would be a spike with far outliers.
        zeros = (weights * history.derived(day_samples).zeros[members]).sum(axis=1)
        factor = np.where((days.lengths >= self.lags) & (zeros <= _MOST_ZEROS), self.factor(estimates), np.nan)
        return KernelMixture(history.derived(_densities), members, weights, factor)

    def _fit_weights(self, history: History, days: Windows, factor: FloatArray) -> Optimum:
        """The weights that would have forecast each window's own daily returns best (section 3.4)."""
        densities = history.derived(_densities)
        targets = Windows(days.start + self.lags, days.stop)
        target = targets.positions()
        members = target[:, None] - 1 - np.arange(self.lags)
        outcomes = (history.returns[history.derived(day_samples).usable][target] / targets.spread(factor))[:, None]
        _, logpdf, gap = densities.at(members, outcomes)
        if self.weights == "log":
            return log_score_weights(logpdf, Windows.between(targets.edges))
        errors = targets.average(2 * gap - outcomes + densities.mean[members])
        lag = np.arange(self.lags)
        pairs = history.derived(_distances, self.lags)[members]
        distances = targets.average(pairs.reshape(len(target), -1)).reshape(-1, self.lags, self.lags)
        return crps_weights(errors, distances[:, np.minimum.outer(lag, lag), np.abs(lag[:, None] - lag)])


def _densities(history: History) -> KernelDensities:
    samples = history.derived(day_samples)
    counts = samples.days.lengths
    bandwidth = normal_reference_bandwidth(samples.sd * np.sqrt(counts / (counts - 1)), counts)
    return KernelDensities(samples.points, counts, bandwidth)


def _distances(history: History, lags: int) -> FloatArray:
    """[day, k]: E|X - Y| between the densities of a day and of the day k before it."""
    densities = history.derived(_densities)
    later, back = np.indices((len(densities.mean), lags))
    return densities.mean_distance(later, np.maximum(later - back, 0))
