"""Forecasts of a positive series: the backtest, and the steps ahead."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from densfc_cli.core.arrays import DateArray, FloatArray
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.scores import central_interval
from densfc_cli.evaluation.steps import spacing_noun
from densfc_cli.report.labels import short
from densfc_cli.report.plots.figures import COLOURS, INK, MOST_PAIRS, legend, plain_ticks, rows_for
from densfc_cli.report.plots.returns import draw_fan


def level_figure(forecasts: Table, targets: dict[str, Table]) -> Figure:
    """For each symbol and model, the one-step backtest if there is one, and the steps after the last origin."""
    pairs = list(forecasts.groups("symbol", "model"))
    has_backtest = any((rows["horizon"] == 1).sum() > 1 for _, rows in pairs)
    figure, pair_axes = rows_for(pairs, [7.5, 4.5] if has_backtest else [10], "pairs of symbol and model", MOST_PAIRS)
    for ((symbol, model), rows), axes in pair_axes:
        series = targets[symbol]
        name = f"{short(symbol)}, {short(model)}"
        step = spacing_noun(series["date"])
        ahead = rows.take(rows["origin"] == rows["origin"][-1])
        title = f"{counted(len(ahead), step)} after {series['date'][-1]}"
        if has_backtest:
            _draw_backtest(axes[0], rows.take(rows["horizon"] == 1), series.kind)
            axes[0].set_title(f"{name}: 1-{step} forecasts")
        else:
            title = f"{name}: {title}"
        _draw_steps_ahead(axes[-1], series, ahead)
        axes[-1].set_title(title)
    return figure


def _draw_backtest(axes: Axes, rows: Table, target: str) -> None:
    axes.plot(rows["date"], rows["observed"], ".", color=INK, markersize=2, label="outcome")
    _draw_positive_fan(axes, rows["date"], rows["quantiles"], target)


def _draw_steps_ahead(axes: Axes, series: Table, ahead: Table) -> None:
    """The last values of the series, and a fan that opens from the very last."""
    recent = series.take(slice(-max(20, 3 * len(ahead)), None))
    axes.plot(recent["date"], recent["value"], ".-", color=INK, markersize=3, linewidth=0.7)
    axes.plot(ahead["date"], ahead["median"], ".-", color=COLOURS[1], markersize=3, label="median")
    dates = np.append(series["date"][-1], ahead["date"])
    last_value = np.full((1, ahead["quantiles"].shape[1]), series["value"][-1])
    _draw_positive_fan(axes, dates, np.vstack((last_value, ahead["quantiles"])), series.kind)


def _draw_positive_fan(axes: Axes, dates: DateArray, quantiles: FloatArray, target: str) -> None:
    """The scale is logarithmic if the fan spans more than a factor of ten."""
    low, high = central_interval(quantiles, 0.98)
    if 0 < 10 * np.nanmin(low, initial=np.inf) < np.nanmax(high, initial=0.0):
        axes.set_yscale("log")
    draw_fan(axes, dates, quantiles, target)
    plain_ticks(axes.yaxis)
    legend(axes, "top")
