"""Where the rows of a text file end, and its closing lines of prose and of totals begin."""

import re

from densfc_cli.io.formats.text.cells import is_date, is_value
from densfc_cli.io.formats.text.layout import MISSING_WORDS, Layout

MOST_FOOTER_LINES = 40

_LABEL = re.compile(r"[^\W\d_]\D*([:(].*)?")  # such as Total, Total (40 rows) or Highest: 12.5
_EPOCH = re.compile(r"\d{10,19}")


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
        cells = layout.cells(line.decode())
        closes_quote = line.count(b'"') % 2 == 1 and data.count(b'"', 0, start) % 2 == 1
        if closes_quote or _is_row_cut_short(line, cells, line_above, layout):
            break
        if _is_row(cells, layout) and not _is_summary(cells, data[:start], layout):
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


def _is_summary(cells: list[str], above: bytes, layout: Layout) -> bool:
    """Whether the line has no date, but a label: in the date's place, or in a cell that is unlike any above."""
    dated = (column for column, cell in enumerate(layout.first_row) if is_date(cell) or _EPOCH.fullmatch(cell))
    date_column = next(dated, len(cells))
    if date_column >= len(cells):
        return False
    if cells[date_column]:
        return _is_label(cells[date_column])
    # A row that has lost its date still has the symbol of others.
    label = next(filter(None, cells))
    return _is_label(label) and not re.search(rb"(?<!\w)%b(?!\w)" % re.escape(label.encode()), above)


def _is_label(cell: str) -> bool:
    return bool(_LABEL.fullmatch(cell)) and cell.lower() not in (*MISSING_WORDS, "nat")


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
