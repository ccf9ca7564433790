"""Parquet, text and workbooks as one kind of thing: whole, by their first rows, or in batches."""

import copy
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa

from densfc_cli.core.arrays import IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import SIGNATURES
from densfc_cli.io import limits
from densfc_cli.io.arrow import Column, categories, text_scalar
from densfc_cli.io.escaping import unescape
from densfc_cli.io.formats.dictionaries import dictionary_categories
from densfc_cli.io.formats.input import Input, as_input
from densfc_cli.io.formats.parquet import GroupsByValue, footer_of, groups_by_statistics, read_parquet
from densfc_cli.io.formats.text.blocks import TextFile
from densfc_cli.io.formats.text.delimited import read_delimited
from densfc_cli.io.formats.text.openings import Opening
from densfc_cli.io.formats.unpacking import chunks_of, format_of
from densfc_cli.io.formats.workbooks import sheet_chunks
from densfc_cli.io.vocabulary import SYMBOLS, TIME_NAMES, plain

BATCH_BYTES = 1 << 23
BATCH_ROWS = 1 << 18
PERCENT_SUFFIX = " (%)"  # what a role adds to the name of a column whose cells have percent signs

_HEAD_BYTES = 1 << 16
_HEAD_ROWS = 1000
_ESCAPED_COLUMNS = ("symbol", "target", "model", "status")


@dataclass(frozen=True)
class Source:
    """A file's columns, or a batch of them, unparsed where the file is text."""

    path: Input
    table: Any  # Arrow
    separator: str | None = None  # None for Parquet
    line_of: Callable[[int], int] | None = None  # gives the line of a row of the whole file; None for Parquet
    about: dict[str, Any] = field(default_factory=dict)  # densfc's own metadata
    notes: Sequence[str] = ()
    header_line: int = 0  # from 1; 0 for none
    is_encoding_sure: bool = True  # or in a code page that its words have shown
    first_row: int = 0  # of a batch, in its file
    mark: str | None = None  # the decimal mark of a text file, unless its columns differ in that
    index: tuple[str, ...] = ()  # the columns that pandas had as its index
    stacked: Sequence[str] = ()  # the names in the file, if it has a column for each field and symbol
    rows_in_one: int = 1  # how many rows stacking has made of each of a Parquet file's
    opening: Opening | None = None  # of a text file, which spares a later pass the search for its layout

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
        return _table_kind(self.names)

    @property
    def has_total_returns(self) -> bool:
        """Whether it is one of densfc's tables whose returns include splits and dividends, which its prices lack."""
        return self.kind is not None and "split" in self.names

    @cached_property
    def _name_counts(self) -> Counter[str]:
        return Counter(self.names)

    def column(self, name: str) -> Column:
        """A column by its name, or else by its position from 1. Text of any type comes as plain strings."""
        if self._name_counts[name] > 1:
            raise InputError(
                f"{self.path} has several columns named '{name}'.\n"
                f"Rename all but one, or give its position, as in --column ROLE={self.names.index(name) + 1}."
            )
        if name not in self._name_counts and name.endswith(PERCENT_SUFFIX):
            return self.column(name.removesuffix(PERCENT_SUFFIX))
        column = self.table[name if name in self._name_counts else int(name) - 1]
        if pa.types.is_primitive(column.type):
            return column
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if pa.types.is_string_view(column.type):
            column = column.cast(pa.large_string())
        if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
            try:
                column = column.cast(pa.large_string())
            except pa.ArrowInvalid as error:
                raise InputError(f"{self.path}: '{name}' holds bytes, not text. Pick another with --column.") from error
        is_escaped = self.separator and self.kind and name in _ESCAPED_COLUMNS
        return unescape(column) if is_escaped else column

    def categories(self, name: str) -> tuple[list[str], IntArray]:
        """A column's distinct texts in order of appearance, and each row's index into them."""
        is_typed = self.separator is None and self._name_counts[name] == 1
        return (is_typed and dictionary_categories(self.table[name])) or categories(self.column(name))

    def place(self, row: int) -> str:
        """The file and its line or row, for an error message."""
        row += self.first_row
        if self.line_of:
            return f"{self.path}, line {self.line_of(row)}"
        return f"{self.path}, row {row // self.rows_in_one + 1}"

    def with_about(self, about: dict[str, Any]) -> "Source":
        """Unlike `replace`, it keeps the names and the kind, which Arrow is slow to give for each of many symbols."""
        source = copy.copy(self)
        vars(source).update(about=about, kind=self.kind, names=self.names)
        return source

    def without_rows(self) -> "Source":
        """Light enough to keep or to pickle. Its `place` takes rows of the whole file."""
        return replace(self, table=pa.Table.from_batches([], self.table.schema), first_row=0)


