"""The summary, the plot and the page of a run's books."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from densfc_cli import __version__
from densfc_cli.backtest.record import stamps
from densfc_cli.commands.portfolio.book_task import LATEST, SHOWN
from densfc_cli.commands.portfolio.request import Request
from densfc_cli.core.errors import InputError, counted, listing
from densfc_cli.core.log import log
from densfc_cli.core.tables import Table
from densfc_cli.execution.symbol_result import SymbolResult, whole_table
from densfc_cli.io.formats.input import Input
from densfc_cli.portfolio.book import Book
from densfc_cli.report.cells import Panel
from densfc_cli.report.spans import DAY, STEP

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FILES = 3  # that the page names
_WEEKDAYS_OF_GRACE = 2  # after a forecast's date, for a holiday that no calendar told of and for time zones


class Transcript(logging.Handler):
    """The warnings and errors that are logged within its `with` block, each with the symbol or book that it is of."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[tuple[str | None, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append((getattr(record, "symbol", None), record.getMessage()))

    def __enter__(self) -> Self:
        log.addHandler(self)
        return self

    def __exit__(self, *exception: object) -> None:
        log.removeHandler(self)


def with_steps(table: Table, key: str, results: Sequence[SymbolResult]) -> Table:
    """With the step of each row's book, which the column `key` names."""
    steps = {book.symbol: book.metadata["step"] for book in results}
    column = np.array([steps.get(name, DAY) for name in table[key]], object)
    return replace(table, columns=table.columns | {STEP: column})


def outdated(results: Sequence[SymbolResult]) -> list[str]:
    """Lines on the books whose latest forecast is for a day that is long past."""
    today = stamps.now().astype("M8[D]")
    by_origin = defaultdict(list)
    for book in results:
        latest = book.pieces[LATEST].table()
        if np.busday_count(latest["date"].min(), today) > _WEEKDAYS_OF_GRACE:
            by_origin[latest["origin"][0]].append(book.symbol)
    return [
        f"This is not today's risk: the prices of {listing(books, 4)} end on {origin}, "
        f"{counted(int((today - origin).astype(np.int64)), 'day')} before this run. With --max-age, that is an error."
        for origin, books in by_origin.items()
    ]


@dataclass(frozen=True, eq=False)
class Shown:
    request: Request
    books: Mapping[str, Book | InputError]
    results: list[SymbolResult]
    limits: Table | None
    transcript: Transcript
    ages: list[str]  # the lines of `outdated`

    def summary(self) -> list[Panel]:
        from densfc_cli.report.terminal.portfolio import book_panels

        earlier = sum(result.pieces["forecasts"].rows - result.pieces[LATEST].rows for result in self.results)
        latest = with_steps(whole_table(self.results, LATEST), "symbol", self.results)
        stress = self._table("stress") if self.request.scenarios else None
        panels = book_panels(latest, self._table("contributions"), stress, self.limits, self._currencies, earlier)
        return [*panels, Panel("", [], [], footer=self.ages)] if self.ages else panels

    def figure(self) -> "Figure":
        from densfc_cli.report.plots.returns import forecast_figure

        return forecast_figure(whole_table(self.results, "forecasts"), whole_table(self.results, SHOWN["densities"]))

    def page(self, inputs: Sequence[Input]) -> str:
        from densfc_cli.report.morning.page import morning_page

        notes = {book.symbol: list(dict.fromkeys(book.pieces[SHOWN["notes"]].table()["text"])) for book in self.results}
        warnings = defaultdict(list, {"": list(self.ages)})
        for name, line in self.transcript.lines:
            book = name if name and name in self.books else ""
            warnings[book].append(line.removeprefix(f"{book}: "))
        prices = ", ".join(str(file) for file in inputs[:_MOST_FILES]) + (", ..." if len(inputs) > _MOST_FILES else "")
        source = f"Made by densfc {__version__} from {self.request.holdings} and {prices}."
        return morning_page(
            with_steps(whole_table(self.results, SHOWN["forecasts"]), "symbol", self.results),
            self._table("contributions"),
            self._table("stress"),
            self._table("densities"),
            self.limits,
            warnings,
            notes,
            source,
            {book: currency or "" for book, currency in self._currencies.items()},
        )

    @property
    def _currencies(self) -> dict[str, str | None]:
        """By book; None for one of weights, which has no money."""
        books = [book for book in self.books.values() if isinstance(book, Book)]
        return {book.name: None if book.measure == "weight" else book.base_currency for book in books}

    def _table(self, name: str) -> Table | None:
        is_there = any(SHOWN[name] in result.pieces for result in self.results)
        return whole_table(self.results, SHOWN[name]) if is_there else None
