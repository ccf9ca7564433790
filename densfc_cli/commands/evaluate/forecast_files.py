"""The forecast files of one `evaluate`, brought under common symbols."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from densfc_cli.core.arrays import text_array
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.log import log
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.grouping import groups
from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.forecasts.files import read_forecasts, read_index
from densfc_cli.io.forecasts.long_form import UNNAMED
from densfc_cli.io.forecasts.signs import check_risk_columns
from densfc_cli.io.formats.input import Input
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import in_range

_Places = list[tuple[Input, list[int]]]  # files, and their row groups


@dataclass(frozen=True)
class SymbolReader:
    """It gives the rows of one symbol, or of a few that share their row groups, in whichever process asks."""

    symbols: list[str]
    load: Callable[[], list[Table]]  # which may hold other symbols too

    def read(self) -> Iterator[list[Table]]:
        """Each symbol's rows of each file."""
        by_symbol = defaultdict(list)
        for table in self.load():
            for (symbol,), rows in groups(table, "symbol"):
                by_symbol[symbol].append(rows)
        for symbol in self.symbols:
            yield _with_right_signs(by_symbol[symbol])

    def of_only(self, symbols: Collection[str]) -> "SymbolReader":
        return replace(self, symbols=[symbol for symbol in self.symbols if symbol in symbols])


def read_lazily(
    paths: Sequence[Input], choice: SymbolChoice, runtime: Runtime, period: InputOptions
) -> tuple[list[Table], list[SymbolReader]] | None:
    """Each file's index, and readers of the chosen symbols; or None, unless densfc wrote every file as Parquet."""
    indexes = []
    locations: dict[str, _Places] = defaultdict(list)
    for path in paths:
        indexed = None if path.is_stream else read_index(path, partial(in_range, options=period))
        if indexed is None:
            return None
        index, groups_by_symbol = indexed
        indexes.append(index)
        (reachable,) = runtime.reachable([path])
        for symbol, row_groups in groups_by_symbol.items():
            locations[symbol].append((reachable, row_groups))
    readers = [
        SymbolReader(list(symbols), partial(_read_places, places))
        for places, symbols in groupby(choice.pick(list(locations)), locations.__getitem__)
    ]
    return _of_chosen_symbols(indexes, choice), readers


def _of_chosen_symbols(tables: list[Table], choice: SymbolChoice) -> list[Table]:
    if choice.is_everything:
        return tables
    chosen = set(choice.pick(distinct(tables, "symbol")))
    kept = [table.take(np.array([symbol in chosen for symbol in table["symbol"]], bool)) for table in tables]
    return [table for table in kept if len(table)]


def _read_places(places: _Places) -> list[Table]:
    return [table for path, row_groups in places for table in read_forecasts(path, len(LEVELS), row_groups=row_groups)]


def _with_right_signs(tables: list[Table]) -> list[Table]:
    for table in tables:
        check_risk_columns(table, LEVELS)
    return tables


def symbol_readers(tables: list[Table]) -> list[SymbolReader]:
    """A reader for each symbol of tables that are in memory."""
    by_symbol = defaultdict(list)
    for table in tables:
        for (symbol,), rows in groups(table, "symbol"):
            by_symbol[symbol].append(rows)
    return [SymbolReader([symbol], symbol_tables.copy) for symbol, symbol_tables in by_symbol.items()]


def read_all(paths: Sequence[Input], choice: SymbolChoice) -> list[Table]:
    """Every row of the chosen symbols. A file that names no symbol is given one."""
    files = {path: read_forecasts(path, len(LEVELS), partial(log.warning, "%s: %s", path)) for path in paths}
    for path, symbol in _symbols_of_unnamed(files).items():
        files[path] = [
            replace(table, columns=table.columns | {"symbol": text_array(len(table), symbol)}) for table in files[path]
        ]
    all_tables = [table for tables in files.values() for table in tables]
    return _with_right_signs(_of_chosen_symbols(all_tables, choice))


def _symbols_of_unnamed(files: dict[Input, list[Table]]) -> dict[Input, str]:
    """Files of different models, or of a hub's rounds, forecast one series. Otherwise each is named after its file."""
    all_tables = [table for tables in files.values() for table in tables]
    named = [symbol for symbol in distinct(all_tables, "symbol") if symbol != UNNAMED]
    unnamed = [path for path, tables in files.items() if tables[0]["symbol"][0] == UNNAMED]
    models = [model for path in unnamed for model in distinct(files[path], "model")]
    are_rounds = all(files[path][0].about["is_hubverse"] for path in unnamed)
    are_one_series = len(named) <= 1 and len(files) > 1 and (are_rounds or len(set(models)) == len(models))
    symbols = {}
    for path in unnamed:
        if len(named) > 1 and path.stem not in named:
            raise InputError(
                f"{path} has no column symbol, and the other files hold several: {listing(named, 4)}.\n"
                "Add the column, or name the file after its symbol."
            )
        if are_one_series:
            symbols[path] = named[0] if named else unnamed[0].stem
            if path == unnamed[0] or not are_rounds:
                log.info("%s names no symbol, and is taken to forecast %s", path, symbols[path])
        else:
            symbols[path] = path.stem
    return symbols


def distinct(tables: Sequence[Table], column: str) -> list[str]:
    """The names in a column, in order of appearance."""
    return list(dict.fromkeys(name for table in tables for name in table[column]))
