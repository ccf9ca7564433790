"""The paper's tables in LaTeX. Users' text is escaped."""

import re
from collections.abc import Iterable

from densfc_cli.report.exhibits.exhibit import Cell, Exhibit
from densfc_cli.report.findings import Findings
from densfc_cli.report.paper.contents import one_line, paper_exhibits

_MOST_PENDING_FLOATS = 16  # LaTeX holds only so many back
_MOST_ROOMY_COLUMNS = 9
_ESCAPES = {
    **{character: "\\" + character for character in "#$%&_{}"},
    # A bracket would be an option of \\, and !` is a ligature.
    **{character: f"{{{character}}}" for character in "[]`"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"$\sim$",
    "<": "$<$",
    ">": "$>$",
    "|": r"\textbar{}",
    "γ": r"$\gamma$",
}


def latex(findings: Findings, source: str) -> str:
    """Floats to \\input. `source` says what made them."""
    parts = [f"% {one_line(source)}\n% Needs \\usepackage{{booktabs,graphicx}}."]
    for count, exhibit in enumerate(paper_exhibits(findings), 1):
        table = _table(exhibit)
        if count % _MOST_PENDING_FLOATS == 0:
            table += "\n\\clearpage"
        parts.append(table)
    return "\n\n".join(parts) + "\n"


def _table(exhibit: Exhibit) -> str:
    columns_are_text = [column in exhibit.text_columns for column in range(len(exhibit.header))]
    alignments = "".join("l" if is_text else "r" for is_text in columns_are_text)
    spacing = r"\setlength{\tabcolsep}{3pt}" if len(exhibit.header) > _MOST_ROOMY_COLUMNS else ""
    body = [
        _row(_name(cell) if is_text else _figure(cell) for cell, is_text in zip(row, columns_are_text, strict=True))
        for row in exhibit.rows
    ]
    lines = (
        r"\begin{table}[htbp]",
        r"\centering\small" + spacing,
        f"\\caption{{{_escaped(exhibit.title)}}}\\smallskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        f"\\begin{{tabular}}{{{alignments}}}",
        r"\toprule",
        _row(_escaped(heading) for heading in exhibit.header),
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}}",
        f"\\par\\smallskip\\parbox{{\\linewidth}}{{\\footnotesize {_escaped(exhibit.how_to_read)}}}",
        r"\end{table}",
    )
    return "\n".join(lines)


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _name(cell: Cell) -> str:
    """The braces keep a leading star from joining the end of the row before."""
    return f"{{{_escaped(cell.text)}}}"


def _figure(cell: Cell) -> str:
    """A number with true minus signs, and with stars that leave the digits in line."""
    digits = cell.text.strip("* ")
    text = "--" if digits == "-" else re.sub(r"(?<!e)-", "$-$", _escaped(digits))
    if cell.style == "best":
        text = f"\\textbf{{\\boldmath {text}}}"
    if stars := cell.text.count("*"):
        text += f"\\rlap{{$^{{{'*' * stars}}}$}}"
    return text


def _escaped(text: str) -> str:
    escaped = "".join(_ESCAPES.get(character, character) for character in one_line(text))
    return re.sub("-(?=-)", "-{}", escaped)  # two hyphens would become a dash
