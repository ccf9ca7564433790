"""What the XML inside an .xlsx workbook tells and the workbook's reader does not: sizes, and percent formats."""

import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from xml.etree import ElementTree

_STYLES = "xl/styles.xml"
_WORKBOOK = "xl/workbook.xml"
_RELATIONSHIPS = "xl/_rels/workbook.xml.rels"

_DIMENSION = re.compile(rb'<dimension ref="\w+:(?P<last_column>[A-Z]{1,3})(?P<last_row>\d{1,8})"')
_DIMENSION_WITHIN_BYTES = 4096
_MOST_TRUSTED_CELLS = 10_000_000
# The column and the style of a cell that has a value or a formula, and no type other than a number's.
_NUMERIC_CELL = re.compile(rb'<c r="([A-Z]+)\d+"(?:[^>]*? s="(\d+)")?(?![^>]* t="[^n])[^>/]*><[vf]')
_FILLED_CELL = re.compile(rb'<c\b(?:[^>]*? r="([A-Z]{1,3})(\d{1,8})")?[^>]*(?<!/)>\s*<(?:v|f|is)\b')
_SAMPLE_BYTES = 1 << 22
_BUILT_IN_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}
_LITERAL_TEXT = r'"[^"]*"|[\\_].'  # in a format, what is in quotes or after a backslash or _ does not scale


def cell_counts(archive: zipfile.ZipFile) -> Iterator[int]:
    """At least the number of cells from A1 to the last corner of each sheet's values."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as sheet:
                dimension = _DIMENSION.search(sheet.read(_DIMENSION_WITHIN_BYTES))
            if dimension is None:
                continue
            declared = _column_number(dimension["last_column"]) * int(dimension["last_row"])
            yield declared if declared <= _MOST_TRUSTED_CELLS else _filled_rectangle(archive.read(name), declared)


def is_percent_format(code: str) -> bool:
    return "%" in re.sub(_LITERAL_TEXT, "", code)


def percent_columns(archive: zipfile.ZipFile) -> dict[str, set[int]]:
    """Each sheet's columns, from 0, most of whose numbers are shown as 1.5% for 0.015."""
    if not {_STYLES, _WORKBOOK, _RELATIONSHIPS} <= set(archive.namelist()):
        return {}
    percent_styles = _percent_styles(ElementTree.fromstring(archive.read(_STYLES)))
    workbook = ElementTree.fromstring(archive.read(_WORKBOOK))
    relationships = ElementTree.fromstring(archive.read(_RELATIONSHIPS))
    if not percent_styles:
        return {}
    paths = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in relationships}
    columns = {}
    for sheet in workbook.iterfind("{*}sheets/*"):
        link_id = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
        with archive.open(paths[link_id]) as xml:
            columns[sheet.get("name", "")] = _columns_in_styles(xml.read(_SAMPLE_BYTES), percent_styles)
    return columns


def _filled_rectangle(sheet_xml: bytes, declared: int) -> int:
    """A sheet declares the cells that only have a format too, and those may reach its very end."""
    column_letters = set()
    last_row = 0
    for cell in _FILLED_CELL.finditer(sheet_xml):
        if cell[1] is None:
            return declared  # its cells do not say where they are
        column_letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    return max(map(_column_number, column_letters), default=0) * last_row


def _percent_styles(styles: ElementTree.Element) -> set[bytes]:
    """The numbers of the cell styles that show percentages, as a sheet's XML spells them."""
    format_codes = dict(_BUILT_IN_PERCENT_FORMATS)
    for number_format in styles.iterfind("{*}numFmts/*"):
        format_codes[number_format.get("numFmtId", "")] = number_format.get("formatCode", "")
    codes = [format_codes.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/*")]
    return {b"%d" % number for number, code in enumerate(codes) if is_percent_format(code)}


def _columns_in_styles(sheet_xml: bytes, styles: set[bytes]) -> set[int]:
    margins: Counter[bytes] = Counter()
    for letters, style in _NUMERIC_CELL.findall(sheet_xml):
        margins[letters] += 1 if style in styles else -1
    return {_column_number(letters) - 1 for letters, margin in margins.items() if margin > 0}


def _column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
