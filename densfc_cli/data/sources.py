"""Input files: finding them, and opening Parquet or text as one kind of thing."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from densfc_cli.base.errors import InputError
from densfc_cli.data.arrow import Column
from densfc_cli.data.delimited import read_delimited
from densfc_cli.data.encoding import unescape
from densfc_cli.data.inputs import Input, as_input
from densfc_cli.data.numbers import decimal_mark
from densfc_cli.data.tables import FORMAT_VERSION, METADATA_KEY, SIGNATURES


@dataclass(frozen=True)
class Source:
    """A file's columns, unparsed where the file is text."""

    path: Input
    table: Any  # Arrow
    separator: str | None = None  # None for Parquet
    line_of: Callable[[int], int] | None = None
    about: dict[str, Any] = field(default_factory=dict)  # densfc's own metadata
    notes: Sequence[str] = ()
    header_line: int = 0
    is_unicode: bool = True
    first_row: int = 0  # of a batch, in its file

    @property
    def names(self) -> list[str]:
        return list(self.table.column_names)

    @property
    def stem(self) -> str:
        return self.path.stem

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark of a text file, if its numbers show it."""
        return decimal_mark(self.table.columns) if self.separator else None

    @property
    def kind(self) -> str | None:
        """Which of densfc's own tables this is, if any."""
        return next((kind for kind, names in SIGNATURES.items() if set(names) <= set(self.names)), None)

    def column(self, name: str) -> Column:
        if self.names.count(name) > 1:
            raise InputError(f"{self.path} has several columns named '{name}'. Rename or remove all but one.")
        column = self.table[name]
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if pa.types.is_string_view(column.type):
            column = column.cast(pa.large_string())
        return unescape(column) if self.separator and self.kind and name in _ESCAPED else column

    def place(self, row: int) -> str:
        """The file and its line or row, for an error message."""
        row += self.first_row
        return f"{self.path}, line {self.line_of(row)}" if self.line_of else f"{self.path}, row {row + 1}"

    def without_rows(self) -> "Source":
        """Light enough to keep or to pickle. Its `place` takes rows of the whole file."""
        return replace(self, table=self.table.schema.empty_table(), first_row=0, line_of=None)


_ESCAPED = ("symbol", "target", "model", "status")


def head_of(file: Input | Path) -> Source:
    """The names, the metadata and the first rows."""
    return open_source(file)


def batches_of(file: Input | Path, row_groups: Sequence[int] | None = None) -> Iterator[Source]:
    yield open_source(file)


def row_groups_by(file: Input | Path, column: str) -> dict[str, list[int]] | None:
    return None


def open_source(file: Input | Path) -> Source:
    given = as_input(file)
    return replace(_open(given.path), path=given)


def _open(path: Path) -> Source:
    if not path.is_file():
        raise InputError(f"{path} is not a regular file. Save the data to a file first.")
    try:
        with path.open("rb") as file:
            is_parquet = file.read(4) == b"PAR1"
        if is_parquet:
            return _open_parquet(path)
        text = read_delimited(path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Check its permissions.") from error
    header_line = text.layout.skipped if text.layout.has_header else 0
    table, lower = text.table, [name.lower() for name in text.layout.names]
    if any(set(names) <= set(lower) for names in SIGNATURES.values()):
        table = table.rename_columns(lower)
    return Source(Input(path), table, text.layout.separator, text.line_of, {}, text.notes, header_line, text.is_unicode)


def _open_parquet(path: Path) -> Source:
    try:
        with pq.ParquetFile(path) as file:
            table = file.read()
        about = json.loads((table.schema.metadata or {}).get(METADATA_KEY, "{}"))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{path} is a damaged or incomplete Parquet file. Write or copy it again.") from error
    if about.get("format", 0) > FORMAT_VERSION:
        raise InputError(
            f"{path} was written by densfc {about.get('version')} in format {about['format']}, "
            f"and this densfc reads up to format {FORMAT_VERSION}. Upgrade densfc."
        )
    if symbols := (pq.read_metadata(path).metadata or {}).get(b"densfc.symbols"):
        about["symbols"] = json.loads(symbols)
    if table.num_rows == 0:
        raise InputError(f"{path} has no rows. Export the data again.")
    return Source(Input(path), table, about=about)
