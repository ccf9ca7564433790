"""What the names on a command line stand for: files, folders, patterns, archives and streams."""

import atexit
import glob
import os
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from densfc_cli.base.errors import InputError, suggest

_PACKED = (".gz", ".bz2", ".xz", ".zst", ".zstd")
_DATA_SUFFIXES = (".parquet", ".pq", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".zip", *_PACKED)
_PARTITION = re.compile(r"([^\W\d][\w .]*)=(.*)")
# What Spark, Arrow, Dask, DuckDB, Polars and Hive call the files of a data set.
_PART_NAME = re.compile(r"(?i)(part|data|chunk)([-_.]?\d.*)?|[0-9a-f-]{32,}(-\d+)?|0{5,}\d*(_\d+)?|\d")
_PROSE = re.compile(r"(?i)read_?me|licen[cs]e|copying|notice|disclaimer|checksums?|manifest")


@dataclass(frozen=True)
class Input(os.PathLike[str]):
    """One table's worth of bytes."""

    path: Path  # on disk
    member: str | None = None  # of a zip archive
    partition: tuple[tuple[str, str], ...] = ()  # the keys and values of the Hive folders above it
    stream: str | None = None  # the name of the stream that `path` is a copy of

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        name = self.stream or str(self.path)
        return f"{name}/{self.member}" if self.member else name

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
        if self.is_stream and not self.member:
            return "stdin"
        stem = _stem(self.name)
        if self.partition and _PART_NAME.fullmatch(stem):
            return _stem(self.path.absolute().parents[len(self.partition)].name)
        return stem

    def absolute(self) -> "Input":
        return replace(self, path=self.path.absolute())


def as_input(file: Input | Path) -> Input:
    return file if isinstance(file, Input) else Input(file)


def find_inputs(names: Sequence[str]) -> list[Input]:
    """The tables that names, folders and patterns stand for, each once."""
    found: dict[tuple[Path, str | None], Input] = {}
    for name in dict.fromkeys(names):
        try:
            for file in _files(name):
                real = file.path.resolve()
                for table in _members(file):
                    found.setdefault((real, table.member), table)
        except OSError as error:
            raise InputError(f"Cannot read {name}: {error.strerror or error}. Check its permissions.") from error
    return list(found.values())


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()))


def data_members(archive: zipfile.ZipFile) -> list[str]:
    """An archive's only file, or else those that are named like data."""
    files = [PurePosixPath(entry.filename) for entry in archive.infolist() if not entry.is_dir()]
    files = [file for file in files if file.name[:1] != "." and file.parts[0] != "__MACOSX"]
    if len(files) > 1:
        files = [file for file in files if _is_data(file.name)]
        # Vendors put a report beside the table, under the same name.
        tables = {file.with_suffix("") for file in files if file.suffix.lower() != ".txt"}
        files = [file for file in files if file.suffix.lower() != ".txt" or file.with_suffix("") not in tables]
    names = {PurePosixPath(name): name for name in archive.namelist()}
    return sorted(names[file] for file in files)


def _files(name: str) -> list[Input]:
    path = Path(name)
    if name == "-" or (path.exists() and not path.is_dir() and not path.is_file()):
        return [_spooled(name)]
    if path.is_dir():
        if not (files := list(_in_folder(path))):
            raise InputError(f"The folder {name} holds no Parquet or CSV file. Name the files themselves.")
        return files
    if path.exists():
        return [_named(path)]
    files = []
    for match in map(Path, sorted(glob.glob(name, recursive=True))):  # noqa: PTH207
        if match.is_file():
            files.append(_named(match))
        elif match.is_dir() and _PARTITION.fullmatch(match.name):
            files += _in_folder(match, is_partition=True)
    if not files:
        raise InputError(f"{name}: no such file. {_nearest_file(path)}")
    return files


def _in_folder(folder: Path, is_partition: bool = False) -> Iterator[Input]:
    for path in sorted(folder.iterdir()):
        if path.is_dir():
            if _PARTITION.fullmatch(path.name):
                yield from _in_folder(path, is_partition=True)
        elif _is_data(path.name) or (is_partition and not path.suffix and _PART_NAME.fullmatch(path.name)):
            yield Input(path, partition=_partition(path)) if is_partition else _named(path)


def _named(path: Path) -> Input:
    """A file with a name of its own is no part of a data set, whatever its folder is called."""
    return Input(path, partition=_partition(path) if _PART_NAME.fullmatch(_stem(path.name)) else ())


def _partition(path: Path) -> tuple[tuple[str, str], ...]:
    values = []
    for folder in path.absolute().parents:
        if not (match := _PARTITION.fullmatch(folder.name)):
            break
        values.append((match[1], "" if match[2] == "__HIVE_DEFAULT_PARTITION__" else unquote(match[2])))
    return tuple(reversed(values))


def _is_data(name: str) -> bool:
    is_hidden = name.startswith((".", "~$"))  # Excel's lock files begin with ~$
    return name.lower().endswith(_DATA_SUFFIXES) and not is_hidden and not _PROSE.fullmatch(_stem(name))


def _stem(name: str) -> str:
    path = PurePosixPath(name)
    if path.suffix.lower() in (*_PACKED, ".zip") and path.stem.lower().endswith((*_DATA_SUFFIXES, ".dat", ".prn")):
        return PurePosixPath(path.stem).stem
    return path.stem


def _members(file: Input) -> list[Input]:
    """The tables of an archive that has several. What is wrong with a file is told when it is read."""
    try:
        with file.path.open("rb") as raw:
            if raw.read(4) != b"PK\x03\x04":
                return [file]
            with zipfile.ZipFile(raw) as archive:
                members = [] if is_workbook(archive) else data_members(archive)
    except (OSError, zipfile.BadZipFile, ValueError, NotImplementedError):
        return [file]
    return [replace(file, member=member) for member in members] if len(members) > 1 else [file]


def _spooled(name: str) -> Input:
    """A stream can be read once only, and a table is read several times."""
    shown = "stdin" if name in ("-", "/dev/stdin") else name
    if name == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("Nothing is piped to stdin. Pipe the data in, or name a file in place of '-'.")
    if name != "-" and shown != "stdin" and not Path(name).is_fifo():
        raise InputError(f"{name} is neither a file nor a pipe. Save the data to a file first.")
    try:
        handle, copy = tempfile.mkstemp(prefix="densfc-stdin-")
        atexit.register(_remove, Path(copy), os.getpid())
        with os.fdopen(handle, "wb") as sink:
            if name == "-":
                shutil.copyfileobj(sys.stdin.buffer, sink, 1 << 20)
            else:
                with Path(name).open("rb") as source:
                    shutil.copyfileobj(source, sink, 1 << 20)
    except OSError as error:
        raise InputError(
            f"Cannot copy {shown} to a temporary file: {error.strerror or error}.\n"
            "Set TMPDIR to a folder with room for it, or pass a file."
        ) from error
    return Input(Path(copy), stream=shown)


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:
        path.unlink(missing_ok=True)


def _nearest_file(path: Path) -> str:
    siblings = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = suggest(path.name, siblings)
    return hint if hint.startswith("Did") else "Check the path."
