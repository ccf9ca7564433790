"""The prices of `evaluate --outcomes`, read as those of the forecasts were."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError, OptionError, counted, listing
from densfc_cli.core.log import log
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import RETURN
from densfc_cli.execution.actions import with_their_actions
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.execution.tasks import Task, find_symbols, run_tasks
from densfc_cli.io.forecasts.columns import with_fix
from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import Source, head_of
from densfc_cli.market.actions.reading import lists_actions
from densfc_cli.market.finding import Loader, find_series
from densfc_cli.market.options import InputOptions

_READING_OPTIONS = (
    "calendar",
    "day_end",
    "tz",
    "label",
    "interval",
    "column",
    "input_units",
    "input_returns",
    "missing",
    "abs_prices",
    "closing_auction",
    "date_format",
    "repeated_hour",
)
_INGEST_WITH_ACTIONS = "run `densfc ingest PRICES --actions FILE --daily days.parquet`, and pass that to --outcomes"


def read_days(
    tables: list[Table], symbols: list[str], target: str, paths: Sequence[Input], name: str | None, runtime: Runtime
) -> tuple[dict[str, Table], bool]:
    """The daily table, or table of the target, of each of the `symbols`; and whether all could be read.

    If the files hold none of these symbols, it gives those that they do hold.
    """
    head = head_of(paths[0])
    options: dict[str, Any] = {}
    if not head.kind:
        recorded = next((_recorded(table) for table in tables if _recorded(table)), {})
        options = {option: recorded[option] for option in _READING_OPTIONS if option in recorded}
    if target != RETURN:
        options["target"] = target
    prices_name: Any = name  # or a table in memory, which has no path to be found by
    if len(paths) == 1:
        prices_name = paths[0] if paths[0].is_in_memory else str(paths[0].path)
    if actions := _actions_to_apply(tables, head, prices_name):
        options["actions"] = actions
    try:
        loaders = _loaders(paths, InputOptions(**options), symbols, runtime)
        tasks = [Task(load.symbol, load.inputs, partial(_whole_days, load)) for load in loaders]
        results, is_complete = run_tasks(tasks, runtime)
    except (InputError, OptionError) as error:
        fix = "Run `densfc ingest` on it with the options it needs, and pass the result to --outcomes."
        if target != RETURN and not any("train_mean" in table.columns for table in tables):
            problem = str(error).splitlines()[0]
            fix = f"If '{target}' is a log return in percent, name the target return. Or else pass a hub's target data."
            raise InputError(f"{problem}\n{fix}") from error
        raise with_fix(InputError(str(error)), fix) from error
    daily = {result.symbol: result.pieces["days"].table() for result in results}
    if target == RETURN:
        _check_kind_of_returns(tables, daily, paths[0])
    return daily, is_complete


def _loaders(paths: Sequence[Input], options: InputOptions, symbols: list[str], runtime: Runtime) -> list[Loader]:
    """Prices that name no symbol are of the forecasts' only one, whose name their actions are then looked up by."""
    scratch = runtime.scratch_folder()
    loaders = find_series(runtime.reachable(paths), options, True, runtime.engine.run, scratch)
    is_named_after_file = [load.symbol for load in loaders] == [paths[0].stem]
    if is_named_after_file and len(symbols) == 1 and symbols != [paths[0].stem] and loaders[0].is_named_by_file:
        log.info("%s names no symbol, and is taken to hold %s", paths[0], symbols[0])
        return find_symbols(paths, replace(options, symbol=symbols[0]), runtime)
    wanted = {None, *symbols}
    loaders = with_their_actions(loaders, options, runtime)
    return [load for load in loaders if load.symbol in wanted] or loaders


def _whole_days(load: Loader) -> SymbolResult:
    series = load().whole_days()
    return SymbolResult.of(series.symbol, {"days": series.target or series.daily}, series.remarks)


