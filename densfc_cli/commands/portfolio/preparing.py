"""From the books of a run to their tasks: which symbols to load, and from which origin to forecast them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NoReturn

import numpy as np

from densfc_cli.commands.portfolio.book_task import BookTask
from densfc_cli.commands.portfolio.request import Request
from densfc_cli.commands.portfolio.symbols import Judged, Order, Symbol, judged, load_symbols
from densfc_cli.core.arrays import DateArray
from densfc_cli.core.errors import InputError, under_strict
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.tasks import Task
from densfc_cli.execution.telling import log_warnings
from densfc_cli.io.output.existing import ExistingOutput, StoredSymbol
from densfc_cli.market.finding import Loader
from densfc_cli.portfolio.backtesting.target import pool_memory
from densfc_cli.portfolio.book import Book
from densfc_cli.portfolio.days import days_of
from densfc_cli.portfolio.inverse_rates import inverse_rates_of
from densfc_cli.portfolio.record import held
from densfc_cli.portfolio.record.coverage import Coverage, coverage_of
from densfc_cli.portfolio.record.digests import cut_offs, digests_at
from densfc_cli.portfolio.scenarios import Scenario, shocked_symbols

_FIRST_DAY = np.datetime64("0001-01-01")


@dataclass(frozen=True, eq=False)
class _Span:
    """The origins of one book that this run forecasts from."""

    days: DateArray
    coverage: Coverage
    first_shown: np.datetime64
    first_needed: np.datetime64  # for the tables, the page, or a pool's weights


@dataclass(frozen=True, eq=False)
class Books:
    request: Request
    books: dict[str, Book | InputError]
    loaders: Mapping[str, Loader]
    scenarios: Sequence[Scenario]
    existing: Mapping[str, ExistingOutput]

    def tasks(self, runtime: Runtime) -> list[Task]:
        """One for each book. That of a book that has failed already only raises its error."""
        sound = [book for book in self.books.values() if isinstance(book, Book)]
        failures = {name: book for name, book in self.books.items() if isinstance(book, InputError)}
        orders = self._orders(sound)
        loaded = load_symbols(orders, self.request, runtime)
        symbols = {name: symbol for name, symbol in loaded.items() if isinstance(symbol, Symbol)}
        for name in shocked_symbols(self.scenarios) if sound else ():
            if isinstance(error := loaded[name], InputError):
                raise error
        spans = {}
        for book in sound:
            try:
                spans[book.name] = self._span(book, loaded, symbols)
            except InputError as error:
                failures[book.name] = error
        sound = [book for book in sound if book.name in spans]
        in_use = {book.name: _symbols_from(book, spans[book.name].coverage.first) for book in sound}
        unheld = symbols.keys() - set(shocked_symbols(self.scenarios)).union(*in_use.values())
        verdict = judged(symbols, unheld, runtime)
        failures |= _unfit(sound, verdict, in_use, runtime.strict)
        if not runtime.strict:
            log_warnings(verdict.lines)
        sound = [book for book in sound if book.name not in failures]
        symbols |= self._forecast_earlier(sound, spans, orders, symbols, runtime)

        tasks = {name: Task(name, (), partial(_fail, name, error), True) for name, error in failures.items()}
        for book in sound:
            task = self._task(book, spans[book.name], symbols, verdict)
            inputs = {str(file): file for name in task.prices for file in self.loaders[name].inputs}
            tasks[book.name] = Task(book.name, list(inputs.values()), task, True)
        return [tasks[name] for name in self.books]

    def _files(self, book: Book) -> dict[str, StoredSymbol | None]:
        return {table: file.symbols.get(book.name) for table, file in self.existing.items()}

    def _earlier_symbols(self, book: Book) -> list[str]:
        """Those of a record's last holdings, whose outcomes need their prices."""
        record = self._files(book).get("forecasts")
        if not (record and self.request.keep_published):
            return []
        symbols = held.recent_symbols(held.from_json(record.metadata.get("held", {})), self.request.plan.horizon)
        return [symbol for symbol in symbols if symbol in self.loaders]

    def _orders(self, books: list[Book]) -> dict[str, Order]:
        """The first origins are a guess, since a book's days are known only once its prices are."""
        request = self.request
        plan = request.plan
        days_back = max(request.days_shown, plan.horizon * bool(self.existing)) + pool_memory(
            request.labelled_models, plan
        )
        since = None if plan.latest else np.datetime64(plan.start or _FIRST_DAY)
        inverse_rates = {symbol for book in books for symbol in inverse_rates_of(book)}
        orders: dict[str, Order] = {}
        for book in books:
            record = self._files(book).get("forecasts")
            last_day = np.datetime64(record.last_day, "D") if record and record.last_day else None
            seen = record.metadata.get("closes", {}) if record else {}
            for symbol in book.symbols:
                known = last_day if symbol in seen else None
                first = since if last_day is None else last_day
                if symbol not in orders or (orders[symbol].known is None and known is not None):
                    orders[symbol] = Order(
                        self.loaders[symbol], request.needs_joint, first, days_back + 1, known, symbol in inverse_rates
                    )
        for book in books:
            record = self._files(book).get("forecasts")
            known = np.datetime64(record.last_day, "D") if record and record.last_day else None
            for symbol in (*self._earlier_symbols(book), *shocked_symbols(self.scenarios)):
                orders.setdefault(symbol, Order(self.loaders[symbol], known=known))
        return orders

    def _span(self, book: Book, loaded: Mapping[str, Symbol | InputError], symbols: Mapping[str, Symbol]) -> _Span:
        request = self.request
        for name in book.symbols:
            if isinstance(error := loaded[name], InputError):
                raise error
        days = days_of(book, {name: symbols[name].prices for name in book.symbols})
        files = self._files(book)
        stored = {table: files.get(table) for table in request.tables if table != "stress"}
        digests = None if request.keep_published else partial(self._digests, book, symbols)
        coverage = coverage_of(days, request.plan, request.labels, stored, digests)
        first_shown = days[-request.days_shown - 1 :][0]
        if request.report and all(start <= str(first_shown) for start in coverage.since["forecasts"].values()):
            first_shown = days[-2:][0]  # the forecast table has the rest
        first = int(np.searchsorted(days, min(coverage.first, first_shown)))
        return _Span(
            days, coverage, first_shown, days[max(first - pool_memory(request.labelled_models, request.plan), 0)]
        )

    def _digests(self, book: Book, symbols: Mapping[str, Symbol], dates: DateArray) -> dict[str, list[str]]:
        return digests_at(dates, book, self.request.capital, {name: symbols[name].digests for name in book.symbols})

    def _forecast_earlier(
        self,
        books: list[Book],
        spans: Mapping[str, _Span],
        orders: Mapping[str, Order],
        symbols: Mapping[str, Symbol],
        runtime: Runtime,
    ) -> dict[str, Symbol]:
        """The symbols whose forecasts begin too late, as after a revision, loaded again."""
        again: dict[str, Order] = {}
        for book in sorted(books, key=lambda book: spans[book.name].first_needed):
            needed = spans[book.name].first_needed
            for name in book.symbols:
                since = symbols[name].since
                if since is not None and since > needed:
                    again.setdefault(name, replace(orders[name], since=needed, days_back=0))
        loaded = {}
        for name, symbol in load_symbols(again, self.request, runtime).items():
            if isinstance(symbol, InputError):
                raise symbol
            loaded[name] = symbol
        return loaded

    def _task(self, book: Book, span: _Span, symbols: Mapping[str, Symbol], verdict: Judged) -> BookTask:
        names = (*book.symbols, *shocked_symbols(self.scenarios), *self._earlier_symbols(book))
        prices = {name: symbols[name].prices for name in names if name in symbols}
        assets = {name: forecasts for name in book.symbols if (forecasts := symbols[name].forecasts)}
        assets |= {name: forecasts for name in inverse_rates_of(book) if (forecasts := symbols[name].inverse_forecasts)}
        digests = {} if self.request.keep_published else self._digests(book, symbols, cut_offs(span.days))
        warnings = []
        if any(
            prices[name].dates[-1] == span.days[-1] for name in verdict.stopped & _symbols_from(book, span.days[-1])
        ):
            warnings.append(
                f"its prices end on {span.days[-1]} while others go on, so its forecast is not current; update them"
            )
        files = self._files(book)
        return BookTask(
            self.request,
            book,
            prices,
            assets,
            self.scenarios,
            files,
            span.coverage,
            span.first_shown,
            digests,
            warnings,
        )


