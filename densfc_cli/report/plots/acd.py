"""ACD fits: the data and their trend, the conditional mean, and the residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from densfc_cli.core.tables import Table
from densfc_cli.report.labels import axis_label, short
from densfc_cli.report.plots.figures import COLOURS, INK, blank_figure, legend, note_omissions, plain_ticks, rows_for
from densfc_cli.report.plots.timeline import lay_out_time

_MOST_FITS = 3
_DOTS: dict[str, Any] = {"marker": ".", "linestyle": "", "color": "#555555", "markeredgewidth": 0, "rasterized": True}


def fits_figure(fits: Sequence[dict[str, Table]]) -> Figure:
    """Three rows for each fit: the data; the conditional mean and the correlations; the residuals and their PIT."""
    shown = fits[:_MOST_FITS]
    figure = blank_figure(12, 2.4 * len(shown))
    note_omissions(figure, len(shown), len(fits), "fits")
    grid = figure.add_gridspec(3 * len(shown), 2, width_ratios=[3, 1], height_ratios=[1.4, 1, 1] * len(shown))
    for number, tables in enumerate(shown):
        top = 3 * number
        data = figure.add_subplot(grid[top, :])
        mean = figure.add_subplot(grid[top + 1, 0])
        residuals = figure.add_subplot(grid[top + 2, 0])
        _draw_series(tables["fitted"], data, mean, residuals)
        _draw_correlations(tables["correlations"], len(tables["fitted"]), figure.add_subplot(grid[top + 1, 1]))
        _draw_pit(tables["fitted"], figure.add_subplot(grid[top + 2, 1]))
    return figure


def durations_figure(durations: Table) -> Figure:
    """Simulated durations, with their true pattern."""
    figure, rows = rows_for(list(durations.groups("symbol")), [11], "paths")
    for ((symbol,), path), (axes,) in rows:
        path, x, title_suffix = lay_out_time(path, [axes])
        axes.plot(x, path["duration"], markersize=3, alpha=0.45, **_DOTS)
        axes.plot(x, path["trend"], color=COLOURS[1])
        axes.set(title=f"{symbol}, simulated, and its pattern{title_suffix}", ylabel=axis_label("durations"))
        _log_scale(axes)
    return figure


def _draw_series(fitted: Table, data: Axes, mean: Axes, residuals: Axes) -> None:
    has_trend = not np.isnan(fitted["position"]).all()
    fitted, x, title_suffix = lay_out_time(fitted, [data, mean, residuals])
    is_crowded = len(x) > 500
    dots: dict[str, Any] = _DOTS | {"markersize": 3 if is_crowded else 6, "alpha": 0.45 if is_crowded else 0.9}

    data.plot(x, fitted["observed"], label="observed", **dots)
    expected = fitted["trend"] * fitted["conditional_mean"]
    label = "trend × conditional mean" if has_trend else "conditional mean"
    data.plot(x, expected, color=COLOURS[0], linewidth=0.6, label=label)
    if has_trend:
        low = fitted["trend_low"]
        high = fitted["trend_high"]
        data.fill_between(x, low, high, color=COLOURS[1], alpha=0.3, linewidth=0, zorder=3, label="95% band")
        data.plot(x, fitted["trend"], color=COLOURS[1], linewidth=1.5, zorder=4, label="trend")
    title = f"{short(fitted['symbol'][0])}: {short(fitted['model'][0], 60)}{title_suffix}"
    data.set(title=title, ylabel=axis_label(fitted["target"][0]))
    data.margins(y=0.14)
    _log_scale(data)
    legend(data, "top", markerscale=2)

    mean.plot(x, fitted["conditional_mean"], color=COLOURS[0], linewidth=0.6)
    mean.set(title="Conditional mean of observed / trend" if has_trend else "Conditional mean")

    residuals.plot(x, fitted["residual"], **dots)
    residuals.axhline(1, color=INK, linewidth=0.8)
    residuals.set(title="Residuals")
    _log_scale(residuals)


def _log_scale(axes: Axes) -> None:
    axes.set_yscale("log")
    plain_ticks(axes.yaxis)


def _draw_pit(fitted: Table, axes: Axes) -> None:
    axes.hist(fitted["pit"], bins=20, range=(0, 1), density=True, color=COLOURS[0], alpha=0.6)
    axes.axhline(1, color=INK, linewidth=0.8)
    axes.set(title="PIT: flat if the law fits", ylabel="density")


def _draw_correlations(correlations: Table, sample_size: int, axes: Axes) -> None:
    noise_bound = 1.96 / np.sqrt(sample_size)  # holds 95% of the autocorrelations of independent values
    axes.axhspan(-noise_bound, noise_bound, color="#777777", alpha=0.25, linewidth=0)
    axes.plot(correlations["lag"], correlations["adjusted"], color=COLOURS[1], label="before the ACD")
    axes.plot(correlations["lag"], correlations["residual"], color=COLOURS[0], label="residuals")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set(title="Autocorrelation by lag")
    legend(axes, "inside")
