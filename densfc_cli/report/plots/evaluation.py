"""The plot of `evaluate`: who gained on the baseline and when, by horizon, and over a panel."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from densfc_cli.report.labels import short
from densfc_cli.report.plots import density as density_plots
from densfc_cli.report.plots.figures import (
    GUIDE,
    INK,
    MOST_ROWS,
    blank_figure,
    date_axis,
    legend,
    line_style,
    note_omissions,
    plain_ticks,
)
from densfc_cli.report.standings import Standings, by_series

_Styles = dict[str, dict[str, Any]]  # of each model's line


def evaluation_figure(all_standings: list[Standings]) -> Figure:
    """A part for each symbol and target. The standings of densities must hold their forecasts."""
    series = by_series(all_standings)
    row_counts = [2 if horizons[0].scoring.is_density else 1 for horizons in series]
    shown = series[: int((np.cumsum(row_counts) <= MOST_ROWS).sum())]
    heights: list[float] = list(row_counts[: len(shown)])

    # Where some series do not fit, a strip at the top sums up all of them.
    changes = _changes_by_model([horizons[0] for horizons in series]) if len(shown) < len(series) else {}
    if changes:
        heights.insert(0, 0.35 + 0.1 * len(changes))
    is_wide = any(len(horizons) > 1 or horizons[0].scoring.is_density for horizons in shown)
    figure = blank_figure(13 if is_wide else 10, sum(heights))
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if changes:
        _draw_changes(parts[0].subplots(), changes, f"All {len(series):,} series; below, the first {len(shown)}")
    else:
        note_omissions(figure, len(shown), len(series), "series")

    for part, horizons in zip(parts[-len(shown) :], shown, strict=True):
        if horizons[0].scoring.is_density:
            _draw_densities(part, horizons[0])
        else:
            _draw_numbers(part, horizons)
    return figure


def _draw_densities(part: SubFigure, standings: Standings) -> None:
    *history_axes, cumulative = part.subplots(2, 2, width_ratios=density_plots.WIDTHS).ravel()
    density_plots.draw_history(history_axes, standings.name, standings.forecasts, standings.ranked[0])
    styles = {model: line_style(index) for index, model in enumerate(standings.models)}
    _draw_cumulative(cumulative, standings, styles, prefix="")


def _draw_numbers(part: SubFigure, horizons: list[Standings]) -> None:
    first = horizons[0]
    others = [model for model in first.models if model != first.reference]
    styles = {model: line_style(index) for index, model in enumerate(others)}
    styles[first.reference] = {"color": INK}
    name = short(first.series_name)
    if first.horizon > 1 or len(horizons) > 1:
        name += f", horizon {first.horizon}"
    if len(horizons) == 1:
        _draw_cumulative(part.subplots(), first, styles, prefix=f"{name}: ")
    else:
        cumulative, accuracy, coverage = part.subplots(1, 3, width_ratios=[2, 1, 1])
        _draw_cumulative(cumulative, first, styles, prefix=f"{name}: ")
        _draw_by_horizon(accuracy, coverage, horizons, styles)


def _draw_by_horizon(accuracy: Axes, coverage: Axes, horizons: list[Standings], styles: _Styles) -> None:
    first = horizons[0]
    for model in first.scored:
        scored = [standings for standings in horizons if model in standings.scored]
        steps = [standings.horizon for standings in scored]
        if first.scoring.has_accuracy:
            errors = [standings.score(model, "mase") for standings in scored]
        else:
            errors = [standings.change_from_baseline(model) for standings in scored]
        covered = [100 * standings.test(model, "coverage", 0.9).statistic for standings in scored]
        accuracy.plot(steps, errors, marker=".", **styles[model])
        coverage.plot(steps, covered, marker=".", **styles[model])
    accuracy.set(title="Accuracy", ylabel="MASE" if first.scoring.has_accuracy else "CRPS against the baseline, %")
    coverage.set(title="Coverage", ylabel="outcomes in the 90% interval, %")
    coverage.axhline(90, **GUIDE)
    for axes in (accuracy, coverage):
        axes.set_xlabel(f"{first.step}s ahead")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def _draw_cumulative(axes: Axes, standings: Standings, styles: _Styles, prefix: str) -> None:
    """Each model's leading score less the reference's, summed over time. `prefix` begins the title."""
    totals = standings.cumulative_differences()
    score = standings.scoring.leading.upper()
    if not totals:
        axes.set_axis_off()
        axes.set_title(f"{prefix}no model has a {score}")
        return
    dates = standings.losses(standings.reference)["date"]
    for model in standings.scored:
        total = totals.get(model, np.zeros(len(dates)))
        label = short(model, 24 if standings.scoring.is_density else 36)
        axes.plot(dates, total, label=label, marker="." if len(dates) < 30 else "", **styles[model])
    title = f"{prefix}cumulative {score}" if prefix else f"Cumulative {score}"
    if len(standings.scored) > 1:
        title += f" less that of {short(standings.reference, 30)}; falling is better"
    axes.set(title=title, ylabel=_score_with_unit(standings))
    date_axis(axes)
    plain_ticks(axes.yaxis)
    legend(axes, "beside")


def _score_with_unit(standings: Standings) -> str:
    score = standings.scoring.leading.upper()
    if standings.scoring.is_density:
        return score
    if standings.scoring.is_return:
        return f"{score}, percentage points"
    return f"{score}, in units of {short(standings.target, 20)}"


def _changes_by_model(all_standings: list[Standings]) -> dict[str, list[float]]:
    """Each model's leading score against the baseline's, in percent, on every series that has both."""
    changes = defaultdict(list)
    for standings in all_standings:
        for model in standings.models:
            change = standings.change_from_baseline(model)
            if model != standings.baseline and not np.isnan(change):
                changes[model].append(change)
    return changes


def _draw_changes(axes: Axes, changes: dict[str, list[float]], title: str) -> None:
    """A row of dots for each model, one for each series, and a bar at their median."""
    for row, of_model in enumerate(changes.values()):
        offsets = np.linspace(-0.25, 0.25, len(of_model) + 2)[1:-1]
        axes.plot(of_model, row + offsets, "o", markersize=3, alpha=0.6, color=line_style(row)["color"])
        median = np.median(of_model)
        axes.plot([median, median], [row - 0.35, row + 0.35], color=INK)
    axes.axvline(0, **GUIDE)
    axes.set_yticks(range(len(changes)), [short(model, 30) for model in changes])
    axes.set(title=title, ylim=(len(changes) - 0.5, -0.5))
    axes.set_xlabel("mean score against the baseline's, %, with the median; lower is better")
