"""The weeks up to some of a series' days, and how many dates fall in them."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, IntArray
from densfc_cli.core.dates import weekdays

FIRST_WEEKS = 28  # calendar days, which hold 20 trading days
_WEEK = np.arange(7)


@dataclass(frozen=True, eq=False)
class Lookbacks:
    """A period for each of some rows, with both of its ends included."""

    first: DateArray
    last: DateArray

    @classmethod
    def of(cls, dates: DateArray, rows: IntArray, length: int) -> "Lookbacks":
        """So many calendar days up to each row. The rows of the first four weeks share those weeks."""
        days = dates.view(np.int64)
        last = np.maximum(days[rows], min(days[0] + (FIRST_WEEKS - 1), days[-1]))
        first = np.maximum(last - (length - 1), days[0])
        return cls(first.view(dates.dtype), last.view(dates.dtype))

    @property
    def weeks(self) -> FloatArray:
        return np.asarray(((self.last - self.first).astype(np.int64) + 1) / 7)

    def count(self, dates: DateArray) -> IntArray:
        return np.searchsorted(dates, self.last, "right") - np.searchsorted(dates, self.first)


@dataclass(frozen=True, eq=False)
class WeekdayTally:
    """A running count of some dates, for each day of the week."""

    monday: int  # of the first week, in days since 1970
    before_week: IntArray  # [week, weekday]

    @classmethod
    def of(cls, dates: DateArray, first: np.datetime64, last: np.datetime64) -> "WeekdayTally":
        """The dates, and the periods that will be asked about, lie from `first` to `last`."""
        monday = int(first.astype(np.int64) - weekdays(np.asarray(first)))
        weeks = (int(last.astype(np.int64)) - monday) // 7 + 1
        # An empty week comes first, so that each row of the running total leaves out its own week.
        by_day = np.bincount(dates.view(np.int64) - (monday - 7), minlength=7 * (weeks + 1))
        return cls(monday, by_day.reshape(-1, 7).cumsum(axis=0))

    def within(self, periods: Lookbacks) -> IntArray:
        """How many of the dates lie in each period: [period, weekday]."""
        return self._before(periods.last.view(np.int64) + 1) - self._before(periods.first.view(np.int64))

    def _before(self, days: IntArray) -> IntArray:
        weeks_passed = (days[:, None] - (self.monday - 6 + _WEEK)) // 7  # [day, weekday]
        return self.before_week[weeks_passed, _WEEK]
