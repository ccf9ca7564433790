"""A block of rows as a table of text, by Arrow's parser; and line by line, by Python's, to name a row's line."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.csv

from densfc_cli.core.errors import InputError
from densfc_cli.io.formats.text.blocks import Block, BlockReader
from densfc_cli.io.formats.text.cells import ragged_line, respaced
from densfc_cli.io.formats.text.decoding import count_lines
from densfc_cli.io.formats.text.layout import Layout

# Arrow parses a block in pieces. Those that fit the processor's cache go faster, but each must hold a whole row.
_PIECE_BYTES = 1 << 20
_PIECE_BYTES_A_COLUMN = 1 << 12


@dataclass(frozen=True)
class ParsedBlock:
    block: Block
    table: Any | None  # None if Arrow refused it
    line_count: int
    repeated_headers: int


def parse_block(block: Block, reader: BlockReader) -> ParsedBlock:
    data, repeated_headers = _normalized(block.data, reader)
    piece_bytes = max(_PIECE_BYTES, _PIECE_BYTES_A_COLUMN * reader.layout.width)
    table = _read_csv(data, reader.layout, piece_bytes)
    if table is None and piece_bytes <= len(data):
        table = _read_csv(data, reader.layout, len(data) + 1)
    return ParsedBlock(block, table, count_lines(block.data), repeated_headers)


def checked_table(file: object, parsed: ParsedBlock, reader: BlockReader, lines_above: int) -> Any:
    """The block's table, unless a row has too few or too many fields, or a stray quote that swallows other rows."""
    table = parsed.table
    if table is None or (table.num_rows < parsed.line_count and _has_multiline_cells(table, parsed.block.data)):
        layout = reader.layout
        for line, cells in numbered_rows(parsed.block, reader):
            if any(_holds_a_row(cell, layout) for cell in cells):
                place = f"{file}, line {lines_above + line}"
                raise InputError(f"{place}: a quote opens and takes in the next rows. Close or remove it.")
            if len(cells) != layout.width:
                raise ragged_line(file, lines_above + line, len(cells), layout.width)
    if table is None:
        raise InputError(f"{file} cannot be read as CSV. Check its quotes, or export it again.")
    return table


def numbered_rows(block: Block, reader: BlockReader) -> Iterator[tuple[int, list[str]]]:
    """Each row's first line in the block, from 1, and its cells."""
    layout = reader.layout
    data, _ = _normalized(block.data, reader)
    rows = csv.reader((line.decode() for line in data.splitlines(keepends=True)), delimiter=layout.separator)
    line = 1
    try:
        for cells in rows:
            if len(cells) == layout.width or "".join(cells).strip():
                yield line, cells
            line = rows.line_num + 1
    except csv.Error:
        # A quote has outrun the longest cell. It is given as a cell that holds a row, which it does.
        yield line, ["\n" + layout.separator * layout.width]


def _normalized(data: bytes, reader: BlockReader) -> tuple[bytes, int]:
    """As the parsers need it, line for line; and how often the header came again, as in files joined end to end."""
    repeated_headers = 0
    if reader.opening.header_lines and reader.opening.header_lines[0] in data:
        # The line of names comes last here, so the count that remains is its own.
        for line in reversed(reader.opening.header_lines):
            data, repeated_headers = re.subn(rb"(?<![^\r\n])%b(?=[\r\n])" % re.escape(line), b" ", data)
    data = respaced(data, reader.layout.spacing)
    if reader.opening.has_space_before_quotes:
        data = re.sub(rb'(?<![^%b\r\n]) +"' % re.escape(reader.layout.separator).encode(), b'"', data)
    return data, repeated_headers


def _read_csv(data: bytes, layout: Layout, piece_bytes: int) -> Any | None:
    def skip_if_blank(row: Any) -> str:
        return "error" if row.text.strip(layout.separator + " \t") else "skip"

    names = layout.header.names
    has_quotes = b'"' in data
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=piece_bytes),
            pyarrow.csv.ParseOptions(
                delimiter=layout.separator,
                quote_char='"' if has_quotes else False,
                newlines_in_values=has_quotes,
                invalid_row_handler=skip_if_blank,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None


def _has_multiline_cells(table: Any, data: bytes) -> bool:
    if b'"' not in data:
        return False
    for column in table.columns:
        for chunk in column.chunks:
            _, _, text = chunk.buffers()
            if text and re.search(rb"[\r\n]", text):
                return True
    return False


def _holds_a_row(cell: str, layout: Layout) -> bool:
    """Whether a cell has a line end, and after it the separators of a whole row."""
    _, line_end, later_lines = cell.replace("\r", "\n").partition("\n")
    return bool(line_end) and later_lines.count(layout.separator) >= layout.width - 1
