"""The summary of `evaluate`."""

from dataclasses import replace

from densfc_cli.report.cells import Panel
from densfc_cli.report.exhibits.commentary import conclusion, footnotes
from densfc_cli.report.exhibits.exhibit import Exhibit
from densfc_cli.report.exhibits.ranking import ranking
from densfc_cli.report.findings import Findings
from densfc_cli.report.standings import Standings, by_series, shown_horizons
from densfc_cli.report.terminal.verdict import verdict_panels


def summary_panels(findings: Findings) -> list[Panel]:
    return [*verdict_panels(findings.shown_verdicts), *_ranking_panels(findings.standings)]


def _ranking_panels(all_standings: list[Standings]) -> list[Panel]:
    """A panel for each symbol, target and horizon, but one for all the horizons of a positive series."""
    panels: list[Panel] = []
    last_panel_of_key = {}
    for horizons in _panel_groups(all_standings):
        exhibit = ranking(*shown_horizons(horizons))
        last_panel_of_key[exhibit.how_to_read] = len(panels)
        panels.append(_panel(horizons, exhibit))
    # The key to the columns is printed once, below the last panel that has them.
    for key, index in last_panel_of_key.items():
        panels[index] = replace(panels[index], footer=[*panels[index].footer, "", key])
    return panels


def _panel_groups(all_standings: list[Standings]) -> list[list[Standings]]:
    groups = []
    for horizons in by_series(all_standings):
        if horizons[0].scoring.has_accuracy:
            groups.append(horizons)
        else:
            groups += [[standings] for standings in horizons]
    return groups


def _panel(horizons: list[Standings], exhibit: Exhibit) -> Panel:
    first = horizons[0]
    footer = footnotes(first)
    if first.scoring.has_accuracy:
        title = f"{first.series_name}: {first.period} at step {first.horizon}"
        ends = [first, horizons[-1]] if len(horizons) > 1 else [first]
        footer += [f"Step {standings.horizon}: {conclusion(standings)}" for standings in ends]
        if len(shown_horizons(horizons)) < len(horizons):
            footer.append("Pass -o DIR for every step.")
    else:
        title = f"{first.name}: {first.period}"
        footer.append(conclusion(first))
    rows = [[cell.text for cell in row] for row in exhibit.rows]
    return Panel(title, exhibit.header, rows, footer=footer)
