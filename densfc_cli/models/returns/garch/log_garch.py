"""Log-GARCH(p,q), for residuals e with conditional variance h:

    ln h[t] = omega + Σ alpha_i ln(e[t-i]² + c) + Σ beta_j ln h[t-j]

Geweke (1986); Forstinger (2018, eq. 6.4, which omits beta and has no c). c is a hundredth of the window's variance.
Without it, one return of zero would take the variance to zero for ever.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray
from densfc_cli.distributions.laws import Score
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.base import GarchFamily
from densfc_cli.models.returns.garch.general_gjr import lagged_names
from densfc_cli.timeseries.acd_recursion import Linear, Logarithmic
from densfc_cli.timeseries.variance import Bounds, Filtered, NextVariance, Samples, Variance, simulator_in_logs, single

OFFSET = 0.01  # c, for returns of variance one
_OMEGA = 0  # its column among the parameters
_LEVEL_BOUNDS = (-10.0, 10.0)
_ALPHA_SHARE_BOUNDS = (0.0, 0.5)
_BETA_SHARE_BOUNDS = (0.0, 0.9999)
# A group with a long memory and one with a short, as for GARCH. Each start is alpha and beta's share.
_STARTS = (((0.02, 0.99), (0.05, 0.96)), ((0.05, 0.7), (0.1, 0.3)))
_TYPICAL_LOG_SQUARE = -1.2  # near the mean of ln(z² + c)


@dataclass(frozen=True)
class LogGarch(GarchFamily):
    """Log-GARCH(p,q) (Geweke 1986)."""

    p: int = option(1, "lags of the log squared residual", (1, 5))
    q: int = option(1, "lags of the log variance", (1, 5))

    def variance(self, history: History) -> Variance:
        return LogGarchVariance(self.p, self.q)


class _Path(NamedTuple):
    log_squares: FloatArray  # ln(e² + c)
    log_h: FloatArray


@dataclass(frozen=True, eq=False)
class LogGarchVariance(Variance):
    """The recursion is the Log-ACD's, and its first max(p, q) variances are the window's.

    The coordinates are a level, which moves little with the alphas, and the ACD's shares, which keep the alphas and
    the betas positive and their sum below 1:

        omega = level - Σ alpha_i (a typical ln(z² + c))
    """

    p: int = 1
    q: int = 1

    @property
    def names(self) -> tuple[str, ...]:
        return ("omega", *lagged_names("alpha", self.p), *lagged_names("beta", self.q))

    @property
    def bounds(self) -> Bounds:
        return (_LEVEL_BOUNDS, *[_ALPHA_SHARE_BOUNDS] * self.p, *[_BETA_SHARE_BOUNDS] * self.q)

    def starts(self) -> FloatArray:
        """Those of order (1, 1). Where q > 1, one more group has its memory in the last lag."""
        first_order = np.array(_STARTS)
        starts = np.zeros((*first_order.shape[:2], len(self.names)))
        starts[:, :, [self._alphas.start, self._alphas.stop]] = first_order
        if self.q == 1:
            return starts
        in_last_lag = np.zeros_like(starts[:1])
        in_last_lag[:, :, [self._alphas.start, -1]] = first_order[:1]
        return np.concatenate((starts, in_last_lag))

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        parameters = Linear(self.p, self.q).parameters(coordinates)
        parameters[:, _OMEGA] -= _TYPICAL_LOG_SQUARE * parameters[:, self._alphas].sum(axis=1)
        return parameters

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        gradient[:, self._alphas] -= _TYPICAL_LOG_SQUARE * gradient[:, _OMEGA, None]
        return Linear(self.p, self.q).chain(coordinates, gradient)

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        return self._recursion.rescaled(parameters, factor**2)

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        log_squares = np.log(residuals**2 + OFFSET)
        log_h = self._recursion.filter(log_squares, samples.days.edges, 0.0, parameters)
        path = _Path(log_squares, log_h)
        next_log_h = _next_log_h(parameters, *self._latest(samples, path))
        return Filtered(np.exp(log_h), np.exp(next_log_h[:, 0]), path)

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        path: _Path = filtered.intermediates
        days = samples.days
        d_log_h = score.d_variances * filtered.variances
        # This also makes `d_log_h` the total derivatives, through later days too.
        gradient = self._recursion.gradient(path.log_squares, days.edges, parameters, path.log_h, d_log_h)
        d_log_h[days.edges[:-1, None] + np.arange(max(self.p, self.q))] = 0.0  # no residual reaches the first variances
        alphas = parameters[:, self._alphas].T
        d_log_squares = sum(days.spread(alpha) * np.roll(d_log_h, -lag) for lag, alpha in enumerate(alphas, start=1))
        score.d_residuals[:] += d_log_squares * 2 * residuals / np.exp(path.log_squares)
        return gradient

    def simulator(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> NextVariance:
        latest = self._latest(samples, filtered.intermediates)
        log_squares, log_variances = (deque(map(single, lags), len(lags)) for lags in latest)

        def next_log_variance(log_h: Array, z: Array, noise: Array) -> Array:
            log_squares.appendleft(np.log(np.exp(log_h) * z * z + OFFSET))
            log_variances.appendleft(log_h)
            return _next_log_h(single(parameters), log_squares, log_variances)

        return simulator_in_logs(next_log_variance)

    @property
    def _recursion(self) -> Logarithmic:
        return Logarithmic(self.p, self.q)

    @property
    def _alphas(self) -> slice:
        return slice(_OMEGA + 1, _OMEGA + 1 + self.p)

    def _latest(self, samples: Samples, path: _Path) -> tuple[list[FloatArray], list[FloatArray]]:
        """The last p values of ln(e² + c) and the last q of ln h, the latest first, each as [sample, 1]."""
        log_squares = [path.log_squares[samples.last_days - lag, None] for lag in range(self.p)]
        log_variances = [path.log_h[samples.last_days - lag, None] for lag in range(self.q)]
        return log_squares, log_variances


def _next_log_h(parameters: Array, log_squares: Iterable[Array], log_variances: Iterable[Array]) -> Array:
    total, *slopes = parameters.T[:, :, None]
    for slope, values in zip(slopes, (*log_squares, *log_variances), strict=True):
        total = total + slope * values
    return np.asarray(total)
