"""The page's sections, and their order."""

from collections.abc import Iterator

from densfc_cli.evaluation.risk import HEADLINE_CONFIDENCE
from densfc_cli.report.cells import fixed
from densfc_cli.report.exhibits import details
from densfc_cli.report.exhibits.commentary import conclusion, footnotes
from densfc_cli.report.exhibits.exhibit import Cell, Exhibit
from densfc_cli.report.exhibits.ranking import ranking
from densfc_cli.report.findings import Findings
from densfc_cli.report.html import charts
from densfc_cli.report.html.layout import exhibit_section, fold, remark, section, whole_page
from densfc_cli.report.html.markup import Markup, joined, table, tag
from densfc_cli.report.html.style import STYLE
from densfc_cli.report.html.verdict import verdict_sections
from densfc_cli.report.labels import axis_label
from densfc_cli.report.standings import Standings, by_series, shown_horizons

_MOST_FANS = 60  # beyond so many models in all, a symbol shows only the fans of its best model and its baseline
_MOST_OPEN = 3  # with more symbols and horizons than this, all begin folded
_MOST_OVERVIEW_ROWS = 6000


def page(findings: Findings, source: str) -> str:
    """The standings must hold their forecasts. `source` says what made them."""
    series = [shown_horizons(horizons) for horizons in by_series(findings.standings)]
    shown = [standings for horizons in series for standings in horizons]
    anchors = {standings: f"s{index}" for index, standings in enumerate(shown)}
    links = {standings.key: f"#{anchor}" for standings, anchor in anchors.items()}
    shows_every_fan = sum(len(standings.ranked) for standings in shown) <= _MOST_FANS

    body = [
        tag("h1", "Forecast evaluation"),
        remark(f"{source} Red marks a rejection at 5%. Point at a dash for its reason."),
        *verdict_sections(findings.shown_verdicts, links),
    ]
    of_returns = [standings for standings in (*shown, *findings.abridged) if standings.scoring.is_return]
    if len(of_returns) > 1:
        overview = _overview(of_returns, links)
        body += [fold(tag("h2", "Each symbol"), *overview)] if findings.verdicts else overview
    if findings.omission:
        body.append(remark(findings.omission))
    for horizons in series:
        if horizons[0].scoring.has_accuracy and len(horizons) > 1:
            body.append(exhibit_section(ranking(*horizons)._replace(title=horizons[0].series_name)))
    for standings in shown:
        heading = tag("h2", standings.name, " ", tag("small", standings.period))
        # A link to an element inside a closed <details> opens it.
        content = tag("div", *_sections(standings, shows_every_fan), id=anchors[standings], class_="symbol")
        body.append(fold(heading, content, is_open=len(shown) <= _MOST_OPEN))

    return whole_page("Forecast evaluation", STYLE, *body)


def _overview(of_returns: list[Standings], links: dict[tuple[str, str, int], str]) -> list[Markup]:
    listed = of_returns[:_MOST_OVERVIEW_ROWS]
    overview = details.overview(listed)
    note = overview.how_to_read
    if len(listed) < len(of_returns):
        note += f" -o DIR writes these and {len(of_returns) - len(listed):,} more."
    return [table(overview, [links.get(standings.key, "") for standings in listed]), remark(note)]


def _sections(standings: Standings, shows_every_fan: bool) -> Iterator[Markup]:
    yield tag("p", conclusion(standings), class_="verdict")
    if standings.scoring.is_density:
        yield from _density_sections(standings)
    else:
        yield from _number_sections(standings, shows_every_fan)
    if len(standings.ranked) > 1:
        yield exhibit_section(details.comparisons(standings))
    if len(standings.scored) > 1:
        yield _cumulative_differences(standings)
    if standings.scoring.is_return and standings.scored:
        yield exhibit_section(details.economics(standings))


