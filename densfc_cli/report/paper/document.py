"""The report of `evaluate` as tables for a paper, in LaTeX or Markdown. Users' text is escaped."""

import re
from collections.abc import Iterator

from densfc_cli.report import details
from densfc_cli.report.exhibits import Cell, Exhibit
from densfc_cli.report.ranking import ranking, remarks
from densfc_cli.report.standings import Standings, by_subject, selected

_TEX = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]`"},  # a bracket would be an option of \\, and !` is a ligature
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"$\sim$",
    "<": "$<$",
    ">": "$>$",
    "|": r"\textbar{}",
    "γ": r"$\gamma$",
}


def latex(standings: list[Standings], source: str) -> str:
    """Floats to \\input. `source` says what made them."""
    parts = [f"% {_one_line(source)}\n% Needs \\usepackage{{booktabs,graphicx}}."]
    for count, exhibit in enumerate(_exhibits(standings), 1):
        # LaTeX holds only so many floats back.
        parts.append(_float(exhibit) + "\n\\clearpage" * (count % 16 == 0))
    return "\n\n".join(parts) + "\n"


def markdown(standings: list[Standings], source: str) -> str:
    parts = ["# Forecast evaluation", _md(source)]
    for exhibit in _exhibits(standings):
        rule = [":--" if column in exhibit.text_columns else "--:" for column in range(len(exhibit.header))]
        body = [[f"**{_md(c.text)}**" if c.style == "best" else _md(c.text) for c in row] for row in exhibit.rows]
        lines = (f"| {' | '.join(row)} |" for row in ([*map(_md, exhibit.header)], rule, *body))
        parts += [f"## {_md(exhibit.title)}", "\n".join(lines), _md(exhibit.how_to_read)]
    return "\n\n".join(parts) + "\n"


def _exhibits(standings: list[Standings]) -> Iterator[Exhibit]:
    """Each can stand alone: its title names the sample, and its note gives the reason for every dash."""
    if len(of_returns := [own for own in standings if own.target == "return"]) > 1:
        yield details.overview(of_returns)
    for own in (own for horizons in by_subject(standings) for own in selected(horizons)):
        ranked = ranking(own)
        found = [ranked._replace(how_to_read=" ".join([ranked.how_to_read, *remarks(own)]))]
        found += [] if own.is_of_densities else [details.scores(own)]
        found += [details.comparisons(own)] if len(own.ranked) > 1 else []
        found += [] if own.is_of_densities else [details.calibration(own)]
        if own.target == "return":
            found += [*(details.risk(own, level) for level in details.RISK_LEVELS), details.economics(own)]
        for exhibit in found:
            reasons = dict.fromkeys(c.reason for row in exhibit.rows for c in row if c.reason and c.text == "-")
            note = exhibit.how_to_read + f" Dashes: {'; '.join(reasons)}." * bool(reasons)
            if exhibit is not found[0] and any(own.mark(model, "log_score") for model in own.ranked):
                note += " ~: interpolated from quantiles."
            yield exhibit._replace(title=f"{exhibit.title}: {own.name}, {own.period}", how_to_read=note)


def _float(exhibit: Exhibit) -> str:
    is_text = [column in exhibit.text_columns for column in range(len(exhibit.header))]
    body = [
        [f"{{{_tex(cell.text)}}}" if text else _tex_figure(cell) for cell, text in zip(row, is_text, strict=True)]
        for row in exhibit.rows
    ]
    header, *rows = (" & ".join(row) + r" \\" for row in ([*map(_tex, exhibit.header)], *body))
    lines = (
        r"\begin{table}[htbp]",
        r"\centering\small" + r"\setlength{\tabcolsep}{3pt}" * (len(is_text) > 9),
        f"\\caption{{{_tex(exhibit.title)}}}\\smallskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        f"\\begin{{tabular}}{{{''.join('rl'[text] for text in is_text)}}}",
        *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
        r"\end{tabular}}",
        f"\\par\\smallskip\\parbox{{\\linewidth}}{{\\footnotesize {_tex(exhibit.how_to_read)}}}",
        r"\end{table}",
    )
    return "\n".join(lines)


def _tex_figure(cell: Cell) -> str:
    """With true minus signs, and stars that leave the digits in line."""
    text, stars = cell.text.strip("* "), cell.text.count("*")
    text = "--" if text == "-" else re.sub(r"(?<!e)-", "$-$", _tex(text))
    text = f"\\textbf{{\\boldmath {text}}}" if cell.style == "best" else text
    return text + f"\\rlap{{$^{{{'*' * stars}}}$}}" * bool(stars)


def _tex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_TEX.get(sign, sign) for sign in _one_line(text)))


def _md(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|~&#$]", r"\\\g<0>", _one_line(text))


def _one_line(text: str) -> str:
    return " ".join("".join(sign if sign.isprintable() else " " for sign in text).split())
