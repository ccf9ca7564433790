"""Ranges of scales, in bars; grids of the moments' orders q; and slopes on the log of the scale."""

import re
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray

EQUITY_BARS = 100  # a day of up to so many bars is taken for an equity's, and a longer one for a currency's

_LARGEST_SCALE = 1_000_000
_MOST_SCALES = 2000  # a wider range is thinned
_LARGEST_Q = 40
_MOST_Q = 1001
_SMALLEST_Q_STEP = 0.001


@dataclass(frozen=True)
class ScaleRange:
    smallest: ClassVar[int] = 3  # detrending leaves nothing of a shorter segment

    low: int
    high: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(\d+):(\d+)", text.strip())
        if not match or not cls.smallest <= int(match[1]) <= int(match[2]) - 3 <= _LARGEST_SCALE:
            raise ValueError(f"Write LOW:HIGH, such as 5:100, from {cls.smallest} up and at least 3 apart.")
        return cls(int(match[1]), int(match[2]))

    @classmethod
    def for_day_of(cls, bars: float) -> Self:
        """Hallam and Olmo's (2013, section 4.4) lengths: up to about one day."""
        return cls(5, 100 if bars <= EQUITY_BARS else 300)

    def __str__(self) -> str:
        return f"{self.low}:{self.high}"

    @property
    def shortest_series(self) -> int:
        """Below two stretches of the largest scale, there is nothing to average."""
        return 2 * self.high

    def every(self) -> IntArray:
        step = 1 + (self.high - self.low) // _MOST_SCALES
        return np.arange(self.low, self.high + 1, step)

    def odd(self) -> IntArray:
        first_odd = self.low | 1
        step = 2 + 2 * ((self.high - self.low) // (2 * _MOST_SCALES))
        return np.arange(first_odd, self.high + 1, step)

    def log_spaced(self, count: int = 20) -> IntArray:
        return np.unique(np.rint(np.geomspace(self.low, self.high, count)).astype(np.int64))

    def log_spaced_odd(self) -> IntArray:
        """Each even scale is raised by one, or lowered by one where that would leave the range."""
        last_odd = (self.high - 1) | 1
        return np.unique(np.minimum(self.log_spaced() | 1, last_odd))


class BlockRange(ScaleRange):
    """For the partition function, which does not detrend."""

    smallest = 1


def slope_weights(scales: IntArray) -> FloatArray:
    """The weights that give the least-squares slope of anything on the log of the scale."""
    centred = np.log(scales) - np.log(scales).mean()
    return np.asarray(centred / (centred @ centred))


def log_log_slope(scales: IntArray, fluctuations: FloatArray) -> FloatArray:
    """The least-squares slope of ln F(s) on ln s, along the last axis; NaN where a fluctuation is zero."""
    logs = np.log(np.where(fluctuations > 0, fluctuations, np.nan))
    return np.asarray((logs * slope_weights(scales)).sum(axis=-1))


def parse_q(text: str) -> FloatArray:
    """FROM:TO:STEP, or a list with commas."""
    try:
        numbers = np.array([float(part) for part in re.split("[:,]", text)])
    except ValueError:
        numbers = np.array([np.nan])
    is_range = ":" in text
    is_malformed_range = is_range and (text.count(":") != 2 or "," in text)
    if is_malformed_range or not (np.abs(numbers) <= _LARGEST_Q).all():
        raise ValueError(f"Write FROM:TO:STEP like 0:5:0.25, or a list like 1,2,4, within ±{_LARGEST_Q}.")
    if is_range:
        numbers = _q_range(*numbers)
    # Rounding makes the zero of -1:1:0.1 a true one, and adding zero takes its minus sign off.
    return np.asarray(np.unique(numbers.round(6)) + 0.0)


def _q_range(first: float, last: float, step: float) -> FloatArray:
    if not (step >= _SMALLEST_Q_STEP and 0 <= (last - first) / step < _MOST_Q):
        raise ValueError(f"Let it rise, by a step of {_SMALLEST_Q_STEP} or more, through at most {_MOST_Q:,} values.")
    steps = int((last - first) / step + 1e-9)
    return np.asarray(first + step * np.arange(steps + 1))
