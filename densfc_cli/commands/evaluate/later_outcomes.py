"""`evaluate --outcomes`: prices that give the outcomes which came after the forecasts were written."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from densfc_cli.commands.evaluate.forecast_files import distinct
from densfc_cli.core.errors import InputError, OptionError, counted, listing
from densfc_cli.core.log import log
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import RETURN
from densfc_cli.evaluation.outcomes import with_outcomes
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.execution.tasks import for_each_symbol
from densfc_cli.io.forecasts.columns import with_fix
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import head_of
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import InputOptions

_READING_OPTIONS = (
    "calendar",
    "day_end",
    "tz",
    "label",
    "interval",
    "column",
    "input_units",
    "date_format",
    "repeated_hour",
)


def add_outcomes(tables: list[Table], paths: Sequence[Input], runtime: Runtime) -> tuple[list[Table], bool]:
    """The tables with their outcomes filled in, and whether every symbol's prices could be read.

    Returns come from the prices, and each positive series from its column or its market data.
    """
    is_complete = True
    for target in _targets_to_read(tables):
        daily, all_read = _read_days(tables, paths, runtime, target)
        tables = _add_outcomes_of(target, tables, paths[0], daily)
        is_complete &= all_read
    return tables, is_complete


def _targets_to_read(tables: list[Table]) -> list[str]:
    """Returns, and the targets with training scales. densfc has no way to compute another tool's target."""
    scaled = (table["target"][table["train_mean"] > 0] for table in tables if "train_mean" in table.columns)
    positive_targets = list(dict.fromkeys(target for targets in scaled for target in targets))
    has_returns = any((table["target"] == RETURN).any() for table in tables)
    if has_returns or not positive_targets:
        return [RETURN, *positive_targets]
    return positive_targets


def _add_outcomes_of(target: str, tables: list[Table], path: Input, daily: dict[str, Table]) -> list[Table]:
    of_target = [table.take(table["target"] == target) for table in tables]
    symbols = distinct(of_target, "symbol") or distinct(tables, "symbol")
    is_named_after_file = list(daily) == [path.stem]
    if is_named_after_file and len(symbols) == 1 and symbols[0] != path.stem:
        log.info("%s names no symbol, and is taken to hold %s", path, symbols[0])
        daily = {symbols[0]: daily[path.stem]}
    if not daily.keys() & symbols:
        raise InputError(
            f"{path} holds {listing(daily, 4)}, and the forecasts are of {listing(symbols, 4)}.\n"
            "Pass the prices of the same symbols to --outcomes."
        )
    if lacking := [symbol for symbol in symbols if symbol not in daily]:
        log.warning("%s has no prices of %s", path, listing(lacking))
    filled = [with_outcomes(table, daily, target) for table in tables]
    still_unknown = _count_unknown(filled)
    gained = counted(_count_unknown(tables) - still_unknown, "forecast")
    log.info("%s gave the outcome of %s; %s still lack one", path, gained, f"{still_unknown:,}")
    return filled


def _count_unknown(tables: list[Table]) -> int:
    return sum(int(np.isnan(table["observed"]).sum()) for table in tables)


def _read_days(
    tables: list[Table], paths: Sequence[Input], runtime: Runtime, target: str
) -> tuple[dict[str, Table], bool]:
    """Each symbol's daily table, or table of the target, and whether all could be read."""
    options: dict[str, Any] = {}
    if not head_of(paths[0]).kind:
        # Raw prices are read as those of the forecasts were, where a Parquet file recorded that.
        recorded: dict[str, Any] = next((table.about["options"] for table in tables if table.about.get("options")), {})
        options = {name: recorded[name] for name in _READING_OPTIONS if name in recorded}
    if target != RETURN:
        options["target"] = target
    try:
        results, is_complete = for_each_symbol(paths, InputOptions(**options), runtime, _whole_days)
    except (InputError, OptionError) as error:
        fix = "Run `densfc ingest` on it with the options it needs, and pass the result to --outcomes."
        raise with_fix(InputError(str(error)), fix) from error
    return {result.symbol: result.pieces["days"].table() for result in results}, is_complete


def _whole_days(load: Loader) -> SymbolResult:
    series = load().whole_days()
    return SymbolResult.of(series.symbol, {"days": series.target or series.daily}, series.remarks)
