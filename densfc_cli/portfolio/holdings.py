"""From a file of holdings to books, whose symbols and rates are all among the prices."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from densfc_cli.core.arrays import DateArray
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.io.formats.input import Input
from densfc_cli.io.side_tables.spellings import Spellings
from densfc_cli.io.side_tables.table import reads_as_total, side_files
from densfc_cli.portfolio.book import Asset, Book, Position
from densfc_cli.portfolio.currencies import KNOWN_CURRENCIES, Currency, Rates, parse_base_currency
from densfc_cli.portfolio.holding_rows import HoldingRow, read_rows

_CASH = re.compile(r"(?:([A-Z]{3})[-_.: ]+)?\$?CASH(?:[-_.: (]+([A-Z]{3})\)?)?")  # CASH, EUR cash and Cash (EUR)
_GROSS_OF_PERCENT = 20.0  # weights that add up to so much are surely in percent
_HIGH_GROSS = 5.0


def read_holdings(
    name: str | Input,
    symbols: Sequence[str],
    remarks: Remarks,
    base_currency: str | None = None,
    date_format: str | None = None,
) -> list[Book]:
    """As `read_books`, but raises the first book's fault."""
    books = []
    for book in read_books(name, symbols, remarks, base_currency, date_format).values():
        if isinstance(book, InputError):
            raise book
        books.append(book)
    return books


def read_books(
    name: str | Input | list[Input],
    symbols: Sequence[str],
    remarks: Remarks,
    base_currency: str | None = None,
    date_format: str | None = None,
    until: datetime.date | None = None,
    choice: SymbolChoice | None = None,
) -> dict[str, Book | InputError]:
    """Each book of a file, a folder or a table in memory, or its fault. `symbols` are those of the prices.

    Holdings dated after `until` are passed over, as prices after --to are, unless the book has no others. `choice` is
    what has narrowed the prices to `symbols`.
    """
    base = parse_base_currency(base_currency) if base_currency else None
    spellings = Spellings(symbols)
    rates = Rates(symbols, is_narrowed=bool(choice and not choice.is_everything))
    parts = defaultdict(list)
    for file in side_files(name, "--holdings"):
        for book, part in read_rows(file, date_format, remarks).items():
            parts[book].append(part)
    books: dict[str, Book | InputError] = {}
    for book, of_book in parts.items():
        try:
            rows = _with_known_symbols(_joined(of_book, until), spellings, choice, remarks)
            books[book] = _book(rows, base, spellings, rates, remarks)
        except InputError as error:
            books[book] = error
    return books


def _joined(parts: list[list[HoldingRow] | InputError], until: datetime.date | None) -> list[HoldingRow]:
    """One book's rows of each file."""
    rows = []
    for part in parts:
        if isinstance(part, InputError):
            raise part
        rows += part
    if until:
        rows = [row for row in rows if row.date is None or row.date <= np.datetime64(until)] or rows
    first = rows[0]
    if not any(row.amount for row in rows):
        raise InputError(f"{first.place}: the book {first.book} is empty, for all its amounts are 0. Add a position.")
    return rows


def _with_known_symbols(
    rows: list[HoldingRow], spellings: Spellings, choice: SymbolChoice | None, remarks: Remarks
) -> list[HoldingRow]:
    """Spelled as the prices are, and cash with its currency. A row of 0 needs no prices, and only marks its date."""
    known = []
    unknown: dict[str, HoldingRow] = {}
    for row in rows:
        cash = _as_cash(row)
        # CASH and USD are tickers too, but Cash is not.
        symbol = spellings.match(row.symbol) if cash is None or row.symbol in spellings else None
        if symbol or cash or not row.amount:
            known.append(row._replace(symbol=symbol) if symbol else cash or row)
        else:
            unknown.setdefault(row.symbol, row)
        if symbol and cash:
            remarks.notes.append(f"{row.place}: {symbol} is the prices' symbol; for cash, write Cash")
    if unknown:
        first, *others = unknown
        also = f" Also absent: {listing(others, 8)}." if others else ""
        if choice and not choice.keeps(first):
            option = "--exclude" if first in choice.excluded else "--symbols"
            raise InputError(
                f"{unknown[first].place}: {option} leaves out the prices of '{first}', which is held.{also}\n"
                f"Drop {option}, since only what is held is loaded; or take the position out of the holdings."
            )
        hint = "As a total, it is not the sum of the rows above. " if reads_as_total(first) else spellings.hint(first)
        raise InputError(
            f"{unknown[first].place}: the prices have no symbol '{first}'.{also}\n"
            f"{hint}Pass its prices too, or spell it as they do."
        )
    return known


def _as_cash(row: HoldingRow) -> HoldingRow | None:
    """The row as one of cash, if its symbol says so or is a currency's code."""
    spelled = _CASH.fullmatch(row.symbol.upper())
    is_code = row.symbol in KNOWN_CURRENCIES or (row.currency is not None and row.symbol == row.currency.code)
    if not spelled and not is_code:
        return None
    code = (spelled[1] or spelled[2]) if spelled else row.symbol
    if code and row.currency and row.currency.code != code:
        return None
    return row._replace(currency=row.currency or (Currency(code) if code else None))


