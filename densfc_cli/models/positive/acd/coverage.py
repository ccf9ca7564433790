"""How often the 90% interval of an ACD's law of errors holds the values that it was fitted to."""

from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray

TAIL = 0.05  # of the law, on each side of the interval
_TOLERATED_ERROR = 0.02  # in either tail's share and in their sum, unless chance explains more
_STANDARD_ERRORS = 3


class Coverage(NamedTuple):
    below: float  # the share of the values under the interval
    above: float
    holds: bool  # whether both are about what they should be

    @classmethod
    def of(cls, pit: FloatArray) -> "Coverage":
        below = float(np.mean(pit < TAIL))
        above = float(np.mean(pit > 1 - TAIL))
        shares = np.array([below, above, below + above])
        expected = np.array([TAIL, TAIL, 2 * TAIL])
        by_chance = _STANDARD_ERRORS * np.sqrt(expected * (1 - expected) / len(pit))
        return cls(below, above, bool((np.abs(shares - expected) <= np.maximum(_TOLERATED_ERROR, by_chance)).all()))

    @property
    def inside(self) -> float:
        return 1 - self.below - self.above


def empirical_pit(residuals: FloatArray) -> FloatArray:
    """The share of the residuals below each one, with those equal to it counted half."""
    ordered = np.sort(residuals)
    ranks = np.searchsorted(ordered, residuals) + np.searchsorted(ordered, residuals, side="right")
    return np.asarray(ranks / (2 * len(residuals)))
