"""A text file as its layout, and blocks of whole rows that can be parsed apart."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from densfc_cli.core.errors import InputError, counted
from densfc_cli.io import limits
from densfc_cli.io.formats.text.decoding import Decoder, count_lines
from densfc_cli.io.formats.text.layout import Layout, find_layout, is_value, respaced, split

_HEAD_LINES = 200
_HEAD_BYTES = 1 << 21  # which long lines fill sooner
_FEWEST_HEAD_LINES = 8
_FOOTER_LINES = 40
_LINE = re.compile(rb"[^\r\n]*+(?:\r\n?|\n)")


@dataclass(frozen=True)
class Block:
    data: bytes  # UTF-8, with a line end after each row
    is_sure: bool  # of the encoding so far
    footer: tuple[str, ...] | None = None  # the lines below the last block


class Text:
    """One pass over a file."""

    def __init__(self, file: object, chunks: Iterator[bytes]) -> None:
        self._file, self._decoder = file, Decoder(file)
        blocks = self._decoder.blocks(chunks)
        head, taken = _head(blocks)
        lines = [line.decode().rstrip("\r\n\x1a") for line in head]
        while lines and not lines[-1].strip():
            lines.pop()
        if not lines:
            raise InputError(f"{file} is empty. Export the data again.")
        self.layout = layout = find_layout(file, tuple(lines))
        above = [line for n, line in enumerate(lines[: layout.skipped]) if n not in layout.header.lines]
        self.notes = skipped_note(above, "above the data", layout)
        if self._decoder.code_page:
            self.notes.insert(0, f"read as {self._decoder.code_page}")
        self.header_lines = [head[n].rstrip(b"\r\n") for n in layout.header.lines] if layout.width > 1 else []
        self.has_space_before_quotes = any(f'{layout.separator} "' in line for line in lines[layout.skipped :])
        self._blocks = chain(_without(taken, sum(map(len, head[: layout.skipped]))), blocks)

    def blocks(self) -> Iterator[Block]:
        """Each waits until enough lines have followed it to show that it holds no part of a footer."""
        waiting: deque[bytes] = deque()
        for data in self._outside_quotes():
            waiting.append(data)
            while len(waiting) > 1 and _has_lines(list(waiting)[1:], 2 * _FOOTER_LINES):
                yield Block(waiting.popleft(), self._decoder.is_sure)
        data = b"".join(waiting).rstrip(b"\x1a\r\n ")
        end = _footer_start(data, self.layout)
        footer = tuple(line.decode() for line in data[end:].splitlines())
        yield Block(data[:end] + b"\n", self._decoder.is_sure, footer)

    def _outside_quotes(self) -> Iterator[bytes]:
        """A cell in quotes may hold line ends, so its block is joined to the next."""
        separator = re.escape(self.layout.separator).encode()
        closed = re.compile(rb'(?:[^"]++|(?<=[^%b\r\n])"|"(?:[^"]++|"")*+")*+' % separator)
        held = b""
        for block in self._blocks:
            data, held = held + block, b""
            match = closed.match(data) if b'"' in data and data.count(b'"') % 2 else None
            # A quote that is still open so far on is a stray one, and the parser will name its line.
            if match and 0 < len(data) - match.end() <= limits.LONGEST_LINE:
                held = data
            else:
                yield data
        yield held


def skipped_note(lines: list[str] | tuple[str, ...], where: str, layout: Layout) -> list[str]:
    text = [line for line in lines if line.strip(layout.separator + ' "')]
    return [f"skipped {counted(len(text), 'line')} {where}, first {text[0][:40]!r}"] if text else []


def _head(blocks: Iterator[bytes]) -> tuple[list[bytes], list[bytes]]:
    """The first lines with their ends, and the blocks that they came from."""
    lines: list[bytes] = []
    taken, size = [], 0
    for block in blocks:
        taken.append(block)
        for line in _LINE.finditer(block):
            lines.append(line[0])
            size += len(line[0])
            if len(lines) >= _HEAD_LINES or (size > _HEAD_BYTES and len(lines) >= _FEWEST_HEAD_LINES):
                return lines, taken
    return lines, taken


def _without(blocks: list[bytes], skipped: int) -> Iterator[bytes]:
    while blocks:
        block = blocks.pop(0)
        if skipped < len(block):
            yield block[skipped:]
        skipped = max(skipped - len(block), 0)


def _has_lines(blocks: list[bytes], count: int) -> bool:
    return sum(map(len, blocks)) > 1 << 18 or sum(map(count_lines, blocks)) >= count


def _footer_start(data: bytes, layout: Layout) -> int:
    """Where the closing lines of prose begin. A line that starts like the rows is data, however short."""

    def line_before(end: int) -> tuple[int, int]:
        """Where it starts, and where the one above it ends."""
        feed = data.rfind(b"\n", 0, end)
        start = max(feed, data.rfind(b"\r", feed + 1, end)) + 1
        return start, start - (2 if data[start - 2 : start] == b"\r\n" else 1)

    end, separator = len(data), layout.separator.encode()
    for _ in range(_FOOTER_LINES):
        start, above_end = line_before(end)
        if start == 0 or layout.width == 1:
            break
        line, above = data[start:end], data[line_before(above_end)[0] : above_end]
        cells = split(respaced(line, layout.spacing).decode(), layout.separator)
        is_cut_short = bool(line.strip(separator)) and above.startswith(line) and above != line
        closes_quote = line.count(b'"') % 2 == 1 and data.count(b'"', 0, start) % 2 == 1
        if layout.spacing:
            is_row = any(map(is_value, cells[:1])) or 2 * sum(map(is_value, cells)) > max(len(cells), 2)
        else:
            # A spreadsheet pads prose with separators.
            has_digits = bool(re.search(r"\d", "".join(cells[1:])))
            is_row = any(map(is_value, cells[:2])) or (len(cells) == layout.width and has_digits)
        continues = line.partition(separator)[0] == above.partition(separator)[0] and above.count(
            separator
        ) > line.count(separator)
        is_cut_short |= continues and not layout.spacing and any(cells[:1]) and any(cells[1:])
        if is_row or is_cut_short or closes_quote:
            break
        end = above_end
    return end
