"""Which of a text file's first lines are titles, which are its header, and where its rows begin."""

import re
from dataclasses import dataclass

from densfc_cli.io.formats.headers import SAMPLE_COLUMNS, Header, header_of_lines
from densfc_cli.io.formats.text.cells import Spacing, has_value, is_date, is_value, ragged_line, respaced, split_line
from densfc_cli.io.vocabulary import FIELDS, TIME_NAMES, plain

_BROKEN_NUMBER = re.compile(r"\d[.,．]\d|^[-+]?inf(inity)?$|^#\S+[!?]$", re.IGNORECASE)  # such as 1.5x or #REF!
_NAMED_LIKE_TIME = re.compile(r"(?i)dat[aeu]|time|stamp|period")
MISSING_WORDS = ("na", "nan", "null", "none", "n/a", "#n/a", "-", "--", ".")
MOST_TITLE_LINES = 20
# A header of several lines reaches this far from its line of names.
_HEADER_LINES_ABOVE = 2
_HEADER_LINES_BELOW = 5


@dataclass(frozen=True)
class Layout:
    separator: str
    header: Header  # with positions for names, from 1, where the file has none
    lines_above: int  # the first row
    spacing: Spacing | None = None  # if spaces part the columns
    first_row: tuple[str, ...] = ()  # the cells of the first whole row

    @property
    def width(self) -> int:
        return len(self.header.names)

    @property
    def has_header(self) -> bool:
        return bool(self.header.lines)

    def cells(self, line: str) -> list[str]:
        return split_line(respaced(line.encode(), self.spacing).decode(), self.separator)


def layout_of_rows(file: object, separator: str, rows: list[list[str]], width: int) -> Layout:
    """`rows` are the cells of the file's first lines, most of which have `width` of them."""
    start = _line_of_usual_names(rows, width)
    full_rows = [row for row in rows[start:] if len(row) == width and any(row)]
    data_lines = _data_lines(rows, start, _key_column(full_rows, width))
    first_full_line = next((line for line in data_lines if len(rows[line]) == width), len(rows))
    filled_columns = sum(any(column) for column in zip(*full_rows, strict=True))
    candidates = [
        line for line in range(first_full_line) if line not in data_lines and _could_name(rows[line], filled_columns)
    ]
    first_row = tuple(rows[first_full_line]) if first_full_line < len(rows) else ()
    if not candidates:
        positions = [str(position) for position in range(1, width + 1)]
        return Layout(separator, Header(positions), lines_above=min(data_lines, default=0), first_row=first_row)

    names_line = max(candidates, key=lambda line: (_has_only_words(rows[line]), len(rows[line]) >= width, line))
    rows_below = [row for row in rows[max(names_line + 1, first_full_line) :] if len(row) == width]
    names = _names_over(file, rows[names_line], names_line, rows_below, width)
    first_data_line = next((line for line in data_lines if line > names_line), len(rows))
    nearby = range(max(names_line - _HEADER_LINES_ABOVE, 0), min(first_data_line, names_line + _HEADER_LINES_BELOW + 1))
    header_rows = {line: _as_names(rows[line], width) for line in nearby if len(rows[line]) == width}
    header_rows[names_line] = _as_names(names, width)
    header = header_of_lines(header_rows, names_line)

    lines_above = max(names_line, *header.lines) + 1
    # A line without a digit, such as one of units or of dashes, is no row.
    while width > 1 and lines_above < first_data_line and not re.search(r"\d", "".join(rows[lines_above])):
        lines_above += 1
    return Layout(separator, header, lines_above, first_row=first_row)


def _line_of_usual_names(rows: list[list[str]], width: int) -> int:
    """The line that names a time and a value, and has data below it; or else 0.

    Titles such as 'Start,2024-01-02' look like rows, unless such a line follows them.
    """
    line = next((line for line, row in enumerate(rows[:MOST_TITLE_LINES]) if _has_usual_names(row)), 0)
    has_data_below = any(len(row) == width and has_value(row) for row in rows[line + 1 :])
    return line if has_data_below else 0


def _key_column(full_rows: list[list[str]], width: int) -> int | None:
    """The first column of numbers or dates. It tells data from titles, whatever a row's other cells hold."""
    for column in range(min(width, SAMPLE_COLUMNS)):
        if 2 * sum(is_value(row[column]) for row in full_rows) >= len(full_rows):
            return column
    # The header may have more lines than there are rows.
    return 0 if is_value(full_rows[-1][0]) else None


def _data_lines(rows: list[list[str]], start: int, key_column: int | None) -> list[int]:
    """The lines from `start` on that have a value in the key column, or anywhere if there is no such column."""
    judged = slice(None) if key_column is None else slice(key_column, key_column + 1)
    return [line for line in range(start, len(rows)) if has_value(rows[line][judged])]


def _names_over(file: object, names: list[str], line: int, rows: list[list[str]], width: int) -> list[str]:
    """The names, each over its column of the rows."""
    if len(names) == width - 1 and _has_unnamed_index(names, rows):
        names = ["", *names]
    # A separator at the end of the header, or of every row, is harmless. Otherwise names could slip a column.
    if any(names[width:]) or any(any(row[len(names) :]) for row in rows):
        raise ragged_line(file, line + 1, len(names), width)
    return names


def _has_unnamed_index(names: list[str], rows: list[list[str]]) -> bool:
    """R and pandas may leave the first column out of the header: it counts the rows, or holds the only dates."""
    if len(rows) < 2 or not any(row[-1] for row in rows):
        return False
    first_cell, second_cell, *_ = rows[0]
    if first_cell in ("0", "1"):
        return all(row[0] == str(number) for number, row in enumerate(rows, int(first_cell)))
    is_first_a_time = plain(names[0]) in TIME_NAMES or bool(_NAMED_LIKE_TIME.search(names[0]))
    if not is_date(first_cell):
        # Rows that were picked from a longer table keep their numbers.
        return first_cell.isdigit() and is_first_a_time and is_date(second_cell)
    is_time_named = is_first_a_time or any(plain(name) in TIME_NAMES for name in names)
    return ":" not in second_cell and not is_time_named


def _as_names(row: list[str], width: int) -> list[str]:
    """Exactly `width` names, without the sign of a comment."""
    names = [cell.lstrip("# ").strip('"') for cell in row[:width]]
    return names + [""] * (width - len(names))


def _has_usual_names(row: list[str]) -> bool:
    names = {plain(cell) for cell in row[:SAMPLE_COLUMNS] if not cell[:1].isdigit()}
    return bool(names & TIME_NAMES and names & FIELDS) and _has_only_words(row)


def _has_only_words(row: list[str]) -> bool:
    return not any(is_value(cell) or _BROKEN_NUMBER.search(cell) for cell in row[:SAMPLE_COLUMNS])


def _could_name(row: list[str], columns: int) -> bool:
    """Whether a line has names for half of the columns, and more of them than a title has."""
    names = [cell for cell in row if cell.strip("-=") and cell.lower() not in MISSING_WORDS]
    has_unnamed_index = row[:1] == [""]  # as pandas writes it
    fewest = 1 if columns == 1 or has_unnamed_index else 2
    return len(names) >= max(columns / 2, fewest)
