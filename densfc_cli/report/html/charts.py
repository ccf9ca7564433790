"""The page's charts. Each model gets small ones of its own, on axes that all models share."""

import math

import numpy as np

from densfc_cli.core.arrays import Array, DateArray, FloatArray, IntArray
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.calibration import BINS, MARGINAL_LEVELS
from densfc_cli.evaluation.scores import central_interval
from densfc_cli.report.density_curves import last_curves, quantiles
from densfc_cli.report.html.markup import Markup
from densfc_cli.report.html.svg import Frame, Ticks, date_ticks, round_ticks, span
from densfc_cli.report.standings import Standings

SMALL = (250, 130)
WIDE = (1060, 280)


def fan_chart(forecasts: Table) -> Markup:
    """The 50%, 90% and 98% intervals, the outcomes, and the breaches of the 99% VaR."""
    observed, day = forecasts["observed"], np.arange(len(forecasts))
    shown = _thinned(len(day), WIDE[0])
    bands = [central_interval(forecasts["quantiles"][shown], coverage) for coverage in (0.98, 0.9, 0.5)]
    # A single wild forecast must not flatten the rest.
    frame = Frame(*WIDE, _days(forecasts["date"]), span(observed, np.quantile(bands[0], [0.005, 0.995])))
    breach = observed < -forecasts["var_99"]
    return frame.chart(
        "Fan chart",
        date_ticks(forecasts["date"], 10),
        *(frame.area(shown, low, high, "band") for low, high in bands),
        frame.dots(day[~breach], observed[~breach], "dot"),
        frame.dots(day[breach], observed[breach], "breach"),
    )


def pit_histograms(standings: Standings) -> dict[str, Markup]:
    heights = {model: BINS * np.array(standings.curve(model, "pit_histogram")) for model in standings.scored}
    frame = Frame(*SMALL, (0, 1), (0, max(span(*heights.values())[1], 2.0)))
    edges, ends = np.repeat(np.arange(BINS + 1) / BINS, 2)[1:-1], np.array([0.0, 1.0])
    chance = np.full(2, 1.96 * math.sqrt((BINS - 1) / standings.count))
    # Overlapping outcomes stray further than the band allows.
    band = [frame.area(ends, 1 - chance, 1 + chance, "chance")] * (standings.horizon == 1)
    bars = {m: frame.area(edges, np.zeros(len(edges)), np.repeat(own, 2), "bars") for m, own in heights.items()}
    return {
        m: frame.chart("PIT histogram", round_ticks(0, 1, 2), *band, own, frame.level(1)) for m, own in bars.items()
    }


def calibration_curves(standings: Standings) -> dict[str, Markup]:
    points = np.quantile(standings.losses(standings.reference)["observed"], MARGINAL_LEVELS)
    gaps = {model: 100 * np.array(standings.curve(model, "marginal")) for model in standings.scored}
    frame = Frame(*SMALL, span(points), span(*gaps.values(), -2, 2))
    return _lines("Marginal calibration", frame, round_ticks(*frame.x), points, gaps)


def score_differences(standings: Standings) -> dict[str, Markup]:
    """Each model's leading score less the reference's, summed over time."""
    dates = standings.losses(standings.reference)["date"]
    shown = _thinned(len(dates), SMALL[0] // 2)
    sums = {model: total[shown] for model, total in standings.cumulative().items()}
    frame = Frame(*SMALL, _days(dates), span(*sums.values(), 0))
    return _lines(f"Cumulative {standings.leading.upper()} difference", frame, date_ticks(dates, 2), shown, sums)


def densities_over_time(rows: Table) -> Markup:
    """The 50% and 90% intervals of the forecasts, and the ends of the observed 90% one."""
    levels = [0.05, 0.25, 0.75, 0.95]
    forecast, observed = quantiles(rows, "density", levels), quantiles(rows, "observed_density", levels[::3])
    frame, period = Frame(*WIDE, _days(rows["date"]), span(forecast, observed)), np.arange(len(rows))
    bands = (frame.area(period, forecast[edge], forecast[-1 - edge], "band") for edge in (0, 1))
    dots = (frame.dots(period, edge, "dot") for edge in observed)
    return frame.chart("Densities over time", date_ticks(rows["date"], 10), *bands, *dots)


def last_densities(standings: Standings) -> dict[str, Markup]:
    x, observed, forecasts = last_curves({model: standings.forecasts[model] for model in standings.ranked}, 100)
    frame = Frame(*SMALL, (x[0], x[-1]), (0, span(observed, *forecasts.values())[1]))
    shade = frame.area(x, np.zeros(len(x)), observed, "chance")
    return _lines("Forecast and outcome", frame, round_ticks(*frame.x), x, forecasts, shade)


def _lines(
    title: str, frame: Frame, ticks: Ticks, x: Array, lines: dict[str, FloatArray], *behind: Markup
) -> dict[str, Markup]:
    return {m: frame.chart(title, ticks, *behind, frame.level(0), frame.line(x, y, "own")) for m, y in lines.items()}


def _days(dates: DateArray) -> tuple[float, float]:
    return -0.5, len(dates) - 0.5


def _thinned(length: int, most: int) -> IntArray:
    return np.linspace(0, length - 1, min(length, most)).round().astype(np.int64)
