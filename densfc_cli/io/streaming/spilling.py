"""Chunks that wait on disk. A panel's symbols share a file, since one for each would cost more than its rows."""

import io
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from densfc_cli.core.arrays import Array
from densfc_cli.core.errors import writing_to
from densfc_cli.io.streaming.chunks import Chunk, row_count, shares_clocks

_WRITE_BUFFER_BYTES = 1 << 20

Layout = tuple[tuple[str, str], ...]  # each column's name and its dtype


@dataclass(frozen=True, eq=False, slots=True)
class SpilledChunk:
    """Where a chunk's columns lie, one after the other."""

    path: Path
    offset: int
    rows: int
    layout: Layout  # without `wall`, if that is `time`

    def read(self) -> Chunk:
        chunk: Chunk = {name: np.empty(self.rows, dtype) for name, dtype in self.layout}
        with io.FileIO(self.path) as file:
            file.seek(self.offset)
            for values in chunk.values():
                _fill(values, file)
        if "time" in chunk:
            chunk.setdefault("wall", chunk["time"])
        return chunk


def _fill(values: Array, file: io.FileIO) -> None:
    """One read may give less than was asked for."""
    unread = values.view(np.uint8).data
    while unread:
        count = file.readinto(unread)
        if not count:
            raise OSError(f"{file.name} was cut short")
        unread = unread[count:]


class SpillFile:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path = path
        self._file = file
        self._size = 0
        self._layouts: dict[Layout, Layout] = {}  # so that the symbols share one, in memory and in a pickle

    def write(self, chunk: Chunk) -> SpilledChunk:
        columns = dict(chunk)
        if shares_clocks(chunk):
            del columns["wall"]
        layout = tuple((name, values.dtype.str) for name, values in columns.items())
        spilled = SpilledChunk(self._path, self._size, row_count(chunk), self._layouts.setdefault(layout, layout))
        for values in columns.values():
            self._size += self._file.write(np.ascontiguousarray(values).view(np.uint8).data)
        return spilled


@contextmanager
def spill_file_in(folder: Path) -> Iterator[SpillFile]:
    """A new one. Its chunks can be read once it is closed."""
    path = folder / secrets.token_hex(8)
    with writing_to(folder), path.open("xb", buffering=_WRITE_BUFFER_BYTES) as file:
        yield SpillFile(path, file)
