"""ACD fits: the data and their trend, the conditional mean, and the residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from densfc_cli.core.tables import Table
from densfc_cli.report.labels import axis_label, short
from densfc_cli.report.plots.figures import COLOURS, INK, blank, legend, plain_ticks, rows_for
from densfc_cli.report.plots.timeline import laid_out

_MOST_FITS = 3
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
        own, x, note = laid_out(own, [axes])
        axes.plot(x, own["duration"], markersize=3, alpha=0.45, **_DOTS)
        axes.plot(x, own["trend"], color=COLOURS[1])
        axes.set(title=f"{symbol}, simulated, and its pattern{note}", ylabel=axis_label("durations"))
        _log_scale(axes)
    return figure


def _draw_series(fitted: Table, data: Axes, mean: Axes, residuals: Axes) -> None:
    has_trend = not np.isnan(fitted["position"]).all()
    fitted, x, note = laid_out(fitted, [data, mean, residuals])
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


def _log_scale(axes: Axes) -> None:
    axes.set_yscale("log")
    plain_ticks(axes.yaxis)


def _draw_correlations(correlations: Table, n: int, axes: Axes) -> None:
    axes.axhspan(-1.96 / np.sqrt(n), 1.96 / np.sqrt(n), color="#777777", alpha=0.25, linewidth=0)
    axes.plot(correlations["lag"], correlations["adjusted"], color=COLOURS[1], label="before the ACD")
    axes.plot(correlations["lag"], correlations["residual"], color=COLOURS[0], label="residuals")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set(title="Autocorrelation by lag")
    legend(axes, "inside")
