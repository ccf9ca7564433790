"""Trade durations from an exponential ACD(1, 1) times a daily pattern (Forstinger 2018, section 2.4.1)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.kernels import kernel

# The mean duration at the time of day t, from 0 to 1, up to a factor.
PATTERNS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "hump": lambda t: 0.4 + np.exp(-(((t - 0.5) / 0.3) ** 2)),
    "dip": lambda t: 1 - 0.4 * np.cos(4 * np.pi * t),
    "flat": lambda t: np.ones_like(t),
}
_BURN_IN = 1000
_GRID = np.linspace(0, 1, 20_001)


class Day(NamedTuple):
    ends: FloatArray  # of the durations; the first starts at 0, and the last ends at 1
    trend: FloatArray  # the pattern where each begins, in days
    conditional_mean: FloatArray


@dataclass(frozen=True)
class SemiAcd:
    """y[i] = ψ[i] ε[i], with ψ[i] = 1 - alpha - beta + alpha y[i-1] + beta ψ[i-1]."""

    alpha: float = 0.09
    beta: float = 0.87
    pattern: str = "hump"

    def draw(self, length: int, days: int, rng: np.random.Generator) -> list[Day]:
        """So many durations on each day: the y pass on a clock that runs as 1 / pattern, and fill the day."""
        errors = rng.standard_exponential(_BURN_IN + length * days)
        means = np.empty_like(errors)
        _recur(errors, self.alpha, self.beta, means)
        shape = PATTERNS[self.pattern]
        clock = np.append(0, np.cumsum(np.diff(_GRID) / shape((_GRID[1:] + _GRID[:-1]) / 2)))
        drawn = []
        for psi, error in zip(*(own[_BURN_IN:].reshape(days, length) for own in (means, errors)), strict=True):
            elapsed = np.cumsum(psi * error)
            pace = clock[-1] / elapsed[-1]
            ends = np.interp(elapsed * pace, clock, _GRID)
            drawn.append(Day(ends, shape(np.append(0, ends[:-1])) * pace, psi))
        return drawn


@kernel
def _recur(errors: FloatArray, alpha: float, beta: float, means: FloatArray) -> None:
    mean = 1.0
    for i in range(len(errors)):
        means[i] = mean
        mean = 1 - alpha - beta + (alpha * errors[i] + beta) * mean
