"""The warnings that are left after the verdict, in words. One that many symbols have takes one line."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.core.errors import InputError, counted, listing, under_strict
from densfc_cli.core.log import log
from densfc_cli.core.remarks import CHANGES_OF_RECORD, Finding, Remarks
from densfc_cli.market.quality.accepting import COLUMNS, row_to_accept

_MOST_APART = 5  # symbols with the same warning that each get a line
_MOST_NAMED = 6
_HELD_BACK = "Its stored rows stay as they are until you mend or accept that, or drop --strict for one run."


@dataclass(frozen=True)
class Line:
    symbols: list[str]
    text: str
    row: str = ""  # that accepts it, if it is of a finding
    noun: str = "symbol"  # what each of `symbols` is

    @property
    def symbol(self) -> str | None:
        """None if it is of several."""
        return self.symbols[0] if len(self.symbols) == 1 else None

    def __str__(self) -> str:
        if self.symbol is not None:
            return f"{self.symbol}: {self.text}"
        count = counted(len(self.symbols), self.noun)
        return f"{count} ({listing(self.symbols, _MOST_NAMED)}), the first thus: {self.text}"


def warning_lines(panel: Mapping[str, Remarks], noun: str = "symbol") -> list[Line]:
    """In the order of the symbols. Findings are the same if they are of one check and of the same days."""
    warnings: list[tuple[Hashable, str, str, Finding | None]] = []
    symbols_by_key = defaultdict(list)
    for symbol, remarks in panel.items():
        findings = {finding.detail: finding for finding in remarks.findings if finding.is_open.any()}
        for text in dict.fromkeys(remarks.warnings):
            finding = findings.get(text)
            key: Hashable = text  # a change of the record is told with each symbol's own count and size
            if finding and finding.check not in CHANGES_OF_RECORD:
                key = finding.check, finding.dates[finding.is_open].tobytes()
            warnings.append((key, symbol, text, finding))
            symbols_by_key[key].append(symbol)
    groups = {key: list(dict.fromkeys(symbols)) for key, symbols in symbols_by_key.items()}
    lines = []
    for key, symbol, text, finding in warnings:
        if len(groups[key]) <= _MOST_APART:
            lines.append(_with_advice([symbol], finding) if finding else Line([symbol], text))
        elif symbol == groups[key][0]:
            lines.append(_with_advice(groups[key], finding) if finding else Line(groups[key], text))
    return [replace(line, noun=noun) for line in lines]


def log_warnings(lines: list[Line]) -> None:
    for line in lines:
        log.warning("%s", line, extra={"symbol": line.symbol})
        _name_all(line)


def strict_failures(lines: list[Line], is_stored: bool) -> list[tuple[str | None, InputError]]:
    """An error for each line of many symbols, and one for each other symbol, with every row that it needs accepted.

    `is_stored` if the run adds to an output. That then learns nothing of these symbols, so the next run fails too.
    """
    by_symbols = defaultdict(list)
    for line in lines:
        by_symbols[tuple(line.symbols)].append(line)
    failures = []
    for first, *others in by_symbols.values():
        text = str(first)
        if others:
            rows = " and ".join(line.row for line in others if line.row)
            text += f" ({counted(len(others), 'more warning')} too{f', to accept as {rows}' if rows else ''})"
        failures.append((first.symbol, InputError(f"{text}.\n{_HELD_BACK}") if is_stored else under_strict(text)))
        _name_all(first)
    return failures


def _name_all(line: Line) -> None:
    if len(line.symbols) > _MOST_NAMED:
        log.info("The %s with one warning: %s", counted(len(line.symbols), line.noun), ", ".join(line.symbols))


def _with_advice(symbols: list[str], finding: Finding) -> Line:
    """Its detail, which case is meant if that is not the first, and the row that accepts it."""
    text = finding.detail
    if not finding.is_open.all():
        cases = np.flatnonzero(finding.is_open)
        case = cases[finding.dates[cases].argmax()]
        size = f", {finding.moves.sizes[case]:+.0f}%" if finding.moves else ""
        text += f" (the latest on {finding.dates[case]}{size})"
    row = row_to_accept(symbols[0] if len(symbols) == 1 else "", finding)
    return Line(symbols, f"{text}; if all is well, list it in --accept FILE under {COLUMNS} as {row}", row)
