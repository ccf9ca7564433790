"""The long quantile form of other tools: a row for each quantile of each forecast."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, IntArray, text_array
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import RETURN
from densfc_cli.io.forecasts import dialects
from densfc_cli.io.forecasts.columns import FIGURES, days, horizons, numbers, refuse
from densfc_cli.io.forecasts.signs import why_quantiles_fall
from densfc_cli.io.formats.sources import Source

UNNAMED = ""  # the symbol of a file without that column

_REQUIRED = ("predicted", "quantile_level", "date")
_FORECAST_KEY = ("symbol", "target", "horizon", "model", "date")
_MOST_CHANCE_CROSSINGS = 0.2  # as a share of a model's forecasts
_BLANK_LEVEL = 0.5  # of the one null quantile that stands for a missing forecast


def read_long_form(source: Source, warn: Callable[[str], object]) -> list[Table]:
    """A forecast table for each set of levels. Its quantiles are as given, and what they imply is NaN.

    Days whose quantiles are all empty come last, in a table of missing forecasts.
    """
    source = dialects.with_plain_names(source)
    names = dialects.find_columns(source.names)
    if missing := [name for name in _REQUIRED if name not in names]:
        raise InputError(
            f"{source.path} has no column {listing(missing)}.\n"
            "The long form needs date (the day forecast), quantile_level and predicted; "
            "or the hubverse's target_end_date, output_type_id and value."
        )
    source = dialects.forecast_rows(source, names, warn)
    columns = _read_columns(source, names)

    forecasts = _rows_of_forecasts(source, columns)
    by_levels = defaultdict(list)
    for rows in forecasts:
        by_levels[columns["level"][rows].tobytes()].append(rows)
    # The tables, and the forecasts within each, keep the order of the file.
    matrices = sorted((np.array(same_levels) for same_levels in by_levels.values()), key=np.min)
    tables = [_wide_table(columns, matrix[np.argsort(matrix.min(axis=1))]) for matrix in matrices]

    level_sets = Counter(pair for table in tables for pair in set(zip(table["model"], table["target"], strict=True)))
    if uneven := sorted({model for (model, _), count in level_sets.items() if count > 1}):
        warn(
            f"the forecasts of {listing(uneven)} do not all have the same levels. Look for lost rows or misspelt names"
        )
    if len(blank_rows := _rows_of_blank_forecasts(columns, forecasts)):
        tables.append(missing_forecasts(_wide_table(columns, blank_rows[:, None])))
    about = {
        "file": str(source.path),
        "is_hubverse": dialects.is_hubverse(source),
        # Only densfc's `origin` is known to be a trading day, and only its `date` may be a guess.
        "is_matched_by_date": names.get("origin", "origin") != "origin",
    }
    return [replace(table, about=table.about | about) for table in tables]


def missing_forecasts(keys: Table) -> Table:
    """A row without a forecast for each of these keys and outcomes."""
    columns: dict[str, object] = {name: keys[name] for name in (*_FORECAST_KEY, "origin", "observed")}
    columns |= {"status": "missing", "quantiles": np.full((len(keys), 1), np.nan)}
    columns |= dict.fromkeys(FIGURES, np.nan)
    return replace(Table.of("forecasts", columns), about={"levels": np.array([_BLANK_LEVEL])})


def _read_columns(source: Source, names: dict[str, str]) -> dict[str, Array]:
    length = source.table.num_rows
    level_name = names["quantile_level"]
    level = numbers(source, level_name)
    predicted = numbers(source, names["predicted"])
    lacks_level = np.isnan(level) & ~np.isnan(predicted)
    refuse(source, lacks_level, f"the {level_name} is missing. Fill it in, or remove that row.")
    advice = "Write 5% as 0.05, and the level of a 99% VaR as 0.01."
    refuse(source, np.abs(level - 0.5) > 0.5, f"the {level_name} is not from 0 to 1. {advice}")

    columns: dict[str, Array] = {"level": level, "predicted": predicted}
    columns["observed"] = numbers(source, names.get("observed", "observed"))
    for role, default in (("symbol", UNNAMED), ("target", RETURN)):
        columns[role] = dialects.unescaped_labels(source, names[role]) if role in names else text_array(length, default)
    if names.get("target") == "target_type" and len(set(columns["target"])) == 1 and (predicted < 0).any():
        # A lone target_type tells no rows apart, and is as a rule the user's word for returns.
        columns["target"] = text_array(length, RETURN)
    columns["model"] = dialects.model_names(source, names)
    columns["date"] = days(source, names["date"])
    columns["origin"] = np.full(length, "NaT", "M8[D]")
    if "origin" in names:
        columns["origin"] = days(source, names["origin"], may_be_empty=True)
    is_too_early = columns["origin"] >= columns["date"]
    if names.get("origin") == "origin":
        refuse(source, is_too_early, "the date is not after the origin. Give the day forecast as date.")
    # Other tools may date a forecast by the morning of its day.
    columns["origin"][is_too_early] = np.datetime64("NaT", "D")
    columns["horizon"] = horizons(source) if "horizon" in source.names else np.ones(length, np.int64)
    return columns


def _rows_of_blank_forecasts(columns: dict[str, Array], forecasts: list[IntArray]) -> IntArray:
    """One row of each forecast that has no quantile at all, and one with its outcome if there is any."""

    def keys(rows: IntArray) -> Iterator[tuple[object, ...]]:
        return zip(*(columns[name][rows].tolist() for name in _FORECAST_KEY), strict=True)

    blank = np.flatnonzero(np.isnan(columns["predicted"]))
    blank = blank[np.argsort(~np.isnan(columns["observed"][blank]), kind="stable")]
    made = set(keys(np.array([rows[0] for rows in forecasts]))) if len(blank) else set()
    row_by_key = {key: row for key, row in zip(keys(blank), blank, strict=True) if key not in made}
    return np.array(sorted(row_by_key.values()), np.int64)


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
    }
    for message, is_wrong in faults.items():
        if is_wrong.any():
            raise InputError(f"{source.place(int(upper[is_wrong].min()))}: {message}")
    falls = predicted[upper] < predicted[lower]
    if falls.any():
        row = int(upper[falls].min())
        raise InputError(f"{source.place(row)}: {_why_they_cross(columns, row, upper, falls)}")


def _why_they_cross(columns: dict[str, Array], row: int, upper: IntArray, falls: BoolArray) -> str:
    """`falls` marks the rows of `upper` that lie below their neighbour. An estimate crosses now and then."""
    is_alike = np.all([columns[name][upper] == columns[name][row] for name in ("model", "target", "level")], axis=0)
    is_same_forecast = np.all([columns[name] == columns[name][row] for name in _FORECAST_KEY], axis=0)
    rows = np.flatnonzero(is_same_forecast & ~np.isnan(columns["predicted"]))
    rows = rows[np.argsort(columns["level"][rows])]
    levels = columns["level"][rows]
    predicted = columns["predicted"][rows]
    has_losses = columns["target"][row] == RETURN and not (columns["observed"] > 0).all()
    is_reversed = (np.diff(predicted) <= 0).all() or (levels[-1] <= 0.5 and predicted[0] > abs(predicted[-1]))
    if has_losses and is_reversed and falls[is_alike].mean() > _MOST_CHANCE_CROSSINGS:
        return why_quantiles_fall(columns["model"][row], levels, predicted)
    return "this quantile lies below that of a lower level.\nSort each forecast's quantiles."


def _wide_table(columns: dict[str, Array], rows: IntArray) -> Table:
    """`rows` holds the row numbers as [forecast, level]."""
    wide: dict[str, object] = {name: columns[name][rows[:, 0]] for name in (*_FORECAST_KEY, "origin", "observed")}
    wide |= {"status": "ok", "quantiles": columns["predicted"][rows]}
    wide |= dict.fromkeys(FIGURES, np.nan)
    return replace(Table.of("forecasts", wide), about={"levels": columns["level"][rows[0]]})
