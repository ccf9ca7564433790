"""Between NumPy and Arrow. pyarrow's own converters import pandas, which would double a short run's time."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, edges_of, run_edges

Column = Any  # an Arrow array, chunked or not


def to_arrow(values: Array, zone: str | None = None) -> Column:
    """NaN and NaT become null, object arrays text, and the rows of a matrix lists."""
    if values.ndim == 2:
        present: Array = np.asarray(~np.isnan(values).all(axis=1))
        offsets = edges_of(present * values.shape[1]).astype(np.int32)
        children = [to_arrow(values[present].ravel())]
        buffers = [_bits(present), pa.py_buffer(offsets)]
        return pa.Array.from_buffers(pa.list_(pa.float64()), len(values), buffers, children=children)
    if values.dtype.kind in "OU":
        return _text(values)
    if values.dtype == bool:
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, _bits(values)])
    present = values == values
    if values.dtype == "datetime64[D]":
        kind, values = pa.date32(), values.view(np.int64).astype(np.int32)
    elif values.dtype.kind == "M":
        kind, values = pa.timestamp(np.datetime_data(values.dtype)[0], zone), values.view(np.int64)
    else:
        kind = pa.from_numpy_dtype(values.dtype)
    data = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(kind, len(values), [None if present.all() else _bits(present), data])


def floats(column: Column) -> FloatArray:
    """A numeric column, with NaN for null."""
    values: FloatArray = _values(column.cast(pa.float64(), safe=False), np.float64)
    if column.null_count:
        values[flags(column.is_null())] = np.nan
    return values


def integers(column: Column) -> IntArray:
    """An integer or temporal column, as stored. What stands at a null is undefined."""
    return _values(column.cast(pa.int64()), np.int64)


def flags(column: Column) -> BoolArray:
    """A Boolean column, with False for null."""
    known = pc.and_kleene(column, column.is_valid())
    return _values(known.cast(pa.uint8()), np.uint8).view(np.bool_)


def categories(column: Column) -> tuple[list[str], IntArray]:
    """The distinct texts of a column in order of appearance, and each row's index into them."""
    encoded = pc.dictionary_encode(_whole(column.cast(pa.large_string())), null_encoding="encode")
    return [text or "" for text in encoded.dictionary.to_pylist()], integers(encoded.indices)


def texts(column: Column) -> Array:
    """An object array of strings, with '' for null."""
    names, codes = categories(column)
    return np.array(names, object)[codes]


def is_text(column: Column) -> bool:
    kind = column.type
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def text_scalar(text: str) -> Any:
    return _text(np.array([text], object))[0]


def joined(columns: list[Column]) -> Column:
    """Columns of one type, one below the other."""
    return pa.concat_arrays([chunk for column in columns for chunk in _chunks(column)])


def lengths(text: Column) -> IntArray:
    """In bytes."""
    return integers(pc.binary_length(text))


def sliced(text: Column, start: int, stop: int | None) -> Column:
    """Bytes `start` to `stop` of each cell. ArrowInvalid if that cuts a letter in two."""
    return pc.binary_slice(text.cast(pa.binary()), start, 2**31 - 1 if stop is None else stop).cast(pa.string())


def holds(text: Column, byte: bytes) -> bool:
    """Whether any cell has this byte."""
    for chunk in _chunks(text):
        ends, data = _ends_and_bytes(chunk)
        if (data[ends[0] : ends[-1]] == byte[0]).any():
            return True
    return False


def endings(text: Column, width: int) -> tuple[list[str], IntArray | None]:
    """The distinct last `width` bytes of the cells, and each row's index into them unless there is only one."""
    seen = set()
    for chunk in _chunks(text):
        ends, data = _ends_and_bytes(chunk)
        if width > 8 or ends[1] < 8 or np.diff(ends).min() < width:
            break
        # The eight bytes before each cell's end, as one number.
        words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))[ends[1:] - 8] >> np.uint64(64 - 8 * width)
        seen |= {int(words.min()), int(words.max())}
        if len(seen) > 1:
            break
    else:
        return [seen.pop().to_bytes(width, "little").decode(errors="replace")], None
    return categories(sliced(text, -width, None))


def _chunks(column: Column) -> list[Any]:
    return [chunk for chunk in getattr(column, "chunks", [column]) if len(chunk)]


def _ends_and_bytes(chunk: Any) -> tuple[Array, Array]:
    _, offsets, data = chunk.buffers()
    kind = np.int64 if pa.types.is_large_string(chunk.type) else np.int32
    ends = np.frombuffer(offsets, kind, chunk.offset + len(chunk) + 1)[chunk.offset :]
    return ends, np.frombuffer(data or b"", np.uint8)


def _whole(column: Column) -> Column:
    if not isinstance(column, pa.ChunkedArray):
        return column
    return pa.concat_arrays(column.chunks) if column.num_chunks else pa.nulls(0, column.type)


def _values(column: Column, dtype: type) -> Array:
    parts: list[Array] = [np.frombuffer(c.buffers()[1], dtype, c.offset + len(c))[c.offset :] for c in _chunks(column)]
    return np.concatenate([np.empty(0, dtype), *parts])


def _bits(mask: Array) -> Any:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


def _text(values: Array) -> Column:
    edges = run_edges(values)
    encoded = [str(text).encode(errors="replace") for text in values[edges[:-1]]]
    offsets = edges_of(np.array([len(text) for text in encoded])).astype(np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    distinct = pa.Array.from_buffers(pa.string(), len(encoded), buffers)
    return distinct.take(to_arrow(np.repeat(np.arange(len(encoded)), np.diff(edges))))
