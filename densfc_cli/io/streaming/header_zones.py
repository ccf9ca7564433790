"""The zone in the name of a column of times, as in timestamp_utc or Time (ET), as that of stamps that have none."""

import datetime
import re
import zoneinfo
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa

from densfc_cli.core.errors import InputError, OptionError, listing
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.arrow import Column
from densfc_cli.io.numbers import Place
from densfc_cli.io.streaming.options import ScanOptions
from densfc_cli.io.timestamps.clock import DAY, Clock, parse_zone

# A name stands over the rows of every season, so EST there means New York's clock, and not five hours west.
_WORDS_OF_ZONE = {
    "UTC": "utc gmt z zulu",
    "America/New_York": "et est edt eastern ny nyc",
    "America/Chicago": "ct cdt",
    "America/Denver": "mdt",
    "America/Los_Angeles": "pt pst pdt pacific",
    "Europe/Berlin": "cet cest mez mesz",
    "Europe/Athens": "eet eest",
    "Europe/Moscow": "msk",
    "Asia/Hong_Kong": "hkt",
    "Asia/Singapore": "sgt",
    "Asia/Tokyo": "jst",
    "Asia/Seoul": "kst",
}
_ZONE_OF_WORD = {word: zone for zone, words in _WORDS_OF_ZONE.items() for word in words.split()}
_AMBIGUOUS_WORDS = ("cst", "ist", "bst", "mst", "ast", "gst", "aest", "aedt")
_REGIONS = ("America", "Europe", "Asia", "Australia")  # in which a city is looked for

_OFFSET = re.compile(r"(?i)(?:utc|gmt|\() ?([+-] ?\d\d?(?::?\d\d)?)(?![\d.])")
_UNCLEAR_OFFSET = re.compile(r"(?i)(?:utc|gmt)[ _]?(?:plus|minus|[+pm-])?[ _]?\d[\d.]*")  # such as utc_8
_IANA_NAME = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+)+")
_IN_BRACKETS = re.compile(r"[(\[]([A-Za-z _]+?)(?i: time)?[)\]]")
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?i:(?<=time)(?=utc|gmt)|(?<=stamp)(?=utc)|(?<=utc|gmt)(?=time))")
_DIGITS_OF_A_DATE = len("YYYYMMDD")
_SAMPLE_STAMPS = 100  # on which two zones are compared


def zone_in_name(name: str) -> str | None:
    """An IANA name or an offset; None if the name has none, or only an ambiguous abbreviation."""
    cities = [
        f"{region}/{city.title().replace(' ', '_')}" for city in _IN_BRACKETS.findall(name) for region in _REGIONS
    ]
    offsets = [offset.replace(" ", "") for offset in _OFFSET.findall(name)]
    for text in (*_IANA_NAME.findall(name), *cities):
        with suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            return zoneinfo.ZoneInfo(text).key
    for text in offsets:
        with suppress(OptionError):
            return parse_zone(text, name)
    if _UNCLEAR_OFFSET.search(name):
        return None
    return next((_ZONE_OF_WORD[word] for word in _words(name) if word in _ZONE_OF_WORD), None)


