"""What the first lines of a text file tell: its separator, its header, and where the rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from densfc_cli.core.errors import InputError
from densfc_cli.io import limits
from densfc_cli.io.formats.headers import Header, read_header
from densfc_cli.io.timestamps.dates import looks_like_date
from densfc_cli.io.vocabulary import FIELDS, KNOWN, OF_TIME, plain

_SEPARATORS = ("\t", ";", "|", ",")  # the comma last: it may be a decimal mark
_NUMBER = re.compile(r"[-+−($€£¥\s]*[.,]?\d[\d\s.,:/'eTZ+%)$€£¥-]*", re.IGNORECASE)
_SPOILT = re.compile(r"\d[.,．]\d|^[-+]?inf(inity)?$|^#\S+[!?]$", re.IGNORECASE)  # a bad number, and no name
_MARKUP = re.compile(r'\s*(<(!doctype|html|head|body|table|\?xml)\b|\[?\s*\{\s*("|$)|\[\s*(\[|$))', re.IGNORECASE)
_MISSING = ("na", "nan", "null", "none", "n/a", "#n/a", "-", "--", ".")
_JUDGED = 200  # columns, which is enough to tell a line of names from a row
_MOST_HEADER_LINES = 6
_MOST_TITLES = 20

csv.field_size_limit(max(csv.field_size_limit(), 4 * limits.LONGEST_LINE))


@dataclass(frozen=True)
class Layout:
    separator: str
    header: Header  # with positions for names, from 1, where the file has none
    skipped: int  # lines above the first row
    spacing: str | None = None  # how spaces part the columns, if they do: see `respaced`

    @property
    def width(self) -> int:
        return len(self.header.names)

    @property
    def has_header(self) -> bool:
        return bool(self.header.lines)


@lru_cache(maxsize=2)  # a file is opened for its head, and again for its rows
def find_layout(file: Hashable, head: tuple[str, ...]) -> Layout:
    """By the separator that gives most lines the same number of fields, and if possible a header."""
    if _MARKUP.match(next(filter(str.strip, head))):
        raise InputError(f"{file} holds HTML, XML or JSON, not a table. Check the download, or save it as CSV.")
    layouts, errors = [], []
    for separator in (*_SEPARATORS, " "):
        try:
            layout = _spaced(file, head) if separator == " " else _parted_by(file, head, separator)
        except InputError as error:
            errors.append(error)
            continue
        if layout and any(plain(name) in KNOWN for name in layout.header.names[:_JUDGED]):
            return layout
        layouts += [layout] if layout else []
    titled = [layout for layout in layouts if layout.has_header and layout.skipped < len(head)]
    if errors and (not titled or titled[0].spacing):
        raise errors[0]
    if layouts and (not titled or (titled[0].spacing and titled[0].width < layouts[0].width)):
        return layouts[0]
    if titled:
        return titled[0]
    if any(len(line.split()) > 2 and not is_value(line.strip()) for line in head[-3:-1]):
        raise InputError(f"{file}: found no separator. Save it with commas, semicolons or tabs between the fields.")
    return _layout(file, "\t", [[line.strip().strip('"')] for line in head], 1)


def respaced(block: bytes, spacing: str | None) -> bytes:
    """With one separator for each 'run' of spaces; or each outside a 'stamp'; or each 'gap' of two or more."""
    if spacing is None or not block:
        return block
    if spacing == "gap":
        return re.sub(rb" *\t[ \t]*|  +", b"\t", re.sub(rb"(?m)^[ \t]+|[ \t]+(?=\r?$)", b"", block))
    codes = np.frombuffer(b"\n" + block.replace(b"\t", b" "), np.uint8)
    codes = codes[1:][(codes[1:] != ord(" ")) | (codes[:-1] > ord(" "))]
    block = codes.tobytes().replace(b" \n", b"\n").replace(b" \r", b"\r")
    if spacing == "stamp":
        block = re.sub(rb"(?<=:\d\d) (?=[AP]M\b)", b"", re.sub(rb"(?<=\d) (?=\d\d?:\d\d)", b"T", block))
    return block


def split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) if '"' in line else None
    return [cell.strip() for cell in cells or (line.split(separator) if line else [])]


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date."""
    return bool(_NUMBER.fullmatch(cell)) or looks_like_date(cell)


def ragged(file: object, line: int, fields: int, width: int) -> InputError:
    return InputError(f"{file}, line {line}: {fields} fields where the other lines have {width}.\nMend or remove it.")


def _parted_by(file: object, head: Sequence[str], separator: str) -> Layout | None:
    if not any(separator in line for line in head):
        return None
    rows = [split(line, separator) for line in head]
    filled = [row for row in rows if any(row)]
    # Lines without a number are titles or prose, of which a short file may have more than rows.
    numeric = (row for row in filled if any(map(is_value, row[:_JUDGED])) or is_value(row[0].partition(" ")[0]))
    for is_all, voters in zip((True, False), map(list, (filled, numeric)), strict=True):
        widths = Counter(len(row) for row in reversed(voters))
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        is_usual = 2 * count >= len(voters) and (is_all or count > 1)
        if width > 1 and is_usual and not _is_one_column(rows, width):
            limits.check_columns(file, width)
            return _layout(file, separator, rows, width)
    return None