def _number_sections(standings: Standings, shows_every_fan: bool) -> Iterator[Markup]:
    yield exhibit_section(_ranking_with_wins(standings), *map(remark, footnotes(standings)))
    if standings.scored:
        yield _fans(standings, shows_every_fan)
    if standings.scoring.is_return:
        yield _risk(standings)
    if standings.scored:
        yield exhibit_section(details.calibration(standings))
        yield _pit_histograms(standings)
        yield _marginal_calibration(standings)
    yield exhibit_section(details.scores(standings))


def _density_sections(standings: Standings) -> Iterator[Markup]:
    yield exhibit_section(ranking(standings), *map(remark, footnotes(standings)))
    best = standings.ranked[0]
    forecasts = standings.forecasts[best]
    how_to_read = (
        f"Bands hold 50% and 90% of the forecasts of {best}, which are of log returns in percent. "
        "Dots mark the observed densities' own 5% and 95%."
    )
    yield section("Densities over time", how_to_read, charts.densities_over_time(forecasts))
    how_to_read = f"The line is the forecast for {forecasts['date'][-1]}, and the grey area the density observed."
    yield section("Forecast and outcome", how_to_read, _grid(standings, charts.last_densities(standings)))


def _ranking_with_wins(standings: Standings) -> Exhibit:
    ranked = ranking(standings)
    wins = (Cell(fixed(standings.test(model, "days_won_crps").statistic, 0)) for model in standings.ranked)
    rows = [[*row, won] for row, won in zip(ranked.rows, wins, strict=True)]
    return ranked._replace(header=[*ranked.header, f"{standings.step}s won"], rows=rows)


def _fans(standings: Standings, shows_every_fan: bool) -> Markup:
    """The best model's fan chart, with the others folded below it."""
    always_shown = (standings.scored[0], standings.baseline)
    best_fan, *other_fans = (
        joined([tag("h4", standings.mark(model) + model), charts.fan_chart(standings.forecasts[model])])
        for model in standings.scored
        if shows_every_fan or model in always_shown
    )
    content = [best_fan, fold("Other models", *other_fans)] if other_fans else [best_fan]
    how_to_read = f"Bands hold 50%, 90% and 98% of each forecast. Dots are outcomes ({axis_label(standings.target)})."
    if standings.scoring.is_return:
        how_to_read += " The large red ones breach the 99% VaR."
    return section("Forecasts and outcomes", how_to_read, *content)


def _risk(standings: Standings) -> Markup:
    folds = []
    for confidence in standings.risk_levels:
        exhibit = details.risk(standings, confidence)
        is_headline = confidence == HEADLINE_CONFIDENCE
        folds.append(fold(exhibit.title, remark(exhibit.how_to_read), table(exhibit), is_open=is_headline))
    return tag("section", tag("h3", "Risk"), *folds)


def _pit_histograms(standings: Standings) -> Markup:
    how_to_read = "Flat is right. A U is too narrow, and a hump too wide."
    if standings.horizon == 1:
        how_to_read += " The grey band holds 95% of a right model's bars."
    return section("PIT histograms", how_to_read, _grid(standings, charts.pit_histograms(standings)))


def _marginal_calibration(standings: Standings) -> Markup:
    how_to_read = (
        "The mean forecast probability of an outcome below x, less the share that fell below x, in percentage points."
    )
    return section("Marginal calibration", how_to_read, _grid(standings, charts.calibration_curves(standings)))


def _cumulative_differences(standings: Standings) -> Markup:
    how_to_read = f"{standings.scoring.leading.upper()} less that of {standings.reference}. Falling is better."
    return section("Cumulative score differences", how_to_read, _grid(standings, charts.score_differences(standings)))


def _grid(standings: Standings, by_model: dict[str, Markup]) -> Markup:
    figures = (
        tag("figure", tag("figcaption", standings.mark(model) + model), chart) for model, chart in by_model.items()
    )
    return tag("div", *figures, class_="charts")
