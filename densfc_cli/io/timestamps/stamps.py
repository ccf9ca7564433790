"""Columns of dates and times, in their many spellings, as a clock.

Typed columns, epochs and ISO 8601 are read whole. Any other stamp is split, and its date and time are read apart.
"""

import datetime
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from densfc_cli.core.arrays import IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import (
    Column,
    byte_lengths,
    categories,
    distinct_endings,
    flags,
    integers,
    is_text,
    joined,
    text_column,
    to_arrow,
)
from densfc_cli.io.numbers import Place
from densfc_cli.io.timestamps.clock import DAY, END_YEAR, FIRST_YEAR, SECOND, Clock
from densfc_cli.io.timestamps.dates import DateReader
from densfc_cli.io.timestamps.day_numbers import is_recent_day_number, may_be_day_number, parse_day_numbers
from densfc_cli.io.timestamps.digit_times import DigitTimeReader
from densfc_cli.io.timestamps.epochs import looks_like_epochs, parse_epochs
from densfc_cli.io.timestamps.faults import missing_time, unknown_zone, unreadable_time
from densfc_cli.io.timestamps.offsets import known_zone
from densfc_cli.io.timestamps.splitting import SplitStamps, as_text, split_stamps, trimmed_text
from densfc_cli.io.timestamps.times_of_day import TimesOfDay, parse_times_of_day
from densfc_cli.io.timestamps.zoned_text import has_zone
from densfc_cli.io.timestamps.zones import are_fixed_offsets, utc_offsets

_DAY_NUMBERS_HINT = "a spreadsheet's day numbers"  # stored in users' files
_ISO_STAMP = r"\d{4}-\d\d-\d\d(?:[ T][\d:.]+(?P<zone>Z|[+-][\d:]{2,5})?)?"
_YEAR_RANGE = f"from {FIRST_YEAR} to {END_YEAR}"
_START, _END = np.array([str(FIRST_YEAR), str(END_YEAR)], "M8[ns]").view(np.int64).tolist()


class StampReader:
    """Reads the times of one file, batch after batch, and keeps to what it has decided.

    What a batch leaves open is settled by `hint`, the `settled` of an earlier run; or else by `ahead`, which gives the
    time columns of all the file's batches. A clock's zone is UTC for offsets of zero, until a batch has another.
    """

    def __init__(
        self,
        date_format: str | None,
        hint: str | None = None,
        ahead: Callable[[], Iterator[list[Column]]] | None = None,
    ) -> None:
        self._date_format = date_format
        self._hints = hint.split(", ") if hint else []
        self._ahead = ahead or (lambda: iter(()))
        self._date_reader = DateReader(date_format, self._hints, self._dates_ahead)
        self._digit_reader = DigitTimeReader(date_format, self._hints, self._times_ahead)
        self._has_epochs = False
        self._has_day_numbers = False
        self._previous: Clock | None = None  # one stamp of the batch before, for its zone

    @property
    def settled(self) -> str | None:
        """What was decided, such as 'day first, HHMMSS'; with those hints that this file did not put to the test."""
        date_hints = [hint for hint in self._hints if hint.endswith("first") or hint == _DAY_NUMBERS_HINT]
        time_hints = [hint for hint in self._hints if hint not in date_hints]
        of_dates = _DAY_NUMBERS_HINT if self._has_day_numbers else self._date_reader.order
        of_dates = of_dates or next(iter(date_hints), None)
        of_times = self._digit_reader.encoding or next(iter(time_hints), None)
        return ", ".join(filter(None, (of_dates, of_times))) or None

    def read(self, columns: list[Column], place: Place) -> Clock:
        """One column of stamps; or a date, or year, month and day, and then a time, or hour, minute and so on."""
        if len(columns[0]) == 0:
            if self._previous is not None:
                return self._previous[:0]
            return Clock(np.empty(0, np.int64), np.empty(0, np.int64))
        for column in columns:
            if column.null_count:
                raise missing_time(flags(column.is_null()), place)
            if has_zone(column) and not known_zone(column.type.tz):
                raise unknown_zone(column.type.tz, place)
        try:
            clock = self._read_whole(columns[0], place) if len(columns) == 1 else None
            if clock is None:
                clock = self._read_split(columns, place)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
            raise InputError(
                f"{place(0)}: found no times {_YEAR_RANGE}. Name their column with --column time=NAME."
            ) from error
        if self._previous is not None:
            if clock.aware != self._previous.aware:
                raise unreadable_time(as_text(columns[-1]), 0, place)
            if clock.zone != self._previous.zone:
                clock = replace(clock, zone=None)
        self._previous = clock[np.zeros(1, np.int64)]  # a copy, where a slice would keep the batch alive
        return clock

    def _read_whole(self, column: Column, place: Place) -> Clock | None:
        """The fast ways. None if none of them applies."""
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            return _parse_typed(column, place)
        if self._previous is None and looks_like_epochs(column, self._date_format):
            self._has_epochs = True
            self._has_day_numbers = False
        if self._has_epochs:
            time = parse_epochs(column, place)
            return Clock(time, time, aware=True, zone="UTC")
        if not is_text(column) or self._has_day_numbers or not self._date_reader.may_be_iso:
            return None
        clock = _parse_iso(column)
        if clock is not None:
            self._date_reader.settle_on_iso()
            _check_range(clock.time, place)
        return clock

    def _read_split(self, columns: list[Column], place: Place) -> Clock:
        try:
            stamps = split_stamps(columns, place)
            midnights = self._read_dates(stamps, place)
            times = self._read_times(stamps, place, has_time_column=len(columns) > 1)
            return times.on_dates(midnights, place)
        except InputError:
            clock = _parse_by_format(columns, self._date_format) if self._date_format else None
            if clock is None:
                raise
            return clock

    def _read_dates(self, stamps: SplitStamps, place: Place) -> IntArray:
        """Each row's midnight; or its whole time, for a day number with a fraction."""
        if self._previous is None and self._are_day_numbers(stamps.dates):
            self._has_day_numbers = True
        if not self._has_day_numbers:
            return self._date_reader.read(stamps.dates, stamps.date_codes, place) * DAY

        def place_of_date(index: int) -> str:
            return place(int(np.argmax(stamps.date_codes == index)))

        return parse_day_numbers(text_column(stamps.dates), place_of_date)[stamps.date_codes]

    def _are_day_numbers(self, dates: list[str]) -> bool:
        if self._date_format is not None or not may_be_day_number(dates[0]):
            return False
        if _DAY_NUMBERS_HINT in self._hints or any(map(is_recent_day_number, dates)):
            return True
        return any(is_recent_day_number(date) for batch in self._dates_ahead() for date in batch)

    def _read_times(self, stamps: SplitStamps, place: Place, has_time_column: bool) -> TimesOfDay:
        if stamps.times is None:
            return TimesOfDay(np.zeros(len(stamps.date_codes), np.int64))
        if stamps.has_digit_times:
            return TimesOfDay(self._digit_reader.read(stamps.dates, stamps.times, place, stamps.is_padded))
        # Within a stamp, no time means midnight. In a column of times, a gap among others is a fault.
        if has_time_column:
            is_empty = byte_lengths(stamps.times) == 0
            if is_empty.any() and not is_empty.all():
                raise missing_time(is_empty, place)
        return parse_times_of_day(stamps.times, place)

    def _dates_ahead(self) -> Iterator[list[str]]:
        return (stamps.dates for stamps in self._stamps_ahead())

    def _times_ahead(self) -> Iterator[tuple[list[str], Column]]:
        return ((stamps.dates, stamps.times) for stamps in self._stamps_ahead() if stamps.times is not None)

    def _stamps_ahead(self) -> Iterator[SplitStamps]:
        """Each batch of the file. Its faults are passed over here, and refused when its turn comes."""
        for columns in self._ahead():
            is_complete = np.all([flags(column.is_valid()) for column in columns], axis=0)
            if not is_complete.any():
                continue
            try:
                yield split_stamps([column.filter(to_arrow(is_complete)) for column in columns], place=str)
            except InputError:
                continue


