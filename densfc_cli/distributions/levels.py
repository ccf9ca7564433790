"""The levels at which forecast tables store quantiles, and the normal law without SciPy's import time."""

import math
from statistics import NormalDist

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray


def normal_cdf(z: FloatArray) -> FloatArray:
    """For short arrays."""
    return np.asarray(np.vectorize(math.erfc, otypes=[float])(-z / math.sqrt(2)) / 2)


def normal_ppf(levels: FloatArray) -> FloatArray:
    """For short arrays."""
    return np.asarray(np.vectorize(NormalDist().inv_cdf, otypes=[float])(levels))


def normal_pdf(z: FloatArray) -> FloatArray:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


Z_STEP = 0.05
Z_GRID: FloatArray = np.arange(-100.0, 101.0) * Z_STEP
Z_EDGES = np.concatenate(([-np.inf], Z_GRID[1:-1], [np.inf]))  # of the pieces, the outer two of which go on for ever
LEVELS = normal_cdf(Z_GRID)
MEDIAN = 100  # the index of the level 1/2


def interpolate(quantiles: FloatArray, z: float) -> FloatArray:
    """Each row's quantile at the level Φ(z), linear in z between the stored ones."""
    below = int(np.clip(np.searchsorted(Z_GRID, z) - 1, 0, len(Z_GRID) - 2))
    share = (z - Z_GRID[below]) / Z_STEP
    return np.asarray((1 - share) * quantiles[:, below] + share * quantiles[:, below + 1])


def quantiles_at(quantiles: FloatArray, rows: IntArray, z: FloatArray) -> FloatArray:
    """Like `interpolate`, with a row of its own for each z."""
    position = (z - Z_GRID[0]) / Z_STEP
    below = np.clip(position.astype(np.int64), 0, len(Z_GRID) - 2)
    low = quantiles[rows, below]
    return np.asarray(low + (position - below) * (quantiles[rows, below + 1] - low))
