"""The verdict on a large panel, as `evaluate` prints it."""

from collections import defaultdict

from densfc_cli.evaluation.panel.verdict import Verdict
from densfc_cli.report.cells import Panel
from densfc_cli.report.exhibits import verdict as exhibits
from densfc_cli.report.exhibits.exhibit import Exhibit

_MOST_FAILURE_ROWS = 10
_MOST_NAMES = 50  # of the further symbols with one model and one kind of failure
_WHERE_THE_REST_IS = (
    "Each symbol's figures: -o DIR writes every table, --report FILE.html a page, and --symbols A,B prints a few."
)


def verdict_panels(verdicts: list[Verdict]) -> list[Panel]:
    """The keys to the columns are printed once, at the end."""
    panels = []
    keys: dict[str, None] = {}

    def add(exhibit: Exhibit, title: str, footer: list[str]) -> None:
        rows = [[cell.text for cell in row] for row in exhibit.rows]
        panels.append(Panel(title, exhibit.header, rows, exhibit.text_columns, footer))
        if rows:
            keys[exhibit.how_to_read] = None

    for verdict in verdicts:
        footer = [*exhibits.footnotes(verdict), exhibits.ranking_conclusion(verdict)]
        add(exhibits.ranking(verdict), exhibits.title(verdict), footer)
        level = exhibits.headline_level(verdict)
        if level is None:
            continue
        pooled = exhibits.pooled_risk(verdict, level)
        add(pooled, pooled.title, [exhibits.risk_conclusion(verdict)])
        if failures := exhibits.failures(verdict, level):
            shown, further = exhibits.split_failures(failures, _MOST_FAILURE_ROWS)
            listed = exhibits.failure_list(shown)
            add(listed, listed.title, _further_failures(further))
    return [*panels, Panel("", [], [], footer=[*keys, "", _WHERE_THE_REST_IS])] if panels else []


def _further_failures(failures: list[exhibits.Row]) -> list[str]:
    """A line for each model and kind of failure."""
    symbols = defaultdict(list)
    for row in failures:
        symbols[row["model"], row["failure"]].append(row["symbol"])
    return [
        f"Also {model}, {failure}: {exhibits.some_names(names, _MOST_NAMES)}."
        for (model, failure), names in symbols.items()
    ]
