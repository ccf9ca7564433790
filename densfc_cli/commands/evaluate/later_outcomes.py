"""`evaluate --outcomes`: prices or a hub's target data, which give the outcomes that the forecasts lack."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from densfc_cli.commands.evaluate.forecast_files import distinct
from densfc_cli.commands.evaluate.hub_outcomes import add_target_data
from densfc_cli.commands.evaluate.outcome_prices import read_days
from densfc_cli.core.arrays import DateArray
from densfc_cli.core.errors import InputError, counted, listing
from densfc_cli.core.log import log
from densfc_cli.core.tables import Table, stack
from densfc_cli.core.target_kinds import PNL, RETURN
from densfc_cli.evaluation.outcomes import with_outcomes
from densfc_cli.evaluation.records import is_skipped
from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.forecasts.long_form import missing_forecasts
from densfc_cli.io.forecasts.target_data import ORACLE, TIME_SERIES, value_column
from densfc_cli.io.formats.input import Input


def add_outcomes(
    tables: list[Table], paths: Sequence[Input], name: str | None, runtime: Runtime
) -> tuple[list[Table], bool]:
    """The tables with their outcomes filled in, and whether every symbol's could be read.

    `name` is what the user called the `paths`. A day that a model of returns skipped is added as a missing forecast.
    """
    value_columns = [value_column(path) for path in paths]
    # A hub's folder holds both kinds, and the oracle's is made for scoring.
    if kind := next((kind for kind in (ORACLE, TIME_SERIES) if kind in value_columns), None):
        files = [path for path, column in zip(paths, value_columns, strict=True) if column == kind]
        filled, returns = add_target_data(tables, files, kind)
        is_complete = True
    else:
        filled, returns, is_complete = _add_prices(tables, paths, name, runtime)
    still_unknown = _count_unknown(filled)
    gained = counted(_count_unknown(tables) - still_unknown, "forecast")
    log.info("%s gave the outcome of %s; %s still lack one", name or paths[0], gained, f"{still_unknown:,}")
    return [*filled, *_skipped_days(filled, returns)], is_complete


def _add_prices(
    tables: list[Table], paths: Sequence[Input], name: str | None, runtime: Runtime
) -> tuple[list[Table], dict[str, Table], bool]:
    """Returns come from the prices, and each positive series from its column or its market data."""
    returns = {}
    is_complete = True
    for target in _targets_to_read(tables):
        symbols = distinct([table.take(table["target"] == target) for table in tables], "symbol")
        daily, all_read = read_days(tables, symbols, target, paths, name, runtime)
        if not daily.keys() & symbols:
            raise InputError(
                f"{paths[0]} holds {listing(daily, 4)}, and the forecasts are of {listing(symbols, 4)}.\n"
                "Pass the prices of the same symbols to --outcomes."
            )
        if lacking := [symbol for symbol in symbols if symbol not in daily]:
            log.warning("%s has no prices of %s", paths[0], listing(lacking))
        tables = [with_outcomes(table, daily, target) for table in tables]
        is_complete &= all_read
        if target == RETURN:
            returns = daily
    return tables, returns, is_complete


def _targets_to_read(tables: list[Table]) -> list[str]:
    """Returns, and the targets with training scales. Another tool's target is tried only if there is no such one."""
    scaled = (table["target"][table["train_mean"] > 0] for table in tables if "train_mean" in table.columns)
    positive_targets = list(dict.fromkeys(target for targets in scaled for target in targets))
    targets = [target for target in distinct(tables, "target") if target != PNL]
    if not targets:
        raise InputError(
            "--outcomes cannot give a book's profit, which takes its holdings too.\n"
            "Drop it, and fill in the outcomes with `densfc portfolio --update` or --keep-published."
        )
    if RETURN in targets:
        return [RETURN, *positive_targets]
    return positive_targets or targets


def _count_unknown(tables: list[Table]) -> int:
    return sum(int(np.isnan(table["observed"]).sum()) for table in tables)


def _skipped_days(tables: list[Table], returns: dict[str, Table]) -> list[Table]:
    """A table of the days for which `returns` has an outcome and a model has no row, if there are any."""
    listed: dict[tuple[str, str], list[DateArray]] = defaultdict(list)
    for table in tables:
        is_next_day = (table["target"] == RETURN) & (table["horizon"] == 1)
        keys = Table("keys", {name: table[name][is_next_day] for name in ("symbol", "model", "date")})
        for (symbol, model), rows in keys.groups("symbol", "model") if len(keys) else ():
            if symbol in returns:
                listed[symbol, model].append(rows["date"])
    parts = []
    for (symbol, model), dates in listed.items():
        days = returns[symbol].take(~np.isnan(returns[symbol]["return"]))
        days = days.take(is_skipped(days["date"], np.concatenate(dates), horizon=1))
        if len(days):
            key = {
                "symbol": symbol,
                "target": RETURN,
                "horizon": 1,
                "model": model,
                "origin": np.datetime64("NaT", "D"),
            }
            parts.append(Table.of("keys", key | {"date": days["date"], "observed": days["return"]}))
    return [missing_forecasts(stack(parts))] if parts else []
