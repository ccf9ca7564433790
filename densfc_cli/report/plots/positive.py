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
from densfc_cli.report.plots.returns import fan


def level_figure(forecasts: Table, targets: dict[str, Table]) -> Figure:
    """For each symbol and model, the one-step backtest if there is one, and the steps after the last origin."""
    pairs = list(forecasts.groups("symbol", "model"))
    has_backtest = any((rows["horizon"] == 1).sum() > 1 for _, rows in pairs)
    figure, pair_axes = rows_for(pairs, [7.5, 4.5] if has_backtest else [10], "pairs of symbol and model", MOST_PAIRS)
    for ((symbol, model), rows), axes in pair_axes:
        past, ahead = targets[symbol], rows.take(rows["origin"] == rows["origin"][-1])
        name, step = f"{short(symbol)}, {short(model)}: ", spacing_noun(past["date"])
        if has_backtest:
            first = rows.take(rows["horizon"] == 1)
            axes[0].plot(first["date"], first["observed"], ".", color=INK, markersize=2, label="outcome")
            _fan(axes[0], first["date"], first["quantiles"], past.kind)
            axes[0].set_title(f"{name}1-{step} forecasts")
        recent = past.take(slice(-max(20, 3 * len(ahead)), None))
        axes[-1].plot(recent["date"], recent["value"], ".-", color=INK, markersize=3, linewidth=0.7)
        axes[-1].plot(ahead["date"], ahead["median"], ".-", color=COLOURS[1], markersize=3, label="median")
        start = np.full((1, ahead["quantiles"].shape[1]), past["value"][-1])
        _fan(axes[-1], np.append(past["date"][-1], ahead["date"]), np.vstack((start, ahead["quantiles"])), past.kind)
        axes[-1].set_title(f"{name * (not has_backtest)}{counted(len(ahead), step)} after {past['date'][-1]}")
    return figure


def _fan(axes: Axes, dates: DateArray, quantiles: FloatArray, target: str) -> None:
    low, high = central_interval(quantiles, 0.98)
    if 0 < 10 * np.nanmin(low, initial=np.inf) < np.nanmax(high, initial=0.0):
        axes.set_yscale("log")
    fan(axes, dates, quantiles, target)
    plain_ticks(axes.yaxis)
    legend(axes, "top")
