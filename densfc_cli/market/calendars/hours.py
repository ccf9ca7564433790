"""Trading hours that are known in advance: an exchange's, the FX week, round the clock, or the user's."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, IntArray, Rows
from densfc_cli.core.dates import ONE_DAY, ONE_WEEK, weekdays
from densfc_cli.io.timestamps.clock import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    Clock,
    dates_of,
    format_time_of_day,
    midnights,
    parse_time_of_day,
    parse_zone,
)
from densfc_cli.market.calendars import schedules
from densfc_cli.market.calendars.night_sessions import join_nights

FX_DAY_END = 17 * HOUR
FX_ZONE = "America/New_York"
SATURDAY = 5  # as `weekdays` numbers them
SUNDAY = 6
EARLIEST_DATE = schedules.EARLIEST_DATE
LATEST_DATE = schedules.LATEST_DATE

_RECENT_DAYS = 60  # that show on which days of the week a market trades
_FEWEST_RECENT_DAYS = 10
_WEEKEND = 36 * HOUR  # a longer gap between stamps ends a week
# The calendar days around a date that count as near it.
_NEAR_BEFORE = 5 * ONE_DAY
_NEAR_AFTER = 20 * ONE_DAY
_LONGEST_CLOSURE = 60 * ONE_DAY  # stamps on a holiday need a session after them, to be placed outside it
_NEW_YEARS = 3  # of so many in a row, one falls outside any weekend
_OPENING_GRID = 5 * MINUTE
# Earlier days are not taken as known: exchange_calendars lacks New York's Saturday sessions, for one.
_FIRST_HOLIDAYS = np.datetime64("1970-01-01")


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

    def trading_days(self, first: np.datetime64, last: np.datetime64) -> DateArray | None:
        """The days from `first` to `last` on which it is known to trade. None for hours that say nothing of days."""
        return None

    def knows(self, dates: DateArray) -> BoolArray:
        """Whether the calendar can say of each date if it is a trading day."""
        return np.zeros(len(dates), bool)


def next_usual_weekday(dates: DateArray) -> np.datetime64:
    """The next day of the week on which the recent past has traded, other than 1 January if weekends are closed."""
    return _next_usual_weekday(dates[-_RECENT_DAYS:].astype("M8[D]").tobytes())


@lru_cache(maxsize=64)  # most symbols of a panel have the same recent days
def _next_usual_weekday(date_bytes: bytes) -> np.datetime64:
    dates = np.frombuffer(date_bytes, "M8[D]")
    if len(dates) >= _FEWEST_RECENT_DAYS:
        counts = np.bincount(weekdays(dates), minlength=7)
        is_usual = counts * 3 >= counts.max()
    else:
        is_usual = np.arange(7) < SATURDAY
    ahead = dates[-1] + np.arange(1, 15) * ONE_DAY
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
        ahead = dates[-1] + np.arange(1, 8) * ONE_DAY
        return np.datetime64(ahead[self._trades(ahead)][0], "D")

    def trading_days(self, first: np.datetime64, last: np.datetime64) -> DateArray:
        dates = np.arange(first, last + ONE_DAY)
        return dates[self._trades(dates)]

    def knows(self, dates: DateArray) -> BoolArray:
        return np.ones(len(dates), bool)

    def _trades(self, dates: DateArray) -> BoolArray:
        if self.name == "24h":
            return np.ones(len(dates), bool)
        is_christmas = _is_new_year(dates + ONE_WEEK)
        return (weekdays(dates) < SATURDAY) & ~_is_new_year(dates) & ~is_christmas


@dataclass(frozen=True)
class FixedHours(Calendar):
    """The same hours on every day that has data. A day that spans midnight is dated by its middle.

    A session that opens on the evening before is a night session, if others open on the date itself.
    """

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
        sessions = Sessions(clock.instants(opens.ravel()), clock.instants(closes.ravel()), dates)
        is_night = opens.ravel() < midnights(dates)
        if is_night.all() or not is_night.any():
            return sessions
        has_data = np.searchsorted(clock.time, sessions.open) < np.searchsorted(clock.time, sessions.close, "right")
        trading_dates, kept = join_nights(dates, is_night, has_data)
        return replace(sessions, date=trading_dates)[kept]

    def describe(self) -> str:
        return self.name


@dataclass(frozen=True)
class Exchange(Calendar):
    """An exchange's hours, holidays, half days and breaks, from exchange_calendars.

    Beyond the dates that it covers, the nearest known weekdays and hours go on, and holidays are unknown.
    """

    name: str
    near_end: tuple[str, ...] = ()  # trading days that a file has kept, which spare a nightly run that import
    has_round_opens: bool = False  # whether an opening such as 09:32 moves to the nearest five minutes

    @property
    def zone(self) -> str | None:
        return schedules.zone_of(self.name)

    @property
    def bounds(self) -> tuple[np.datetime64, np.datetime64]:
        """The first and the last date that exchange_calendars covers."""
        return schedules.bounds_of(self.name)

    def fitted_to(self, clock: Clock, step: int) -> "Exchange":
        """For bars of that length. Vendors keep to round times where an exchange opens at 09:32 or 09:59."""
        is_round = (clock.wall + SECOND) % _OPENING_GRID <= SECOND  # as 09:34:59.999 is too
        return replace(self, has_round_opens=bool(step and step % _OPENING_GRID == 0 and is_round.mean() > 0.5))

    def sessions(self, clock: Clock) -> Sessions:
        first, last = dates_of(clock.wall[[0, -1]])
        days = schedules.continued_schedule(self.name, first - _NEAR_AFTER, last + _LONGEST_CLOSURE)
        has_break = days.break_end < days.close
        # Every day's first session, and then the second ones.
        opens = np.concatenate((days.open, days.break_end[has_break]))
        closes = np.concatenate((days.break_start, days.close[has_break]))
        if self.has_round_opens:
            opens = (opens + _OPENING_GRID // 2) // _OPENING_GRID * _OPENING_GRID
        return Sessions(opens, closes, np.concatenate((days.date, days.date[has_break])))[np.argsort(opens)]

    def describe(self) -> str:
        return f"{self.name} ({self.zone})"

    def next_day(self, dates: DateArray) -> np.datetime64:
        last = dates[-1]
        kept = self.kept_days_after(last)
        if len(kept):
            return np.datetime64(kept[0], "D")
        later = schedules.continued_schedule(self.name, last + ONE_DAY, last + _NEAR_AFTER).date
        is_unknown_new_year = _is_new_year(later) & ~self.knows(later)
        if is_unknown_new_year.any() and not self._trades_on_new_year():
            later = later[~is_unknown_new_year]
        return np.datetime64(later[0], "D") if len(later) else next_usual_weekday(dates)

    def trading_days(self, first: np.datetime64, last: np.datetime64) -> DateArray:
        return schedules.known_schedule(self.name, max(first, _FIRST_HOLIDAYS), last).date

    def knows(self, dates: DateArray) -> BoolArray:
        lowest, highest = self.bounds
        return np.asarray((dates >= max(lowest, _FIRST_HOLIDAYS)) & (dates <= highest))

    def days_near(self, date: np.datetime64) -> DateArray:
        """The known trading days from five days before to twenty after. A guess would outlive an upgrade."""
        return self.trading_days(date - _NEAR_BEFORE, date + _NEAR_AFTER)

    def kept_days_after(self, date: np.datetime64) -> DateArray:
        """The next trading days, as far as `near_end` has them."""
        kept = np.array(self.near_end, "M8[D]")
        return kept[kept > date] if len(kept) and kept[0] <= date else kept[:0]

    def _trades_on_new_year(self) -> bool:
        """Whether it did in its last known years."""
        _, highest = self.bounds
        return bool(_is_new_year(self.trading_days(highest - 366 * _NEW_YEARS * ONE_DAY, highest)).any())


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
    return np.arange(first - 2 * ONE_DAY, last + 5 * ONE_DAY)
