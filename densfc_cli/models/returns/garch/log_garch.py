"""Log-GARCH(1,1): ln h[t] = omega + alpha ln(e[t-1]² + c) + beta ln h[t-1] (Forstinger 2018, eq. 6.4).

c is a hundredth of the window's variance. Without it, one return of zero would take the variance to zero for ever.
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.distributions.laws import Score
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.base import Composed
from densfc_cli.timeseries.acd_recursion import Logarithmic
from densfc_cli.timeseries.variance import Filtered, Samples, Step, Variance

OFFSET = 0.01
_RECURSION = Logarithmic(1, 1)
_STARTS = (((0.02, 0.99), (0.05, 0.96)), ((0.05, 0.7), (0.1, 0.3)))  # alpha, and beta's share of what it leaves
_MEAN_LOG = -1.2  # near that of ln(z² + c); it only keeps the coordinates apart


class LogGarchVariance(Variance):
    """The recursion is the Log-ACD's, and starts from the window's variance."""

    names = ("omega", "alpha", "beta")
    bounds = ((-10.0, 10.0), (0.0, 0.5), (0.0, 0.9999))

    def starts(self) -> FloatArray:
        return np.pad(np.array(_STARTS), ((0, 0), (0, 0), (1, 0)))

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        level, alpha, share = coordinates.T
        return np.column_stack((level - _MEAN_LOG * alpha, alpha, share * (1 - alpha)))

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        (_, alpha, share), (d_omega, d_alpha, d_beta) = coordinates.T, gradient.T
        return np.column_stack((d_omega, d_alpha - _MEAN_LOG * d_omega - share * d_beta, (1 - alpha) * d_beta))

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        return _RECURSION.rescaled(parameters, factor**2)

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        news, last = np.log(residuals**2 + OFFSET), samples.days.edges[1:] - 1
        logs = _RECURSION.filter(news, samples.days.edges, 0.0, parameters)
        omega, alpha, beta = parameters.T
        return Filtered(np.exp(logs), np.exp(omega + alpha * news[last] + beta * logs[last]), (news, logs))

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        (news, logs), days, adjoint = filtered.kept, samples.days, score.d_variances * filtered.variances
        out = _RECURSION.gradient(news, days.edges, parameters, logs, adjoint)
        adjoint[days.edges[:-1]] = 0.0  # no residual reaches a window's first variance
        score.d_residuals[:] += days.spread(parameters[:, 1]) * np.roll(adjoint, -1) * 2 * residuals / np.exp(news)
        return out

    def stepper(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> Step:
        omega, alpha, beta = parameters.T[:, :, None]
        return lambda h, z, _: np.exp(omega + alpha * np.log(h * z * z + OFFSET) + beta * np.log(h))


@dataclass(frozen=True)
class LogGarch(Composed):
    """Log-GARCH(1,1) (Geweke 1986)."""

    def variance(self, history: History) -> Variance:
        return LogGarchVariance()
