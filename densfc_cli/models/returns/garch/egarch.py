"""EGARCH(1,1): ln h[t] = omega + alpha z[t-1] + gamma (|z[t-1]| - E|z|) + beta ln h[t-1] + phi ln x[t-1]."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.distributions.laws import Law, Score
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch import egarch_kernels
from densfc_cli.models.returns.garch.base import Composed, WithMeasure
from densfc_cli.models.returns.garch.egarch_kernels import TILE, Pass
from densfc_cli.models.returns.measures import measured
from densfc_cli.timeseries.variance import LANES, Filtered, Samples, Step, Variance

# gamma, beta and phi: a long memory and a short one, as for GARCH.
_STARTS = (((0.08, 0.98, 0.0), (0.2, 0.94, 0.0)), ((0.15, 0.7, 0.0), (0.2, 0.2, 0.0)))
_STARTS_X = (((0.08, 0.93, 0.05), (0.05, 0.75, 0.2)), ((0.05, 0.4, 0.4), (0.1, 0.1, 0.3)))
_ROUNDING = 0.01
_SHOCK = 4.0  # standard deviations
_MEAN_SIZE = 0.78  # near E|z| under every law; it only keeps the coordinates apart


@dataclass(frozen=True, eq=False)
class EgarchVariance(Variance):
    """The filter takes omega - gamma E|z| for omega, so that it needs nothing of the law.

    A change in ln h[t] reaches ln h[t + 1] times c[t] = beta - (alpha z[t] + gamma |z[t]|) / 2. The filter forgets
    its start if the mean of ln|c| is negative (Wintenberger 2013), and so if the mean of c² is below one. The
    search is held to that by a penalty.
    """

    log_measure: FloatArray | None = None
    rounding: float = 0.0  # |z| is a parabola within this of zero

    @property
    def names(self) -> tuple[str, ...]:
        return ("omega", "alpha", "gamma", "beta", "phi")[: 4 if self.log_measure is None else 5]

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        # Without a realized measure, a negative gamma would make every large move calm the forecast.
        if self.log_measure is None:
            return (-10.0, 10.0), (-1.0, 1.0), (0.0, 2.0), (0.0, 0.9999)
        return (-10.0, 10.0), (-1.0, 1.0), (-1.0, 2.0), (0.0, 0.9999), (0.0, 2.0)

    def starts(self) -> FloatArray:
        gamma, beta, phi = np.moveaxis(np.array(_STARTS if self.log_measure is None else _STARTS_X), 2, 0)
        return np.stack((0.2 * phi, 0 * gamma, gamma, beta, phi)[: len(self.names)], axis=2)

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        parameters = coordinates.copy()
        parameters[:, 0] -= _MEAN_SIZE * coordinates[:, 2]
        return parameters

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        gradient[:, 2] -= _MEAN_SIZE * gradient[:, 0]
        return gradient

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        shift = 2 * np.log(factor) * (1 - parameters[:, 3:].sum(axis=1))
        return np.column_stack((parameters[:, 0] + shift, parameters[:, 1:]))

    def centring(self, parameters: FloatArray, law: Law, shape: FloatArray) -> FloatArray:
        more = np.zeros_like(parameters)
        more[:, 0] = -2 * parameters[:, 2] * law.partial_mean(np.zeros((len(shape), 1)), shape)[:, 0]
        return more

    def smoothed(self) -> Self:
        return replace(self, rounding=_ROUNDING)

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        logs, shrinks, variances = (np.empty_like(residuals) for _ in range(3))
        state = np.log(samples.backcast)
        tiles, lanes = np.zeros((2, TILE, LANES)), np.zeros((5, LANES))
        run = self._pass(residuals, samples, parameters)
        egarch_kernels.forward(run, state, logs, shrinks, variances, tiles[0], tiles[1], lanes)
        following, last = np.exp(state), samples.days.edges[1:] - 1
        # A straight line in z that suits ordinary days may slope the wrong way for a shock. That is no forecast.
        following[(np.abs(residuals[last] * shrinks[last]) > _SHOCK) & (following < variances[last] / 2)] = np.nan
        return Filtered(variances, following, (logs, shrinks))

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        out, (logs, shrinks) = np.empty_like(parameters), filtered.kept
        run, work = self._pass(residuals, samples, parameters), np.empty(samples.days.lengths.max())
        egarch_kernels.backward(run, logs, shrinks, filtered.variances, score, work, out)
        return out

    def stepper(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> Step:
        omega, alpha, gamma, beta = parameters.T[:, :, None]
        return lambda h, z, _: np.exp(omega + alpha * z + gamma * np.abs(z) + beta * np.log(h))

    def is_invertible(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> BoolArray:
        z = residuals * self.filter(residuals, samples, parameters).kept[1]
        alpha, gamma, beta = samples.days.spread(parameters[:, 1:4]).T
        return samples.days.average((beta - (alpha * z + gamma * np.abs(z)) / 2) ** 2) < 1

    def _pass(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Pass:
        measure, days = np.empty(0) if self.log_measure is None else self.log_measure, samples.days
        return Pass(residuals, days.edges, measure, days.start, 2 * np.log(samples.unit), parameters, self.rounding)


@dataclass(frozen=True)
class Egarch(Composed):
    """EGARCH(1,1) with an ARMA mean (Nelson 1991)."""

    def variance(self, history: History) -> Variance:
        return EgarchVariance()


@dataclass(frozen=True)
class EgarchX(WithMeasure):
    """EGARCH(1,1) that also follows the last day's realized measure (Yao, Huang and Cai 2023)."""

    supports_multistep = False  # nothing says how the measure goes on

    def variance(self, history: History) -> Variance:
        return EgarchVariance(np.log(history.derived(measured, self.measure).variance))
