"""An investor with power utility who divides wealth between the asset and cash (Hallam 2013, section 3.4.3).

    U(W) = W^(1 - γ) / (1 - γ), or log W where γ = 1;    W = w exp(y) + (1 - w) exp(cash)

γ is the risk aversion and w the share in the asset. Returns here are log returns as fractions.
"""

import math
from collections.abc import Sequence

import numpy as np

from densfc_cli.core.arrays import FloatArray, blocks
from densfc_cli.distributions.levels import MEDIAN, Z_GRID, normal_pdf

# Under fat tails expected utility is infinite, so each forecast is winsorised at z = ±3.7: once in 10,000 days.
_WINSOR_COLUMNS = 74
# Expectations are sums over every second quantile. The outermost ones carry the mass beyond them.
_NODES = np.clip(np.arange(0, len(Z_GRID), 2), MEDIAN - _WINSOR_COLUMNS, MEDIAN + _WINSOR_COLUMNS)
_COLUMNS = np.unique(_NODES)
_MASSES = np.bincount(_NODES, normal_pdf(Z_GRID[::2]))[_COLUMNS] / normal_pdf(Z_GRID[::2]).sum()

_LARGEST_LOG_RETURN = 20.0  # keeps every power of wealth within floating point
_HIGHEST_START = 0.99
_MOST_ITERATIONS = 200
_WEIGHT_TOLERANCE = 1e-10
_BLOCK_ROWS = 512  # whose outcomes stay in the processor's cache


def best_weights(quantiles: FloatArray, cash: float, aversion: float) -> FloatArray:
    """For each forecast, the share in the asset, from 0 to 1, that maximises expected utility."""
    return np.asarray(best_weights_for(quantiles, cash, [aversion])[0])


def best_weights_for(quantiles: FloatArray, cash: float, aversions: Sequence[float], unit: float = 1.0) -> FloatArray:
    """[aversion, forecast]. The quantiles are in units of which `unit` make a log return of 1.

    With x the simple excess return, marginal utility is proportional to E[x (1 + w x)^-γ], which falls with w.
    """
    weights = np.zeros((len(aversions), len(quantiles)))
    for rows in blocks(len(quantiles), _BLOCK_ROWS):
        log_excess = quantiles[rows, _COLUMNS] / unit - cash
        excess = np.expm1(np.clip(log_excess, -_LARGEST_LOG_RETURN, _LARGEST_LOG_RETURN))
        invested = np.flatnonzero(excess @ _MASSES > 0)
        gains = excess[invested]
        for of_aversion, aversion in zip(weights[:, rows], aversions, strict=True):
            slope_when_all_in = gains * _power(1 / (1 + gains), aversion) @ _MASSES
            is_interior = slope_when_all_in < 0
            of_aversion[invested] = 1.0
            of_aversion[invested[is_interior]] = _interior_weights(gains[is_interior], aversion)
    return weights


def _interior_weights(excess: FloatArray, aversion: float) -> FloatArray:
    """Each row's root of marginal utility in (0, 1), by Newton's method, with bisection where it leaves the bracket."""
    mean_variance_weights = excess @ _MASSES / (aversion * (excess**2 @ _MASSES))
    weights: FloatArray = np.minimum(mean_variance_weights, _HIGHEST_START)
    rows = np.arange(len(excess))
    low = np.zeros(len(rows))
    high = np.ones(len(rows))
    for _ in range(_MOST_ITERATIONS):
        if not len(rows):
            break
        current = weights[rows]
        gains = excess if len(rows) == len(excess) else excess[rows]
        inverse_wealth = 1 / (1 + current[:, None] * gains)
        marginal = gains * _power(inverse_wealth, aversion)
        slope = marginal @ _MASSES
        curvature = aversion * (marginal * gains * inverse_wealth @ _MASSES)
        low = np.where(slope > 0, current, low)
        high = np.where(slope > 0, high, current)
        newton = current + slope / curvature
        is_bracketed = (newton >= low) & (newton <= high) & (newton < 1)
        weights[rows] = np.where(is_bracketed, newton, (low + high) / 2)
        # After Newton's step the error is about its square, times the curvature's own relative slope.
        step = np.abs(weights[rows] - current)
        bend = (aversion + 1) * np.maximum(-gains[:, 0] * inverse_wealth[:, 0], gains[:, -1] * inverse_wealth[:, -1])
        is_moving = np.where(is_bracketed, step * np.minimum(bend * step, 1), step) > _WEIGHT_TOLERANCE
        rows = rows[is_moving]
        low = low[is_moving]
        high = high[is_moving]
    return weights


def _power(values: FloatArray, exponent: float) -> FloatArray:
    """By products and a root where that will do, which take a tenth of the time of a logarithm."""
    if exponent == 1:
        return values
    if exponent < 1 or 2 * exponent % 1:
        return np.asarray(np.exp(exponent * np.log(values)))
    if exponent % 1:
        return _power(values, exponent - 0.5) * np.sqrt(values)
    return _power(values, exponent - 1) * values if exponent % 2 else _power(values * values, exponent / 2)


def certainty_equivalent(weights: FloatArray, observed: FloatArray, cash: float, aversion: float) -> float:
    """The sure log return whose utility is the mean realised utility: log(mean W^(1 - γ)) / (1 - γ)."""
    with np.errstate(divide="ignore"):
        log_wealth = np.logaddexp(np.log(weights) + observed, np.log1p(-weights) + cash)
    if aversion == 1:
        return float(log_wealth.mean())
    return (float(np.logaddexp.reduce((1 - aversion) * log_wealth)) - math.log(len(log_wealth))) / (1 - aversion)
