"""Trade durations from an exponential ACD(1, 1) times a daily pattern (Forstinger 2018, section 2.4.1)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.kernels import kernel

# The mean duration at the time of day t, from 0 to 1, up to a factor.
Pattern = Callable[[FloatArray], FloatArray]

PATTERNS: dict[str, Pattern] = {
    "hump": lambda t: 0.4 + np.exp(-(((t - 0.5) / 0.3) ** 2)),
    "dip": lambda t: 1 - 0.4 * np.cos(4 * np.pi * t),
    "flat": lambda t: np.ones_like(t),
}
_BURN_IN = 1000
_TIMES = np.linspace(0, 1, 20_001)  # of day, at which the clock is tabulated


class SimulatedDay(NamedTuple):
    ends: FloatArray  # of the durations; the first starts at 0, and the last ends at 1
    trend: FloatArray  # the pattern where each begins, in days
    conditional_mean: FloatArray  # ψ


@dataclass(frozen=True)
class SemiAcdProcess:
    """y[i] = ψ[i] ε[i], with ψ[i] = 1 - alpha - beta + alpha y[i-1] + beta ψ[i-1] and ε standard exponential."""

    alpha: float = 0.09
    beta: float = 0.87
    pattern: str | Pattern = "hump"  # a name in PATTERNS, or any other

    def draw(self, length: int, days: int, rng: np.random.Generator) -> list[SimulatedDay]:
        """So many durations on each day: the y pass on a clock that runs as 1 / pattern, and fill the day."""
        errors = rng.standard_exponential(_BURN_IN + length * days)
        means = np.empty_like(errors)
        _conditional_means(errors, self.alpha, self.beta, means)
        daily_means = means[_BURN_IN:].reshape(days, length)
        daily_errors = errors[_BURN_IN:].reshape(days, length)

        pattern = PATTERNS[self.pattern] if isinstance(self.pattern, str) else self.pattern
        midpoints = (_TIMES[1:] + _TIMES[:-1]) / 2
        clock = np.append(0, np.cumsum(np.diff(_TIMES) / pattern(midpoints)))
        simulated = []
        for psi, error in zip(daily_means, daily_errors, strict=True):
            elapsed = np.cumsum(psi * error)
            pace = clock[-1] / elapsed[-1]
            ends = np.interp(elapsed * pace, clock, _TIMES)
            begins = np.append(0, ends[:-1])
            simulated.append(SimulatedDay(ends, pattern(begins) * pace, psi))
        return simulated


@kernel
def _conditional_means(errors: FloatArray, alpha: float, beta: float, out: FloatArray) -> None:
    """Fill `out` with ψ, from its unconditional mean of one."""
    mean = 1.0
    for i in range(len(errors)):
        out[i] = mean
        mean = 1 - alpha - beta + (alpha * errors[i] + beta) * mean
