"""One input: a file, a member of an archive, a sheet of a workbook or a table in memory, and what its name tells."""

import os
import re
import zipfile
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

import pyarrow as pa
import pyarrow.parquet as pq

from densfc_cli.core.errors import InputError

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive, and the container of .xls

_PACKED = (".gz", ".bz2", ".xz", ".zst", ".zstd")
_DATA_SUFFIXES = (".parquet", ".pq", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".zip", *_PACKED)
_PROSE = re.compile(r"(?i)read_?me|licen[cs]e|copying|notice|disclaimer|checksums?|manifest")


@dataclass(frozen=True)
class Input(os.PathLike[str]):
    """One table's worth of bytes."""

    path: Path  # on disk; for a table in memory, a unique path at which no file can be
    member: str | None = None  # of a zip archive
    partition: tuple[tuple[str, str], ...] = ()  # the keys and values of the Hive folders above it
    stream: str | None = None  # the name of the stream that `path` is a copy of
    sheet: str | None = None  # of a workbook that has several with data
    is_part: bool = False  # named like part-0.parquet, so that its folder names the data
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

    @property
    def stem(self) -> str:
        """The symbol, unless a column gives one."""
        if self.is_in_memory:
            return self.label
        if self.sheet:
            return self.sheet
        if self.is_stream and not self.member:
            return "stdin"
        folder = self.path.absolute().parents[len(self.partition)].name if self.is_part else ""
        return stem_of(folder or self.name)

    @property
    def container(self) -> Path:
        """The archive, workbook, data set or folder that holds it."""
        if self.is_in_memory:
            return Path(self.label)
        path = self.path.resolve()
        return path if self.member or self.sheet else path.parents[min(len(self.partition), len(path.parents) - 1)]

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


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()))


def data_members(archive: zipfile.ZipFile) -> list[str]:
    """An archive's only file, or else those that are named like data."""
    files = [PurePosixPath(entry.filename) for entry in archive.infolist() if not entry.is_dir()]
    files = [file for file in files if file.name[:1] != "." and file.parts[0] != "__MACOSX"]
    if len(files) > 1:
        files = [file for file in files if is_data(file.name)]
        # Vendors put a report beside the table, under the same name.
        tables = {file.with_suffix("") for file in files if file.suffix.lower() != ".txt"}
        files = [file for file in files if file.suffix.lower() != ".txt" or file.with_suffix("") not in tables]
    names = {PurePosixPath(name): name for name in archive.namelist()}
    return sorted(names[file] for file in files)


def is_data(name: str) -> bool:
    is_hidden = name.startswith((".", "~$"))  # Excel's lock files begin with ~$
    return name.lower().endswith(_DATA_SUFFIXES) and not is_hidden and not _PROSE.fullmatch(stem_of(name))


def stem_of(name: str) -> str:
    path = PurePosixPath(name)
    if path.suffix.lower() in (*_PACKED, ".zip") and path.stem.lower().endswith((*_DATA_SUFFIXES, ".dat", ".prn")):
        return PurePosixPath(path.stem).stem
    return path.stem
