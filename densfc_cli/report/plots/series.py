"""Prices and volatility."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.steps import spacing_noun
from densfc_cli.report.cells import MOST_DAYS
from densfc_cli.report.labels import axis_label, short
from densfc_cli.report.plots.figures import COLOURS, INK, date_axis, legend, plain_ticks, rows_for
from densfc_cli.report.plots.timeline import lay_out_time


def daily_figure(daily: Table, bars: Table | None = None) -> Figure:
    """Each symbol's days; or its bars, where they are given and span a few days only."""
    figure, rows = rows_for(list(daily.groups("symbol")), [5.5, 5.5])
    for ((symbol,), days), (left, right) in rows:
        if bars is not None and len(days) <= MOST_DAYS:
            symbol_bars = bars.take(bars["symbol"] == symbol)
            if len(symbol_bars) > len(days):
                _draw_bars(symbol_bars, left, right)
                continue
        _draw_days(days, left, right)
    return figure


def paths_figure(returns: Table) -> Figure:
    figure, rows = rows_for(list(returns.groups("symbol")), [5.5, 5.5], "paths")
    for ((symbol,), path), (left, right) in rows:
        left.plot(path["step"], np.cumsum(path["return"]), color=COLOURS[0], linewidth=0.8)
        left.set(title=f"{symbol}, simulated", xlabel="step", ylabel="cumulative log return, %")
        right.plot(path["step"], path["return"], color=COLOURS[0], linewidth=0.4)
        right.set(title="Returns", xlabel="step", ylabel=axis_label("return"))
    return figure


def _draw_days(days: Table, left: Axes, right: Axes) -> None:
    level, level_label = _price_level(days, "close")
    left.plot(days["date"], level, color=COLOURS[0], marker="." if len(days) < 30 else None)
    left.set(title=short(days["symbol"][0]), ylabel=level_label)
    right.plot(days["date"], days["return"], ".", color=INK, markersize=6 if len(days) < 60 else 2)
    if not np.isnan(days["rv"]).all():
        band = 2 * np.sqrt(days["rv"])
        label = "± 2 realized standard deviations"
        right.fill_between(days["date"], -band, band, color=COLOURS[0], alpha=0.3, linewidth=0, label=label)
        right.margins(y=0.14)
        legend(right, "top")
    right.set(title=f"Return of each {spacing_noun(days['date'])}", ylabel=axis_label("return"))
    plain_ticks(left.yaxis)
    date_axis(left)
    date_axis(right)


def _draw_bars(bars: Table, left: Axes, right: Axes) -> None:
    level, level_label = _price_level(bars, "price")
    bars = replace(bars, columns=bars.columns | {"level": level})
    bars, x, title_suffix = lay_out_time(bars, [left, right], is_narrow=True)
    left.plot(x, bars["level"], color=COLOURS[0], linewidth=0.9)
    left.set(title=short(bars["symbol"][0]) + title_suffix, ylabel=level_label)
    plain_ticks(left.yaxis)
    right.plot(x, bars["return"], ".", color=INK, markersize=3)
    right.set(title="Return of each bar", ylabel=axis_label("return"), xlim=left.get_xlim())


def _price_level(rows: Table, column: str) -> tuple[FloatArray, str]:
    """The prices, or the cumulative return where there are none, and a label for their axis."""
    if np.isnan(rows[column]).all():
        return np.nancumsum(rows["return"]), "cumulative log return, %"
    return rows[column], column
