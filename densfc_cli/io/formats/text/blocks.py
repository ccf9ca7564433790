"""A text file as its layout, and blocks of whole rows that can be parsed apart."""

import re
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import chain, islice

from densfc_cli.core.errors import counted
from densfc_cli.io import limits
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.text.decoding import Decoder, count_lines
from densfc_cli.io.formats.text.footers import MOST_FOOTER_LINES, footer_start
from densfc_cli.io.formats.text.layout import Layout
from densfc_cli.io.formats.text.openings import Opening, read_opening
from densfc_cli.io.formats.text.second_tables import find_second_table

_MOST_FOOTER_BYTES = 1 << 18
_LARGEST_FIRST_TABLE = 1 << 26  # bytes: beyond them no second is looked for, which would slow the reading of ticks
_MOST_TITLE_BYTES = 1 << 14
# Text up to a quote that is left open: anything but quotes, a quote inside a cell, or a whole quoted cell.
_UP_TO_OPEN_QUOTE = rb'(?:[^"]++|(?<=[^%b\r\n])"|"(?:[^"]++|"")*+")*+'


@dataclass(frozen=True)
class TextFile:
    """A file and the way to its bytes, for as many passes as are needed. Each pass gives the same blocks."""

    file: Input
    read_chunks: Callable[[Input, int], Generator[bytes, None, None]]
    chunk_bytes: int
    opening: Opening | None = None  # as an earlier pass found it

    @contextmanager
    def open(self) -> Iterator["BlockReader"]:
        with closing(self.read_chunks(self.file, self.chunk_bytes)) as chunks:
            yield BlockReader(self.file, chunks, self.opening)


@dataclass(frozen=True)
class Block:
    data: bytes  # UTF-8, with a line end after each row
    is_encoding_sure: bool  # so far
    footer: tuple[str, ...] | None = None  # the lines below the last block; None for any other block
    second_table: str | None = None  # the title of one that follows the last block


class BlockReader:
    """One pass over a file. `known` is what an earlier pass found, and is used if the file still begins as it did."""

    def __init__(self, file: object, chunks: Iterator[bytes], known: Opening | None = None) -> None:
        self._decoder = Decoder(file)
        blocks = self._decoder.blocks(chunks)
        head_blocks = list(islice(blocks, 1))
        if not (known and head_blocks and known.begins(head_blocks[0])):
            known = read_opening(file, head_blocks, blocks)

        self.opening = known
        self.layout = known.layout
        self.notes = [f"read as {self._decoder.code_page}"] if self._decoder.code_page else []
        self.notes += notes_on_skipped(known.titles, "above the data", known.layout)
        self._line_blocks = chain(_skip_bytes(head_blocks, known.bytes_above), blocks)

    def blocks(self) -> Iterator[Block]:
        """Each waits until enough lines have followed it to show that it holds no part of a footer."""
        waiting: deque[bytes] = deque()
        second_table = None
        bytes_read = 0
        tail = b""  # of the blocks so far, in which a second table's titles may have begun
        for data in self._row_blocks():
            waiting.append(data)
            searched = tail + data if bytes_read < _LARGEST_FIRST_TABLE else b""
            bytes_read += len(data)
            second_table = find_second_table(searched, self.layout, self.opening.titles)
            if second_table:
                waiting = deque([b"".join(waiting)[: second_table.start - len(searched)]])
                break
            tail = searched[-_MOST_TITLE_BYTES:]
            while len(waiting) > 1 and _exceed_any_footer(list(waiting)[1:]):
                yield Block(waiting.popleft(), self._decoder.is_sure)
        data = b"".join(waiting).rstrip(b"\x1a\r\n ")
        end = footer_start(data, self.layout)
        footer = tuple(line.decode() for line in data[end:].splitlines())
        yield Block(data[:end] + b"\n", self._decoder.is_sure, footer, second_table.title if second_table else None)

    def _row_blocks(self) -> Iterator[bytes]:
        """A cell in quotes may hold line ends, so a block that ends inside one is joined to the next."""
        up_to_open_quote = re.compile(_UP_TO_OPEN_QUOTE % re.escape(self.layout.separator).encode())
        unfinished = b""
        for block in self._line_blocks:
            data = unfinished + block
            has_odd_quotes = b'"' in data and data.count(b'"') % 2 == 1
            closed = up_to_open_quote.match(data) if has_odd_quotes else None
            # A quote that is still open so far on is a stray one, and the parser will name its line.
            if closed and 0 < len(data) - closed.end() <= limits.LONGEST_LINE:
                unfinished = data
            else:
                unfinished = b""
                yield data
        yield unfinished


def notes_on_skipped(lines: Sequence[str], where: str, layout: Layout) -> list[str]:
    """One note, or none if the lines are blank."""
    prose = [line for line in lines if line.strip(layout.separator + ' "')]
    return [f"skipped {counted(len(prose), 'line')} {where}, first {prose[0][:40]!r}"] if prose else []


def _skip_bytes(blocks: list[bytes], count: int) -> Iterator[bytes]:
    """The blocks without their first `count` bytes. The list is emptied, so that it keeps none of them in memory."""
    while blocks:
        block = blocks.pop(0)
        if count < len(block):
            yield block[count:]
        count = max(count - len(block), 0)


def _exceed_any_footer(blocks: list[bytes]) -> bool:
    return sum(map(len, blocks)) > _MOST_FOOTER_BYTES or sum(map(count_lines, blocks)) >= 2 * MOST_FOOTER_LINES
