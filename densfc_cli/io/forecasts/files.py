"""Forecast tables, read back from Parquet or CSV."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, FloatArray
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.tables import SIGNATURES, TRAINING_SCALES, Table
from densfc_cli.io.arrow import Column, flags, floats, is_text, texts, to_arrow
from densfc_cli.io.forecasts.columns import FIGURES, days, horizons, labels, numbers, refuse, without_blank_rows
from densfc_cli.io.forecasts.density_columns import by_kind
from densfc_cli.io.forecasts.long_form import read_long_form
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.parquet import footer_of, groups_holding, opened
from densfc_cli.io.formats.sources import Source, open_source
from densfc_cli.io.formats.unpacking import format_of
from densfc_cli.io.output.encoding import from_arrow

_AGAIN = "Write the file again with `densfc forecast`."


def read_forecasts(
    path: Input | Path,
    levels: int,
    warn: Callable[[str], object] = lambda _: None,
    row_groups: Sequence[int] | None = None,
) -> list[Table]:
    """The columns that evaluation needs. A row without a forecast has NaN for its `levels` quantiles.

    The long quantile form gives a table for each of its sets of levels, which are in `about`.
    """
    source = without_blank_rows(open_source(path, row_groups))
    for note in source.notes:
        warn(note)
    if not source.is_unicode:
        warn("it is not UTF-8, so names were read as Windows-1252. Save it as UTF-8 if they look wrong")
    if source.kind != "forecasts":
        names = {name.strip().lower() for name in source.names}
        if {"predicted", "quantile_level"} & names:
            return read_long_form(source, warn)
        raise InputError(
            f"{path} is not a forecast table: it has no column "
            f"{listing(name for name in SIGNATURES['forecasts'] if name not in source.names)}.\n"
            "Pass what `densfc forecast -o` wrote, or the columns date, model, quantile_level, predicted, observed."
        )
    figures = {name: numbers(source, name) for name in ("observed", *FIGURES)}
    figures |= {name: numbers(source, name) for name in TRAINING_SCALES if name in source.names}
    refuse(source, np.abs(figures["pit"] - 0.5) > 0.5 + 1e-9, f"the pit is not between 0 and 1. {_AGAIN}")
    figures["pit"] = np.clip(figures["pit"], 0, 1)
    columns = {name: labels(source, name) for name in ("symbol", "target", "model")}
    columns |= {name: days(source, name) for name in ("origin", "date")} | {"horizon": horizons(source)}
    status = (
        texts(pc.utf8_trim_whitespace(source.column("status").cast(pa.string()))) if "status" in source.names else "ok"
    )
    table = Table.of("forecasts", columns | {"status": status, "quantiles": _quantiles(source, levels)} | figures)
    return by_kind(replace(table, about={"options": source.about.get("options", {})}), source)


def read_index(file: Input) -> tuple[Table, dict[str, list[int]]] | None:
    """Of densfc's own Parquet, if its symbols can be read apart: which models forecast when, and their row groups."""
    if format_of(file) != "parquet" or (footer := footer_of(file)).about.get("table") != "forecasts":
        return None
    if not set(SIGNATURES["forecasts"]) <= set(footer.header.names):
        return None
    groups, sizes = groups_holding(file, "symbol"), np.diff(footer.starts)
    if not groups or sum(sizes[own].sum() for own in groups.values()) > 2 * sizes.sum() + 2048 * len(groups):
        return None
    with opened(file) as reader:
        keys = reader.read(["target", "model", "date"])
    return (from_arrow("forecasts", keys), groups) if pa.types.is_date32(keys["date"].type) else None


def _quantiles(source: Source, levels: int) -> FloatArray:
    column = source.column("quantiles")
    if is_text(column):
        column = pc.split_pattern(pc.replace_substring(pc.utf8_trim(column, "[] "), " ", ""), ",")
        lengths = np.where(flags(pc.match_substring_regex(source.column("quantiles"), r"\d")), _lengths(column), 0)
    else:
        lengths = _lengths(column)
    refuse(source, (lengths != 0) & (lengths != levels), f"there must be {levels} quantiles. {_AGAIN}")
    quantiles = np.full((len(lengths), levels), np.nan)
    present = lengths > 0
    with contextlib.suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        chosen = column.filter(to_arrow(present))
        quantiles[present] = floats(pc.list_flatten(chosen)).reshape(-1, levels)
    refuse(source, present & ~np.isfinite(quantiles).all(axis=1), f"the quantiles are not all numbers. {_AGAIN}")
    refuse(source, (np.diff(quantiles) < 0).any(axis=1), f"the quantiles do not rise. {_AGAIN}")
    return quantiles


def _lengths(column: Column) -> Array:
    try:
        return np.nan_to_num(floats(pc.list_value_length(column)))
    except pa.ArrowNotImplementedError:
        return np.ones(len(column))
