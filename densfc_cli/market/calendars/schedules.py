"""An exchange's days and hours as arrays: those of exchange_calendars, and a guess where that does not reach."""

import functools
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from densfc_cli.core.arrays import DateArray, IntArray, Rows
from densfc_cli.core.dates import ONE_DAY, ONE_WEEK, ONE_YEAR, weekdays
from densfc_cli.io.timestamps.clock import Clock, midnights

# In place of a bound that is not given. Both lie within the range of stamps in nanoseconds.
EARLIEST_DATE = "1700-01-01"
LATEST_DATE = "2200-01-01"

_USUAL_WEEKS = 12  # at either end of a calendar, which show its weekdays and their hours
_BLOCK = "M8[10Y]"  # schedules are built by whole decades, so that the symbols of a panel share a few
_BLOCK_LENGTH = 10 * ONE_YEAR


@dataclass(frozen=True, eq=False)
class Schedule:
    """A row for each trading day. The times are instants in nanoseconds; a day without a break has it at its close."""

    date: DateArray
    open: IntArray
    break_start: IntArray
    break_end: IntArray
    close: IntArray

    def __getitem__(self, rows: Rows) -> "Schedule":
        return Schedule(self.date[rows], *(times[rows] for times in self.times))

    @property
    def times(self) -> tuple[IntArray, ...]:
        return self.open, self.break_start, self.break_end, self.close


def zone_of(code: str) -> str:
    return str(_exchange_class(code).tz)


@functools.cache
def bounds_of(code: str) -> tuple[np.datetime64, np.datetime64]:
    """The first and the last date that exchange_calendars covers."""
    calendar_class = _exchange_class(code)
    lowest = calendar_class.bound_min() or EARLIEST_DATE
    highest = calendar_class.bound_max() or LATEST_DATE
    return np.datetime64(str(lowest)[:10]), np.datetime64(str(highest)[:10])


@functools.lru_cache(maxsize=256)
def known_schedule(code: str, first: np.datetime64, last: np.datetime64) -> Schedule:
    """The trading days from `first` to `last`, as far as exchange_calendars covers them."""
    lowest, highest = bounds_of(code)
    first = max(first, lowest)
    last = min(last, highest)
    if first > last:
        return Schedule(np.empty(0, "M8[D]"), *np.empty((4, 0), np.int64))
    start = max(first.astype(_BLOCK).astype("M8[D]"), lowest)
    end = min((last.astype(_BLOCK) + _BLOCK_LENGTH).astype("M8[D]"), highest)
    block = _built(code, str(start), str(end))
    return block[np.searchsorted(block.date, first) : np.searchsorted(block.date, last, "right")]


def continued_schedule(code: str, first: np.datetime64, last: np.datetime64) -> Schedule:
    """The same, and beyond either end every day that is like the weeks at that end, as if it had no holidays."""
    lowest, highest = bounds_of(code)
    weeks = _USUAL_WEEKS * ONE_WEEK - ONE_DAY
    parts = [known_schedule(code, first, last)]
    if first < lowest:
        dates = np.arange(first, min(last + ONE_DAY, lowest))
        parts.insert(0, _like(known_schedule(code, lowest, lowest + weeks), dates, zone_of(code)))
    if last > highest:
        dates = np.arange(max(first, highest + ONE_DAY), last + ONE_DAY)
        parts.append(_like(known_schedule(code, highest - weeks, highest), dates, zone_of(code)))
    columns = zip(*((part.date, *part.times) for part in parts), strict=True)
    return Schedule(*(np.concatenate(column) for column in columns))


def _like(known: Schedule, dates: DateArray, zone: str) -> Schedule:
    """The dates on whose weekday most of the known weeks trade, each with that weekday's most common hours."""
    clocks = [Clock.at(times, zone) for times in known.times]
    known_hours = np.column_stack([clock.wall - midnights(known.date) for clock in clocks])  # [day, time]
    usual_hours = np.zeros((7, len(clocks)), np.int64)  # [weekday, time]
    trades = np.bincount(weekdays(known.date), minlength=7) > _USUAL_WEEKS / 2
    for weekday in np.flatnonzero(trades):
        days = known_hours[weekdays(known.date) == weekday]
        usual_hours[weekday] = Counter(map(tuple, days.tolist())).most_common(1)[0][0]
    dates = dates[trades[weekdays(dates)]]
    walls = midnights(dates)[:, None] + usual_hours[weekdays(dates)]
    return Schedule(dates, *(clocks[0].instants(np.ascontiguousarray(wall)) for wall in walls.T))


@functools.cache
def _exchange_class(code: str) -> Any:
    import exchange_calendars

    # The class knows its zone and bounds, and `get_calendar` would spend seconds on building an instance.
    classes = [exchange_calendars.ExchangeCalendar]
    for calendar_class in classes:
        if calendar_class.name == code:
            return calendar_class
        classes += calendar_class.__subclasses__()
    return type(exchange_calendars.get_calendar(code))


@functools.lru_cache(maxsize=32)
def _built(code: str, start: str, end: str) -> Schedule:
    import exchange_calendars

    frame = exchange_calendars.get_calendar(code, start, end).schedule
    day_open = frame["open"].to_numpy("M8[ns]")
    break_start = frame["break_start"].to_numpy("M8[ns]")
    break_end = frame["break_end"].to_numpy("M8[ns]")
    day_close = frame["close"].to_numpy("M8[ns]")
    has_break = (day_open < break_start) & (break_end < day_close)
    break_start = np.where(has_break, break_start, day_close)
    break_end = np.where(has_break, break_end, day_close)
    instants = (times.view(np.int64) for times in (day_open, break_start, break_end, day_close))
    return Schedule(frame.index.to_numpy("M8[D]"), *instants)
