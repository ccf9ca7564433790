"""Spreadsheets, as the text that saving a sheet would give, so that one reader finds titles and headers."""

import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Generator
from decimal import Decimal
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

from densfc_cli.core.errors import InputError
from densfc_cli.io import limits
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.unpacking import identity, whole

_BYTES_A_CELL = 32  # the reader holds every cell of a sheet's rectangle, empty or not
_FEWEST_ROWS = 2


def sheets_with_data(file: Input) -> list[str]:
    return list(_sheets(Input(file.path, file.member, stream=file.stream), identity(file)))


def sheet_chunks(file: Input, size: int) -> Generator[bytes, None, None]:
    sheets = _sheets(Input(file.path, file.member, stream=file.stream), identity(file))
    if file.sheet is None and len(sheets) > 1:
        raise InputError(f"{file} has several sheets of data. Unpack it, or keep one.")
    if not (data := sheets.get(file.sheet or next(iter(sheets), ""))):
        raise InputError(f"{file} has no sheet with rows of numbers. Export the data again.")
    for start in range(0, len(data), size):
        yield data[start : start + size]


@lru_cache(maxsize=1)
def _sheets(file: Input, _: object) -> dict[str, bytes]:
    """The visible sheets that have rows of numbers: not the covers and the notes."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data, sheets = whole(file), {}
    try:
        _check_size(file, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                sheets[sheet.name] = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
        percents = _percent_columns(data)
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic of the reader is no Exception
        raise InputError(f"{file} is no workbook, or is damaged or has a password. Save it again as CSV.") from error
    texts = {
        name: [[_spelled(cell, n in percents.get(name, ())) for n, cell in enumerate(row)] for row in rows]
        for name, rows in sheets.items()
        if rows
    }
    tables = {name: rows for name, rows in texts.items() if _has_data(rows)}
    return {name: _as_text(rows) for name, rows in (tables or dict(list(texts.items())[:1])).items()}


def _check_size(file: Input, data: bytes) -> None:
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.check_unpacked(file, unpacked, len(data))
        limits.check_in_memory(file, unpacked)
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as sheet:
                    corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,8})"', sheet.read(4096))
                if corner:
                    limits.check_in_memory(file, _column_number(corner[1]) * int(corner[2]) * _BYTES_A_CELL)


def _column_number(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(reversed(letters)))


def _percent_columns(data: bytes) -> dict[str, set[int]]:
    """Each sheet's columns that show 0.015 as 1.5%. The reader gives no formats, and a name may say percent too."""
    if not data.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = ("xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        if not set(parts) <= set(archive.namelist()):
            return {}
        styles, book, links = (ElementTree.fromstring(archive.read(part)) for part in parts)
        codes = {"9": "%", "10": "%"} | {
            f.get("numFmtId", ""): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/*")
        }
        shown = [codes.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/*")]
        # A sign in quotes, or after a backslash, is only printed.
        percent = {b"%d" % n for n, code in enumerate(shown) if "%" in re.sub(r'"[^"]*"|\\.', "", code)}
        paths = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
        found = {}
        for sheet in book.iterfind("{*}sheets/*") if percent else ():
            with archive.open(next(paths[link] for key, link in sheet.items() if key.endswith("}id"))) as xml:
                cells = re.findall(
                    rb'<c r="([A-Z]+)\d+"(?:[^>]*? s="(\d+)")?(?![^>]* t="[^n])[^>/]*><[vf]', xml.read(1 << 22)
                )
            votes: Counter[bytes] = Counter()
            for column, style in cells:
                votes[column] += 1 if style in percent else -1
            found[sheet.get("name", "")] = {_column_number(column) - 1 for column, vote in votes.items() if vote > 0}
        return found


def _has_data(rows: list[list[str]]) -> bool:
    """Rows of numbers, which outnumber the others."""
    starts = [[re.match(r"[-+$€£¥(]?\d", cell) for cell in row if cell] for row in rows[:1000]]
    numeric = sum(sum(map(bool, row)) >= min(2, len(rows[0])) for row in starts)
    return numeric >= _FEWEST_ROWS


def _as_text(rows: list[list[str]]) -> bytes:
    # A table need not begin in the first column.
    margin = next((n for n in range(len(rows[0])) if any(row[n] for row in rows)), 0)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row[margin:] for row in rows)
    return text.getvalue().encode(errors="replace")


def _spelled(cell: Any, is_percent: bool) -> str:
    if is_percent and type(cell) in (int, float):
        return f"{Decimal(repr(cell)).scaleb(2):f}%"
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, datetime.timedelta):
        return str(cell) if cell.days else f"{cell!s:0>8}"
    return " ".join(cell.split()) if isinstance(cell, str) else str(cell)
