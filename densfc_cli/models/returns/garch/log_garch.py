"""Log-GARCH(1,1), for residuals e with conditional variance h:

    ln h[t] = omega + alpha ln(e[t-1]² + c) + beta ln h[t-1]

Geweke (1986); Forstinger (2018, eq. 6.4, which omits beta and has no c). c is a hundredth of the window's variance.
Without it, one return of zero would take the variance to zero for ever.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray
from densfc_cli.distributions.laws import Score
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.base import GarchFamily
from densfc_cli.timeseries.acd_recursion import Logarithmic
from densfc_cli.timeseries.variance import Filtered, NextVariance, Samples, Variance, simulator_in_logs, single

OFFSET = 0.01  # c, for returns of variance one
_RECURSION = Logarithmic(1, 1)
# A group with a long memory and one with a short, as for GARCH. Each start is alpha and beta's share.
_STARTS = (((0.02, 0.99), (0.05, 0.96)), ((0.05, 0.7), (0.1, 0.3)))
_TYPICAL_LOG_SQUARE = -1.2  # near the mean of ln(z² + c)


@dataclass(frozen=True)
class LogGarch(GarchFamily):
    """Log-GARCH(1,1) (Geweke 1986)."""

    def variance(self, history: History) -> Variance:
        return LogGarchVariance()


class _Path(NamedTuple):
    log_squares: FloatArray  # ln(e² + c)
    log_h: FloatArray


class LogGarchVariance(Variance):
    """The recursion is the Log-ACD's, and starts from the window's variance.

    The coordinates are a level, which moves little with alpha, then alpha, and a share that keeps alpha + beta below 1:

        omega = level - alpha (a typical ln(z² + c))
        beta = beta_share (1 - alpha)
    """

    names = ("omega", "alpha", "beta")
    bounds = ((-10.0, 10.0), (0.0, 0.5), (0.0, 0.9999))

    def starts(self) -> FloatArray:
        return np.array([[(0.0, alpha, beta_share) for alpha, beta_share in group] for group in _STARTS])

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        level, alpha, beta_share = coordinates.T
        return np.column_stack((level - _TYPICAL_LOG_SQUARE * alpha, alpha, beta_share * (1 - alpha)))

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        _, alpha, beta_share = coordinates.T
        d_omega, d_alpha, d_beta = gradient.T
        d_alpha = d_alpha - _TYPICAL_LOG_SQUARE * d_omega - beta_share * d_beta
        return np.column_stack((d_omega, d_alpha, (1 - alpha) * d_beta))

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        return _RECURSION.rescaled(parameters, factor**2)

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        omega, alpha, beta = parameters.T
        log_squares = np.log(residuals**2 + OFFSET)
        log_h = _RECURSION.filter(log_squares, samples.days.edges, 0.0, parameters)
        last = samples.last_days
        next_log_h = omega + alpha * log_squares[last] + beta * log_h[last]
        return Filtered(np.exp(log_h), np.exp(next_log_h), _Path(log_squares, log_h))

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        path: _Path = filtered.intermediates
        days = samples.days
        _, alpha, _ = parameters.T
        d_log_h = score.d_variances * filtered.variances
        # This also makes `d_log_h` the total derivatives, through later days too.
        gradient = _RECURSION.gradient(path.log_squares, days.edges, parameters, path.log_h, d_log_h)
        d_log_h[days.edges[:-1]] = 0.0  # no residual reaches a window's first variance
        d_log_squares = days.spread(alpha) * np.roll(d_log_h, -1)
        score.d_residuals[:] += d_log_squares * 2 * residuals / np.exp(path.log_squares)
        return gradient

    def simulator(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> NextVariance:
        omega, alpha, beta = single(parameters).T[:, :, None]

        def next_log_variance(log_h: Array, z: Array, noise: Array) -> Array:
            return np.asarray(omega + alpha * np.log(np.exp(log_h) * z * z + OFFSET) + beta * log_h)

        return simulator_in_logs(next_log_variance)
