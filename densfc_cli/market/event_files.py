"""Files of dates known in advance: whose each date is, and whether it is a report of earnings."""

import re
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.formats.input import Input
from densfc_cli.io.side_tables.spellings import Spellings
from densfc_cli.io.side_tables.table import DATE_NAMES, SYMBOL_NAMES, read_side_table

EVERY_SYMBOL = ""

_SYNONYMS = {
    "date": ("eventdate", "earningsdate", "reportdate", "reporteddate", "announcementdate", "rdq", *DATE_NAMES),
    "symbol": SYMBOL_NAMES,
    "kind": ("kind", "type", "eventtype", "eventkind", "event", "eventname", "category", "art", "typ"),
}
_FOR_ALL = ("*", "all", "All")  # ALL is a ticker
_EARNINGS = re.compile(r"(?i)(?<!hourly )(?<!average )(?<!weekly )earning")  # average hourly earnings are no firm's
_REPORT = re.compile(r"(?i)earning|r[eé]sult|report|quarter|quartal|ergebnis|\b(eps|q[1-4]|[1-4]q|h[12]|10-?[qk])\b")
_WORDS_OF_FILE_NAMES = re.compile(r"(?i)[-_. ]*(?<![a-z])(earnings?|events?|dates?|reports?|calendar)(?![a-z])[-_. ]*")
_TICKER = re.compile(r"\^?[A-Z]{1,5}([.-][A-Z]{1,2})?|\d{4,6}\.[A-Z]{1,2}")
_LIKE_TICKERS = re.compile(r"FOMC|FED|ECB|BO[CEJ]|SNB|RBA|RBNZ|PBOC|CPI|PPI|PCE|NFP|GDP|PMI|ISM|OPEC|EIA|USDA|MACRO")


@dataclass(frozen=True, eq=False)
class EventRows:
    symbols: Array  # as the file spells them, or EVERY_SYMBOL
    dates: DateArray
    is_report: BoolArray
    notes: tuple[str, ...] = ()


def read_events(file: Input, spellings: Spellings, date_format: str | None) -> EventRows:
    """A report is a symbol's event without a kind, or whose kind reads as one; or anyone's that says earnings."""
    table = read_side_table(file, _SYNONYMS).with_dates_as("date")
    # Without a header, the first event would be taken for one.
    if ("date" not in table.columns and table.source.names) or any(map(_starts_like_a_date, table.source.names)):
        raise table.lacks("dates", "Give --events a file with the header date, and optionally symbol and kind.")
    table = table.without_totals("date")
    dates = table.dates("date", date_format)
    if np.isnat(dates).any():
        raise InputError(f"{table.place(int(np.isnat(dates).argmax()))}: an event has no date. Fill in that cell.")
    symbols = table.texts("symbol")
    symbols[np.isin(symbols, _FOR_ALL)] = EVERY_SYMBOL
    kinds = table.texts("kind")
    if "symbol" not in table:
        symbols[:] = _symbol_in_name(file.stem, spellings)
        if "kind" not in table and _EARNINGS.search(f"{file.stem} {table.columns.get('date')}"):
            kinds[:] = "earnings"
    is_report = [_is_report(symbol, kind) for symbol, kind in zip(symbols, kinds, strict=True)]
    return EventRows(symbols, dates, np.array(is_report, bool), table.notes)


def _starts_like_a_date(name: str) -> bool:
    return bool(re.match(r"\d+[-/.]\d+[-/.]\d|\d{8}", name))


def _is_report(symbol: str, kind: str) -> bool:
    if symbol == EVERY_SYMBOL:
        return bool(_EARNINGS.search(kind))
    return not kind or bool(_REPORT.search(kind))


def _symbol_in_name(stem: str, spellings: Spellings) -> str:
    """That of AAPL.csv or aapl_earnings.csv. A ticker's file is its own even in a run without that ticker."""
    name = _WORDS_OF_FILE_NAMES.sub("", stem)
    if symbol := spellings.match(stem) or spellings.match(name):
        return symbol
    is_ticker = _TICKER.fullmatch(name) and not _LIKE_TICKERS.fullmatch(name)
    return name if is_ticker or (name and spellings.near_miss(name)) else EVERY_SYMBOL
