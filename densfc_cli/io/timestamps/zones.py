"""The zones that follow a time of day: offsets from UTC, abbreviations and IANA names."""

import re

import numpy as np

from densfc_cli.core.arrays import IntArray
from densfc_cli.io.timestamps.clock import HOUR, MINUTE

# CST, IST and BST are left out, since each stands for several zones.
_HOURS_EAST = {"Z": 0, "UTC": 0, "GMT": 0, "EST": -5, "EDT": -4, "CDT": -5, "MDT": -6, "PST": -8, "PDT": -7}
_HOURS_EAST |= {"CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9}
_FIXED_OFFSET = rf"(?:UTC|GMT)?[+-](?:\d|[01]\d)(?::?[0-5]\d)?|{'|'.join(_HOURS_EAST)}"

ZONE_PATTERN = rf"{_FIXED_OFFSET}|[A-Z][A-Za-z]+/[A-Za-z_/]+"


def is_iana_name(zone: str) -> bool:
    return "/" in zone


def are_fixed_offsets(zones: list[str]) -> bool:
    return all(re.fullmatch(rf" ?({_FIXED_OFFSET})", zone) for zone in zones)


def utc_offsets(zones: list[str], codes: IntArray | None) -> int | IntArray:
    """Each row's offset from UTC in nanoseconds, or the one that all share. `codes` index the distinct `zones`."""
    offsets = [_utc_offset(zone.strip()) for zone in zones]
    if codes is None or len(offsets) == 1:
        return offsets[0]
    return np.array(offsets)[codes]


def _utc_offset(zone: str) -> int:
    if zone in _HOURS_EAST:
        return _HOURS_EAST[zone] * HOUR
    match = re.search(r"([+-])(\d\d??):?(\d\d)?$", zone)
    assert match
    sign, hours, minutes = match.groups("0")
    offset = int(hours) * HOUR + int(minutes) * MINUTE
    return -offset if sign == "-" else offset
