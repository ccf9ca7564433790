"""Small symbols that have a row group each, read several at a time, since a read costs more than their rows.

What a symbol gets never depends on its neighbours: unless it is read without a remark, it is read again alone.
"""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import pyarrow as pa

from densfc_cli.core.errors import InputError
from densfc_cli.io.formats.parquet import GroupsByValue, footer_of
from densfc_cli.io.streaming.scanning import Buffers, Scan, narrowed_to
from densfc_cli.io.streaming.symbol_buffer import SymbolBuffer

_MOST_SYMBOLS = 16
_MOST_ROWS = 1 << 16


@dataclass(frozen=True, eq=False)
class Neighbours:
    scan: Scan  # of all their row groups

    def buffer_of(self, symbol: str) -> SymbolBuffer | None:
        """None if the symbol must be read alone."""
        buffers = _LAST_READ.get(self)
        if buffers is None:
            _LAST_READ.clear()
            buffers = _LAST_READ[self] = self._plain_buffers()
        return buffers[symbol].twin() if symbol in buffers else None

    def _plain_buffers(self) -> Buffers:
        try:
            buffers = self.scan.buffers()
        except InputError:
            return {}
        return {symbol: buffer for symbol, buffer in buffers.items() if _is_plain(buffer)}


# One entry, since symbols are loaded in order. Weak, so that it goes with the loaders.
_LAST_READ: WeakKeyDictionary[Neighbours, Buffers] = WeakKeyDictionary()


def neighbours_in(scan: Scan, groups_by_symbol: GroupsByValue) -> dict[str, Neighbours]:
    """Those of each symbol that has any, in the scan's one file."""
    (source,) = scan.sources
    if not _has_typed_columns(scan):
        return {}
    footer = footer_of(source.path)
    runs: list[list[str]] = []
    next_group = None
    rows = 0
    for symbol, groups in groups_by_symbol.items():
        if len(groups) > 1:
            continue
        rows += footer.rows_in(groups)
        if groups[0] != next_group or len(runs[-1]) == _MOST_SYMBOLS or rows > _MOST_ROWS:
            runs.append([])
            rows = footer.rows_in(groups)
        runs[-1].append(symbol)
        next_group = groups[0] + 1
    by_symbol: dict[str, Neighbours] = {}
    for symbols in runs:
        if len(symbols) > 1:
            row_groups = [groups_by_symbol[symbol][0] for symbol in symbols]
            together = replace(scan, sources=(narrowed_to(source, *symbols),), row_groups=row_groups)
            by_symbol |= dict.fromkeys(symbols, Neighbours(together))
    return by_symbol


def _has_typed_columns(scan: Scan) -> bool:
    """How text is read as numbers and times depends on the other rows that are read with it."""
    source = scan.sources[0]
    time_types = [source.column(name).type for name in scan.roles.get("time", ())]
    value_names = [name for role, names in scan.roles.items() if role not in ("time", "symbol") for name in names]
    value_types = [source.column(name).type for name in value_names]
    has_typed_time = len(time_types) == 1 and (pa.types.is_date(time_types[0]) or pa.types.is_timestamp(time_types[0]))
    has_typed_values = all(pa.types.is_floating(kind) or pa.types.is_integer(kind) for kind in value_types)
    return has_typed_time and has_typed_values and not scan.options.regressors


def _is_plain(buffer: SymbolBuffer) -> bool:
    has_remarks = buffer.error or buffer.ignored or buffer.remarks.notes or buffer.remarks.warnings
    return not has_remarks and buffer.rows_with_value > 1
