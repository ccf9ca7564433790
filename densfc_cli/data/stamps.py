"""Columns of dates and times, in their many spellings, as a clock."""

import contextlib
import datetime
import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.base.arrays import Array, IntArray
from densfc_cli.base.errors import InputError
from densfc_cli.data.arrow import Column, categories, flags, floats, integers, is_text, to_arrow
from densfc_cli.data.clock import DAY, HOUR, MINUTE, SECOND, Clock
from densfc_cli.data.numbers import Place

_OFFSET = r"Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?"
_STAMP = (
    r"(?s)^(?P<date>.*?)(?:,?[ T]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    rf"\s*(?P<half>[AaPp][Mm])?\s*(?P<offset>{_OFFSET})?)?$"
)
_COMPACT = r"(19|20)\d\d[01]\d[0-3]\d(\d\d|\d{4}|\d{6}(\d{3}|\.\d+)?)"  # 2024010209, up to milliseconds
_DATE_FORMATS = (
    *(f"%Y{mark}%m{mark}%d" for mark in ("-", "/", ".", "")),
    *(f"{a}{mark}{b}{mark}{year}" for a, b in (("%d", "%m"), ("%m", "%d")) for mark in "/-" for year in ("%Y", "%y")),
    *("%d.%m.%Y", "%d.%m.%y", "%b %d, %Y", "%B %d, %Y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%d%b%Y"),
)
_FIRST, _LAST = datetime.date(1700, 1, 1), datetime.date(2200, 1, 1)


class StampReader:
    """Reads the times of one file, batch after batch."""

    def __init__(
        self,
        date_format: str | None,
        hint: str | None = None,
        ahead: Callable[[], Iterator[list[Column]]] | None = None,
    ) -> None:
        self._date_format = date_format
        self.settled: str | None = None

    def read(self, columns: list[Column], place: Place) -> Clock:
        return parse_stamps(columns, place, self._date_format)


def parse_stamps(columns: list[Column], place: Place, date_format: str | None = None) -> Clock:
    """One column of stamps; or a date and a time of day; or year, month and day."""
    for column in columns:
        if column.null_count:
            row = int(np.argmax(flags(column.is_null())))
            raise InputError(f"{place(row)}: the time is missing. Fill it in, or remove that row.")
    try:
        if len(columns) == 1 and (pa.types.is_timestamp(columns[0].type) or pa.types.is_date(columns[0].type)):
            return _from_temporal(columns[0])
        text = _joined(columns)
        if date_format is None and (clock := _from_epoch(text, place)):
            return clock
        # A format that starts with the day or month was meant for the other files of the run, not for an ISO one.
        if not (date_format or "").startswith("%Y") and (clock := _from_iso(text)):
            return clock
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(
            f"{place(0)}: found no times from 1700 to 2200. Name their column with --column time=NAME."
        ) from error
    return _from_text(text, place, date_format)


def _from_temporal(column: Column) -> Clock:
    zone = getattr(column.type, "tz", None)
    time = integers(column.cast(pa.timestamp("ns", zone)))
    return Clock.at(time, zone) if zone else Clock(time, time)


def _joined(columns: list[Column]) -> Column:
    parts = [pc.utf8_trim_whitespace(_as_text(column)) for column in columns]
    if len(parts) == 1:
        return parts[0]
    if len(parts) == 2:
        # A time of day such as 93000 has lost its leading zero to a spreadsheet.
        digits = flags(pc.match_substring_regex(parts[1], r"^\d{1,6}$"))
        if digits.all():
            width = 6 if integers(pc.utf8_length(parts[1])).max() > 4 else 4
            parts[1] = pc.utf8_rpad(pc.utf8_lpad(parts[1], width, "0"), 6, "0")
        parts[0] = pc.replace_substring_regex(parts[0], r"[ T]00:00(:00(\.0+)?)?$", "")
    glue = to_arrow(np.array([" " if len(parts) == 2 else "-"], object))[0]
    return pc.binary_join_element_wise(*parts, glue)


def _as_text(column: Column) -> Column:
    if not is_text(column) and pa.types.is_floating(column.type):
        with contextlib.suppress(pa.ArrowInvalid):
            column = column.cast(pa.int64())
    return column.cast(pa.string())


def _from_epoch(text: Column, place: Place) -> Clock | None:
    """Seconds, milli-, micro- or nanoseconds since 1970, told apart by their size."""
    first = text[0].as_py()
    if not re.fullmatch(r"\d{9,19}(\.\d+)?", first) or re.fullmatch(_COMPACT, first):
        return None
    valid = flags(pc.match_substring_regex(text, r"^\d{9,19}(\.\d+)?$"))
    if not valid.all():
        raise _unreadable(text, int(np.argmin(valid)), place)
    whole = integers(pc.replace_substring_regex(text, r"\..*", ""))
    unit = np.array([SECOND, 10**6, 10**3, 1])[np.searchsorted([7 * 10**9, 7 * 10**12, 7 * 10**15], whole)]
    fraction = floats(pc.replace_substring_regex(text, r"^\d+", "0"))
    time = whole * unit + np.rint(fraction * unit).astype(np.int64)
    return Clock(time, time, True, "UTC")