def open_source(file: Input | Path, row_groups: Sequence[int] | None = None) -> Source:
    """The whole file, or these row groups of it."""
    file = as_input(file)
    batches = []
    size = 0
    with closing(_batches(file, BATCH_BYTES, None, row_groups)) as reader:
        for batch in reader:
            batches.append(batch)
            size += batch.table.get_total_buffer_size()
            limits.check_in_memory(file, size)
    table = pa.concat_tables([batch.table for batch in batches])
    notes = [note for batch in batches for note in batch.notes]
    # The last batch knows most about the encoding.
    return replace(batches[-1], table=table, first_row=batches[0].first_row, notes=notes)


def head_of(file: Input | Path) -> Source:
    """The names, the metadata and the first rows, at a cost that does not grow with the file."""
    with closing(_batches(as_input(file), _HEAD_BYTES, _HEAD_ROWS, is_head=True)) as batches:
        return next(batches)


def batches_of(
    file: Input | Path,
    row_groups: Sequence[int] | None = None,
    labels: Sequence[str] = (),
    opening: Opening | None = None,
) -> Generator[Source, None, None]:
    """The file's rows in order, a few hundred thousand at a time. Each note comes on one batch.

    `labels` names columns that will be read as `categories`, which is quicker if Parquet leaves them encoded.
    `opening` is that of an earlier batch of the file.
    """
    return _batches(as_input(file), BATCH_BYTES, BATCH_ROWS, row_groups, labels=labels, opening=opening)


def row_groups_by(file: Input | Path, column: str) -> GroupsByValue | None:
    """Each value's row groups, if the file is Parquet and each group is known to hold one value of this column."""
    file = as_input(file)
    if format_of(file) != "parquet":
        return None
    footer = footer_of(file)
    folder_values = _folder_columns(file, footer.header.names, is_stacked=footer.header.symbols is not None)
    if value := folder_values.get(column):
        return {value: list(footer.all_groups)}
    return groups_by_statistics(file, column)


def _batches(
    file: Input,
    text_bytes: int,
    parquet_rows: int | None,
    groups: Sequence[int] | None = None,
    is_head: bool = False,
    labels: Sequence[str] = (),
    opening: Opening | None = None,
) -> Generator[Source, None, None]:
    """A batch's size is given in bytes for text and in rows for Parquet, where None means all of them."""
    file_format = format_of(file)
    if file_format == "parquet":
        batches = _parquet_batches(file, parquet_rows, groups, labels)
    else:
        read_chunks = sheet_chunks if file_format == "workbook" else chunks_of
        batches = _text_batches(TextFile(file, read_chunks, text_bytes, opening), is_head)
    with closing(batches):
        for batch in batches:
            table = batch.table
            for name, value in _folder_columns(file, batch.names, is_stacked=bool(batch.stacked)).items():
                table = table.append_column(name, pa.repeat(text_scalar(value), table.num_rows))
            yield batch if table is batch.table else replace(batch, table=table)


def _parquet_batches(
    file: Input, rows: int | None, groups: Sequence[int] | None, labels: Sequence[str]
) -> Generator[Source, None, None]:
    footer = footer_of(file)
    header = footer.header
    with closing(read_parquet(file, rows, groups, labels)) as tables:
        for first_row, table in tables:
            yield Source(
                file,
                table,
                about=footer.about_rows,
                first_row=first_row,
                index=footer.index,
                stacked=header.names if header.symbols else (),
                rows_in_one=header.symbol_count,
            )


def _text_batches(text_file: TextFile, is_head: bool) -> Generator[Source, None, None]:
    first_row = 0
    with closing(read_delimited(text_file, is_head)) as batches:
        for batch in batches:
            header = batch.layout.header
            yield Source(
                text_file.file,
                _with_densfc_names(batch.table),
                separator=batch.layout.separator,
                line_of=batch.line_of,
                notes=batch.notes,
                header_line=header.lines[0] + 1 if header.lines else 0,
                is_encoding_sure=batch.is_encoding_sure,
                first_row=first_row,
                mark=batch.decimal_mark,
                opening=batch.opening,
                stacked=header.names if header.symbols else (),
            )
            first_row += batch.table.num_rows


def _with_densfc_names(table: Any) -> Any:
    """One of densfc's own tables is known even if its names have been given capitals or spaces."""
    names = ["_".join(name.lower().split()) for name in table.column_names]
    return table.rename_columns(names) if _table_kind(names) else table


def _table_kind(names: Sequence[str]) -> str | None:
    present = set(names)
    return next((kind for kind, signature in SIGNATURES.items() if present.issuperset(signature)), None)


def _folder_columns(file: Input, names: Sequence[str], is_stacked: bool) -> dict[str, str]:
    """The columns that the folders above a file stand for, each with its one value."""
    if not (file.partition or file.is_part):
        return {}
    present = {name.lower() for name in names}
    if is_stacked:
        present.add("symbol")
    values = {key: value for key, value in file.partition if key.lower() not in present}
    # The files of a data set that is parted by time alone continue each other, as those of a panel do.
    is_parted_by_time = all(plain(key) in TIME_NAMES for key, _ in file.partition)
    if is_parted_by_time and not any(plain(name) in SYMBOLS for name in present):
        values["symbol"] = file.stem
    return values
