"""What a text file's first lines tell. It is worked out once, since for a small file it costs as much as the rows."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from densfc_cli.core.errors import EmptyFileError
from densfc_cli.io.formats.text.decoding import count_lines
from densfc_cli.io.formats.text.layout import Layout
from densfc_cli.io.formats.text.second_tables import lines_of_first_table
from densfc_cli.io.formats.text.separators import find_layout

_HEAD_LINES = 200
_HEAD_BYTES = 1 << 21  # which long lines fill sooner
_FEWEST_HEAD_LINES = 8
_QUICK_BYTES = 1 << 14
_LINE = re.compile(rb"[^\r\n]*+(?:\r\n?|\n)")
_LINE_ENDS = re.compile("[\r\n]+")
# A line that goes on below, in a quoted cell.
_BROKEN_LINE = re.compile(rb'(?:(?<![^,;|\t\r\n])"(?:[^"]++|"")*+"(?=[,;|\t\r\n])|[^\r\n])*+(?:\r\n?|\n)')
_MOST_LINES_OF_A_ROW = 10


@dataclass(frozen=True)
class Opening:
    layout: Layout
    titles: list[str]  # the lines above the rows, other than the header
    header_lines: list[bytes]
    bytes_above: int  # the first row
    has_space_before_quotes: bool
    size: int  # in bytes, of the lines that all this was read from
    digest: bytes | None  # of those; None if they were the whole file, which may have grown since

    def begins(self, block: bytes) -> bool:
        """Whether a file's first block begins with the same lines."""
        return self.digest == _digest(block[: self.size])


def read_opening(file: object, head_blocks: list[bytes], later_blocks: Iterator[bytes]) -> Opening:
    """Any of the later blocks that it needs are moved to `head_blocks`."""
    head = _read_head(head_blocks, later_blocks)
    data = b"".join(head)
    digest = _digest(data) if _is_enough(len(head), len(data)) else None
    if any(line.count(b'"') % 2 for line in head):
        head = _with_whole_rows(head)
        lines = [_LINE_ENDS.sub(" ", line.decode().rstrip("\r\n\x1a")) for line in head]
    else:
        lines = [line.decode().rstrip("\r\n\x1a") for line in head]
    lines = lines_of_first_table(lines)
    while lines and not lines[-1].strip():
        lines.pop()
    if not lines:
        raise EmptyFileError(f"{file} is empty. Export the data again.")
    layout = find_layout(file, tuple(lines))
    return Opening(
        layout,
        titles=[line for number, line in enumerate(lines[: layout.lines_above]) if number not in layout.header.lines],
        header_lines=[head[number].rstrip(b"\r\n") for number in layout.header.lines] if layout.width > 1 else [],
        bytes_above=sum(len(line) for line in head[: layout.lines_above]),
        has_space_before_quotes=f'{layout.separator} "' in "\n".join(lines[layout.lines_above :]),
        size=len(data),
        digest=digest,
    )


def _digest(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()


def _is_enough(lines: int, size: int) -> bool:
    return lines >= _HEAD_LINES or (size > _HEAD_BYTES and lines >= _FEWEST_HEAD_LINES)


def _read_head(head_blocks: list[bytes], later_blocks: Iterator[bytes]) -> list[bytes]:
    """The first lines, with their ends."""
    lines: list[bytes] = []
    size = 0
    for number, block in enumerate(chain(list(head_blocks), later_blocks)):
        if number == len(head_blocks):
            head_blocks.append(block)
        for line in _lines_of(block):
            lines.append(line)
            size += len(line)
            if _is_enough(len(lines), size):
                return lines
    return lines


def _lines_of(block: bytes) -> Iterator[bytes]:
    """Those that end. The first are split at once, which is several times quicker than a search for each."""
    first_lines = block[:_QUICK_BYTES].splitlines(keepends=True)[:-1]
    yield from first_lines
    yield from (line[0] for line in _LINE.finditer(block, sum(map(len, first_lines))))


def _with_whole_rows(lines: list[bytes]) -> list[bytes]:
    """A row with line ends in a quoted cell stands whole on its first line, and leaves its other lines empty."""
    lines = list(lines)
    for number, line in enumerate(lines):
        if line.count(b'"') % 2 == 0:
            continue
        row = _BROKEN_LINE.match(b"".join(lines[number : number + _MOST_LINES_OF_A_ROW]))
        if row is None:
            continue
        line_count = count_lines(row[0])
        lines[number : number + line_count] = [row[0]] + [b""] * (line_count - 1)
    return lines
