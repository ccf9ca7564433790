"""Spreadsheets, as the text that saving a sheet would give, so that one reader finds titles and headers."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Generator
from decimal import Decimal
from functools import lru_cache
from typing import Any

from densfc_cli.core.errors import InputError
from densfc_cli.io import limits
from densfc_cli.io.formats import ods, xls, xlsx
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.unpacking import file_version, in_chunks, unpacked_bytes

_BYTES_A_CELL = 32  # the reader holds every cell of a sheet's rectangle, empty or not
_SAMPLE_ROWS = 1000
_FEWEST_NUMERIC_ROWS = 2
_NUMBER_START = re.compile(r"[-+$€£¥(]?\d")


def sheets_with_data(file: Input) -> list[str]:
    return list(_sheet_texts(file))


def sheet_chunks(file: Input, size: int) -> Generator[bytes, None, None]:
    """The input's sheet as text parted by tabs, `size` bytes at a time."""
    texts = _sheet_texts(file)
    if file.sheet is None and len(texts) > 1:
        raise InputError(f"{file} has several sheets of data. Unpack it, or keep one.")
    text = texts.get(file.sheet or next(iter(texts), ""))
    if not text:
        raise InputError(f"{file} has no sheet with rows of numbers. Export the data again.")
    yield from in_chunks(text, size)


def _sheet_texts(file: Input) -> dict[str, bytes]:
    workbook = Input(file.path, file.member, stream=file.stream)  # the same for each of its sheets
    return _convert_workbook(workbook, file_version(file))


@lru_cache(maxsize=1)
def _convert_workbook(file: Input, _version: object) -> dict[str, bytes]:
    """The sheets that have rows of numbers, unlike covers and notes; or else the first that has any rows."""
    sheets = _read_visible_sheets(file)
    names = [name for name, rows in sheets.items() if _has_data(rows)] or list(sheets)[:1]
    return {name: _as_text(sheets[name]) for name in names}


def _read_visible_sheets(file: Input) -> dict[str, list[list[str]]]:
    """The cells, as text, of those that are not empty."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data = unpacked_bytes(file)
    is_zip = data.startswith(b"PK")
    sheets = {}
    try:
        if is_zip:
            _check_size(file, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                sheets[sheet.name] = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
        percent_columns = _percent_columns(data, [sheet.name for sheet in book.sheets_metadata])
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic of the reader is no Exception
        raise InputError(f"{file} is no workbook, or is damaged or has a password. Save it again as CSV.") from error
    return {name: _cell_texts(rows, percent_columns.get(name, set())) for name, rows in sheets.items() if rows}


def _percent_columns(data: bytes, sheet_names: list[str]) -> dict[str, set[int]]:
    """Each sheet's columns, from 0, most of whose numbers are shown as 1.5% for 0.015."""
    if not data.startswith(b"PK"):
        return dict(zip(sheet_names, xls.percent_columns(data), strict=False))
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return xlsx.percent_columns(archive) or ods.percent_columns(archive)


def _check_size(file: Input, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.check_unpacked(file, unpacked, len(data))
        limits.check_in_memory(file, unpacked)
        for cells in xlsx.cell_counts(archive):
            limits.check_in_memory(file, cells * _BYTES_A_CELL)


def _cell_texts(rows: list[list[Any]], percent_columns: set[int]) -> list[list[str]]:
    return [[_cell_text(cell, column in percent_columns) for column, cell in enumerate(row)] for row in rows]


def _cell_text(cell: Any, is_percent: bool) -> str:
    # A percentage is written as it is shown, since the column's name may say percent too.
    if is_percent and type(cell) in (int, float):
        return f"{Decimal(repr(cell)).scaleb(2):f}%"
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, datetime.timedelta):
        return str(cell) if cell.days else f"{cell!s:0>8}"
    return " ".join(cell.split()) if isinstance(cell, str) else str(cell)


def _has_data(rows: list[list[str]]) -> bool:
    """Whether several rows have two numbers or dates, or one if the sheet has one column."""
    fewest_numbers = min(2, len(rows[0]))
    number_counts = [sum(bool(_NUMBER_START.match(cell)) for cell in row if cell) for row in rows[:_SAMPLE_ROWS]]
    return sum(count >= fewest_numbers for count in number_counts) >= _FEWEST_NUMERIC_ROWS


def _as_text(rows: list[list[str]]) -> bytes:
    # A table need not begin in the first column.
    margin = next((column for column in range(len(rows[0])) if any(row[column] for row in rows)), 0)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row[margin:] for row in rows)
    return text.getvalue().encode(errors="replace")
