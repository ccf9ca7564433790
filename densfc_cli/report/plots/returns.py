"""Forecasts of returns: fan charts, and the next density."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from densfc_cli.core.arrays import DateArray, FloatArray
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import interpolate
from densfc_cli.evaluation.scores import central_interval
from densfc_cli.evaluation.steps import step_noun
from densfc_cli.report.labels import axis_label, short
from densfc_cli.report.plots.figures import COLOURS, INK, MOST_PAIRS, date_axis, legend, line_style, rows_for

_BANDS = {0.98: "#D6E8F3", 0.9: "#A7CEE5", 0.5: "#6DAED3"}  # opaque, so that the legend shows the same tints


def forecast_figure(forecasts: Table, densities: Table) -> Figure:
    """For each symbol and model, the backtest and the next density; without a backtest, the densities."""
    horizon = int(forecasts["horizon"].max())
    steps = {symbol: step_noun(rows) for (symbol,), rows in forecasts.groups("symbol")}
    spans = {symbol: f"{counted(horizon, step)} to " * (horizon > 1) for symbol, step in steps.items()}
    forecasts, densities = (table.take(table["horizon"] == horizon) for table in (forecasts, densities))
    grids = dict(densities.groups("symbol", "model", "origin"))
    pairs = list(forecasts.groups("symbol", "model"))
    latest = {key: grids.get((*key, rows["origin"][-1].item())) for key, rows in pairs}
    if all(len(rows) == 1 for _, rows in pairs):
        figure, rows_of_axes = rows_for(list(forecasts.groups("symbol")), [10])
        for ((symbol,), rows), (axes,) in rows_of_axes:
            _densities(axes, rows, [latest[symbol, model] for model in rows["model"]])
            axes.set_title(f"{short(symbol)}: density for {spans[symbol]}{rows['date'][0]}")
        return figure
    figure, pair_axes = rows_for(pairs, [8, 3.6], "pairs of symbol and model", MOST_PAIRS)
    for ((symbol, model), rows), (left, right) in pair_axes:
        _backtest(left, rows)
        left.set_title(f"{short(symbol)}, {short(model)}: {horizon}-{steps[symbol]} forecasts")
        _densities(right, rows.take(slice(-1, None)), [latest[symbol, model]])
        right.set_title(f"Density for {spans[symbol]}{rows['date'][-1]}")
    return figure


def fan(axes: Axes, dates: DateArray, quantiles: FloatArray, target: str) -> None:
    for coverage, tint in _BANDS.items():
        axes.fill_between(dates, *central_interval(quantiles, coverage), color=tint, lw=0, label=f"{coverage:.0%}")
    axes.set_ylabel(axis_label(target))
    axes.margins(x=0.01, y=0.16)
    date_axis(axes)


def _backtest(axes: Axes, rows: Table) -> None:
    dates, observed = rows["date"], rows["observed"]
    fan(axes, dates, rows["quantiles"], "return")
    breach = observed < -rows["var_99"]
    axes.plot(dates[~breach], observed[~breach], ".", color=INK, markersize=2, label="outcome")
    label = f"99% VaR breached: {breach.sum()} of {(~np.isnan(observed + rows['var_99'])).sum():,}"
    axes.plot(dates[breach], observed[breach], "v", color=COLOURS[1], markersize=4, label=label)
    legend(axes, "top")


def _densities(axes: Axes, rows: Table, grids: list[Table | None]) -> None:
    drawn = [(row, grid) for row, grid in enumerate(grids) if grid is not None]
    for row, grid in drawn:
        style, risk = line_style(row), rows["var_99"][row]
        name = f"{short(rows['model'][row], 32)}: " if len(grids) > 1 else ""
        axes.plot(grid["x"], grid["pdf"], label=f"{name}99% VaR {risk:.2f}", **style)
        tail = np.append(grid["x"][grid["x"] < -risk], -risk)
        axes.fill_between(tail, np.interp(tail, grid["x"], grid["pdf"]), color=style["color"], alpha=0.4, linewidth=0)
        axes.plot([-risk], [0], "^", color=style["color"], clip_on=False, markersize=5)
    if drawn:
        # Every VaR is in view, but one model's far tail does not squeeze the rest.
        low, high = (np.nanmedian(interpolate(rows["quantiles"], z)) for z in (-3.0, 3.0))
        axes.set_xlim(
            min(low, -1.1 * np.nanmax(rows["var_99"])), max(high, np.nanmax(interpolate(rows["quantiles"], 2.3)))
        )
        axes.set_ylim(0, 1.2 * max(grid["pdf"].max() for _, grid in drawn))
        legend(axes, "beside" if len(grids) > 1 else "top")
    axes.set(xlabel=axis_label("return"), ylabel="density")
