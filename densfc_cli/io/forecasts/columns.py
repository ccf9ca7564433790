"""The columns that both forms of a forecast file have, parsed and checked."""

import unicodedata
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, DateArray, FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import categories, flags, is_text, to_arrow
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.numbers import parse_numbers
from densfc_cli.io.timestamps.clock import dates_of
from densfc_cli.io.timestamps.stamps import parse_stamps

FIGURES = ("mean", "sd", "var_95", "var_975", "var_99", "es_95", "es_975", "es_99", "pit", "log_score")


def without_blank_rows(source: Source) -> Source:
    """Spreadsheets save empty rows as bare separators."""
    if source.line_of is None:
        return source
    filled = np.any([flags(pc.match_substring_regex(column, r"\S")) for column in source.table.columns], axis=0)
    if filled.all():
        return source
    if not filled.any():
        raise InputError(f"{source.path} has a header and no rows. Export the data again.")
    rows, line_of = np.flatnonzero(filled), source.line_of
    return replace(source, table=source.table.filter(to_arrow(filled)), line_of=lambda row: line_of(int(rows[row])))


def numbers(source: Source, name: str) -> FloatArray:
    """NaN throughout, if the file has no such column."""
    if name not in source.names:
        return np.full(source.table.num_rows, np.nan)
    try:
        values = parse_numbers(source.column(name), name, source.place, source.separator, source.mark)
    except InputError as error:
        raise with_fix(error, "Mend that cell, or leave it empty.") from error
    refuse(source, np.isinf(values), f"{name} is not finite. Mend that cell, or leave it empty.")
    return values


def labels(source: Source, name: str) -> Array:
    names, codes = categories(source.column(name))
    values = np.array([unicodedata.normalize("NFC", text.strip()) for text in names], object)[codes]
    refuse(source, values == "", f"the {name} is missing. Fill it in, or remove that row.")
    return values


def days(source: Source, name: str, may_be_empty: bool = False) -> DateArray:
    column = source.column(name)
    known = np.ones(len(column), bool)
    if may_be_empty:
        known = flags(pc.match_substring_regex(column, r"\d") if is_text(column) else column.is_valid())
    dates, rows = np.full(len(column), "NaT", "M8[D]"), np.flatnonzero(known)
    try:
        if len(rows):
            stamps = parse_stamps([column.filter(to_arrow(known))], lambda row: source.place(int(rows[row])))
            dates[rows] = dates_of(stamps.wall)
    except InputError as error:
        raise with_fix(error, f"Write every {name} like 2024-12-31.") from error
    return dates


def horizons(source: Source) -> IntArray:
    horizon = numbers(source, "horizon")
    wrong = ~((horizon >= 1) & (horizon < 1e6)) | (horizon != np.floor(horizon))
    refuse(source, wrong, "the horizon is not a whole number of steps. Write 1 for the next day.")
    return horizon.astype(np.int64)


def refuse(source: Source, wrong: Array | np.bool_, message: str) -> None:
    if wrong.any():
        raise InputError(f"{source.place(int(np.argmax(wrong)))}: {message}")


def with_fix(error: InputError, fix: str) -> InputError:
    """The error of a reader of prices, whose advice may name options that `evaluate` does not have."""
    return InputError(f"{str(error).splitlines()[0]}\n{fix}") if "--" in str(error) else error
