"""A Parquet footer, taken apart just far enough to move its row groups to another file.

A row group's pages hold no position, so they can be copied as they are. Only the offsets in the footer must follow,
and pyarrow cannot change those. The footer is a `FileMetaData` of parquet.thrift.

Only what pyarrow writes for densfc is understood. Anything else that could hold an offset, such as a page index or a
Bloom filter, raises `UnforeseenFooterError`, and the rows are then decoded.
"""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from densfc_cli.core.arrays import edges_of
from densfc_cli.io.output import thrift
from densfc_cli.io.output.list_pages import Pages
from densfc_cli.io.output.thrift import (
    BINARY,
    FALSE,
    I32,
    I64,
    LIST,
    STOP,
    STRUCT,
    TRUE,
    VARINT,
    field,
    integer,
    read_integer,
)

MAGIC = b"PAR1"  # at both ends of a file
END_BYTES = 8  # the footer's length, and MAGIC

_LONGEST_TEXT = 64  # bytes, of a column's name or a symbol. Each length is a branch of a pattern


class UnforeseenFooterError(Exception):
    """Its row groups cannot be moved."""


@dataclass(frozen=True, slots=True)
class RowGroup:
    rows: int
    start: int  # of its bytes in the file
    stop: int
    description: bytes  # its `RowGroup` struct, without its number in the file
    places: Sequence[int]  # in `description`, at which an offset begins


@dataclass(frozen=True)
class FooterParts:
    head: bytes  # the format's version, and the columns with their types
    groups: list[RowGroup]
    tail: bytes  # the keys and values, and the rest

    def with_groups(self, rows: int, count: int, descriptions: Sequence[bytes]) -> list[bytes]:
        """The end of a file of this schema and metadata, with `count` other row groups."""
        counts = field(I64) + integer(rows) + field(LIST) + thrift.list_header(count, STRUCT)
        parts = [self.head, counts, *descriptions, self.tail]
        return [*parts, sum(map(len, parts)).to_bytes(4, "little"), MAGIC]


def footer_length(end: bytes) -> int:
    """From the last `END_BYTES` of a file."""
    if len(end) != END_BYTES or not end.endswith(MAGIC):
        raise UnforeseenFooterError
    return int.from_bytes(end[:4], "little")


def parse_footer(data: bytes) -> FooterParts:
    try:
        place = thrift.skip(data, _after(data, 0, field(I32)), I32)  # version
        head_end = thrift.skip(data, _after(data, place, field(LIST)), LIST)  # schema
        place = thrift.skip(data, _after(data, head_end, field(I64)), I64)  # num_rows
        count, _, place = thrift.read_list_header(data, _after(data, place, field(LIST)))
        groups = []
        for _ in range(count):
            group, place = _row_group(data, place)
            groups.append(group)
    except (IndexError, ValueError, RecursionError) as error:
        raise UnforeseenFooterError from error
    return FooterParts(data[:head_end], groups, data[place:])


def moved(groups: Sequence[RowGroup], new_starts: Sequence[int]) -> bytes:
    """The descriptions of these row groups, end to end, once their bytes begin at `new_starts`."""
    text = np.frombuffer(b"".join(group.description for group in groups), np.uint8)
    group_of_place = np.repeat(np.arange(len(groups)), [len(group.places) for group in groups])
    group_edges = edges_of(np.array([len(group.description) for group in groups]))
    places = np.concatenate([group.places for group in groups]) + group_edges[group_of_place]
    zigzags, old_lengths = thrift.read_varints(text, places)

    starts, stops = np.array([(group.start, group.stop) for group in groups]).T[:, group_of_place]
    offsets = zigzags // 2
    if ((offsets < starts) | (offsets > stops) | (zigzags % 2 == 1)).any():
        raise UnforeseenFooterError
    new_bytes, new_lengths = thrift.varints(2 * (offsets - starts + np.array(new_starts)[group_of_place]))

    removed_before = edges_of(old_lengths)[:-1]
    places_in_rest = places - removed_before
    rest = np.delete(text, np.repeat(places_in_rest, old_lengths) + np.arange(old_lengths.sum()))
    return np.insert(rest, np.repeat(places_in_rest, new_lengths), new_bytes).tobytes()


def with_columns(group: RowGroup, file: bytes, columns: dict[int, Pages]) -> tuple[RowGroup, list[Any]]:
    """The row group of this file with other pages for some columns, by their numbers; and its bytes."""
    column_pattern, _ = _patterns()
    count, _, place = thrift.read_list_header(group.description, len(field(LIST)))
    description = [group.description[:place]]
    buffers: list[Any] = []
    stop = group.start
    uncompressed_size = 0
    for number in range(count):
        column = column_pattern.match(group.description, place)
        assert column
        place = column.end()
        if pages := columns.get(number):
            description.append(pages.description(column["path"], stop))
            buffers += pages.buffers
            stop += pages.size
            uncompressed_size += pages.uncompressed_size
        else:
            start, size = _extent(column)
            description.append(_shifted(column, stop - start))
            buffers.append(memoryview(file)[start : start + size])
            stop += size
            uncompressed_size += read_integer(column["uncompressed"])
    description += (
        field(I64) + integer(uncompressed_size),  # 2 total_byte_size
        field(I64) + integer(group.rows),  # 3 num_rows
        field(I64, 2) + integer(group.start),  # 5 file_offset
        field(I64) + integer(stop - group.start),  # 6 total_compressed_size
        STOP,
    )
    changed, _ = _row_group(b"".join(description), 0)
    return changed, buffers