def _symbols_from(book: Book, date: np.datetime64) -> set[str]:
    """Those of what it holds at the close of this date or later."""
    period = max(int(book.periods_at(np.array([date]))[0]), 0)
    assets = [book.assets[asset] for asset in np.flatnonzero(book.is_held[period:].any(axis=0))]
    return {asset.symbol for asset in assets if not asset.is_cash} | {
        leg.symbol for asset in assets for leg in asset.rate
    }


def _unfit(books: list[Book], verdict: Judged, in_use: Mapping[str, set[str]], strict: bool) -> dict[str, InputError]:
    """The books that hold a symbol that is past --max-age, or under --strict one that has a warning."""
    failures = {}
    for book in books:
        current = _symbols_from(book, np.datetime64("9999-12-31")) if verdict.too_old else set()
        if too_old := [error for symbol, error in verdict.too_old.items() if symbol in current]:
            failures[book.name] = InputError(too_old[0])
        elif strict and (lines := [line for line in verdict.lines if not in_use[book.name].isdisjoint(line.symbols)]):
            failures[book.name] = under_strict(str(lines[0]))
    used = set().union(*in_use.values())
    for line in verdict.lines if strict else ():
        if used.isdisjoint(line.symbols):
            raise under_strict(str(line))
    return failures


def _fail(book: str, error: InputError) -> NoReturn:
    raise InputError(str(error) if f"book {book}" in str(error) else f"The book {book}: {error}")
