"""One symbol's backtest, as the forecast, parameter and density tables."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from densfc_cli.backtest.driver import MISSING, OK, Run
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.pooling import run_models
from densfc_cli.backtest.summary import GRID_POINTS, on_grid
from densfc_cli.backtest.targets import target_of, training_scales
from densfc_cli.core.arrays import DateArray, FloatArray, IntArray
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table, stack
from densfc_cli.models.history import History
from densfc_cli.models.registry import LabelledModel

_KEY = ("symbol", "target", "model", "origin", "date", "horizon")


@dataclass(frozen=True, eq=False)
class Results:
    forecasts: Table
    params: Table
    densities: Table | None


@dataclass(frozen=True)
class Extras:
    """What is made only if it is asked for."""

    densities: Literal["none", "latest", "all"] = "none"
    std_errors: bool = False


def tabulate(
    symbol: str,
    remarks: Remarks,
    models: list[LabelledModel],
    plan: Plan,
    history: History,
    dates: DateArray,
    stops: IntArray,
    extras: Extras,
) -> Results:
    """The forecasts after `stops`. `dates` are those of the history, and then of the steps beyond it."""
    forecasts, params, grids = [], [], []
    for named, runs in zip(models, run_models(models, history, plan, stops), strict=True):
        key = {"symbol": symbol, "target": plan.target, "model": named.label}
        params.append(params_table(key, runs[0], dates, extras.std_errors))
        target = target_of(history, plan.schedule(stops, named.model.window).windows)
        scales = training_scales(history.levels, target.windows) if history.is_of_levels else {}
        tables, own_grids = [], []
        for steps, run in enumerate(runs, 1):
            when = {"origin": dates[stops - 1], "date": dates[stops + steps - 1], "horizon": steps}
            tables.append(forecast_table(key | when, run, target.outcomes(steps)))
            tables[-1].columns.update(scales)
            if extras.densities != "none":
                rows = np.arange(len(stops))[0 if extras.densities == "all" else -1 :]
                own_grids.append(density_table(tables[-1], run, rows))
        forecasts.append(by_origin(tables))
        grids += [by_origin(own_grids)] if own_grids else []
        remark(remarks, named.label, forecasts[-1])
        if named.model.is_overconfident(plan.horizon):
            remarks.warnings.append(
                f"{named.label}: its intervals leave out the error of the trend, and tend to be too narrow"
            )
    return Results(stack(forecasts), stack(params), stack(grids) if grids else None)


def by_origin(horizons: list[Table]) -> Table:
    table = stack(horizons)
    return table.take(np.argsort(table["origin"], kind="stable")) if len(horizons) > 1 else table


def forecast_table(key: dict[str, Any], run: Run, observed: FloatArray) -> Table:
    columns: dict[str, Any] = key | {"status": run.status}
    for name, values in run.summary.items():
        if name == "pit":
            columns["observed"] = observed
        columns[name] = values
    return Table.of("forecasts", columns)


def params_table(key: dict[str, str], run: Run, dates: DateArray, std_errors: bool) -> Table:
    # A pool may have needed earlier refits than the model's own forecasts do.
    fits = np.arange(np.searchsorted(run.fit_stops, run.stops[0], side="right") - 1, len(run.fit_stops))
    estimates, width = run.estimates.take(fits), len(run.estimates.names)
    errors = np.full(estimates.values.shape, np.nan)
    if std_errors and run.estimates.std_errors:
        with np.errstate(all="ignore"):
            errors = run.estimates.std_errors(fits)
    columns = {
        "origin": np.repeat(dates[run.fit_stops[fits] - 1], width),
        "name": np.tile(np.array(estimates.names, object), len(fits)),
        "value": estimates.values.ravel(),
        "std_error": errors.ravel(),
        "status": np.repeat(np.where(estimates.failures == "", OK, estimates.failures), width),
    }
    return Table.of("params", {**key, **columns})


def density_table(forecasts: Table, run: Run, rows: IntArray) -> Table:
    rows = rows[run.source[rows] != MISSING]
    grids = np.empty((3, len(rows), GRID_POINTS))
    with np.errstate(all="ignore"):
        for part, distribution in run.distributions(rows):
            grids[:, np.searchsorted(rows, part)] = on_grid(distribution, run.summary["quantiles"][part])
    key = {name: np.repeat(forecasts[name][rows], GRID_POINTS) for name in _KEY}
    return Table.of("densities", key | dict(zip(("x", "pdf", "cdf"), grids.reshape(3, -1), strict=True)))


def remark(remarks: Remarks, label: str, forecasts: Table) -> None:
    for (status,), rows in forecasts.take(forecasts["status"] != OK).groups("status"):
        is_current = rows["origin"][-1] == forecasts["origin"][-1] != forecasts["origin"][0]
        remarks.warnings.append(
            f"{label}: {status} ({len(rows):,} of {counted(len(forecasts), 'forecast')}, first for {rows['date'][0]}"
            f"{', and the latest among them' * bool(is_current)})"
        )
