"""The summary, the plot and the page of a run's books."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from densfc_cli import __version__
from densfc_cli.commands.portfolio.book_task import LATEST, SHOWN
from densfc_cli.commands.portfolio.request import Request
from densfc_cli.core.errors import InputError
from densfc_cli.core.log import log
from densfc_cli.core.tables import Table
from densfc_cli.execution.symbol_result import SymbolResult, whole_table
from densfc_cli.io.formats.input import Input
from densfc_cli.portfolio.book import Book
from densfc_cli.report.cells import Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FILES = 3  # that the page names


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


@dataclass(frozen=True, eq=False)
class Shown:
    request: Request
    books: Mapping[str, Book | InputError]
    results: list[SymbolResult]
    limits: Table | None
    transcript: Transcript

    def summary(self) -> list[Panel]:
        from densfc_cli.report.terminal.portfolio import book_panels

        earlier = sum(result.pieces["forecasts"].rows - result.pieces[LATEST].rows for result in self.results)
        latest = whole_table(self.results, LATEST)
        stress = self._table("stress") if self.request.scenarios else None
        return book_panels(latest, self._table("contributions"), stress, self.limits, self._currencies, earlier)

    def figure(self) -> "Figure":
        from densfc_cli.report.plots.returns import forecast_figure

        return forecast_figure(whole_table(self.results, "forecasts"), whole_table(self.results, SHOWN["densities"]))

    def page(self, inputs: Sequence[Input]) -> str:
        from densfc_cli.report.morning.page import morning_page

        notes = {book.symbol: list(dict.fromkeys(book.pieces[SHOWN["notes"]].table()["text"])) for book in self.results}
        warnings = defaultdict(list)
        for name, line in self.transcript.lines:
            book = name if name and name in self.books else ""
            warnings[book].append(line.removeprefix(f"{book}: "))
        prices = ", ".join(str(file) for file in inputs[:_MOST_FILES]) + (", ..." if len(inputs) > _MOST_FILES else "")
        source = f"Made by densfc {__version__} from {self.request.holdings} and {prices}."
        return morning_page(
            whole_table(self.results, SHOWN["forecasts"]),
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
