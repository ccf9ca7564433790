"""A delimited text file as batches of columns of text."""

from bisect import bisect_right
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from densfc_cli.core.errors import InputError, NoRowsError, counted
from densfc_cli.io.arrow import contains_byte
from densfc_cli.io.formats.prefetching import prefetched
from densfc_cli.io.formats.text.block_parsing import checked_table, numbered_rows, parse_block
from densfc_cli.io.formats.text.blocks import TextFile, notes_on_skipped
from densfc_cli.io.formats.text.layout import Layout
from densfc_cli.io.formats.text.openings import Opening
from densfc_cli.io.numbers import evident_decimal_marks, first_ambiguous_number, may_prove_comma

_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 100_000
_WIDER_SAMPLE_ROWS = 100_000


class _Position(NamedTuple):
    """How much of a file comes before a block."""

    rows: int
    lines: int


@dataclass
class LineFinder:
    """Gives the line, from 1, that holds a row of the file. It learns of each block as that is read."""

    text_file: TextFile
    layout: Layout
    block_starts: list[_Position]  # and then the end of the last block that was read

    def __call__(self, row: int) -> int:
        row //= self.layout.header.symbol_count
        try:
            return self._find(row)
        except (InputError, StopIteration):
            return self.layout.lines_above + row + 1  # the file has changed or gone since

    def has_reached(self, row: int) -> bool:
        return row < self.block_starts[-1].rows

    def _find(self, row: int) -> int:
        if not self.has_reached(row):
            with closing(_block_tables(self.text_file, is_head=False)) as batches:
                finder = next(batch.line_of for batch in batches if batch.line_of.has_reached(row))
            self.block_starts = finder.block_starts
        index = bisect_right(self.block_starts, row, key=lambda position: position.rows) - 1
        start, end = self.block_starts[index : index + 2]
        row_in_block = row - start.rows
        if end.rows - start.rows == end.lines - start.lines:
            return start.lines + row_in_block + 1
        # Blank lines are no rows, and a row may have several lines, so the block is read again.
        with self.text_file.open() as reader:
            block = next(islice(reader.blocks(), index, None))
        line, _ = next(islice(numbered_rows(block, reader), row_in_block, None))
        return start.lines + line


@dataclass(frozen=True)
class TextBatch:
    table: Any  # Arrow, every column text
    opening: Opening
    line_of: LineFinder
    notes: list[str]  # on the lines that were passed over
    is_encoding_sure: bool  # or else its code page is a guess
    decimal_mark: str | None = None  # of the whole file; None if its columns differ in that

    @property
    def layout(self) -> Layout:
        return self.opening.layout


def read_delimited(text_file: TextFile, is_head: bool = False) -> Generator[TextBatch, None, None]:
    """Batches of about a chunk each, none empty. A head is one batch, read without threads or looking ahead."""
    # A batch is held back until the next has come, so that the last can take the notes on the end of the file.
    previous: TextBatch | None = None
    notes: list[str] = []
    with closing(_block_tables(text_file, is_head)) as batches:
        for batch in batches:
            notes += batch.notes
            if batch.table.num_rows == 0:
                continue
            if previous is None:
                mark = _decimal_mark(text_file, batch, is_head, notes)
            else:
                yield previous
            previous = replace(batch, table=batch.layout.header.stacked(batch.table), notes=notes, decimal_mark=mark)
            notes = []
            if is_head:
                break
    if previous is None:
        raise NoRowsError(f"{text_file.file} has a header and no rows. Export the data again.")
    yield replace(previous, notes=previous.notes + notes)


def _block_tables(text_file: TextFile, is_head: bool) -> Generator[TextBatch, None, None]:
    """Each block as it stands in the file, perhaps without rows."""
    with text_file.open() as reader:
        layout = reader.layout
        block_starts = [_Position(rows=0, lines=layout.lines_above)]
        line_finder = LineFinder(text_file, layout, block_starts)
        notes = list(reader.notes)
        repeated_headers = 0
        parse = partial(parse_block, reader=reader)
        parsed_blocks = (parse(block) for block in reader.blocks()) if is_head else prefetched(parse, reader.blocks())
        with closing(parsed_blocks):
            for parsed in parsed_blocks:
                start = block_starts[-1]
                table = checked_table(text_file.file, parsed, reader, start.lines)
                block_starts.append(_Position(start.rows + table.num_rows, start.lines + parsed.line_count))
                repeated_headers += parsed.repeated_headers
                if parsed.block.footer is not None:
                    if repeated_headers:
                        notes.append(f"skipped {counted(repeated_headers, 'repeat')} of the header")
                    notes += notes_on_skipped(parsed.block.footer, "below the data", layout)
                if title := parsed.block.second_table:
                    notes.append(f"read only the first table, and skipped those from {title[:60]!r} on")
                yield TextBatch(table, reader.opening, line_finder, notes, parsed.block.is_encoding_sure)
                notes = []


def _decimal_mark(text_file: TextFile, first_batch: TextBatch, is_head: bool, notes: list[str]) -> str | None:
    """The whole file's, by its first rows if they show it; None if its columns differ. A guess is added to `notes`."""
    table = first_batch.table
    separator = first_batch.layout.separator
    sample_rows = max(min(_SAMPLE_ROWS, _SAMPLE_CELLS // table.num_columns), 2)
    sample = table[:sample_rows].columns
    is_point_by_default = is_head or (separator == "," and not _has_commas(table))
    if is_point_by_default and not may_prove_comma(sample):
        return "."
    if marks := evident_decimal_marks(sample):
        return _sole_mark(marks)
    if is_point_by_default:
        return "."
    ambiguous = None
    with text_file.open() as reader:
        for block in reader.blocks():
            later = parse_block(block, reader).table if b"," in block.data else None
            if later is None or not _has_commas(later):
                continue
            if marks := evident_decimal_marks(later.columns):
                return _sole_mark(marks)
            ambiguous = ambiguous or first_ambiguous_number(later.columns)
    if ambiguous is None:
        return "," if evident_decimal_marks(table[:_WIDER_SAMPLE_ROWS].columns) == {","} else "."
    has_decimal_commas = separator == ";"
    notes.append(f"read {ambiguous} as {ambiguous.replace(',', '.' if has_decimal_commas else '')}")
    return "," if has_decimal_commas else "."


def _sole_mark(marks: set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None


def _has_commas(table: Any) -> bool:
    return any(contains_byte(column, b",") for column in table.columns)
