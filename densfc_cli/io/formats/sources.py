"""Parquet, text and workbooks as one kind of thing: whole, by their first rows, or in batches."""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa

from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import SIGNATURES
from densfc_cli.io import limits
from densfc_cli.io.arrow import Column, text_scalar
from densfc_cli.io.escaping import unescape
from densfc_cli.io.formats.input import Input, as_input
from densfc_cli.io.formats.parquet import footer_of, groups_by, read_parquet
from densfc_cli.io.formats.text.delimited import read_delimited
from densfc_cli.io.formats.unpacking import chunks_of, format_of
from densfc_cli.io.formats.workbooks import sheet_chunks
from densfc_cli.io.vocabulary import OF_TIME, SYMBOLS, plain

BATCH_BYTES = 1 << 23
BATCH_ROWS = 1 << 18
PERCENT = " (%)"  # what a role adds to the name of a column whose cells have percent signs

_HEAD_BYTES = 1 << 16
_HEAD_ROWS = 1000
_ESCAPED = ("symbol", "target", "model", "status")


@dataclass(frozen=True)
class Source:
    """A file's columns, or a batch of them, unparsed where the file is text."""

    path: Input
    table: Any  # Arrow
    separator: str | None = None  # None for Parquet
    line_of: Callable[[int], int] | None = None  # of a row of the whole file
    about: dict[str, Any] = field(default_factory=dict)  # densfc's own metadata
    notes: Sequence[str] = ()
    header_line: int = 0
    is_unicode: bool = True  # or in a code page that its words have shown
    first_row: int = 0  # of a batch, in its file
    mark: str | None = None  # the decimal mark of a text file, unless its columns differ in that
    index: tuple[str, ...] = ()  # the columns that pandas had as its index
    stacked: Sequence[str] = ()  # the file's own columns, where it has one for each field and symbol
    rows_in_one: int = 1  # that stacking has made of each of the file's

    @cached_property
    def names(self) -> list[str]:
        return list(self.table.column_names)

    @property
    def stem(self) -> str:
        return self.path.stem

    @property
    def has_header(self) -> bool:
        return self.separator is None or self.header_line > 0

    @cached_property
    def kind(self) -> str | None:
        """Which of densfc's own tables this is, if any."""
        return next((kind for kind, names in SIGNATURES.items() if set(names) <= set(self.names)), None)

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(self.names)

    def column(self, name: str) -> Column:
        """By its name, or else by its position from 1."""
        if self._counts[name] > 1:
            raise InputError(
                f"{self.path} has several columns named '{name}'.\n"
                f"Rename all but one, or give its position, as in --column ROLE={self.names.index(name) + 1}."
            )
        if name not in self._counts and name.endswith(PERCENT):
            return self.column(name.removesuffix(PERCENT))
        column = self.table[name if name in self._counts else int(name) - 1]
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if pa.types.is_string_view(column.type):
            column = column.cast(pa.large_string())
        if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
            try:
                column = column.cast(pa.large_string())
            except pa.ArrowInvalid as error:
                raise InputError(f"{self.path}: '{name}' holds bytes, not text. Pick another with --column.") from error
        return unescape(column) if self.separator and self.kind and name in _ESCAPED else column

    def place(self, row: int) -> str:
        """The file and its line or row, for an error message."""
        row += self.first_row
        if self.line_of:
            return f"{self.path}, line {self.line_of(row)}"
        return f"{self.path}, row {row // self.rows_in_one + 1}"

    def without_rows(self) -> "Source":
        """Light enough to keep or to pickle. Its `place` takes rows of the whole file."""
        return replace(self, table=pa.Table.from_batches([], self.table.schema), first_row=0)


