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
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from densfc_cli.core.errors import InputError, suggest
from densfc_cli.io.formats.input import WORKBOOK_STARTS, Input, data_members, is_data, is_workbook, stem_of
from densfc_cli.io.formats.workbooks import sheets_with_data

_PARTITION = re.compile(r"([^\W\d][\w .]*)=(.*)")
# What Spark, Arrow, Dask, DuckDB, Polars and Hive call the files of a data set.
_PART_NAME = re.compile(r"(?i)(part|data|chunk)([-_.]?\d.*)?|[0-9a-f-]{32,}(-\d+)?|0{5,}\d*(_\d+)?|\d")


def find_inputs(names: Sequence[str | Path | Input]) -> list[Input]:
    """The tables that names, folders and patterns stand for, each once. An `Input` stands for itself."""
    found: dict[tuple[Path, str | None, str | None], Input] = {}
    for name in dict.fromkeys(names):
        if isinstance(name, Input):
            real = name.path if name.is_in_memory else name.path.resolve()
            found.setdefault((real, name.member, name.sheet), name)
            continue
        try:
            for file in _files(str(name)):
                real = file.path.resolve()
                for table in _members(file):
                    found.setdefault((real, table.member, table.sheet), table)
        except OSError as error:
            raise InputError(f"Cannot read {name}: {error.strerror or error}. Check its permissions.") from error
    return list(found.values())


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
        elif is_data(path.name) or (is_partition and not path.suffix and _PART_NAME.fullmatch(path.name)):
            file = _named(path)
            # Spark writes a data set without partitions as a folder of parts.
            is_part = file.is_part or bool(re.match(r"part[-.]\d", path.name))
            yield replace(file, partition=_partition(path) if is_partition else file.partition, is_part=is_part)


def _named(path: Path) -> Input:
    """A file with a name of its own is no part of a data set, whatever its folder is called."""
    partition = _partition(path) if _PART_NAME.fullmatch(stem_of(path.name)) else ()
    return Input(path, partition=partition, is_part=bool(partition))


def _partition(path: Path) -> tuple[tuple[str, str], ...]:
    values = []
    for folder in path.absolute().parents:
        if not (match := _PARTITION.fullmatch(folder.name)):
            break
        values.append((match[1], "" if match[2] == "__HIVE_DEFAULT_PARTITION__" else unquote(match[2])))
    return tuple(reversed(values))


def _members(file: Input) -> list[Input]:
    """The tables of an archive or workbook that has several. What is wrong with a file is told when it is read."""
    try:
        with file.path.open("rb") as raw:
            if not (start := raw.read(4)).startswith(WORKBOOK_STARTS):
                return [file]
            if start.startswith(b"PK"):
                with zipfile.ZipFile(raw) as archive:
                    if not is_workbook(archive):
                        members = data_members(archive)
                        return [replace(file, member=member) for member in members] if len(members) > 1 else [file]
        sheets = sheets_with_data(file)
    except (InputError, OSError, zipfile.BadZipFile, ValueError, NotImplementedError):
        return [file]
    return [replace(file, sheet=sheet) for sheet in sheets] if len(sheets) > 1 else [file]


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
