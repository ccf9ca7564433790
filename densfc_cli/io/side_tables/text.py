"""The cells of a side table that is text or a sheet.

The reader of prices tells rows from titles by their dates and numbers. A side table's row may have neither, and must
not be lost for that, so here the header is found by its names, and every line below it is a row.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

import pyarrow as pa

from densfc_cli.core.errors import InputError, counted
from densfc_cli.io import limits
from densfc_cli.io.arrow import text_column
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import BATCH_BYTES, Source
from densfc_cli.io.formats.text.cells import is_date, split_line
from densfc_cli.io.formats.text.decoding import Decoder
from densfc_cli.io.formats.unpacking import chunks_of, format_of
from densfc_cli.io.formats.workbooks import sheet_chunks

_SEPARATORS = ("\t", ";", "|", ",", " ")  # in a tie, the first wins
_MOST_LINES_ABOVE = 50
_LINE_END = re.compile(r"\r\n?|\n")
_RULE = re.compile(r"[-=_+: ]*")  # a line of dashes, or of nothing
_PROSE = re.compile(r"\S+( \S+){3,}|[^\W\d][\w ]*: .*|[(©*].*")  # four words or more, 'Source: ...' or a footnote

CountNames = Callable[[list[str]], int]  # how many of a line's cells are names of wanted columns


@dataclass(frozen=True)
class _Header:
    line: int  # from 1; 0 for a bare list of dates
    separator: str
    names: list[str]


def read_text(file: Input, count_names: CountNames) -> Source:
    """Every column as text. A file with nothing in it has no columns, and a bare list of dates has the one, `date`."""
    decoder = Decoder(file)
    lines = _lines(file, decoder)
    notes = [f"read as {decoder.code_page}"] if decoder.code_page else []
    if not decoder.is_sure:
        notes.append("it is not UTF-8, and was read as Windows-1252; if a name is garbled, save it as UTF-8")
    if all(_is_blank(line) for line in lines):
        return Source(file, pa.table({}))
    header = _header(lines, count_names)
    titles = [line for line in lines[: max(header.line - 1, 0)] if not _is_blank(line)]
    rows = dict(_rows(file, lines, header))
    footer = _pop_footer(rows, header)
    for skipped, where in ((titles, "above"), (footer, "below")):
        if skipped:
            notes.append(f"skipped {counted(len(skipped), 'line')} {where} the data, first {skipped[0][:40]!r}")
    width = len(header.names)
    for line, cells in rows.items():
        if any(cells[width:]):
            raise InputError(
                f"{file}, line {line}: {len(cells)} fields where the header has {width}.\n"
                f"Put quotes around a cell that holds {header.separator!r}, or name every column."
            )
        cells += [""] * (width - len(cells))
    columns = [text_column([cells[column] for cells in rows.values()]) for column in range(width)]
    table = pa.Table.from_arrays(columns, header.names)
    return Source(file, table, header.separator, list(rows).__getitem__, notes=notes, header_line=header.line)


def _lines(file: Input, decoder: Decoder) -> list[str]:
    read_chunks = sheet_chunks if format_of(file) == "workbook" else chunks_of
    data = bytearray()
    with closing(read_chunks(file, BATCH_BYTES)) as chunks:
        for block in decoder.blocks(chunks):
            data += block
            limits.check_in_memory(file, len(data))
    return _LINE_END.split(data.decode().replace("\ufeff", "").rstrip("\x1a\r\n"))


def _is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"') or line.lstrip().startswith("#")


def _header(lines: list[str], count_names: CountNames) -> _Header:
    """The first line with most names, by the separator that shows most. Without any names, the first line."""
    first_lines = lines[:_MOST_LINES_ABOVE]
    candidates = [
        _Header(number, separator, _names(line, separator))
        for number, line in enumerate(first_lines, 1)
        for separator in _SEPARATORS
        if separator in line or separator == _SEPARATORS[0]
    ]
    # Titles have spaces too, and may well say 'date' or 'value'.
    parted = [header for header in candidates if header.separator != " " and count_names(header.names)]
    spaced = [header for header in candidates if header.separator == " " and count_names(header.names) > 1]
    if parted or spaced:
        return max(parted or spaced, key=lambda header: count_names(header.names))
    number, line = next((number, line) for number, line in enumerate(lines, 1) if not _is_blank(line))
    if is_date(line.strip(' "')):
        return _Header(0, "\t", ["date"])
    separator = next((separator for separator in _SEPARATORS[:-1] if separator in line), "\t")
    return _Header(number, separator, _names(line, separator))


def _names(line: str, separator: str) -> list[str]:
    line = line.lstrip("# ")
    return line.split() if separator == " " else split_line(line, separator)


def _rows(file: Input, lines: list[str], header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and cells, without blank lines, comments, rules and repeats of the header."""
    below = ["" if line.startswith("# ") else line.strip(" ") for line in lines[header.line :]]
    reader = csv.reader(io.StringIO("\n".join(below)), delimiter=header.separator, skipinitialspace=True)
    line = header.line + 1
    try:
        for padded in reader:
            if reader.line_num + header.line > line and padded[-1].count("\n") and reader.line_num == len(below):
                raise csv.Error("a quote is not closed")
            cells = [cell.strip() for cell in padded]
            if cells != header.names and not _RULE.fullmatch("".join(cells)):
                yield line, cells
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{file}, line {line}: {error}. Mend that line.") from error


def _pop_footer(rows: dict[int, list[str]], header: _Header) -> list[str]:
    """Take off the last lines that are prose: they have no date, and a sentence in their first cell alone."""
    footer: list[str] = []
    for line in reversed(list(rows)):
        first, *others = rows[line]
        if any(others) or is_date(first) or not _PROSE.fullmatch(first):
            break
        footer.insert(0, header.separator.join(filter(None, rows.pop(line))))
    return footer
