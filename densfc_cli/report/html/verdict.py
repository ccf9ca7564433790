"""The verdict on a large panel, with which the page opens."""

from collections.abc import Iterator, Mapping

from densfc_cli.core.errors import counted
from densfc_cli.evaluation.panel.verdict import Verdict
from densfc_cli.report.exhibits import verdict as exhibits
from densfc_cli.report.html import charts
from densfc_cli.report.html.layout import exhibit_section, fold, remark, section
from densfc_cli.report.html.markup import Markup, table, tag

_OPEN_FAILURES = 15
_MOST_FAILURES = 3000  # rows of all the verdicts' lists together


def verdict_sections(verdicts: list[Verdict], links: Mapping[tuple[str, str, int], str]) -> Iterator[Markup]:
    """`links` lead to the symbols that are shown in full, by symbol, target and horizon."""
    for verdict in verdicts:
        heading = tag("h2", "Verdict ", tag("small", exhibits.title(verdict)))
        content = tag("div", *_sections(verdict, links, _MOST_FAILURES // len(verdicts)), class_="symbol")
        yield fold(heading, content, is_open=True)


def _sections(verdict: Verdict, links: Mapping[tuple[str, str, int], str], most_failures: int) -> Iterator[Markup]:
    yield tag("p", exhibits.ranking_conclusion(verdict), " ", exhibits.risk_conclusion(verdict), class_="verdict")
    footnotes = map(remark, exhibits.footnotes(verdict))
    if verdict.leading:
        yield exhibit_section(exhibits.ranking(verdict), *footnotes)
    else:
        yield from footnotes
    if levels := exhibits.levels(verdict):
        headline, *others = levels
        yield exhibit_section(exhibits.pooled_risk(verdict, headline))
        if failures := exhibits.failures(verdict, headline):
            yield _failures(failures, links, most_failures)
        for level in others:
            pooled = exhibits.pooled_risk(verdict, level)
            yield fold(pooled.title, remark(pooled.how_to_read), table(pooled))
    if verdict.leading and len(verdict.leading.models) > 1:
        yield exhibit_section(exhibits.other_scores(verdict))
        baseline = exhibits.baseline_of(verdict)
        how_to_read = f"Relative {verdict.scoring.leading.upper()} less that of {baseline}. Falling is better."
        by_model = charts.pooled_differences(verdict.leading, baseline)
        figures = (tag("figure", tag("figcaption", model), chart) for model, chart in by_model.items())
        yield section("Cumulative differences over all symbols", how_to_read, tag("div", *figures, class_="charts"))


def _failures(failures: list[exhibits.Row], links: Mapping[tuple[str, str, int], str], most: int) -> Markup:
    def table_of(rows: list[exhibits.Row]) -> Markup:
        targets = [links.get((row["symbol"], row["target"], row["horizon"]), "") for row in rows]
        return table(exhibits.failure_list(rows), targets)

    shown, further = exhibits.split_failures(failures, _OPEN_FAILURES)
    folded, unlisted = exhibits.split_failures(further, most)
    content = [table_of(shown)]
    if folded:
        content.append(fold(counted(len(folded), "more failure"), table_of(folded)))
    if unlisted:
        content.append(remark(f"-o DIR writes these and {len(unlisted):,} more, in the table panel_failures."))
    listed = exhibits.failure_list(shown + folded)
    return section(listed.title, listed.how_to_read, *content)
