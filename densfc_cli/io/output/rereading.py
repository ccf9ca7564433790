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

from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.parquet import footer_of, open_parquet

_READ_AHEAD = 1 << 16  # bytes, which as a rule hold all the columns of a small row group


def read_row_group(file: Input, state: tuple[int, int], group: int) -> Any:
    """`state` is the file's size and the time of its last change."""
    try:
        return _reader(file, state).read_row_group(group, use_threads=False)
    except (pa.ArrowException, OSError, ValueError):
        with open_parquet(file) as reader:  # which says what is wrong
            return reader.read_row_group(group, use_threads=False)


def forget_readers() -> None:
    _reader.cache_clear()


@lru_cache(maxsize=4)
def _reader(file: Input, state: tuple[int, int]) -> Any:
    footer = footer_of(file)
    size, _ = state
    source = _Reopened(file.path, size) if footer.data is None else pa.BufferReader(footer.data)
    return pq.ParquetFile(source, metadata=footer.metadata, pre_buffer=False)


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
