"""The file of --accept: findings that someone has looked into. It is a quality report, or rows written by hand."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray
from densfc_cli.core.errors import InputError
from densfc_cli.core.remarks import OTHER, Finding, Remarks
from densfc_cli.io.formats.input import Input
from densfc_cli.io.side_tables.table import DATE_NAMES, SYMBOL_NAMES, SideTable, read_side_table
from densfc_cli.io.timestamps.clock import DAY
from densfc_cli.io.vocabulary import plain

COLUMNS = "symbol,first,last,check"  # of the rows that warnings suggest

_EVERY_SYMBOL = ""
_SYNONYMS = {
    "symbol": SYMBOL_NAMES,
    "date": DATE_NAMES,
    "first": ("first", "from", "start", "firstdate", "startdate"),
    "last": ("last", "to", "end", "until", "lastdate", "enddate"),
    "check": ("check", "finding"),
    "count": ("count",),
    "detail": ("detail",),
}
_REASON = "accepted"


@dataclass(frozen=True)
class Acceptance:
    """One row of the file."""

    first: np.datetime64  # NaT for a finding without dates
    last: np.datetime64
    check: str  # '' for any
    count: float  # of the cases that were seen; NaN if the row does not say
    detail: str

    def covers(self, finding: Finding) -> BoolArray:
        """Where its days hold more cases than were seen, one is new. Nothing tells which, so it covers none."""
        dates = finding.dates
        if self.check and _singular(self.check) != _singular(finding.check):
            return np.zeros(len(dates), bool)
        if np.isnat(self.first):
            return np.asarray(np.isnat(dates) & (not finding.count > self.count))
        is_within = (dates >= self.first) & (dates <= self.last)
        return np.asarray(is_within & (not is_within.sum() > self.count))


Accepted = dict[str, list[Acceptance]]  # by the symbol in lower case


def accept(accepted: Accepted, symbol: str, remarks: Remarks) -> None:
    """Turn the symbol's accepted warnings into notes."""
    # In CSV, densfc puts an apostrophe before text that a spreadsheet would run.
    names = (symbol.casefold(), f"'{symbol.casefold()}", _EVERY_SYMBOL)
    for row in (row for name in names for row in accepted.get(name, ())):
        for finding in remarks.findings:
            remarks.close(finding, row.covers(finding), _REASON)
        if row.check == OTHER and row.detail:
            for warning in remarks.other_warnings():
                if warning.startswith(row.detail.removeprefix("'")):
                    remarks.warnings = [text for text in remarks.warnings if text != warning]
                    remarks.notes.append(f"{warning} ({_REASON})")


def row_to_accept(symbol: str, finding: Finding) -> str:
    """The line of CSV, under `COLUMNS`, that accepts its open cases."""
    dates = finding.dates[finding.is_open]
    span = "," if np.isnat(dates).any() else f"{dates.min()},{dates.max()}"
    if set(symbol) & set(',"'):
        symbol = '"' + symbol.replace('"', '""') + '"'
    return f"{symbol},{span},{finding.check}"


def read_accepted(files: Iterable[Input], date_format: str | None) -> Accepted:
    """`date_format` describes the prices, and applies only to a file that leaves its dates open."""
    accepted = defaultdict(list)
    for file in files:
        for symbol, row in _rows_of(read_side_table(file, _SYNONYMS), date_format):
            accepted[symbol.casefold()].append(row)
    return dict(accepted)


def _singular(check: str) -> str:
    return plain(check).removesuffix("s")


def _rows_of(table: SideTable, date_format: str | None) -> Iterator[tuple[str, Acceptance]]:
    if len(table) == 0 and (table.columns or not table.source.names):
        return  # as in the report of a clean run
    if "first" not in table:
        table = table.with_dates_as("date")
    fix = f"Give --accept a quality report, or a file that begins with the line symbol,date or {COLUMNS}."
    if "symbol" not in table:
        raise table.lacks("symbols", fix)
    if "first" not in table and "date" not in table:
        raise table.lacks("dates", fix)
    firsts = _dates(table, "first", date_format)
    firsts = np.where(np.isnat(firsts), _dates(table, "date", date_format), firsts)
    lasts = _dates(table, "last", date_format)
    lasts = np.where(np.isnat(lasts), firsts, lasts)
    checks = table.texts("check")
    counts = table.numbers("count")
    details = table.texts("detail")
    for row, symbol in enumerate(table.texts("symbol")):
        acceptance = Acceptance(firsts[row], lasts[row], checks[row], counts[row], details[row])
        if fault := _fault(acceptance):
            raise InputError(f"{table.place(row)}: {fault}.")
        yield symbol, acceptance


def _dates(table: SideTable, role: str, date_format: str | None) -> DateArray:
    try:
        return table.dates(role, date_format)
    except InputError as error:
        # The usual advice, --date-format, would apply to the prices too.
        raise InputError(f"{str(error).splitlines()[0]}\nWrite the dates like 2024-03-15.") from error


def _fault(row: Acceptance) -> str | None:
    tomorrow = np.datetime64(time.time_ns() // DAY + 1, "D")
    if np.isnat(row.first) and not (row.check and np.isnat(row.last)):
        return "a row without a date would hide new faults too. Give the date, or the first and the last"
    if row.last < row.first:
        return f"the last date, {row.last}, lies before the first. Swap them"
    if row.last > max(row.first, tomorrow) and np.isnan(row.count):
        return f"a span up to {row.last} would hide faults that are yet to come. End it on the last that you checked"
    return None
