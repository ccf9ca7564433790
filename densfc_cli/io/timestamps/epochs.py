"""Times as counts since 1970, in seconds, milliseconds, microseconds or nanoseconds."""

import contextlib
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.io.arrow import PROBE_ROWS, Column, byte_lengths, contains_byte, floats, integers, is_text, matches
from densfc_cli.io.numbers import Place
from densfc_cli.io.timestamps.clock import MINUTE, SECOND
from densfc_cli.io.timestamps.faults import refuse_unreadable

_UNITS = np.array([SECOND, 10**6, 10**3, 1])  # in nanoseconds
_END_SECONDS = 7 * 10**9  # in the year 2191
_END_NANOSECONDS = _END_SECONDS * SECOND
_UNIT_ENDS = _END_NANOSECONDS // _UNITS[:-1]  # a greater count is one of the next unit
_MARCH_1973 = 10**17  # nanoseconds; before that, a count's size does not tell its unit
_LONGEST_IN_A_DOUBLE = len("1704205800.123456")

_EPOCH = r"-?\d{9,19}([.,]\d*)?|\d\.\d+[eE]\+?(09|9|1\d)"
_DATE_AND_TIME_DIGITS = r"(19|20)\d\d[01]\d[0-3]\d(\d\d|\d{4}|\d{6}(\d{3}|\.\d+)?)"  # 2024010209, up to milliseconds
_SCIENTIFIC_WITH_ALL_DIGITS = r"^\d\.\d{11,}[eE]\+?(09|9|1[0-5])$"
_DECIMAL_WITHIN_INT64 = r"^(-?\d{1,18}|[1-8]\d{18})(\.\d*)?$"


def looks_like_epochs(column: Column, date_format: str | None) -> bool:
    """Judged by the first or the last row, since a long history begins with small numbers."""
    is_format_of_digits = re.fullmatch(r"(%[a-zA-Z]){4,}", date_format or "")  # such as %Y%m%d%H
    if is_format_of_digits:
        return False
    for cell in (column[0].as_py(), column[-1].as_py()):
        text = f"{cell:.0f}" if isinstance(cell, float) else str(cell).strip()
        if re.fullmatch(_EPOCH, text):
            return not re.fullmatch(_DATE_AND_TIME_DIGITS, text)
        if not re.fullmatch(r"-?\d+(\.\d*)?", text):
            return False
    return False


def parse_epochs(column: Column, place: Place) -> IntArray:
    """Nanoseconds since 1970. The counts' size tells their unit."""
    counts, fractions = _counts_and_fractions(column, place)
    units = _units(counts, column, place)
    are_nanoseconds = isinstance(units, int) and units == 1
    time = counts if are_nanoseconds else counts * units
    if fractions is None:
        return time
    return time + np.rint(fractions * units).astype(np.int64)


def _units(counts: IntArray, column: Column, place: Place) -> int | IntArray:
    """The nanoseconds in the unit of all counts, or in that of each, since a vendor may change it midway."""
    lowest = int(counts.min())
    highest = int(counts.max())
    unit = int(_UNITS[np.searchsorted(_UNIT_ENDS, max(highest, -lowest))])
    if lowest * unit >= _MARCH_1973 and highest < _END_NANOSECONDS:
        return unit
    unit_of_row = _UNITS[np.searchsorted(_UNIT_ENDS, counts)]
    is_out_of_range = (counts < _MARCH_1973 // unit_of_row) | (counts >= _END_NANOSECONDS)
    if is_out_of_range.any() and highest < _END_NANOSECONDS and _is_long_history(counts, unit):
        return unit
    refuse_unreadable(column, is_out_of_range, place)
    return unit_of_row


def _is_long_history(counts: IntArray, unit: int) -> bool:
    """Whether the counts before 1973 are several whole minutes in an ordered file. If not, they are broken cells."""
    early = counts[counts < _MARCH_1973 // unit]
    if len(np.unique(early)) < 2 or (early % (MINUTE // unit)).any():
        return False
    falling_share = (np.diff(counts) < 0).mean()
    return bool((falling_share - 0.5) ** 2 > 0.2)  # about 19 steps in 20 go the same way


def _counts_and_fractions(column: Column, place: Place) -> tuple[IntArray, FloatArray | None]:
    with contextlib.suppress(pa.ArrowInvalid):
        integers(column[:PROBE_ROWS])
        return integers(column), None
    if not is_text(column) or byte_lengths(column).max() <= _LONGEST_IN_A_DOUBLE:
        with contextlib.suppress(pa.ArrowInvalid):
            values = floats(column)
            # A spreadsheet's 1.70421E+12 has lost its last digits.
            is_rounded = is_text(column) and (contains_byte(column, b"e") or contains_byte(column, b"E"))
            if (np.abs(values) < _END_NANOSECONDS).all() and not is_rounded:
                return _split_doubles(values)
    text = pc.utf8_trim_whitespace(column.cast(pa.string()))
    text = pc.replace_substring(text, ",", ".")
    if matches(text, _SCIENTIFIC_WITH_ALL_DIGITS).all():
        return _split_doubles(floats(text))
    refuse_unreadable(text, ~matches(text, _DECIMAL_WITHIN_INT64), place)
    # A double cannot hold all the digits, so those before and after the point are read apart.
    counts = integers(pc.replace_substring_regex(text, r"\..*", ""))
    fractions = floats(pc.replace_substring_regex(text, r"^(-?)\d+", r"\10"))  # the sign, and a zero
    return counts, fractions


def _split_doubles(values: FloatArray) -> tuple[IntArray, FloatArray]:
    """A double holds these times to the microsecond, so the fractions are rounded to that."""
    counts = np.floor(values)
    are_seconds = np.abs(counts).max() < _END_SECONDS
    return counts.astype(np.int64), np.round(values - counts, 6 if are_seconds else 3)
