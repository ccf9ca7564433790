"""Forecast tables, read back from Parquet or CSV."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, run_edges
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.tables import SIGNATURES, TRAINING_SCALES, Table, stack
from densfc_cli.io.arrow import Column, categories, floats, is_text, texts, to_arrow
from densfc_cli.io.forecasts.columns import (
    FIGURES,
    REWRITE_ADVICE,
    days,
    has_value,
    horizons,
    labels,
    numbers,
    refuse,
    split_lists,
    without_blank_rows,
)
from densfc_cli.io.forecasts.density_columns import split_off_densities
from densfc_cli.io.forecasts.dialects import is_long_form
from densfc_cli.io.forecasts.long_form import read_long_form
from densfc_cli.io.forecasts.risk_columns import extra_levels, risk_columns
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.parquet import footer_of, groups_holding, open_parquet
from densfc_cli.io.formats.sources import Source, open_source
from densfc_cli.io.formats.unpacking import format_of
from densfc_cli.io.output.conversion import from_arrow

_PIT_TOLERANCE = 1e-9
# Symbols may share row groups. They are read apart if that reads each row twice at most, but for so many a symbol.
_SPARE_ROWS = 2048
_KEYS = ("symbol", "target", "model")
_INDEX_BATCH_ROWS = 1 << 16


def read_forecasts(
    path: Input | Path,
    level_count: int,
    warn: Callable[[str], object] = lambda _: None,
    row_groups: Sequence[int] | None = None,
) -> list[Table]:
    """The columns that evaluation needs. A row without a forecast has NaN for its `level_count` quantiles.

    The long quantile form gives a table for each of its sets of levels, which are in `about`.
    """
    source = without_blank_rows(open_source(path, row_groups))
    for note in source.notes:
        warn(note)
    if not source.is_encoding_sure:
        warn("it is not UTF-8, so names were read as Windows-1252. Save it as UTF-8 if they look wrong")
    if source.kind == "forecasts":
        return split_off_densities(_read_wide_form(source, level_count), source)
    if is_long_form(source.names):
        return read_long_form(source, warn)
    raise InputError(
        f"{path} is not a forecast table: it has no column "
        f"{listing(name for name in SIGNATURES['forecasts'] if name not in source.names)}.\n"
        "Pass what `densfc forecast -o` wrote, or the columns date, model, quantile_level, predicted, observed."
    )


def read_index(file: Input, in_period: Callable[[DateArray], BoolArray]) -> tuple[Table, dict[str, list[int]]] | None:
    """Which models forecast what, and each symbol's row groups.

    The table has a few rows of each symbol, target and model: its first in the period, and the file's extreme dates.
    It is None unless densfc wrote the file as Parquet, and its symbols can be read apart.
    """
    if format_of(file) != "parquet":
        return None
    footer = footer_of(file)
    if footer.about.get("table") != "forecasts" or not set(SIGNATURES["forecasts"]) <= set(footer.header.names):
        return None
    groups_by_symbol = groups_holding(file, "symbol")
    if not groups_by_symbol:
        return None
    group_sizes = np.diff(footer.starts)
    rows_to_read = sum(group_sizes[groups].sum() for groups in groups_by_symbol.values())
    if rows_to_read > 2 * group_sizes.sum() + _SPARE_ROWS * len(groups_by_symbol):
        return None
    with open_parquet(file) as reader:
        if not pa.types.is_date32(reader.schema_arrow.field("date").type):
            return None
        batches = reader.iter_batches(_INDEX_BATCH_ROWS, columns=[*_KEYS, "date"], use_threads=False)
        return stack([_index_rows(batch, in_period) for batch in batches]), groups_by_symbol


def _index_rows(batch: Any, in_period: Callable[[DateArray], BoolArray]) -> Table:
    keys = pa.Table.from_batches([batch])
    dates = from_arrow("forecasts", keys.select(["date"]))["date"]
    is_first = np.zeros(len(dates), bool)
    is_first[[dates.argmin(), dates.argmax()]] = True
    rows = np.flatnonzero(in_period(dates))
    for name in _KEYS:
        _, codes = categories(keys[name])
        is_first[rows[run_edges(codes[rows])[:-1]]] = True
    return from_arrow("forecasts", keys.filter(to_arrow(is_first)))


def _read_wide_form(source: Source, level_count: int) -> Table:
    """The form that densfc writes, with a row for each forecast."""
    figures = {name: numbers(source, name) for name in ("observed", *FIGURES)}
    figures |= {name: numbers(source, name) for name in risk_columns(extra_levels(source.names))}
    figures |= {name: numbers(source, name) for name in TRAINING_SCALES if name in source.names}
    is_outside = np.abs(figures["pit"] - 0.5) > 0.5 + _PIT_TOLERANCE
    refuse(source, is_outside, f"the pit is not between 0 and 1. {REWRITE_ADVICE}")
    figures["pit"] = np.clip(figures["pit"], 0, 1)
    columns = {
        **{name: labels(source, name) for name in ("symbol", "target", "model")},
        **{name: days(source, name) for name in ("origin", "date")},
        "horizon": horizons(source),
        "status": _words(source, "status") if "status" in source.names else "ok",
        "quantiles": _quantiles(source, level_count),
    }
    if "timing" in source.names:
        columns["timing"] = _words(source, "timing")
    forecasts = Table.of("forecasts", columns | figures)
    return replace(forecasts, about={"file": str(source.path), "options": source.about.get("options", {})})


def _words(source: Source, name: str) -> Array:
    return texts(pc.utf8_trim_whitespace(source.column(name).cast(pa.string())))


def _quantiles(source: Source, level_count: int) -> FloatArray:
    column = source.column("quantiles")
    lists = split_lists(column)
    lengths = _list_lengths(lists)
    if is_text(column):
        lengths = np.where(has_value(column), lengths, 0)
    is_given = lengths > 0
    refuse(source, is_given & (lengths != level_count), f"there must be {level_count} quantiles. {REWRITE_ADVICE}")
    try:
        given = lists if is_given.all() else lists.filter(to_arrow(is_given))
        quantiles = floats(pc.list_flatten(given)).reshape(-1, level_count)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        quantiles = np.full((is_given.sum(), level_count), np.nan)  # which is refused next
    if not is_given.all():
        of_given = quantiles
        quantiles = np.full((len(lengths), level_count), np.nan)
        quantiles[is_given] = of_given
    is_finite = np.isfinite(quantiles).all(axis=1)
    refuse(source, is_given & ~is_finite, f"the quantiles are not all numbers. {REWRITE_ADVICE}")
    is_falling = (quantiles[:, 1:] < quantiles[:, :-1]).any(axis=1)
    refuse(source, is_falling, f"the quantiles do not rise. {REWRITE_ADVICE}")
    return quantiles


def _list_lengths(column: Column) -> Array:
    """A null has the length 0, and a value that is no list the length 1."""
    try:
        return np.nan_to_num(floats(pc.list_value_length(column)))
    except pa.ArrowNotImplementedError:
        return np.ones(len(column))
