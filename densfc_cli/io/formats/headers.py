"""Headers of several lines: fields above or below symbols, a line of units, a line that names the index.

A field is the name of a value, such as Close. With a column for each field and symbol, yfinance writes:

    Price,Close,Close,Open,Open
    Ticker,AAPL,MSFT,AAPL,MSFT
    Date,,,,
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from densfc_cli.io.arrow import Column, text_column, to_arrow
from densfc_cli.io.vocabulary import FIELDS, KNOWN, SYMBOLS, TIME_NAMES, plain

SAMPLE_COLUMNS = 200  # enough to tell a line of names from any other

_CURRENCIES = "USD|EUR|GBP|GBX|JPY|CHF|CNY|RMB|HKD|CAD|AUD|INR|BRL|KRW|RUB"
_TICKER = re.compile(rf"(?!({_CURRENCIES})$)[A-Z\d^][A-Z\d.=-]*")
_TUPLE_NAME = re.compile(r"\('(.*)', '(.*)'\)")
_FEWEST_FIELDS_OF_A_BAR = 4


@dataclass(frozen=True)
class Header:
    names: list[str]
    symbols: list[str] | None = None  # of each column, with '' for those that all symbols share
    lines: tuple[int, ...] = ()  # those that were used, from 0, the line of names first

    @property
    def symbol_count(self) -> int:
        """How many rows `stacked` makes of one."""
        return len(set(self.symbols) - {""}) if self.symbols else 1

    def stacked(self, table: Any) -> Any:
        """A table with a column for each field and symbol, as a panel whose rows keep their order."""
        if self.symbols is None:
            return table
        symbols = list(dict.fromkeys(filter(None, self.symbols)))
        source_rows, symbol_codes = np.divmod(np.arange(table.num_rows * len(symbols)), len(symbols))
        shared_rows = to_arrow(source_rows)
        # A field's columns are put end to end, symbol after symbol, and the panel's rows are taken from that.
        field_rows = to_arrow(symbol_codes * table.num_rows + source_rows)

        names = []
        columns = []
        columns_by_field: defaultdict[str, dict[str, Column]] = defaultdict(dict)
        for name, symbol, column in zip(self.names, self.symbols, table.columns, strict=True):
            if symbol:
                columns_by_field[name][symbol] = column
            else:
                names.append(name)
                columns.append(column.take(shared_rows))
        for name, by_symbol in columns_by_field.items():
            names.append(name)
            columns.append(_end_to_end([by_symbol[symbol] for symbol in symbols]).take(field_rows))
        names.append("symbol")
        columns.append(text_column(symbols).take(to_arrow(symbol_codes)))
        return pa.Table.from_arrays(columns, names)


def header_of_lines(rows: dict[int, list[str]], likeliest: int) -> Header:
    """`rows` are the lines next above the data, all of one width; `likeliest` is the one that looks most like names."""
    names_line = _line_of_fields(rows, likeliest)
    names = rows[names_line]
    index_line = next((line for line in rows if line > names_line and _names_only_the_time(rows[line])), None)
    other_lines = sorted(rows.keys() - {names_line, index_line}, key=lambda line: abs(line - names_line))
    for symbols_line in other_lines:
        header = _header_with_symbols(names, rows[symbols_line])
        if header is None:
            continue
        if index_line is None:
            return Header(header.names, header.symbols, (names_line, symbols_line))
        index_name = rows[index_line][0]
        return Header([index_name, *header.names[1:]], header.symbols, (names_line, symbols_line, index_line))
    if index_line is not None and not any(map(_is_time_name, names)):
        index_name = rows[index_line][0]
        return Header([index_name, *names[1:]], lines=(names_line, index_line))
    return Header(names, lines=(names_line,))


def header_of_tuples(names: list[str]) -> Header:
    """The header of a Parquet file. pandas stores two levels of names in it as ('Close', 'AAPL'), in either order."""
    upper_level = []
    lower_level = []
    shared_names = {}  # by position
    for position, name in enumerate(names):
        match = _TUPLE_NAME.fullmatch(name)
        upper, lower = match.groups() if match else (name, "")
        if lower:
            upper_level.append(upper)
            lower_level.append(lower)
        else:
            shared_names[position] = upper
    for fields, symbols in ((upper_level, lower_level), (lower_level, upper_level)):
        if _count_fields(["", *fields]) > _count_fields(["", *symbols]) and _is_full_grid(fields, symbols):
            for position, name in shared_names.items():
                fields.insert(position, name)
                symbols.insert(position, "")
            return Header(fields, symbols)
    return Header(names)


def _end_to_end(columns: list[Column]) -> Column:
    if len({column.type for column in columns}) > 1:
        columns = [column.cast(pa.string()) for column in columns]
    return pa.chunked_array([chunk for column in columns for chunk in column.chunks], columns[0].type)


def _is_time_name(cell: str) -> bool:
    return plain(cell) in TIME_NAMES


def _names_only_the_time(row: list[str]) -> bool:
    return not any(row[1:]) and _is_time_name(row[0])


def _count_fields(row: list[str]) -> int:
    """The first cell is left out: it may name the line, as 'Price' does."""
    return sum(plain(cell) in FIELDS for cell in row[1:SAMPLE_COLUMNS])


def _line_of_fields(rows: dict[int, list[str]], likeliest: int) -> int:
    """The likeliest line if it names a field, and otherwise the line that names most."""
    if _count_fields(rows[likeliest]):
        return likeliest

    def rank(line: int) -> tuple[int, bool]:
        has_second_cell = all(rows[line][1:2])
        return _count_fields(rows[line]) if has_second_cell else 0, line == likeliest

    return max(rows, key=rank)


def _header_with_symbols(names: list[str], labels: list[str]) -> Header | None:
    """The header, if `labels` gives the symbol of each field in `names`."""
    each_symbol_has_times = bool(labels[0]) and names[0] in names[1:] and _is_time_name(names[0])
    positions = range(0 if each_symbol_has_times else 1, len(names))
    first = next((position for position in positions if names[position] and labels[position]), None)
    has_symbol_column = any(plain(name) in SYMBOLS for name in names[:SAMPLE_COLUMNS])
    if first is None or has_symbol_column or not _count_fields(names):
        return None
    fields = _fill_merged_cells(names[first:])
    symbols = _fill_merged_cells(labels[first:])
    if not _is_full_grid(fields, symbols) or all(plain(symbol) in KNOWN for symbol in symbols):
        return None
    # Units, too, can stand under each name. Only a line that says so, or that tells columns apart, has symbols.
    if len(set(symbols)) == 1 and not _is_line_of_one_symbol(names, labels, first):
        return None
    shared_names = [_shared_name(names[position], labels[position], position) for position in range(first)]
    return Header([*shared_names, *fields], [""] * first + symbols)


def _is_line_of_one_symbol(names: list[str], labels: list[str], first: int) -> bool:
    """Whether the line is titled like 'Ticker', or else has a ticker under each field of a bar and nothing before."""
    if labels[0]:
        return plain(labels[0]).removesuffix("s") in SYMBOLS and not _is_time_name(names[0])
    tickers = labels[first:]
    return all(tickers) and len(tickers) >= _FEWEST_FIELDS_OF_A_BAR and bool(_TICKER.fullmatch(tickers[0]))


def _shared_name(name: str, label: str, position: int) -> str:
    """The name of a column before the fields. The first column's cells are the titles of the lines, unless times."""
    if _is_time_name(name):
        return name
    if _is_time_name(label):
        return label
    return name if position > 0 else ""


def _fill_merged_cells(cells: list[str]) -> list[str]:
    """A spreadsheet's merged cell has its text in the first of its columns."""
    filled = []
    text = ""
    for cell in cells:
        text = cell or text
        filled.append(text)
    return filled


def _is_full_grid(fields: list[str], symbols: list[str]) -> bool:
    """Whether each symbol has each field exactly once."""
    return len(set(zip(fields, symbols, strict=True))) == len(fields) == len(set(fields)) * len(set(symbols))
