"""A realized measure as models use it: which days have one, what stands in on the others, and its units."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, Windows, edges_of
from densfc_cli.models.history import History
from densfc_cli.timeseries.autoregression import among_usable_days

RangeMeasure = Literal["parkinson", "garman_klass", "rogers_satchell", "yang_zhang"]
Measure = Literal[
    "rv", "bipower", "medrv", "semivariance_down", "semivariance_up", "quarticity", "kernel", RangeMeasure
]
RANGE_FOR_RV = "range_for_rv"  # the input that `measure=rv` takes, where a series has ranges in place of an rv
UNITS_DISAGREE = "the units of returns and realized variance disagree"
_RANGES_DISAGREE = "the ranges are far off the returns"
_MOST_DAYS_WITHOUT_RANGE = 5  # in a row, from which there is still a forecast

# How far realized variance may be off the squared returns, over a whole window and over any stretch within it.
_WINDOW_RATIO = 20.0
_STRETCH_RATIO = 100.0
_STRETCH_DAYS = 10
_ACTIVE_SHARE = 0.7  # a stretch counts only if more than this share of its days have a move and a variance


@dataclass(frozen=True, eq=False)
class RealizedMeasure:
    """A measure on every day. A still day, or one whose measure is zero or unknown, takes the last usable day's."""

    variance: FloatArray  # in percent squared
    usable: BoolArray
    known: BoolArray  # whether the day has a measure at all, if only zero
    is_range: bool = False

    @classmethod
    def of(cls, history: History, variance: FloatArray) -> "RealizedMeasure":
        usable = (variance > 0) & ~history.still
        last_usable_day = np.maximum.accumulate(np.where(usable, np.arange(len(usable)), 0))
        # The days before the first usable one get a 1, which has a logarithm. `trimmed` cuts them from a window.
        filled = np.where(usable, variance, 1.0)[last_usable_day]
        return cls(filled, usable, known=~np.isnan(variance))

    @classmethod
    def of_ranges(cls, history: History, variance: FloatArray) -> "RealizedMeasure":
        """A day whose range is zero or unknown may still have moved, and takes its squared return if that is larger."""
        measure = cls.of(history, variance)
        filled = np.where(measure.usable, measure.variance, np.maximum(measure.variance, history.returns**2))
        days = np.arange(len(variance))
        days_without = days - np.maximum.accumulate(np.where(measure.usable, days, -np.inf))
        return cls(filled, measure.usable, known=days_without <= _MOST_DAYS_WITHOUT_RANGE, is_range=True)

    def trimmed(self, windows: Windows, fewest: int) -> tuple[Windows, BoolArray]:
        """The windows from their first usable day, so that none draws on a day before it; and which have too few."""
        among_usable = among_usable_days(self.usable, windows)
        has_too_few = among_usable.lengths < fewest
        usable_days = np.append(np.flatnonzero(self.usable), 0)  # padded, for a window after the last of them
        start = np.where(has_too_few, windows.start, usable_days[among_usable.start])
        return Windows(start, windows.stop), has_too_few

    def to_fit(self, history: History, windows: Windows, fewest: int) -> tuple[Windows, dict[str, Array]]:
        """The windows to fit on, and why some cannot be."""
        trimmed, has_too_few = self.trimmed(windows, fewest)
        if self.is_range:
            failures = {_RANGES_DISAGREE: self._is_off_returns(history, windows)}
        else:
            failures = {UNITS_DISAGREE: units_disagree(history, windows)}
        failures["too few days have a realized measure"] = has_too_few
        return trimmed, failures

    def to_predict(self, history: History, windows: Windows, fewest: int) -> tuple[Windows, FloatArray]:
        """The windows to filter, and a factor that is NaN for those that allow no forecast, and else 1."""
        trimmed, failures = self.to_fit(history, windows, fewest)
        has_failed = np.any(list(failures.values()), axis=0)
        # A last day whose variance is unknown, unlike a flat one, may have been very volatile.
        can_forecast = self.known[windows.stop - 1] & ~has_failed
        return trimmed, np.where(can_forecast, 1.0, np.nan)

    def _is_off_returns(self, history: History, windows: Windows) -> BoolArray:
        """Over whole windows only: ranges have the prices' unit, and one night's gap may dwarf ten days' ranges."""
        mean_measure, _ = windows.moments(np.where(self.usable, self.variance, 0.0))
        mean_square, _ = windows.moments(np.where(self.usable, history.returns**2, 0.0))
        return _differ(mean_measure, mean_square, _WINDOW_RATIO)


def is_range(history: History, measure: Measure) -> bool:
    """Whether the measure comes from the days' highs and lows."""
    return RANGE_FOR_RV in history.inputs if measure == "rv" else measure in get_args(RangeMeasure)


def measured(history: History, measure: Measure) -> RealizedMeasure:
    """The measure in the units of a day's variance: a semivariance is doubled, and the quarticity's root taken."""
    if is_range(history, measure):
        return RealizedMeasure.of_ranges(history, history.inputs[RANGE_FOR_RV if measure == "rv" else measure])
    values = history.rv if measure == "rv" else history.inputs[measure]
    if measure == "quarticity":
        values = np.sqrt(values)
    elif measure.startswith("semivariance"):
        values = 2 * values
    return RealizedMeasure.of(history, values)


def units_disagree(history: History, windows: Windows) -> BoolArray:
    """Whether realized variance is 20 times off the squared returns over a window, or 100 times in 10 of its days."""
    if history.bars_per_day:  # both come from the same bars
        return np.zeros(len(windows), bool)
    rv = np.nan_to_num(history.rv)
    squares = np.where(np.isnan(history.rv), 0.0, history.returns**2)

    mean_rv, _ = windows.moments(rv)
    mean_square, _ = windows.moments(squares)
    window_is_off = _differ(mean_rv, mean_square, _WINDOW_RATIO)

    active_days = _stretch_sums((rv > 0) & (squares > 0))
    stretch_is_off = _differ(_stretch_sums(rv), _stretch_sums(squares), _STRETCH_RATIO)
    off_before = edges_of(stretch_is_off & (active_days > _STRETCH_DAYS * _ACTIVE_SHARE))
    has_off_stretch = off_before[windows.stop - _STRETCH_DAYS + 1] > off_before[windows.start]
    return np.asarray(window_is_off | has_off_stretch)


def _differ(first: FloatArray, second: FloatArray, ratio: float) -> BoolArray:
    """Whether either is more than `ratio` times the other."""
    return (first > ratio * second) | (second > ratio * first)


def _stretch_sums(values: Array) -> Array:
    """The sum over the stretch that begins on each day."""
    return np.asarray(np.lib.stride_tricks.sliding_window_view(values, _STRETCH_DAYS).sum(axis=1))
