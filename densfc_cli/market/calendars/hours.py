"""Trading hours that are known in advance: an exchange's, the FX week, round the clock, or the user's."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, IntArray, Rows
from densfc_cli.core.errors import InputError
from densfc_cli.io.timestamps.clock import (
    DAY,
    HOUR,
    Clock,
    dates_of,
    format_time_of_day,
    midnights,
    parse_time_of_day,
    parse_zone,
    weekdays,
)

FX_DAY_END = 17 * HOUR
FX_ZONE = "America/New_York"
SATURDAY = 5  # as `weekdays` numbers them
SUNDAY = 6
# In place of a bound that is not given. Both lie within the range of stamps in nanoseconds.
EARLIEST_DATE = "1700-01-01"
LATEST_DATE = "2200-01-01"

_RECENT_DAYS = 60  # that show on which days of the week a market trades
_FEWEST_RECENT_DAYS = 10
_WEEKEND = 36 * HOUR  # a longer gap between stamps ends a week
# The calendar days around a date that count as near it.
_NEAR_BEFORE = 5
_NEAR_AFTER = 20


@dataclass(frozen=True, eq=False)
class Sessions:
    """Unbroken stretches of trading, in order. A day with a lunch break has two."""

    open: IntArray  # instants, in nanoseconds
    close: IntArray
    date: DateArray  # the trading day

    def __getitem__(self, rows: Rows) -> "Sessions":
        return Sessions(self.open[rows], self.close[rows], self.date[rows])


class Calendar(ABC):
    name: str  # as --calendar takes it

    @property
    @abstractmethod
    def zone(self) -> str | None:
        """Where the hours hold; None for the stamps' own clock."""

    @abstractmethod
    def sessions(self, clock: Clock) -> Sessions:
        """The sessions around these stamps, which are sorted and read in `zone`."""

    @abstractmethod
    def describe(self) -> str:
        """For a note."""

    def next_day(self, dates: DateArray) -> np.datetime64:
        """A guess at the trading day after the last of `dates`."""
        return next_usual_weekday(dates)


def next_usual_weekday(dates: DateArray) -> np.datetime64:
    """The next day of the week on which the recent past has traded, other than 1 January if weekends are closed."""
    if len(dates) >= _FEWEST_RECENT_DAYS:
        counts = np.bincount(weekdays(dates[-_RECENT_DAYS:]), minlength=7)
        is_usual = counts * 3 >= counts.max()
    else:
        is_usual = np.arange(7) < SATURDAY
    ahead = dates[-1] + np.arange(1, 15)
    trades = is_usual[weekdays(ahead)]
    if not is_usual.all():
        trades &= ~_is_new_year(ahead)
    return np.datetime64(ahead[trades][0], "D")


