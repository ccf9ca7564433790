"""Where the rows of a text file end, and its closing lines of prose begin."""

import re

from densfc_cli.io.formats.text.cells import is_value, respaced, split_line
from densfc_cli.io.formats.text.layout import Layout

MOST_FOOTER_LINES = 40


def footer_start(data: bytes, layout: Layout) -> int:
    """The offset at which the last row ends. A line that starts like the rows is data, however short."""
    end = len(data)
    if layout.width == 1:
        return end
    for _ in range(MOST_FOOTER_LINES):
        start = _line_start(data, end)
        if start == 0:
            break
        above_end = start - 2 if data[start - 2 : start] == b"\r\n" else start - 1
        line = data[start:end]
        line_above = data[_line_start(data, above_end) : above_end]
        cells = split_line(respaced(line, layout.spacing).decode(), layout.separator)
        closes_quote = line.count(b'"') % 2 == 1 and data.count(b'"', 0, start) % 2 == 1
        if closes_quote or _is_row(cells, layout) or _is_row_cut_short(line, cells, line_above, layout):
            break
        end = above_end
    return end


def _line_start(data: bytes, end: int) -> int:
    feed = data.rfind(b"\n", 0, end)
    return max(feed, data.rfind(b"\r", feed + 1, end)) + 1


def _is_row(cells: list[str], layout: Layout) -> bool:
    if layout.spacing:
        is_mostly_values = 2 * sum(map(is_value, cells)) > max(len(cells), 2)
        return is_mostly_values or any(map(is_value, cells[:1]))
    # A spreadsheet pads prose with separators, so the width alone does not tell.
    has_digits = bool(re.search(r"\d", "".join(cells[1:])))
    return any(map(is_value, cells[:2])) or (len(cells) == layout.width and has_digits)


def _is_row_cut_short(line: bytes, cells: list[str], line_above: bytes, layout: Layout) -> bool:
    """Whether the line is the beginning of the one above, or has its first cell and fewer others."""
    separator = layout.separator.encode()
    if line.strip(separator) and line_above.startswith(line) and line_above != line:
        return True
    if layout.spacing or not (any(cells[:1]) and any(cells[1:])):
        return False
    fields = line.split(separator)
    fields_above = line_above.split(separator)
    return fields[0] == fields_above[0] and len(fields) < len(fields_above)
