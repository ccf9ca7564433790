"""The page's sections, and their order."""

from collections.abc import Iterator

from densfc_cli.report import details
from densfc_cli.report.cells import fixed
from densfc_cli.report.exhibits import Cell, Exhibit
from densfc_cli.report.html import charts
from densfc_cli.report.html.markup import Markup, joined, table, tag
from densfc_cli.report.html.style import STYLE
from densfc_cli.report.labels import axis_label
from densfc_cli.report.ranking import ranking, remarks
from densfc_cli.report.standings import Standings, by_subject, selected

_MOST_FANS = 60  # beyond so many models in all, a symbol shows only the fans of its best model and its baseline
_MOST_OPEN = 3

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)
_CELLS = "Red marks a rejection at 5%. Point at a dash for its reason."
_FAN = "Bands hold 50%, 90% and 98% of each forecast. Dots are outcomes ({})."
_BREACHES = " The large red ones breach the 99% VaR."
_PIT = "Flat is right. A U is too narrow, and a hump too wide."
_CHANCE = " The grey band holds 95% of a right model's bars."
_MARGINAL = (
    "The mean forecast probability of an outcome below x, less the share that fell below x, in percentage points."
)


def page(standings: list[Standings], source: str) -> str:
    """The standings must hold their forecasts. `source` says what made them."""
    subjects = [selected(horizons) for horizons in by_subject(standings)]
    shown = [own for horizons in subjects for own in horizons]
    every_fan = sum(len(own.ranked) for own in shown) <= _MOST_FANS
    body = [tag("h1", "Forecast evaluation"), _remark(f"{source} {_CELLS}")]
    if len(links := {own: f"#s{index}" for index, own in enumerate(shown) if own.target == "return"}) > 1:
        overview = details.overview(list(links))
        body += [table(overview, list(links.values())), _remark(overview.how_to_read)]
    for horizons in subjects:
        if horizons[0].is_of_levels and len(horizons) > 1:
            body.append(_exhibit(ranking(*horizons)._replace(title=horizons[0].subject)))
    for index, own in enumerate(shown):
        heading = tag("h2", own.name, " ", tag("small", own.period))
        # A link to an element inside a closed <details> opens it.
        content = tag("div", *_sections(own, every_fan), id=f"s{index}", class_="symbol")
        body.append(_fold(heading, content, is_open=len(shown) <= _MOST_OPEN))
    head = tag("head", _HEAD, tag("title", "Forecast evaluation"), tag("style", Markup(STYLE)))
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', *body), lang='en')}\n"


def _sections(standings: Standings, every_fan: bool) -> Iterator[Markup]:
    yield tag("p", standings.verdict(), class_="verdict")
    yield _exhibit(_with_wins(standings), *map(_remark, remarks(standings)))
    yield from _of_densities(standings) if standings.is_of_densities else _of_numbers(standings, every_fan)
    if len(standings.ranked) > 1:
        yield _exhibit(details.comparisons(standings))
    if len(standings.scored) > 1:
        how = f"{standings.leading.upper()} less that of {standings.reference}. Falling is better."
        yield _section("Cumulative score differences", how, _grid(standings, charts.score_differences(standings)))
    if standings.target == "return" and standings.scored:
        yield _exhibit(details.economics(standings))


def _of_numbers(standings: Standings, every_fan: bool) -> Iterator[Markup]:
    whole, is_return = standings.scored, standings.target == "return"
    if whole:
        shown = [model for model in whole if every_fan or model in (whole[0], standings.baseline)]
        fans = [joined([tag("h4", standings.mark(m) + m), charts.fan_chart(standings.forecasts[m])]) for m in shown]
        how = _FAN.format(axis_label(standings.target)) + _BREACHES * is_return
        yield _section("Forecasts and outcomes", how, fans[0], *[_fold("Other models", *fans[1:])] * (len(fans) > 1))
    if is_return:
        levels = [details.risk(standings, level) for level in details.RISK_LEVELS]
        folds = (_fold(own.title, _remark(own.how_to_read), table(own), is_open=own is levels[0]) for own in levels)
        yield tag("section", tag("h3", "Risk"), *folds)
    if whole:
        yield _exhibit(details.calibration(standings))
        how = _PIT + _CHANCE * (standings.horizon == 1)
        yield _section("PIT histograms", how, _grid(standings, charts.pit_histograms(standings)))
        yield _section("Marginal calibration", _MARGINAL, _grid(standings, charts.calibration_curves(standings)))
    yield _exhibit(details.scores(standings))


def _of_densities(standings: Standings) -> Iterator[Markup]:
    best = standings.forecasts[standings.ranked[0]]
    how = (
        f"Bands hold 50% and 90% of the forecasts of {standings.ranked[0]}, which are of log returns in percent. "
        "Dots mark the observed densities' own 5% and 95%."
    )
    yield _section("Densities over time", how, charts.densities_over_time(best))
    how = f"The line is the forecast for {best['date'][-1]}, and the grey area the density observed."
    yield _section("Forecast and outcome", how, _grid(standings, charts.last_densities(standings)))


def _with_wins(standings: Standings) -> Exhibit:
    ranked = ranking(standings)
    if standings.is_of_densities:
        return ranked
    wins = (Cell(fixed(standings.test(model, "days_won_crps").statistic, 0)) for model in standings.ranked)
    rows = [[*row, won] for row, won in zip(ranked.rows, wins, strict=True)]
    return ranked._replace(header=[*ranked.header, f"{standings.step}s won"], rows=rows)


def _exhibit(exhibit: Exhibit, *below: Markup) -> Markup:
    return _section(exhibit.title, exhibit.how_to_read, table(exhibit), *below)


def _section(title: str, how_to_read: str, *content: Markup) -> Markup:
    return tag("section", tag("h3", title), _remark(how_to_read), *content)


def _remark(text: str) -> Markup:
    return tag("p", text, class_="remark")


def _fold(summary: object, *content: Markup, is_open: bool = False) -> Markup:
    return tag("details", tag("summary", summary), *content, open="open" * is_open)


def _grid(standings: Standings, drawn: dict[str, Markup]) -> Markup:
    figures = (tag("figure", tag("figcaption", standings.mark(model) + model), chart) for model, chart in drawn.items())
    return tag("div", *figures, class_="charts")
