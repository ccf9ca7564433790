"""An investor with power utility who divides wealth between the asset and cash (Hallam 2013, section 3.4.3).

    U(W) = W^(1 - γ) / (1 - γ), or log W where γ = 1;    W = w exp(y) + (1 - w) exp(cash)

γ is the risk aversion and w the share in the asset. Returns here are log returns as fractions.
"""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray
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


def best_weights(quantiles: FloatArray, cash: float, aversion: float) -> FloatArray:
    """For each forecast, the share in the asset, from 0 to 1, that maximises expected utility.

    With x the simple excess return, marginal utility is proportional to E[x (1 + w x)^-γ], which falls with w.
    """
    excess = np.expm1(np.clip(quantiles[:, _COLUMNS] - cash, -_LARGEST_LOG_RETURN, _LARGEST_LOG_RETURN))
    beats_cash = excess @ _MASSES > 0
    weights: FloatArray = beats_cash.astype(float)
    invested = np.flatnonzero(beats_cash)
    gains = excess[invested]
    slope_when_all_in = gains * _power(1 + gains, -aversion) @ _MASSES
    interior = invested[slope_when_all_in < 0]
    weights[interior] = _interior_weights(excess[interior], aversion)
    return weights


def _interior_weights(excess: FloatArray, aversion: float) -> FloatArray:
    """Each row's root of marginal utility in (0, 1), by Newton's method, with bisection where it leaves the bracket."""
    mean_variance_weights = excess @ _MASSES / (aversion * excess**2 @ _MASSES)
    weights: FloatArray = np.minimum(mean_variance_weights, _HIGHEST_START)
    rows = np.arange(len(excess))
    low = np.zeros(len(rows))
    high = np.ones(len(rows))
    for _ in range(_MOST_ITERATIONS):
        if not len(rows):
            break
        current = weights[rows]
        gains = excess[rows]
        wealth = 1 + current[:, None] * gains
        marginal = gains * _power(wealth, -aversion)
        slope = marginal @ _MASSES
        curvature = aversion * (marginal * gains / wealth) @ _MASSES
        low = np.where(slope > 0, current, low)
        high = np.where(slope > 0, high, current)
        newton = current + slope / curvature
        is_bracketed = (newton >= low) & (newton <= high) & (newton < 1)
        weights[rows] = np.where(is_bracketed, newton, (low + high) / 2)
        is_moving = np.abs(weights[rows] - current) > _WEIGHT_TOLERANCE
        rows = rows[is_moving]
        low = low[is_moving]
        high = high[is_moving]
    return weights


def _power(values: FloatArray, exponent: float) -> FloatArray:
    """NumPy vectorises exp and log on more processors than it does powers."""
    return np.asarray(1 / values if exponent == -1 else np.exp(exponent * np.log(values)))


def certainty_equivalent(weights: FloatArray, observed: FloatArray, cash: float, aversion: float) -> float:
    """The sure log return whose utility is the mean realised utility: log(mean W^(1 - γ)) / (1 - γ)."""
    with np.errstate(divide="ignore"):
        log_wealth = np.logaddexp(np.log(weights) + observed, np.log1p(-weights) + cash)
    if aversion == 1:
        return float(log_wealth.mean())
    return (float(np.logaddexp.reduce((1 - aversion) * log_wealth)) - math.log(len(log_wealth))) / (1 - aversion)
