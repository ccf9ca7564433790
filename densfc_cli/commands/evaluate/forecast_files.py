"""The forecast files of one `evaluate`, brought under common symbols."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from densfc_cli.core.arrays import text_array
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.log import log
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.forecasts.files import read_forecasts, read_index
from densfc_cli.io.forecasts.long_form import UNNAMED
from densfc_cli.io.formats.input import Input

SymbolReader = Callable[[], list[Table]]  # gives one symbol's rows of each file, in whichever process calls it


def read_lazily(paths: Sequence[Input], runtime: Runtime) -> tuple[list[Table], list[SymbolReader]] | None:
    """Each file's index, and a reader for each symbol; or None, unless densfc wrote every file as Parquet."""
    indexes = []
    locations = defaultdict(list)
    for path in paths:
        indexed = None if path.is_stream else read_index(path)
        if indexed is None:
            return None
        index, groups_by_symbol = indexed
        indexes.append(index)
        for symbol, row_groups in groups_by_symbol.items():
            locations[symbol].append((runtime.reachable([path])[0], row_groups))
    return indexes, [partial(_read_symbol, symbol, places) for symbol, places in locations.items()]


def _read_symbol(symbol: str, places: list[tuple[Input, list[int]]]) -> list[Table]:
    tables = []
    for path, row_groups in places:
        for table in read_forecasts(path, len(LEVELS), row_groups=row_groups):
            rows = table["symbol"] == symbol
            if rows.any():
                tables.append(table.take(rows))
    return tables


def symbol_readers(tables: list[Table]) -> list[SymbolReader]:
    """A reader for each symbol of tables that are in memory."""
    by_symbol = defaultdict(list)
    for table in tables:
        for symbol, rows in table.groups("symbol"):
            by_symbol[symbol].append(rows)
    return [symbol_tables.copy for symbol_tables in by_symbol.values()]


def read_all(paths: Sequence[Input]) -> list[Table]:
    """Every row of every file. A file that names no symbol is given one."""
    files = {path: read_forecasts(path, len(LEVELS), partial(log.warning, "%s: %s", path)) for path in paths}
    for path, symbol in _symbols_of_unnamed(files).items():
        files[path] = [
            replace(table, columns=table.columns | {"symbol": text_array(len(table), symbol)}) for table in files[path]
        ]
    return [table for tables in files.values() for table in tables]


def _symbols_of_unnamed(files: dict[Input, list[Table]]) -> dict[Input, str]:
    """Files with different models are taken to forecast one series. Otherwise each is named after its file."""
    all_tables = [table for tables in files.values() for table in tables]
    named = [symbol for symbol in distinct(all_tables, "symbol") if symbol != UNNAMED]
    unnamed = [path for path, tables in files.items() if tables[0]["symbol"][0] == UNNAMED]
    models = [model for path in unnamed for model in distinct(files[path], "model")]
    are_one_series = len(named) <= 1 and len(files) > 1 and len(set(models)) == len(models)
    symbols = {}
    for path in unnamed:
        if len(named) > 1 and path.stem not in named:
            raise InputError(
                f"{path} has no column symbol, and the other files hold several: {listing(named, 4)}.\n"
                "Add the column, or name the file after its symbol."
            )
        if are_one_series:
            symbols[path] = named[0] if named else unnamed[0].stem
            log.info("%s names no symbol, and is taken to forecast %s", path, symbols[path])
        else:
            symbols[path] = path.stem
    return symbols


def distinct(tables: Sequence[Table], column: str) -> list[str]:
    """The names in a column, in order of appearance."""
    return list(dict.fromkeys(name for table in tables for name in table[column]))
