"""Time stamps as nanoseconds since 1970, with the wall clock that they are read on; and times given as options."""

import datetime
import re
import zoneinfo
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, IntArray, Rows, runs
from densfc_cli.core.errors import InputError, OptionError, suggest
from densfc_cli.core.screens import any_of, least
from densfc_cli.io.numbers import Place
from densfc_cli.io.timestamps.offsets import earliest_instants, fixed_offset_name, latest_instants, offsets_at

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

# A stamp outside these years is taken for a fault. Nanoseconds in 64 bits reach from 1678 to 2262.
FIRST_YEAR = 1700
END_YEAR = 2200

_LATEST_LATE_PRINT = 5 * MINUTE  # a step further back than this is the clocks going back
_INTERVAL_UNITS = {"s": SECOND, "sec": SECOND, "m": MINUTE, "min": MINUTE, "h": HOUR}
_AGE_UNITS = {"": DAY, "d": DAY, "h": HOUR, "m": MINUTE, "w": 7 * DAY}  # by the first letter


@dataclass(frozen=True, eq=False)
class Clock:
    """A column of time stamps. Those without a zone stand as they are, in both arrays."""

    time: IntArray  # UTC
    wall: IntArray  # what a local clock showed
    aware: bool = False  # whether the stamps have a zone or offsets
    zone: str | None = None  # None also where stamps carry offsets but name no zone

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Rows) -> "Clock":
        time = self.time[rows]
        wall = time if self.wall is self.time else self.wall[rows]
        return Clock(time, wall, self.aware, self.zone)

    @cached_property
    def least_step(self) -> int:
        """The shortest time from one stamp to the next, which is negative if they ever go back. 0 for a lone stamp."""
        return int(least(self.time[1:] - self.time[:-1])) if len(self.time) > 1 else 0

    @cached_property
    def has_times_of_day(self) -> bool:
        """Whether any stamp is not at midnight."""
        return any_of(has_time_of_day(self.wall))

    @classmethod
    def at(cls, time: IntArray, zone: str) -> "Clock":
        """UTC instants, read in a zone."""
        return cls(time, time + offsets_at(time, zone), aware=True, zone=zone)

    @classmethod
    def with_offsets(cls, time: IntArray, wall: IntArray, offsets: int | IntArray) -> "Clock":
        """Stamps that carry offsets from UTC. They name no zone, unless every offset is zero."""
        return cls(time, wall, aware=True, zone=None if np.any(offsets) else "UTC")

    def shifted(self, by: int | IntArray) -> "Clock":
        return Clock(self.time + by, self.wall + by, self.aware, self.zone)

    def localized(self, zone: str, place: Place, repeated: str | None = None) -> "Clock":
        """Stamps without a zone, taken to be in this one. They must stand in the order of their file.

        When the clocks go back, that order tells the two passes of the hour apart, if both are there. Otherwise
        `repeated` says which one it is: 'first' or 'second'.
        """
        time = earliest_instants(self.wall, zone)
        latest = latest_instants(self.wall, zone)
        unclear_rows = np.flatnonzero(time != latest)
        is_newest_first = len(self) > 0 and self.wall[0] > self.wall[-1]
        for night in runs(self.wall[unclear_rows] // DAY):
            rows = unclear_rows[night]
            if is_newest_first:
                rows = rows[::-1]
            first_row = rows[0]
            stamp = str(self.wall[first_row].astype("M8[ns]").astype("M8[s]")).replace("T", " ")
            # A skipped time moves to either side of the change, which leaves the two a nanosecond apart.
            if latest[first_row] - time[first_row] < MINUTE:
                raise InputError(
                    f"{place(first_row)}: {stamp} never was in {zone}, whose clocks went forward that night.\n"
                    "Pass the stamps' true zone with --tz, such as UTC or a fixed offset like -05:00."
                )
            start = _second_pass_start(self.wall[rows], repeated)
            if start is None:
                raise InputError(
                    f"{place(first_row)}: {stamp} came twice in {zone}, and the rows do not show which is meant.\n"
                    "Pass --repeated-hour first or second, or the stamps' true zone with --tz, such as -05:00."
                )
            second_pass = rows[start:]
            time[second_pass] = latest[second_pass]
        return Clock(time, self.wall, aware=True, zone=zone)

    def is_ever_unclear(self, zone: str) -> bool:
        """Whether the zone's clocks skipped or repeated any of these times."""
        return bool((earliest_instants(self.wall, zone) != latest_instants(self.wall, zone)).any())

    def instants(self, wall: IntArray) -> IntArray:
        """When, in UTC, this clock shows the given times. Without a zone, each takes the nearest stamp's offset."""
        if self.zone:
            return latest_instants(wall, self.zone)
        midpoints = self.wall[:-1] + np.diff(self.wall) // 2
        nearest = np.searchsorted(np.maximum.accumulate(midpoints), wall)
        return wall + (self.time - self.wall)[nearest]


def dates_of(wall: IntArray) -> DateArray:
    return (wall // DAY).astype("M8[D]")


def has_time_of_day(wall: IntArray) -> BoolArray:
    return np.asarray(wall // DAY * DAY != wall)  # NumPy divides several times faster than it takes a remainder


def midnights(dates: DateArray) -> IntArray:
    return dates.astype(np.int64) * DAY


def days_between(dates: DateArray) -> IntArray:
    """The calendar days from each date to the next."""
    days = dates.view(np.int64)
    return days[1:] - days[:-1]


def absent_dates(dates: DateArray) -> DateArray:
    """The calendar days between the first and the last of some sorted dates that are not among them."""
    days = dates.view(np.int64)
    offsets = np.flatnonzero(np.bincount(days - days[0]) == 0)
    return np.asarray(offsets + days[0]).view("M8[D]")


def parse_zone(text: str, option: str) -> str:
    """An IANA name, or a fixed offset as +HH:MM."""
    if name := fixed_offset_name(text):
        return name
    try:
        return zoneinfo.ZoneInfo(text).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggest(text, sorted(zoneinfo.available_timezones()))
        if not hint.startswith("Did"):
            hint = "Give a name like America/New_York, or UTC."
        raise OptionError(f"{option}: '{text}' is not a time zone. {hint}") from None


def parse_time_of_day(text: str, option: str) -> int:
    """HH:MM as nanoseconds after midnight. 24:00 is 0."""
    try:
        time = datetime.time(0) if text == "24:00" else datetime.datetime.strptime(text, "%H:%M").time()
    except ValueError:
        raise OptionError(f"{option}: '{text}' is not a time of day. Write it like 17:00.") from None
    return time.hour * HOUR + time.minute * MINUTE


def parse_interval(text: str) -> int:
    """The length of a bar, such as 5min, in nanoseconds."""
    match = re.fullmatch(r"(?P<count>\d{1,5})\s*(?P<unit>s|sec|m|min|h)", text.strip().lower())
    length = int(match["count"]) * _INTERVAL_UNITS[match["unit"]] if match else 0
    if not SECOND <= length <= 12 * HOUR:
        raise OptionError(f"--interval: '{text}' is not a length from 1s to 12h. Write it like 30s, 5min or 1h.")
    return length


def parse_age(text: str) -> int:
    """An age, such as 36h, in nanoseconds. A bare number counts days."""
    pattern = r"(?P<count>\d{1,5}(?:\.\d+)?)\s*(?P<unit>|d|days?|h|hours?|min|m|w|weeks?)"
    match = re.fullmatch(pattern, text.strip().lower())
    if not match:
        raise OptionError(f"--max-age: '{text}' is not an age. Write it like 4d, 36h or 90min.")
    return round(float(match["count"]) * _AGE_UNITS[match["unit"][:1]])


def format_interval(length: int) -> str:
    unit = next((name for name in ("h", "min") if length % _INTERVAL_UNITS[name] == 0), "s")
    return f"{length / _INTERVAL_UNITS[unit]:g}{unit}"


def format_time_of_day(time: int) -> str:
    return f"{time % DAY // HOUR:02}:{time % HOUR // MINUTE:02}"


def _second_pass_start(wall: IntArray, repeated: str | None) -> int | None:
    """How many of a repeated hour's stamps belong to its first pass. None if nothing tells."""
    steps = np.diff(wall)
    # Hourly bars do not go back: they show one time twice.
    goes_back = steps < -_LATEST_LATE_PRINT if len(wall) > 2 else steps <= 0
    turns = np.flatnonzero(goes_back)
    if len(turns) == 1:
        return int(turns[0]) + 1
    if repeated is None:
        return None
    return 0 if repeated == "second" else len(wall)
