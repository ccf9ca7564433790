"""What a command makes of one symbol, and the parts on disk from which an interrupted run resumes."""

import json
import os
import secrets
import shutil
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from densfc_cli.core.errors import writing_to
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.io.output.encoding import Piece
from densfc_cli.io.output.writing import write_durably

_ABOUT = "about.json"


@dataclass(frozen=True, eq=False)
class SymbolResult:
    symbol: str
    pieces: dict[str, Piece]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    complete: bool = True  # whether every figure that was asked for is there
    metadata: dict[str, Any] = field(default_factory=dict)  # what a later run must know, for Parquet metadata

    @classmethod
    def of(
        cls,
        symbol: str,
        tables: dict[str, Table],
        remarks: Remarks,
        complete: bool = True,
        metadata: dict[str, Any] | None = None,
    ) -> "SymbolResult":
        pieces = {name: Piece.of(table) for name, table in tables.items()}
        return cls(symbol, pieces, remarks.notes, remarks.warnings, bool(complete), metadata or {})

    def stored(self, folder: Path) -> "SymbolResult":
        """The same with its tables on disk, in a folder that appears whole or not at all."""
        staging = folder.with_name(f"{folder.name}.{secrets.token_hex(4)}")
        about = vars(self) | {"pieces": {name: (piece.kind, piece.rows) for name, piece in self.pieces.items()}}
        with writing_to(folder.parent):
            staging.mkdir()
            for name, piece in self.pieces.items():
                write_durably(staging / f"{name}.arrow", partial(_write_arrow, piece.arrow()))
            write_durably(staging / _ABOUT, lambda sink: sink.write(json.dumps(about).encode()))
            # A worker that was given up for lost may have finished the same part.
            if SymbolResult.restored(folder) is None:
                shutil.rmtree(folder, ignore_errors=True)
                staging.rename(folder)
        pieces = {
            name: replace(piece, held=partial(_read_arrow, folder / f"{name}.arrow"))
            for name, piece in self.pieces.items()
        }
        return replace(self, pieces=pieces)

    @classmethod
    def restored(cls, folder: Path) -> "SymbolResult | None":
        try:
            about = json.loads((folder / _ABOUT).read_bytes())
            for name, (kind, rows) in about["pieces"].items():
                with (path := folder / f"{name}.arrow").open("rb") as file:
                    about["pieces"][name] = Piece(kind, rows, pa.ipc.open_file(file).schema, partial(_read_arrow, path))
            return cls(**about)
        except (OSError, ValueError, KeyError, TypeError):
            return None


def _read_arrow(path: Path) -> Any:
    with pa.OSFile(os.fsencode(path)) as file:
        return pa.ipc.open_file(file).read_all()


def _write_arrow(arrow: Any, sink: IO[bytes]) -> None:
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.ipc.new_file(sink, arrow.schema, options=options) as writer:
        writer.write_table(arrow)
