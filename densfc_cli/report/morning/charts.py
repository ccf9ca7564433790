"""The density of tonight's profit, and the last year's outcomes."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.scores import central_interval
from densfc_cli.report.html.markup import Markup
from densfc_cli.report.html.svg import Frame, date_ticks, round_ticks, span
from densfc_cli.report.morning.books import ES, VAR, Track
from densfc_cli.report.morning.figures import measure_name

_SIZE = (480, 220)  # in pixels: half a desktop's page, and still legible on a phone
_COVERAGE = 0.999  # of the density that is drawn
_POINTS = 200


def density_chart(track: Track, grid: Table | None) -> Markup | None:
    """None if the forecast is missing, or has no spread. Without a `grid`, the density comes from the quantiles."""
    quantiles = track.forecasts["quantiles"][-1:]
    (low,), (high,) = central_interval(quantiles, _COVERAGE)
    marks = {column: -track.latest(column) for column in (VAR, ES)}
    if not (high - low > 1e-6 and np.isfinite(list(marks.values())).all()):
        return None
    left, right = span(low, high, *marks.values())
    x = np.unique(np.append(np.linspace(left, right, _POINTS), marks[VAR]))
    knots, heights = (grid["x"], grid["pdf"]) if grid else _from_quantiles(quantiles[0])
    pdf = np.interp(x, knots, heights, left=0, right=0)
    top = 1.08 * pdf.max()
    frame = Frame(*_SIZE, (left, right), (0, top))
    in_tail = x <= marks[VAR]
    drawn = [
        frame.area(x, np.zeros(len(x)), pdf, "band"),
        frame.area(x[in_tail], np.zeros(in_tail.sum()), pdf[in_tail], "tail"),
        frame.line(x, pdf, "own"),
        frame.level(0),
    ]
    # The two often nearly coincide. The one further left is the taller, so that neither line crosses a label.
    for column, height in zip(sorted(marks, key=marks.__getitem__), (0.84, 0.66), strict=True):
        style = column.partition("_")[0]
        drawn.append(frame.line(np.full(2, marks[column]), np.array([0, height * top]), style))
        drawn.append(frame.label(marks[column], (height + 0.03) * top, measure_name(column), f"{style}-label"))
    ticks = [(value, f"{text}%") for value, text in round_ticks(left, right, 7)]
    return frame.chart(f"Density of the profit: {track.name}", ticks, *drawn)


def backtest_chart(track: Track) -> Markup:
    year = track.last_year
    observed = year["observed"]
    day = np.arange(len(year))
    has_var = np.isfinite(year[VAR])
    floor = -year[VAR][has_var]
    is_breach = observed < -year[VAR]
    # A single absurd forecast must not flatten the rest.
    usual_floor = np.quantile(floor, 0.005) if has_var.any() else 0.0
    frame = Frame(*_SIZE, (-0.5, len(day) - 0.5), span(observed, usual_floor, 0.0))
    return frame.chart(
        f"Outcomes and VaR: {track.name}",
        date_ticks(year["date"], 5),
        frame.level(0),
        frame.dots(day[~is_breach], observed[~is_breach], "dot"),
        *([frame.line(day[has_var], floor, "floor")] if has_var.any() else []),
        frame.dots(day[is_breach], observed[is_breach], "breach"),
    )


def _from_quantiles(quantiles: FloatArray) -> tuple[FloatArray, FloatArray]:
    widths = np.diff(quantiles)
    is_wide = widths > 0
    return (quantiles[:-1] + widths / 2)[is_wide], np.diff(LEVELS)[is_wide] / widths[is_wide]
