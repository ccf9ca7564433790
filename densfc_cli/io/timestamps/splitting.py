"""Stamps as text, in one column or several, split into their dates and their times of day."""

import contextlib
import re
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import Column, byte_lengths, byte_slice, categories, contains_byte, joined
from densfc_cli.io.numbers import Place
from densfc_cli.io.timestamps.times_of_day import AM_PM_PREFIX
from densfc_cli.io.timestamps.zoned_text import has_zone, wall_text

_GAP = r",?\s+(?:(?:at|-)\s+)?|[T_D:@日-]"
_WITH_COLONS = rf"^(?P<date>.{{6,}}?)(?P<gap>{_GAP})(?P<time>(?:(?:{AM_PM_PREFIX}) ?)?\d\d?:\d.*)$"
_WITH_DIGITS = r"^(?P<date>\d{8}|\d{1,4}[-/.]\d\d?[-/.]\d{2,4})(?P<gap>[ T_-]?)(?P<time>\d{4}|\d{6}(?:\d{3}|\.\d+)?)$"
_DATE_ALONE = r"\d+[-/.]\d+[-/.]\d{1,4}"
_YEAR_AFTER_TIME = r"^(.*) (\d\d?:\d\d:\d\d(?: [A-Z]+)?) (\d{4})$"  # C's Fri Mar 15 14:05:00 2024
_MIDNIGHT = r"[ T]0?0:00(:00(\.0+)?)?$| 12:00:00 AM$"
_YEAR_DIGITS = 4


@dataclass(frozen=True)
class SplitStamps:
    dates: list[str]  # distinct
    date_codes: IntArray  # each row's index into `dates`
    times: Column | None  # None for dates alone
    is_padded: bool = False  # the time's digits follow the date's, so no zero in front was lost

    @property
    def has_digit_times(self) -> bool:
        """Whether the times are numbers, without colons."""
        return self.times is not None and bool(re.fullmatch(r"\d+([.,]\d*)?", _first(self.times)))


def split_stamps(columns: list[Column], place: Place) -> SplitStamps:
    """One column of stamps; or a date, or year, month and day, and then a time, or hour, minute and so on."""
    texts = [trimmed_text(column) for column in columns]
    if len(texts) == 1:
        return _split_column(texts[0])
    date, time_parts = _date_and_rest(texts)
    dates, date_codes = categories(date)
    dates = [re.sub(_MIDNIGHT, "", text) for text in dates]
    return SplitStamps(dates, date_codes, _joined_time(time_parts, place))


def as_text(column: Column) -> Column:
    """A column of any type, spelled as a text file would have it."""
    if pa.types.is_floating(column.type):
        with contextlib.suppress(pa.ArrowInvalid):
            column = column.cast(pa.int64())
    elif pa.types.is_duration(column.type):
        column = column.cast(pa.duration("ns")).cast(pa.int64()).cast(pa.time64("ns"))
    elif has_zone(column):
        return wall_text(column)
    return column.cast(pa.string())


def trimmed_text(column: Column) -> Column:
    return pc.utf8_trim_whitespace(as_text(column))


def _first(text: Column) -> str:
    cell: str = text[0].as_py()
    return cell


def _date_and_rest(texts: list[Column]) -> tuple[Column, list[Column]]:
    """The date, from the first column or the first three, and the columns after it."""
    first_width = len(_first(texts[0]))
    is_date_in_parts = len(texts) > 2 and first_width <= _YEAR_DIGITS and ":" not in _first(texts[1])
    if not is_date_in_parts:
        return texts[0], texts[1:]
    separator = "-" if first_width == _YEAR_DIGITS else "/"
    return joined(texts[:3], separator), texts[3:]


def _joined_time(parts: list[Column], place: Place) -> Column | None:
    """A time with colons, or hour, minute and second; and after either, milliseconds, AM or PM, or a zone."""
    if not parts:
        return None
    clock_columns = 1 if ":" in _first(parts[0]) else 3
    if len(parts) > clock_columns + 1:
        raise InputError(f"{place(0)}: too many columns for a time. Name fewer in --column time=NAME+NAME.")
    time = joined(parts[:clock_columns], ":")
    if len(parts) <= clock_columns:
        return time
    suffix = parts[-1]
    is_milliseconds = re.fullmatch(r"\d{1,3}", _first(suffix))
    if is_milliseconds:
        return joined([time, pc.utf8_lpad(suffix, 3, "0")], ".")
    return joined([time, suffix], " ")


def _split_column(text: Column) -> SplitStamps:
    first = _first(text)
    may_have_digit_time = ":" not in first and not re.fullmatch(_DATE_ALONE, first)
    digit_match = re.match(_WITH_DIGITS, first) if may_have_digit_time else None
    has_digit_times = digit_match is not None
    if match := digit_match or re.match(_WITH_COLONS, first):
        with contextlib.suppress(pa.ArrowInvalid):
            if stamps := _split_at_fixed_width(text, match, has_digit_times):
                return stamps
    return _split_by_pattern(_insert_colons(text) if has_digit_times else text)


def _split_at_fixed_width(text: Column, first: re.Match[str], has_digit_times: bool) -> SplitStamps | None:
    """The fast way. Where all dates are as long as the first row's, no pattern need be sought in each row."""
    gap = first["gap"]
    width = len(first.string[: first.end("gap")].encode())
    dates, date_codes = categories(byte_slice(text, 0, width))
    if not all(date.endswith(gap) and len(date.encode()) == width for date in dates):
        return None
    times = byte_slice(text, width, None)
    if has_digit_times and (byte_lengths(times) != len(first["time"])).any():
        return None
    is_year_after_time = re.search(r":.* \d{4}$", first.string)
    if is_year_after_time:
        return None
    return SplitStamps([date.removesuffix(gap) for date in dates], date_codes, times, is_padded=has_digit_times)


def _insert_colons(text: Column) -> Column:
    """20240315T1405 becomes 20240315 14:05."""
    text = pc.replace_substring_regex(text, _WITH_DIGITS, r"\1 \3")
    text = pc.replace_substring_regex(text, r" (\d\d)(\d\d)$", r" \1:\2")
    # The fourth group is followed by a zero, so that no fraction is empty.
    return pc.replace_substring_regex(text, r" (\d\d)(\d\d)(\d\d)\.?(\d*)$", r" \1:\2:\3.\40")


def _split_by_pattern(text: Column) -> SplitStamps:
    if not contains_byte(text, b":"):
        return SplitStamps(*categories(text), times=None)
    text = pc.replace_substring_regex(text, _YEAR_AFTER_TIME, r"\1 \3 \2")
    parts = pc.extract_regex(text, rf"(?s){_WITH_COLONS}|^(?P<date_alone>.*)$")
    dates = joined([pc.struct_field(parts, "date"), pc.struct_field(parts, "date_alone")], "")
    return SplitStamps(*categories(dates), times=pc.struct_field(parts, "time"))
