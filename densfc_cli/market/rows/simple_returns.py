"""Simple returns, told from log returns by their last binary digits.

pandas' `pct_change` computes P[t] / P[t-1] - 1. A ratio just above 1 is a multiple of 2**-52, one just below is a
multiple of 2**-53, and subtracting 1 is exact. So gains are even multiples of 2**-53, and losses even or odd ones.
Logarithms, their differences and rounded numbers have the same spacing on both sides of zero.
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray

_STEP = 2.0**-53
_LARGEST = 2.0**-5  # up to this size, a return that was turned into percent and back is off by at most 1/16 step
_TOLERANCE = 1 / 8  # steps
_FEWEST = 20  # distinct gains, and losses: other numbers then pass less than once in a million
_ROWS = 1000  # that are judged


def are_ratios_less_one(fractions: FloatArray) -> bool:
    """Whether the returns were computed as a ratio less one, in double precision. False says nothing of their kind."""
    small = fractions[np.abs(fractions) < _LARGEST]
    steps = np.unique(small[:_ROWS]) / _STEP
    whole_steps = np.rint(steps)
    if (np.abs(steps - whole_steps) > _TOLERANCE).any():
        return False
    is_odd_gain = whole_steps[steps > 0] % 2 == 1
    is_odd_loss = whole_steps[steps < 0] % 2 == 1
    if min(len(is_odd_gain), len(is_odd_loss)) < _FEWEST:
        return False
    return bool(not is_odd_gain.any() and is_odd_loss.mean() > 1 / 4)
