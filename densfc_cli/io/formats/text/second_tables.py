"""Where a second table begins below the first: after a blank line, perhaps titles, and a header of its own.

Rows that may continue the first table, as those of files joined end to end do, are never taken for a second.
"""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from densfc_cli.io.formats.text.cells import has_value, is_value
from densfc_cli.io.formats.text.layout import MOST_TITLE_LINES, Layout
from densfc_cli.io.timestamps.date_spellings import looks_like_date

_MOST_GAPS = 200  # that one search looks into: a file with more has a blank line after every row
_LINE = re.compile(rb"[^\r\n]+")
_STARTS_WITH_DIGIT = re.compile(r'\s*"?\d')


class SecondTable(NamedTuple):
    start: int  # the offset of the line end above its blank line
    title: str  # or else its header


def lines_of_first_table(lines: list[str]) -> list[str]:
    """A file's first lines, up to a blank one below more rows than any titles have lines."""
    rows_in_a_run = 0
    for number, line in enumerate(lines):
        if rows_in_a_run > MOST_TITLE_LINES and not line.strip(",;\t "):
            return lines[:number]
        rows_in_a_run = rows_in_a_run + 1 if _STARTS_WITH_DIGIT.match(line) else 0
    return lines


def find_second_table(data: bytes, layout: Layout, first_titles: Sequence[str]) -> SecondTable | None:
    """`data` is a stretch of the file below the first table's header, and `first_titles` the lines above that."""
    if layout.width == 1 or not layout.has_header:
        return None
    padding = re.escape(layout.separator).encode() + b' \t"'
    line_end = b"\n" if b"\n" in data else b"\r"
    gaps = re.finditer(rb"%b[%b\r]*%b(?=[%b]*+[^\d\r\n])" % (line_end, padding, line_end, padding), data)
    for gap in islice(gaps, _MOST_GAPS):
        lines = _lines_to_first_row(data, gap.end(), layout)
        if len(lines) < 2:
            continue
        *titles, header, row = lines
        has_new_title = not set(map(_words, titles)) <= set(map(_words, first_titles))
        if _is_another_table(layout.cells(header), layout.cells(row), has_new_title, layout):
            return SecondTable(gap.start(), lines[0].strip(layout.separator + ' "'))
    return None


def _lines_to_first_row(data: bytes, start: int, layout: Layout) -> list[str]:
    """Those that are not blank, with the row. Empty if no row comes soon, or if they end a quoted cell."""
    lines = []
    for match in islice(_LINE.finditer(data, start), MOST_TITLE_LINES):
        line = match[0].decode()
        cells = layout.cells(line)
        if line.count('"') % 2:
            break
        if any(cells):
            lines.append(line)
        if sum(map(bool, cells)) > 1 and has_value(cells[:2] if layout.spacing is None else cells[:1]):
            return lines
    return []


def _is_another_table(header: list[str], row: list[str], has_new_title: bool, layout: Layout) -> bool:
    names = set(filter(None, header))
    first_names = set(filter(None, layout.header.names))
    if len(header) not in (len(row), len(row) - 1) or (len(names) < 2 and header[0]):
        return False
    key = _key_cells(row)
    first_key = _key_cells(layout.first_row)
    if _shape(key[-1]) != _shape(first_key[-1]):
        # Years below months are another table; the same dates in another spelling are not.
        return names != first_names or not looks_like_date(key[-1])
    if key == first_key:
        return has_new_title or names != first_names  # the dates start again
    has_like_columns = names <= first_names or names >= first_names
    may_be_prose = len(row) == layout.width and names.isdisjoint(first_names)
    return not has_like_columns and not may_be_prose


def _key_cells(row: Sequence[str]) -> list[str]:
    """A row's first date or number, with any symbol before it."""
    position = next((position for position, cell in enumerate(row) if is_value(cell)), 0)
    return list(row[: position + 1]) or [""]


def _shape(cell: str) -> str:
    """What the dates of one column share: 1/9/2024 is like 12/30/2024, and 202401 unlike 2024."""
    if cell.isdigit():
        return "9" * len(cell) if len(cell) >= len("YYYY") else "9"
    return re.sub(r"\w+", "9", cell.split()[0] if cell else "")


def _words(title: str) -> str:
    """Without digits, in which the titles of two exports of one table differ."""
    return re.sub(r"[\W\d]+", "", title)
