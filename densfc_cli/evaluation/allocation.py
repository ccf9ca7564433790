"""An investor with power utility who divides wealth between the asset and cash (Hallam 2013, section 3.4.3).

Returns here are log returns as fractions.
"""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.distributions.levels import MEDIAN, Z_GRID, normal_pdf

# Under fat tails expected utility is infinite, so each forecast is winsorised at z = ±3.7: once in 10,000 days.
_REACH = 74
_NODES = np.clip(np.arange(0, len(Z_GRID), 2), MEDIAN - _REACH, MEDIAN + _REACH)
_COLUMNS = np.unique(_NODES)
_MASSES = np.bincount(_NODES, normal_pdf(Z_GRID[::2]))[_COLUMNS] / normal_pdf(Z_GRID[::2]).sum()
_LARGEST = 20.0  # keeps every power of wealth within floating point


def best_weights(quantiles: FloatArray, cash: float, aversion: float) -> FloatArray:
    """The share in the asset, from 0 to 1, that maximises expected utility. Marginal utility falls with it."""
    excess = np.expm1(np.clip(quantiles[:, _COLUMNS] - cash, -_LARGEST, _LARGEST))
    attractive = excess @ _MASSES > 0
    weights: FloatArray = attractive.astype(float)
    rows = np.flatnonzero(attractive)
    gains = excess[rows]
    rows = rows[gains * _power(1 + gains, -aversion) @ _MASSES < 0]
    low, high, gains = np.zeros(len(rows)), np.ones(len(rows)), excess[rows]
    weights[rows] = np.minimum(gains @ _MASSES / (aversion * gains**2 @ _MASSES), 0.99)  # the mean-variance share
    for _ in range(200):
        if not len(rows):
            break
        now, gains = weights[rows], excess[rows]
        wealth = 1 + now[:, None] * gains
        marginal = gains * _power(wealth, -aversion)
        slope, curvature = marginal @ _MASSES, aversion * (marginal * gains / wealth) @ _MASSES
        low, high = np.where(slope > 0, now, low), np.where(slope > 0, high, now)
        newton = now + slope / curvature
        weights[rows] = np.where((newton >= low) & (newton <= high) & (newton < 1), newton, (low + high) / 2)
        moving = np.abs(weights[rows] - now) > 1e-10
        rows, low, high = rows[moving], low[moving], high[moving]
    return weights


def _power(values: FloatArray, exponent: float) -> FloatArray:
    """NumPy vectorises exp and log on more processors than it does powers."""
    return np.asarray(1 / values if exponent == -1 else np.exp(exponent * np.log(values)))


def certainty_equivalent(weights: FloatArray, observed: FloatArray, cash: float, aversion: float) -> float:
    """The sure log return whose utility is the portfolio's mean realised utility."""
    with np.errstate(divide="ignore"):
        growth = np.logaddexp(np.log(weights) + observed, np.log1p(-weights) + cash)
    if aversion == 1:
        return float(growth.mean())
    return (float(np.logaddexp.reduce((1 - aversion) * growth)) - math.log(len(growth))) / (1 - aversion)
