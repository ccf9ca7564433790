"""Each finished symbol's result on disk, where it takes no memory and an interrupted run resumes from it."""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from densfc_cli.core.errors import writing_to
from densfc_cli.execution.remarks_json import decode, encode
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.encoding import Piece
from densfc_cli.io.output.writing import write_durably

_ABOUT = "about.json"


@dataclass
class Checkpoints:
    """A checkpoint's name holds all that its result depends on, so one of other data or options is never taken up."""

    folder: Path
    run: object  # all that tells this run from another, as JSON can hold it
    rounds: int = 0  # a run may go through the same symbols several times, with other work each time

    def depend_on(self, files: Sequence[Input]) -> None:
        """Files that bear on every symbol."""
        self.run = [self.run, [file_state(file.path) for file in files]]

    def paths(self, tasks: Sequence[tuple[str | None, Sequence[Input]]]) -> list[Path]:
        """One for each symbol and its inputs."""
        with writing_to(self.folder):
            self.folder.mkdir(exist_ok=True)
        self.rounds += 1
        return [self._path(symbol, inputs) for symbol, inputs in tasks]

    def _path(self, symbol: str | None, inputs: Sequence[Input]) -> Path:
        states = [(file_state(file.path), file.member, file.sheet) for file in inputs]
        key = json.dumps([self.run, self.rounds, symbol, states], default=str)
        return self.folder / hashlib.sha256(key.encode()).hexdigest()[:32]


def file_state(path: Path) -> object:
    """It changes whenever the file does."""
    try:
        stat = path.stat()
        return str(path.resolve()), stat.st_size, stat.st_mtime_ns
    except OSError:
        return str(path)


def save(result: SymbolResult, folder: Path) -> SymbolResult:
    """The same with its tables on disk, in a folder that appears whole or not at all."""
    staging = folder.with_name(f"{folder.name}.{secrets.token_hex(4)}")
    about = vars(result) | {"pieces": {name: (piece.kind, piece.rows) for name, piece in result.pieces.items()}}
    with writing_to(folder.parent):
        staging.mkdir()
        for name, piece in result.pieces.items():
            write_durably(staging / f"{name}.arrow", partial(_write_arrow, piece.arrow()))
        write_durably(staging / _ABOUT, lambda sink: sink.write(json.dumps(about, default=encode).encode()))
        # A worker that was given up for lost may have finished the same symbol.
        if restore(folder) is None:
            shutil.rmtree(folder, ignore_errors=True)
            staging.rename(folder)
    pieces = {
        name: Piece.deferred(piece.kind, piece.rows, piece.schema, partial(_read_arrow, folder / f"{name}.arrow"))
        for name, piece in result.pieces.items()
    }
    return replace(result, pieces=pieces)


def restore(folder: Path) -> SymbolResult | None:
    """None if the folder holds no whole result."""
    try:
        about = json.loads((folder / _ABOUT).read_bytes(), object_hook=decode)
        for name, (kind, rows) in about["pieces"].items():
            path = folder / f"{name}.arrow"
            with path.open("rb") as file:
                schema = pa.ipc.open_file(file).schema
            about["pieces"][name] = Piece.deferred(kind, rows, schema, partial(_read_arrow, path))
        return SymbolResult(**about)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _read_arrow(path: Path) -> Any:
    with pa.OSFile(os.fsencode(path)) as file:
        return pa.ipc.open_file(file).read_all()


def _write_arrow(arrow: Any, sink: IO[bytes]) -> None:
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.ipc.new_file(sink, arrow.schema, options=options) as writer:
        writer.write_table(arrow)
