"""Between NumPy and Arrow. pyarrow's own converters import pandas, which would double a short run's time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, edges_of, run_edges

Column = Any  # an Arrow array, chunked or not

PROBE_ROWS = 100  # that a cast is tried on first: one that fails is slow, for it goes on to the end

_LARGEST_OFFSET = 2**31 - 1
_WORD_BYTES = 8
_FEWEST_FOR_ADDRESSES = 256
_VALIDITY = 0  # the positions of an array's buffers
_VALUES = 1
_STORED_DTYPES = {pa.from_numpy_dtype(dtype).id: dtype for dtype in (np.float64, np.float32, np.int64, np.int32)}


def to_arrow(values: Array, zone: str | None = None) -> Column:
    """NaN and NaT become null, object arrays text, and the rows of a matrix lists."""
    if values.ndim == 2:
        return _matrix_to_lists(values)
    if values.dtype.kind in "OU":
        return _strings_to_arrow(values)
    if values.dtype == bool:
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, _bitmap(values)])
    is_valid = values == values
    if values.dtype == "datetime64[D]":
        arrow_type = pa.date32()
        values = values.view(np.int64).astype(np.int32)
    elif values.dtype.kind == "M":
        unit, _ = np.datetime_data(values.dtype)
        arrow_type = pa.timestamp(unit, zone)
        values = values.view(np.int64)
    else:
        arrow_type = pa.from_numpy_dtype(values.dtype)
    validity = None if is_valid.all() else _bitmap(is_valid)
    return pa.Array.from_buffers(arrow_type, len(values), [validity, pa.py_buffer(np.ascontiguousarray(values))])


def text_column(cells: Sequence[str]) -> Column:
    return _strings_to_arrow(np.array(cells, object))


def text_scalar(text: str) -> Any:
    return text_column([text])[0]


def floats(column: Column) -> FloatArray:
    """A numeric column, with NaN for null."""
    if column.null_count == len(column):
        return np.full(len(column), np.nan)
    # On a short column, the call of a cast costs more than NumPy's conversion.
    if dtype := _STORED_DTYPES.get(column.type.id):
        values: FloatArray = _to_numpy(column, dtype, np.float64)
    else:
        values = _to_numpy(column.cast(pa.float64(), safe=False), np.float64)
    if column.null_count:
        values[~_is_valid(column)] = np.nan
    return values


def try_floats(text: Column) -> FloatArray | None:
    """A column of text as numbers, or None unless Arrow can cast every cell."""
    try:
        floats(text[:PROBE_ROWS])
        return floats(text)
    except pa.ArrowInvalid:
        return None


def integers(column: Column) -> IntArray:
    """An integer or temporal column, as stored. What stands at a null is undefined."""
    if pa.types.is_signed_integer(column.type) and (dtype := _STORED_DTYPES.get(column.type.id)):
        return _to_numpy(column, dtype, np.int64)
    return _to_numpy(column.cast(pa.int64()), np.int64)


def flags(column: Column) -> BoolArray:
    """A Boolean column, with False for null."""
    if pa.types.is_boolean(column.type):
        is_true = _bits(column, _VALUES)
        return is_true & _is_valid(column) if column.null_count else is_true
    without_nulls = pc.and_kleene(column, column.is_valid())
    return _to_numpy(without_nulls.cast(pa.uint8()), np.uint8).view(np.bool_)


def categories(column: Column) -> tuple[list[str], IntArray]:
    """The distinct texts of a column in order of appearance, and each row's index into them."""
    encoded = pc.dictionary_encode(_unchunked(column.cast(pa.large_string())), null_encoding="encode")
    return [text or "" for text in encoded.dictionary.to_pylist()], integers(encoded.indices)


def texts(column: Column) -> Array:
    """An object array of strings, with '' for null."""
    distinct, codes = categories(column)
    return np.array(distinct, object)[codes]


def is_text(column: Column) -> bool:
    kind = column.type
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def concatenated(columns: list[Column]) -> Column:
    """Columns of one type, one below the other."""
    return pa.concat_arrays([chunk for column in columns for chunk in _chunks(column)])


def joined(columns: list[Column], separator: str) -> Column:
    """Each row's cells as one text."""
    if len(columns) == 1:
        return columns[0]
    return pc.binary_join_element_wise(*columns, text_scalar(separator))


def matches(text: Column, pattern: str) -> BoolArray:
    """Whether the regular expression, in RE2's syntax, is found in each cell."""
    return flags(pc.match_substring_regex(text, pattern))


def byte_lengths(text: Column) -> IntArray:
    return integers(pc.binary_length(text))


def byte_slice(text: Column, start: int, stop: int | None) -> Column:
    """Bytes `start` to `stop` of each cell. Raises ArrowInvalid if that cuts a letter in two."""
    stop = _LARGEST_OFFSET if stop is None else stop
    return pc.binary_slice(text.cast(pa.binary()), start, stop).cast(pa.string())


def all_bytes(text: Column) -> bytes:
    """The cells end to end."""
    return b"".join(data[offsets[0] : offsets[-1]].data for offsets, data in map(_offsets_and_bytes, _chunks(text)))


def contains_byte(text: Column, byte: bytes) -> bool:
    """Whether any cell has this byte."""
    for chunk in _chunks(text):
        offsets, data = _offsets_and_bytes(chunk)
        if (data[offsets[0] : offsets[-1]] == byte[0]).any():
            return True
    return False


