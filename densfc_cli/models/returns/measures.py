"""A realized measure as models use it: which days have one, what stands in on the others, and its units."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, Windows, edges_of
from densfc_cli.models.history import History
from densfc_cli.timeseries.autoregression import among

Measure = Literal["rv", "bipower", "medrv", "semivariance_down", "semivariance_up", "quarticity", "kernel"]
UNITS_DISAGREE = "the units of returns and realized variance disagree"

_STRETCH, _STRETCH_RATIO, _WINDOW_RATIO = 10, 100.0, 20.0


@dataclass(frozen=True, eq=False)
class RealizedMeasure:
    """A still day, or one whose measure is zero or unknown, takes the last usable day's."""

    variance: FloatArray
    usable: BoolArray
    known: BoolArray

    @classmethod
    def of(cls, history: History, variance: FloatArray) -> "RealizedMeasure":
        usable = (variance > 0) & ~history.still
        last = np.maximum.accumulate(np.where(usable, np.arange(len(usable)), 0))
        return cls(np.where(usable, variance, 1.0)[last], usable, ~np.isnan(variance))

    def trimmed(self, windows: Windows, fewest: int) -> tuple[Windows, BoolArray]:
        """The windows from their first usable day, so that none draws on a day before it; and which have too few."""
        counted = among(self.usable, windows)
        short = counted.lengths < fewest
        first = np.append(np.flatnonzero(self.usable), 0)[counted.start]
        return replace(windows, start=np.where(short, windows.start, first)), short

    def to_fit(self, history: History, windows: Windows, fewest: int) -> tuple[Windows, dict[str, Array]]:
        """The windows to fit on, and why some cannot be."""
        trimmed, short = self.trimmed(windows, fewest)
        return trimmed, {
            UNITS_DISAGREE: units_disagree(history, windows),
            "too few days have a realized measure": short,
        }

    def to_predict(self, history: History, windows: Windows, fewest: int) -> tuple[Windows, FloatArray]:
        """The windows to filter, and a factor that is NaN for those that allow no forecast, and else 1."""
        trimmed, failures = self.to_fit(history, windows, fewest)
        # A day whose variance is unknown, unlike a flat one, may have been a wild one.
        sound = self.known[windows.stop - 1] & ~np.any(list(failures.values()), axis=0)
        return trimmed, np.where(sound, 1.0, np.nan)


def measured(history: History, measure: Measure) -> RealizedMeasure:
    """The measure in the units of a day's variance: a semivariance is doubled, and the quarticity's root taken."""
    values = history.rv if measure == "rv" else history.inputs[measure]
    if measure == "quarticity":
        values = np.sqrt(values)
    return RealizedMeasure.of(history, 2 * values if measure.startswith("semivariance") else values)


def units_disagree(history: History, windows: Windows) -> BoolArray:
    """Whether realized variance is 20 times off the squared returns over a window, or 100 times in 10 of its days."""
    if history.bars_per_day:
        return np.zeros(len(windows), bool)
    known = ~np.isnan(history.rv)
    rv, squares = np.nan_to_num(history.rv), np.where(known, history.returns**2, 0.0)

    def is_off(variance: FloatArray, squared: FloatArray, ratio: float) -> BoolArray:
        return (variance > ratio * squared) | (squared > ratio * variance)

    off = is_off(windows.moments(rv)[0], windows.moments(squares)[0], _WINDOW_RATIO)
    sums = [
        np.lib.stride_tricks.sliding_window_view(values, _STRETCH).sum(axis=1)
        for values in (rv, squares, 1.0 * ((rv > 0) & (squares > 0)))
    ]
    # A stretch in which most days stand still, or have no variance, is too few days to tell by.
    before = edges_of(is_off(sums[0], sums[1], _STRETCH_RATIO) & (sums[2] > _STRETCH * 0.7))
    return np.asarray(off | (before[windows.stop - _STRETCH + 1] > before[windows.start]))
