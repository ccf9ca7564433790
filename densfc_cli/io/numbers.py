"""A column as numbers, whatever its decimal mark, marks of thousands, currency signs and suffixes."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import (
    Column,
    all_bytes,
    categories,
    concatenated,
    contains_byte,
    flags,
    floats,
    is_text,
    joined,
    matches,
    text_column,
    text_scalar,
    to_arrow,
    try_floats,
)

Place = Callable[[int], str]  # from a row to its file and line, for an error message

_MISSING = r"(?i)^(|na|n/a|#n/a|#n/an/a|#nv|nan|null|none|<na>|\\n|-|--|–|—|\.)$"
_USUAL_MISSING = ("", "NA", "N/A", "NaN", "null", "NULL", "-", ".")
_CURRENCY = "USD|EUR|GBP|CHF|JPY"
# Spaces, currencies, quotes, the Swiss 1'234 and the = of a spreadsheet's ="1.5".
_DECORATION = rf"""[\s\pZ\p{{Sc}}'’"円元원]|^(?:R|US|HK|A|C)\$|^=|^(?:{_CURRENCY})|(?:{_CURRENCY})$"""
_FIRST_BYTE_OF_FULL_WIDTH = b"\xef"  # in UTF-8
_ACCOUNTANTS_NEGATIVE = r"^\(([^-+].*)\)$|^([\d.,]+)-$"  # (1.5) and 1.5-

# What a cell may look like under each decimal mark, once its decoration is gone.
_PLAIN = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)$"
_COMMA_THOUSANDS = r"^[-+]?[1-9](\d{0,2}(,\d{3})+|\d?(,\d\d)+,\d{3})(\.\d*)?$"  # 1,234,567 and India's 12,34,567
_DECIMAL_POINT = f"{_PLAIN}|{_COMMA_THOUSANDS}"
_DECIMAL_COMMA = r"(?i)^([-+]?([1-9]\d{0,2}(\.\d{3})+|\d+|(\d*,\d+))(e[-+]?\d+)?|[-+]?[1-9]\d{0,2}(\.\d{3})+,\d+|nan)$"

# Cells that only one decimal mark can explain, such as 1.5, 0.123 and 1,234,567; unlike 1,234.
_DECORATED = r"^[\s$€£¥(]*[-+−]?(%s)[\s\x{a0}]*[%%KMB$€£¥)]?\s*$"
_PROOF_OF_MARK = {
    ".": _DECORATED % r"\d[\d,' ]*\.(\d\d?|\d{4,})|(0|\d{4,}|\d+,\d{3})?\.\d+|\d{1,3}(,\d{3}){2,}|\d\.\d+[eE][-+]?\d+",
    ",": _DECORATED % r"\d[\d.' \x{a0}\x{202f}]*,(\d\d?|\d{4,})|(0|\d{4,}|\d+\.\d{3}),\d+|\d{1,3}(\.\d{3}){2,}",
}
_AMBIGUOUS = _DECORATED % r"\d{1,3},\d{3}"
_POINTS_OF_THOUSANDS = re.compile(rb"\.\d\d\d\.\d\d\d")

_POWERS_OF_TEN = {"k": 3, "m": 6, "b": 9, "bn": 9, "t": 12, "mio": 6, "mrd": 9, "万": 4, "萬": 4, "亿": 8, "億": 8}
_PERCENT_SIGNS = ("%", "％")
_WITH_SUFFIX = rf"(?i)^[^eE]*\d({'|'.join((*_PERCENT_SIGNS, *_POWERS_OF_TEN))})$"
_PERCENT_SAMPLE_ROWS = 1000


class _Unsuffixed(NamedTuple):
    digits: Column
    exponents: Column | None  # 'e9' for 7.70B, and '' for no power; None if no cell has a suffix
    lacks_percent: BoolArray  # the rows without the percent sign that others have


def parse_numbers(
    column: Column,
    name: str,
    place: Place,
    separator: str | None = None,
    mark: str | None = None,
    missing_codes: Sequence[str] = (),
) -> FloatArray:
    """The column's values, with NaN for the missing ones. `mark` is the file's decimal mark, if known.

    1.5% is 1.5, so that it means what 1.5 does under a name with a percent sign. Each of `missing_codes` stands
    for no value, by its text, or if it is a number by its value.
    """
    if not is_text(column):
        return _without_numeric_codes(_parse_typed(column, name, place), missing_codes, column)
    if missing_codes:
        is_code = pc.is_in(pc.utf8_trim_whitespace(column), text_column(missing_codes).cast(column.type))
        column = pc.if_else(is_code, text_scalar("").cast(column.type), column)
    values = _parse_undecorated(column, mark)
    if values is None:
        values = _parse_decorated(column, name, place, separator, mark)
    return _without_numeric_codes(values, missing_codes, column)


def words_among_numbers(column: Column) -> list[str]:
    """The distinct cells that have no digit or are #DIV/0!, and that are not known as missing values."""
    if not is_text(column):
        return []
    cells = pc.unique(pc.utf8_trim_whitespace(column.filter(to_arrow(matches(column, r"^\D+$|^\s*#DIV/0!")))))
    return list(cells.filter(to_arrow(~matches(_strip_decoration(cells), _PLAIN))).to_pylist())


def _without_numeric_codes(values: FloatArray, codes: Sequence[str], column: Column) -> FloatArray:
    if not codes:
        return values
    numbers = np.array([float(code) for code in codes if re.fullmatch(_PLAIN, code)])
    if pa.types.is_float32(column.type):
        numbers = numbers.astype(np.float32)  # -99.99 is another number in single precision
    if len(numbers):
        values[np.isin(values, numbers)] = np.nan
    return values


