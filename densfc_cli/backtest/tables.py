"""One symbol's backtest, as the tables `forecasts`, `params` and `densities`."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from densfc_cli.backtest import status
from densfc_cli.backtest.model_run import MISSING, ModelRun
from densfc_cli.backtest.pooling import run_models
from densfc_cli.backtest.summary import GRID_POINTS, on_grid
from densfc_cli.backtest.targets.base import ForecastTarget
from densfc_cli.core.arrays import DateArray, IntArray, edges_of
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.tables import Table, stack
from densfc_cli.models.registry import LabelledModel

Gridded = Literal["none", "latest", "all"]  # the origins whose densities are wanted on a grid

_KEY = ("symbol", "target", "model", "origin", "date", "horizon")


def backtest(
    target: ForecastTarget,
    models: list[LabelledModel],
    stops: IntArray | None = None,
    densities: Gridded = "none",
    std_errors: bool = False,
    with_params: bool = True,
) -> dict[str, Table]:
    """The tables by name. The forecasts follow `stops`, which have no gap, or else all the plan's origins."""
    stops = target.stops() if stops is None else stops
    target.check_size(len(models) * len(stops) * target.plan.horizon)
    parts = defaultdict(list)
    for entry, runs in zip(models, run_models(models, target, stops), strict=True):
        key = {"symbol": target.symbol, "target": target.plan.target, "model": entry.label}
        windows = target.plan.schedule(stops, entry.model.window).windows
        extra_columns = target.extra_columns(runs, windows)
        by_horizon = [
            _forecast_table(key, target, run, steps, extra_columns[steps - 1]) for steps, run in enumerate(runs, 1)
        ]
        forecasts = _by_origin(by_horizon)
        parts["forecasts"].append(forecasts)
        if with_params:
            parts["params"].append(_params_table(key, runs[0], target.dates, std_errors))
        if densities != "none":
            rows = np.arange(0 if densities == "all" else len(stops) - 1, len(stops))
            grids = [_density_table(table, run, rows) for table, run in zip(by_horizon, runs, strict=True)]
            parts["densities"].append(_by_origin(grids))
        status.report(target.remarks, entry.label, forecasts)
        cut_off = entry.model.trained_until
        if cut_off is not None and forecasts["date"][0] <= cut_off:
            target.remarks.notes.append(
                f"{entry.label}: its weights have seen the years up to {cut_off}, so a backtest of those flatters it; "
                f"--start {cut_off + ONE_DAY} leaves them out"
            )
        if entry.model.is_overconfident(target.plan.horizon):
            target.remarks.warnings.append(
                f"{entry.label}: its intervals leave out the error of the trend, and tend to be too narrow"
            )
        target.remark_on_model(entry, forecasts, windows)
    target.remark_on_outcomes(parts["forecasts"][0])
    return {name: stack(tables) for name, tables in parts.items()}


def _by_origin(horizons: list[Table]) -> Table:
    """In the order of the origins, and then of the horizons. Each row is copied once."""
    if len(horizons) == 1:
        return horizons[0]
    order = np.argsort(np.concatenate([table["origin"] for table in horizons]), kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    edges = edges_of(np.array([len(table) for table in horizons]))
    first = horizons[0]
    columns = {name: np.empty((len(order), *first[name].shape[1:]), first[name].dtype) for name in first.columns}
    for table, start, stop in zip(horizons, edges, edges[1:], strict=False):
        for name, values in columns.items():
            values[places[start:stop]] = table[name]
    return replace(first, columns=columns)


def _forecast_table(
    key: dict[str, str], target: ForecastTarget, run: ModelRun, steps: int, extra_columns: dict[str, Any]
) -> Table:
    columns: dict[str, Any] = dict(key)
    columns["origin"] = target.dates[run.stops - 1]
    columns["date"] = target.dates[run.stops + steps - 1]
    columns["horizon"] = steps
    columns["status"] = run.status
    for name, values in run.summary.items():
        if name == "pit":  # the outcome stands before its scores
            columns["observed"] = target.outcomes(run.stops, steps)
        columns[name] = values
    return Table.of("forecasts", columns | extra_columns)


def _params_table(key: dict[str, str], run: ModelRun, dates: DateArray, std_errors: bool) -> Table:
    # A pool may have needed earlier refits than the model's forecasts do.
    first_fit = np.searchsorted(run.fit_stops, run.stops[0], side="right") - 1
    fits = np.arange(first_fit, len(run.fit_stops))
    estimates = run.estimates.take(fits)
    errors = np.full(estimates.values.shape, np.nan)
    if std_errors and run.estimates.std_errors:
        with np.errstate(all="ignore"):
            errors = run.estimates.std_errors(fits)
    width = len(estimates.names)
    columns = {
        "origin": np.repeat(dates[run.fit_stops[fits] - 1], width),
        "name": np.tile(np.array(estimates.names, object), len(fits)),
        "value": estimates.values.ravel(),
        "std_error": errors.ravel(),
        "status": np.repeat(np.where(estimates.failures == "", status.OK, estimates.failures), width),
    }
    table = Table.of("params", {**key, **columns})
    return table.take(~np.isnan(table["value"])) if run.estimates.is_ragged else table


def _density_table(forecasts: Table, run: ModelRun, rows: IntArray) -> Table:
    rows = rows[run.source[rows] != MISSING]
    grids = {name: np.empty((len(rows), GRID_POINTS)) for name in ("x", "pdf", "cdf")}
    with np.errstate(all="ignore"):
        for batch, distribution in run.distributions(rows):
            for name, values in on_grid(distribution, run.summary["quantiles"][batch]).items():
                grids[name][np.searchsorted(rows, batch)] = values
    key = {name: np.repeat(forecasts[name][rows], GRID_POINTS) for name in _KEY}
    return Table.of("densities", key | {name: values.ravel() for name, values in grids.items()})
