"""The file of --accept: findings that someone has looked into. It is a quality report, or rows written by hand."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray
from densfc_cli.core.errors import InputError, NoRowsError, listing
from densfc_cli.core.remarks import OTHER, Finding, Remarks
from densfc_cli.io.arrow import is_text, texts
from densfc_cli.io.columns.lookup import columns_by_word
from densfc_cli.io.columns.roles import usual_roles
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import Source, batches_of, head_of
from densfc_cli.io.streaming.parsing import Selection
from densfc_cli.io.streaming.scanning import symbols_in
from densfc_cli.io.timestamps.clock import DAY, dates_of
from densfc_cli.io.timestamps.stamps import StampReader
from densfc_cli.io.vocabulary import first_named, plain

COLUMNS = "symbol,first,last,check"  # of the rows that warnings suggest

_EVERY_SYMBOL = ""
_FIRST = ("first", "from", "start", "firstdate", "startdate")
_LAST = ("last", "to", "end", "until", "lastdate", "enddate")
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
        try:
            rows = list(_rows_of(file, None))
        except NoRowsError:
            continue  # as the report of a clean run
        except InputError:
            if not date_format:
                raise
            rows = list(_rows_of(file, date_format))
        for symbol, row in rows:
            accepted[symbol.casefold()].append(row)
    return dict(accepted)


def _singular(check: str) -> str:
    return plain(check).removesuffix("s")


def _rows_of(file: Input, date_format: str | None) -> Iterator[tuple[str, Acceptance]]:
    head = head_of(file)
    columns = columns_by_word(head, set())
    roles = usual_roles(head, {})
    first = first_named(columns, _FIRST)
    last = first_named(columns, _LAST)
    day = roles.get("time", [])
    date_columns = {"first": [first] if first else [], "last": [last] if last else [], "date": day}
    if set(day) & {first, last}:
        date_columns["date"] = []
    if "symbol" not in roles or not (first or day):
        raise InputError(
            f"{head.path} needs a column of symbols and one of dates, and has {listing(head.names)}.\n"
            f"Give --accept a quality report, or a file that begins with the line symbol,date or {COLUMNS}."
        )
    # One reading must fit all the columns, so that any of them can settle the order of day and month.
    stamps = StampReader(date_format, None, lambda: _date_cells(file, date_columns.values()))
    for batch in batches_of(file):
        rows = Selection(batch, np.arange(len(batch.table)))
        dates = {role: _dates(rows, names, stamps) for role, names in date_columns.items()}
        firsts = np.where(np.isnat(dates["first"]), dates["date"], dates["first"])
        lasts = np.where(np.isnat(dates["last"]), firsts, dates["last"])
        checks = _texts(batch, columns.get("check"))
        details = _texts(batch, columns.get("detail"))
        counts = rows.numbers(columns["count"]) if "count" in columns else np.full(len(firsts), np.nan)
        symbols, codes = symbols_in(batch, roles["symbol"])
        for row, code in enumerate(codes):
            acceptance = Acceptance(firsts[row], lasts[row], checks[row], counts[row], details[row])
            symbol = symbols[code] or _EVERY_SYMBOL
            if not symbol and not acceptance.check and np.isnat(acceptance.last):
                continue  # a blank row
            if fault := _fault(acceptance):
                raise InputError(f"{rows.place(row)}: {fault}.")
            yield symbol, acceptance


def _fault(row: Acceptance) -> str | None:
    tomorrow = np.datetime64(time.time_ns() // DAY + 1, "D")
    if np.isnat(row.first) and not (row.check and np.isnat(row.last)):
        return "a row without a date would hide new faults too. Give the date, or the first and the last"
    if row.last < row.first:
        return f"the last date, {row.last}, lies before the first. Swap them"
    if row.last > max(row.first, tomorrow) and np.isnan(row.count):
        return f"a span up to {row.last} would hide faults that are yet to come. End it on the last that you checked"
    return None


def _texts(batch: Source, name: str | None) -> list[str]:
    if name is None or not is_text(batch.column(name)):
        return [""] * len(batch.table)
    return [(cell or "").strip() for cell in texts(batch.column(name))]


def _filled(batch: Source, name: str) -> Selection:
    """The rows that have a value in this column."""
    cells = batch.column(name).to_pylist()
    is_filled = [cell is not None and str(cell).strip().lower() not in ("", "na", "nat", "nan", "-") for cell in cells]
    return Selection(batch, np.flatnonzero(is_filled))


def _date_cells(file: Input, date_columns: Iterable[list[str]]) -> Iterator[list[object]]:
    for batch in batches_of(file):
        for names in filter(None, date_columns):
            rows = _filled(batch, names[0])
            if len(rows.rows):
                yield [rows.cells(name) for name in names]


def _dates(rows: Selection, names: list[str], stamps: StampReader) -> DateArray:
    """NaT where the cell is empty."""
    dates = np.full(len(rows.rows), "NaT", "M8[D]")
    if names:
        filled = _filled(rows.batch, names[0])
        if len(filled.rows):
            dates[filled.rows] = dates_of(stamps.read([filled.cells(name) for name in names], filled.place).wall)
    return dates
