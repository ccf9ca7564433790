"""Trading hours that are known in advance: an exchange's, the FX week, round the clock, or the user's."""

import functools
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from densfc_cli.core.arrays import DateArray, IntArray, Rows
from densfc_cli.core.errors import InputError, OptionError, suggest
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

FX_DAY_END, FX_ZONE = 17 * HOUR, "America/New_York"


@dataclass(frozen=True, eq=False)
class Sessions:
    """Unbroken stretches of trading, in order. A day with a lunch break has two."""

    open: IntArray
    close: IntArray
    date: DateArray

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
    def describe(self) -> str: ...

    def next_day(self, dates: DateArray) -> np.datetime64:
        """A guess at the trading day after the last of `dates`."""
        return next_usual_weekday(dates)


def next_usual_weekday(dates: DateArray) -> np.datetime64:
    """The next day of the week on which the recent past has traded, other than 1 January if weekends are closed."""
    counts = np.bincount(weekdays(dates[-60:]), minlength=7)
    usual = counts * 3 >= counts.max() if len(dates) >= 10 else np.arange(7) < 5
    ahead = dates[-1] + np.arange(1, 15)
    return np.datetime64(ahead[usual[weekdays(ahead)] & (usual.all() | (ahead != ahead.astype("M8[Y]")))][0], "D")


