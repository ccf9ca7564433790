"""Columns of dates and times, in their many spellings, as a clock."""

import contextlib
import datetime
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import (
    Column,
    categories,
    endings,
    flags,
    holds,
    integers,
    is_text,
    lengths,
    sliced,
    text_scalar,
    to_arrow,
)
from densfc_cli.io.numbers import Place
from densfc_cli.io.timestamps.clock import DAY, SECOND, Clock
from densfc_cli.io.timestamps.dates import DateReader
from densfc_cli.io.timestamps.numeric_times import DigitReader, from_day_numbers, from_epoch, unreadable
from densfc_cli.io.timestamps.times_of_day import HALF_BEFORE, Times, are_offsets, read_times, shifts, with_offsets

DAY_NUMBERS = "a spreadsheet's day numbers"

_EPOCH = "epoch"
_COMPACT = r"(19|20)\d\d[01]\d[0-3]\d(\d\d|\d{4}|\d{6}(\d{3}|\.\d+)?)"  # 2024010209, up to milliseconds
_GAP = r",?\s+(?:(?:at|-)\s+)?|[T_D:@日-]"
_WITH_COLONS = rf"^(?P<date>.{{6,}}?)(?P<gap>{_GAP})(?P<time>(?:(?:{HALF_BEFORE}) ?)?\d\d?:\d.*)$"
_WITH_DIGITS = r"^(?P<date>\d{8}|\d{1,4}[-/.]\d\d?[-/.]\d{2,4})(?P<gap>[ T_-]?)(?P<time>\d{4}|\d{6}(?:\d{3}|\.\d+)?)$"
_YEAR_1990 = 32874  # as a day number. Smaller ones alone may count from 1960 or 1970, as in Stata and R.


@dataclass(frozen=True)
class _Parts:
    """Stamps taken apart."""

    dates: list[str]  # distinct
    codes: IntArray  # each row's date
    time: Column | None
    is_padded: bool = False  # the time's digits follow the date's, so none was lost

    @property
    def has_digits(self) -> bool:
        return self.time is not None and bool(re.fullmatch(r"\d+([.,]\d*)?", self.time[0].as_py()))


class StampReader:
    """Reads the times of one file, batch after batch, and keeps to what it has decided.

    What a batch leaves open is settled by `hint`, the `settled` of an earlier run; or else by `ahead`, which gives the
    time columns of all the file's batches. `zone` is UTC for offsets of zero, until a batch has another.
    """

    def __init__(
        self,
        date_format: str | None,
        hint: str | None = None,
        ahead: Callable[[], Iterator[list[Column]]] | None = None,
    ) -> None:
        self._format, self._hints = date_format, hint.split(", ") if hint else []
        self._ahead = ahead or (lambda: iter(()))
        self._dates = DateReader(date_format, self._hints, lambda: (parts.dates for parts in self._parts_ahead()))
        self._digits = DigitReader(
            date_format, self._hints, lambda: ((p.dates, p.time) for p in self._parts_ahead() if p.time is not None)
        )
        self._numbers: str | None = None  # what a column of plain numbers counts
        self._last: Clock | None = None

    @property
    def settled(self) -> str | None:
        """What was decided, such as 'day first, HHMMSS'; with those hints that this file did not put to the test."""
        of_dates = [hint for hint in self._hints if hint.endswith("first") or hint == DAY_NUMBERS]
        of_times = [hint for hint in self._hints if hint not in of_dates]
        dates = DAY_NUMBERS if self._numbers == DAY_NUMBERS else self._dates.settled
        found = (dates or next(iter(of_dates), None), self._digits.settled or next(iter(of_times), None))
        return ", ".join(filter(None, found)) or None

    def read(self, columns: list[Column], place: Place) -> Clock:
        """One column of stamps; or a date, or year, month and day, and then a time, or hour, minute and so on."""
        if len(columns[0]) == 0:
            return (self._last or Clock(np.empty(0, np.int64), np.empty(0, np.int64)))[:0]
        for column in columns:
            if column.null_count:
                row = int(np.argmax(flags(column.is_null())))
                raise InputError(f"{place(row)}: the time is missing. Fill it in, or remove that row.")
        try:
            clock = self._of_one(columns[0], place) if len(columns) == 1 else None
            clock = self._of_text(columns, place) if clock is None else clock
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
            raise InputError(
                f"{place(0)}: found no times from 1700 to 2200. Name their column with --column time=NAME."
            ) from error
        if self._last is not None:
            if clock.aware != self._last.aware:
                raise unreadable(_as_text(columns[-1]), 0, place)
            clock = clock if clock.zone == self._last.zone else replace(clock, zone=None)
        self._last = clock[np.zeros(1, np.int64)]
        return clock

    def _of_one(self, column: Column, place: Place) -> Clock | None:
        """The fast ways."""
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            return _from_temporal(column, place)
        if self._last is None and _is_epoch(column, self._format):
            self._numbers = _EPOCH
        if self._numbers == _EPOCH:
            time = from_epoch(column, place)
            return Clock(time, time, True, "UTC")
        if is_text(column) and self._numbers is None and self._dates.may_be_iso and (clock := _from_iso(column)):
            self._dates.saw_iso()
            _check_range(clock.time, place)
            return clock
        return None

    def _of_text(self, columns: list[Column], place: Place) -> Clock:
        try:
            parts = _parts(columns, place)
            midnights = self._midnights(parts, place)
            return self._times(parts, place, len(columns) > 1).on(midnights, place)
        except InputError:
            if self._format and "%" in self._format and (clock := _by_format(columns, self._format)):
                return clock
            raise

    def _midnights(self, parts: _Parts, place: Place) -> IntArray:
        if self._last is None and self._format is None and re.fullmatch(r"\d{3,5}([.,]\d*)?", parts.dates[0]):
            later = (name for batch in self._parts_ahead() for name in batch.dates)
            if DAY_NUMBERS in self._hints or any(map(_is_recent, parts.dates)) or any(map(_is_recent, later)):
                self._numbers = DAY_NUMBERS
        if self._numbers != DAY_NUMBERS:
            return self._dates.days(parts.dates, parts.codes, place) * DAY
        numbers = _column(parts.dates)
        return from_day_numbers(numbers, lambda index: place(int(np.argmax(parts.codes == index))))[parts.codes]

    def _times(self, parts: _Parts, place: Place, is_apart: bool) -> Times:
        if parts.time is None:
            return Times(np.zeros(len(parts.codes), np.int64), [""])
        if parts.has_digits:
            return Times(self._digits.read(parts.dates, parts.time, place, parts.is_padded), [""])
        if is_apart and (is_empty := lengths(parts.time) == 0).any() and not is_empty.all():
            raise InputError(f"{place(int(is_empty.argmax()))}: the time is missing. Fill it in, or remove that row.")
        return read_times(parts.time, place)

    def _parts_ahead(self) -> Iterator[_Parts]:
        for columns in self._ahead():
            known = np.all([flags(column.is_valid()) for column in columns], axis=0)
            if known.any():
                with contextlib.suppress(InputError):
                    yield _parts([column.filter(to_arrow(known)) for column in columns], str)


