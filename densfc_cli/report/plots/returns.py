"""Forecasts of returns: fan charts, and the next density."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from densfc_cli.core.arrays import DateArray, FloatArray
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import quantile_at_score
from densfc_cli.evaluation.scores import central_interval
from densfc_cli.evaluation.steps import step_noun
from densfc_cli.report.labels import axis_label, short
from densfc_cli.report.plots.figures import COLOURS, INK, MOST_PAIRS, date_axis, legend, line_style, rows_for

_BAND_TINTS = {0.98: "#D6E8F3", 0.9: "#A7CEE5", 0.5: "#6DAED3"}  # opaque, so that the legend shows the same tints


def forecast_figure(forecasts: Table, densities: Table) -> Figure:
    """For each symbol and model, the backtest and the next density; without a backtest, the densities."""
    horizon = int(forecasts["horizon"].max())
    steps = {symbol: step_noun(rows) for (symbol,), rows in forecasts.groups("symbol")}
    forecasts = forecasts.take(forecasts["horizon"] == horizon)
    curves = dict(densities.take(densities["horizon"] == horizon).groups("symbol", "model", "origin"))
    pairs = list(forecasts.groups("symbol", "model"))
    latest_curves = {pair: curves.get((*pair, rows["origin"][-1].item())) for pair, rows in pairs}

    def period(symbol: str, last_day: np.datetime64) -> str:
        return f"{counted(horizon, steps[symbol])} to {last_day}" if horizon > 1 else str(last_day)

    if all(len(rows) == 1 for _, rows in pairs):
        figure, symbol_axes = rows_for(list(forecasts.groups("symbol")), [10])
        for ((symbol,), rows), (axes,) in symbol_axes:
            _draw_densities(axes, rows, [latest_curves[symbol, model] for model in rows["model"]])
            axes.set_title(f"{short(symbol)}: density for {period(symbol, rows['date'][0])}")
        return figure
    figure, pair_axes = rows_for(pairs, [8, 3.6], "pairs of symbol and model", MOST_PAIRS)
    for ((symbol, model), rows), (left, right) in pair_axes:
        _draw_backtest(left, rows)
        left.set_title(f"{short(symbol)}, {short(model)}: {horizon}-{steps[symbol]} forecasts")
        _draw_densities(right, rows.take(slice(-1, None)), [latest_curves[symbol, model]])
        right.set_title(f"Density for {period(symbol, rows['date'][-1])}")
    return figure


def draw_fan(axes: Axes, dates: DateArray, quantiles: FloatArray, target: str) -> None:
    for coverage, tint in _BAND_TINTS.items():
        axes.fill_between(dates, *central_interval(quantiles, coverage), color=tint, lw=0, label=f"{coverage:.0%}")
    axes.set_ylabel(axis_label(target))
    axes.margins(x=0.01, y=0.16)
    date_axis(axes)


def _draw_backtest(axes: Axes, rows: Table) -> None:
    dates = rows["date"]
    observed = rows["observed"]
    draw_fan(axes, dates, rows["quantiles"], rows["target"][0])
    is_breach = observed < -rows["var_99"]
    tested_days = (~np.isnan(observed + rows["var_99"])).sum()
    axes.plot(dates[~is_breach], observed[~is_breach], ".", color=INK, markersize=2, label="outcome")
    label = f"99% VaR breached: {is_breach.sum()} of {tested_days:,}"
    axes.plot(dates[is_breach], observed[is_breach], "v", color=COLOURS[1], markersize=4, label=label)
    legend(axes, "top")


def _draw_densities(axes: Axes, rows: Table, curves: list[Table | None]) -> None:
    """Each row's density, where it has one, with the tail beyond its 99% VaR shaded."""
    has_several_models = len(curves) > 1
    drawn = {row: curve for row, curve in enumerate(curves) if curve is not None}
    for row, curve in drawn.items():
        style = line_style(row)
        var = rows["var_99"][row]
        name = f"{short(rows['model'][row], 32)}: " if has_several_models else ""
        axes.plot(curve["x"], curve["pdf"], label=f"{name}99% VaR {var:.2f}", **style)
        tail = np.append(curve["x"][curve["x"] < -var], -var)
        axes.fill_between(tail, np.interp(tail, curve["x"], curve["pdf"]), color=style["color"], alpha=0.4, linewidth=0)
        axes.plot([-var], [0], "^", color=style["color"], clip_on=False, markersize=5)
    if drawn:
        axes.set_xlim(*_visible_range(rows))
        axes.set_ylim(0, 1.2 * max(curve["pdf"].max() for curve in drawn.values()))
        legend(axes, "beside" if has_several_models else "top")
    axes.set(xlabel=axis_label(rows["target"][0]), ylabel="density")


def _visible_range(rows: Table) -> tuple[float, float]:
    """Every VaR is in view, but one model's far tail does not squeeze the rest."""
    quantiles = rows["quantiles"]
    low = min(np.nanmedian(quantile_at_score(quantiles, z=-3.0)), -1.1 * np.nanmax(rows["var_99"]))
    high = max(np.nanmedian(quantile_at_score(quantiles, z=3.0)), np.nanmax(quantile_at_score(quantiles, z=2.3)))
    return float(low), float(high)
