"""Where the rows of an output are until it is written: in memory, in a checkpoint, or in the file that it replaces."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from densfc_cli.core.errors import InputError, WriteError
from densfc_cli.core.tables import Table
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.parquet import footer_of, open_parquet
from densfc_cli.io.output.conversion import Form, as_arrow, conformed, schema_of, usual_type
from densfc_cli.io.output.rereading import forget_readers, read_row_group, verify_row_group


@dataclass(frozen=True)
class StoredFile:
    """An earlier run's Parquet file, as it was when this run first looked."""

    file: Input
    size: int
    modified: int

    @classmethod
    def of(cls, file: Input) -> "StoredFile":
        status = file.path.stat()
        return cls(file, status.st_size, status.st_mtime_ns)

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def start(self) -> int:
        return 0

    @property
    def stop(self) -> int:
        return self.size

    @property
    def schema(self) -> Any:
        return _layout(self)[0]

    @property
    def first_rows(self) -> list[int]:
        """Of each row group, and then the number of rows."""
        return _layout(self)[1]

    def check(self, status: os.stat_result) -> None:
        if (status.st_size, status.st_mtime_ns) != (self.size, self.modified):
            raise self._changed()

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Around a reading. If the file has changed, that is the error, whatever else went wrong."""
        try:
            yield
        finally:
            try:
                self.check(self.path.stat())
            except FileNotFoundError as error:
                raise self._changed() from error

    def _changed(self) -> WriteError:
        """It ends the run, since every other symbol would fail in the same way."""
        return WriteError(f"{self.file} was changed while this run was adding to it. Run the command again.")

    def read(self, group: int) -> Any:
        with self.unchanged():
            arrow = read_row_group(self.file, (self.size, self.modified), group)
        return conformed(arrow.replace_schema_metadata(None), self.schema)

    def verify(self, group: int) -> None:
        """InputError if the row group is damaged. It is not decoded."""
        with self.unchanged():
            verify_row_group(self.file, group)


@dataclass(frozen=True)
class Section:
    """Bytes of a checkpoint that are a Parquet file or an Arrow stream by themselves."""

    path: Path
    start: int
    stop: int
    schema: Any = field(compare=False)

    def check(self, status: os.stat_result) -> None:
        """A checkpoint never changes."""

    def content(self) -> Any:
        try:
            with pa.OSFile(os.fsencode(self.path)) as file:
                file.seek(self.start)
                return file.read_buffer(self.stop - self.start)
        except OSError as error:
            raise InputError(f"The checkpoint {self.path} cannot be read. Run the command again.") from error

    def read(self, group: int) -> Any:
        return conformed(_opened(self).read_row_group(group, use_threads=False), self.schema)


@dataclass(frozen=True, eq=False, slots=True)
class Columns:
    """NumPy's. Many small ones are cheaper to convert together, so that waits until Arrow's are asked for."""

    table: Table
    form: Form

    @property
    def schema(self) -> Any:
        return schema_of(self.form)

    def arrow(self) -> Any:
        return as_arrow([self.table])


@dataclass(frozen=True, eq=False, slots=True)
class InMemory:
    table: Any  # Arrow's
    schema: Any

    def arrow(self) -> Any:
        return self.table


@dataclass(frozen=True, eq=False, slots=True)
class Deferred:
    read: Callable[[], Any]
    schema: Any

    def arrow(self) -> Any:
        return self.read()


@dataclass(frozen=True, slots=True)
class Encoded:
    """A row group, which can go into a Parquet file as it is."""

    file: StoredFile | Section
    group: int
    rows: int

    @property
    def schema(self) -> Any:
        return self.file.schema

    def arrow(self) -> Any:
        return self.file.read(self.group)


@dataclass(frozen=True, slots=True)
class Streamed:
    """The rows of a batch's small symbols, as an Arrow stream."""

    file: Section

    @property
    def schema(self) -> Any:
        return self.file.schema

    def arrow(self) -> Any:
        return pa.ipc.open_stream(self.file.content()).read_all()


Source = Columns | InMemory | Deferred | Encoded | Streamed


def rows_of(source: Source, start: int, stop: int) -> Any:
    """As an Arrow table. What several symbols share is decoded once, if they are read in turn."""
    is_shared = isinstance(source, Streamed) or (isinstance(source, Encoded) and stop - start < source.rows)
    return (_decoded(source) if is_shared else source.arrow())[start:stop]


def forget_files() -> None:
    """Free what was kept of the files of a run."""
    for cached in (_decoded, _opened, _layout):
        cached.cache_clear()
    forget_readers()


@lru_cache(maxsize=4)
def _decoded(source: Source) -> Any:
    return source.arrow()


@lru_cache(maxsize=2)
def _opened(section: Section) -> Any:
    return pq.ParquetFile(pa.BufferReader(section.content()))


@lru_cache(maxsize=8)
def _layout(stored: StoredFile) -> tuple[Any, list[int]]:
    with stored.unchanged(), open_parquet(stored.file) as reader:
        schema = pa.schema([(column.name, usual_type(column.type)) for column in reader.schema_arrow])
        return schema, footer_of(stored.file).starts
