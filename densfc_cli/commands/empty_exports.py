"""Inputs of `ingest --append` that hold no rows, as a holiday's export does. They add nothing, and are no fault."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NoReturn

from densfc_cli.core.errors import EmptyFileError, InputError, NoRowsError, counted, listing
from densfc_cli.core.log import log
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.execution.tasks import Task
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import head_of
from densfc_cli.io.output.existing import ExistingOutput, StoredSymbol
from densfc_cli.io.timestamps.clock import parse_age
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import InputOptions
from densfc_cli.market.quality.last_day import check_table_age

_LARGEST_EMPTY_FILE = 1 << 22  # bytes; the footer of a wide Parquet table can be this large


def split_off_empty(inputs: Sequence[Input], main: ExistingOutput | None) -> tuple[list[Input], list[Input]]:
    """The inputs to read, and the empty ones. With nothing stored and nothing to store, an empty one is an error."""
    if main is None:
        return list(inputs), []
    empty = [file for file in inputs if _is_empty(file)]
    skipped = set(empty)
    to_read = [file for file in inputs if file not in skipped]
    if not to_read and not main:
        return list(inputs), []
    if empty:
        names = listing((file.name for file in empty), 6)
        log.info("Nothing to add from %s without rows: %s", counted(len(empty), "file"), names)
    return to_read, empty


def without_empty_symbols(options: InputOptions, empty: Sequence[Input]) -> InputOptions:
    """The options by which to find the symbols: one that --symbols names is not missing if its file is empty."""
    if not empty or options.symbols is None:
        return options
    choice = SymbolChoice.of(options.symbols, options.exclude)
    excluded = [*choice.excluded, *(file.stem for file in empty)]
    # The last comma keeps a lone name from being taken for a file's.
    return replace(options, symbols=",".join(choice.wanted or ()) + ",", exclude=",".join(excluded) + ",")


def stale_feeds(
    empty: Sequence[Input], loaders: Sequence[Loader], main: ExistingOutput | None, options: InputOptions
) -> list[Task]:
    """A task that fails for each empty input whose stored rows are older than --max-age.

    A file stands for the symbol that it names, and otherwise for the latest of those that no other input has.
    """
    if not (empty and main and options.max_age):
        return []
    choice = SymbolChoice.of(options.symbols, options.exclude)
    present = {load.symbol for load in loaders}
    absent = {name: stored for name, stored in main.symbols.items() if name not in present and choice.keeps(name)}
    latest = max(absent, key=lambda name: absent[name].last_day, default="")
    names = {file: options.symbol or file.stem for file in empty}
    files = {name if name in main.symbols else latest: file for file, name in names.items()}
    tasks = []
    for name, file in files.items():
        if name in absent and (error := _staleness(file, absent[name], options.max_age)):
            tasks.append(Task(name, [file], partial(_fail, str(error))))
    return tasks


def _is_empty(file: Input) -> bool:
    """Any other fault is told when the file is read."""
    try:
        if Path(file).stat().st_size <= _LARGEST_EMPTY_FILE:
            head_of(file)
    except (InputError, OSError) as error:
        return isinstance(error, NoRowsError | EmptyFileError)
    return False


def _staleness(file: Input, stored: StoredSymbol, max_age: str) -> InputError | None:
    try:
        name = f"{file} has no rows, and {stored.symbol} in {stored.name}"
        check_table_age(name, stored.table(), parse_age(max_age), max_age)
    except InputError as error:
        return error
    return None


def _fail(message: str) -> NoReturn:
    raise InputError(message)
