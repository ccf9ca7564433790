"""One input: a file, a member of an archive, a sheet of a workbook or a table in memory."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath

import pyarrow as pa
import pyarrow.parquet as pq

from densfc_cli.core.errors import InputError
from densfc_cli.io.formats.file_kinds import stem_of


@dataclass(frozen=True)
class Input(os.PathLike[str]):
    """One table's worth of bytes."""

    path: Path  # on disk; for a table in memory, a unique path at which no file can be
    member: str | None = None  # of a zip archive
    partition: tuple[tuple[str, str], ...] = ()  # the keys and values of the Hive folders above it
    stream: str | None = None  # the name of the stream that `path` is a copy of
    sheet: str | None = None  # of a workbook that has several with data
    is_part: bool = False  # named like part-0.parquet, so that its folder names the data
    yields_to_symbol: bool = False  # --symbol overrides what its folders say
    content: bytes | None = field(default=None, compare=False, repr=False)  # a table in memory, as Parquet
    label: str = ""  # the name of a table in memory

    def __fspath__(self) -> str:
        # The null device lets `samefile` answer for a table in memory, where a missing file would make it raise.
        return os.devnull if self.is_in_memory else str(self.path)

    def __str__(self) -> str:
        if self.is_in_memory:
            return self.label
        name = "/".join(filter(None, (self.stream or str(self.path), self.member)))
        return f"{name}, sheet '{self.sheet}'" if self.sheet else name

    @property
    def is_stream(self) -> bool:
        return self.stream is not None

    @property
    def is_in_memory(self) -> bool:
        return self.content is not None

    @property
    def name(self) -> str:
        """Without its folders."""
        if self.is_in_memory:
            return self.label
        return PurePosixPath(self.member or self.stream or self.path).name

    @cached_property
    def stem(self) -> str:
        """The symbol, unless a column gives one."""
        if self.is_in_memory:
            return self.label
        if self.sheet:
            return self.sheet
        if self.is_stream and not self.member:
            return "stdin"
        data_set = self.path.absolute().parents[len(self.partition)].name if self.is_part else ""
        return stem_of(data_set or self.name)

    @property
    def container(self) -> Path:
        """The archive, workbook, data set or folder that holds it."""
        if self.is_in_memory:
            return Path(self.label)
        path = self.path.resolve()
        if self.member or self.sheet:
            return path
        return path.parents[min(len(self.partition), len(path.parents) - 1)]

    def under_symbol_option(self) -> "Input":
        """As it is read when --symbol names it."""
        return replace(self, partition=(), is_part=False) if self.yields_to_symbol else self

    def absolute(self) -> "Input":
        return self if self.is_in_memory else replace(self, path=self.path.absolute())


def table_input(table: pa.Table, name: str) -> Input:
    """An Arrow table as an input that reads like a Parquet file, with the schema's metadata as the file's.

    `name` is shown in messages, and is the symbol unless a column gives one. No two calls give equal inputs.
    """
    sink = pa.BufferOutputStream()
    try:
        pq.write_table(table, sink, compression="none", use_dictionary=False)
    except pa.ArrowException as error:
        raise InputError(f"Cannot read {name}: {error}. Keep only columns of times, numbers and text.") from error
    # Whatever tells inputs apart by their paths then tells tables apart too, and mistakes none for a file.
    unique_path = Path(os.devnull, os.urandom(16).hex())
    return Input(unique_path, content=sink.getvalue().to_pybytes(), label=name)


def as_input(file: Input | Path) -> Input:
    return file if isinstance(file, Input) else Input(file)
