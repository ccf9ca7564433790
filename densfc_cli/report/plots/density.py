"""Forecast densities beside those observed, and densities over time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from densfc_cli.core.tables import Table
from densfc_cli.report.density_curves import at, last_curves, shared_points
from densfc_cli.report.labels import axis_label, short
from densfc_cli.report.plots.figures import INK, MOST_ROWS, blank, date_axis, legend, line_style, rows_for

WIDTHS = [7, 5]


def forecast_figure(forecasts: Table) -> Figure:
    """For each symbol: the outcomes and the first model over time, the last outcome, and the next forecasts."""
    forecasts = forecasts.take(forecasts["horizon"] == forecasts["horizon"].max())
    symbols = [
        (symbol, {m: own for (m,), own in rows.groups("model")}) for (symbol,), rows in forecasts.groups("symbol")
    ]
    known = [{m: rows.take(~np.isnan(rows["observed"])) for m, rows in models.items()} for _, models in symbols]
    if any(len(rows) < 2 for models in known for rows in models.values()):
        figure, rows_of_axes = rows_for(symbols, [10])
        for (symbol, models), (axes,) in rows_of_axes:
            _last(axes, models)
            axes.set_title(f"{short(symbol)}: {axes.get_title('left').lower()}")
        return figure
    count = min(len(symbols), MOST_ROWS // 2)
    figure = blank(sum(WIDTHS), 2 * count, count, len(symbols), "symbols")
    blocks = figure.subplots(2 * count, 2, width_ratios=WIDTHS).reshape(count, 4)
    for (symbol, models), scored, axes in zip(symbols, known, blocks, strict=False):
        history(axes[:3], symbol, scored, next(iter(scored)))
        _last(axes[3], models)
    return figure


def history(axes: Sequence[Axes], name: str, models: dict[str, Table], shown: str) -> None:
    """On three axes: the observed densities over time, the last forecasts, and one model's forecasts over time."""
    rows = models[shown]
    x = shared_points([(rows, "observed_density")])
    observed, forecast = at(rows, "observed_density", x), at(rows, "density", x)
    norm = PowerNorm(0.6, 0, float(np.quantile(observed.max(axis=1), 0.9)))
    edges = np.append(rows["date"], rows["date"][-1] + np.diff(rows["date"][-2:], prepend=rows["date"][-1] - 1).max())
    levels = np.linspace(x[0], x[-1], len(x) + 1)
    titles = f"{short(name)}: observed densities", f"Forecasts of {short(shown)}"
    for own, heights, title in zip(axes[::2], (observed, forecast), titles, strict=True):
        mesh = own.pcolormesh(edges, levels, heights.T, cmap="Blues", norm=norm, rasterized=True)
        own.set(title=title, ylabel=axis_label("return"))
        own.grid(False)
        date_axis(own)
        own.figure.colorbar(mesh, ax=own, label="density", pad=0.01, ticks=MaxNLocator(4))
    _last(axes[1], models)


def _last(axes: Axes, models: dict[str, Table]) -> None:
    """Each model's last forecast, over its outcome if that is known."""
    x, observed, forecasts = last_curves(models)
    if is_known := not np.isnan(observed).any():
        axes.fill_between(x, observed, color=INK, alpha=0.18, linewidth=0, label="observed")
    for index, (model, forecast) in enumerate(forecasts.items()):
        axes.plot(x, forecast, label=short(model, 24), **line_style(index))
    title = f"Forecast{' and outcome' * is_known} for {next(iter(models.values()))['date'][-1]}"
    axes.set(title=title, xlabel=axis_label("return"), ylabel="density", ylim=(0, None))
    legend(axes, "beside")
