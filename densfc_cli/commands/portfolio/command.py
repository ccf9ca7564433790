"""The run of `densfc portfolio`: read the holdings, load their symbols, and give each book a task."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from densfc_cli.commands.merge_outputs import merge_with_existing
from densfc_cli.commands.portfolio import departed, views
from densfc_cli.commands.portfolio.book_task import LATEST
from densfc_cli.commands.portfolio.preparing import Books
from densfc_cli.commands.portfolio.request import Request
from densfc_cli.commands.result import CommandResult
from densfc_cli.core.errors import listing
from densfc_cli.core.log import log
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.core.tables import Table
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.tasks import find_symbols, run_tasks
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.existing import ExistingOutput
from densfc_cli.io.side_tables.table import side_files
from densfc_cli.market.options import InputOptions
from densfc_cli.portfolio.book import Book
from densfc_cli.portfolio.holdings import read_books
from densfc_cli.portfolio.limits import MONEY, limit_table, refuse_misfits
from densfc_cli.portfolio.scenarios import read_scenarios
from densfc_cli.report.spans import span_of


def run(
    inputs: Sequence[Input],
    options: InputOptions,
    request: Request,
    runtime: Runtime,
    existing: dict[str, ExistingOutput] | None = None,
) -> CommandResult:
    """With the `existing` outputs, by table, it makes only what they lack."""
    existing = existing or {}
    records = [file.name for file in existing.values() if file.is_published]
    if records and not request.keep_published:
        log.info("%s is a record of published forecasts, so --keep-published stays on", records[0])
        request = replace(request, keep_published=True)
    with views.Transcript() as transcript:
        books = _read_books(inputs, options, request, runtime, existing)
        results, complete = run_tasks(books.tasks(runtime), runtime, noun="book")
        record = existing.get("forecasts")
        if record and (absence := departed.absence_warning(record, books.books)):
            # Under --strict a warning would end the run, and leave the other books' limits unchecked.
            log.log(logging.ERROR if runtime.strict else logging.WARNING, "%s", absence)
            complete &= not runtime.strict
    roster = departed.roster_of(books.books)
    results = [replace(book, metadata=book.metadata | {departed.ROSTER: roster}) for book in results]
    settled = departed.settled(books.books, existing, books.loaders, request, runtime) if record else []
    result = CommandResult(request.recorded(options), complete=complete)
    merge_with_existing(result, results + settled, request.tables, existing)

    latest: dict[str, Table | None] = dict.fromkeys(books.books)
    latest |= {book.symbol: book.pieces[LATEST].table() for book in results}
    limits = limit_table(request.parsed_limits, latest, request.labels)
    currencies = {name: book.base_currency for name, book in books.books.items() if isinstance(book, Book)}
    if limits:
        limits = views.with_steps(limits, "book", results)
        _judge_limits(result, limits, currencies)
    ages = [] if options.date_to or options.max_age else views.outdated(results)
    for line in () if request.summary else ages:
        log.info("%s", line)
    shown = views.Shown(request, books.books, results, limits, transcript, ages)
    result.summary = shown.summary if request.summary else list
    result.figure = shown.figure if request.plot else None
    result.report = partial(shown.page, inputs) if request.report else None
    return result


def _read_books(
    inputs: Sequence[Input],
    options: InputOptions,
    request: Request,
    runtime: Runtime,
    existing: dict[str, ExistingOutput],
) -> Books:
    # Each is found once, since finding a pipe uses it up.
    holdings_files = side_files(request.holdings, "--holdings")
    scenario_files = side_files(request.scenarios, "--scenarios") if request.scenarios else []
    loaders = find_symbols(inputs, options, runtime)
    if runtime.checkpoints:
        runtime.checkpoints.depend_on(holdings_files + scenario_files)
    unreadable = [load.error for load in loaders if load.symbol is None and load.error]
    if len(unreadable) == len(loaders):
        raise unreadable[0]
    # A symbol may have some of its rows in such a file.
    for error in unreadable:
        log.warning("left out: %s", str(error).replace("\n", " "))
    by_symbol = {load.symbol: load for load in loaders if load.symbol}
    remarks = Remarks()
    choice = SymbolChoice.of(options.symbols, options.exclude)
    books = read_books(
        holdings_files, list(by_symbol), remarks, request.base_currency, options.date_format, options.date_to, choice
    )
    refuse_misfits(request.parsed_limits, list(books), [book for book in books.values() if isinstance(book, Book)])
    scenarios = read_scenarios(scenario_files, list(by_symbol), remarks, options.date_format)
    if options.events and not request.has_joint:
        remarks.warnings.append(
            f"--events is ignored by {listing(request.labels)}, which can see only the book's past; pass -m auto too"
        )
    record = existing.get("forecasts")
    if record and record.symbols.keys().isdisjoint(books):
        remarks.warnings.append(
            f"{next(iter(books))} is new to {record.name}, and is added as a book of its own; "
            f"if it continues {next(iter(record.symbols))}, give the holdings a column book with that name"
        )
    for note in dict.fromkeys(remarks.notes):
        log.info("%s", note)
    for warning in dict.fromkeys(remarks.warnings):
        log.warning("%s", warning)
    return Books(request, books, by_symbol, scenarios, existing)


def _judge_limits(result: CommandResult, limits: Table, currencies: Mapping[str, str]) -> None:
    """A limit that could not be checked is never taken to hold."""
    for row in np.flatnonzero(limits["is_breached"] | np.isnan(limits["value"])):
        book, model, measure, bound, value, unit = (
            limits[name][row] for name in ("book", "model", "measure", "limit", "value", "unit")
        )
        spell = partial(_amount, unit, currencies.get(book, ""))
        which = f"{measure} of {model} over {span_of(limits, int(row))}"
        if np.isnan(value):
            result.complete = False
            log.error(
                "%s: no forecast, so the limit of %s on %s was not checked",
                book,
                spell(bound),
                which,
                extra={"symbol": book},
            )
        else:
            result.breaches.append(f"{book} is over its limit: {which} is {spell(value)}, against {spell(bound)}")


def _amount(unit: str, currency: str, value: float) -> str:
    return f"{value:,.2f} {currency}".strip() if unit == MONEY else f"{value:.6g}%"
