"""Realized EGARCH, in which x is the realized measure and u is normal:

ln h[t+1] = omega + beta ln h[t] + tau1 z[t] + tau2 (z[t]² - 1) + gamma u[t]
ln x[t] = xi + ln h[t] + delta1 z[t] + delta2 (z[t]² - 1) + u[t]
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.laws import Score
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.base import WithMeasure
from densfc_cli.models.returns.measures import RealizedMeasure, measured
from densfc_cli.timeseries.variance import Filtered, Samples, Step, Variance

_STARTS = ((0.98, 0.15), (0.95, 0.35), (0.8, 0.35))  # beta and gamma
_GAPS = (0.0, -0.5, -1.0)  # xi
_LOG_2PI = math.log(2 * math.pi)


class Kept(NamedTuple):
    logs: FloatArray
    shrinks: FloatArray  # 1/√h
    surprises: FloatArray  # u, and 0 on a day without a measure of its own
    counts: FloatArray


class RealizedEgarchVariance(Variance):
    """The coordinates are the parameters, but for the log of sigma_u."""

    is_joint = True
    names = ("omega", "beta", "tau1", "tau2", "gamma", "xi", "delta1", "delta2", "sigma_u")
    bounds = (
        (-10.0, 10.0),
        (0.0, 0.9999),
        (-1.0, 1.0),
        (0.0, 0.5),
        (0.0, 1.0),
        (-20.0, 20.0),
        (-2.0, 2.0),
        (-2.0, 2.0),
        (-5.0, 2.0),
    )

    def __init__(self, measure: RealizedMeasure) -> None:
        self.log_measure, self.counts = np.log(measure.variance), measure.usable.astype(np.float64)

    def starts(self) -> FloatArray:
        return np.array([[[0, beta, 0, 0.03, gamma, xi, 0, 0.1, -0.7] for beta, gamma in _STARTS for xi in _GAPS]])

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        return np.column_stack((coordinates[:, :-1], np.exp(coordinates[:, -1])))

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        return np.column_stack((gradient[:, :-1], gradient[:, -1] * np.exp(coordinates[:, -1])))

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        return np.column_stack((parameters[:, 0] + 2 * np.log(factor) * (1 - parameters[:, 1]), parameters[:, 1:]))

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        days, state = samples.days.positions(), np.log(samples.backcast)
        measure = self.log_measure[days] - samples.days.spread(2 * np.log(samples.unit))
        kept = Kept(np.empty_like(residuals), np.empty_like(residuals), measure, self.counts[days])
        _filter(residuals, samples.days.edges, parameters, state, kept)
        return Filtered(1 / kept.shrinks**2, np.exp(state), kept)

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        out = np.empty_like(parameters)
        _gradient(residuals, samples.days.edges, parameters, Kept(*filtered.kept), score, out)
        return out

    def measurement(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered
    ) -> FloatArray:
        kept, sigma = Kept(*filtered.kept), samples.days.spread(parameters[:, -1])
        return np.asarray(-kept.counts * ((kept.surprises / sigma) ** 2 + _LOG_2PI + 2 * np.log(sigma)) / 2)

    def stepper(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> Step:
        omega, beta, tau1, tau2, gamma, *_, sigma = parameters.T[:, :, None]
        return lambda h, z, u: np.exp(omega + beta * np.log(h) + tau1 * z + tau2 * (z * z - 1) + gamma * sigma * u)

    def is_invertible(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> BoolArray:
        """Whether a change in ln h dies out along the sample."""
        kept = Kept(*self.filter(residuals, samples, parameters).kept)
        _, beta, tau1, tau2, gamma, _, delta1, delta2, _ = samples.days.spread(parameters).T
        z, gamma = residuals * kept.shrinks, gamma * kept.counts
        carried = beta - gamma - z * (tau1 - gamma * delta1) / 2 - z * z * (tau2 - gamma * delta2)
        return samples.days.average(np.log(np.abs(carried))) < 0


@dataclass(frozen=True)
class RealEgarch(WithMeasure):
    """Realized EGARCH: a realized measure, and leverage in the variance itself (Hansen and Huang 2016)."""

    ma: int = option(0, "moving-average order of the mean", (0, 5))

    def variance(self, history: History) -> Variance:
        return RealizedEgarchVariance(history.derived(measured, self.measure))


@kernel
def _filter(residuals: FloatArray, edges: IntArray, parameters: FloatArray, state: FloatArray, kept: Kept) -> None:
    """`kept.surprises` comes in as ln x. `state` is ln h on each sample's first day, and then after its last."""
    logs, shrinks, surprises, counts = kept
    for w in range(len(state)):
        own, log_h = parameters[w], state[w]
        for t in range(edges[w], edges[w + 1]):
            logs[t], shrinks[t] = log_h, math.exp(-log_h / 2)
            z = residuals[t] * shrinks[t]
            surprises[t] = counts[t] * (surprises[t] - own[5] - log_h - own[6] * z - own[7] * (z * z - 1))
            log_h = own[0] + own[1] * log_h + own[2] * z + own[3] * (z * z - 1) + own[4] * surprises[t]
        state[w] = log_h


@kernel
def _gradient(
    residuals: FloatArray, edges: IntArray, parameters: FloatArray, kept: Kept, score: Score, out: FloatArray
) -> None:
    logs, shrinks, surprises, counts = kept
    for w in range(len(out)):
        own, sums, precision = parameters[w], out[w], 1 / parameters[w, 8] ** 2
        sums[:] = 0.0
        later = count = squares = 0.0  # `later` is the whole derivative in ln h[t + 1]
        for t in range(edges[w + 1] - 1, edges[w] - 1, -1):
            z, u = residuals[t] * shrinks[t], surprises[t]
            d_u = counts[t] * (own[4] * later - u * precision)
            d_z = later * (own[2] + 2 * own[3] * z) - d_u * (own[6] + 2 * own[7] * z)
            sums[0] += later
            sums[1] += later * logs[t]
            sums[2] += later * z
            sums[3] += later * (z * z - 1)
            sums[4] += later * u
            sums[5] -= d_u
            sums[6] -= d_u * z
            sums[7] -= d_u * (z * z - 1)
            count += counts[t]
            squares += u * u * precision
            score.d_residuals[t] += d_z * shrinks[t]
            later = score.d_variances[t] / shrinks[t] ** 2 + own[1] * later - d_u - d_z * z / 2
        score.loglik[w] -= (squares + count * (_LOG_2PI + 2 * math.log(own[8]))) / 2
        sums[8] = (squares - count) / own[8]
