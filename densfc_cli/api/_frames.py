"""Frames of any library as Arrow tables, which are then read as a Parquet file of them would be."""

import json
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from densfc_cli.api._errors import InputError
from densfc_cli.io.vocabulary import KNOWN, plain

_AMOUNTS = ("weight", "value", "quantity")
_LEAST_DATE_NUMBER = 10_000_000  # 20240131 and epochs lie above it, and the numbers of rows below
_TICKER_LETTERS = 4
_CONVERSION_ERRORS = (pa.ArrowException, TypeError, ValueError, OverflowError)


def is_frame(value: Any) -> bool:
    """Whether it has columns of its own, unlike a Series or a list."""
    return not isinstance(value, pd.Series) and any(hasattr(type(value), name) for name in ("columns", "schema"))


def own_name(value: Any) -> str | None:
    """A Series' name, unless that only says what it holds, as Close does."""
    name = None if is_frame(value) else getattr(value, "name", None)
    text = str(name) if name and isinstance(name, str | numbers.Integral) else ""
    is_like_a_ticker = text.isupper() and len(text) <= _TICKER_LETTERS  # LOW and DIA are also names of columns
    return text if is_like_a_ticker or (text.strip() and plain(text) not in KNOWN) else None


def as_arrow(value: Any, keyword: str) -> Any:
    """The table of a frame, or of whatever pandas makes one of. The value itself is left as it is."""
    try:
        return _plain_types(_table(value, keyword))
    except InputError:
        raise
    except _CONVERSION_ERRORS as error:
        raise InputError(
            f"`{keyword}` is a {type(value).__name__} that cannot be read as a table: {str(error).rstrip('.')}.\n"
            "Pass a path, or a frame of pandas, polars or Arrow."
        ) from error


def side_table(value: Any, keyword: str) -> Any:
    """As `as_arrow`, with the short forms of holdings and events, and with an unnamed index as symbols or dates."""
    if keyword == "holdings":
        value = _holdings(value)
    if keyword == "events" and isinstance(value, list | tuple | set | pd.Index) and not any(map(_is_row, value)):
        value = pd.DataFrame({"date": [str(day) for day in value]})
    if isinstance(value, pd.DataFrame | pd.Series) and value.index.names == [None]:
        kind = value.index.inferred_type
        name = "date" if kind in ("datetime64", "datetime", "date", "period") else "symbol"
        is_taken = isinstance(value, pd.DataFrame) and name in value.columns
        if (name == "date" or (kind == "string" and keyword == "holdings")) and not is_taken:
            value = value.rename_axis(name)
    return as_arrow(value, keyword)


def _is_row(value: Any) -> bool:
    return isinstance(value, Mapping | list | tuple)


def _holdings(value: Any) -> Any:
    """A dict or a Series has weights by symbol, unless the Series is named otherwise. A dict of dicts has books."""
    if isinstance(value, pd.Series):
        name = value.name if str(value.name).lower() in _AMOUNTS else "weight"
        frame = value.to_frame(name)
        return frame.rename_axis("symbol") if frame.index.nlevels == 1 else frame
    if not isinstance(value, Mapping) or "symbol" in value:
        return value
    if all(isinstance(weights, Mapping | pd.Series) for weights in value.values()):
        rows = [(str(book), str(symbol), weight) for book in value for symbol, weight in value[book].items()]
        return pd.DataFrame(rows, columns=["book", "symbol", "weight"])
    if any(isinstance(weight, numbers.Number | str) for weight in value.values()):
        return pd.DataFrame({"symbol": [str(symbol) for symbol in value], "weight": list(value.values())})
    return value


