"""GARCH(1,1) and GJR-GARCH(1,1), for residuals e with conditional variance h:

    h[t] = omega + (alpha + gamma 1{e[t-1] < 0}) e[t-1]² + beta h[t-1]

Glosten, Jagannathan and Runkle (1993). GARCH (Bollerslev 1986) has gamma = 0. omega is reported in percent squared.
general_gjr.py has the higher orders, and columns of the input.
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.distributions.laws import Law, Score
from densfc_cli.estimation.limits import Limit
from densfc_cli.models.base import option
from densfc_cli.models.returns.garch import gjr_lanes
from densfc_cli.models.returns.garch.base import SHOCK_SWINGS, Dist, GarchWithRegressors
from densfc_cli.models.returns.garch.columns import Columns
from densfc_cli.models.returns.garch.general_gjr import GeneralGjrVariance
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.variance import Filtered, NextVariance, OnePass, Pass, Samples, Variance

_BACKCAST_DAYS = 75
_BACKCAST_DECAY = 0.94
_OMEGA_BOUNDS = (1e-8, 10.0)
_SHARE_BOUNDS = (0.0, 1.0)
# A persistence of one forecasts well, as in `ewma`, unless nearly all of it is the last shock's.
_ALPHA_LIMIT = Limit("alpha", SHOCK_SWINGS, high=0.95)
# The columns of the GJR's parameters.
_OMEGA, _ALPHA, _GAMMA, _BETA = range(4)
# A year of returns often has one optimum with a long memory and one with a short one, so both are tried.
# Each start is the mean weight of a shock, alpha + gamma / 2, and the persistence.
_LONG_MEMORY_STARTS = ((0.02, 0.995), (0.05, 0.98), (0.12, 0.96))
_SHORT_MEMORY_STARTS = ((0.05, 0.7), (0.2, 0.7), (0.15, 0.25))


@dataclass(frozen=True)
class Garch(GarchWithRegressors):
    """GARCH(p,q) with an ARMA mean (Bollerslev 1986)."""

    default_power = 1

    dist: Dist = option("t", "law of the errors")
    ma: int = option(0, "moving-average order of the mean", (0, 5))
    p: int = option(1, "lags of the squared residual", (1, 5))
    q: int = option(1, "lags of the variance", (1, 5))

    @property
    def limits(self) -> tuple[Limit, ...]:
        return (*super().limits, _ALPHA_LIMIT)

    def ordinary_variance(self, columns: dict[str, FloatArray]) -> Variance:
        if self.p == self.q == 1 and not columns:
            return self.first_order()
        return GeneralGjrVariance(self.first_order(), self.p, self.q, Columns(columns, is_centred=False))

    def first_order(self) -> Variance:
        return GarchVariance()


@dataclass(frozen=True)
class Gjr(Garch):
    """GARCH(p,q) in which falls weigh more than rises (Glosten, Jagannathan and Runkle 1993)."""

    def first_order(self) -> Variance:
        return GjrVariance()


@inner
def gjr_variances(
    residuals: FloatArray, omega: float, alpha: float, gamma: float, beta: float, backcast: float, out: FloatArray
) -> float:
    """Fill `out` with one window's conditional variances h, and return the next day's.

        h[t] = omega + (alpha + gamma 1{e[t-1] < 0}) e[t-1]² + beta h[t-1]

    Glosten, Jagannathan and Runkle (1993). `backcast` stands for both e² and h before the window.
    """
    fall_weight = alpha + gamma
    # The shock before the window has no known sign, so it carries the mean of the two weights.
    variance = omega + ((alpha + fall_weight) / 2 + beta) * backcast
    for t in range(len(residuals)):
        out[t] = variance
        shock = residuals[t]
        weight = fall_weight if shock < 0 else alpha
        variance = omega + weight * shock * shock + beta * variance
    return variance


class _QuadraticVariance(Variance):
    """What GARCH and GJR share. They differ in their coordinates, and both run the GJR's recursion."""

    gjr_columns: tuple[int, ...]  # where its parameters lie among the GJR's

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        rescaled = parameters.copy()
        rescaled[:, _OMEGA] *= factor**2
        return rescaled

    def backcast(self, residuals: FloatArray, days: Windows) -> FloatArray:
        """A mean of the first squared residuals with decaying weights, as in arch."""
        first = days.edges[:-1]
        head = Windows(first, np.minimum(days.edges[1:], first + _BACKCAST_DAYS))
        weights = _BACKCAST_DECAY ** (head.positions() - head.spread(first))
        return head.total(weights * residuals[head.positions()] ** 2) / head.total(weights)

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        variances = np.empty_like(residuals)
        next_variance = np.empty(len(parameters))
        _filter(residuals, samples.days.edges, samples.backcast, self._as_gjr(parameters), variances, next_variance)
        return Filtered(variances, next_variance)

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        gjr = self._as_gjr(parameters)
        gradient = np.empty_like(gjr)
        edges = samples.days.edges
        _gradient(
            residuals, edges, samples.backcast, gjr, filtered.variances, score.d_variances, score.d_residuals, gradient
        )
        return gradient.take(self.gjr_columns, axis=1)

    def in_one_pass(self, mean: Arma, law: Law) -> OnePass | None:
        def one_pass(
            series: FloatArray,
            samples: Samples,
            mean_parameters: FloatArray,
            parameters: FloatArray,
            constants: FloatArray,
        ) -> Pass:
            of_gjr = gjr_lanes.one_pass(series, samples, mean_parameters, self._as_gjr(parameters), law, constants)
            return of_gjr._replace(d_variance=of_gjr.d_variance.take(self.gjr_columns, axis=1))

        return one_pass if gjr_lanes.applies_to(mean, law) else None

    def simulator(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> NextVariance:
        gjr = self._as_gjr(parameters)

        def next_variance(h: FloatArray, z: FloatArray, noise: FloatArray) -> FloatArray:
            next_h = np.empty_like(z)
            _simulate_day(gjr, h, z, next_h)
            return next_h

        return next_variance

    def _as_gjr(self, parameters: FloatArray) -> FloatArray:
        gjr = np.zeros((len(parameters), len(GjrVariance.names)))
        gjr[:, self.gjr_columns] = parameters
        return gjr


class GarchVariance(_QuadraticVariance):
    """The coordinates are omega, alpha, and a share that keeps the persistence alpha + beta at or below one:

    beta = beta_share (1 - alpha)
    """

    names = ("omega", "alpha", "beta")
    bounds = (_OMEGA_BOUNDS, _SHARE_BOUNDS, _SHARE_BOUNDS)
    gjr_columns = (_OMEGA, _ALPHA, _BETA)

    def starts(self) -> FloatArray:
        return np.stack(_starts(), axis=-1)

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        omega, alpha, beta_share = coordinates.T
        return np.column_stack((omega, alpha, beta_share * (1 - alpha)))

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        _, alpha, beta_share = coordinates.T
        d_omega, d_alpha, d_beta = gradient.T
        return np.column_stack((d_omega, d_alpha - beta_share * d_beta, (1 - alpha) * d_beta))


class GjrVariance(_QuadraticVariance):
    """The coordinates are omega, alpha and two shares:

        alpha + gamma = fall_share (2 - alpha)
        beta = beta_share (1 - alpha - gamma / 2)

    They keep every variance positive, and the persistence alpha + gamma / 2 + beta at or below one.
    """

    names = ("omega", "alpha", "gamma", "beta")
    bounds = (_OMEGA_BOUNDS, _SHARE_BOUNDS, _SHARE_BOUNDS, _SHARE_BOUNDS)
    gjr_columns = (_OMEGA, _ALPHA, _GAMMA, _BETA)

    def starts(self) -> FloatArray:
        """A fall starts with three times the weight of a rise."""
        omega, mean_weight, beta_share = _starts()
        alpha = mean_weight / 2
        fall_share = 1.5 * mean_weight / (2 - alpha)
        return np.stack((omega, alpha, fall_share, beta_share), axis=-1)

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        omega, alpha, fall_share, beta_share = coordinates.T
        gamma = fall_share * (2 - alpha) - alpha
        return np.column_stack((omega, alpha, gamma, beta_share * (1 - alpha - gamma / 2)))

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        _, alpha, fall_share, beta_share = coordinates.T
        d_omega, d_alpha, d_gamma, d_beta = gradient.T
        # gamma acts through beta too, and alpha through both.
        d_gamma = d_gamma - beta_share * d_beta / 2
        d_alpha = d_alpha - beta_share * d_beta - (1 + fall_share) * d_gamma
        largest_beta = (1 - alpha / 2) * (1 - fall_share)
        return np.column_stack((d_omega, d_alpha, (2 - alpha) * d_gamma, largest_beta * d_beta))


def _starts() -> tuple[FloatArray, FloatArray, FloatArray]:
    """omega for a variance of one, the mean weight of a shock, and beta's share, each as [group, candidate]."""
    mean_weight, persistence = np.moveaxis(np.array([_LONG_MEMORY_STARTS, _SHORT_MEMORY_STARTS]), -1, 0)
    return 1 - persistence, mean_weight, (persistence - mean_weight) / (1 - mean_weight)


@kernel
def _filter(
    e: FloatArray, edges: IntArray, backcast: FloatArray, parameters: FloatArray, h: FloatArray, next_h: FloatArray
) -> None:
    """`gjr_variances` on windows that are laid end to end."""
    for w in range(len(backcast)):
        days = slice(edges[w], edges[w + 1])
        omega, alpha, gamma, beta = parameters[w]
        next_h[w] = gjr_variances(e[days], omega, alpha, gamma, beta, backcast[w], h[days])


@kernel
def _simulate_day(parameters: FloatArray, h: FloatArray, z: FloatArray, next_h: FloatArray) -> None:
    """One step of `gjr_variances` on every [sample, path], where e = √h z."""
    for w in range(len(parameters)):
        omega, alpha, gamma, beta = parameters[w]
        for path in range(z.shape[1]):
            shock = z[w, path]
            weight = alpha + gamma if shock < 0 else alpha
            next_h[w, path] = omega + h[w, path] * (beta + weight * shock * shock)


@kernel
def _gradient(
    e: FloatArray,
    edges: IntArray,
    backcast: FloatArray,
    parameters: FloatArray,
    h: FloatArray,
    d_h: FloatArray,
    d_e: FloatArray,
    gradient: FloatArray,
) -> None:
    """Fill each window's gradient, by running `gjr_variances` backwards, and add to the derivatives in e.

    `d_h` comes in as the partial derivatives in h. The total ones, through later days too, follow

        D[t] = d_h[t] + beta D[t+1]
    """
    for w in range(len(backcast)):
        first = edges[w]
        stop = edges[w + 1]
        _, alpha, gamma, beta = parameters[w]
        total = 0.0
        for day_after in range(stop, first, -1):
            t = np.uint64(day_after - 1)
            d_h[t], total = total, d_h[t] + beta * total

        # d_h[t] holds D[t+1], and `total` is the derivative in the first day's variance, which is from the backcast.
        d_omega = total
        d_alpha = total * backcast[w]
        d_gamma = d_alpha / 2
        d_beta = d_alpha
        for day in range(np.uint64(first), np.uint64(stop)):
            shock = e[day]
            d_next = d_h[day]
            fall = shock if shock < 0 else 0.0
            d_omega += d_next
            d_beta += d_next * h[day]
            d_alpha += d_next * shock * shock
            d_gamma += d_next * fall * fall
            d_e[day] += 2 * d_next * (alpha * shock + gamma * fall)
        gradient[w, _OMEGA] = d_omega
        gradient[w, _ALPHA] = d_alpha
        gradient[w, _GAMMA] = d_gamma
        gradient[w, _BETA] = d_beta
