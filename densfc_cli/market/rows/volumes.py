"""Sums of volumes, some of which may be unknown."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray


def total_volumes(volumes: FloatArray, starts: IntArray) -> FloatArray:
    """The sum of the known volumes from each start to the next; NaN where none is known."""
    is_unknown = np.isnan(volumes)
    if not is_unknown.any():
        return np.asarray(np.add.reduceat(volumes, starts))
    totals = np.add.reduceat(np.where(is_unknown, 0.0, volumes), starts)
    return np.where(np.logical_and.reduceat(is_unknown, starts), np.nan, totals)
