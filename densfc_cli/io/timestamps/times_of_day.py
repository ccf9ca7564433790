"""Times of day with colons, such as 14:05:00.5, 2:05 PM and 14:05 EDT."""

import contextlib
import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.io.arrow import (
    Column,
    byte_lengths,
    byte_slice,
    categories,
    distinct_endings,
    flags,
    floats,
    integers,
    joined,
    text_scalar,
)
from densfc_cli.io.numbers import Place
from densfc_cli.io.timestamps.clock import HOUR, MINUTE, SECOND, Clock, parse_zone
from densfc_cli.io.timestamps.faults import refuse_unreadable
from densfc_cli.io.timestamps.zones import ZONE_PATTERN, are_fixed_offsets, is_iana_name, utc_offsets

AM_PM_PREFIX = "上午|下午|午前|午後|오전|오후"  # Chinese, Japanese and Korean put it before the time

_AM = ("a", "上午", "午前", "오전")
_PM = ("p", "下午", "午後", "오후")
_TIME_OF_DAY = (
    rf"^(?:(?P<prefix>{AM_PM_PREFIX})?\s*"
    r"(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+|:\d{3})?))?"
    r"\s*(?P<suffix>[AaPp]\.? ?[Mm]\.?)?"
    rf"\s*(?P<zone>{ZONE_PATTERN})?"
    r"(?:\s*[(\[].*[)\]])?)?$"  # a remark, such as (Eastern Daylight Time)
)


@dataclass(frozen=True)
class TimesOfDay:
    since_midnight: IntArray  # nanoseconds
    zones: list[str] = field(default_factory=lambda: [""])  # distinct; '' for none
    zone_codes: IntArray | None = None  # each row's index into `zones`, if there are several

    def on_dates(self, midnights: IntArray, place: Place) -> Clock:
        wall = midnights + self.since_midnight
        if self.zones == [""]:
            return Clock(wall, wall)
        zone = self.zones[0]
        if is_iana_name(zone):
            try:
                return Clock(wall, wall).localized(parse_zone(zone, "the zone"), place)
            except OptionError:
                raise InputError(f"{place(0)}: {zone[:40]!r} is no time zone. Mend or remove it.") from None
        offsets = utc_offsets(self.zones, self.zone_codes)
        return Clock.with_offsets(wall - offsets, wall, offsets)


def parse_times_of_day(text: Column, place: Place) -> TimesOfDay:
    """An empty cell is midnight."""
    with contextlib.suppress(pa.ArrowInvalid):
        if times := _parse_zero_padded(text):
            return times
    return _parse_by_pattern(text, place)


def _parse_zero_padded(text: Column) -> TimesOfDay | None:
    """The fast way, for HH:MM:SS and a zone of one length."""
    first = re.fullmatch(r"\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?P<zone>[ -~]{0,12})", text[0].as_py())
    if not first:
        return None
    zones = [""]
    zone_codes = None
    if zone_width := len(first["zone"]):
        zones, zone_codes = distinct_endings(text, zone_width)
        if not are_fixed_offsets(zones):
            return None
        text = byte_slice(text, 0, -zone_width)
    if not flags(pc.match_substring(text, ":")).all():
        return None
    # Arrow parses whole stamps only, and on this date a stamp counts from midnight.
    stamps = joined([text_scalar("1970-01-01"), text], " ")
    return TimesOfDay(integers(stamps.cast(pa.timestamp("ns"))), zones, zone_codes)


def _parse_by_pattern(text: Column, place: Place) -> TimesOfDay:
    parts = pc.extract_regex(text, _TIME_OF_DAY)
    if parts.null_count:
        refuse_unreadable(text, flags(parts.is_null()), place)
    hour = _number(parts, "hour")
    minute = _number(parts, "minute")
    second = _number(parts, "second")
    is_am, is_pm = _am_and_pm(parts)
    is_12_hour = is_am | is_pm
    # Second 60 is a leap second.
    is_impossible = (hour > np.where(is_12_hour, 12, 24)) | (minute > 59) | (second >= 61)
    zones, zone_codes = categories(pc.struct_field(parts, "zone"))
    is_date_alone = byte_lengths(text) == 0
    if is_date_alone.mean() > 0.5:
        # A live quote among plain dates is dated by its own clock, as they are.
        zones = [""]
        zone_codes = np.zeros(len(text), np.int64)
    # Offsets may change from row to row. A named zone may not, nor may rows with and without a zone be mixed.
    zone_kinds = np.array([_zone_kind(zone) for zone in zones])[zone_codes]
    refuse_unreadable(text, is_impossible | (zone_kinds != zone_kinds[0]), place)
    hour = np.where(is_12_hour, hour % 12 + 12 * is_pm, hour)
    since_midnight = np.rint(hour * HOUR + minute * MINUTE + second * SECOND).astype(np.int64)
    return TimesOfDay(since_midnight, zones, zone_codes)


def _number(parts: Column, name: str) -> FloatArray:
    """A part that is left out is 0. A fraction may follow a point, a comma or a colon."""
    cells = pc.replace_substring(pc.struct_field(parts, name), ",", ".")
    cells = pc.replace_substring(cells, ":", ".")
    return floats(pc.utf8_lpad(cells, 1, "0"))


def _am_and_pm(parts: Column) -> tuple[BoolArray, BoolArray]:
    is_am = np.zeros(len(parts), bool)
    is_pm = np.zeros(len(parts), bool)
    for position in ("prefix", "suffix"):
        words, codes = categories(pc.struct_field(parts, position))
        is_am |= np.array([word.lower().startswith(_AM) for word in words])[codes]
        is_pm |= np.array([word.lower().startswith(_PM) for word in words])[codes]
    return is_am, is_pm


def _zone_kind(zone: str) -> str:
    if is_iana_name(zone):
        return zone
    return "fixed" if zone else "none"
