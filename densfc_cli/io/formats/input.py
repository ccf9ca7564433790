"""One input: a file, a member of an archive or a sheet of a workbook, and what its name tells."""

import os
import re
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive, and the container of .xls

_PACKED = (".gz", ".bz2", ".xz", ".zst", ".zstd")
_DATA_SUFFIXES = (".parquet", ".pq", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".zip", *_PACKED)
_PROSE = re.compile(r"(?i)read_?me|licen[cs]e|copying|notice|disclaimer|checksums?|manifest")


@dataclass(frozen=True)
class Input(os.PathLike[str]):
    """One table's worth of bytes."""

    path: Path  # on disk
    member: str | None = None  # of a zip archive
    partition: tuple[tuple[str, str], ...] = ()  # the keys and values of the Hive folders above it
    stream: str | None = None  # the name of the stream that `path` is a copy of
    sheet: str | None = None  # of a workbook that has several with data
    is_part: bool = False  # named like part-0.parquet, so that its folder names the data

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        name = "/".join(filter(None, (self.stream or str(self.path), self.member)))
        return f"{name}, sheet '{self.sheet}'" if self.sheet else name

    @property
    def is_stream(self) -> bool:
        return self.stream is not None

    @property
    def name(self) -> str:
        """Without its folders."""
        return PurePosixPath(self.member or self.stream or self.path).name

    @property
    def stem(self) -> str:
        """The symbol, unless a column gives one."""
        if self.sheet:
            return self.sheet
        if self.is_stream and not self.member:
            return "stdin"
        folder = self.path.absolute().parents[len(self.partition)].name if self.is_part else ""
        return stem_of(folder or self.name)

    @property
    def container(self) -> Path:
        """The archive, workbook, data set or folder that holds it."""
        path = self.path.resolve()
        return path if self.member or self.sheet else path.parents[min(len(self.partition), len(path.parents) - 1)]

    def absolute(self) -> "Input":
        return replace(self, path=self.path.absolute())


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
