"""The banner of limits, at the very top."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.report.cells import share_text
from densfc_cli.report.exhibits.exhibit import Cell, Exhibit, Style
from densfc_cli.report.html.layout import fold
from densfc_cli.report.html.markup import Markup, table, tag
from densfc_cli.report.morning.figures import measure_name, percent
from densfc_cli.report.spans import span_of

_NEAR = 0.9  # of a limit
# From the most urgent down.
_STYLES: dict[str, Style] = {"breached": "bad", "not checked": "bad", "near": "warn", "within": ""}
_CENTS_BELOW = 1000  # of a limit in money


class LimitCheck(NamedTuple):
    book: str
    state: str
    usage: float  # 1 at the limit, and NaN without a forecast
    figures: tuple[str, str, str]  # tonight's, the limit, and what they measure

    @property
    def cell(self) -> Cell:
        if math.isnan(self.usage):
            return Cell(self.state, _STYLES[self.state], "there is no forecast")
        state = "" if self.state == "within" else f"{self.state}, "
        return Cell(state + share_text(self.usage), _STYLES[self.state])


def limit_checks(limits: Table | None, currencies: Mapping[str, str]) -> list[LimitCheck]:
    """The most urgent first. A book that has failed has them too."""
    checks = [_check(limits, row, currencies) for row in range(len(limits))] if limits else []
    states = list(_STYLES)
    return sorted(checks, key=lambda check: (states.index(check.state), 0 if math.isnan(check.usage) else -check.usage))


def limits_banner(checks: Sequence[LimitCheck], anchors: Mapping[str, str]) -> Markup:
    if not checks:
        return Markup()
    urgent = [check for check in checks if check.state != "within"]
    counts = Counter(check.state for check in urgent)
    headline = ", ".join(f"{counted(count, 'limit')} {state}" for state, count in counts.items())
    content = [_listed(urgent, anchors)] if urgent else []
    if others := checks[len(urgent) :]:
        summary = f"{counted(len(others), 'limit')} less than {_NEAR:.0%} used"
        content.append(fold(summary, _listed(others, anchors), is_printed=True))
    heading = tag("h2", headline or f"Within limits: the fullest is {share_text(checks[0].usage)} used")
    return tag("section", heading, *content, class_=f"banner {_STYLES[checks[0].state] or 'good'}-banner")


def _check(limits: Table, row: int, currencies: Mapping[str, str]) -> LimitCheck:
    book = limits["book"][row]
    value = float(limits["value"][row])
    limit = float(limits["limit"][row])
    usage = value / limit
    if math.isnan(value):
        state = "not checked"
    elif limits["is_breached"][row]:
        state = "breached"
    else:
        state = "near" if usage >= _NEAR else "within"

    def text(amount: float) -> str:
        if limits["unit"][row] == "%" or math.isnan(amount):
            return percent(amount)
        return f"{amount:,.{2 if limit < _CENTS_BELOW else 0}f} {currencies.get(book, '')}".strip()

    subject = f"{measure_name(limits['measure'][row])}, {span_of(limits, row)}, {limits['model'][row]}"
    return LimitCheck(book, state, usage, (text(value), text(limit), subject))


def _listed(checks: Sequence[LimitCheck], anchors: Mapping[str, str]) -> Markup:
    rows = [[Cell(check.book), check.cell, *map(Cell, check.figures)] for check in checks]
    exhibit = Exhibit("", "", ["book", "used", "tonight", "limit", "on"], rows, (0, 4))
    return table(exhibit, [anchors.get(check.book, "") for check in checks])
