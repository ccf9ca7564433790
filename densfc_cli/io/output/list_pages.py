"""A column of lists of equal length, such as the quantiles, as Parquet's pages.

It holds nine tenths of a forecast. pyarrow works out the nesting of every number, and takes 2.5 times as long.
The pages are plain ones of version 1, in byte-stream split: the first bytes of all numbers, then the second, and so
on. Each stream is a zstd frame of its own, since its bytes are of a kind: zeros, noise or exponents.
"""

import sys
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from densfc_cli.core.arrays import Array, BoolArray, blocks, runs
from densfc_cli.io.arrow import Column
from densfc_cli.io.output.checksums import encoded_checksum
from densfc_cli.io.output.thrift import I32, I64, LIST, STOP, STRUCT, field, integer, list_header, varint

# The codes of parquet.thrift.
_DATA_PAGE = 0
_DOUBLE = 5
_RLE = 3
_BYTE_STREAM_SPLIT = 9
_ZSTD = 6
# The levels of an optional list of optional numbers.
_BEGINS_ROW = 0
_CONTINUES_ROW = 1
_NULL_LIST = 0
_NUMBER = 3

_FEWEST_VALUES = 1 << 13  # below which pyarrow is the quicker
_PAGE_VALUES = 1 << 19
_DOUBLE_BYTES = 8


@dataclass(frozen=True)
class Pages:
    """A column of one row group."""

    buffers: list[Any]
    levels: int  # one for each number, and one for each null list
    uncompressed_size: int

    @property
    def size(self) -> int:
        return sum(map(len, self.buffers))

    def description(self, path: bytes, start: int) -> bytes:
        """Its `ColumnChunk`, for this encoded `path_in_schema`, if its bytes begin at `start`."""
        fields = (
            field(I64, 2) + integer(0),  # 2 file_offset, which is no longer used
            field(STRUCT),  # 3 meta_data, and in it:
            field(I32) + integer(_DOUBLE),  # 1 type
            field(LIST) + list_header(2, I32) + integer(_RLE) + integer(_BYTE_STREAM_SPLIT),  # 2 encodings
            field(LIST) + path,  # 3 path_in_schema
            field(I32) + integer(_ZSTD),  # 4 codec
            field(I64) + integer(self.levels),  # 5 num_values
            field(I64) + integer(self.uncompressed_size),  # 6 total_uncompressed_size
            field(I64) + integer(self.size),  # 7 total_compressed_size
            field(I64, 2) + integer(start),  # 9 data_page_offset
        )
        return b"".join(fields) + STOP + STOP


def list_pages(column: Column) -> Pages | None:
    """None unless it holds many doubles, none of them null, in lists that are null or of one length."""
    if sys.byteorder != "little" or not (pa.types.is_list(column.type) and pa.types.is_float64(column.type.value_type)):
        return None
    lists = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    numbers = lists.flatten()
    if len(numbers) < _FEWEST_VALUES or numbers.null_count:
        return None
    offsets = np.frombuffer(lists.buffers()[1], np.int32, lists.offset + len(lists) + 1)[lists.offset :]
    lengths = np.diff(offsets)
    width = int(lengths.max())
    is_valid = lengths == width
    valid_count = int(is_valid.sum())
    if width < 2 or valid_count != len(lists) - lists.null_count or valid_count * width != offsets[-1] - offsets[0]:
        return None
    if valid_count * width != len(numbers):
        return None

    words = np.frombuffer(numbers.buffers()[1], "<u8", numbers.offset + len(numbers))[numbers.offset :]
    pages = []
    for rows in blocks(len(lists), max(_PAGE_VALUES // width, 1)):
        values = slice(offsets[rows.start] - offsets[0], offsets[rows.stop] - offsets[0])
        pages.append(_page(words[values], is_valid[rows], width))
    buffers = [buffer for page in pages for buffer in page.buffers]
    return Pages(buffers, sum(page.levels for page in pages), sum(page.uncompressed_size for page in pages))


def _page(words: Array, is_valid: BoolArray, width: int) -> Pages:
    levels = _levels(is_valid, width)
    frames = [_compressed(levels)]
    if len(words):
        bits_in_use = int(np.bitwise_or.reduce(words))
        for byte in range(_DOUBLE_BYTES):
            is_used = bits_in_use >> 8 * byte & 255
            frames.append(_compressed(_stream(words, byte)) if is_used else _zeros(len(words)))
    level_count = len(words) + int((~is_valid).sum())
    size = len(levels) + words.nbytes
    header_fields = (
        field(I32) + integer(_DATA_PAGE),  # 1 type
        field(I32) + integer(size),  # 2 uncompressed_page_size
        field(I32) + integer(sum(map(len, frames))),  # 3 compressed_page_size
        field(I32) + encoded_checksum(frames),  # 4 crc
        field(STRUCT),  # 5 data_page_header, and in it:
        field(I32) + integer(level_count),  # 1 num_values
        field(I32) + integer(_BYTE_STREAM_SPLIT),  # 2 encoding
        field(I32) + integer(_RLE),  # 3 definition_level_encoding
        field(I32) + integer(_RLE),  # 4 repetition_level_encoding
    )
    header = b"".join(header_fields) + STOP + STOP
    return Pages([header, *frames], level_count, len(header) + size)


def _levels(is_valid: BoolArray, width: int) -> bytes:
    """The repetition levels and then the definition levels, each after its length in bytes."""
    repetition = []
    definition = []
    for rows in runs(is_valid):
        count = rows.stop - rows.start
        if is_valid[rows.start]:
            repetition.append((_repeated(_BEGINS_ROW, 1) + _repeated(_CONTINUES_ROW, width - 1)) * count)
            definition.append(_repeated(_NUMBER, count * width))
        else:
            repetition.append(_repeated(_BEGINS_ROW, count))
            definition.append(_repeated(_NULL_LIST, count))
    encoded = b"".join(repetition), b"".join(definition)
    return b"".join(len(levels).to_bytes(4, "little") + levels for levels in encoded)


def _repeated(level: int, count: int) -> bytes:
    """A run of Parquet's run-length encoding."""
    return varint(count << 1) + bytes([level])


def _stream(words: Array, byte: int) -> Array:
    """That byte of each. NumPy narrows the words that begin there faster than it copies every eighth byte."""
    stream = np.empty(len(words), np.uint8)
    stream[:-1] = np.ndarray(len(words) - 1, "<u8", words, byte)
    stream[-1] = words[-1:].view(np.uint8)[byte]
    return stream


@lru_cache(maxsize=16)
def _zeros(count: int) -> Any:
    return _compressed(bytes(count))


def _compressed(data: bytes | Array) -> Any:
    return pa.compress(data, "zstd")
