"""Which trades end a price or a volume duration. Each depends on the last, so the loop is compiled."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.core.kernels import kernel


def crossings(level: FloatArray, opens: BoolArray, size: float) -> BoolArray:
    """The sessions' first trades, and those at which `level` is at least `size` away from the last one so marked."""
    marked = np.empty(len(level), bool)
    # Five cents between two binary prices may be a hair less than 0.05.
    _mark(level, opens, size * (1 - 1e-7), marked)
    return marked


@kernel
def _mark(level: FloatArray, opens: BoolArray, size: float, marked: BoolArray) -> None:
    last = 0.0
    for i in range(len(level)):
        marked[i] = opens[i] or abs(level[i] - last) >= size
        if marked[i]:
            last = level[i]
