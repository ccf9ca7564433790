"""Which columns of an .xls workbook show percentages, which the workbook's reader does not tell.

The file is a container of streams in chains of sectors, and its stream Workbook a run of BIFF records.
"""

import struct
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile

import numpy as np

from densfc_cli.io.formats.xlsx import is_percent_format

# The container's header: the sector's size as a power of two; the first sector of the directory, of the table of small
# sectors, and of the rest of the list of the table's sectors. The list itself begins right after.
_HEADER = struct.Struct("<30xH16xi8xi4xi4x")
_HEADER_BYTES = 512
_DIRECTORY_ENTRY = struct.Struct("<64s52xiI4x")  # a stream's name, its first sector and its size
_SMALL_SECTOR_BYTES = 64
_SMALL_STREAM_BYTES = 4096  # a stream below this size lies in small sectors, inside the first stream

_RECORD_HEADER = struct.Struct("<HH")  # its type and its size
_END = 0x000A
_SHEET = 0x0085
_FORMAT = 0x041E
_STYLE = 0x00E0
_NUMBER_CELLS = (0x0203, 0x027E, 0x0006)  # NUMBER, RK and FORMULA, which begin with the row, the column and the style
_RUN_OF_NUMBERS = 0x00BD  # MULRK: the row, the first column, a style and a number for each cell, the last column
_BIFF8 = b"\x00\x06"
_BUILT_IN_PERCENT_FORMATS = (9, 10)
_SAMPLE_RECORDS = 20_000


def percent_columns(data: bytes) -> list[set[int]]:
    """For each sheet in order, the columns, from 0, most of whose numbers are shown as 1.5% for 0.015."""
    stream = _workbook_stream(data)
    is_biff8 = stream[4:6] == _BIFF8
    is_percent = dict.fromkeys(_BUILT_IN_PERCENT_FORMATS, True)  # by the format's number
    style_formats = []
    sheet_starts = []
    for kind, body in _records(stream, 0):
        if kind == _FORMAT:
            is_percent[_integer(body[:2])] = is_percent_format(_format_code(body, is_biff8))
        elif kind == _STYLE:
            style_formats.append(_integer(body[2:4]))
        elif kind == _SHEET:
            sheet_starts.append(_integer(body[:4]))
    percent_styles = {style for style, number in enumerate(style_formats) if is_percent.get(number)}
    return [_columns_in_styles(stream, start, percent_styles) for start in sheet_starts] if percent_styles else []


def _columns_in_styles(stream: bytes, sheet_start: int, styles: set[int]) -> set[int]:
    margins: Counter[int] = Counter()
    for kind, body in islice(_records(stream, sheet_start), _SAMPLE_RECORDS):
        if kind not in (*_NUMBER_CELLS, _RUN_OF_NUMBERS):
            continue
        style_offsets = range(4, len(body) - 2, 6) if kind == _RUN_OF_NUMBERS else [4]
        for column, offset in enumerate(style_offsets, _integer(body[2:4])):
            margins[column] += 1 if _integer(body[offset : offset + 2]) in styles else -1
    return {column for column, margin in margins.items() if margin > 0}


def _format_code(body: bytes, is_biff8: bool) -> str:
    if not is_biff8:
        return body[3:].decode("latin-1")
    has_wide_letters = _integer(body[4:5]) & 1
    return body[5:].decode("utf-16-le" if has_wide_letters else "latin-1", errors="replace")


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """The type and the body of each, to the end of the workbook's settings or of a sheet."""
    while start + _RECORD_HEADER.size <= len(stream):
        kind, size = _RECORD_HEADER.unpack_from(stream, start)
        if kind == _END:
            return
        start += _RECORD_HEADER.size
        yield kind, stream[start : start + size]
        start += size


def _workbook_stream(data: bytes) -> bytes:
    power, directory_start, small_table_start, list_sector = _HEADER.unpack_from(data)
    sectors = _cut(data, 1 << power)[1:]
    table_sectors = _links(data[_HEADER.size : _HEADER_BYTES])
    while 0 <= list_sector < len(sectors) and len(table_sectors) < len(sectors):
        *more_sectors, list_sector = _links(sectors[list_sector])
        table_sectors += more_sectors
    listed = takewhile(lambda sector: 0 <= sector < len(sectors), table_sectors)
    table = _links(b"".join(sectors[sector] for sector in listed))

    directory = _cut(_chain(sectors, table, directory_start), _DIRECTORY_ENTRY.size)
    entries = [_DIRECTORY_ENTRY.unpack(entry) for entry in directory if len(entry) == _DIRECTORY_ENTRY.size]
    streams = {name.decode("utf-16-le", "replace").partition("\0")[0].lower(): place for name, *place in entries}
    start, size = streams.get("workbook") or streams["book"]
    if size >= _SMALL_STREAM_BYTES:
        return _chain(sectors, table, start)
    _, first_stream_start, _ = entries[0]
    small_sectors = _cut(_chain(sectors, table, first_stream_start), _SMALL_SECTOR_BYTES)
    return _chain(small_sectors, _links(_chain(sectors, table, small_table_start)), start)


def _chain(sectors: list[bytes], table: list[int], sector: int) -> bytes:
    """The stream that starts in a sector. `table` gives the sector after each."""
    parts: list[bytes] = []
    while 0 <= sector < min(len(sectors), len(table)) and len(parts) < len(sectors):
        parts.append(sectors[sector])
        sector = table[sector]
    return b"".join(parts)


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _links(data: bytes) -> list[int]:
    return list(np.frombuffer(data, "<i4", len(data) // 4).tolist())


def _integer(data: bytes) -> int:
    return int.from_bytes(data, "little")
