"""Arrow tables as the rows of a CSV file."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.io.arrow import Column, all_bytes, is_text, joined, text_scalar
from densfc_cli.io.escaping import escape
from densfc_cli.io.timestamps.zoned_text import has_zone, text_with_offsets

_CSV_BYTES = 1 << 21  # of values that one thread spells at a time


def csv_rows(arrow: Any) -> Iterator[bytes]:
    """Some rows at a time."""
    arrow = pa.table({name: _coarsest(arrow[name]) for name in arrow.column_names})
    size = max(_CSV_BYTES * len(arrow) // max(arrow.nbytes, 1), 1)
    for rows in blocks(len(arrow), 16 * size):
        slices = [arrow[rows][part] for part in blocks(rows.stop - rows.start, size)]
        yield from thread_map(_as_csv, slices)


def _coarsest(column: Column) -> Column:
    """Stamps without the decimals that none of them needs."""
    for unit in ("s", "ms") if pa.types.is_timestamp(column.type) else ():
        try:
            return column.cast(pa.timestamp(unit, column.type.tz))
        except pa.ArrowInvalid:
            continue
    return column


def _as_csv(arrow: Any) -> Any:
    """The bytes of the rows. Arrow's own writer would quote stamps that are given to it as text."""
    cells = [_csv_cells(column) for column in arrow.columns]
    rows = pc.binary_join_element_wise(*cells, text_scalar(","), null_handling="replace")
    return all_bytes(_between("", rows, "\n"))


def _csv_cells(column: Column) -> Column:
    if is_text(column):
        return _between('"', pc.replace_substring(escape(column.cast(pa.string())), '"', '""'), '"')
    if pa.types.is_list(column.type):
        return _between('"[', pc.binary_join(column.cast(pa.list_(pa.string())), text_scalar(",")), ']"')
    return text_with_offsets(column) if has_zone(column) else column.cast(pa.string())


def _between(start: str, text: Column, end: str) -> Column:
    return joined([text_scalar(start), text, text_scalar(end)], "")
