"""Between densfc's tables and Arrow's, and between Arrow tables whose columns differ."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array
from densfc_cli.core.tables import Table
from densfc_cli.io.arrow import Column, flags, floats, integers, is_text, texts, to_arrow

_FEW_ROWS = 64  # whose texts are quicker to take one by one than through a dictionary

Form = tuple[str | None, tuple[tuple[str, Any, tuple[int, ...]], ...]]


def form_of(table: Table) -> Form:
    """Its zone, and each column's name, type and width. Tables of one form can be converted as one."""
    return table.zone, tuple([(name, values.dtype, values.shape[1:]) for name, values in table.columns.items()])


@lru_cache(maxsize=64)
def schema_of(form: Form) -> Any:
    zone, columns = form
    return pa.schema({name: _column(np.empty((0, *width), dtype), zone).type for name, dtype, width in columns})


def as_arrow(tables: Sequence[Table]) -> Any:
    """Tables of one form, one below the other."""
    first = tables[0]
    columns = first.columns
    if len(tables) > 1:
        columns = {name: np.concatenate([table.columns[name] for table in tables]) for name in columns}
    return pa.table({name: _column(values, first.zone) for name, values in columns.items()})


def from_arrow(kind: str, arrow: Any) -> Table:
    """A table that densfc wrote, as it was before."""
    zone = next((field.type.tz for field in arrow.schema if pa.types.is_timestamp(field.type)), None)
    return Table(kind, {name: _array(arrow[name]) for name in arrow.column_names}, zone)


def usual_type(kind: Any) -> Any:
    """The type that densfc writes for such values. A tool that rewrites a file may choose another, as polars does."""
    if pa.types.is_dictionary(kind):
        return usual_type(kind.value_type)
    if pa.types.is_large_string(kind) or pa.types.is_string_view(kind):
        return pa.string()
    # Parquet calls a list's values `element`. A file's bytes must not depend on whether its first rows are stored ones.
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.list_(usual_type(kind.value_type))
    return pa.float64() if pa.types.is_floating(kind) else kind


def common_schema(schemas: Iterable[Any]) -> Any:
    """Every schema's columns. Stamps of several zones become UTC, and counts beside fractions become fractions."""
    distinct: list[Any] = []
    # A schema is slow to hash, and most are the same object or equal to the first.
    for schema in {id(schema): schema for schema in schemas}.values():
        if not any(schema.equals(other) for other in distinct):
            distinct.append(schema)
    if len(distinct) == 1:
        return distinct[0]
    types: dict[str, Any] = {}
    for schema in distinct:
        for field in schema:
            if types.setdefault(field.name, field.type) != field.type and not pa.types.is_list(field.type):
                types[field.name] = pa.timestamp("us", "UTC") if pa.types.is_timestamp(field.type) else pa.float64()
    return pa.schema(types)


def conformed(arrow: Any, schema: Any) -> Any:
    """With the schema's columns and types. Those that it lacks are null."""
    if arrow.schema.equals(schema):
        return arrow
    present = set(arrow.column_names)
    columns = [arrow[f.name].cast(f.type) if f.name in present else pa.nulls(len(arrow), f.type) for f in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def _column(values: Array, zone: str | None) -> Column:
    # Microseconds: Spark and older Parquet readers refuse nanoseconds.
    return to_arrow(values.astype("M8[us]") if values.dtype == "M8[ns]" else values, zone)


def _array(column: Column) -> Array:
    kind = column.type
    if is_text(column):
        is_short = len(column) < _FEW_ROWS
        return np.array([text or "" for text in column.to_pylist()], object) if is_short else texts(column)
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
        if column.null_count:
            stamps[flags(column.is_null())] = np.iinfo(np.int64).min
        return stamps.view("M8[D]" if is_date else "M8[ns]")
    return integers(column) if pa.types.is_integer(kind) and not column.null_count else floats(column)
