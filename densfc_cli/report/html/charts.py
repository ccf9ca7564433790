"""The page's charts. Each model gets small ones to itself, on axes that all models share."""

import math

import numpy as np

from densfc_cli.core.arrays import Array, DateArray, FloatArray, IntArray
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.calibration import MARGINAL_LEVELS, PIT_BINS
from densfc_cli.evaluation.panel.ranking import PooledLosses
from densfc_cli.evaluation.scores import central_interval
from densfc_cli.report.density_curves import density_quantiles, last_curves
from densfc_cli.report.html.markup import Markup
from densfc_cli.report.html.svg import Frame, Ticks, date_ticks, round_ticks, span
from densfc_cli.report.standings import Standings

# Width and height, in pixels.
_SMALL = (250, 130)
_WIDE = (1060, 280)


def fan_chart(forecasts: Table) -> Markup:
    """The 50%, 90% and 98% intervals, the outcomes, and the breaches of the 99% VaR."""
    observed = forecasts["observed"]
    day = np.arange(len(forecasts))
    width, height = _WIDE
    shown = _thinned(len(day), width)
    bands = {coverage: central_interval(forecasts["quantiles"][shown], coverage) for coverage in (0.98, 0.9, 0.5)}
    # A single absurd forecast must not flatten the rest.
    usual_range = np.quantile(bands[0.98], [0.005, 0.995])
    frame = Frame(width, height, _row_range(forecasts["date"]), span(observed, usual_range))
    is_breach = observed < -forecasts["var_99"]
    return frame.chart(
        "Fan chart",
        date_ticks(forecasts["date"], 10),
        *(frame.area(shown, low, high, "band") for low, high in bands.values()),
        frame.dots(day[~is_breach], observed[~is_breach], "dot"),
        frame.dots(day[is_breach], observed[is_breach], "breach"),
    )


def pit_histograms(standings: Standings) -> dict[str, Markup]:
    densities = {model: PIT_BINS * np.array(standings.curve(model, "pit_histogram")) for model in standings.scored}
    _, highest = span(*densities.values())
    frame = Frame(*_SMALL, (0, 1), (0, max(highest, 2.0)))
    background = []
    if standings.horizon == 1:  # overlapping outcomes stray further than the band allows
        half_width = np.full(2, 1.96 * math.sqrt((PIT_BINS - 1) / standings.count))
        background.append(frame.area(np.array([0.0, 1.0]), 1 - half_width, 1 + half_width, "chance"))
    corners = np.repeat(np.arange(PIT_BINS + 1) / PIT_BINS, 2)[1:-1]
    charts = {}
    for model, density in densities.items():
        bars = frame.area(corners, np.zeros(len(corners)), np.repeat(density, 2), "bars")
        charts[model] = frame.chart("PIT histogram", round_ticks(0, 1, 2), *background, bars, frame.level(1))
    return charts


def calibration_curves(standings: Standings) -> dict[str, Markup]:
    points = np.quantile(standings.losses(standings.reference)["observed"], MARGINAL_LEVELS)
    gaps = {model: 100 * np.array(standings.curve(model, "marginal")) for model in standings.scored}
    frame = Frame(*_SMALL, span(points), span(*gaps.values(), -2, 2))
    return _line_charts("Marginal calibration", frame, round_ticks(*frame.x), points, gaps)


def score_differences(standings: Standings) -> dict[str, Markup]:
    """Each model's leading score less the reference's, summed over time."""
    dates = standings.losses(standings.reference)["date"]
    width, height = _SMALL
    shown = _thinned(len(dates), width // 2)
    totals = {model: total[shown] for model, total in standings.cumulative_differences().items()}
    frame = Frame(width, height, _row_range(dates), span(*totals.values(), 0))
    title = f"Cumulative {standings.scoring.leading.upper()} difference"
    return _line_charts(title, frame, date_ticks(dates, 2), shown, totals)


def pooled_differences(losses: PooledLosses, baseline: str) -> dict[str, Markup]:
    """Each model's relative score less the baseline's, summed over time, for the average symbol."""
    sums = losses.sums
    width, height = _SMALL
    shown = _thinned(len(sums.dates), width // 2)
    running = np.cumsum(sums.sums, axis=0)[shown] / len(losses.symbols)
    by_model = dict(zip(losses.models, running.T, strict=True))
    totals = {model: total - by_model[baseline] for model, total in by_model.items() if model != baseline}
    frame = Frame(width, height, _row_range(sums.dates), span(*totals.values(), 0))
    return _line_charts("Cumulative difference over all symbols", frame, date_ticks(sums.dates, 2), shown, totals)


def densities_over_time(rows: Table) -> Markup:
    """The 50% and 90% intervals of the forecasts, and the ends of the observed 90% one."""
    forecast_90 = density_quantiles(rows, "density", [0.05, 0.95])
    forecast_50 = density_quantiles(rows, "density", [0.25, 0.75])
    observed_90 = density_quantiles(rows, "observed_density", [0.05, 0.95])
    frame = Frame(*_WIDE, _row_range(rows["date"]), span(forecast_90, forecast_50, observed_90))
    period = np.arange(len(rows))
    bands = (frame.area(period, low, high, "band") for low, high in (forecast_90, forecast_50))
    dots = (frame.dots(period, end, "dot") for end in observed_90)
    return frame.chart("Densities over time", date_ticks(rows["date"], 10), *bands, *dots)


def last_densities(standings: Standings) -> dict[str, Markup]:
    x, observed, forecasts = last_curves({model: standings.forecasts[model] for model in standings.ranked}, 100)
    _, highest = span(observed, *forecasts.values())
    frame = Frame(*_SMALL, (x[0], x[-1]), (0, highest))
    outcome = frame.area(x, np.zeros(len(x)), observed, "chance")
    return _line_charts("Forecast and outcome", frame, round_ticks(*frame.x), x, forecasts, outcome)


def _line_charts(
    title: str, frame: Frame, ticks: Ticks, x: Array, by_model: dict[str, FloatArray], *background: Markup
) -> dict[str, Markup]:
    return {
        model: frame.chart(title, ticks, *background, frame.level(0), frame.line(x, y, "own"))
        for model, y in by_model.items()
    }


def _row_range(dates: DateArray) -> tuple[float, float]:
    """Dates are placed by their row's number, so that holidays leave no gaps."""
    return -0.5, len(dates) - 0.5


def _thinned(length: int, most: int) -> IntArray:
    """At most so many row numbers, evenly spread."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(np.int64)
