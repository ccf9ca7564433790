"""How the last year's VaR held."""

import numpy as np

from densfc_cli.core.tables import Table
from densfc_cli.evaluation.risk import HEADLINE_CONFIDENCE, record_results, risk
from densfc_cli.evaluation.scores import quantile_loss
from densfc_cli.evaluation.significance import TestResult
from densfc_cli.io.forecasts.risk_columns import risk_levels, tail_rate
from densfc_cli.report.cells import share_text
from densfc_cli.report.exhibits.details import basel_cell
from densfc_cli.report.exhibits.exhibit import Cell, Exhibit, p_value_cell
from densfc_cli.report.html.layout import fold, section
from densfc_cli.report.html.markup import Markup, table, tag
from densfc_cli.report.morning.books import VAR, BookTables, Track
from densfc_cli.report.morning.charts import backtest_chart
from densfc_cli.report.morning.figures import measure_name, percent

_TESTS = {"kupiec": "Kupiec", "christoffersen_independence": "independence"}
_MOST_BREACHES = 8  # that are listed


def backtest_section(book: BookTables) -> Markup:
    scored = [track for track in book.tracks if len(track.last_year)]
    if not scored:
        return section("Backtest", "No forecast has an outcome yet. Pass an earlier --start, and no --latest.")
    first, *others = scored
    dates = first.last_year["date"]
    how_to_read = (
        f"From {dates[0]} to {dates[-1]}. Dots are the profits in percent of the capital, the line is the "
        f"{measure_name(VAR)} of {first.model} over {first.span_name}, and the red dots breach it. Basel's traffic "
        "light counts those, and days without a VaR. Kupiec's p-value tests their number, and that of independence "
        "whether they come in clusters; below 5% is marked."
    )
    content = [_chart_and_breaches(first), table(_coverage(scored))]
    if others:
        panels = (part for track in others for part in (tag("h4", track.name), _chart_and_breaches(track)))
        content.append(fold("The other backtests", *panels))
    return section("Backtest", how_to_read, *content)


def traffic_light(track: Track) -> TestResult:
    """The exceptions of the last year, with their zone as its note."""
    year = Table("forecasts", {name: track.last_year[name] for name in ("observed", VAR)})
    return record_results(year, track.horizon).get(("basel", HEADLINE_CONFIDENCE), TestResult(note="no outcomes yet"))


def _chart_and_breaches(track: Track) -> Markup:
    year = track.last_year
    breaches = year.take(np.flatnonzero(year["observed"] < -year[VAR])[::-1])
    latest = breaches.take(slice(_MOST_BREACHES))
    rows = [
        [Cell(str(date)), Cell(percent(profit, "+")), Cell(percent(var))]
        for date, profit, var in zip(latest["date"], latest["observed"], latest[VAR], strict=True)
    ]
    name = "breach" if len(latest) == len(breaches) else f"the last {len(latest)} of {len(breaches)} breaches"
    listed = table(Exhibit("", "", [name, "profit", measure_name(VAR)], rows)) if rows else tag("p", "No breaches.")
    return tag("div", backtest_chart(track), listed, class_="pair")


def _coverage(tracks: list[Track]) -> Exhibit:
    levels = dict(reversed(risk_levels(tracks[0].forecasts.columns).items()))
    rows = []
    for track in tracks:
        year = track.last_year
        rates = []
        for suffix in levels:
            var = year[f"var_{suffix}"]
            count = int((year["observed"] < -var).sum())
            forecasts = int(np.isfinite(var).sum())
            rates.append(Cell(f"{count} ({share_text(count / forecasts)})" if forecasts else "-"))
        tests = (p_value_cell(result) for result in _tests(track))
        rows.append([Cell(track.name), basel_cell(traffic_light(track)), Cell(f"{len(year)}"), *rates, *tests])
    due = [f"breaches, VaR\N{NO-BREAK SPACE}{100 * level:g}%" for level in levels.values()]
    return Exhibit("", "", ["model and horizon", "Basel", "outcomes", *due, *_TESTS.values()], rows)


def _tests(track: Track) -> list[TestResult]:
    """On the days that have a VaR."""
    year = track.last_year.take(np.isfinite(track.last_year[VAR]))
    if len(year) == 0:
        return [TestResult(note="no forecasts")] * len(_TESTS)
    losses = quantile_loss(year[VAR], year["observed"], tail_rate(HEADLINE_CONFIDENCE))
    columns = {"observed": year["observed"], VAR: year[VAR], VAR.replace("var", "quantile_loss"): losses}
    results = risk(Table("forecasts", columns), track.horizon, seed=0, in_full=False)
    return [results[test, HEADLINE_CONFIDENCE] for test in _TESTS]
