"""Which columns of an .ods workbook show percentages, which the workbook's reader does not tell."""

import zipfile
from collections import Counter
from itertools import islice
from xml.etree import ElementTree

from densfc_cli.io import limits

_CONTENT = "content.xml"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_VOTES = {"percentage": 1, "float": -1, "currency": -1}
_SAMPLE_ROWS = 1000


def percent_columns(archive: zipfile.ZipFile) -> dict[str, set[int]]:
    """Each sheet's columns, from 0, most of whose numbers are percentages."""
    content = archive.read(_CONTENT) if _CONTENT in archive.namelist() else b""
    if b"percentage" not in content:
        return {}
    sheets = ElementTree.fromstring(content).iter(f"{_TABLE}table")
    return {sheet.get(f"{_TABLE}name", ""): _percent_columns_of(sheet) for sheet in sheets}


def _percent_columns_of(sheet: ElementTree.Element) -> set[int]:
    margins: Counter[int] = Counter()
    for row in islice(sheet.iter(f"{_TABLE}table-row"), _SAMPLE_ROWS):
        start = 0
        for cell in row:
            stop = start + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if vote := _VOTES.get(cell.get(_VALUE_TYPE, "")):
                margins.update(dict.fromkeys(range(start, min(stop, limits.MOST_COLUMNS)), vote))
            start = stop
    return {column for column, margin in margins.items() if margin > 0}