def _from_iso(text: Column) -> Clock | None:
    """The fast way, for ISO 8601 with offsets in every row or in none."""
    with contextlib.suppress(pa.ArrowInvalid):
        if not re.search(r":\d\d(\.\d+)?(Z|[+-][\d:]+)$", text[0].as_py()):
            return _from_temporal(text.cast(pa.timestamp("ns")))
        time = integers(text.cast(pa.timestamp("ns", "UTC")))
        wall = pc.replace_substring_regex(text, r"(Z|[+-][\d:]+)$", "").cast(pa.timestamp("ns"))
        return _with_offsets(time, integers(wall))
    return None


def _from_text(text: Column, place: Place, date_format: str | None) -> Clock:
    spelled = pc.replace_substring_regex(text, r"^(\d{8})(\d{4})$", r"\1 \200")
    spelled = pc.replace_substring_regex(spelled, r"^(\d{8} ?\d{6})(\d{3})$", r"\1.\2")
    spelled = pc.replace_substring_regex(spelled, r"^(\d{8}|.{6,}[ T])(\d\d)(\d\d)(\d\d(?:\.\d+)?)$", r"\1 \2:\3:\4")
    parts = pc.extract_regex(spelled, _STAMP)

    def field(name: str) -> tuple[list[str], IntArray]:
        return categories(pc.struct_field(parts, name))

    def number(name: str) -> Array:
        return floats(pc.replace_substring_regex(pc.struct_field(parts, name), "^$", "0"))

    days = _days(*field("date"), place, date_format)
    hour, minute, second = number("hour"), number("minute"), number("second")
    halves, half = field("half")
    is_am, is_pm = (np.array([name.lower() == word for name in halves])[half] for word in ("am", "pm"))
    wrong = (hour > np.where(is_am | is_pm, 12, 24)) | (minute > 59) | (second >= 61)
    hour = np.where(is_am | is_pm, hour % 12 + 12 * is_pm, hour)
    offsets, offset = field("offset")
    zoned = np.array([bool(name) for name in offsets])[offset]
    wrong |= zoned != zoned[0]
    if wrong.any():
        raise _unreadable(text, int(np.argmax(wrong)), place)
    wall = days * DAY + np.rint(hour * HOUR + minute * MINUTE + second * SECOND).astype(np.int64)
    if not zoned[0]:
        return Clock(wall, wall)
    return _with_offsets(wall - np.array([_offset(name) for name in offsets])[offset], wall)


def _with_offsets(time: IntArray, wall: IntArray) -> Clock:
    return Clock(time, wall, True, "UTC" if np.array_equal(time, wall) else None)


def _offset(text: str) -> int:
    match = re.search(r"([+-])(\d\d):?(\d\d)?", text)
    return int(match[1] + "1") * (int(match[2]) * HOUR + int(match[3] or 0) * MINUTE) if match else 0


def _days(names: list[str], codes: IntArray, place: Place, date_format: str | None) -> IntArray:
    """Days since 1970, by the one format that fits every date."""
    given = re.split(r"[ T]*%[HI]", date_format)[0] if date_format else None
    readings = {form: _read_dates(names, form) for form in ([given] if given else _DATE_FORMATS)}
    complete = {form: dates for form, dates in readings.items() if len(dates) == len(names)}
    if not complete:
        failed = max(len(dates) for dates in readings.values())
        if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", names[0]):
            raise InputError(
                f"{place(0)}: {names[0]} looks like a spreadsheet's day number, not a date.\n"
                "Format the column as dates and save it again, or name another --column time=NAME."
            )
        raise InputError(
            f"{place(int(np.argmax(codes == failed)))}: {names[failed][:40]!r} is not a date"
            f"{' like the rows above it' if failed else ''}.\n"
            "Mend or remove that row, pass --date-format (such as '%d/%m/%Y'), or name another --column time=NAME."
        )
    (form, dates), *others = complete.items()
    for other_form, other in others:
        if other != dates:
            index = next(i for i, date in enumerate(dates) if date != other[i])
            raise InputError(
                f"{place(int(np.argmax(codes == index)))}: {names[index]} may be {dates[index]:%d %B} or "
                f"{other[index]:%d %B}, and no other row settles it.\nPass --date-format '{form}' or '{other_form}'."
            )
    return np.array(dates, "M8[D]").astype(np.int64)[codes]


def _read_dates(names: list[str], form: str) -> list[datetime.date]:
    """The dates up to the first that does not fit."""
    dates = []
    with contextlib.suppress(ValueError, re.error):
        for name in names:
            date = datetime.datetime.strptime(name.strip(), form).date()
            if not _FIRST <= date < _LAST or (form == "%Y%m%d" and len(name.strip()) != 8):
                break
            dates.append(date)
    return dates


def _unreadable(text: Column, row: int, place: Place) -> InputError:
    return InputError(
        f"{place(row)}: {text[row].as_py()[:40]!r} is not a time like the others. Mend or remove that row."
    )
