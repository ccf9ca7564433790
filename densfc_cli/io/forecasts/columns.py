"""The columns that both forms of a forecast file have, parsed and checked."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import Column, categories, flags, is_text, to_arrow
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.numbers import parse_numbers
from densfc_cli.io.timestamps.clock import dates_of
from densfc_cli.io.timestamps.stamps import parse_stamps

FIGURES = ("mean", "sd", "var_95", "var_975", "var_99", "es_95", "es_975", "es_99", "pit", "log_score")
REWRITE_ADVICE = "Write the file again with `densfc forecast`."

_HORIZON_LIMIT = 1e6


def without_blank_rows(source: Source) -> Source:
    """Spreadsheets save empty rows as bare separators."""
    if source.line_of is None:
        return source
    is_filled = np.any([flags(pc.match_substring_regex(column, r"\S")) for column in source.table.columns], axis=0)
    if not is_filled.any():
        raise InputError(f"{source.path} has a header and no rows. Export the data again.")
    return only_rows(source, is_filled)


@dataclass(frozen=True)
class _SomeRows(Source):
    place_in_file: Callable[[int], str] = str

    def place(self, row: int) -> str:
        return self.place_in_file(row)


def only_rows(source: Source, is_kept: BoolArray) -> Source:
    """Errors still name each row's place in the whole file."""
    if is_kept.all():
        return source
    rows = np.flatnonzero(is_kept)
    parts = {field.name: getattr(source, field.name) for field in fields(Source)}
    parts["table"] = source.table.filter(to_arrow(is_kept))
    return _SomeRows(**parts, place_in_file=lambda row: source.place(int(rows[row])))


def numbers(source: Source, name: str) -> FloatArray:
    """A column of numbers, which is NaN throughout if the file lacks it."""
    if name not in source.names:
        return np.full(source.table.num_rows, np.nan)
    try:
        values = parse_numbers(source.column(name), name, source.place, source.separator, source.mark)
    except InputError as error:
        raise with_fix(error, "Mend that cell, or leave it empty.") from error
    refuse(source, np.isinf(values), f"{name} is not finite. Mend that cell, or leave it empty.")
    return values


def labels(source: Source, name: str) -> Array:
    """A column of names, in one Unicode form so that those which look the same are equal."""
    names, codes = categories(source.column(name))
    distinct = np.array([unicodedata.normalize("NFC", text.strip()) for text in names], object)
    refuse(source, (distinct == "")[codes], f"the {name} is missing. Fill it in, or remove that row.")
    return distinct[codes]


def days(source: Source, name: str, may_be_empty: bool = False) -> DateArray:
    column = source.column(name)
    is_given = has_value(column) if may_be_empty else np.ones(len(column), bool)
    rows = np.flatnonzero(is_given)
    dates = np.full(len(column), "NaT", "M8[D]")
    try:
        if len(rows):
            stamps = parse_stamps([column.filter(to_arrow(is_given))], lambda row: source.place(int(rows[row])))
            dates[rows] = dates_of(stamps.wall)
    except InputError as error:
        raise with_fix(error, f"Write every {name} like 2024-12-31.") from error
    return dates


def horizons(source: Source) -> IntArray:
    horizon = numbers(source, "horizon")
    is_valid = (horizon >= 1) & (horizon < _HORIZON_LIMIT) & (horizon == np.floor(horizon))
    refuse(source, ~is_valid, "the horizon is not a whole number of steps. Write 1 for the next day.")
    return horizon.astype(np.int64)


def has_value(column: Column) -> BoolArray:
    """Which cells hold a date or numbers: in text, those with a digit."""
    return flags(pc.match_substring_regex(column, r"\d") if is_text(column) else column.is_valid())


def split_lists(column: Column) -> Column:
    """A column of lists. A CSV file spells each like [1.5, 2.5], and its elements stay text.

    pandas' `to_csv` spells it like [1.5 2.5], over several lines.
    """
    if not is_text(column):
        return column
    if not pc.any(pc.match_substring(column, ",")).as_py():
        return pc.ascii_split_whitespace(pc.utf8_trim(column, "[] \r\n"))
    return pc.split_pattern(pc.replace_substring(pc.utf8_trim(column, "[] "), " ", ""), ",")


def refuse(source: Source, is_wrong: Array | np.bool_, message: str) -> None:
    """Raise an error that names the first wrong row, if there is one."""
    if is_wrong.any():
        raise InputError(f"{source.place(int(np.argmax(is_wrong)))}: {message}")


def with_fix(error: InputError, fix: str) -> InputError:
    """Replace the advice of a reader of prices, if it names options: `evaluate` does not have them."""
    if "--" not in str(error):
        return error
    problem = str(error).splitlines()[0]
    return InputError(f"{problem}\n{fix}")
