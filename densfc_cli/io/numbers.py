"""A column as numbers, whatever its decimal mark."""

import contextlib
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import Column, categories, flags, floats, holds, is_text, joined, text_scalar, to_arrow

Place = Callable[[int], str]

_MISSING = r"(?i)^(|na|n/a|#n/a|#n/an/a|#nv|nan|null|none|<na>|\\n|-|--|–|—|\.)$"
_USUAL_MISSING = ("", "NA", "N/A", "NaN", "null", "NULL", "-", ".")
_CURRENCY = "USD|EUR|GBP|CHF|JPY"
_DECORATION = rf"""[\s\pZ\p{{Sc}}'’"円元원]|^(?:R|US|HK|A|C)\$|^=|^(?:{_CURRENCY})|(?:{_CURRENCY})$"""
_PLAIN = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)$"
_COMMA_THOUSANDS = r"^[-+]?[1-9](\d{0,2}(,\d{3})+|\d?(,\d\d)+,\d{3})(\.\d*)?$"  # the second is India's
_DECIMAL_COMMA = r"(?i)^([-+]?([1-9]\d{0,2}(\.\d{3})+|\d+|(\d*,\d+))(e[-+]?\d+)?|[-+]?[1-9]\d{0,2}(\.\d{3})+,\d+|nan)$"
_AROUND = r"^[\s$€£¥(]*[-+−]?(%s)[\s\x{a0}]*[%%KMB$€£¥)]?\s*$"
_SURELY = {
    ".": _AROUND % r"\d[\d,' ]*\.(\d\d?|\d{4,})|(0|\d{4,}|\d+,\d{3})?\.\d+|\d{1,3}(,\d{3}){2,}|\d\.\d+[eE][-+]?\d+",
    ",": _AROUND % r"\d[\d.' \x{a0}\x{202f}]*,(\d\d?|\d{4,})|(0|\d{4,}|\d+\.\d{3}),\d+|\d{1,3}(\.\d{3}){2,}",
}
_POWERS = {"k": 3, "m": 6, "b": 9, "bn": 9, "t": 12, "mio": 6, "mrd": 9, "万": 4, "萬": 4, "亿": 8, "億": 8}


def marks_shown(columns: list[Column]) -> set[str]:
    """The decimal marks of those numbers that cannot be read in two ways."""
    cells = joined(columns)
    return {mark for mark, pattern in _SURELY.items() if flags(pc.match_substring_regex(cells, pattern)).any()}


def doubtful_number(columns: list[Column]) -> str | None:
    """The first number like 1,234."""
    cells = joined(columns)
    found = flags(pc.match_substring_regex(cells, _AROUND % r"\d{1,3},\d{3}"))
    return str(cells[int(found.argmax())].as_py()).strip() if found.any() else None


def has_percent_signs(column: Column) -> bool:
    return is_text(column) and bool(flags(pc.match_substring_regex(column[:1000], r"\d\W*[%％]")).any())


def parse_numbers(
    column: Column, name: str, place: Place, separator: str | None = None, mark: str | None = None
) -> FloatArray:
    """The column's values, with NaN for the missing ones. `mark` is the file's decimal mark, if known.

    1.5% is 1.5, so that it means what 1.5 does under a name with a percent sign.
    """
    if not is_text(column):
        kind = column.type
        if pa.types.is_decimal(kind):
            return floats(column.cast(pa.string()))  # Arrow's direct cast can miss the nearest double
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_null(kind):
            return floats(column)
        raise InputError(f"{place(0)}: column '{name}' holds {kind}, not numbers. Pick another with --column.")
    if (values := _bare(column, mark)) is not None:
        return values
    text = pc.replace_substring(pc.replace_substring_regex(column, _DECORATION, ""), "−", "-")
    text = pc.replace_substring_regex(text, _MISSING, "nan")
    text = pc.replace_substring_regex(text, r"^\(([^-+].*)\)$|^([\d.,]+)-$", r"-\1\2")
    text, powers, lacks_percent = _without_suffixes(text)
    absent = flags(column.is_null())
    as_point = flags(pc.match_substring_regex(text, f"{_PLAIN}|{_COMMA_THOUSANDS}")) | absent
    as_comma = flags(pc.match_substring_regex(text, _DECIMAL_COMMA)) | absent
    if mark is None:
        # 1,234 and 1.234 fit both readings. If no other number tells, files with semicolons have decimal commas.
        is_even = as_comma.sum() == as_point.sum() and separator == ";" and holds(text, b",")
        mark = "," if is_even or as_comma.sum() > as_point.sum() else "."
    fits = (as_point if mark == "." else as_comma) & ~lacks_percent
    if not fits.all():
        row = int(np.argmin(fits))
        raise InputError(
            f"{place(row)}: {column[row].as_py()[:40]!r} in column '{name}' is not a number like the others.\n"
            "Mend that cell or leave it empty, or pick another column with --column."
        )
    text = pc.replace_substring(pc.replace_substring(text, "," if mark == "." else ".", ""), ",", ".")
    values = floats(text)
    if powers is not None:
        # Rounded as if written out: 7.70 times 1e9 need not be 7,700,000,000.
        scaled = flags(pc.starts_with(powers, "e"))
        exact = pc.binary_join_element_wise(text.cast(pa.string()), powers, text_scalar(""))
        values[scaled] = floats(exact.filter(to_arrow(scaled)))
    return values


def _bare(column: Column, mark: str | None) -> FloatArray | None:
    """The fast way, for digits with a decimal mark, perhaps padded or missing."""
    if mark == ",":
        if holds(column, b"."):
            return None
        column = pc.replace_substring(column, ",", ".")
    with contextlib.suppress(pa.ArrowInvalid):
        floats(column[:100])  # a cast that fails is slow, for it goes on to the end
        return floats(column)
    column = pc.ascii_trim_whitespace(column)
    known = ~flags(pc.is_in(column, to_arrow(np.array(_USUAL_MISSING, object)).cast(column.type)))
    values, present = np.full(len(column), np.nan), column.filter(to_arrow(known))
    with contextlib.suppress(pa.ArrowInvalid):
        floats(present[:100])
        values[known] = floats(present)
        return values
    return None


def _without_suffixes(text: Column) -> tuple[Column, Column | None, BoolArray]:
    """The numbers; exponents such as 'e9' for 7.70B; and the rows that lack the percent sign that others have."""
    has_suffix = flags(pc.match_substring_regex(text, rf"(?i)^[^eE]*\d(%|％|{'|'.join(_POWERS)})$"))
    if not has_suffix.any():
        return text, None, has_suffix
    suffixes, codes = categories(pc.replace_substring_regex(text, r"^.*\d", ""))
    bare = pc.if_else(to_arrow(has_suffix), pc.replace_substring_regex(text, r"\D+$", ""), text)
    is_percent = np.array([suffix in ("%", "％") for suffix in suffixes])[codes]
    lacking = ~is_percent & is_percent.any() & flags(pc.match_substring_regex(text, "[1-9]"))
    exponents = np.array([f"e{_POWERS[s.lower()]}" if s.lower() in _POWERS else "" for s in suffixes], object)
    return bare, to_arrow(exponents).take(to_arrow(codes)), lacking
