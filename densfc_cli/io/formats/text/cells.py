"""A line of text as cells, and whether a cell looks like data."""

import csv
import re
from typing import Literal

import numpy as np

from densfc_cli.core.errors import InputError
from densfc_cli.io import limits
from densfc_cli.io.formats.headers import SAMPLE_COLUMNS
from densfc_cli.io.timestamps.date_spellings import looks_like_date

# How spaces part columns: at each run of them; at each run outside a stamp; or at each gap of two or more.
Spacing = Literal["run", "stamp", "gap"]

_NUMBER = re.compile(r"[-+−($€£¥\s]*[.,]?\d[\d\s.,:/'eTZ+%)$€£¥-]*", re.IGNORECASE)
_DIGITS_OF_DATE = re.compile(r"(1[789]|2[01])\d\d(0[1-9]|1[0-2])([0-3]\d(\D.*)?)?")  # YYYYMM or YYYYMMDD

csv.field_size_limit(max(csv.field_size_limit(), 4 * limits.LONGEST_LINE))


def split_line(line: str, separator: str) -> list[str]:
    """A line's cells, without quotes and padding. An empty line has none."""
    if not line:
        return []
    quoted_cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) if '"' in line else []
    return list(map(str.strip, quoted_cells or line.split(separator)))


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date."""
    return bool(_NUMBER.fullmatch(cell)) or looks_like_date(cell)


def is_date(cell: str) -> bool:
    """Whether a cell looks like a date, be it in digits alone."""
    return looks_like_date(cell) or bool(_DIGITS_OF_DATE.fullmatch(cell))


def has_value(row: list[str]) -> bool:
    return any(map(is_value, row[:SAMPLE_COLUMNS]))


def respaced(block: bytes, spacing: Spacing | None) -> bytes:
    """Lines with one separator between their cells: a tab for a gap, and otherwise a space."""
    if spacing is None or not block:
        return block
    if spacing == "gap":
        trimmed = re.sub(rb"(?m)^[ \t]+|[ \t]+(?=\r?$)", b"", block)
        return re.sub(rb" *\t[ \t]*|  +", b"\t", trimmed)
    block = _single_spaced(block)
    if spacing == "stamp":
        # 2024-01-12 2:05 PM becomes 2024-01-12T2:05PM.
        block = re.sub(rb"(?<=\d) (?=\d\d?:\d\d)", b"T", block)
        block = re.sub(rb"(?<=:\d\d) (?=[AP]M\b)", b"", block)
    return block


def ragged_line(file: object, line: int, fields: int, width: int) -> InputError:
    return InputError(f"{file}, line {line}: {fields} fields where the other lines have {width}.\nMend or remove it.")


def _single_spaced(block: bytes) -> bytes:
    """With one space for each run of spaces and tabs, and none at either end of a line."""
    codes = np.frombuffer(b"\n" + block.replace(b"\t", b" "), np.uint8)
    current = codes[1:]
    follows_visible = codes[:-1] > ord(" ")
    kept: bytes = current[(current != ord(" ")) | follows_visible].tobytes()
    return kept.replace(b" \n", b"\n").replace(b" \r", b"\r")
