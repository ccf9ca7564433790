"""Headers of several lines: fields above or below symbols, a line of units, a line that names the index."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from densfc_cli.io.arrow import to_arrow
from densfc_cli.io.vocabulary import FIELDS, KNOWN, OF_TIME, SYMBOLS, plain

_TICKER = re.compile(r"(?!(USD|EUR|GBP|GBX|JPY|CHF|CNY|RMB|HKD|CAD|AUD|INR|BRL|KRW|RUB)$)[A-Z\d^][A-Z\d.=-]*")


@dataclass(frozen=True)
class Header:
    names: list[str]
    symbols: list[str] | None = None  # of each column, with '' for those that all symbols share
    lines: tuple[int, ...] = ()  # those that were used, the line of names first

    @property
    def count(self) -> int:
        """How many rows `stacked` makes of one."""
        return len(set(self.symbols) - {""}) if self.symbols else 1

    def stacked(self, table: Any) -> Any:
        """A table with a column for each field and symbol, as a panel whose rows keep their order."""
        if self.symbols is None:
            return table
        symbols = list(dict.fromkeys(filter(None, self.symbols)))
        row, symbol = np.divmod(np.arange(table.num_rows * len(symbols)), len(symbols))
        rows, cells = to_arrow(row), to_arrow(symbol * table.num_rows + row)
        columns, fields = [], defaultdict[str, dict[str, Any]](dict)
        for name, owner, column in zip(self.names, self.symbols, table.columns, strict=True):
            if owner:
                fields[name][owner] = column
            else:
                columns.append((name, column.take(rows)))
        for name, owned in fields.items():
            parts = [owned[owner] for owner in symbols]
            if len({part.type for part in parts}) > 1:
                parts = [part.cast(pa.string()) for part in parts]
            whole = pa.chunked_array([chunk for part in parts for chunk in part.chunks], parts[0].type)
            columns.append((name, whole.take(cells)))
        columns.append(("symbol", to_arrow(np.array(symbols, object)).take(to_arrow(symbol))))
        return pa.Table.from_arrays([column for _, column in columns], [name for name, _ in columns])


def read_header(rows: dict[int, list[str]], likeliest: int) -> Header:
    """`rows` are the lines next above the data, all of one width; `likeliest` is the one that looks most like names."""
    line = likeliest
    if not _fields(rows[line]):
        line = max(rows, key=lambda n: (_fields(rows[n]) if all(rows[n][1:2]) else 0, n == likeliest))
    names = rows[line]
    index = next((n for n in rows if n > line and not any(rows[n][1:]) and plain(rows[n][0]) in OF_TIME), None)
    used = () if index is None else (index,)
    for other in sorted(rows.keys() - {line, index}, key=lambda n: abs(n - line)):
        if header := _by_symbol(names, rows[other]):
            header.names[0] = header.names[0] if index is None else rows[index][0]
            return Header(header.names, header.symbols, (line, other, *used))
    if index is not None and not any(plain(name) in OF_TIME for name in names):
        return Header([rows[index][0], *names[1:]], None, (line, index))
    return Header(names, None, (line,))


def header_of_tuples(names: list[str]) -> Header:
    """pandas stores two levels of names in Parquet as ('Close', 'AAPL')."""
    pairs = [re.fullmatch(r"\('(.*)', '(.*)'\)", name) for name in names]
    shared = [n for n, pair in enumerate(pairs) if not (pair and pair[2])]
    owned = [pair for pair in pairs if pair and pair[2]]
    for field, symbol in ((1, 2), (2, 1)):
        fields, symbols = [pair[field] for pair in owned], [pair[symbol] for pair in owned]
        if _fields(["", *fields]) > _fields(["", *symbols]) and _is_grid(fields, symbols):
            for n in shared:
                fields.insert(n, pair[1] if (pair := pairs[n]) else names[n])
                symbols.insert(n, "")
            return Header(fields, symbols)
    return Header(names)


def _fields(row: list[str]) -> int:
    """The first cell is left out: it may name the line, as 'Price' does."""
    return sum(plain(cell) in FIELDS for cell in row[1:200])


def _by_symbol(names: list[str], labels: list[str]) -> Header | None:
    has_own_times = bool(labels[0]) and names[0] in names[1:] and plain(names[0]) in OF_TIME
    first = next((n for n in range(0 if has_own_times else 1, len(names)) if names[n] and labels[n]), None)
    if first is None or not _fields(names) or any(plain(name) in SYMBOLS for name in names[:200]):
        return None
    fields, symbols = _unmerged(names[first:]), _unmerged(labels[first:])
    if not _is_grid(fields, symbols) or all(plain(symbol) in KNOWN for symbol in symbols):
        return None
    # Units, too, can stand under each name. Only a line that says so, or that tells columns apart, has symbols.
    is_titled = plain(labels[0]).removesuffix("s") in SYMBOLS and plain(names[0]) not in OF_TIME
    is_blank_below_time = (
        not labels[0] and all(labels[first:]) and len(fields) > 3 and bool(_TICKER.fullmatch(symbols[0]))
    )
    if len(set(symbols)) == 1 and not (is_titled or is_blank_below_time):
        return None
    shared = [
        next((cell for cell in cells if plain(cell) in OF_TIME), cells[0] if n else "")
        for n, cells in enumerate(zip(names[:first], labels[:first], strict=True))
    ]
    return Header([*shared, *fields], [""] * first + symbols)


def _unmerged(cells: list[str]) -> list[str]:
    """A spreadsheet's merged cell has its text in the first of its columns."""
    filled: list[str] = []
    for cell in cells:
        filled.append(cell or "".join(filled[-1:]))
    return filled


def _is_grid(fields: list[str], symbols: list[str]) -> bool:
    return len(set(zip(fields, symbols, strict=True))) == len(fields) == len(set(fields)) * len(set(symbols))
