"""The pieces of a batch of symbols, encoded by the worker that made them, and the JSON that finds them again."""

import base64
import io
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

import pyarrow as pa

from densfc_cli.core.arrays import blocks
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.encoding import MOST_ROWS, write_runs
from densfc_cli.io.output.pieces import (
    Piece,
    Run,
    Span,
    converted_together,
    length_of,
    relocated,
    schema_of_spans,
    whole_group,
)
from densfc_cli.io.output.sources import Encoded, Section, Source, StoredFile, Streamed


@dataclass
class Contents:
    """What a file is to hold."""

    path: Path
    buffers: list[Any] = field(default_factory=list)
    size: int = 0

    def add(self, buffer: Any, schema: Any) -> Section:
        self.buffers.append(buffer)
        self.size += len(buffer)
        return Section(self.path, self.size - len(buffer), self.size, schema)


def converted(pieces: Sequence[Piece]) -> list[Piece]:
    """The same pieces in Arrow's memory, where the small ones share a table."""
    return _relocated(pieces, converted_together(span for piece in pieces for span in piece.spans))


def packed(pieces: Sequence[Piece], contents: Contents) -> list[Piece]:
    """The same pieces, with what they hold in memory added to `contents`.

    Rows that will be a row group of the output are encoded as one. The others share their group with symbols that may
    be in another batch, and so stay Arrow's. Rows of a stored file are left there unless they must be encoded anew.
    """
    pieces = _with_encoded_groups(converted(pieces), contents)
    places: dict[Source, Span] = {}
    for source in dict.fromkeys(span.source for piece in pieces for span in piece.spans):
        if not isinstance(source, Encoded):
            arrow = source.arrow()
            places[source] = Span(Streamed(contents.add(_stream(arrow), source.schema)), 0, len(arrow))
    return _relocated(pieces, places)


def as_json(pieces: Sequence[Piece]) -> dict[str, Any]:
    """Of pieces that were packed."""
    files: dict[Section | StoredFile, int] = {}

    def span_json(span: Span) -> list[int | None]:
        source = span.source
        assert isinstance(source, Encoded | Streamed)
        file = files.setdefault(source.file, len(files))
        group = [source.group, source.rows] if isinstance(source, Encoded) else []
        return [span.start, span.stop, file, *group]

    listed = [[piece.kind, piece.is_apart, [list(map(span_json, run)) for run in piece.runs]] for piece in pieces]
    return {"pieces": listed, "files": [_file_json(file) for file in files]}


def from_json(about: dict[str, Any], path: Path) -> list[Piece]:
    """`path` is the file of their `Contents`."""
    files: list[Any] = [_file_from_json(file, path) for file in about["files"]]

    def span_of(start: int, stop: int, file: int, *group: int) -> Span:
        return Span(Encoded(files[file], *group) if group else Streamed(files[file]), start, stop)

    pieces = []
    for kind, is_apart, listed in about["pieces"]:
        runs = tuple(tuple(span_of(*span) for span in run) for run in listed)
        pieces.append(Piece(kind, sum(map(length_of, runs)), runs, is_apart))
    return pieces


def _with_encoded_groups(pieces: list[Piece], contents: Contents) -> list[Piece]:
    """A writer is slow to open, so all runs of one table and schema go into one Parquet file."""
    waiting: dict[str, list[tuple[Any, list[Run]]]] = defaultdict(list)
    for piece in pieces:
        for run in piece.runs if piece.stands_alone else ():
            if length_of(run) and not whole_group(run):
                _runs_of(waiting[piece.kind], schema_of_spans(run)).append(run)
    groups: dict[Run, list[Run]] = {}
    for kind, by_schema in waiting.items():
        for schema, runs in by_schema:
            groups |= _encode(runs, kind, schema, contents)
    return [
        replace(piece, runs=tuple(group for run in piece.runs for group in groups.get(run, [run])), is_apart=True)
        if piece.stands_alone
        else piece
        for piece in pieces
    ]


def _runs_of(by_schema: list[tuple[Any, list[Run]]], schema: Any) -> list[Run]:
    """Schemas are quick to compare, and slow to hash."""
    for other, runs in by_schema:
        if other.equals(schema):
            return runs
    by_schema.append((schema, []))
    return by_schema[-1][1]


def _encode(runs: list[Run], kind: str, schema: Any, contents: Contents) -> dict[Run, list[Run]]:
    """The row groups that each has become: one, unless it is very long."""
    runs = list(dict.fromkeys(runs))
    sink = io.BytesIO()
    write_runs(runs, sink, kind, schema, {})
    section = contents.add(sink.getbuffer(), schema)
    groups: dict[Run, list[Run]] = defaultdict(list)
    numbers = count()
    for run in runs:
        for rows in blocks(length_of(run), MOST_ROWS):
            length = rows.stop - rows.start
            groups[run].append((Span(Encoded(section, next(numbers), length), 0, length),))
    return groups


def _stream(arrow: Any) -> Any:
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.ipc.new_stream(sink, arrow.schema, options=options) as writer:
        writer.write_table(arrow)
    return sink.getvalue()


def _relocated(pieces: Sequence[Piece], places: dict[Source, Span]) -> list[Piece]:
    def moved(piece: Piece) -> Piece:
        runs = tuple([tuple([relocated(span, places) for span in run]) for run in piece.runs])
        return Piece(piece.kind, piece.rows, runs, piece.is_apart)

    return list(map(moved, pieces)) if places else list(pieces)


def _file_json(file: Section | StoredFile) -> dict[str, Any]:
    if isinstance(file, StoredFile):
        return {"stored": str(file.path), "size": file.size, "modified": file.modified}
    return {"start": file.start, "stop": file.stop, "schema": base64.b64encode(file.schema.serialize()).decode()}


def _file_from_json(about: dict[str, Any], path: Path) -> Section | StoredFile:
    if "stored" in about:
        return StoredFile(Input(Path(about["stored"])), about["size"], about["modified"])
    schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(about["schema"])))
    return Section(path, about["start"], about["stop"], schema)
