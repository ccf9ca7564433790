"""The rows of a file of holdings, each checked by itself."""

import re
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.formats.input import Input
from densfc_cli.io.side_tables.table import DATE_NAMES, SYMBOL_NAMES, SideTable, read_side_table
from densfc_cli.portfolio.book import Measure
from densfc_cli.portfolio.currencies import Currency, parse_currency

_WEIGHTS = "weight weights wt wgt weighting allocation weightpct weightpercent pctweight portfolioweight ofnav "
_WEIGHTS += "ofportfolio ofnetassets % percent pct gewicht gewichtung poids peso"
_VALUES = "basevalue valuebase marketvaluebase value marketvalue mv mktvalue mktval exposure notional positionvalue "
_VALUES += "currentvalue wert marktwert kurswert valeur valor"
_QUANTITIES = "quantity qty shares units contracts position sharesheld stück stuck anzahl menge quantite cantidad"
_MEASURES: dict[Measure, list[str]] = {
    "weight": _WEIGHTS.split(),
    "value": _VALUES.split(),
    "local_value": ["localvalue", "valuelocal", "marketvaluelocal", "localmarketvalue"],
    "quantity": _QUANTITIES.split(),
}
_SYNONYMS = {
    "symbol": (*SYMBOL_NAMES, "holding", "isin"),
    # The date of a trade is not that of the holdings.
    "date": ("asof", "asofdate", "positiondate", "holdingsdate", *(name for name in DATE_NAMES if "trad" not in name)),
    "book": ("book", "portfolio", "bookname", "portfolioname", "account", "portefeuille", "depot"),
    "currency": ("currency", "ccy", "curr", "cur", "crncy", "currencycode", "wahrung", "devise", "moneda", "valuta"),
    "multiplier": ("multiplier", "mult", "contractsize", "contractmultiplier", "pointvalue"),
    "group": ("group", "sector", "assetclass", "strategy", "industry", "category", "gruppe", "groupe", "sektor"),
    "side": ("side", "longshort", "ls", "direction", "buysell"),
} | {str(measure): tuple(names) for measure, names in _MEASURES.items()}
_LONG = ("", "long", "l", "buy", "b", "+", "1")
_SHORT = ("short", "s", "sell", "-1")
_SCALED_NAME = re.compile(r"(?i)[(\[].*(000|\b(k|m|mm|mn|bn|bps?|thousands?|millions?)\b).*[)\]]")
_LOCAL_NAME = re.compile(r"(?i)\blocal\b")
_MOST_FRACTIONS = 2.5  # weights whose gross sum is less look like fractions, whatever their column's name


class HoldingRow(NamedTuple):
    book: str
    date: np.datetime64 | None
    symbol: str
    group: str
    currency: Currency | None
    measure: Measure
    amount: float  # a weight as a fraction, and a quantity times its multiplier
    is_in_percent: bool  # as it was written
    table: SideTable
    row: int

    @property
    def place(self) -> str:
        return self.table.place(self.row)


def read_rows(file: Input, date_format: str | None, remarks: Remarks) -> dict[str, list[HoldingRow] | InputError]:
    """By book: its rows, or the first fault among them. Raises InputError for a fault that is no one book's."""
    table = _table_of_holdings(file)
    remarks.notes += [f"{file}: {note}" for note in table.notes]
    if table.other_columns:
        remarks.notes.append(f"{file}: did not use the columns {listing(table.other_columns)}")
    remarks.warnings += table.warnings_of_twins("book") + table.warnings_of_twins("group")
    books = table.texts("book")
    if (books == "").all():
        books[:] = file.stem
    _refuse(table, books == "", "a position has no book, where others have. Fill in that cell")
    faults: dict[str, InputError] = {}
    try:
        rows = _rows_of(table, books, date_format, remarks)
    except InputError:
        faults = _faults_by_book(table, books, date_format)
        if not faults:
            raise
        # The sound books are read together, since one's cells may show how to read another's.
        is_sound = np.array([book not in faults for book in books])
        rows = _rows_of(table.take(is_sound), books[is_sound], date_format, remarks) if is_sound.any() else []
    by_book: dict[str, list[HoldingRow]] = {book: [] for book in books}
    for row in rows:
        by_book[row.book].append(row)
    return {book: faults.get(book, of_book) for book, of_book in by_book.items()}


def _faults_by_book(table: SideTable, books: Array, date_format: str | None) -> dict[str, InputError]:
    try:
        dates = table.dates("date", date_format)
    except InputError:
        dates = None  # and so each book's must read by themselves
    faults = {}
    for book in dict.fromkeys(books):
        is_books = books == book
        try:
            _rows_of(
                table.take(is_books),
                books[is_books],
                date_format,
                Remarks(),
                dates if dates is None else dates[is_books],
            )
        except InputError as error:
            faults[book] = error
    return faults