def _recorded(table: Table) -> dict[str, Any]:
    """The options of the run that made the forecasts. Only Parquet holds them."""
    return dict(table.about.get("options", {}))


def _is_of_total_returns(table: Table) -> bool:
    recorded = _recorded(table)
    return bool(recorded.get("actions") or recorded.get("total_returns"))


def _actions_to_apply(tables: list[Table], prices: Source, prices_name: str | None) -> str | None:
    """The splits and dividends that make total returns of the prices, if the forecasts are of such and they are not."""
    of_total_returns = [table for table in tables if _is_of_total_returns(table)]
    if not of_total_returns or prices.has_total_returns:
        return None
    newest = max(of_total_returns, key=lambda table: table["date"].max())
    recorded: str | None = _recorded(newest).get("actions")
    try:
        recorded_head = head_of(find_inputs([recorded])[0]) if recorded else None
    except InputError:
        recorded_head = None
    # A later export of the same table has the later actions too.
    if prices_name and lists_actions(prices) and (recorded_head is None or recorded_head.names == prices.names):
        return prices_name
    if recorded_head is None:
        lack = f"their --actions {recorded} cannot be read" if recorded else f"{prices.path} has no dividends"
        fix = f"Put it back; or {_INGEST_WITH_ACTIONS}" if recorded else f"To add them, {_INGEST_WITH_ACTIONS}"
        raise InputError(f"{newest.about['file']} forecasts total returns, and {lack}.\n{fix}.")
    log.info("The splits and dividends are those of %s, as in the forecasts; keep it as recent as the prices", recorded)
    return recorded


def _check_kind_of_returns(tables: list[Table], daily: dict[str, Table], path: Input) -> None:
    """Say where price returns and total returns might be set against each other."""
    ex_dates = {
        symbol: days["date"][(days["split"] != 1) | (days["dividend"] != 0)]
        for symbol, days in daily.items()
        if "split" in days.columns and not np.isnan(days["split"]).all()
    }
    in_doubt: dict[str, int] = {}
    unrecorded = []
    for table in tables:
        symbols = daily.keys() & set(table["symbol"][table["target"] == RETURN])
        if _is_of_total_returns(table):
            if lacking := sorted(symbols - ex_dates.keys()):
                raise InputError(
                    f"{table.about['file']} forecasts total returns, and {path} has price returns of "
                    f"{listing(lacking, 4)}.\nTo add the splits and dividends, {_INGEST_WITH_ACTIONS}."
                )
            continue
        if symbols - ex_dates.keys() and table.about.get("options") == {}:
            unrecorded.append(table.about["file"])
        for symbol in symbols & ex_dates.keys():
            rows = (table["symbol"] == symbol) & (table["target"] == RETURN)
            has_action = rows & _spans_any(table, ex_dates[symbol])
            # An outcome that is known and has an action settles it, since it must agree.
            if has_action.any() and np.isnan(table["observed"][has_action]).all():
                in_doubt[table.about["file"]] = in_doubt.get(table.about["file"], 0) + int(has_action.sum())
    if in_doubt:
        log.warning(
            "%s has total returns, and a split or dividend is in the outcome of %s of %s, made without --actions. "
            "If those are of price returns, pass the prices as traded",
            path,
            counted(sum(in_doubt.values()), "forecast"),
            listing(in_doubt, 4),
        )
    if unrecorded:
        log.info(
            "No splits or dividends were added to %s, as %s records no options. If it was made with --actions, %s",
            path,
            unrecorded[0],
            _INGEST_WITH_ACTIONS,
        )


def _spans_any(forecasts: Table, days: DateArray) -> BoolArray:
    """Whether one of these days lies after each forecast's origin, and up to its date."""
    dates = forecasts["date"]
    origins = np.where(np.isnat(forecasts["origin"]), dates - forecasts["horizon"] * ONE_DAY, forecasts["origin"])
    return np.asarray(np.searchsorted(days, dates, side="right") > np.searchsorted(days, origins, side="right"))
