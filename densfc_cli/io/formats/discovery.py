"""What the names on a command line stand for: files, folders, patterns, archives and streams."""

import atexit
import glob
import os
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from densfc_cli.core.errors import InputError, suggest
from densfc_cli.io.formats.data_sets import PART_NAME, PARTITION_FOLDER, as_parts, file_alone, file_in_folder
from densfc_cli.io.formats.file_kinds import WORKBOOK_MAGICS, ZIP_MAGIC, data_members, is_named_like_data, is_workbook
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.urls import refuse_url_to_read
from densfc_cli.io.formats.workbooks import sheets_with_data

_COPY_BYTES = 1 << 20


def find_inputs(names: Sequence[str | Path | Input]) -> list[Input]:
    """The tables that names, folders and patterns stand for, each once. An `Input` stands for itself."""
    files: list[Input] = []
    for name in dict.fromkeys(names):
        try:
            files += [name] if isinstance(name, Input) else _files_named(str(name))
        except OSError as error:
            raise InputError(f"Cannot read {name}: {error.strerror or error}. Check its permissions.") from error
    given = {name for name in names if isinstance(name, Input)}
    is_one_file = len(files) == 1 and files[0].path == Path(names[0])
    if not given and not is_one_file:
        files = as_parts(files)
    tables: dict[tuple[Path, str | None, str | None], Input] = {}
    for file in files:
        for table in [file] if file in given else _tables_in(file):
            real_path = table.path if table.is_in_memory else table.path.resolve()
            tables.setdefault((real_path, table.member, table.sheet), table)
    return list(tables.values())


def _files_named(name: str) -> list[Input]:
    refuse_url_to_read(name)
    path = Path(name)
    if name == "-":
        return [_copy_of_stream(name)]
    if path.is_dir():
        files = list(_files_in_folder(path))
        if not files:
            raise InputError(f"The folder {name} holds no Parquet or CSV file. Name the files themselves.")
        return files
    if path.is_file():
        return [file_alone(path)]
    if path.exists():
        return [_copy_of_stream(name)]
    files = _files_matching(name)
    if not files:
        raise InputError(f"{name}: no such file. {_suggest_file(path)}")
    return files


def _files_matching(pattern: str) -> list[Input]:
    files = []
    for path in map(Path, sorted(glob.glob(pattern, recursive=True))):  # noqa: PTH207
        if path.is_file():
            files.append(file_alone(path))
        elif path.is_dir() and PARTITION_FOLDER.fullmatch(path.name):
            files += _files_in_folder(path, is_partition=True)
    return files


def _files_in_folder(folder: Path, is_partition: bool = False) -> Iterator[Input]:
    """Its data files, and those of its partitions. Other folders in it are passed over."""
    for path in sorted(folder.iterdir()):
        if path.is_dir():
            if PARTITION_FOLDER.fullmatch(path.name):
                yield from _files_in_folder(path, is_partition=True)
        elif is_named_like_data(path.name) or (is_partition and not path.suffix and PART_NAME.fullmatch(path.name)):
            yield file_in_folder(path, is_partition)


def _tables_in(file: Input) -> list[Input]:
    """The members or sheets of a file that has several, or else the file. Its faults are told when it is read."""
    try:
        tables = _members_or_sheets(file)
    except (InputError, OSError, zipfile.BadZipFile, ValueError, NotImplementedError):
        return [file]
    return tables if len(tables) > 1 else [file]


def _members_or_sheets(file: Input) -> list[Input]:
    with file.path.open("rb") as raw:
        magic = raw.read(len(ZIP_MAGIC))
        if magic not in WORKBOOK_MAGICS:
            return []
        if magic == ZIP_MAGIC:
            with zipfile.ZipFile(raw) as archive:
                if not is_workbook(archive):
                    return [replace(file, member=member) for member in data_members(archive)]
    return [replace(file, sheet=sheet) for sheet in sheets_with_data(file)]


def _copy_of_stream(name: str) -> Input:
    """A stream can be read once only, and a table is read several times. The copy is removed at exit."""
    stream = "stdin" if name in ("-", "/dev/stdin") else name
    if name == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("Nothing is piped to stdin. Pipe the data in, or name a file in place of '-'.")
    if stream != "stdin" and not Path(name).is_fifo():
        raise InputError(f"{name} is neither a file nor a pipe. Save the data to a file first.")
    try:
        handle, copy = tempfile.mkstemp(prefix="densfc-stdin-")
        atexit.register(_remove_copy, Path(copy), os.getpid())
        with os.fdopen(handle, "wb") as sink:
            if name == "-":
                shutil.copyfileobj(sys.stdin.buffer, sink, _COPY_BYTES)
            else:
                with Path(name).open("rb") as source:
                    shutil.copyfileobj(source, sink, _COPY_BYTES)
    except OSError as error:
        raise InputError(
            f"Cannot copy {stream} to a temporary file: {error.strerror or error}.\n"
            "Set TMPDIR to a folder with room for it, or pass a file."
        ) from error
    return Input(Path(copy), stream=stream)


def _remove_copy(path: Path, creator_pid: int) -> None:
    # A forked worker inherits this handler, and exits while others still read the copy.
    if os.getpid() == creator_pid:
        path.unlink(missing_ok=True)


def _suggest_file(path: Path) -> str:
    siblings = [sibling.name for sibling in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = suggest(path.name, siblings)
    return hint if hint.startswith("Did") else "Check the path."
