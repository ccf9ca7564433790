"""The plot of `evaluate`: who gained on the baseline and when, by horizon, and over a panel."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from densfc_cli.report.labels import short
from densfc_cli.report.plots import density as density_plots
from densfc_cli.report.plots.figures import GUIDE, INK, MOST_ROWS, blank, date_axis, legend, line_style, plain_ticks
from densfc_cli.report.standings import Standings, by_subject


def evaluation_figure(standings: list[Standings]) -> Figure:
    """A part for each symbol and target. The standings of densities must hold their forecasts."""
    subjects = by_subject(standings)
    heights = [1 + horizons[0].is_of_densities for horizons in subjects]
    shown = subjects[: int((np.cumsum(heights) <= MOST_ROWS).sum())]
    changes = _changes([horizons[0] for horizons in subjects]) if len(shown) < len(subjects) else {}
    shares = [0.35 + 0.1 * len(changes)] * bool(changes) + heights[: len(shown)]
    is_wide = any(len(horizons) > 1 or horizons[0].is_of_densities for horizons in shown)
    figure = blank(13 if is_wide else 10, sum(shares), len(shown), 0 if changes else len(subjects), "series")
    parts = figure.subfigures(len(shares), squeeze=False, height_ratios=shares)[:, 0]
    if changes:
        _panel(parts[0].subplots(), changes, f"All {len(subjects):,} series; below, the first {len(shown)}")
    for part, horizons in zip(parts[-len(shown) :], shown, strict=True):
        _subject(part, horizons)
    return figure


def _subject(part: SubFigure, horizons: list[Standings]) -> None:
    first, name = horizons[0], short(horizons[0].subject)
    models = list(first.tables["scores"]["model"])
    if first.is_of_densities:
        *others, last = part.subplots(2, 2, width_ratios=density_plots.WIDTHS).ravel()
        density_plots.history(others, first.name, first.forecasts, first.ranked[0])
        _over_time(last, first, {model: line_style(index) for index, model in enumerate(models)}, "")
        return
    styles = {model: line_style(index) for index, model in enumerate(m for m in models if m != first.reference)}
    styles[first.reference] = {"color": INK}
    step = f"{name}, horizon {first.horizon}: " if first.horizon > 1 or len(horizons) > 1 else f"{name}: "
    if len(horizons) == 1:
        _over_time(part.subplots(), first, styles, step)
        return
    last, accuracy, coverage = part.subplots(1, 3, width_ratios=[2, 1, 1])
    _over_time(last, first, styles, step)
    for model in first.scored:
        own = [standings for standings in horizons if model in standings.scored]
        steps, style = [standings.horizon for standings in own], styles[model] | {"marker": "."}
        accuracy.plot(steps, [s.score(model, "mase") if s.is_of_levels else s.change(model) for s in own], **style)
        coverage.plot(steps, [100 * s.test(model, "coverage", 0.9).statistic for s in own], **style)
    accuracy.set(title="Accuracy", ylabel="MASE" if first.is_of_levels else "CRPS against the baseline, %")
    coverage.set(title="Coverage", ylabel="outcomes in the 90% interval, %")
    coverage.axhline(90, **GUIDE)
    for axes in (accuracy, coverage):
        axes.set_xlabel(f"{first.step}s ahead")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def _over_time(axes: Axes, standings: Standings, styles: dict[str, dict[str, Any]], prefix: str) -> None:
    totals, score = standings.cumulative(), standings.leading.upper()
    if not totals:
        axes.set_axis_off()
        axes.set_title(f"{prefix}no model has a {score}")
        return
    dates, is_alone = standings.losses(standings.reference)["date"], standings.reference in totals
    for model in standings.scored:
        total = totals.get(model, np.zeros(len(dates)))
        label = short(model, 24 if standings.is_of_densities else 36)
        axes.plot(dates, total, label=label, marker="." if len(dates) < 30 else "", **styles[model])
    against = f" less that of {short(standings.reference, 30)}; falling is better" * (not is_alone)
    unit = "percentage points" if standings.target == "return" else f"in units of {short(standings.target, 20)}"
    title = f"{prefix}{'c' if prefix else 'C'}umulative {score}{against}"
    axes.set(title=title, ylabel=score + f", {unit}" * (not standings.is_of_densities))
    date_axis(axes)
    plain_ticks(axes.yaxis)
    legend(axes, "beside")


def _changes(standings: list[Standings]) -> dict[str, list[float]]:
    """Each model's leading score against the baseline's, in every contest that has both."""
    changes = defaultdict(list)
    for own in standings:
        for model in own.tables["scores"]["model"]:
            if model != own.baseline and not np.isnan(change := own.change(model)):
                changes[model].append(change)
    return changes


def _panel(axes: Axes, changes: dict[str, list[float]], title: str) -> None:
    for row, own in enumerate(changes.values()):
        spread = np.linspace(-0.25, 0.25, len(own) + 2)[1:-1]
        axes.plot(own, row + spread, "o", markersize=3, alpha=0.6, color=line_style(row)["color"])
        axes.plot([np.median(own)] * 2, [row - 0.35, row + 0.35], color=INK)
    axes.axvline(0, **GUIDE)
    axes.set_yticks(range(len(changes)), [short(model, 30) for model in changes])
    axes.set(title=title, ylim=(len(changes) - 0.5, -0.5))
    axes.set_xlabel("mean score against the baseline's, %, with the median; lower is better")