def distinct_endings(text: Column, width: int) -> tuple[list[str], IntArray | None]:
    """The distinct last `width` bytes of the cells, and each row's index into them. One ending may need no index."""
    ending = _common_ending(text, width)
    if ending is not None:
        return [ending], None
    return categories(byte_slice(text, -width, None))


def _common_ending(text: Column, width: int) -> str | None:
    """The ending that all cells share, found without copying them. None if they differ, or if this way cannot tell."""
    endings = set()
    for chunk in _chunks(text):
        offsets, data = _offsets_and_bytes(chunk)
        cell_ends = offsets[1:]
        if width > _WORD_BYTES or cell_ends[0] < _WORD_BYTES or np.diff(offsets).min() < width:
            return None
        # The eight bytes before a cell's end are read as one number, and those before its ending are shifted out.
        word_at_byte = np.ndarray(len(data) - _WORD_BYTES + 1, "<u8", data, strides=(1,))
        words = word_at_byte[cell_ends - _WORD_BYTES] >> np.uint64(8 * (_WORD_BYTES - width))
        endings |= {int(words.min()), int(words.max())}
        if len(endings) > 1:
            return None
    return endings.pop().to_bytes(width, "little").decode(errors="replace")


def _chunks(column: Column) -> list[Any]:
    return [chunk for chunk in getattr(column, "chunks", [column]) if len(chunk)]


def _unchunked(column: Column) -> Column:
    if not isinstance(column, pa.ChunkedArray):
        return column
    return pa.concat_arrays(column.chunks) if column.num_chunks else pa.nulls(0, column.type)


def _offsets_and_bytes(chunk: Any) -> tuple[Array, Array]:
    """Cell i of a chunk of text is bytes[offsets[i] : offsets[i + 1]]."""
    _, offset_buffer, data = chunk.buffers()
    dtype = np.int64 if pa.types.is_large_string(chunk.type) else np.int32
    offsets = np.frombuffer(offset_buffer, dtype, chunk.offset + len(chunk) + 1)[chunk.offset :]
    return offsets, np.frombuffer(data or b"", np.uint8)


def _is_valid(column: Column) -> BoolArray:
    return _bits(column, _VALIDITY)


def _bits(column: Column, buffer: int) -> BoolArray:
    """One of its bitmaps. A chunk without nulls may lack that of validity."""
    parts: list[Array] = [np.empty(0, np.uint8)]
    for chunk in _chunks(column):
        bitmap = chunk.buffers()[buffer]
        if bitmap is None:
            parts.append(np.ones(len(chunk), np.uint8))
        else:
            first_byte, first_bit = divmod(chunk.offset, 8)
            packed = np.frombuffer(bitmap, np.uint8, offset=first_byte)
            parts.append(np.unpackbits(packed, count=first_bit + len(chunk), bitorder="little")[first_bit:])
    return np.concatenate(parts).view(np.bool_)


def _to_numpy(column: Column, dtype: type, wanted: type | None = None) -> Array:
    """A copy of values that are stored as `dtype`."""
    parts: list[Array] = [np.empty(0, dtype)]
    for chunk in _chunks(column):
        _, data = chunk.buffers()
        parts.append(np.frombuffer(data, dtype, chunk.offset + len(chunk))[chunk.offset :])
    return np.concatenate(parts, dtype=wanted or dtype)


def _bitmap(mask: Array) -> Any:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


def _matrix_to_lists(matrix: Array) -> Column:
    """A row that is NaN throughout becomes null."""
    # One pass shows the usual case, which needs no copy: a minimum is NaN if any number is.
    if matrix.size and matrix.dtype == np.float64 and not np.isnan(matrix.min()):
        is_valid: Array = np.ones(len(matrix), bool)
        values = pa.Array.from_buffers(pa.float64(), matrix.size, [None, pa.py_buffer(matrix.ravel())])
    else:
        is_valid = np.asarray(~np.isnan(matrix).all(axis=1))
        values = to_arrow(matrix[is_valid].ravel())
    offsets = edges_of(is_valid * matrix.shape[1]).astype(np.int32)
    buffers = [_bitmap(is_valid), pa.py_buffer(offsets)]
    return pa.Array.from_buffers(pa.list_(pa.float64()), len(matrix), buffers, children=[values])


def _edges_of_equal(values: Array) -> IntArray:
    """As `run_edges`. Neighbours are mostly one object, which their addresses show without a comparison."""
    if values.dtype.kind != "O" or len(values) < _FEWEST_FOR_ADDRESSES:
        return run_edges(values)
    edges = run_edges(np.frombuffer(values.tobytes(), np.intp))
    return edges[run_edges(values[edges[:-1]])]


def _strings_to_arrow(values: Array) -> Column:
    """Each run of equal strings is encoded once, since a column of symbols is mostly runs."""
    edges = _edges_of_equal(values)
    encoded = [str(text).encode(errors="replace") for text in values[edges[:-1]]]
    offsets = edges_of(np.array([len(text) for text in encoded])).astype(np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    run_texts = pa.Array.from_buffers(pa.string(), len(encoded), buffers)
    run_of_row = np.repeat(np.arange(len(encoded)), np.diff(edges))
    return run_texts.take(to_arrow(run_of_row))
