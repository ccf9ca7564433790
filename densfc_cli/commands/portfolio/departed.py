"""The books of an existing table that have left the holdings. They get no new forecasts, but their last outcomes."""

import hashlib
from collections.abc import Collection, Mapping

import numpy as np

from densfc_cli.backtest.record.side_tables import with_dates_of
from densfc_cli.commands.portfolio.request import Request
from densfc_cli.commands.portfolio.symbols import Order, Symbol, load_symbols
from densfc_cli.core.errors import listing
from densfc_cli.core.log import log
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.io.output.existing import ExistingOutput, StoredSymbol
from densfc_cli.market.finding import Loader
from densfc_cli.portfolio.record import held
from densfc_cli.portfolio.record.updating import StoredBook, with_last_outcomes

# Keys of a book's metadata.
ROSTER = "roster"  # a digest of the names of all books in its last run
_AWAITS_OUTCOMES = "awaits_outcomes"  # only once it has left

_DATED_TABLES = {"forecasts", "densities"}


def roster_of(books: Collection[str]) -> str:
    return hashlib.blake2s(repr(sorted(books)).encode(), digest_size=8).hexdigest()


def _newly_absent(record: ExistingOutput, books: Collection[str]) -> list[str]:
    """Those that were last run beside one of these. Other files of holdings may add their books to the same table."""
    rosters = {record.symbols[name].metadata.get(ROSTER) for name in books if name in record.symbols} - {None}
    return [
        name for name, stored in record.symbols.items() if name not in books and stored.metadata.get(ROSTER) in rosters
    ]


def absence_warning(record: ExistingOutput, books: Collection[str]) -> str:
    """Empty if no book has just left, or only such as were closed before."""
    absent = [
        name
        for name in _newly_absent(record, books)
        if all(span.has_risk for span in _spans(record.symbols[name])[-1:])
    ]
    if not absent:
        return ""
    return (
        f"the holdings no longer have {listing(absent, 6)}, for which {record.name} gets no new forecasts and no limit "
        "is checked; if that is meant, pass the prices of what was held until the last outcomes are in"
    )


def settled(
    books: Collection[str],
    existing: Mapping[str, ExistingOutput],
    loaders: Mapping[str, Loader],
    request: Request,
    runtime: Runtime,
) -> list[SymbolResult]:
    """The tables of each book that is not among `books` and lacks outcomes, with those that have come."""
    record = existing["forecasts"]
    absent = set(_newly_absent(record, books))
    waiting = [
        stored
        for name, stored in record.symbols.items()
        if name in absent or (name not in books and stored.metadata.get(_AWAITS_OUTCOMES))
    ]
    symbols = [name for stored in waiting for name in held.recent_symbols(_spans(stored), request.plan.horizon)]
    loaded = load_symbols({name: Order(loaders[name]) for name in symbols if name in loaders}, request, runtime)
    prices = {name: symbol.prices for name, symbol in loaded.items() if isinstance(symbol, Symbol)}
    results = []
    for stored in waiting:
        files = {table: existing[table].symbols.get(stored.symbol) for table in existing.keys() & _DATED_TABLES}
        book = StoredBook.read(files, request.keep_published)
        remarks = Remarks()
        tables = {"forecasts": with_last_outcomes(book, prices, remarks)}
        if "densities" in book.tables:
            tables["densities"] = with_dates_of(tables["forecasts"], book.tables["densities"])
        # The night on which it left has had the warning.
        for text in dict.fromkeys(remarks.warnings):
            log.info("%s: %s", stored.symbol, text, extra={"symbol": stored.symbol})
        metadata = {key: value for key, value in stored.metadata.items() if key != ROSTER}
        metadata[_AWAITS_OUTCOMES] = _lacks_last_outcomes(tables["forecasts"], _spans(stored))
        results.append(SymbolResult.of(stored.symbol, tables, Remarks(), metadata=metadata))
    return results


def _spans(stored: StoredSymbol) -> list[held.Held]:
    return held.from_json(stored.metadata.get("held", {}))


def _lacks_last_outcomes(forecasts: Table, spans: list[held.Held]) -> bool:
    last_at_risk = [span.last for span in spans if span.has_risk][-1:]
    return bool(np.isnan(forecasts["observed"][np.isin(forecasts["origin"], np.array(last_at_risk, "M8[D]"))]).any())
