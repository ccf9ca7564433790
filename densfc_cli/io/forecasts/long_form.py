"""The long quantile form of other tools: a row for each quantile of each forecast."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, FloatArray, IntArray, Windows, edges_of, text_array
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.tables import Table
from densfc_cli.io.escaping import unescape
from densfc_cli.io.forecasts.columns import FIGURES, days, horizons, labels, numbers, refuse
from densfc_cli.io.formats.sources import Source

UNNAMED = ""  # the symbol of a file without that column

_NEEDED = ("observed", "predicted", "quantile_level", "model")
_DATE_NAMES = ("date", "target_end_date", "target_date")
_KEY = ("symbol", "target", "horizon", "model", "date")


def read_long_form(source: Source, warn: Callable[[str], object]) -> list[Table]:
    """A forecast table for each set of levels. Its quantiles are as given, and what they imply is NaN."""
    names = ["_".join(name.lower().split()) for name in source.names]
    source = replace(source, table=source.table.rename_columns(names))
    rows = _rows(source)
    codes = [np.unique(_sortable(rows[name]), return_inverse=True)[1] for name in _KEY]
    order = np.lexsort((rows["level"], *reversed(codes)))
    # A quantile left empty is not given, and the levels 0 and 1 bound a forecast without describing it.
    order = order[~np.isnan(rows["predicted"][order]) & (rows["level"][order] > 0) & (rows["level"][order] < 1)]
    if not len(order):
        raise InputError(f"{source.path} has no quantile at a level between 0 and 1. Export the forecasts again.")
    continues = np.all([code[order[1:]] == code[order[:-1]] for code in codes], axis=0)
    _check_neighbours(source, rows, order[:-1][continues], order[1:][continues])
    is_new = np.append(True, ~continues)
    kept = is_new | np.append(True, np.diff(rows["level"][order]) != 0)
    order, starts = order[kept], np.flatnonzero(is_new[kept])
    forecasts = Windows.between(edges_of(np.diff(starts, append=len(order))))
    levels, by_levels = rows["level"][order], defaultdict(list)
    for start, stop in zip(forecasts.start.tolist(), forecasts.stop.tolist(), strict=True):
        by_levels[levels[start:stop].tobytes()].append(order[start:stop])
    matrices = sorted((np.array(members) for members in by_levels.values()), key=np.min)
    tables = [_table(rows, matrix[np.argsort(matrix.min(axis=1))]) for matrix in matrices]
    sets = Counter(model for table in tables for model in dict.fromkeys(table["model"]))
    if uneven := [model for model, count in sets.items() if count > 1]:
        warn(
            f"the forecasts of {listing(uneven)} do not all have the same levels. Look for lost rows or misspelt names"
        )
    return tables


def long_form(forecasts: Table, levels: FloatArray) -> Table:
    """The forecasts that were made, with a row for each of their quantiles at `levels`."""
    made = forecasts.take(~np.isnan(forecasts["quantiles"][:, 0]))
    columns = {name: np.repeat(made[name], len(levels)) for name in (*_KEY[:-1], "origin", "date", "observed")}
    return Table.of(
        "quantiles", columns | {"predicted": made["quantiles"].ravel(), "quantile_level": np.tile(levels, len(made))}
    )


def _rows(source: Source) -> dict[str, Array]:
    date = next((name for name in _DATE_NAMES if name in source.names), None)
    if missing := [name for name in _NEEDED if name not in source.names] + ["date"] * (date is None):
        raise InputError(
            f"{source.path} has no column {listing(missing)}.\n"
            "The long form needs date (the day forecast), model, quantile_level, predicted and observed."
        )
    length, level = source.table.num_rows, numbers(source, "quantile_level")
    refuse(source, np.isnan(level), "the quantile_level is missing. Fill it in, or remove that row.")
    refuse(source, ~(np.abs(level - 0.5) <= 0.5), "the quantile_level is not from 0 to 1. Write 5% as 0.05.")
    rows = {
        name: _names(source, name) if name in source.names else text_array(length, default)
        for name, default in (("symbol", UNNAMED), ("target", "return"), ("model", ""))
    }
    has_origin = "origin" in source.names
    rows["origin"] = days(source, "origin", may_be_empty=True) if has_origin else np.full(length, "NaT", "M8[D]")
    rows["date"] = days(source, str(date))
    refuse(source, rows["origin"] >= rows["date"], "the date is not after the origin. Give the day forecast as date.")
    rows["horizon"] = horizons(source) if "horizon" in source.names else np.ones(length, np.int64)
    return rows | {"level": level} | {name: numbers(source, name) for name in ("predicted", "observed")}


def _names(source: Source, name: str) -> Array:
    if source.separator:
        column = unescape(pc.utf8_trim_whitespace(source.column(name)))
        source = replace(source, table=source.table.set_column(source.names.index(name), name, column))
    return labels(source, name)


def _sortable(values: Array) -> Array:
    return values.astype(str) if values.dtype == object else values


def _check_neighbours(source: Source, rows: dict[str, Array], lower: IntArray, upper: IntArray) -> None:
    """`lower` and `upper` are the rows of neighbouring levels of one forecast."""
    predicted, observed = rows["predicted"], rows["observed"]
    several = "If the file holds several series or horizons, name them in a column symbol or horizon."
    same_outcome = (observed[lower] == observed[upper]) | (np.isnan(observed[lower]) & np.isnan(observed[upper]))
    faults = {
        f"this model has another value for the same date and level.\n{several}": (
            (rows["level"][lower] == rows["level"][upper]) & (predicted[lower] != predicted[upper])
        ),
        f"observed differs between the rows of one forecast.\n{several}": ~same_outcome,
        "this quantile lies below that of a lower level.\nSort each forecast's quantiles.": (
            predicted[upper] < predicted[lower]
        ),
    }
    for message, wrong in faults.items():
        if wrong.any():
            raise InputError(f"{source.place(int(upper[wrong].min()))}: {message}")


def _table(rows: dict[str, Array], members: IntArray) -> Table:
    """`members` has a line of row numbers for each forecast."""
    columns = {name: rows[name][members[:, 0]] for name in (*_KEY, "origin", "observed")}
    more = {"status": "ok", "quantiles": rows["predicted"][members]} | dict.fromkeys(FIGURES, np.nan)
    return replace(Table.of("forecasts", columns | more), about={"levels": rows["level"][members[0]]})
