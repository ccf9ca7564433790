"""Finished symbols' results on disk, where they take no memory and an interrupted run resumes from them.

A checkpoint is one file for a batch of symbols: their rows, a JSON index, and `_END`. It is not synced. One that a
power cut or a kill has torn fails its checksum, and its symbols are done again.
"""

import hashlib
import json
import os
import secrets
import struct
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from densfc_cli.core.errors import writing_to
from densfc_cli.execution.remarks_json import decode, encode
from densfc_cli.execution.symbol_result import SymbolResult, pieces_of, with_pieces
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output import packing

_END = struct.Struct("<QI")  # the length of the index, and the CRC-32 of all that comes before
_DIGEST_LETTERS = 16
_READ_BYTES = 1 << 20


@dataclass(frozen=True)
class Round:
    """The checkpoints of one pass over the symbols. Their names begin with a digest of all that bears on every one."""

    folder: Path
    digest: str

    def save(self, keys: Sequence[str], results: Sequence[SymbolResult]) -> list[SymbolResult]:
        """The same with their tables on disk."""
        # No other run or worker writes this name, not even one that was given up for lost.
        contents = packing.Contents(self.folder / f"{self.digest}{secrets.token_hex(_DIGEST_LETTERS // 2)}")
        pieces = packing.packed(pieces_of(results), contents)
        about = {
            "round": self.digest,
            "keys": keys,
            "results": [vars(result) | {"pieces": list(result.pieces)} for result in results],
            "rows": packing.as_json(pieces),
        }
        index = json.dumps(about, default=encode).encode()
        checksum = 0
        with writing_to(self.folder), contents.path.open("xb") as sink:
            for buffer in (*contents.buffers, index):
                checksum = zlib.crc32(buffer, checksum)
                sink.write(buffer)
            sink.write(_END.pack(len(index), checksum))
        return with_pieces(results, pieces)

    def restore(self) -> dict[str, SymbolResult]:
        """What earlier runs have finished, by key."""
        results: dict[str, SymbolResult] = {}
        for path in sorted(self.folder.glob(f"{self.digest}*")):
            try:
                about = _index_of(path)
                if about["round"] == self.digest:
                    named = [SymbolResult(**fields) for fields in about["results"]]
                    restored = with_pieces(named, packing.from_json(about["rows"], path))
                    results |= dict(zip(about["keys"], restored, strict=True))
            except (OSError, ValueError, LookupError, TypeError, struct.error):
                continue
        return results


@dataclass
class Checkpoints:
    """A result is found by all that it depends on, so one of other data or options is never taken up."""

    folder: Path
    run: object  # all that tells this run from another, as JSON can hold it
    rounds: int = 0  # a run may go through the same symbols several times, with other work each time

    def depend_on(self, files: Sequence[Input]) -> None:
        """Files that bear on every symbol."""
        self.run = [self.run, [file_state(file.path) for file in files]]

    def next_round(self) -> Round:
        with writing_to(self.folder):
            self.folder.mkdir(exist_ok=True)
        self.rounds += 1
        return Round(self.folder, _digest([self.run, self.rounds]))


def keys_of(tasks: Iterable[tuple[str | None, Sequence[Input]]]) -> list[str]:
    """One for each symbol and its inputs, which changes whenever one of those does."""
    states: dict[Path, object] = {}
    digests: dict[tuple[Input, ...], str] = {}
    keys = []
    for symbol, inputs in tasks:
        digest = digests.get(files := tuple(inputs))
        if digest is None:
            states |= {file.path: file_state(file.path) for file in files if file.path not in states}
            digest = digests[files] = _digest([(states[file.path], file.member, file.sheet) for file in files])
        keys.append(f"{digest}{symbol!r}")
    return keys


def file_state(path: Path) -> object:
    """It changes whenever the file does."""
    try:
        stat = path.stat()
        return os.path.realpath(path), stat.st_size, stat.st_mtime_ns
    except OSError:
        return str(path)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:_DIGEST_LETTERS]


def _index_of(path: Path) -> Any:
    """ValueError unless the file is whole."""
    with path.open("rb") as file:
        end = file.seek(-_END.size, os.SEEK_END)
        length, expected = _END.unpack(file.read())
        file.seek(0)
        checksum = 0
        for start in range(0, end, _READ_BYTES):
            checksum = zlib.crc32(file.read(min(_READ_BYTES, end - start)), checksum)
        if checksum != expected or length > end:
            raise ValueError(f"{path} is torn")
        file.seek(end - length)
        return json.loads(file.read(length), object_hook=decode)
