"""Which few of many horizons or moments a summary has room for."""

import numpy as np

from densfc_cli.core.arrays import FloatArray

_ROUND_STEPS = (1, 5, 10, 20, 50, 100)


def shown_steps(longest: int) -> list[int]:
    """Every horizon of a few, and round ones of many."""
    steps = range(1, longest) if longest <= 5 else _ROUND_STEPS
    return [*(step for step in steps if step < longest), longest]


def shown_moments(q: FloatArray, most: int) -> FloatArray:
    """Some of these values of q, spread over their range, and whole numbers where there are enough."""
    q = np.unique(q)
    whole = q[q == q.round()]
    candidates = whole if len(q) > most and len(whole) >= 3 else q
    positions = np.linspace(0, len(candidates) - 1, most).round().astype(int)
    return np.unique(candidates[positions]).astype(float)
