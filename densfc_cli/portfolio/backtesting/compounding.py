"""Between a book's profit x and the log return y that a model takes, both in percent of the capital.

    y = log(1 + a x) / a,   x = (exp(a y) - 1) / a,   a = net / (100 gross²)

Net and gross are the exposures as shares of the capital. For one asset of weight w, long or short, y is w times its
log return, so that a sum of y over days is exactly what the untraded position made. For a book of longs, y is the log
return of their value. For a book that is hedged, a is 0 and y is x, as it has no value to compound on.

Beyond a tenfold gain and a fall to a hundredth, the curve goes straight on. Under Student's t, x would otherwise have
no mean, and a short no expected shortfall.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, Rows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.levels import LEVELS, Z_GRID, normal_pdf

_LOG_GROWTHS = math.log(0.01), math.log(10)  # the range of a y within which the curve bends
_GROWTHS = math.expm1(_LOG_GROWTHS[0]), math.expm1(_LOG_GROWTHS[1])  # and that of a x
# The trapezoid rule over normal scores, for means of functions of a quantile.
_NODES = slice(None, None, 5)
_NODE_LEVELS = LEVELS[_NODES]
_NODE_WEIGHTS = normal_pdf(Z_GRID[_NODES]) / normal_pdf(Z_GRID[_NODES]).sum()


def curvature_of(weights: FloatArray) -> float:
    """The a of these shares of the capital, one for each asset at risk."""
    return float(weights.sum() / (100 * np.abs(weights).sum() ** 2))


def as_log_returns(profits: FloatArray, curvature: Array | float) -> FloatArray:
    growth = np.clip(curvature * profits, *_GROWTHS)
    beyond = curvature * profits - growth
    return _over(np.log1p(growth) + beyond / (1 + growth), curvature, profits)


def as_profits(log_returns: FloatArray, curvature: Array | float) -> FloatArray:
    log_growth = np.clip(curvature * log_returns, *_LOG_GROWTHS)
    beyond = curvature * log_returns - log_growth
    return _over(np.expm1(log_growth) + beyond * np.exp(log_growth), curvature, log_returns)


def _over(numerator: FloatArray, curvature: Array | float, limit: FloatArray) -> FloatArray:
    is_straight = np.asarray(curvature) == 0
    return np.where(is_straight, limit, numerator / np.where(is_straight, 1.0, curvature))


@dataclass(frozen=True, eq=False)
class Compounded(Distribution):
    """The law of x, from that of y. Its moments are y's, and by quadrature the little that the curve adds."""

    log_returns: Distribution
    curvature: FloatArray  # [row, 1]

    def __len__(self) -> int:
        return len(self.curvature)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.log_returns[rows], self.curvature[rows])

    def logpdf(self, x: FloatArray) -> FloatArray:
        log_slope = np.log1p(np.clip(self.curvature * x, *_GROWTHS))
        return np.asarray(self.log_returns.logpdf(as_log_returns(x, self.curvature)) - log_slope)

    def cdf(self, x: FloatArray) -> FloatArray:
        return self.log_returns.cdf(as_log_returns(x, self.curvature))

    def ppf(self, levels: FloatArray) -> FloatArray:
        return as_profits(self.log_returns.ppf(levels), self.curvature)

    def partial_mean(self, x: FloatArray) -> FloatArray:
        y = as_log_returns(x, self.curvature)
        return self.log_returns.partial_mean(y) + self._added_below(self.log_returns.cdf(y))

    def expected_shortfall(self, confidence: FloatArray) -> FloatArray:
        level = 1 - confidence
        return self.log_returns.expected_shortfall(confidence) - self._added_below(level) / level

    def mean(self) -> FloatArray:
        added = as_profits(self._nodes, self.curvature) - self._nodes
        return np.asarray(self.log_returns.mean() + (added * _NODE_WEIGHTS).sum(axis=1))

    def sd(self) -> FloatArray:
        added = as_profits(self._nodes, self.curvature) ** 2 - self._nodes**2
        second_moment = self.log_returns.sd() ** 2 + self.log_returns.mean() ** 2 + (added * _NODE_WEIGHTS).sum(axis=1)
        return np.asarray(np.sqrt(second_moment - self.mean() ** 2))

    @cached_property
    def _nodes(self) -> FloatArray:
        return self.log_returns.ppf(_NODE_LEVELS[None])

    def _added_below(self, levels: FloatArray) -> FloatArray:
        """E[x - y; y ≤ its quantile at each level]."""
        inner_levels = np.clip(levels[:, :, None] * _NODE_LEVELS, LEVELS[0], LEVELS[-1])
        y = self.log_returns.ppf(inner_levels.reshape(len(levels), -1))
        added = (as_profits(y, self.curvature) - y).reshape(len(self), levels.shape[1], -1)
        return np.asarray(levels * (added * _NODE_WEIGHTS).sum(axis=2))
