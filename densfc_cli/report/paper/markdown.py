"""The paper's tables in Markdown. Users' text is escaped."""

import re

from densfc_cli.report.exhibits.exhibit import Cell, Exhibit
from densfc_cli.report.findings import Findings
from densfc_cli.report.paper.contents import one_line, paper_exhibits


def markdown(findings: Findings, source: str) -> str:
    """A section for each table. `source` says what made them."""
    parts = ["# Forecast evaluation", _escaped(source)]
    for exhibit in paper_exhibits(findings):
        parts += [f"## {_escaped(exhibit.title)}", _table(exhibit), _escaped(exhibit.how_to_read)]
    return "\n\n".join(parts) + "\n"


def _table(exhibit: Exhibit) -> str:
    header = [_escaped(heading) for heading in exhibit.header]
    alignments = [":--" if column in exhibit.text_columns else "--:" for column in range(len(header))]
    body = [[_cell(cell) for cell in row] for row in exhibit.rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, alignments, *body))


def _cell(cell: Cell) -> str:
    text = _escaped(cell.text)
    return f"**{text}**" if cell.style == "best" else text


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|~&#$]", r"\\\g<0>", one_line(text))
