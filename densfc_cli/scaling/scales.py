"""Ranges of scales, in bars, and grids of moments."""

import re
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray

LARGEST = 1_000_000
LARGEST_Q, MOST_Q = 40, 1001
_MOST_SCALES = 2000


@dataclass(frozen=True)
class ScaleRange:
    smallest: ClassVar[int] = 3  # detrending leaves nothing of a shorter segment

    low: int
    high: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(\d+):(\d+)", text.strip())
        if not match or not cls.smallest <= int(match[1]) <= int(match[2]) - 3 <= LARGEST:
            raise ValueError(f"Write LOW:HIGH, such as 5:100, from {cls.smallest} up and at least 3 apart.")
        return cls(int(match[1]), int(match[2]))

    @classmethod
    def for_day_of(cls, bars: float) -> Self:
        """Hallam and Olmo's (2013, section 4.4) lengths: up to about one day."""
        return cls(5, 100 if bars <= 100 else 300)

    def __str__(self) -> str:
        return f"{self.low}:{self.high}"

    @property
    def shortest_series(self) -> int:
        """Below two stretches of the largest scale, there is nothing to average."""
        return 2 * self.high

    def every(self) -> IntArray:
        return np.arange(self.low, self.high + 1, 1 + (self.high - self.low) // _MOST_SCALES)

    def odd(self) -> IntArray:
        return np.arange(self.low | 1, self.high + 1, 2 + 2 * ((self.high - self.low) // (2 * _MOST_SCALES)))

    def log_spaced(self, count: int = 20) -> IntArray:
        return np.unique(np.rint(np.geomspace(self.low, self.high, count)).astype(np.int64))


class BlockRange(ScaleRange):
    """For the partition function, which does not detrend."""

    smallest = 1


def slope_weights(scales: IntArray) -> FloatArray:
    """The weights that give the least-squares slope of anything on the log of the scale."""
    x = np.log(scales) - np.log(scales).mean()
    return np.asarray(x / (x @ x))


def parse_q(text: str) -> FloatArray:
    """FROM:TO:STEP, or a list with commas."""
    try:
        numbers = np.array([float(part) for part in re.split("[:,]", text)])
    except ValueError:
        numbers = np.array([np.nan])
    is_range = ":" in text
    if not (np.abs(numbers) <= LARGEST_Q).all() or (is_range and (text.count(":") != 2 or "," in text)):
        raise ValueError(f"Write FROM:TO:STEP like 0:5:0.25, or a list like 1,2,4, within ±{LARGEST_Q}.")
    if is_range:
        first, last, step = numbers
        if not (step >= 1e-3 and 0 <= (last - first) / step < MOST_Q):
            raise ValueError(f"Let it rise, by a step of 0.001 or more, through at most {MOST_Q:,} values.")
        numbers = first + step * np.arange(int((last - first) / step + 1e-9) + 1)
    # Rounding makes the zero of -1:1:0.1 a true one.
    return np.asarray(np.unique(numbers.round(6)) + 0.0)