def _rows_of(
    table: SideTable, books: Array, date_format: str | None, remarks: Remarks, known_dates: DateArray | None = None
) -> list[HoldingRow]:
    symbols = table.texts("symbol")
    _refuse(table, symbols == "", "a position has no symbol. Fill it in, or write CASH for cash")
    measures, amounts = _amounts(table)
    is_in_percent = "weight" in table and table.is_in_percent("weight")
    if is_in_percent:
        _warn_of_fractions(table, amounts[measures == "weight"], remarks)
        amounts[measures == "weight"] /= 100
    amounts = _signed(table, amounts) * _multipliers(table, measures == "quantity", remarks)
    days = table.dates("date", date_format) if known_dates is None else known_dates
    dates = [None if np.isnat(date) else date for date in days]
    columns = books, dates, symbols, table.texts("group"), _currencies(table), measures, amounts.tolist()
    cells = zip(*columns, strict=True)
    return [HoldingRow._make((*of_row, is_in_percent, table, row)) for row, of_row in enumerate(cells)]


def _table_of_holdings(file: Input) -> SideTable:
    table = read_side_table(file, _SYNONYMS)
    measures = [measure for measure in _MEASURES if measure in table]
    if table.source.names and "symbol" not in table:
        raise table.lacks("symbols", "Give it a header with symbol, and one of weight, value and quantity.")
    if table.source.names and not measures:
        raise table.lacks("amounts", "Name one column weight, value or quantity.")
    table = table.without_totals("symbol", next(iter(measures), None))
    if len(table) == 0:
        raise InputError(
            f"{file} has no positions. Give a row for each, with its symbol and weight, value or quantity."
        )
    for name in (table.columns[measure] for measure in measures):
        if _SCALED_NAME.search(name):
            raise InputError(f"{file}: '{name}' is in units of its own. Write the amounts out in full, and rename it.")
    return table


def _refuse(table: SideTable, is_faulty: BoolArray, fault: str) -> None:
    if is_faulty.any():
        raise InputError(f"{table.place(int(is_faulty.argmax()))}: {fault}.")


def _amounts(table: SideTable) -> tuple[Array, FloatArray]:
    """Each row's measure, and its amount as written."""
    measures = [measure for measure in _MEASURES if measure in table]
    numbers = np.column_stack([table.numbers(measure) for measure in measures])
    is_given = ~np.isnan(numbers)
    names = listing(f"'{table.columns[measure]}'" for measure in measures)
    _refuse(table, is_given.sum(axis=1) == 0, f"no amount under {names}. Fill it in, or write 0 if it is not held")
    _refuse(table, np.isinf(numbers).sum(axis=1) > 0, f"the amount under {names} is infinite. Mend that cell")
    _refuse(
        table,
        is_given.sum(axis=1) > 1,
        f"amounts under more than one of {names}.\nKeep the one that counts, and rename the others, as in old_value",
    )
    if "value" in table and table.is_in_percent("value"):
        raise InputError(f"{table.file}: '{table.columns['value']}' is in percent. Name that column 'weight (%)'.")
    if "value" in table and _LOCAL_NAME.search(table.columns["value"]):
        measures[measures.index("value")] = "local_value"
    return np.array(measures, object)[is_given.argmax(axis=1)], np.nansum(numbers, axis=1)


def _warn_of_fractions(table: SideTable, weights: FloatArray, remarks: Remarks) -> None:
    gross = np.abs(weights).sum()
    if 0 < gross < _MOST_FRACTIONS:
        remarks.warnings.append(
            f"{table.file}: '{table.columns['weight']}' was read in percent, and adds up to only {gross:.3g}%; "
            "if these are fractions, name the column weight and write no percent signs"
        )


def _signed(table: SideTable, amounts: FloatArray) -> FloatArray:
    """Some files write a short as a positive amount beside the word."""
    sides = np.array([side.lower() for side in table.texts("side")], object)
    is_short = np.isin(sides, _SHORT)
    is_long = np.isin(sides, _LONG)
    _refuse(table, ~is_short & ~is_long, "the side is neither long nor short. Write one of these")
    _refuse(table, is_long & (sides != "") & (amounts < 0), "a long position has a negative amount. Mend either cell")
    return np.where(is_short, -np.abs(amounts), amounts)


def _multipliers(table: SideTable, is_quantity: BoolArray, remarks: Remarks) -> FloatArray:
    multipliers = table.numbers("multiplier")
    multipliers[np.isnan(multipliers)] = 1.0
    is_impossible = (multipliers <= 0) | np.isinf(multipliers)
    _refuse(table, is_impossible, "a multiplier must be positive. Give what a point is worth, or leave it empty for 1")
    if (multipliers[~is_quantity] != 1).any():
        remarks.notes.append(
            f"{table.file}: multipliers apply to quantities alone; a weight or a value is the notional"
        )
    return np.where(is_quantity, multipliers, 1.0)


def _currencies(table: SideTable) -> list[Currency | None]:
    cells = table.texts("currency")
    by_cell = {cell: parse_currency(cell) for cell in dict.fromkeys(cells)}
    for cell, currency in by_cell.items():
        if cell and currency is None:
            _refuse(table, cells == cell, f"'{cell}' is no currency. Write its code, such as USD, or GBX for pence")
    return [by_cell[cell] for cell in cells]
