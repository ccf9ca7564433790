"""Time stamps as nanoseconds, with the wall clock that they are read on."""

import datetime
import re
import zoneinfo
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, DateArray, IntArray, Rows, runs
from densfc_cli.core.errors import InputError, OptionError, suggest
from densfc_cli.io.arrow import integers, to_arrow
from densfc_cli.io.numbers import Place

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_TURN = 5 * MINUTE  # a step further back than this is the clocks', and no late print
_UNITS = {"s": SECOND, "sec": SECOND, "m": MINUTE, "min": MINUTE, "h": HOUR}


@dataclass(frozen=True, eq=False)
class Clock:
    """Stamps without a zone stand as they are, in both arrays."""

    time: IntArray  # UTC
    wall: IntArray  # what a local clock showed
    aware: bool = False
    zone: str | None = None  # None also where stamps carry offsets but name no zone

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Rows) -> "Clock":
        time = self.time[rows]
        return Clock(time, time if self.wall is self.time else self.wall[rows], self.aware, self.zone)

    @classmethod
    def at(cls, time: IntArray, zone: str) -> "Clock":
        """UTC instants, read in a zone."""
        local = pc.local_timestamp(to_arrow(time.view("M8[ns]"), zone))
        return cls(time, integers(local), True, zone)

    def shifted(self, by: int | IntArray) -> "Clock":
        return Clock(self.time + by, self.wall + by, self.aware, self.zone)

    def localized(self, zone: str, place: Place, repeated: str | None = None) -> "Clock":
        """Stamps without a zone, taken to be in this one. They must stand in the order of their file.

        When the clocks go back, that order tells the two passes of the hour apart, if both are there. Else `repeated`
        says which one it is.
        """
        first, second = (_assume(self.wall, zone, choice) for choice in ("earliest", "latest"))
        unclear = np.flatnonzero(first != second)
        is_reversed = len(self) > 0 and self.wall[0] > self.wall[-1]
        for run in runs(self.wall[unclear] // DAY):
            rows = unclear[run][:: -1 if is_reversed else 1]
            stamp = str(self.wall[rows[0]].astype("M8[ns]").astype("M8[s]")).replace("T", " ")
            if second[rows[0]] - first[rows[0]] < MINUTE:
                raise InputError(
                    f"{place(rows[0])}: {stamp} never was in {zone}, whose clocks went forward that night.\n"
                    "Pass the stamps' true zone with --tz, such as UTC or a fixed offset like -05:00."
                )
            steps = np.diff(self.wall[rows])
            # Hourly bars do not go back: they show one time twice.
            turns = np.flatnonzero(steps < -_TURN if len(rows) > 2 else steps <= 0)
            if len(turns) != 1 and repeated is None:
                raise InputError(
                    f"{place(rows[0])}: {stamp} came twice in {zone}, and the rows do not show which is meant.\n"
                    "Pass --repeated-hour first or second, or the stamps' true zone with --tz, such as -05:00."
                )
            later = rows[turns[0] + 1 :] if len(turns) == 1 else rows[: len(rows) * (repeated == "second")]
            first[later] = second[later]
        return Clock(first, self.wall, True, zone)

    def is_ever_unclear(self, zone: str) -> bool:
        """Whether the zone's clocks skipped or repeated any of these times."""
        return bool((_assume(self.wall, zone, "earliest") != _assume(self.wall, zone, "latest")).any())

    def instants(self, wall: IntArray) -> IntArray:
        """When this clock shows the given times."""
        if self.zone:
            return _assume(wall, self.zone, "latest")
        midpoints = self.wall[:-1] + np.diff(self.wall) // 2
        return wall + (self.time - self.wall)[np.searchsorted(np.maximum.accumulate(midpoints), wall)]


def dates_of(wall: IntArray) -> DateArray:
    return (wall // DAY).astype("M8[D]")


def midnights(dates: DateArray) -> IntArray:
    return dates.astype(np.int64) * DAY


def weekdays(dates: Array) -> IntArray:
    """0 for Monday to 6 for Sunday."""
    return np.asarray((dates.astype(np.int64) + 3) % 7)


def parse_zone(text: str, option: str) -> str:
    """An IANA name, or a fixed offset as +HH:MM."""
    if fixed := re.fullmatch(r"(?i)(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", text):
        return f"{fixed[1]}{int(fixed[2]):02}:{fixed[3] or '00'}"
    if text.upper() in ("UTC", "GMT", "Z"):
        return "UTC"
    try:
        return zoneinfo.ZoneInfo(text).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggest(text, sorted(zoneinfo.available_timezones()))
        hint = hint if hint.startswith("Did") else "Give a name like America/New_York, or UTC."
        raise OptionError(f"{option}: '{text}' is not a time zone. {hint}") from None


def parse_time_of_day(text: str, option: str) -> int:
    try:
        time = datetime.time(0) if text == "24:00" else datetime.datetime.strptime(text, "%H:%M").time()
    except ValueError:
        raise OptionError(f"{option}: '{text}' is not a time of day. Write it like 17:00.") from None
    return time.hour * HOUR + time.minute * MINUTE


def parse_interval(text: str) -> int:
    match = re.fullmatch(r"(\d{1,5})\s*(s|sec|m|min|h)", text.strip().lower())
    length = int(match[1]) * _UNITS[match[2]] if match else 0
    if not SECOND <= length <= 12 * HOUR:
        raise OptionError(f"--interval: '{text}' is not a length from 1s to 12h. Write it like 30s, 5min or 1h.")
    return length


def parse_age(text: str) -> int:
    match = re.fullmatch(r"(\d{1,5}(?:\.\d+)?)\s*(|d|days?|h|hours?|min|m|w|weeks?)", text.strip().lower())
    if not match:
        raise OptionError(f"--max-age: '{text}' is not an age. Write it like 4d, 36h or 90min.")
    return round(float(match[1]) * {"h": HOUR, "m": MINUTE, "w": 7 * DAY}.get(match[2][:1], DAY))


def format_interval(length: int) -> str:
    unit = next((name for name in ("h", "min") if length % _UNITS[name] == 0), "s")
    return f"{length / _UNITS[unit]:g}{unit}"


def format_time_of_day(time: int) -> str:
    return f"{time % DAY // HOUR:02}:{time % HOUR // MINUTE:02}"


def _assume(wall: IntArray, zone: str, choice: str) -> IntArray:
    naive = to_arrow(wall.view("M8[ns]")).cast(pa.timestamp("ns"))
    return integers(pc.assume_timezone(naive, zone, ambiguous=choice, nonexistent=choice))
