"""What the models of a positive series share."""

from abc import abstractmethod

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, Windows
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.distributions.base import Distribution
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model
from densfc_cli.models.detrending import fit_in_batches
from densfc_cli.models.history import History

_SMALLEST_VARIATION = 1e-9  # a standard deviation below this share of the mean is rounding


class PositiveModel(Model):
    """Its methods get copies of the windows, laid end to end, so that each can have a trend of its own."""

    target = TargetKind.POSITIVE
    needs = "a positive series"
    supports_multistep = True

    @abstractmethod
    def estimate(self, values: FloatArray, windows: Windows, seed: int) -> Estimates:
        """The parameters of each window."""

    @abstractmethod
    def quantiles(
        self, values: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int
    ) -> FloatArray:
        """[step, window, level]: the forecasts' quantiles at the stored levels, as `distribution` takes them."""

    @abstractmethod
    def distribution(self, quantiles: FloatArray) -> Distribution:
        """One step's forecasts of the series itself, from quantiles that may be those of its logarithm."""

    def fit(self, history: History, windows: Windows) -> Estimates:
        def fit_batch(batch: Windows) -> Estimates:
            values, laid_out = _end_to_end(history, batch)
            estimates = self.estimate(values, laid_out, history.seed)
            estimates.failures[_is_constant(values, laid_out)] = "the values are constant"
            return estimates

        return fit_in_batches(fit_batch, windows)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        return self._forecasts(history, windows, estimates, horizon=1)[0]

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        return self._forecasts(history, windows, estimates, horizon)[1:]

    def _forecasts(self, history: History, windows: Windows, estimates: Estimates, horizon: int) -> list[Distribution]:
        values, laid_out = _end_to_end(history, windows)
        quantiles = self.quantiles(values, laid_out, estimates, horizon, history.seed)
        quantiles[:, _is_constant(values, laid_out)] = np.nan
        return [self.distribution(step) for step in quantiles]


def extrapolate(trend: FloatArray, windows: Windows, horizon: int) -> FloatArray:
    """[step, window]: g[T + k] = g[T] + k (g[T] - g[T - 1]) (Forstinger 2018, eqs. 4.5 and 5.5)."""
    last = trend[windows.stop - 1]
    increment = last - trend[windows.stop - 2]
    return np.asarray(last + np.arange(1, horizon + 1)[:, None] * increment)


def _end_to_end(history: History, windows: Windows) -> tuple[FloatArray, Windows]:
    """A copy of the windows' values, and where each window lies in it."""
    return history.values[windows.positions()], Windows.between(windows.edges)


def _is_constant(values: FloatArray, windows: Windows) -> Array:
    mean, sd = windows.moments(values)
    return ~(sd > _SMALLEST_VARIATION * mean)
