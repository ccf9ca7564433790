"""Which separator parts the columns of a text file, by its first lines."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from densfc_cli.core.errors import InputError
from densfc_cli.io import limits
from densfc_cli.io.formats.headers import SAMPLE_COLUMNS
from densfc_cli.io.formats.text.cells import Spacing, has_value, is_value, respaced, split_line
from densfc_cli.io.formats.text.layout import Layout, layout_of_rows
from densfc_cli.io.timestamps.date_spellings import looks_like_date
from densfc_cli.io.vocabulary import KNOWN, plain

# The comma comes late since it may be a decimal mark, and the space last since any text has it.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SEPARATOR_OF_SPACING: dict[Spacing, str] = {"run": " ", "stamp": " ", "gap": "\t"}
_MARKUP = re.compile(r'\s*(<(!doctype|html|head|body|table|\?xml)\b|\[?\s*\{\s*("|$)|\[\s*(\[|$))', re.IGNORECASE)
_OPEN_LIST = re.compile(r'"\[[-+.\deE\s]+$')
_NO_BREAK_SPACE = "\xa0"


@lru_cache(maxsize=2)  # a file is opened for its head, and again for its rows
def find_layout(file: Hashable, lines: tuple[str, ...]) -> Layout:
    """The layout by a separator that gives most lines the same number of fields, and if possible a header."""
    first_line = next(line for line in lines if line.strip())
    if _MARKUP.match(first_line):
        raise InputError(f"{file} holds HTML, XML or JSON, not a table. Check the download, or save it as CSV.")
    lines = _with_lists_joined(lines)
    layouts = []
    errors = []
    for separator in _SEPARATORS:
        try:
            layout = _layout_by_spaces(file, lines) if separator == " " else _layout_by(file, lines, separator)
        except InputError as error:
            errors.append(error)
            continue
        if layout is None:
            continue
        if any(plain(name) in KNOWN for name in layout.header.names[:SAMPLE_COLUMNS]):
            return layout
        layouts.append(layout)
    return _likeliest_layout(layouts, errors, len(lines)) or _single_column_layout(file, lines)


def _with_lists_joined(lines: tuple[str, ...]) -> tuple[str, ...]:
    """pandas wraps a quoted array over many lines. They join the line that opens it, and leave blank ones behind."""
    joined = list(lines)
    opener = None
    for number, line in enumerate(lines):
        if opener is None:
            opener = number
        else:
            joined[opener] += line
            joined[number] = ""
        if not _OPEN_LIST.search(joined[opener]):
            opener = None
    return tuple(joined)


def _likeliest_layout(layouts: list[Layout], errors: list[InputError], line_count: int) -> Layout | None:
    """The first with a header and rows, where none has a known name.

    Prose has spaces too, so a header that spaces part yields to another separator's error, or to its wider table.
    """
    headed = next((layout for layout in layouts if layout.has_header and layout.lines_above < line_count), None)
    if headed is not None and not headed.spacing:
        return headed
    if errors:
        raise errors[0]
    if headed is not None and headed.width >= layouts[0].width:
        return headed
    return next(iter(layouts), None)


def _single_column_layout(file: object, lines: Sequence[str]) -> Layout:
    late_lines = lines[-3:-1]  # the very last may be a footer
    if any(len(line.split()) > 2 and not is_value(line.strip()) for line in late_lines):
        raise InputError(f"{file}: found no separator. Save it with commas, semicolons or tabs between the fields.")
    return layout_of_rows(file, "\t", [[line.strip().strip('"')] for line in lines], width=1)


def _layout_by(file: object, lines: Sequence[str], separator: str) -> Layout | None:
    if separator not in "".join(lines):
        return None
    rows = [split_line(line, separator) for line in lines]
    for width in _usual_widths(rows):
        if width > 1 and not _is_column_of_decimal_commas(rows, width):
            limits.check_columns(file, width)
            return layout_of_rows(file, separator, rows, width)
    return None


def _usual_widths(rows: list[list[str]]) -> Iterator[int]:
    """The width of at least half of the lines; and then that of at least half, and two, of those with numbers."""
    filled_rows = [row for row in rows if any(row)]
    yield from _majority_width(filled_rows, fewest_rows=1)
    # Lines without a number are titles or prose, of which a short file may have more than rows.
    numeric_rows = [row for row in filled_rows if has_value(row) or is_value(row[0].partition(" ")[0])]
    yield from _majority_width(numeric_rows, fewest_rows=2)


def _majority_width(rows: list[list[str]], fewest_rows: int) -> Iterator[int]:
    """One width or none. In a tie, that of the later lines wins."""
    for width, count in Counter(len(row) for row in reversed(rows)).most_common(1):
        if count >= fewest_rows and 2 * count >= len(rows):
            yield width


def _is_column_of_decimal_commas(rows: list[list[str]], width: int) -> bool:
    """One titled column of numbers with decimal commas looks like two untitled ones."""
    filled_rows = [row for row in rows if any(row)]
    return width == 2 and len(filled_rows[0]) == 1 and all(cell.lstrip("+-").isdigit() for cell in filled_rows[-1])


def _layout_by_spaces(file: object, lines: Sequence[str]) -> Layout | None:
    layouts: list[Layout] = []
    is_ragged = False
    for spacing, separator in _SEPARATOR_OF_SPACING.items():
        spaced_lines = _respaced_lines(lines, spacing)
        try:
            layout = _layout_by(file, spaced_lines, separator)
        except InputError:
            is_ragged = True
            continue
        if layout is None or layout.lines_above >= len(spaced_lines):
            continue
        first_row = split_line(spaced_lines[layout.lines_above], separator)[:SAMPLE_COLUMNS]
        if not _is_row_of_columns(first_row, layout.has_header):
            continue
        names = [name.replace(_NO_BREAK_SPACE, " ") for name in layout.header.names]
        layout = replace(layout, spacing=spacing, header=replace(layout.header, names=names))
        # Jan 12, 2024 is one cell, even if the header happens to have as many words as the rows.
        if spacing == "gap" and any(map(_is_date_with_spaces, first_row)):
            layouts.insert(0, layout)
        else:
            layouts.append(layout)
    if headed := [layout for layout in layouts if layout.has_header]:
        return headed[0]
    # Under a header that fits no spacing, positions would be a guess.
    return None if is_ragged else next(iter(layouts), None)


def _respaced_lines(lines: Sequence[str], spacing: Spacing) -> list[str]:
    block = "".join(f"{line}\n" for line in lines).encode()
    spaced_lines = respaced(block, spacing).decode().split("\n")[:-1]
    if spacing == "gap":
        return spaced_lines
    # 'Adj Close' is one name, and the sign of a comment is none.
    unbroken = rf"\1{_NO_BREAK_SPACE}\2"
    return [re.sub(r"(?i)\b(adj\.?) (close)\b", unbroken, line).removeprefix("# ") for line in spaced_lines]


def _is_row_of_columns(cells: list[str], has_header: bool) -> bool:
    """Prose has spaces too, and so has a single column of stamps, or of numbers with marks of thousands."""
    is_one_stamp = len(cells) == 2 and ":" in cells[1]
    has_other_separator = all(cell.endswith((",", ";")) for cell in cells[:-1])
    if is_one_stamp or has_other_separator or sum(map(is_value, cells)) < 2:
        return False
    return has_header or len(cells) > 2 or looks_like_date(cells[0])


def _is_date_with_spaces(cell: str) -> bool:
    return looks_like_date(cell) and not looks_like_date(cell.split()[0])