def evident_decimal_marks(columns: list[Column]) -> set[str]:
    """The decimal marks of those numbers that cannot be read in two ways."""
    cells = concatenated(columns)
    return {mark for mark, proof in _PROOF_OF_MARK.items() if matches(cells, proof).any()}


def may_prove_comma(columns: list[Column]) -> bool:
    """False if the cells have neither a comma nor the points of 1.234.567. It is quicker than the proof."""
    cells = b" ".join(map(all_bytes, columns))
    return b"," in cells or bool(_POINTS_OF_THOUSANDS.search(cells))


def first_ambiguous_number(columns: list[Column]) -> str | None:
    """The first number like 1,234."""
    cells = concatenated(columns)
    is_ambiguous = matches(cells, _AMBIGUOUS)
    if not is_ambiguous.any():
        return None
    return str(cells[int(is_ambiguous.argmax())].as_py()).strip()


def has_percent_signs(column: Column) -> bool:
    return is_text(column) and bool(matches(column[:_PERCENT_SAMPLE_ROWS], r"\d\W*[%％]").any())


def _parse_typed(column: Column, name: str, place: Place) -> FloatArray:
    kind = column.type
    if pa.types.is_decimal(kind):
        return floats(column.cast(pa.string()))  # Arrow's direct cast can miss the nearest double
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_null(kind):
        return floats(column)
    raise InputError(f"{place(0)}: column '{name}' holds {kind}, not numbers. Pick another with --column.")


def _parse_undecorated(text: Column, mark: str | None) -> FloatArray | None:
    """The fast way, for digits with a decimal mark, perhaps padded or missing. None for anything else."""
    if mark == ",":
        if contains_byte(text, b"."):
            return None
        text = pc.replace_substring(text, ",", ".")
    if (values := try_floats(text)) is not None:
        return values
    text = pc.ascii_trim_whitespace(text)
    is_present = ~flags(pc.is_in(text, text_column(_USUAL_MISSING).cast(text.type)))
    present_values = try_floats(text.filter(to_arrow(is_present)))
    if present_values is None:
        return None
    values = np.full(len(text), np.nan)
    values[is_present] = present_values
    return values


def _parse_decorated(column: Column, name: str, place: Place, separator: str | None, mark: str | None) -> FloatArray:
    text, exponents, lacks_percent = _strip_suffixes(_strip_decoration(column))
    is_null = flags(column.is_null())
    fits_point = matches(text, _DECIMAL_POINT) | is_null
    fits_comma = matches(text, _DECIMAL_COMMA) | is_null
    if mark is None:
        # 1,234 and 1.234 fit both readings. If no other number tells, files with semicolons have decimal commas.
        comma_lead = fits_comma.sum() - fits_point.sum()
        comma_wins_tie = comma_lead == 0 and separator == ";" and contains_byte(text, b",")
        mark = "," if comma_lead > 0 or comma_wins_tie else "."
    fits = (fits_point if mark == "." else fits_comma) & ~lacks_percent
    if not fits.all():
        row = int(np.argmin(fits))
        raise InputError(
            f"{place(row)}: {column[row].as_py()[:40]!r} in column '{name}' is not a number like the others.\n"
            "Mend that cell or leave it empty, or pick another column with --column."
        )
    thousands_mark = "," if mark == "." else "."
    text = pc.replace_substring(text, thousands_mark, "")
    text = pc.replace_substring(text, ",", ".")
    values = floats(text)
    if exponents is not None:
        # Rounded as if written out: 7.70 times 1e9 need not be 7,700,000,000.
        has_exponent = flags(pc.starts_with(exponents, "e"))
        scientific = joined([text.cast(pa.string()), exponents], "")
        values[has_exponent] = floats(scientific.filter(to_arrow(has_exponent)))
    return values


def _strip_decoration(text: Column) -> Column:
    """Without currencies and spaces, with 'nan' for what is missing, and with a plain minus for what is negative."""
    if contains_byte(text, _FIRST_BYTE_OF_FULL_WIDTH):
        text = pc.utf8_normalize(text, "NFKC")  # １２．５ is 12.5
    text = pc.replace_substring_regex(text, _DECORATION, "")
    text = pc.replace_substring(text, "−", "-")
    text = pc.replace_substring_regex(text, _MISSING, "nan")
    return pc.replace_substring_regex(text, _ACCOUNTANTS_NEGATIVE, r"-\1\2")


def _strip_suffixes(text: Column) -> _Unsuffixed:
    has_suffix = matches(text, _WITH_SUFFIX)
    if not has_suffix.any():
        return _Unsuffixed(text, None, np.zeros(len(text), bool))
    suffixes, codes = categories(pc.replace_substring_regex(text, r"^.*\d", ""))
    digits = pc.if_else(to_arrow(has_suffix), pc.replace_substring_regex(text, r"\D+$", ""), text)
    is_percent = np.array([suffix in _PERCENT_SIGNS for suffix in suffixes])[codes]
    # Zero is the same in either unit, and needs no sign.
    lacks_percent = ~is_percent & is_percent.any() & matches(text, "[1-9]")
    powers = [_POWERS_OF_TEN.get(suffix.lower()) for suffix in suffixes]
    exponents = text_column([f"e{power}" if power else "" for power in powers])
    return _Unsuffixed(digits, exponents.take(to_arrow(codes)), lacks_percent)