def _extent(column: re.Match[bytes]) -> tuple[int, int]:
    """Where its bytes begin, and their number."""
    return read_integer(column["dictionary"] or column["data"]), read_integer(column["size"])


def _shifted(column: re.Match[bytes], shift: int) -> bytes:
    text = column[0]
    for name in ("dictionary", "data", "chunk") if shift else ():  # from the back, so that the places hold
        if column[name]:
            before = text[: column.start(name) - column.start()]
            text = before + integer(read_integer(column[name]) + shift) + text[column.end(name) - column.start() :]
    return text


def _row_group(data: bytes, begin: int) -> tuple[RowGroup, int]:
    """The one that is described from `begin` on, and where its description ends."""
    column_pattern, end_pattern = _patterns()
    count, _, place = thrift.read_list_header(data, _after(data, begin, field(LIST)))
    places: list[int] = []
    column = None
    for _ in range(count):
        column = column_pattern.match(data, place)
        if column is None:
            raise UnforeseenFooterError
        places += column.start("chunk"), column.start("data"), column.start("dictionary")
        place = column.end()
    end = end_pattern.match(data, place)
    if column is None or end is None:
        raise UnforeseenFooterError
    places.append(end.start("start"))

    group = RowGroup(
        rows=read_integer(end["rows"]),
        start=read_integer(end["start"]),
        stop=sum(_extent(column)),
        description=data[begin : end.start("ordinal")] + STOP,
        places=array("i", [place - begin for place in places if place >= 0]),
    )
    return group, end.end()


@cache
def _patterns() -> tuple[re.Pattern[bytes], re.Pattern[bytes]]:
    """Of a `ColumnChunk`, and of what follows the columns of a `RowGroup`.

    A market's footer has millions of fields, and a loop in Python would take half a microsecond for each.
    """

    def any_field(*kinds: int) -> bytes:
        return b"[%b]" % re.escape(bytes(step << 4 | kind for step in range(1, 16) for kind in kinds))

    def list_of(element: bytes, kind: int, longest: int) -> bytes:
        lists = (b"%b(?:%b){%d}" % (re.escape(bytes([n << 4 | kind])), element, n) for n in range(longest + 1))
        return b"(?:%b)" % b"|".join(lists)

    def named(name: bytes) -> bytes:
        return b"(?P<%b>%b)" % (name, VARINT)

    short_bytes = b"(?:%b)" % b"|".join(b"%b.{%d}" % (re.escape(bytes([n])), n) for n in range(_LONGEST_TEXT + 1))
    integer_field = any_field(I32, I64) + VARINT
    plain_fields = (
        integer_field,
        any_field(TRUE, FALSE),
        any_field(BINARY) + short_bytes,
        any_field(LIST) + list_of(VARINT, I64, 8),
    )
    statistics = any_field(STRUCT) + b"(?:%b)*+\x00" % b"|".join(plain_fields)
    page_counts = any_field(LIST) + list_of(b"(?:%b)*+\x00" % integer_field, STRUCT, 4)
    column = (
        rb"\x26(?:\x00|" + named(b"chunk") + b")",  # 2 file_offset, which newer writers leave at zero
        rb"\x1c\x15" + VARINT,  # 3 meta_data, and in it: 1 type
        rb"\x19" + list_of(VARINT, I32, 6),  # 2 encodings
        rb"\x19(?P<path>[\x18\x38]" + short_bytes + rb"(?:\x04list\x07element)?)",  # 3 path_in_schema
        rb"\x15" + VARINT,  # 4 codec
        rb"\x16" + VARINT,  # 5 num_values
        rb"\x16" + named(b"uncompressed"),  # 6 total_uncompressed_size
        rb"\x16" + named(b"size"),  # 7 total_compressed_size
        rb"\x26" + named(b"data"),  # 9 data_page_offset
        rb"(?:\x26" + named(b"dictionary") + b")?",  # 11 dictionary_page_offset
        b"(?:%b|%b)*+" % (statistics, page_counts),  # 12 statistics, 13 encoding_stats, 16 size_statistics
        rb"\x00\x00",
    )
    end = (
        rb"\x16" + VARINT,  # 2 total_byte_size
        rb"\x16" + named(b"rows"),  # 3 num_rows
        rb"\x26" + named(b"start"),  # 5 file_offset
        rb"\x16" + VARINT,  # 6 total_compressed_size
        rb"(?P<ordinal>(?:\x14" + VARINT + b")?)",  # 7 ordinal, which is optional, and too short for a market
        rb"\x00",
    )
    return re.compile(b"".join(column), re.DOTALL), re.compile(b"".join(end), re.DOTALL)


def _after(data: bytes, place: int, expected: bytes) -> int:
    if not data.startswith(expected, place):
        raise UnforeseenFooterError
    return place + len(expected)
