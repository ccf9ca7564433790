"""A delimited text file as batches of columns of text."""

import csv
import re
from bisect import bisect_right
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.csv

from densfc_cli.core.errors import InputError, counted
from densfc_cli.io.arrow import holds
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.prefetching import prefetched
from densfc_cli.io.formats.text.blocks import Block, Text, skipped_note
from densfc_cli.io.formats.text.decoding import count_lines
from densfc_cli.io.formats.text.layout import Layout, ragged, respaced
from densfc_cli.io.numbers import doubtful_number, marks_shown

Chunks = Callable[[Input, int], Generator[bytes, None, None]]

_JUDGED_ROWS = 200
_JUDGED_CELLS = 100_000


@dataclass
class Lines:
    """The line of the file that holds a row. It learns of each block as that is read."""

    file: Input
    chunks: Chunks
    size: int
    layout: Layout
    counts: list[tuple[int, int]] = field(default_factory=list)  # of the rows and the lines before each block

    def __call__(self, row: int) -> int:
        row //= self.layout.header.count
        try:
            if row >= self.counts[-1][0]:
                with closing(_Reading(self.file, self.chunks, self.size).tables()) as tables:
                    self.counts = next(lines.counts for _, _, lines in tables if row < lines.counts[-1][0])
            index = bisect_right(self.counts, row, key=lambda count: count[0]) - 1
            (rows, lines), (next_rows, next_lines) = self.counts[index : index + 2]
            if next_rows - rows == next_lines - lines:
                return lines + row - rows + 1
            # Blank lines are no rows, and a row may have several.
            with _opened(self.file, self.chunks, self.size) as text:
                data = _prepared(next(islice(text.blocks(), index, None)).data, text)[0]
            return lines + next(islice(_records(data, self.layout), row - rows, None))[0]
        except (InputError, StopIteration):
            return self.layout.skipped + row + 1  # the file has changed or gone since


@dataclass(frozen=True)
class Delimited:
    table: Any  # Arrow, every column text
    layout: Layout
    line_of: Lines
    mark: str | None
    notes: list[str]  # on the lines that were passed over
    is_unicode: bool  # or else its code page is a guess


def read_delimited(file: Input, chunks: Chunks, size: int, is_head: bool = False) -> Generator[Delimited, None, None]:
    """Batches of about `size` bytes, none empty. A head is read without threads, and without looking ahead."""
    reading = _Reading(file, chunks, size, is_head)
    held: Delimited | None = None
    with closing(reading.tables()) as tables:
        for table, block, lines in tables:
            if table.num_rows:
                if held is None:
                    mark = reading.mark(table)
                else:
                    yield held
                table = lines.layout.header.stacked(table)
                held = Delimited(table, lines.layout, lines, mark, reading.take_notes(), block.is_sure)
                if is_head:
                    break
    if held is None:
        raise InputError(f"{file} has a header and no rows. Export the data again.")
    held.notes.extend(reading.take_notes())
    yield held


@dataclass(frozen=True)
class _Parsed:
    block: Block
    table: Any | None  # None if the parser refused it
    lines: int
    headers: int  # lines that repeat the header