@dataclass(frozen=True)
class AllDay(Calendar):
    """`24h`, or `fx`, which closes at weekends, on 25 December and on 1 January (Andersen et al. 2001)."""

    name: str
    day_end: int | None = None  # nanoseconds after midnight; None until `with_day_end` has seen the stamps
    day_zone: str | None = None

    @property
    def zone(self) -> str | None:
        return self.day_zone

    def with_day_end(self, clock: Clock, lag: int) -> "AllDay":
        """With the default day end: midnight, or for FX 17:00 in New York or the hour at which weeks end.

        `lag` is how long after its stamp a bar ends, where that is an hour or more.
        """
        if self.day_end is not None:
            return self
        if self.name == "24h":
            return AllDay(self.name, 0)
        if clock.aware:
            return AllDay(self.name, FX_DAY_END, FX_ZONE)
        week_ends = clock.wall[:-1][np.diff(clock.wall) > _WEEKEND] + lag
        # A week's last stamp lies up to 45 minutes before the hour at which it ends, or a little after.
        hours = (week_ends + 3 * HOUR // 4) % DAY // HOUR
        return AllDay(self.name, int(np.bincount(hours, minlength=1).argmax()) * HOUR)

    def sessions(self, clock: Clock) -> Sessions:
        dates = _dates_around(clock)
        dates = dates[self._trades(dates)]
        day_end = self.day_end or 0
        closes = midnights(dates) + day_end
        if day_end <= 12 * HOUR:
            # A day has the date on which most of it lies.
            closes += DAY
        return Sessions(clock.instants(closes - DAY), clock.instants(closes), dates)

    def spelled_end(self) -> str:
        """As --day-end takes it."""
        return f"{format_time_of_day(self.day_end or 0)} {self.zone or ''}".strip()

    def describe(self) -> str:
        text = f"{self.name}, days end at {self.spelled_end()}"
        return text if self.zone else f"{text} on the clock of the stamps"

    def next_day(self, dates: DateArray) -> np.datetime64:
        ahead = dates[-1] + np.arange(1, 8)
        return np.datetime64(ahead[self._trades(ahead)][0], "D")

    def _trades(self, dates: DateArray) -> BoolArray:
        if self.name == "24h":
            return np.ones(len(dates), bool)
        is_christmas = _is_new_year(dates + 7)
        return (weekdays(dates) < SATURDAY) & ~_is_new_year(dates) & ~is_christmas


@dataclass(frozen=True)
class FixedHours(Calendar):
    """The same hours on every day that has data. A day that spans midnight is dated by its middle."""

    name: str
    edges: tuple[int, ...]  # open, close, open, close, ..., in nanoseconds from the first midnight
    hours_zone: str | None

    @property
    def zone(self) -> str | None:
        return self.hours_zone

    def sessions(self, clock: Clock) -> Sessions:
        day_starts = midnights(_dates_around(clock))
        opens = day_starts[:, None] + np.array(self.edges[::2])  # [day, session]
        closes = day_starts[:, None] + np.array(self.edges[1::2])
        middle = (self.edges[0] + self.edges[-1]) // 2
        dates = np.repeat(dates_of(day_starts + middle), len(self.edges) // 2)
        return Sessions(clock.instants(opens.ravel()), clock.instants(closes.ravel()), dates)

    def describe(self) -> str:
        return self.name


@dataclass(frozen=True)
class Exchange(Calendar):
    """An exchange's hours, holidays, half days and breaks, from exchange_calendars."""

    name: str
    near_end: tuple[str, ...] = ()  # trading days that a file has kept, which spare a nightly run that import

    @property
    def zone(self) -> str | None:
        return str(_exchange_class(self.name).tz)

    def sessions(self, clock: Clock) -> Sessions:
        first, last = dates_of(clock.wall[[0, -1]])
        lowest, highest = self._bounds()
        if first < lowest or last > highest:
            raise InputError(
                f"The calendar {self.name} covers {lowest} to {highest}, and the data {first} to {last}.\n"
                "Narrow it with --from and --to, or pass the hours themselves, as in --calendar 09:30-16:00."
            )
        schedule = self._schedule(first, last)
        day_open = schedule["open"].to_numpy("M8[ns]")
        break_start = schedule["break_start"].to_numpy("M8[ns]")
        break_end = schedule["break_end"].to_numpy("M8[ns]")
        day_close = schedule["close"].to_numpy("M8[ns]")
        dates = schedule.index.to_numpy("M8[D]")
        has_break = (day_open < break_start) & (break_end < day_close)
        # Every day's first session, and then the second ones.
        opens = np.concatenate((day_open, break_end[has_break])).view(np.int64)
        closes = np.concatenate((np.where(has_break, break_start, day_close), day_close[has_break])).view(np.int64)
        return Sessions(opens, closes, np.concatenate((dates, dates[has_break])))[np.argsort(opens)]

    def describe(self) -> str:
        return f"{self.name} ({self.zone})"

    def next_day(self, dates: DateArray) -> np.datetime64:
        known = np.array(self.near_end, "M8[D]")
        if not (len(known) and known[0] <= dates[-1] < known[-1]):
            known = self.days_near(dates[-1])
        later = known[known > dates[-1]]
        return np.datetime64(later[0], "D") if len(later) else next_usual_weekday(dates)

    def days_near(self, date: np.datetime64) -> DateArray:
        """The trading days from five days before to twenty after, where the calendar covers the date."""
        lowest, highest = self._bounds()
        if not lowest <= date < highest:
            return np.empty(0, "M8[D]")
        days: DateArray = self._schedule(date, date).index.to_numpy("M8[D]")
        return days[(days >= date - _NEAR_BEFORE) & (days <= date + _NEAR_AFTER)]

    def _bounds(self) -> tuple[np.datetime64, np.datetime64]:
        calendar_class = _exchange_class(self.name)
        lowest = calendar_class.bound_min() or EARLIEST_DATE
        highest = calendar_class.bound_max() or LATEST_DATE
        return np.datetime64(str(lowest)[:10]), np.datetime64(str(highest)[:10])

    def _schedule(self, first: np.datetime64, last: np.datetime64) -> Any:
        lowest, highest = self._bounds()
        # Whole years, so that the symbols of a panel share one schedule.
        start = max((first - _NEAR_BEFORE).astype("M8[Y]").astype("M8[D]"), lowest)
        end = min(((last + _NEAR_AFTER).astype("M8[Y]") + 1).astype("M8[D]"), highest)
        return _schedule(self.name, str(start), str(end))


def all_day(name: str, day_end: str | None) -> AllDay:
    """The calendar `fx` or `24h`, with the text of --day-end."""
    return AllDay(name, *parse_day_end(day_end)) if day_end else AllDay(name)


def parse_day_end(text: str) -> tuple[int, str | None]:
    """The nanoseconds after midnight and the zone, from a text like '17:00 America/New_York'."""
    time, _, zone = text.strip().partition(" ")
    day_end = parse_time_of_day(time, "--day-end")
    return day_end, (parse_zone(zone.strip(), "--day-end") if zone else None)


def _is_new_year(dates: DateArray) -> BoolArray:
    return np.asarray(dates == dates.astype("M8[Y]"))


def _dates_around(clock: Clock) -> DateArray:
    """With enough to spare for a session that spans midnight, and for one after a weekend."""
    first, last = dates_of(clock.wall[[0, -1]])
    return np.arange(first - 2, last + 5)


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


@functools.lru_cache(maxsize=8)
def _schedule(code: str, start: str, end: str) -> Any:
    import exchange_calendars

    return exchange_calendars.get_calendar(code, start, end).schedule