def _spaced(file: object, head: Sequence[str]) -> Layout | None:
    layouts: list[Layout] = []
    is_ragged = False
    for spacing, separator in (("run", " "), ("stamp", " "), ("gap", "\t")):
        lines = respaced(("\n".join(head) + "\n").encode(), spacing).decode().split("\n")[:-1]
        if spacing != "gap":
            lines = [re.sub(r"(?i)\b(adj\.?) (close)\b", "\\1\xa0\\2", line).removeprefix("# ") for line in lines]
        try:
            layout = _parted_by(file, lines, separator)
        except InputError:
            is_ragged = True
            continue
        if layout is None or layout.skipped >= len(lines):
            continue
        # Prose has spaces too, and so has a single column of stamps, or of numbers with marks of thousands.
        cells = split(lines[layout.skipped], separator)[:_JUDGED]
        values = [cell for cell in cells if is_value(cell)]
        is_one = ":" in "".join(cells[-1:]) and len(cells) == 2
        if len(values) > 1 and not is_one and (layout.has_header or len(cells) > 2 or looks_like_date(cells[0])):
            names = [name.replace("\xa0", " ") for name in layout.header.names]
            # Jan 12, 2024 is one cell, even if the header happens to have as many words as the rows.
            is_first = spacing == "gap" and any(
                looks_like_date(c) and not looks_like_date(c.split()[0]) for c in values
            )
            layout = replace(layout, spacing=spacing, header=replace(layout.header, names=names))
            layouts.insert(0 if is_first else len(layouts), layout)
    # Under a header that fits no spacing, positions would be a guess.
    return next((layout for layout in layouts if layout.has_header), None if is_ragged else next(iter(layouts), None))


def _is_one_column(rows: list[list[str]], width: int) -> bool:
    """One titled column of numbers with decimal commas looks like two untitled ones."""
    first, last = (next(row for row in order if any(row)) for order in (rows, reversed(rows)))
    return width == 2 and len(first) == 1 and all(cell.lstrip("+-").isdigit() for cell in last)


def _layout(file: object, separator: str, rows: list[list[str]], width: int) -> Layout:
    # Titles such as 'Start,2024-01-02' look like rows, unless a line of the usual names follows them.
    named = next((n for n, row in enumerate(rows[:_MOST_TITLES]) if _has_usual_names(row)), 0)
    named *= any(len(row) == width and any(map(is_value, row[:_JUDGED])) for row in rows[named + 1 :])
    full = [row for row in rows[named:] if len(row) == width and any(row)]
    # The first column of numbers or dates tells data from titles, whatever a row's other cells hold.
    key = next((i for i in range(min(width, _JUDGED)) if 2 * sum(is_value(row[i]) for row in full) >= len(full)), None)
    if key is None and is_value(full[-1][0]):
        key = 0  # under a header of more lines than there are rows
    data = [n for n, row in enumerate(rows) if any(map(is_value, row[:_JUDGED] if key is None else row[key : key + 1]))]
    data = [n for n in data if n >= named]
    first_full = next((n for n in data if len(rows[n]) == width), len(rows))
    used = sum(map(any, zip(*full, strict=True)))
    titles = [n for n in range(first_full) if n not in data and _could_name(rows[n], used)]
    if not titles:
        return Layout(separator, Header([str(position + 1) for position in range(width)]), min(data, default=0))
    line = max(titles, key=lambda n: (_has_only_words(rows[n]), len(rows[n]) >= width, n))
    below = [row for row in rows[max(line + 1, first_full) :] if len(row) == width]
    names = rows[line]
    if len(names) == width - 1 and _has_row_names(names, below):
        names = ["", *names]
    # A separator at the end of the header, or of every row, is harmless. Otherwise names could slip a column.
    if any(names[width:]) or any(any(row[len(names) :]) for row in below):
        raise ragged(file, line + 1, len(names), width)
    stop = next((n for n in data if n > line), len(rows))
    near = [n for n in range(max(line - 2, 0), min(stop, line + _MOST_HEADER_LINES)) if len(rows[n]) == width]
    header = read_header({n: _as_names(rows[n], width) for n in near} | {line: _as_names(names, width)}, line)
    skipped = max(line, *header.lines) + 1
    # A line without a digit, such as one of units or of dashes, is no row.
    while width > 1 and skipped < stop and not re.search(r"\d", "".join(rows[skipped])):
        skipped += 1
    return Layout(separator, header, skipped)


def _as_names(row: list[str], width: int) -> list[str]:
    return ([cell.lstrip("# ").strip('"') for cell in row] + [""] * width)[:width]


def _has_row_names(names: list[str], rows: list[list[str]]) -> bool:
    """R and pandas may leave the first column out of the header: it counts the rows, or holds the only dates."""
    first = [row[0] for row in rows]
    if len(rows) < 2 or not any(row[-1] for row in rows):
        return False
    if first[0] in ("0", "1"):
        return first == [str(int(first[0]) + n) for n in range(len(first))]
    is_named = any(plain(name) in OF_TIME for name in names)
    return looks_like_date(first[0]) and ":" not in rows[0][1] and not is_named and plain(names[0]) in FIELDS


def _has_usual_names(row: list[str]) -> bool:
    names = {plain(cell) for cell in row[:_JUDGED] if not cell[:1].isdigit()}
    return bool(names & OF_TIME and names & FIELDS) and _has_only_words(row)


def _has_only_words(row: list[str]) -> bool:
    return not any(is_value(cell) or _SPOILT.search(cell) for cell in row[:_JUDGED])


def _could_name(row: list[str], width: int) -> bool:
    names = [cell for cell in row if cell.strip("-=") and cell.lower() not in _MISSING]
    # pandas leaves its index without a name.
    return len(names) >= max(width / 2, 1 if width == 1 or row[:1] == [""] else 2)