def _book(rows: list[HoldingRow], base: str | None, spellings: Spellings, rates: Rates, remarks: Remarks) -> Book:
    _refuse_mixtures(rows)
    first = rows[0]
    dates = None if first.date is None else np.unique(_dates_of(rows))
    held = [row for row in rows if row.amount]
    periods = [0] * len(held) if dates is None else np.searchsorted(dates, _dates_of(held)).tolist()
    in_order = sorted(zip(periods, held, strict=True), key=lambda pair: pair[0])
    base = base or _only_currency(held)

    asset_indices: dict[tuple[str, Currency | None], int] = {}
    assets: list[Asset] = []
    position_indices: dict[tuple[int, str, int], int] = {}
    rows_of_slot: defaultdict[tuple[int, int, str], list[HoldingRow]] = defaultdict(list)
    cells = []
    for period, row in in_order:
        is_cash = row.symbol not in spellings
        asset = asset_indices.setdefault((row.symbol, row.currency if is_cash else None), len(assets))
        if asset == len(assets):
            assets.append(_asset(row, is_cash, base, rates))
        _refuse_other_currency(row, assets[asset], base)
        alike = rows_of_slot[period, asset, row.group]
        _refuse_duplicate(row, alike)
        position = position_indices.setdefault((asset, row.group, len(alike)), len(position_indices))
        alike.append(row)
        cells.append((period, position, row.amount))
    amounts = np.zeros((1 if dates is None else len(dates), len(position_indices)))
    for period, position, amount in cells:
        amounts[period, position] = amount
    positions = tuple(Position(assets[asset].symbol, group, asset) for asset, group, _ in position_indices)
    book = Book(first.book, first.measure, base, tuple(assets), positions, amounts, dates)
    _review(book, held, remarks)
    return book


def _dates_of(rows: list[HoldingRow]) -> DateArray:
    return np.array([row.date for row in rows], "M8[D]")


def _refuse_mixtures(rows: list[HoldingRow]) -> None:
    first = rows[0]
    for row in rows:
        if row.measure != first.measure:
            raise InputError(
                f"{row.place}: a {row.measure} in the book {row.book}, which began with a {first.measure}.\n"
                "Give all of a book's positions in one way."
            )
        if (row.date is None) != (first.date is None):
            undated = row if row.date is None else first
            raise InputError(f"{undated.place}: no date, where other rows of {row.book} have one. Fill in that cell.")


def _only_currency(rows: list[HoldingRow]) -> str:
    """The base currency of a book that is given none."""
    codes = list(dict.fromkeys(row.currency.code for row in rows if row.currency))
    if len(codes) > 1:
        raise InputError(
            f"{rows[0].table.file}: the book {rows[0].book} has positions in {listing(codes)}.\n"
            f"Pass the currency that its profit is counted in, as in --base-currency {codes[0]}."
        )
    return codes[0] if codes else ""


def _asset(row: HoldingRow, is_cash: bool, base: str, rates: Rates) -> Asset:
    currency = row.currency or Currency(base)
    legs = rates.legs(currency.code, base)
    if legs is None:
        kept = ", and let --symbols and --exclude keep it" if rates.is_narrowed else ""
        raise InputError(
            f"{row.place}: {row.symbol} is in {currency.code}, and the prices have no rate from that to {base}.\n"
            f"Pass prices with the symbol {currency.code}{base} or {base}{currency.code} too{kept}."
        )
    return Asset(row.symbol, currency, legs, is_cash)


def _refuse_other_currency(row: HoldingRow, asset: Asset, base: str) -> None:
    if (row.currency or Currency(base)) != asset.currency:
        raise InputError(
            f"{row.place}: {row.symbol} has another currency here than in an earlier row.\n"
            "Give each of its rows the currency that its prices are in."
        )


def _refuse_duplicate(row: HoldingRow, alike: list[HoldingRow]) -> None:
    """`alike` have its book, date, symbol and group. One long and one short are two positions."""
    for other in alike:
        if (other.amount > 0) == (row.amount > 0):
            raise InputError(
                f"{row.place}: {row.symbol} is in the book {row.book} twice, first at {other.place}.\n"
                "Remove a duplicate; or if both count, add them up in one row or give each its own group."
            )


def _review(book: Book, rows: list[HoldingRow], remarks: Remarks) -> None:
    file = rows[0].table.file
    if all(asset.is_riskless for asset in book.assets):
        raise InputError(f"{file}: the book {book.name} holds only cash, and has no risk to forecast. Add a position.")
    if book.measure == "weight" and not all(row.is_in_percent for row in rows):
        _review_weights(book, str(file), remarks)
    notes = []
    if cash := [f"{asset.symbol} {asset.currency.code}".strip() for asset in book.assets if asset.is_cash]:
        notes.append(f"took as cash, which earns no interest: {listing(cash, 4)}")
    unstated = dict.fromkeys(row.symbol for row in rows if row.currency is None)
    if unstated and book.base_currency:
        notes.append(f"no currency is given for {listing(unstated, 4)}, so took {book.base_currency}")
    if book.measure == "value" and book.legs_by_currency:
        notes.append(f"every value is in {book.base_currency}; if each is in its row's currency, name them local_value")
    remarks.notes += [f"{book.name}: {note}" for note in notes]


def _review_weights(book: Book, file: str, remarks: Remarks) -> None:
    gross = np.abs(book.amounts).sum(axis=1)
    when = "" if book.dates is None else f" on {book.dates[gross.argmax()]}"
    finding = f"{file}: the weights of {book.name} add up to {gross.max():,.4g}{when}, long and short"
    if gross.max() >= _GROSS_OF_PERCENT:
        raise InputError(
            f"{finding}, and so seem to be in percent.\n"
            "If they are, name the column 'weight (%)'. If the leverage is real, name it value and pass --capital 1."
        )
    if gross.max() > _HIGH_GROSS:
        remarks.warnings.append(
            f"{finding}; if they are in percent, name the column 'weight (%)', and else name it value with --capital 1"
        )
