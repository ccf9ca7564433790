"""Forecast densities beside those observed, and densities over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.tables import Table
from densfc_cli.report.density_curves import densities_at, last_curves, shared_points
from densfc_cli.report.labels import axis_label, short
from densfc_cli.report.plots.figures import (
    INK,
    MOST_ROWS,
    blank_figure,
    date_axis,
    legend,
    line_style,
    note_omissions,
    rows_for,
)

WIDTHS = [7, 5]  # in inches: of the densities over time, and of the curves beside them


def forecast_figure(forecasts: Table) -> Figure:
    """For each symbol: the outcomes and the first model over time, the last outcome, and the next forecasts."""
    forecasts = forecasts.take(forecasts["horizon"] == forecasts["horizon"].max())
    symbols = {symbol: _by_model(rows) for (symbol,), rows in forecasts.groups("symbol")}
    backtests = {symbol: _with_outcomes(by_model) for symbol, by_model in symbols.items()}
    if any(len(rows) < 2 for by_model in backtests.values() for rows in by_model.values()):
        figure, symbol_axes = rows_for(list(symbols), [10])
        for symbol, (axes,) in symbol_axes:
            _draw_last(axes, symbols[symbol])
            axes.set_title(f"{short(symbol)}: {axes.get_title('left').lower()}")
        return figure
    shown = list(symbols)[: MOST_ROWS // 2]
    figure = blank_figure(sum(WIDTHS), 2 * len(shown))
    note_omissions(figure, len(shown), len(symbols), "symbols")
    blocks = figure.subplots(2 * len(shown), 2, width_ratios=WIDTHS).reshape(len(shown), 4)
    for symbol, (*history_axes, next_axes) in zip(shown, blocks, strict=True):
        first_model = next(iter(backtests[symbol]))
        draw_history(history_axes, symbol, backtests[symbol], first_model)
        _draw_last(next_axes, symbols[symbol])
    return figure


def draw_history(axes: Sequence[Axes], name: str, by_model: dict[str, Table], model: str) -> None:
    """On three axes: the observed densities over time, the last forecasts, and one model's forecasts over time."""
    observed_axes, last_axes, forecast_axes = axes
    rows = by_model[model]
    x = shared_points([(rows, "observed_density")])
    observed = densities_at(rows, "observed_density", x)
    forecast = densities_at(rows, "density", x)
    # The highest tenth of the peaks share the darkest colour, so that calm days do not wash out the rest.
    norm = PowerNorm(0.6, 0, float(np.quantile(observed.max(axis=1), 0.9)))
    dates = rows["date"]
    last_step = np.diff(dates[-2:], prepend=dates[-1] - ONE_DAY).max()
    date_edges = np.append(dates, dates[-1] + last_step)
    return_edges = np.linspace(x[0], x[-1], len(x) + 1)
    for map_axes, densities, title in (
        (observed_axes, observed, f"{short(name)}: observed densities"),
        (forecast_axes, forecast, f"Forecasts of {short(model)}"),
    ):
        mesh = map_axes.pcolormesh(date_edges, return_edges, densities.T, cmap="Blues", norm=norm, rasterized=True)
        map_axes.set(title=title, ylabel=axis_label("return"))
        map_axes.grid(False)
        date_axis(map_axes)
        map_axes.figure.colorbar(mesh, ax=map_axes, label="density", pad=0.01, ticks=MaxNLocator(4))
    _draw_last(last_axes, by_model)


def _draw_last(axes: Axes, by_model: dict[str, Table]) -> None:
    """Each model's last forecast, over its outcome if that is known."""
    x, observed, forecasts = last_curves(by_model)
    has_outcome = not np.isnan(observed).any()
    if has_outcome:
        axes.fill_between(x, observed, color=INK, alpha=0.18, linewidth=0, label="observed")
    for index, (model, forecast) in enumerate(forecasts.items()):
        axes.plot(x, forecast, label=short(model, 24), **line_style(index))
    date = next(iter(by_model.values()))["date"][-1]
    title = f"Forecast and outcome for {date}" if has_outcome else f"Forecast for {date}"
    axes.set(title=title, xlabel=axis_label("return"), ylabel="density", ylim=(0, None))
    legend(axes, "beside")


def _by_model(forecasts: Table) -> dict[str, Table]:
    return {model: rows for (model,), rows in forecasts.groups("model")}


def _with_outcomes(by_model: dict[str, Table]) -> dict[str, Table]:
    return {model: rows.take(~np.isnan(rows["observed"])) for model, rows in by_model.items()}
