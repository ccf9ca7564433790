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
from densfc_cli.report.plots.figures import COLOURS, GUIDE, INK, date_axis, legend, line_style, plain_ticks, rows_for
from densfc_cli.report.terminal.scaling import few_moments


def hurst_figure(hurst: Table, fluctuations: Table, window: int | None) -> Figure:
    points = {symbol: rows for (symbol,), rows in fluctuations.groups("symbol")}
    has_spectrum = len(set(hurst["q"].tolist())) > 1 and not window
    figure, rows = rows_for(list(hurst.groups("symbol")), [9] if window else [3.6] * 4 if has_spectrum else [7])
    for ((symbol,), estimates), axes in rows:
        if window:
            _rolling(axes[0], estimates)
            span = f"{window:,} {spacing_noun(estimates['date'])}s"
            axes[0].set_title(f"{short(symbol)}: Hurst exponent by {estimates['method'][0]}, over the last {span}")
            continue
        _fluctuations(axes[0], points[symbol])
        if has_spectrum:
            axes[0].set_title(f"{short(symbol)}: {estimates['method'][0]}")
            _spectrum(axes[1], axes[2], axes[3], estimates)
        else:
            found = ", ".join(f"{m} {h:.3f}" for m, h in zip(estimates["method"], estimates["hurst"], strict=True))
            axes[0].set_title(f"{short(symbol)}: H by {found}")
    return figure


def unifractality_figure(tests: Table) -> Figure:
    """Each block's p-values; for whole series, their distribution over the panel or one series' own."""
    if tests["block"].max() > 1:
        figure, rows = rows_for(list(tests.groups("symbol")), [9])
        for ((symbol,), blocks), (axes,) in rows:
            _blocks(axes, blocks)
            axes.set_title(f"{short(symbol)}: blocks of {blocks['n'][0]:,} returns, {blocks['null'][0]} null")
        return figure
    figure, ((_, (axes,)),) = rows_for([tests], [6.5])
    symbols = len(set(tests["symbol"]))
    if symbols == 1:
        axes.plot(tests["statistic"], tests["p_value"], "o", color=COLOURS[0])
        for name, p_value in zip(tests["statistic"], tests["p_value"], strict=True):
            axes.annotate(number(p_value, 2), (name, p_value), (7, 3), textcoords="offset points")
        axes.set(title=f"{short(tests['symbol'][0])}: test of unifractality, {tests['null'][0]} null")
        axes.margins(x=0.15)
        _p_value_axis(axes, tests["reps"][0])
    else:
        for index, ((name,), rows_of_one) in enumerate(tests.groups("statistic")):
            ordered = np.concatenate(([0], np.sort(rows_of_one["p_value"]), [1]))
            share = np.minimum(np.arange(len(ordered)) / symbols, 1)
            axes.step(ordered, share, where="post", label=name, **line_style(index))
        axes.plot([0, 1], [0, 1], label="if the null holds", **GUIDE)
        title = f"Test of unifractality on {symbols:,} symbols, {tests['null'][0]} null"
        axes.set(title=title, xlabel="level of the test", ylabel="share of symbols rejected")
    legend(axes, "beside")
    return figure


def _blocks(axes: Axes, tests: Table) -> None:
    is_dated = not np.isnat(tests["first_date"]).any()
    for index, ((name,), rows) in enumerate(tests.groups("statistic")):
        x = rows["first_date"] if is_dated else rows["block"]
        axes.plot(x, rows["p_value"], "os^v"[index], markersize=3.5, alpha=0.7, color=COLOURS[index], label=name)
    axes.set_xlabel("first day of the block" if is_dated else "block")
    _p_value_axis(axes, tests["reps"][0])
    if is_dated:
        date_axis(axes)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(axes, "beside")


def _p_value_axis(axes: Axes, replications: int) -> None:
    axes.axhline(LEVEL, label=f"{LEVEL:.0%} level", **GUIDE)
    axes.set(yscale="log", ylabel="p-value", ylim=(0.7 * min(1 / (1 + replications), LEVEL), 1.5))
    plain_ticks(axes.yaxis)


def _fluctuations(axes: Axes, points: Table) -> None:
    for index, q in enumerate(few_moments(points["q"], 4)):
        rows = points.take(points["q"] == q)
        x, colour = np.log(rows["scale"]), COLOURS[index]
        axes.plot(rows["scale"], rows["fluctuation"], "o", markersize=2.5, color=colour, label=f"q = {q:g}")
        axes.plot(
            rows["scale"],
            np.exp(np.polyval(np.polyfit(x, np.log(rows["fluctuation"]), 1), x)),
            color=colour,
            linewidth=0.7,
        )
    axes.set(xlabel="scale s, in returns", ylabel="fluctuation F(s), %", xscale="log", yscale="log")
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    legend(axes, "inside")


def _spectrum(left: Axes, middle: Axes, right: Axes, estimates: Table) -> None:
    q = estimates["q"]
    simple = estimates["hurst"][np.abs(q - 2).argmin()]
    _with_interval(left, q, estimates, 0, "estimate")
    left.axhline(simple, label="unifractal", **GUIDE)
    left.set(title="Generalised Hurst exponent", xlabel="q", ylabel="H(q)")
    middle.plot(q, estimates["tau"], color=COLOURS[0], label="estimate")
    middle.plot(q, simple * q - 1, label="unifractal", **GUIDE)
    middle.set(title="Scaling function", xlabel="q", ylabel="τ(q)")
    right.plot(estimates["alpha"], estimates["f_alpha"], ".-", color=COLOURS[0], label="estimate")
    right.plot([simple], [1], "x", color=INK, label="unifractal")
    right.set(title="Singularity spectrum", xlabel="α", ylabel="f(α)")
    for axes in (left, middle, right):
        legend(axes, "inside")


def _rolling(axes: Axes, estimates: Table) -> None:
    shown = estimates.take(np.isin(estimates["q"], few_moments(estimates["q"], 4)))
    for index, ((method, q), rows) in enumerate(shown.groups("method", "q")):
        _with_interval(axes, rows["date"], rows, index, method if np.isnan(rows["alpha"]).all() else f"q = {q:g}")
    axes.axhline(0.5, label="random walk", **GUIDE)
    axes.set_ylabel("H")
    date_axis(axes)
    legend(axes, "beside")


def _with_interval(axes: Axes, x: FloatArray, rows: Table, index: int, label: str) -> None:
    axes.plot(x, rows["hurst"], label=label, **line_style(index))
    if not np.isnan(rows["hurst_low"]).all():
        band: dict[str, Any] = {"color": line_style(index)["color"], "alpha": 0.15, "linewidth": 0}
        axes.fill_between(
            x, rows["hurst_low"], rows["hurst_high"], label="95% interval" if index == 0 else None, **band
        )