def parse_stamps(columns: list[Column], place: Place, date_format: str | None = None) -> Clock:
    """All of a file's stamps at once."""
    return StampReader(date_format).read(columns, place)


def _from_temporal(column: Column, place: Place) -> Clock:
    zone = getattr(column.type, "tz", None)
    time = integers(column.cast(pa.timestamp("ns", zone)))
    _check_range(time, place)
    return Clock(time, time, bool(zone), zone) if zone in (None, "UTC") else Clock.at(time, zone)


def _check_range(time: IntArray, place: Place) -> None:
    first, last = np.array(["1700", "2200"], "M8[ns]").view(np.int64)
    if time.min() < first or time.max() >= last:
        row = int(np.argmax((time < first) | (time >= last)))
        raise InputError(f"{place(row)}: the time does not lie from 1700 to 2200. Mend or remove that row.")


def _is_epoch(column: Column, date_format: str | None) -> bool:
    """By the first or the last row, since a long history begins with small numbers."""
    if re.fullmatch(r"(%[a-zA-Z]){4,}", date_format or ""):
        return False
    for cell in (column[0].as_py(), column[-1].as_py()):
        text = f"{cell:.0f}" if isinstance(cell, float) else str(cell).strip()
        if re.fullmatch(r"-?\d{9,19}([.,]\d*)?|\d\.\d+[eE]\+?(09|9|1\d)", text):
            return not re.fullmatch(_COMPACT, text)
        if not re.fullmatch(r"-?\d+(\.\d*)?", text):
            break
    return False


def _is_recent(name: str) -> bool:
    return bool(re.fullmatch(r"\d{5}([.,]\d*)?", name)) and int(name[:5]) >= _YEAR_1990


def _from_iso(text: Column) -> Clock | None:
    """For ISO 8601 with offsets of one length in every row, or in none."""
    first = re.fullmatch(r"\d{4}-\d\d-\d\d(?:[ T][\d:.]+(Z|[+-][\d:]{2,5})?)?", text[0].as_py())
    with contextlib.suppress(pa.ArrowInvalid):
        if first and not first[1]:
            time = integers(text.cast(pa.timestamp("ns")))
            return Clock(time, time)
        if first:
            time = integers(text.cast(pa.timestamp("ns", "UTC")))
            zones, codes = endings(text, len(first[1]))
            if are_offsets(zones):
                offsets = shifts(zones, codes)
                return with_offsets(time, time + offsets, True) if np.any(offsets) else with_offsets(time, time, False)
    return None


