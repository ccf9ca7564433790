"""GARCH(1,1) and GJR-GARCH(1,1): h[t] = omega + (alpha + gamma·1{e[t-1] < 0}) e[t-1]² + beta h[t-1]."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.laws import Score
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.base import Composed, Dist
from densfc_cli.timeseries.variance import Filtered, Samples, Step, Variance

_BACKCAST_DAYS, _BACKCAST_DECAY = 75, 0.94
# A year of returns often has one optimum with a long memory and one with a short one, so both are tried.
_STARTS = (((0.02, 0.995), (0.05, 0.98), (0.12, 0.96)), ((0.05, 0.7), (0.2, 0.7), (0.15, 0.25)))


class GarchVariance(Variance):
    """The coordinates are omega, alpha, for GJR the share of its room that alpha + gamma takes, and beta's share.

    The shares keep every variance positive, and the persistence alpha + gamma/2 + beta at or below one.
    """

    def __init__(self, leverage: bool) -> None:
        self.leverage = leverage

    @property
    def names(self) -> tuple[str, ...]:
        return ("omega", "alpha", "gamma", "beta") if self.leverage else ("omega", "alpha", "beta")

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        return (1e-8, 10.0), *[(0.0, 1.0)] * (len(self.names) - 1)

    def starts(self) -> FloatArray:
        shock, persistence = np.moveaxis(np.array(_STARTS), 2, 0)
        shocks = (shock / 2, 1.5 * shock / (2 - shock / 2)) if self.leverage else (shock,)
        return np.stack((1 - persistence, *shocks, (persistence - shock) / (1 - shock)), axis=2)

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        omega, alpha, share = coordinates[:, 0], coordinates[:, 1], coordinates[:, -1]
        if not self.leverage:
            return np.column_stack((omega, alpha, share * (1 - alpha)))
        gamma = coordinates[:, 2] * (2 - alpha) - alpha
        return np.column_stack((omega, alpha, gamma, share * (1 - alpha - gamma / 2)))

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        alpha, share, d_beta = coordinates[:, 1], coordinates[:, -1], gradient[:, -1]
        d_alpha = gradient[:, 1] - share * d_beta
        if not self.leverage:
            return np.column_stack((gradient[:, 0], d_alpha, (1 - alpha) * d_beta))
        fall, d_gamma = coordinates[:, 2], gradient[:, 2] - share * d_beta / 2
        room = (1 - alpha / 2) * (1 - fall)
        return np.column_stack((gradient[:, 0], d_alpha - (1 + fall) * d_gamma, (2 - alpha) * d_gamma, room * d_beta))

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        return np.column_stack((parameters[:, 0] * factor**2, parameters[:, 1:]))

    def backcast(self, residuals: FloatArray, days: Windows) -> FloatArray:
        """A decaying mean of the first squared residuals, as in arch."""
        head = Windows(days.edges[:-1], np.minimum(days.edges[1:], days.edges[:-1] + _BACKCAST_DAYS))
        weights = _BACKCAST_DECAY ** (head.positions() - head.spread(head.start))
        return head.total(weights * residuals[head.positions()] ** 2) / head.total(weights)

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        variances, following = np.empty_like(residuals), np.empty(len(parameters))
        _filter(residuals, samples.days.edges, samples.backcast, parameters, variances, following)
        return Filtered(variances, following)

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        out, edges, variances = np.empty_like(parameters), samples.days.edges, filtered.variances
        _gradient(residuals, edges, samples.backcast, parameters, variances, score.d_variances, score.d_residuals, out)
        return out

    def stepper(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> Step:
        omega, alpha, gamma, beta = parameters.T[[0, 1, 2, -1], :, None]
        return lambda h, z, _: omega + h * (beta + z * (alpha * z + self.leverage * gamma * np.minimum(z, 0)))


@dataclass(frozen=True)
class Garch(Composed):
    """GARCH(1,1) with an ARMA mean (Bollerslev 1986)."""

    leverage: ClassVar[bool] = False

    dist: Dist = option("t", "law of the errors")
    ma: int = option(0, "moving-average order of the mean", (0, 5))

    def variance(self, history: History) -> Variance:
        return GarchVariance(self.leverage)


@dataclass(frozen=True)
class Gjr(Garch):
    """GARCH(1,1) in which falls weigh more than rises (Glosten, Jagannathan and Runkle 1993)."""

    leverage = True


@kernel
def _filter(
    e: FloatArray, edges: IntArray, backcast: FloatArray, parameters: FloatArray, h: FloatArray, following: FloatArray
) -> None:
    for w in range(len(backcast)):
        omega, alpha, beta = parameters[w, 0], parameters[w, 1], parameters[w, -1]
        fall = alpha + parameters[w, 2] if parameters.shape[1] == 4 else alpha
        variance = omega + ((alpha + fall) / 2 + beta) * backcast[w]
        for t in range(np.uint64(edges[w]), np.uint64(edges[w + 1])):
            error = e[t]
            h[t], variance = variance, omega + (fall if error < 0 else alpha) * error * error + beta * variance
        following[w] = variance


@kernel
def _gradient(
    e: FloatArray,
    edges: IntArray,
    backcast: FloatArray,
    parameters: FloatArray,
    h: FloatArray,
    d_h: FloatArray,
    d_e: FloatArray,
    out: FloatArray,
) -> None:
    for w in range(len(backcast)):
        first, stop, alpha, beta = edges[w], edges[w + 1], parameters[w, 1], parameters[w, -1]
        gamma, carried = parameters[w, 2] if parameters.shape[1] == 4 else 0.0, 0.0
        for later in range(stop, first, -1):
            t = np.uint64(later - 1)
            d_h[t], carried = carried, d_h[t] + beta * carried
        # d_h[t] is now the full derivative in h[t + 1], and `carried` the one in h[0].
        d_omega, d_alpha = carried, carried * backcast[w]
        d_beta, d_gamma = d_alpha, d_alpha / 2
        for day in range(np.uint64(first), np.uint64(stop)):
            error, slope = e[day], d_h[day]
            fall = error if error < 0 else 0.0
            d_omega, d_beta = d_omega + slope, d_beta + slope * h[day]
            d_alpha, d_gamma = d_alpha + slope * error * error, d_gamma + slope * fall * fall
            d_e[day] += 2 * slope * (alpha * error + gamma * fall)
        out[w, 0], out[w, 1], out[w, 2] = d_omega, d_alpha, d_gamma
        out[w, -1] = d_beta
