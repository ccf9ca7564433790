"""Row groups of a stored file, read one at a time by thousands of tasks.

A new reader copies the file's metadata, which grows with the symbols, so each process keeps one reader. That holds no
handle between reads, which would keep a replaced file on the disk, and on Windows forbid replacing it.
"""

import io
import os
from functools import lru_cache
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from densfc_cli.core.errors import InputError
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.parquet import footer_of
from densfc_cli.io.output.checksums import are_intact

_READ_AHEAD = 1 << 16  # bytes, which as a rule hold all the columns of a small row group


def read_row_group(file: Input, state: tuple[int, int], group: int) -> Any:
    """`state` is the file's size and the time of its last change."""
    try:
        return _reader(file, state).read_row_group(group, use_threads=False)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damage(file, group) from error


def verify_row_group(file: Input, group: int) -> None:
    """InputError unless its pages match their checksums. This costs a tenth of decoding them."""
    footer = footer_of(file)
    row_group = footer.metadata.row_group(group)
    start = _first_byte(row_group.column(0))
    last_column = row_group.column(row_group.num_columns - 1)
    stop = _first_byte(last_column) + last_column.total_compressed_size
    try:
        with file.path.open("rb") if footer.data is None else io.BytesIO(footer.data) as handle:
            handle.seek(start)
            pages = handle.read(stop - start)
    except (OSError, ValueError) as error:
        raise _damage(file, group) from error
    if len(pages) != stop - start or not are_intact(pages):
        raise _damage(file, group)


def forget_readers() -> None:
    _reader.cache_clear()


def _first_byte(column: Any) -> int:
    return int(column.dictionary_page_offset or column.data_page_offset)


def _damage(file: Input, group: int) -> InputError:
    first_rows = footer_of(file).starts
    return InputError(
        f"{file} is damaged in its rows {first_rows[group] + 1:,} to {first_rows[group + 1]:,}.\n"
        "Restore it from an earlier copy and run the command again, or move it away to start anew."
    )


@lru_cache(maxsize=4)
def _reader(file: Input, state: tuple[int, int]) -> Any:
    footer = footer_of(file)
    size, _ = state
    source = _Reopened(file.path, size) if footer.data is None else pa.BufferReader(footer.data)
    return pq.ParquetFile(source, metadata=footer.metadata, pre_buffer=False, page_checksum_verification=True)


class _Reopened(io.IOBase):
    """A file that is open only during each read."""

    def __init__(self, path: Path, size: int) -> None:
        self._path = path
        self._size = size
        self._position = 0
        self._buffer = b""
        self._buffer_start = 0

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        size = self._size - self._position if size < 0 else size
        start = self._position - self._buffer_start
        if start < 0 or start + size > len(self._buffer):
            with self._path.open("rb", buffering=0) as handle:
                handle.seek(self._position)
                self._buffer = handle.read(max(size, _READ_AHEAD))
            self._buffer_start = self._position
            start = 0
        content = self._buffer[start : start + size]
        self._position += len(content)
        return content
