"""The forecast files of one `evaluate`, brought under common symbols and given the outcomes that came later."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from densfc_cli.core.arrays import text_array
from densfc_cli.core.errors import InputError, OptionError, counted, listing
from densfc_cli.core.log import log
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.outcomes import with_outcomes
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.execution.tasks import for_each_symbol
from densfc_cli.io.forecasts.columns import with_fix
from densfc_cli.io.forecasts.files import read_forecasts, read_index
from densfc_cli.io.forecasts.long_form import UNNAMED
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import head_of
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import InputOptions

_READING = ("calendar", "day_end", "tz", "label", "interval", "column", "input_units", "date_format", "repeated_hour")


def read_lazily(paths: Sequence[Input], runtime: Runtime) -> tuple[list[Table], list[Callable[[], list[Table]]]] | None:
    """Each file's index, and for each symbol the reading of its rows; None unless all are densfc's own Parquet."""
    indexes, places = [], defaultdict(list)
    for path in paths:
        if path.is_stream or (found := read_index(path)) is None:
            return None
        indexes.append(found[0])
        for symbol, groups in found[1].items():
            places[symbol].append((runtime.reachable([path])[0], groups))
    return indexes, [partial(_read_symbol, symbol, own) for symbol, own in places.items()]


def _read_symbol(symbol: str, places: list[tuple[Input, list[int]]]) -> list[Table]:
    tables = [table for path, groups in places for table in read_forecasts(path, len(LEVELS), row_groups=groups)]
    return [table.take(rows) for table in tables if (rows := table["symbol"] == symbol).any()]


def read_all(paths: Sequence[Input]) -> list[Table]:
    files = {path: read_forecasts(path, len(LEVELS), partial(log.warning, "%s: %s", path)) for path in paths}
    named = list(dict.fromkeys(s for tables in files.values() for t in tables for s in t["symbol"] if s != UNNAMED))
    unnamed = {path: tables for path, tables in files.items() if tables[0]["symbol"][0] == UNNAMED}
    models = [model for tables in unnamed.values() for model in {m for table in tables for m in table["model"]}]
    for path, tables in unnamed.items():
        symbol = path.stem
        if len(named) > 1 and symbol not in named:
            raise InputError(
                f"{path} has no column symbol, and the other files hold several: {listing(named, 4)}.\n"
                "Add the column, or name the file after its symbol."
            )
        # Files with different models are rivals on one series. With the same models, each is a series of its own.
        if len(named) <= 1 and len(files) > 1 and len(set(models)) == len(models):
            symbol = named[0] if named else next(iter(unnamed)).stem
            log.info("%s names no symbol, and is taken to forecast %s", path, symbol)
        files[path] = [replace(t, columns=t.columns | {"symbol": text_array(len(t), symbol)}) for t in tables]
    return [table for tables in files.values() for table in tables]


def add_outcomes(tables: list[Table], paths: Sequence[Input], runtime: Runtime) -> tuple[list[Table], bool]:
    """Returns from the prices, and each positive series from its column or its market data; and if all were read."""
    levels = dict.fromkeys(
        target for t in tables if "train_mean" in t.columns for target in t["target"][t["train_mean"] > 0]
    )
    has_returns = any((table["target"] == "return").any() for table in tables)
    complete = True
    for target in ["return"] * (has_returns or not levels) + list(levels):
        prices, all_read = _prices(tables, paths, runtime, target)
        tables = _add_outcomes_of(target, tables, paths, prices)
        complete &= all_read
    return tables, complete


def _add_outcomes_of(target: str, tables: list[Table], paths: Sequence[Input], found: dict[str, Table]) -> list[Table]:
    own = [table.take(table["target"] == target) for table in tables]
    symbols = list(dict.fromkeys(symbol for table in (own if any(own) else tables) for symbol in table["symbol"]))
    if len(symbols) == len(found) == 1 and paths[0].stem in found.keys() - symbols:
        log.info("%s names no symbol, and is taken to hold %s", paths[0], symbols[0])
        found = {symbols[0]: found[paths[0].stem]}
    if not found.keys() & symbols:
        raise InputError(
            f"{paths[0]} holds {listing(found, 4)}, and the forecasts are of {listing(symbols, 4)}.\n"
            "Pass the prices of the same symbols to --outcomes."
        )
    if lacking := [symbol for symbol in symbols if symbol not in found]:
        log.warning("%s has no prices of %s", paths[0], listing(lacking))
    filled = [with_outcomes(table, found, target) for table in tables]
    before, after = (sum(int(np.isnan(table["observed"]).sum()) for table in side) for side in (tables, filled))
    log.info(
        "%s gave the outcome of %s; %s still lack one", paths[0], counted(before - after, "forecast"), f"{after:,}"
    )
    return filled


def _prices(
    tables: list[Table], paths: Sequence[Input], runtime: Runtime, target: str
) -> tuple[dict[str, Table], bool]:
    """Raw prices are read as those of the forecasts were, where a Parquet file recorded that."""
    recorded: dict[str, Any] = next((table.about["options"] for table in tables if table.about.get("options")), {})
    given = {} if head_of(paths[0]).kind else {name: recorded[name] for name in _READING if name in recorded}
    given |= {} if target == "return" else {"target": target}
    try:
        symbols, complete = for_each_symbol(paths, InputOptions(**given), runtime, _whole_days)
    except (InputError, OptionError) as error:
        fix = "Run `densfc ingest` on it with the options it needs, and pass the result to --outcomes."
        raise with_fix(InputError(str(error)), fix) from error
    return {result.symbol: result.pieces["days"].table() for result in symbols}, complete


def _whole_days(load: Loader) -> SymbolResult:
    series = load().whole_days()
    return SymbolResult.of(series.symbol, {"days": series.target or series.daily}, series.remarks)