@dataclass
class _Reading:
    file: Input
    chunks: Chunks
    size: int
    is_head: bool = False
    notes: list[str] = field(default_factory=list)
    separator: str = ""

    def take_notes(self) -> list[str]:
        notes, self.notes = self.notes, []
        return notes

    def tables(self) -> Generator[tuple[Any, Block, Lines], None, None]:
        with _opened(self.file, self.chunks, self.size) as text:
            layout, headers = text.layout, 0
            self.notes, self.separator = list(text.notes), layout.separator
            lines = Lines(self.file, self.chunks, self.size, layout, [(0, layout.skipped)])
            counts, parse = lines.counts, partial(_parse, text=text)
            results = (parse(block) for block in text.blocks()) if self.is_head else prefetched(parse, text.blocks())
            with closing(results):
                for parsed in results:
                    (rows, line), block, table = counts[-1], parsed.block, parsed.table
                    if table is None or (table.num_rows < parsed.lines and _has_line_ends(table, block.data)):
                        _check_records(self.file, _prepared(block.data, text)[0], layout, line)
                    if table is None:
                        raise InputError(f"{self.file} cannot be read as CSV. Check its quotes, or export it again.")
                    counts.append((rows + table.num_rows, line + parsed.lines))
                    headers += parsed.headers
                    if block.footer is not None:
                        self.notes += [f"skipped {counted(headers, 'repeat')} of the header"] * bool(headers)
                        self.notes += skipped_note(block.footer, "below the data", layout)
                    yield table, block, lines

    def mark(self, table: Any) -> str | None:
        """The decimal mark of the whole file, from its first rows. None if its columns differ in that."""
        shown = marks_shown(table[: max(min(_JUDGED_ROWS, _JUDGED_CELLS // table.num_columns), 2)].columns)
        if shown or self.is_head or (self.separator == "," and not _with_commas(table)):
            return None if len(shown) > 1 else next(iter(shown), ".")
        example = None
        with _opened(self.file, self.chunks, self.size) as text:
            for later in text.blocks():
                rows = _parse(later, text).table if b"," in later.data else None
                if rows is not None and _with_commas(rows):
                    if shown := marks_shown(rows.columns):
                        return None if len(shown) > 1 else shown.pop()
                    example = example or doubtful_number(rows.columns)
        if example is None:
            return "," if marks_shown(table[:_JUDGED_CELLS].columns) == {","} else "."
        mark = "," if self.separator == ";" else "."
        self.notes.append(f"read {example} as {example.replace(',', '.' if mark == ',' else '')}")
        return mark


@contextmanager
def _opened(file: Input, chunks: Chunks, size: int) -> Iterator[Text]:
    with closing(chunks(file, size)) as data:
        yield Text(file, data)


def _prepared(data: bytes, text: Text) -> tuple[bytes, int]:
    """As the parser needs it, line for line; and how often the header came again, as in files joined end to end."""
    repeats = 0
    if text.header_lines and text.header_lines[0] in data:
        for line in reversed(text.header_lines):
            data, repeats = re.subn(rb"(?<![^\r\n])%b(?=[\r\n])" % re.escape(line), b" ", data)
    data = respaced(data, text.layout.spacing)
    if text.has_space_before_quotes:
        data = re.sub(rb'(?<![^%b\r\n]) +"' % re.escape(text.layout.separator).encode(), b'"', data)
    return data, repeats


def _parse(block: Block, text: Text) -> _Parsed:
    data, headers = _prepared(block.data, text)
    layout, table = text.layout, None
    names = layout.header.names
    # Pieces that fit the processor's cache are parsed sooner, but each must hold a whole row.
    for piece in (max(1 << 20, layout.width << 12), len(data) + 1):
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=piece),
                pyarrow.csv.ParseOptions(
                    delimiter=layout.separator,
                    quote_char='"' if b'"' in data else False,
                    newlines_in_values=b'"' in data,
                    invalid_row_handler=lambda row: "error" if row.text.strip(layout.separator + " \t") else "skip",
                ),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
            break
        except pa.ArrowInvalid:
            if piece > len(data):
                break
    return _Parsed(block, table, count_lines(block.data), headers)


def _with_commas(table: Any) -> bool:
    return any(holds(column, b",") for column in table.columns)


def _has_line_ends(table: Any, data: bytes) -> bool:
    """Whether a cell may span lines."""
    if b'"' not in data:
        return False
    buffers = (chunk.buffers()[2] for column in table.columns for chunk in column.chunks)
    return any(buffer and re.search(rb"[\r\n]", buffer) for buffer in buffers)


def _records(data: bytes, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Each row's first line in the block, and its cells."""
    reader = csv.reader((line.decode() for line in data.splitlines(keepends=True)), delimiter=layout.separator)
    line = 1
    try:
        for cells in reader:
            if len(cells) == layout.width or "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        yield line, ["\n" + layout.separator * layout.width]  # a quote that outran the longest cell


def _check_records(file: Input, data: bytes, layout: Layout, lines_above: int) -> None:
    """Refuse the first row that has too few or too many fields, or whose stray quote swallows other rows."""
    for line, cells in _records(data, layout):
        later = (cell.replace("\r", "\n").partition("\n")[2] for cell in cells if "\n" in cell or "\r" in cell)
        if any(text.count(layout.separator) >= layout.width - 1 for text in later):
            place = f"{file}, line {lines_above + line}"
            raise InputError(f"{place}: a quote opens and takes in the next rows. Close or remove it.")
        if len(cells) != layout.width:
            raise ragged(file, lines_above + line, len(cells), layout.width)
