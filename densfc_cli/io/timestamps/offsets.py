"""A zone's offsets from UTC, for whole columns of nanoseconds since 1970.

They all come from zoneinfo, which falls back on the tzdata package. Arrow's own functions need the system's zone
files, and ignore the rule at a file's end: they miss summer time after 2037, and in slim files since 2007.
"""

import datetime
import re
import zoneinfo
from functools import cache

import numpy as np

from densfc_cli.core.arrays import IntArray

_SECOND = 10**9
_DAY_SECONDS = 86_400
_STEP_SECONDS = 2 * _DAY_SECONDS  # between two looks at a zone, which keeps each offset for longer than that
_SPAN_SECONDS = 128 * _STEP_SECONDS  # of time whose changes are sought and kept together
_NANOSECONDS = np.iinfo(np.int64)
_LAST_SECOND = _NANOSECONDS.max // _SECOND - _DAY_SECONDS  # to which any offset can be added


def fixed_offset_name(text: str) -> str | None:
    """UTC or +HH:MM, for any spelling of those. None for other text."""
    if offset := re.fullmatch(r"(?i)(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", text):
        sign, hours, minutes = offset.groups("00")
        return f"{sign}{int(hours):02}:{minutes}"
    return "UTC" if text.upper() in ("UTC", "GMT", "Z") else None


@cache
def known_zone(text: str) -> str | None:
    """A file's name for a zone, such as utc or -0500, as other programs know it too. None if it names none."""
    if name := fixed_offset_name(text):
        return name
    try:
        return zoneinfo.ZoneInfo(text).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return next((name for name in zoneinfo.available_timezones() - {text} if name.lower() == text.lower()), None)


def offsets_at(time: IntArray, zone: str) -> IntArray:
    """How far the zone's clocks were ahead of UTC at each instant."""
    changes, offsets = _changes_around(time, zone)
    return offsets[np.searchsorted(changes, time, side="right")]


def earliest_instants(wall: IntArray, zone: str) -> IntArray:
    """When the zone's clocks first showed each time. One that they skipped gives the instant before the change."""
    changes, offsets = _changes_around(wall, zone)
    period = np.searchsorted(changes + offsets[:-1], wall, side="right")
    before_start = np.append(_NANOSECONDS.min, changes - 1)
    return np.asarray(np.maximum(wall - offsets[period], before_start[period]))


def latest_instants(wall: IntArray, zone: str) -> IntArray:
    """When the zone's clocks last showed each time. One that they skipped gives the instant of the change."""
    changes, offsets = _changes_around(wall, zone)
    period = np.searchsorted(changes + offsets[1:], wall, side="right")
    ends = np.append(changes, _NANOSECONDS.max)
    return np.asarray(np.minimum(wall - offsets[period], ends[period]))


def _changes_around(times: IntArray, zone: str) -> tuple[IntArray, IntArray]:
    """The instants at which the offset changes, from a day before these times to a day after; and the offsets.

    Offset i holds until change i, and the last one from the last change on.
    """
    if len(times) == 0:
        return np.empty(0, np.int64), np.zeros(1, np.int64)
    first_span = (int(times.min()) // _SECOND - _DAY_SECONDS) // _SPAN_SECONDS
    last_span = (int(times.max()) // _SECOND + _DAY_SECONDS) // _SPAN_SECONDS
    spans = range(first_span, last_span + 1)
    changes = [change for span in spans for change in _changes_in(span, zone) if abs(change) < _LAST_SECOND]
    offsets = [_offset_seconds(second, _rules_of(zone)) for second in (first_span * _SPAN_SECONDS, *changes)]
    return np.array(changes, np.int64) * _SECOND, np.array(offsets, np.int64) * _SECOND


@cache
def _changes_in(span: int, zone: str) -> tuple[int, ...]:
    """The first second of each new offset. zoneinfo does not list them, so they are found by bisection."""
    rules = _rules_of(zone)
    looks = range(span * _SPAN_SECONDS, (span + 1) * _SPAN_SECONDS + 1, _STEP_SECONDS)
    offsets = [_offset_seconds(second, rules) for second in looks]
    changes = []
    for look in np.flatnonzero(np.diff(offsets)):
        before = looks[look]
        after = looks[look + 1]
        while after - before > 1:
            middle = (before + after) // 2
            if _offset_seconds(middle, rules) == offsets[look]:
                before = middle
            else:
                after = middle
        changes.append(after)
    return tuple(changes)


def _offset_seconds(second: int, rules: datetime.tzinfo) -> int:
    instant = datetime.datetime(1970, 1, 1, tzinfo=rules) + datetime.timedelta(0, second)
    offset = rules.fromutc(instant).utcoffset()
    assert offset is not None
    return int(offset.total_seconds())


@cache
def _rules_of(zone: str) -> datetime.tzinfo:
    name = known_zone(zone) or zone
    if name == "UTC":
        return datetime.UTC
    if name.startswith(("+", "-")):
        hours, minutes = name[1:].split(":")
        offset = datetime.timedelta(hours=int(hours), minutes=int(minutes))
        return datetime.timezone(-offset if name.startswith("-") else offset)
    return zoneinfo.ZoneInfo(name)
