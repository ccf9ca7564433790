"""ACD fits: the data and their trend, the conditional mean, and the residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from densfc_cli.base.arrays import Array, FloatArray, Windows, run_edges
from densfc_cli.data.clock import DAY, MINUTE, Clock, format_time_of_day
from densfc_cli.data.tables import Table
from densfc_cli.report.figures import COLOURS, INK, blank, date_axis, legend, plain_ticks, rows_for
from densfc_cli.report.labels import axis_label, short

_MOST_FITS, _MOST_DAYS, _STRIPS, _POINTS_IN_STRIP = 3, 10, 1200, 12
_DAY_WIDTH = 0.96
_DOTS: dict[str, Any] = {"marker": ".", "linestyle": "", "color": "#555555", "markeredgewidth": 0, "rasterized": True}


def fits_figure(fits: Sequence[dict[str, Table]]) -> Figure:
    shown = fits[:_MOST_FITS]
    figure = blank(12, 2.4 * len(shown), len(shown), len(fits), "fits")
    grid = figure.add_gridspec(3 * len(shown), 2, width_ratios=[3, 1], height_ratios=[1.4, 1, 1] * len(shown))
    for number, tables in enumerate(shown):
        top = 3 * number
        data = figure.add_subplot(grid[top, :])
        mean, residuals = (figure.add_subplot(grid[top + row, 0]) for row in (1, 2))
        _draw_series(tables["fitted"], data, mean, residuals)
        _draw_correlations(tables["correlations"], len(tables["fitted"]), figure.add_subplot(grid[top + 1, 1]))
        law = figure.add_subplot(grid[top + 2, 1])
        law.hist(tables["fitted"]["pit"], bins=20, range=(0, 1), density=True, color=COLOURS[0], alpha=0.6)
        law.axhline(1, color=INK, linewidth=0.8)
        law.set(title="PIT: flat if the law fits", ylabel="density")
    return figure


def durations_figure(durations: Table) -> Figure:
    """Simulated durations, with their true pattern."""
    figure, rows = rows_for(list(durations.groups("symbol")), [11], "paths")
    for ((symbol,), own), (axes,) in rows:
        own, x, note = _laid_out(own, [axes])
        axes.plot(x, own["duration"], markersize=3, alpha=0.45, **_DOTS)
        axes.plot(x, own["trend"], color=COLOURS[1])
        axes.set(title=f"{symbol}, simulated, and its pattern{note}", ylabel=axis_label("durations"))
        _log_scale(axes)
    return figure


def _draw_series(fitted: Table, data: Axes, mean: Axes, residuals: Axes) -> None:
    has_trend = not np.isnan(fitted["position"]).all()
    fitted, x, note = _laid_out(fitted, [data, mean, residuals])
    dots: dict[str, Any] = _DOTS | {"markersize": 3 if len(x) > 500 else 6, "alpha": 0.45 if len(x) > 500 else 0.9}
    data.plot(x, fitted["observed"], label="observed", **dots)
    total = fitted["trend"] * fitted["conditional_mean"]
    data.plot(x, total, color=COLOURS[0], linewidth=0.6, label="trend × " * has_trend + "conditional mean")
    if has_trend:
        low, high = fitted["trend_low"], fitted["trend_high"]
        data.fill_between(x, low, high, color=COLOURS[1], alpha=0.3, linewidth=0, zorder=3, label="95% band")
        data.plot(x, fitted["trend"], color=COLOURS[1], linewidth=1.5, zorder=4, label="trend")
    title = f"{short(fitted['symbol'][0])}: {short(fitted['model'][0], 60)}{note}"
    data.set(title=title, ylabel=axis_label(fitted["target"][0]))
    data.margins(y=0.14)
    _log_scale(data)
    legend(data, "top", markerscale=2)
    mean.plot(x, fitted["conditional_mean"], color=COLOURS[0], linewidth=0.6)
    mean.set(title="Conditional mean" + " of observed / trend" * has_trend)
    residuals.plot(x, fitted["residual"], **dots)
    residuals.axhline(1, color=INK, linewidth=0.8)
    residuals.set(title="Residuals")
    _log_scale(residuals)


def _laid_out(table: Table, panels: list[Axes]) -> tuple[Table, Array, str]:
    """The rows to draw, their places on the axes, and what a title should add. Days of durations lie side by side."""
    dates, note = table["date"], ""
    if np.isnat(dates[0]):
        x = np.arange(1, len(table) + 1)
        panels[-1].set_xlabel("row")
    elif len(edges := run_edges(dates)) > len(table):
        x = dates
        for axes in panels:
            date_axis(axes)
    else:
        if len(edges) > _MOST_DAYS + 1:
            note, edges = f", the last {_MOST_DAYS} of {len(edges) - 1} days", edges[-_MOST_DAYS - 1 :]
        table = table.take(slice(edges[0], None))
        days = np.split(table["timestamp"].view(np.int64), edges[1:-1] - edges[0])
        x = np.concatenate([day + _DAY_WIDTH * _shares(stamps) for day, stamps in enumerate(days)])
        names = [str(date) for date in dates[edges[:-1]]]
        for axes in panels:
            axes.set_xticks(np.arange(len(days)), names if axes is panels[0] else [n[5:] for n in names], ha="left")
        if len(days) == 1:
            note = f", {names[0]}"
            _clock_axis(table, panels)
    for axes in panels:
        axes.margins(x=0.01)
    # Each narrow strip keeps a few of its points, so that quiet hours lose none.
    strips = Windows.between(run_edges((_STRIPS * _shares(x.astype(float))).astype(np.int64)))
    stride = strips.spread(-(strips.lengths // -_POINTS_IN_STRIP))
    rows = (np.arange(len(x)) - strips.spread(strips.start)) % stride == 0
    return table.take(rows), x[rows], note


def _clock_axis(day: Table, panels: list[Axes]) -> None:
    """Round times of day, for one day that is laid out from 0 to _DAY_WIDTH."""
    ends = day["timestamp"][[0, -1]].astype("M8[ns]").view(np.int64)
    first, last = (Clock.at(ends, day.zone).wall if day.zone else ends).tolist()
    step = MINUTE * next((minutes for minutes in (1, 5, 15, 30, 60, 120) if last - first <= 10 * minutes * MINUTE), 240)
    marks = np.arange(-(-first // step) * step, last + 1, step)
    labels = [format_time_of_day(mark % DAY) for mark in marks]
    for axes in panels:
        axes.set_xticks(_DAY_WIDTH * (marks - first) / max(last - first, 1), labels, ha="center")


def _log_scale(axes: Axes) -> None:
    axes.set_yscale("log")
    plain_ticks(axes.yaxis)


def _shares(stamps: Array) -> FloatArray:
    return np.asarray((stamps - stamps[0]) / ((stamps[-1] - stamps[0]) or 1))


def _draw_correlations(correlations: Table, n: int, axes: Axes) -> None:
    axes.axhspan(-1.96 / np.sqrt(n), 1.96 / np.sqrt(n), color="#777777", alpha=0.25, linewidth=0)
    axes.plot(correlations["lag"], correlations["adjusted"], color=COLOURS[1], label="before the ACD")
    axes.plot(correlations["lag"], correlations["residual"], color=COLOURS[0], label="residuals")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set(title="Autocorrelation by lag")
    legend(axes, "inside")
