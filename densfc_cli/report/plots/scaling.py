"""Fluctuations, scaling exponents and the test of unifractality."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.steps import spacing_noun
from densfc_cli.report.cells import LEVEL, number
from densfc_cli.report.labels import short
from densfc_cli.report.plots.figures import (
    COLOURS,
    GUIDE,
    INK,
    blank_figure,
    date_axis,
    legend,
    line_style,
    plain_ticks,
    rows_for,
)
from densfc_cli.report.selection import shown_moments

_MOST_MOMENTS = 4  # the values of q that share one axes
_MARKERS = "os^v"


def hurst_figure(hurst: Table, fluctuations: Table, window: int | None) -> Figure:
    """For each symbol: H over time if there is a window; else the fluctuations, and the spectrum if q varies."""
    symbols = list(hurst.groups("symbol"))
    if window:
        figure, rows = rows_for(symbols, [9])
        for ((symbol,), estimates), (axes,) in rows:
            _draw_rolling(axes, estimates)
            span = f"{window:,} {spacing_noun(estimates['date'])}s"
            axes.set_title(f"{short(symbol)}: Hurst exponent by {estimates['method'][0]}, over the last {span}")
        return figure
    points = {symbol: table for (symbol,), table in fluctuations.groups("symbol")}
    has_spectrum = len(set(hurst["q"].tolist())) > 1
    figure, rows = rows_for(symbols, [3.6] * 4 if has_spectrum else [7])
    for ((symbol,), estimates), (axes, *spectrum_axes) in rows:
        _draw_fluctuations(axes, points[symbol])
        if has_spectrum:
            axes.set_title(f"{short(symbol)}: {estimates['method'][0]}")
            _draw_spectrum(spectrum_axes, estimates)
        else:
            by_method = zip(estimates["method"], estimates["hurst"], strict=True)
            exponents = ", ".join(f"{method} {exponent:.3f}" for method, exponent in by_method)
            axes.set_title(f"{short(symbol)}: H by {exponents}")
    return figure


def unifractality_figure(tests: Table) -> Figure:
    """The p-values of each block, or of a single series; for a panel of whole series, their distribution."""
    if tests["block"].max() > 1:
        figure, rows = rows_for(list(tests.groups("symbol")), [9])
        for ((symbol,), blocks), (axes,) in rows:
            _draw_blocks(axes, blocks)
            axes.set_title(f"{short(symbol)}: blocks of {blocks['n'][0]:,} returns, {blocks['null'][0]} null")
        return figure
    figure = blank_figure(6.5, 1)
    axes = figure.subplots()
    symbol_count = len(set(tests["symbol"]))
    if symbol_count == 1:
        _draw_p_values(axes, tests)
    else:
        _draw_rejection_rates(axes, tests, symbol_count)
    legend(axes, "beside")
    return figure


def _draw_p_values(axes: Axes, tests: Table) -> None:
    axes.plot(tests["statistic"], tests["p_value"], "o", color=COLOURS[0])
    for name, p_value in zip(tests["statistic"], tests["p_value"], strict=True):
        axes.annotate(number(p_value, 2), (name, p_value), (7, 3), textcoords="offset points")
    axes.set(title=f"{short(tests['symbol'][0])}: test of unifractality, {tests['null'][0]} null")
    axes.margins(x=0.15)
    _p_value_axis(axes, tests["reps"][0])


def _draw_rejection_rates(axes: Axes, tests: Table, symbol_count: int) -> None:
    for index, ((name,), rows) in enumerate(tests.groups("statistic")):
        levels = np.concatenate(([0], np.sort(rows["p_value"]), [1]))
        share_rejected = np.minimum(np.arange(len(levels)) / symbol_count, 1)
        axes.step(levels, share_rejected, where="post", label=name, **line_style(index))
    axes.plot([0, 1], [0, 1], label="if the null holds", **GUIDE)
    title = f"Test of unifractality on {symbol_count:,} symbols, {tests['null'][0]} null"
    axes.set(title=title, xlabel="level of the test", ylabel="share of symbols rejected")


def _draw_blocks(axes: Axes, tests: Table) -> None:
    is_dated = not np.isnat(tests["first_date"]).any()
    for index, ((name,), rows) in enumerate(tests.groups("statistic")):
        x = rows["first_date"] if is_dated else rows["block"]
        axes.plot(x, rows["p_value"], _MARKERS[index], markersize=3.5, alpha=0.7, color=COLOURS[index], label=name)
    axes.set_xlabel("first day of the block" if is_dated else "block")
    _p_value_axis(axes, tests["reps"][0])
    if is_dated:
        date_axis(axes)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(axes, "beside")


def _p_value_axis(axes: Axes, replications: int) -> None:
    axes.axhline(LEVEL, label=f"{LEVEL:.0%} level", **GUIDE)
    least_p_value = 1 / (1 + replications)
    axes.set(yscale="log", ylabel="p-value", ylim=(0.7 * min(least_p_value, LEVEL), 1.5))
    plain_ticks(axes.yaxis)


def _draw_fluctuations(axes: Axes, points: Table) -> None:
    for index, q in enumerate(shown_moments(points["q"], _MOST_MOMENTS)):
        rows = points.take(points["q"] == q)
        colour = COLOURS[index]
        axes.plot(rows["scale"], rows["fluctuation"], "o", markersize=2.5, color=colour, label=f"q = {q:g}")
        log_scale = np.log(rows["scale"])
        power_law = np.polyfit(log_scale, np.log(rows["fluctuation"]), 1)
        axes.plot(rows["scale"], np.exp(np.polyval(power_law, log_scale)), color=colour, linewidth=0.7)
    axes.set(xlabel="scale s, in returns", ylabel="fluctuation F(s), %", xscale="log", yscale="log")
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    legend(axes, "inside")


def _draw_spectrum(panels: list[Axes], estimates: Table) -> None:
    """H(q), τ(q) and f(α), each beside what a single exponent, H(2), would give."""
    left, middle, right = panels
    q = estimates["q"]
    single_exponent = estimates["hurst"][np.abs(q - 2).argmin()]
    _draw_exponents(left, q, estimates, 0, "estimate")
    left.axhline(single_exponent, label="unifractal", **GUIDE)
    left.set(title="Generalised Hurst exponent", xlabel="q", ylabel="H(q)")
    middle.plot(q, estimates["tau"], color=COLOURS[0], label="estimate")
    middle.plot(q, single_exponent * q - 1, label="unifractal", **GUIDE)
    middle.set(title="Scaling function", xlabel="q", ylabel="τ(q)")
    right.plot(estimates["alpha"], estimates["f_alpha"], ".-", color=COLOURS[0], label="estimate")
    right.plot([single_exponent], [1], "x", color=INK, label="unifractal")
    right.set(title="Singularity spectrum", xlabel="α", ylabel="f(α)")
    for axes in panels:
        legend(axes, "inside")


def _draw_rolling(axes: Axes, estimates: Table) -> None:
    shown = estimates.take(np.isin(estimates["q"], shown_moments(estimates["q"], _MOST_MOMENTS)))
    for index, ((method, q), rows) in enumerate(shown.groups("method", "q")):
        label = method if np.isnan(rows["alpha"]).all() else f"q = {q:g}"
        _draw_exponents(axes, rows["date"], rows, index, label)
    axes.axhline(0.5, label="random walk", **GUIDE)
    axes.set_ylabel("H")
    date_axis(axes)
    legend(axes, "beside")


def _draw_exponents(axes: Axes, x: FloatArray, rows: Table, index: int, label: str) -> None:
    """A line of estimates, with their intervals where they have any."""
    axes.plot(x, rows["hurst"], label=label, **line_style(index))
    if not np.isnan(rows["hurst_low"]).all():
        band: dict[str, Any] = {"color": line_style(index)["color"], "alpha": 0.15, "linewidth": 0}
        axes.fill_between(
            x, rows["hurst_low"], rows["hurst_high"], label="95% interval" if index == 0 else None, **band
        )