def _table(value: Any, keyword: str) -> Any:
    if isinstance(value, pd.Series):
        return _from_pandas(value.to_frame("value" if value.name is None else value.name))
    if isinstance(value, pd.DataFrame):
        return _from_pandas(value)
    if isinstance(value, pa.Table):
        return value
    # Lazy frames of polars and Dask, a Series of polars, and data sets of Arrow.
    for method in ("collect", "compute", "to_frame", "to_table"):
        if hasattr(type(value), method):
            return _table(getattr(value, method)(), keyword)
    if isinstance(value, pa.Array | pa.ChunkedArray) and not pa.types.is_struct(value.type):
        return pa.table({"value": value})
    # polars streams text as views, which older releases of Arrow cannot cast.
    if type(value).__module__.partition(".")[0] == "polars":
        return value.to_arrow()
    if hasattr(value, "__arrow_c_stream__") or hasattr(value, "__arrow_c_array__"):
        return pa.table(value)
    if isinstance(value, Mapping | list | tuple | np.ndarray):
        frame = pd.DataFrame(value)
        return _from_pandas(frame.rename(columns={0: "value"}) if frame.shape[1] == 1 else frame)
    raise TypeError("it has no columns")


def _from_pandas(frame: pd.DataFrame) -> Any:
    """Column by column, since Arrow's own converter refuses repeated names and columns of mixed types."""
    names = [_column_name(name) for name in frame.columns]
    columns = [_column(frame.iloc[:, position]) for position in range(len(names))]
    index_names = []
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is None and _counts_rows(values):
            continue
        text = f"__index_level_{level}__" if name is None else _column_name(name)
        column = _column(pd.Series(values))
        # set_index(drop=False) leaves a column twice. Two that differ are both kept, for the reader to refuse.
        if text not in names or not columns[names.index(text)].equals(column):
            names.append(text)
            columns.append(column)
            index_names.append(text)
    return pa.Table.from_arrays(columns, names, metadata={"pandas": json.dumps({"index_columns": index_names})})


def _counts_rows(index: "pd.Index[Any]") -> bool:
    """Whether an index is what filtering or joining has left of 0, 1, 2, ..."""
    return pd.api.types.is_integer_dtype(index.dtype) and (index.empty or index.min() < _LEAST_DATE_NUMBER)


def _column_name(name: Any) -> str:
    """Two levels are spelled as pandas spells them in Parquet: ('Close', 'AAPL')."""
    return str(tuple(map(str, name))) if isinstance(name, tuple) else str(name)


def _column(values: "pd.Series[Any]") -> Any:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Series(values.cat.categories.array.take(values.cat.codes.to_numpy(), allow_fill=True))
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    if isinstance(values.dtype, pd.SparseDtype):
        values = pd.Series(values.to_numpy())
    try:
        column = pa.array(values, from_pandas=True)
        # Arrow goes by the first cell, and would cut the times off, or give naive ones a zone.
        if values.dtype != object or not pa.types.is_temporal(column.type) or _is_of_one_kind(values):
            return column
    except _CONVERSION_ERRORS:
        pass
    # As text it gets the checks of a CSV file, which name the row.
    return pa.array([None if is_null else str(cell) for cell, is_null in zip(values, values.isna(), strict=True)])


def _is_of_one_kind(times: "pd.Series[Any]") -> bool:
    cells = times.dropna().tolist()
    if len(set(map(type, cells))) > 1:
        return False
    return not hasattr(cells[0], "tzinfo") or len({cell.tzinfo for cell in cells}) == 1


def _plain_types(table: Any) -> Any:
    """Without the layouts that save memory, which Parquet cannot hold or would hand back as they are."""
    for position, field in enumerate(table.schema):
        is_coded = pa.types.is_dictionary(field.type)
        kind = field.type.value_type if is_coded else field.type
        if pa.types.is_string_view(kind):
            column = _plain_text(table[position])
        elif pa.types.is_float16(kind):
            column = table[position].cast(pa.float32())
        elif is_coded:
            column = table[position].cast(kind)
        else:
            continue
        table = table.set_column(position, field.name, column)
    return table


def _plain_text(views: Any) -> Any:
    """Older releases of Arrow cannot cast views of text."""
    try:
        if pa.types.is_dictionary(views.type):
            views = views.cast(pa.dictionary(views.type.index_type, pa.large_string()))
        return views.cast(pa.large_string())
    except pa.ArrowNotImplementedError:
        return pa.array(views.to_pylist(), pa.large_string())
