"""`evaluate --outcomes` with a hub's target data."""

from collections.abc import Sequence

import numpy as np

from densfc_cli.commands.evaluate.forecast_files import distinct
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.log import log
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import RETURN
from densfc_cli.evaluation.outcomes import with_outcomes
from densfc_cli.io.forecasts.long_form import UNNAMED
from densfc_cli.io.forecasts.target_data import ANY_HORIZON, TIME_SERIES, read_target_data
from densfc_cli.io.formats.input import Input

_HUB_NAMES = {"symbol": "location", "target": "target"}


def add_target_data(
    tables: list[Table], files: Sequence[Input], value_name: str
) -> tuple[list[Table], dict[str, Table]]:
    """The tables with their outcomes filled in, and each symbol's one-day returns, if the data has them."""
    data = read_target_data(files, value_name)
    for column in _HUB_NAMES:
        data = _with_names(data, column, distinct(tables, column), files[0])
    returns = {}
    tasks = {pair for table in tables for pair in zip(table["target"], table["horizon"].tolist(), strict=True)}
    for target, horizon in sorted(tasks):
        rows = data.take((data["target"] == target) & np.isin(data["horizon"], (horizon, ANY_HORIZON)))
        if not len(rows):
            continue
        is_in_doubt = target == RETURN and horizon > 1 and (rows["horizon"] == ANY_HORIZON).all()
        is_summed = is_in_doubt and value_name == TIME_SERIES
        if is_in_doubt and horizon == min(steps for name, steps in tasks if name == RETURN and steps > 1):
            _warn_of_horizons(files[0], is_summed)
        daily = _by_symbol(rows, "return" if is_summed else "value")
        tables = [with_outcomes(table, daily, target, hub_horizon=horizon) for table in tables]
        if target == RETURN and horizon == 1:
            returns = _by_symbol(rows, "return")
    return tables, returns


def _with_names(data: Table, column: str, wanted: list[str], file: Input) -> Table:
    """Data without the column is of the forecasts' one symbol or target."""
    hub_name = _HUB_NAMES[column]
    present = distinct([data], column)
    if present == [UNNAMED]:
        if len(wanted) > 1:
            raise InputError(
                f"{file} has no column {hub_name}, and the forecasts are of {listing(wanted, 4)}. Add that column."
            )
        return Table.of(data.kind, data.columns | {column: wanted[0]})
    lacking = [name for name in wanted if name not in present]
    if lacking == wanted:
        raise InputError(
            f"{file} has outcomes of {listing(present, 4) or 'nothing'}, and the forecasts are of "
            f"{listing(wanted, 4)}.\nGive both files the same names in the column {hub_name}."
        )
    if lacking:
        log.warning("%s has no outcomes of %s", file, listing(lacking))
    return data


def _by_symbol(rows: Table, name: str) -> dict[str, Table]:
    return {
        symbol: Table("days", {"date": days["date"], name: days["value"]}) for (symbol,), days in rows.groups("symbol")
    }


def _warn_of_horizons(file: Input, is_summed: bool) -> None:
    """densfc's return at a horizon is a sum over its days. The hubverse has one value for a date, at any horizon."""
    if is_summed:
        reading = "its returns were summed over each horizon. If a forecast is of its last day alone"
        fix = "name the column observation oracle_value"
    else:
        reading = "a return several days ahead was taken as that of the last day. If it is their sum, as densfc's is"
        fix = "pass prices, or add that column"
    log.warning("%s has no column horizon, so %s, %s", file, reading, fix)