def open_source(file: Input | Path, row_groups: Sequence[int] | None = None) -> Source:
    """The whole file, or these row groups of it."""
    file, batches, size = as_input(file), [], 0
    with closing(_batches(file, BATCH_BYTES, None, row_groups)) as found:
        for batch in found:
            batches.append(batch)
            size += batch.table.get_total_buffer_size()
            limits.check_in_memory(file, size)
    table = pa.concat_tables([batch.table for batch in batches])
    return replace(
        batches[-1],
        table=table,
        first_row=batches[0].first_row,
        notes=[note for batch in batches for note in batch.notes],
    )


def head_of(file: Input | Path) -> Source:
    """The names, the metadata and the first rows, at a cost that does not grow with the file."""
    with closing(_batches(as_input(file), _HEAD_BYTES, _HEAD_ROWS, is_head=True)) as batches:
        return next(batches)


def batches_of(file: Input | Path, row_groups: Sequence[int] | None = None) -> Generator[Source, None, None]:
    """The file's rows in order, a few hundred thousand at a time. Each note comes on one batch."""
    return _batches(as_input(file), BATCH_BYTES, BATCH_ROWS, row_groups)


def row_groups_by(file: Input | Path, column: str) -> dict[str, list[int]] | None:
    """Each value's row groups, if the file is Parquet and each group is known to hold one value of this column."""
    file = as_input(file)
    if format_of(file) != "parquet":
        return None
    footer = footer_of(file)
    if value := _constants(file, footer.header.names, footer.header.symbols is not None).get(column):
        return {value: list(range(len(footer.starts) - 1))}
    return groups_by(file, column)


def _batches(
    file: Input, size: int, rows: int | None, row_groups: Sequence[int] | None = None, is_head: bool = False
) -> Generator[Source, None, None]:
    form = format_of(file)
    batches = _of_parquet(file, rows, row_groups) if form == "parquet" else _of_text(file, form, size, is_head)
    with closing(batches):
        for batch in batches:
            table = batch.table
            for name, value in _constants(file, batch.names, bool(batch.stacked)).items():
                table = table.append_column(name, pa.repeat(text_scalar(value), table.num_rows))
            yield replace(batch, table=table)


def _of_parquet(file: Input, rows: int | None, row_groups: Sequence[int] | None) -> Generator[Source, None, None]:
    footer = footer_of(file)
    header = footer.header
    source = Source(file, None, about=footer.about, index=footer.index, rows_in_one=header.count)
    with closing(read_parquet(file, rows, row_groups)) as tables:
        for first_row, table in tables:
            yield replace(source, table=table, first_row=first_row, stacked=header.names if header.symbols else ())


def _of_text(file: Input, form: str, size: int, is_head: bool) -> Generator[Source, None, None]:
    first_row = 0
    with closing(read_delimited(file, sheet_chunks if form == "workbook" else chunks_of, size, is_head)) as batches:
        for text in batches:
            table, header = text.table, text.layout.header
            lower = ["_".join(name.lower().split()) for name in table.column_names]
            if any(set(names) <= set(lower) for names in SIGNATURES.values()):
                table = table.rename_columns(lower)
            yield Source(
                file,
                table,
                text.layout.separator,
                text.line_of,
                notes=text.notes,
                header_line=header.lines[0] + 1 if header.lines else 0,
                is_unicode=text.is_unicode,
                first_row=first_row,
                mark=text.mark,
                stacked=header.names if header.symbols else (),
            )
            first_row += table.num_rows


def _constants(file: Input, names: Sequence[str], is_stacked: bool) -> dict[str, str]:
    """The columns that the folders above a file stand for."""
    if not (file.partition or file.is_part):
        return {}
    held = {name.lower() for name in names} | ({"symbol"} if is_stacked else set())
    constants = {key: value for key, value in file.partition if key.lower() not in held}
    # The files of a data set that is parted by time alone continue each other, as those of a panel do.
    if all(plain(key) in OF_TIME for key, _ in file.partition) and not any(plain(name) in SYMBOLS for name in held):
        constants["symbol"] = file.stem
    return constants