def parse_stamps(columns: list[Column], place: Place, date_format: str | None = None) -> Clock:
    """All of a file's stamps at once."""
    return StampReader(date_format).read(columns, place)


def _parse_typed(column: Column, place: Place) -> Clock:
    zone = getattr(column.type, "tz", None)
    time = integers(column.cast(pa.timestamp("ns", zone)))
    _check_range(time, place)
    if zone is None or zone == "UTC":
        return Clock(time, time, aware=zone is not None, zone=zone)
    return Clock.at(time, zone)


def _parse_iso(text: Column) -> Clock | None:
    """ISO 8601 with offsets of one length in every row, or in none. None for anything else."""
    first = re.fullmatch(_ISO_STAMP, text[0].as_py())
    if not first:
        return None
    try:
        if not first["zone"]:
            time = integers(text.cast(pa.timestamp("ns")))
            return Clock(time, time)
        time = integers(text.cast(pa.timestamp("ns", "UTC")))
        zones, zone_codes = distinct_endings(text, len(first["zone"]))
    except pa.ArrowInvalid:
        return None
    if not are_fixed_offsets(zones):
        return None
    offsets = utc_offsets(zones, zone_codes)
    wall = time + offsets if np.any(offsets) else time
    return Clock.with_offsets(time, wall, offsets)


def _parse_by_format(columns: list[Column], date_format: str) -> Clock | None:
    """The slow way, for a format whose time of day is spelled like no other. None if it does not fit."""
    if not re.search("%[HI]", date_format):
        return None
    texts, codes = categories(joined([trimmed_text(column) for column in columns], " "))
    try:
        stamps = [datetime.datetime.strptime(text, date_format) for text in texts]
    except (ValueError, re.error):
        return None
    if not all(FIRST_YEAR <= stamp.year < END_YEAR for stamp in stamps):
        return None
    wall = np.array([stamp.replace(tzinfo=None) for stamp in stamps], "M8[ns]").view(np.int64)[codes]
    if "%z" not in date_format:
        return Clock(wall, wall)
    offset_seconds = [int((stamp.utcoffset() or datetime.timedelta()).total_seconds()) for stamp in stamps]
    offsets = np.array(offset_seconds)[codes] * SECOND
    return Clock.with_offsets(wall - offsets, wall, offsets)


def _check_range(time: IntArray, place: Place) -> None:
    if time.min() < _START or time.max() >= _END:
        row = int(np.argmax((time < _START) | (time >= _END)))
        raise InputError(f"{place(row)}: the time does not lie {_YEAR_RANGE}. Mend or remove that row.")
