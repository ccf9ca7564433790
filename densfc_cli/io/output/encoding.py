"""Tables as Arrow, and as Parquet or CSV bytes. A file is written piece by piece, so a panel is never held whole."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from densfc_cli import __version__
from densfc_cli.core.arrays import Array, blocks
from densfc_cli.core.tables import FORMAT_VERSION, METADATA_KEY, SYMBOLS_KEY, Table
from densfc_cli.core.threads import thread_map
from densfc_cli.io.arrow import (
    Column,
    all_bytes,
    flags,
    floats,
    integers,
    is_text,
    joined,
    text_scalar,
    texts,
    to_arrow,
)
from densfc_cli.io.escaping import escape
from densfc_cli.io.timestamps.zoned_text import has_zone, text_with_offsets

_FEWEST_ROWS = 1024  # of a row group. A symbol with more gets groups of its own, and can be read alone.
_CSV_BYTES = 1 << 21  # of values that one thread spells at a time


@dataclass(frozen=True, eq=False)
class Piece:
    """Some rows of a table, as a rule one symbol's."""

    kind: str
    rows: int
    schema: Any
    content: Any  # an Arrow table, or a function that reads it

    @classmethod
    def of(cls, table: Table) -> "Piece":
        # Microseconds: Spark and older Parquet readers refuse nanoseconds.
        columns = {
            name: to_arrow(values.astype("M8[us]") if values.dtype == "M8[ns]" else values, table.zone)
            for name, values in table.columns.items()
        }
        arrow = pa.table(columns)
        return cls(table.kind, len(table), arrow.schema, arrow)

    def arrow(self) -> Any:
        return self.content() if callable(self.content) else self.content

    def table(self) -> Table:
        return from_arrow(self.kind, self.arrow())


def from_arrow(kind: str, arrow: Any) -> Table:
    """A table that densfc wrote, as it was before."""
    zone = next((field.type.tz for field in arrow.schema if pa.types.is_timestamp(field.type)), None)
    return Table(kind, {name: _array(arrow[name]) for name in arrow.column_names}, zone)


def as_one_table(pieces: Sequence[Piece], options: dict[str, Any], symbols: dict[str, Any]) -> Any:
    """The Arrow table that `write_parquet` would write."""
    schema = _described_schema(pieces, options)
    if symbols:
        schema = schema.with_metadata(schema.metadata | {SYMBOLS_KEY: json.dumps(symbols, default=str)})
    return pa.concat_tables(_conformed(piece.arrow(), schema) for piece in pieces)


def write_parquet(pieces: Sequence[Piece], sink: IO[bytes], options: dict[str, Any], symbols: dict[str, Any]) -> None:
    """`symbols` holds what a later run must know of each symbol."""
    schema = _described_schema(pieces, options)
    # Stamps rise, and so are stored as differences. Other columns repeat their values, and get dictionaries.
    rising = {field.name: "DELTA_BINARY_PACKED" for field in schema if pa.types.is_timestamp(field.type)}
    repeated = [field.name for field in schema if field.name not in rising and not pa.types.is_list(field.type)]
    with pq.ParquetWriter(sink, schema, compression="zstd", use_dictionary=repeated, column_encoding=rising) as writer:
        for group in _row_groups(pieces):
            writer.write_table(pa.concat_tables(_conformed(piece.arrow(), schema) for piece in group))
        if symbols:
            writer.add_key_value_metadata({SYMBOLS_KEY: json.dumps(symbols, default=str)})


def write_csv(pieces: Sequence[Piece], sink: IO[bytes]) -> None:
    schema = _common_schema(pieces)
    sink.write((",".join(schema.names) + "\n").encode())
    for group in _row_groups(pieces):
        arrow = pa.concat_tables(_conformed(piece.arrow(), schema) for piece in group)
        arrow = pa.table({name: _coarsest(arrow[name]) for name in schema.names})
        size = max(_CSV_BYTES * len(arrow) // max(arrow.nbytes, 1), 1)
        for rows in blocks(len(arrow), 16 * size):
            slices = [arrow[rows][part] for part in blocks(rows.stop - rows.start, size)]
            sink.writelines(thread_map(_as_csv, slices))


def _described_schema(pieces: Sequence[Piece], options: dict[str, Any]) -> Any:
    about = {"format": FORMAT_VERSION, "version": __version__, "table": pieces[0].kind, "options": options}
    return _common_schema(pieces).with_metadata({METADATA_KEY: json.dumps(about, default=str)})


def _common_schema(pieces: Sequence[Piece]) -> Any:
    """Every piece's columns. Stamps of several zones become UTC, and counts beside fractions become fractions."""
    types: dict[str, Any] = {}
    for schema in dict.fromkeys(piece.schema for piece in pieces):
        for field in schema:
            if types.setdefault(field.name, field.type) != field.type and not pa.types.is_list(field.type):
                types[field.name] = pa.timestamp("us", "UTC") if pa.types.is_timestamp(field.type) else pa.float64()
    return pa.schema(types)


def _conformed(arrow: Any, schema: Any) -> Any:
    present = set(arrow.column_names)
    columns = [arrow[f.name].cast(f.type) if f.name in present else pa.nulls(len(arrow), f.type) for f in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def _row_groups(pieces: Sequence[Piece]) -> Iterator[list[Piece]]:
    group: list[Piece] = []
    rows = 0
    for piece in pieces:
        if rows >= _FEWEST_ROWS or (group and piece.rows >= _FEWEST_ROWS):
            yield group
            group = []
            rows = 0
        group.append(piece)
        rows += piece.rows
    yield group


def _array(column: Column) -> Array:
    kind = column.type
    if is_text(column):
        return texts(column)
    if pa.types.is_boolean(kind):
        return flags(column)
    if pa.types.is_list(kind):
        present = flags(column.is_valid())
        values = floats(pc.list_flatten(column))
        matrix = np.full((len(column), len(values) // max(int(present.sum()), 1)), np.nan)
        matrix[present] = values.reshape(matrix[present].shape)
        return matrix
    if pa.types.is_temporal(kind):
        is_date = pa.types.is_date32(kind)
        stamps = integers(column.cast(pa.int32() if is_date else pa.timestamp("ns", kind.tz)))
        stamps[flags(column.is_null())] = np.iinfo(np.int64).min
        return stamps.view("M8[D]" if is_date else "M8[ns]")
    return integers(column) if pa.types.is_integer(kind) and not column.null_count else floats(column)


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
