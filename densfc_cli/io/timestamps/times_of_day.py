"""Times of day with colons, and the zones that follow them."""

import contextlib
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, IntArray
from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.io.arrow import Column, categories, endings, flags, floats, integers, sliced, text_scalar
from densfc_cli.io.numbers import Place
from densfc_cli.io.timestamps.clock import HOUR, MINUTE, SECOND, Clock, parse_zone
from densfc_cli.io.timestamps.numeric_times import unreadable

HALF_BEFORE = "上午|下午|午前|午後|오전|오후"

# CST, IST and BST each stand for several zones.
_ABBREVIATIONS = {"Z": 0, "UTC": 0, "GMT": 0, "EST": -5, "EDT": -4, "CDT": -5, "MDT": -6, "PST": -8, "PDT": -7}
_ABBREVIATIONS |= {"CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9}
_OFFSET = r"(?:UTC|GMT)?[+-](?:\d|[01]\d)(?::?[0-5]\d)?"
_ZONE = rf"{_OFFSET}|{'|'.join(_ABBREVIATIONS)}|[A-Z][A-Za-z]+/[A-Za-z_/]+"
_TIME = (
    rf"^(?:(?P<before>{HALF_BEFORE})?\s*(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+|:\d{{3}})?))?"
    rf"\s*(?P<half>[AaPp]\.? ?[Mm]\.?)?\s*(?P<zone>{_ZONE})?(?:\s*[(\[].*[)\]])?)?$"
)
_MORNING, _AFTERNOON = ("a", "上午", "午前", "오전"), ("p", "下午", "午後", "오후")


@dataclass(frozen=True)
class Times:
    since_midnight: IntArray
    zones: list[str]  # distinct; '' for none
    codes: IntArray | None = None  # each row's zone, if there are several

    def on(self, midnights: IntArray, place: Place) -> Clock:
        wall = midnights + self.since_midnight
        if self.zones == [""]:
            return Clock(wall, wall)
        if "/" in self.zones[0]:
            try:
                return Clock(wall, wall).localized(parse_zone(self.zones[0], "the zone"), place)
            except OptionError:
                raise InputError(f"{place(0)}: {self.zones[0][:40]!r} is no time zone. Mend or remove it.") from None
        offsets = shifts(self.zones, self.codes)
        return with_offsets(wall - offsets, wall, bool(np.any(offsets)))


def read_times(text: Column, place: Place) -> Times:
    """An empty cell is midnight."""
    with contextlib.suppress(pa.ArrowInvalid):
        if times := _padded(text):
            return times
    parts = pc.extract_regex(text, _TIME)
    if parts.null_count:
        raise unreadable(text, int(np.argmax(flags(parts.is_null()))), place)

    def field(name: str) -> tuple[list[str], IntArray]:
        return categories(pc.struct_field(parts, name))

    def number(name: str) -> Array:
        cells = pc.replace_substring(pc.replace_substring(pc.struct_field(parts, name), ",", "."), ":", ".")
        return floats(pc.utf8_lpad(cells, 1, "0"))

    def is_in(words: tuple[str, ...]) -> Array:
        found = (np.array([n.lower().startswith(words) for n in names])[codes] for names, codes in halves)
        return np.asarray(next(found) | next(found))

    hour, minute, second = number("hour"), number("minute"), number("second")
    halves = field("before"), field("half")
    is_am, is_pm = is_in(_MORNING), is_in(_AFTERNOON)
    wrong = (hour > np.where(is_am | is_pm, 12, 24)) | (minute > 59) | (second >= 61)
    hour = np.where(is_am | is_pm, hour % 12 + 12 * is_pm, hour)
    zones, codes = field("zone")
    kinds = np.array([name if "/" in name else str(bool(name)) for name in zones])[codes]
    wrong |= kinds != kinds[0]
    if wrong.any():
        raise unreadable(text, int(np.argmax(wrong)), place)
    return Times(np.rint(hour * HOUR + minute * MINUTE + second * SECOND).astype(np.int64), zones, codes)


def shifts(zones: list[str], codes: IntArray | None) -> int | IntArray:
    """Each row's offset from UTC."""
    offsets = [_offset(zone.strip()) for zone in zones]
    return offsets[0] if codes is None or len(offsets) == 1 else np.array(offsets)[codes]


def are_offsets(zones: list[str]) -> bool:
    return all(re.fullmatch(rf" ?({_OFFSET}|{'|'.join(_ABBREVIATIONS)})", zone) for zone in zones)


def with_offsets(time: IntArray, wall: IntArray, is_shifted: bool) -> Clock:
    return Clock(time, wall, True, None if is_shifted else "UTC")


def _padded(text: Column) -> Times | None:
    """The fast way, for HH:MM:SS and a zone of one length."""
    if not (first := re.fullmatch(r"\d\d:\d\d(?::\d\d(?:\.\d+)?)?([ -~]{0,12})", text[0].as_py())):
        return None
    zones, codes = endings(text, len(first[1])) if first[1] else ([""], None)
    if first[1] and not are_offsets(zones):
        return None
    core = sliced(text, 0, -len(first[1])) if first[1] else text
    if not flags(pc.match_substring(core, ":")).all():
        return None
    stamps = pc.binary_join_element_wise(text_scalar("1970-01-01"), core, text_scalar(" "))
    return Times(integers(stamps.cast(pa.timestamp("ns"))), zones, codes)


def _offset(text: str) -> int:
    if text in _ABBREVIATIONS:
        return _ABBREVIATIONS[text] * HOUR
    match = re.search(r"([+-])(\d\d??):?(\d\d)?$", text)
    assert match
    return int(match[1] + "1") * (int(match[2]) * HOUR + int(match[3] or 0) * MINUTE)
