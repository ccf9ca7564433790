"""The levels at which forecast tables store quantiles, and the normal law without SciPy's import time.

The levels are Φ(z) for 201 evenly spaced normal scores z from -5 to 5, so that they crowd into the tails. Between
them a quantile function is taken to be linear in z, which is exact for a normal law.
"""

import math
from statistics import NormalDist

import numpy as np

from densfc_cli.core.arrays import FloatArray

_NORMAL = NormalDist()


def normal_cdf(z: FloatArray) -> FloatArray:
    """Φ(z). It loops in Python, and so is for short arrays."""
    return np.asarray(np.vectorize(math.erfc, otypes=[float])(-z / math.sqrt(2)) / 2)


def normal_ppf(levels: FloatArray) -> FloatArray:
    """Φ⁻¹(level). It loops in Python, and so is for short arrays."""
    scores = list(map(_NORMAL.inv_cdf, np.ravel(levels).tolist()))
    return np.array(scores, float).reshape(np.shape(levels))


def normal_pdf(z: FloatArray) -> FloatArray:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


Z_STEP = 0.05
Z_GRID: FloatArray = np.arange(-100.0, 101.0) * Z_STEP
# The ends of a quantile function's linear pieces. The outer two go on for ever.
Z_EDGES = np.concatenate(([-np.inf], Z_GRID[1:-1], [np.inf]))
LEVELS = normal_cdf(Z_GRID)
MEDIAN = 100  # the index of the level 1/2


def quantile_at_score(quantiles: FloatArray, z: float) -> FloatArray:
    """Each row's quantile at the level Φ(z), linear in z between the stored ones."""
    piece = min(max(int(Z_GRID.searchsorted(z)) - 1, 0), len(Z_GRID) - 2)
    share = (z - Z_GRID[piece]) / Z_STEP
    return np.asarray((1 - share) * quantiles[:, piece] + share * quantiles[:, piece + 1])
