"""The long quantile form of other tools: a row for each quantile of each forecast."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, FloatArray, IntArray, text_array
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import RETURN
from densfc_cli.io.escaping import unescape
from densfc_cli.io.forecasts.columns import FIGURES, days, horizons, labels, numbers, refuse
from densfc_cli.io.formats.sources import Source

UNNAMED = ""  # the symbol of a file without that column

_REQUIRED = ("observed", "predicted", "quantile_level", "model")
_DATE_NAMES = ("date", "target_end_date", "target_date")
_FORECAST_KEY = ("symbol", "target", "horizon", "model", "date")


def read_long_form(source: Source, warn: Callable[[str], object]) -> list[Table]:
    """A forecast table for each set of levels. Its quantiles are as given, and what they imply is NaN."""
    names = ["_".join(name.lower().split()) for name in source.names]
    source = replace(source, table=source.table.rename_columns(names))
    columns = _read_columns(source)

    by_levels = defaultdict(list)
    for rows in _rows_of_forecasts(source, columns):
        by_levels[columns["level"][rows].tobytes()].append(rows)
    # The tables, and the forecasts within each, keep the order of the file.
    matrices = sorted((np.array(forecasts) for forecasts in by_levels.values()), key=np.min)
    tables = [_wide_table(columns, matrix[np.argsort(matrix.min(axis=1))]) for matrix in matrices]

    level_sets = Counter(model for table in tables for model in dict.fromkeys(table["model"]))
    if uneven := [model for model, count in level_sets.items() if count > 1]:
        warn(
            f"the forecasts of {listing(uneven)} do not all have the same levels. Look for lost rows or misspelt names"
        )
    return tables


def long_form(forecasts: Table, levels: FloatArray) -> Table:
    """The forecasts that were made, with a row for each of their quantiles at `levels`."""
    forecasts = forecasts.take(~np.isnan(forecasts["quantiles"][:, 0]))
    repeated = ("symbol", "target", "horizon", "model", "origin", "date", "observed")
    columns = {name: np.repeat(forecasts[name], len(levels)) for name in repeated}
    columns["predicted"] = forecasts["quantiles"].ravel()
    columns["quantile_level"] = np.tile(levels, len(forecasts))
    return Table.of("quantiles", columns)


def _read_columns(source: Source) -> dict[str, Array]:
    date_name = next((name for name in _DATE_NAMES if name in source.names), "date")
    if missing := [name for name in (*_REQUIRED, date_name) if name not in source.names]:
        raise InputError(
            f"{source.path} has no column {listing(missing)}.\n"
            "The long form needs date (the day forecast), model, quantile_level, predicted and observed."
        )
    length = source.table.num_rows
    level = numbers(source, "quantile_level")
    refuse(source, np.isnan(level), "the quantile_level is missing. Fill it in, or remove that row.")
    refuse(source, ~(np.abs(level - 0.5) <= 0.5), "the quantile_level is not from 0 to 1. Write 5% as 0.05.")

    columns: dict[str, Array] = {"level": level}
    for name, default in (("symbol", UNNAMED), ("target", RETURN)):
        columns[name] = _unescaped_labels(source, name) if name in source.names else text_array(length, default)
    columns["model"] = _unescaped_labels(source, "model")
    has_origin = "origin" in source.names
    columns["origin"] = days(source, "origin", may_be_empty=True) if has_origin else np.full(length, "NaT", "M8[D]")
    columns["date"] = days(source, date_name)
    is_too_early = columns["origin"] >= columns["date"]
    refuse(source, is_too_early, "the date is not after the origin. Give the day forecast as date.")
    columns["horizon"] = horizons(source) if "horizon" in source.names else np.ones(length, np.int64)
    return columns | {name: numbers(source, name) for name in ("predicted", "observed")}


def _unescaped_labels(source: Source, name: str) -> Array:
    """densfc guards a name that a spreadsheet would take for a formula, when it writes CSV."""
    if source.separator:
        column = unescape(pc.utf8_trim_whitespace(source.column(name)))
        source = replace(source, table=source.table.set_column(source.names.index(name), name, column))
    return labels(source, name)


def _rows_of_forecasts(source: Source, columns: dict[str, Array]) -> list[IntArray]:
    """For each forecast, the numbers of its rows by rising level. A level that is repeated counts once."""
    level = columns["level"]
    key_codes = [_sort_codes(columns[name]) for name in _FORECAST_KEY]
    order = np.lexsort((level, *reversed(key_codes)))
    # A quantile left empty is not given, and the levels 0 and 1 bound a forecast without describing it.
    is_usable = ~np.isnan(columns["predicted"]) & (level > 0) & (level < 1)
    order = order[is_usable[order]]
    if not len(order):
        raise InputError(f"{source.path} has no quantile at a level between 0 and 1. Export the forecasts again.")

    same_forecast = np.all([codes[order[1:]] == codes[order[:-1]] for codes in key_codes], axis=0)
    _check_neighbours(source, columns, order[:-1][same_forecast], order[1:][same_forecast])
    starts_forecast = np.append(True, ~same_forecast)
    is_kept = starts_forecast | np.append(True, np.diff(level[order]) != 0)
    order = order[is_kept]
    edges = np.append(np.flatnonzero(starts_forecast[is_kept]), len(order))
    return [order[start:stop] for start, stop in pairwise(edges.tolist())]


def _sort_codes(values: Array) -> IntArray:
    """Whole numbers that sort as the values do."""
    sortable = values.astype(str) if values.dtype == object else values
    _, codes = np.unique(sortable, return_inverse=True)
    return codes


def _check_neighbours(source: Source, columns: dict[str, Array], lower: IntArray, upper: IntArray) -> None:
    """`lower` and `upper` are the rows of neighbouring levels of one forecast."""
    predicted = columns["predicted"]
    observed = columns["observed"]
    same_level = columns["level"][lower] == columns["level"][upper]
    same_outcome = (observed[lower] == observed[upper]) | (np.isnan(observed[lower]) & np.isnan(observed[upper]))
    advice = "If the file holds several series or horizons, name them in a column symbol or horizon."
    faults = {
        f"this model has another value for the same date and level.\n{advice}": (
            same_level & (predicted[lower] != predicted[upper])
        ),
        f"observed differs between the rows of one forecast.\n{advice}": ~same_outcome,
        "this quantile lies below that of a lower level.\nSort each forecast's quantiles.": (
            predicted[upper] < predicted[lower]
        ),
    }
    for message, is_wrong in faults.items():
        if is_wrong.any():
            raise InputError(f"{source.place(int(upper[is_wrong].min()))}: {message}")


def _wide_table(columns: dict[str, Array], rows: IntArray) -> Table:
    """`rows` holds the row numbers as [forecast, level]."""
    wide: dict[str, object] = {name: columns[name][rows[:, 0]] for name in (*_FORECAST_KEY, "origin", "observed")}
    wide |= {"status": "ok", "quantiles": columns["predicted"][rows]}
    wide |= dict.fromkeys(FIGURES, np.nan)
    return replace(Table.of("forecasts", wide), about={"levels": columns["level"][rows[0]]})
