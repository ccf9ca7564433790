"""The tables of a paper, in their order."""

from collections.abc import Iterator

from densfc_cli.evaluation.panel.verdict import Verdict
from densfc_cli.report.exhibits import details
from densfc_cli.report.exhibits import verdict as of_panel
from densfc_cli.report.exhibits.commentary import footnotes
from densfc_cli.report.exhibits.exhibit import Exhibit
from densfc_cli.report.exhibits.ranking import ranking
from densfc_cli.report.findings import Findings
from densfc_cli.report.labels import printable
from densfc_cli.report.standings import Standings, by_series, shown_horizons


def paper_exhibits(findings: Findings) -> Iterator[Exhibit]:
    """Each can stand alone: its title names the sample, and its note gives the reason for every dash."""
    for verdict in findings.shown_verdicts:
        yield from _of_verdict(verdict, findings.omission)
    of_returns = [standings for standings in (*findings.standings, *findings.abridged) if standings.scoring.is_return]
    if len(of_returns) > 1:
        yield details.overview(of_returns)
    for horizons in by_series(findings.standings):
        for standings in shown_horizons(horizons):
            ranked = ranking(standings)
            with_footnotes = ranked._replace(how_to_read=" ".join([ranked.how_to_read, *footnotes(standings)]))
            yield _standing_alone(with_footnotes, standings)
            # The ranking's footnotes explain the mark already.
            last_note = " ~: interpolated from quantiles." if standings.has_approximate_scores else ""
            for exhibit in _details(standings):
                yield _standing_alone(exhibit, standings, last_note)


def one_line(text: str) -> str:
    """A line break in a user's name would end a table's row, or a comment."""
    return " ".join(printable(text).split())


def _of_verdict(verdict: Verdict, omission: str) -> Iterator[Exhibit]:
    def titled(exhibit: Exhibit, *notes: str) -> Exhibit:
        how_to_read = " ".join(filter(None, [exhibit.how_to_read, *notes]))
        return exhibit._replace(title=f"{exhibit.title}: {of_panel.title(verdict)}", how_to_read=how_to_read)

    if verdict.leading:
        conclusion = of_panel.ranking_conclusion(verdict)
        yield titled(of_panel.ranking(verdict), conclusion, *of_panel.footnotes(verdict), omission)
        if len(verdict.leading.models) > 1:
            yield titled(of_panel.other_scores(verdict))
    for level in of_panel.levels(verdict):
        yield titled(of_panel.pooled_risk(verdict, level), "" if verdict.leading else omission)
        if level == of_panel.headline_level(verdict) and (failures := of_panel.failures(verdict, level)):
            yield titled(of_panel.failure_list(failures))


def _details(standings: Standings) -> Iterator[Exhibit]:
    scoring = standings.scoring
    if not scoring.is_density:
        yield details.scores(standings)
    if len(standings.ranked) > 1:
        yield details.comparisons(standings)
    if not scoring.is_density:
        yield details.calibration(standings)
    if scoring.is_return:
        for confidence in standings.risk_levels:
            yield details.risk(standings, confidence)
        yield details.economics(standings)


def _standing_alone(exhibit: Exhibit, standings: Standings, last_note: str = "") -> Exhibit:
    note = exhibit.how_to_read
    reasons = dict.fromkeys(cell.reason for row in exhibit.rows for cell in row if cell.reason and cell.text == "-")
    if reasons:
        note += f" Dashes: {'; '.join(reasons)}."
    title = f"{exhibit.title}: {standings.name}, {standings.period}"
    return exhibit._replace(title=title, how_to_read=note + last_note)