class HeaderZone:
    """Puts one file's stamps in the zone that their columns name, unless --tz gives one."""

    def __init__(self, names: list[str], options: ScanOptions) -> None:
        self._names = names
        self._options = options
        zones = {zone for name in names if (zone := zone_in_name(name))}
        self._zone = next(iter(zones)) if len(zones) == 1 else None
        self._unclear = listing(zones) if len(zones) > 1 else _unclear_zone(names)
        self._are_dates: bool | None = None  # until rows have shown it

    def applied(
        self, clock: Clock, columns: list[Column], place: Place, is_one_series: Callable[[], bool], remarks: Remarks
    ) -> Clock:
        """`columns` are the cells that the clock was read from. What is done is added to `remarks`."""
        if clock.aware or not (self._zone or self._unclear) or self._holds_dates(clock, columns):
            return clock
        name = "+".join(self._names)
        given_zone = self._options.zone
        if self._zone is None:
            calendar_zone = self._options.calendar_zone
            if calendar_zone and not given_zone and self._unclear not in _abbreviations(calendar_zone, clock):
                remarks.warnings.append(
                    f"{self._unclear} in '{name}' may stand for several zones, so the stamps were taken as the "
                    f"calendar's {calendar_zone}; pass their zone with --tz"
                )
            return clock
        if given_zone:
            if not _keep_one_time(given_zone, self._zone, clock):
                remarks.warnings.append(
                    f"'{name}' says that the stamps are in {self._zone}, but they were taken as {given_zone} (--tz); "
                    "drop --tz if the name is right, or else rename the column"
                )
            return clock
        remarks.notes.append(f"stamps have no zone, and were taken as {self._zone}, as '{name}' says (--tz)")
        return _localized(clock, self._zone, place, is_one_series, self._options.repeated_hour)

    def _holds_dates(self, clock: Clock, columns: list[Column]) -> bool:
        """A date is one in any zone. A lone midnight is a time only if it is written as one."""
        if (clock.wall % DAY).any():
            self._are_dates = False
        elif self._are_dates is None:
            first_stamp = "".join(column[:1].cast(pa.string())[0].as_py() for column in columns)
            is_written_as_date = ":" not in first_stamp and sum(map(str.isdigit, first_stamp)) <= _DIGITS_OF_A_DATE
            self._are_dates = is_written_as_date or bool(np.ptp(clock.wall))
        return self._are_dates


def _words(name: str) -> list[str]:
    """Those that may be a zone. A short one must come last, unlike the French 'et' in 'Date et heure'."""
    words = [word.lower() for word in _WORD_BREAK.split(name) if word]
    return [word for word in words[:-1] if len(word) > 2] + words[-1:]


def _unclear_zone(names: list[str]) -> str | None:
    offsets = [offset for name in names if not zone_in_name(name) for offset in _UNCLEAR_OFFSET.findall(name)]
    abbreviations = [word.upper() for name in names for word in _words(name) if word in _AMBIGUOUS_WORDS]
    return next(iter(offsets + abbreviations), None)


def _abbreviations(zone: str, clock: Clock) -> set[str | None]:
    """What the zone's time is called in the winter and in the summer of the first stamp's year."""
    if not zone[0].isalpha():
        return set()
    year = clock.wall[0].astype("M8[ns]").astype("M8[D]").item().year
    return {datetime.datetime(year, month, 1, tzinfo=zoneinfo.ZoneInfo(zone)).tzname() for month in (1, 7)}


def _keep_one_time(zone: str, other: str, clock: Clock) -> bool:
    sample = np.ascontiguousarray(clock.wall[:: max(len(clock) // _SAMPLE_STAMPS, 1)])
    return np.array_equal(Clock.at(sample, zone).wall, Clock.at(sample, other).wall)


def _localized(
    clock: Clock, zone: str, place: Place, is_one_series: Callable[[], bool], repeated_hour: str | None
) -> Clock:
    """Only the order of one symbol's rows, from before a repeated hour to after it, tells its two passes apart."""
    if zone == "UTC":
        return Clock(clock.time, clock.wall, aware=True, zone=zone)
    if clock.is_ever_unclear(zone):
        fix = f"Pass --tz {zone}, so that all of each symbol's rows are taken together."
        for edge in (0, len(clock) - 1):
            if clock[edge : edge + 1].is_ever_unclear(zone):
                raise InputError(f"{place(edge)}: the clocks of {zone} changed in this hour.\n{fix}")
        if not is_one_series():
            raise InputError(f"{place(0)}: the clocks of {zone} changed among these symbols' rows.\n{fix}")
    return clock.localized(zone, place, repeated_hour)