@dataclass(frozen=True)
class AllDay(Calendar):
    """`24h`, or `fx`, which closes at weekends, on 25 December and on 1 January (Andersen et al. 2001)."""

    name: str
    day_end: int | None = None  # None until `settled` has seen the stamps
    day_zone: str | None = None

    @property
    def zone(self) -> str | None:
        return self.day_zone

    def settled(self, clock: Clock, lag: int) -> "AllDay":
        """With the default day end: midnight, or for FX 17:00 in New York or the hour at which weeks end.

        `lag` is how long after its stamp a bar ends, where that is an hour or more.
        """
        if self.day_end is not None:
            return self
        if self.name == "24h":
            return AllDay(self.name, 0)
        if clock.aware:
            return AllDay(self.name, FX_DAY_END, FX_ZONE)
        week_ends = clock.wall[:-1][np.diff(clock.wall) > 36 * HOUR] + lag
        hours = np.bincount((week_ends + 3 * HOUR // 4) % DAY // HOUR, minlength=1)
        return AllDay(self.name, int(hours.argmax()) * HOUR)

    def sessions(self, clock: Clock) -> Sessions:
        dates = _dates_around(clock)
        dates = dates[self._trades(dates)]
        end = self.day_end or 0
        closes = midnights(dates) + end + (DAY if end <= 12 * HOUR else 0)
        return Sessions(clock.instants(closes - DAY), clock.instants(closes), dates)

    def spelled_end(self) -> str:
        """As --day-end takes it."""
        return f"{format_time_of_day(self.day_end or 0)} {self.zone or ''}".strip()

    def describe(self) -> str:
        return f"{self.name}, days end at {self.spelled_end()}{'' if self.zone else ' on the clock of the stamps'}"

    def next_day(self, dates: DateArray) -> np.datetime64:
        ahead = dates[-1] + np.arange(1, 8)
        return np.datetime64(ahead[self._trades(ahead)][0], "D")

    def _trades(self, dates: DateArray) -> Any:
        if self.name == "24h":
            return np.ones(len(dates), bool)
        new_year = [day == day.astype("M8[Y]") for day in (dates, dates + 7)]
        return (weekdays(dates) < 5) & ~new_year[0] & ~new_year[1]


@dataclass(frozen=True)
class FixedHours(Calendar):
    """The same hours on every day that has data. A day that spans midnight is dated by its middle."""

    name: str
    edges: tuple[int, ...]  # open, close, open, close, ..., rising from the first midnight
    hours_zone: str | None

    @property
    def zone(self) -> str | None:
        return self.hours_zone

    def sessions(self, clock: Clock) -> Sessions:
        starts = midnights(_dates_around(clock))[:, None]
        edges = starts + np.array(self.edges)
        dates = np.repeat(dates_of(starts[:, 0] + (self.edges[0] + self.edges[-1]) // 2), len(self.edges) // 2)
        return Sessions(clock.instants(edges[:, ::2].ravel()), clock.instants(edges[:, 1::2].ravel()), dates)

    def describe(self) -> str:
        return self.name


@dataclass(frozen=True)
class Exchange(Calendar):
    """An exchange's hours, holidays, half days and breaks, from exchange_calendars."""

    name: str
    near_end: tuple[str, ...] = ()  # trading days that a file has kept, which spare a nightly run that import

    @property
    def zone(self) -> str | None:
        return str(_exchange_type(self.name).tz)

    def sessions(self, clock: Clock) -> Sessions:
        first, last = dates_of(clock.wall[[0, -1]])
        lowest, highest = self._bounds()
        if first < lowest or last > highest:
            raise InputError(
                f"The calendar {self.name} covers {lowest} to {highest}, and the data {first} to {last}.\n"
                "Narrow it with --from and --to, or pass the hours themselves, as in --calendar 09:30-16:00."
            )
        schedule = self._schedule(first, last)
        open_, pause, resume, close = (
            schedule[name].to_numpy("M8[ns]") for name in ("open", "break_start", "break_end", "close")
        )
        dates = schedule.index.to_numpy("M8[D]")
        has_break = (open_ < pause) & (resume < close)
        opens = np.concatenate((open_, resume[has_break])).view(np.int64)
        closes = np.concatenate((np.where(has_break, pause, close), close[has_break])).view(np.int64)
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
        return days[(days >= date - 5) & (days <= date + 20)]

    def _bounds(self) -> tuple[np.datetime64, np.datetime64]:
        kind = _exchange_type(self.name)
        lowest, highest = kind.bound_min() or "1700-01-01", kind.bound_max() or "2200-01-01"
        return np.datetime64(str(lowest)[:10]), np.datetime64(str(highest)[:10])

    def _schedule(self, first: np.datetime64, last: np.datetime64) -> Any:
        lowest, highest = self._bounds()
        # Whole years, so that the symbols of a panel share one schedule.
        start = max((first - 5).astype("M8[Y]").astype("M8[D]"), lowest)
        end = min(((last + 20).astype("M8[Y]") + 1).astype("M8[D]"), highest)
        return _schedule(self.name, str(start), str(end))


def parse_calendar(text: str, day_end: str | None) -> Calendar | None:
    """The calendar that `--calendar` names; None for `auto`."""
    if day_end is not None:
        parse_day_end(day_end)
    if text.lower() == "auto":
        return None
    if text.lower() in ("fx", "24h"):
        return all_day(text.lower(), day_end)
    if day_end is not None:
        raise OptionError(f"--day-end goes with --calendar fx or 24h. The days of {text} end at their close.")
    if re.match(r"\d\d?:", text):
        return _fixed_hours(text)
    import exchange_calendars

    codes = {code.upper(): code for code in exchange_calendars.get_calendar_names(include_aliases=True)}
    if text.upper() not in codes:
        hint = suggest(text, ["auto", "fx", "24h", "09:30-16:00", *codes.values()])
        raise OptionError(f"--calendar: '{text}' is no calendar or exchange code. {hint}")
    return Exchange(exchange_calendars.resolve_alias(codes[text.upper()]))


def facts_of(calendar: Calendar | None) -> dict[str, str]:
    """What a file's metadata keeps of a calendar."""
    is_settled = isinstance(calendar, AllDay) and calendar.day_end is not None
    day_end = {"day_end": calendar.spelled_end()} if isinstance(calendar, AllDay) and is_settled else {}
    return {"calendar": calendar.name} | day_end if calendar else {}


def calendar_of(facts: dict[str, Any]) -> Calendar | None:
    if "near_end" in facts:
        return Exchange(facts["calendar"], tuple(facts["near_end"]))
    try:
        return parse_calendar(facts.get("calendar", "auto"), facts.get("day_end"))
    except OptionError:
        return None


def all_day(name: str, day_end: str | None) -> AllDay:
    return AllDay(name, *parse_day_end(day_end)) if day_end else AllDay(name)


def parse_day_end(text: str) -> tuple[int, str | None]:
    time, _, zone = text.strip().partition(" ")
    return parse_time_of_day(time, "--day-end"), parse_zone(zone.strip(), "--day-end") if zone else None


def _fixed_hours(text: str) -> FixedHours:
    match = re.fullmatch(r"([\d:]+-[\d:]+(?:, ?[\d:]+-[\d:]+)*)(?: +(\S+))?", text.strip())
    if not match:
        raise OptionError("--calendar: write hours like 09:30-16:00 or '09:30-11:30,13:00-15:00 Asia/Shanghai'.")
    edges: list[int] = []
    for index, part in enumerate(re.split(r"-|, ?", match[1])):
        time = parse_time_of_day(part, "--calendar")
        while edges and time < edges[-1] + index % 2:
            time += DAY
        edges.append(time)
    if edges[-1] - edges[0] > DAY:
        raise OptionError(f"--calendar {text} spans more than a day. List the sessions in order, without overlap.")
    return FixedHours(text, tuple(edges), parse_zone(match[2], "--calendar") if match[2] else None)


def _dates_around(clock: Clock) -> DateArray:
    first, last = dates_of(clock.wall[[0, -1]])
    return np.arange(first - 2, last + 5)


@functools.cache
def _exchange_type(code: str) -> Any:
    import exchange_calendars

    # The class knows its zone and bounds, and `get_calendar` would spend seconds on building an instance.
    kinds = [exchange_calendars.ExchangeCalendar]
    for kind in kinds:
        if kind.name == code:
            return kind
        kinds += kind.__subclasses__()
    return type(exchange_calendars.get_calendar(code))


@functools.lru_cache(maxsize=8)
def _schedule(code: str, start: str, end: str) -> Any:
    import exchange_calendars

    return exchange_calendars.get_calendar(code, start, end).schedule