def _parts(columns: list[Column], place: Place) -> _Parts:
    texts = [pc.utf8_trim_whitespace(_as_text(column)) for column in columns]
    if len(texts) == 1:
        return _parted(texts[0])
    if len(texts) > 2 and len(texts[0][0].as_py()) <= 4 and ":" not in texts[1][0].as_py():
        texts[:3] = [_joined(texts[:3], "-" if len(texts[0][0].as_py()) == 4 else "/")]
    dates, codes = categories(texts[0])
    dates, rest = [re.sub(r"[ T]0?0:00(:00(\.0+)?)?$| 12:00:00 AM$", "", date) for date in dates], texts[1:]
    if len(rest) > (2 if rest and ":" in rest[0][0].as_py() else 4):
        raise InputError(f"{place(0)}: too many columns for a time. Name fewer in --column time=NAME+NAME.")
    if len(rest) == 4 or (len(rest) == 2 and ":" in rest[0][0].as_py()):
        is_count = bool(re.fullmatch(r"\d{1,3}", rest[-1][0].as_py()))  # of milliseconds; or else AM, or a zone
        last = pc.utf8_lpad(rest[-1], 3, "0") if is_count else rest[-1]
        rest = [_joined([_joined(rest[:-1], ":"), last], "." if is_count else " ")]
    return _Parts(dates, codes, _joined(rest, ":") if rest else None)


def _parted(text: Column) -> _Parts:
    """One column's dates and times."""
    first = text[0].as_py()
    digits = None if ":" in first or re.fullmatch(r"\d+[-/.]\d+[-/.]\d{1,4}", first) else re.match(_WITH_DIGITS, first)
    if match := digits or re.match(_WITH_COLONS, first):
        # Where all dates are as long as the first, no pattern need be sought in each row.
        with contextlib.suppress(pa.ArrowInvalid):
            cut = len(first[: match.end("gap")].encode())
            dates, codes = categories(sliced(text, 0, cut))
            if all(date.endswith(match["gap"]) and len(date.encode()) == cut for date in dates):
                time = sliced(text, cut, None)
                if (lengths(time) == len(match["time"])).all() if digits else not re.search(r":.* \d{4}$", first):
                    return _Parts([date.removesuffix(match["gap"]) for date in dates], codes, time, bool(digits))
    if digits:
        text = pc.replace_substring_regex(text, _WITH_DIGITS, r"\1 \3")
        text = pc.replace_substring_regex(text, r" (\d\d)(\d\d)$", r" \1:\2")
        text = pc.replace_substring_regex(text, r" (\d\d)(\d\d)(\d\d)\.?(\d*)$", r" \1:\2:\3.\40")
    if not holds(text, b":"):
        return _Parts(*categories(text), None)
    text = pc.replace_substring_regex(text, r"^(.*) (\d\d?:\d\d:\d\d(?: [A-Z]+)?) (\d{4})$", r"\1 \3 \2")  # C's form
    parts = pc.extract_regex(text, rf"(?s){_WITH_COLONS}|^(?P<alone>.*)$")
    dates = _joined([pc.struct_field(parts, "date"), pc.struct_field(parts, "alone")], "")
    return _Parts(*categories(dates), pc.struct_field(parts, "time"))


def _by_format(columns: list[Column], form: str) -> Clock | None:
    """The slow way, for a format whose time of day is spelled like no other."""
    if not re.search("%[HI]", form):
        return None
    names, codes = categories(_joined([pc.utf8_trim_whitespace(_as_text(column)) for column in columns], " "))
    try:
        stamps = [datetime.datetime.strptime(name, form) for name in names]
    except (ValueError, re.error):
        return None
    if not all(1700 <= stamp.year < 2200 for stamp in stamps):
        return None
    wall = np.array([stamp.replace(tzinfo=None) for stamp in stamps], "M8[ns]").view(np.int64)[codes]
    if "%z" not in form:
        return Clock(wall, wall)
    offsets = np.array([int((s.utcoffset() or datetime.timedelta()).total_seconds()) * SECOND for s in stamps])[codes]
    return with_offsets(wall - offsets, wall, bool(offsets.any()))


def _joined(parts: list[Column], glue: str) -> Column:
    return parts[0] if len(parts) == 1 else pc.binary_join_element_wise(*parts, text_scalar(glue))


def _column(names: list[str]) -> Column:
    return to_arrow(np.array(names, object))


def _as_text(column: Column) -> Column:
    if pa.types.is_floating(column.type):
        with contextlib.suppress(pa.ArrowInvalid):
            column = column.cast(pa.int64())
    elif pa.types.is_duration(column.type):
        column = column.cast(pa.duration("ns")).cast(pa.int64()).cast(pa.time64("ns"))
    elif pa.types.is_timestamp(column.type) and column.type.tz:
        column = pc.local_timestamp(column)
    return column.cast(pa.string())
