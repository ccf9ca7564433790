"""A Parquet footer, taken apart just far enough to move its row groups to another file.

A row group's pages hold no position, so they can be copied as they are. Only the offsets in the footer must follow,
and pyarrow cannot change those. The footer is a `FileMetaData` of parquet.thrift, in Thrift's compact protocol:

- A struct is its fields and a zero byte. A field begins with a byte whose high half is the step from the last field's
  number, and whose low half is its type.
- An integer is zigzag-coded (2n for n >= 0), and stored as a varint: seven bits to a byte, lowest first.
- Bytes are a varint length and the content. A list begins with its length and its elements' type in one byte.

Only what pyarrow writes for densfc is understood. Anything else that could hold an offset, such as a page index or a
Bloom filter, raises `UnforeseenFooterError`, and the rows are then decoded.
"""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from densfc_cli.core.arrays import Array, IntArray, edges_of

MAGIC = b"PAR1"  # at both ends of a file
END_BYTES = 8  # the footer's length, and MAGIC

# Thrift's types.
_TRUE = 1
_FALSE = 2
_I16 = 4
_I32 = 5
_I64 = 6
_BINARY = 8
_LIST = 9
_STRUCT = 12
_BYTE = 3

_LONG_LIST = 15  # in the place of a length that follows as a varint
_NEXT_I64 = b"\x16"
_NEXT_LIST = b"\x19"
_STOP = b"\x00"
_LONGEST_VARINT = 9  # bytes, of an offset below 2**62
_VARINT = rb"[\x80-\xff]*+."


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
        is_short = count < _LONG_LIST
        list_header = bytes([min(count, _LONG_LIST) << 4 | _STRUCT]) + (b"" if is_short else _varint(count))
        parts = [self.head, _NEXT_I64, _varint(2 * rows), _NEXT_LIST, list_header, *descriptions, self.tail]
        return [*parts, sum(map(len, parts)).to_bytes(4, "little"), MAGIC]


def footer_length(end: bytes) -> int:
    """From the last `END_BYTES` of a file."""
    if len(end) != END_BYTES or not end.endswith(MAGIC):
        raise UnforeseenFooterError
    return int.from_bytes(end[:4], "little")


def parse_footer(data: bytes) -> FooterParts:
    try:
        place = _skip(data, _after(data, 0, b"\x15"), _I32)  # version
        head_end = _skip(data, _after(data, place, _NEXT_LIST), _LIST)  # schema
        place = _skip(data, _after(data, head_end, _NEXT_I64), _I64)  # num_rows
        count, _, place = _list_header(data, _after(data, place, _NEXT_LIST))
        groups = []
        for _ in range(count):
            group, place = _row_group(data, place)
            groups.append(group)
    except (IndexError, RecursionError) as error:
        raise UnforeseenFooterError from error
    return FooterParts(data[:head_end], groups, data[place:])


def moved(groups: Sequence[RowGroup], new_starts: Sequence[int]) -> bytes:
    """The descriptions of these row groups, end to end, once their bytes begin at `new_starts`."""
    text = np.frombuffer(b"".join(group.description for group in groups), np.uint8)
    group_of_place = np.repeat(np.arange(len(groups)), [len(group.places) for group in groups])
    group_edges = edges_of(np.array([len(group.description) for group in groups]))
    places = np.concatenate([group.places for group in groups]) + group_edges[group_of_place]
    zigzags, old_lengths = _read_varints(text, places)

    starts, stops = np.array([(group.start, group.stop) for group in groups]).T[:, group_of_place]
    offsets = zigzags // 2
    if ((offsets < starts) | (offsets > stops) | (zigzags % 2 == 1)).any():
        raise UnforeseenFooterError
    new_bytes, new_lengths = _varints(2 * (offsets - starts + np.array(new_starts)[group_of_place]))

    removed_before = edges_of(old_lengths)[:-1]
    places_in_rest = places - removed_before
    rest = np.delete(text, np.repeat(places_in_rest, old_lengths) + np.arange(old_lengths.sum()))
    return np.insert(rest, np.repeat(places_in_rest, new_lengths), new_bytes).tobytes()


def _row_group(data: bytes, begin: int) -> tuple[RowGroup, int]:
    """The one that is described from `begin` on, and where its description ends."""
    column_pattern, end_pattern = _patterns()
    count, _, place = _list_header(data, _after(data, begin, _NEXT_LIST))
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

    last_column_start = _integer(column["dictionary"] or column["data"])
    group = RowGroup(
        rows=_integer(end["rows"]),
        start=_integer(end["start"]),
        stop=last_column_start + _integer(column["size"]),
        description=data[begin : end.start("ordinal")] + _STOP,
        places=array("i", [place - begin for place in places if place >= 0]),
    )
    return group, end.end()


@cache
def _patterns() -> tuple[re.Pattern[bytes], re.Pattern[bytes]]:
    """Of a `ColumnChunk`, and of what follows the columns of a `RowGroup`.

    A market's footer has millions of fields, and a loop in Python would take half a microsecond for each.
    """

    def field(*kinds: int) -> bytes:
        return b"[%b]" % re.escape(bytes(step << 4 | kind for step in range(1, 16) for kind in kinds))

    def list_of(element: bytes, kind: int, longest: int) -> bytes:
        lists = (b"%b(?:%b){%d}" % (re.escape(bytes([n << 4 | kind])), element, n) for n in range(longest + 1))
        return b"(?:%b)" % b"|".join(lists)

    def offset(name: bytes) -> bytes:
        return b"(?P<%b>%b)" % (name, _VARINT)

    short_bytes = b"(?:%b)" % b"|".join(b"%b.{%d}" % (re.escape(bytes([n])), n) for n in range(128))
    integer_field = field(_I32, _I64) + _VARINT
    plain_fields = (
        integer_field,
        field(_TRUE, _FALSE),
        field(_BINARY) + short_bytes,
        field(_LIST) + list_of(_VARINT, _I64, 8),
    )
    statistics = field(_STRUCT) + b"(?:%b)*+\x00" % b"|".join(plain_fields)
    page_counts = field(_LIST) + list_of(b"(?:%b)*+\x00" % integer_field, _STRUCT, 4)
    column = (
        rb"\x26(?:\x00|" + offset(b"chunk") + b")",  # 2 file_offset, which newer writers leave at zero
        rb"\x1c\x15" + _VARINT,  # 3 meta_data, and in it: 1 type
        rb"\x19" + list_of(_VARINT, _I32, 6),  # 2 encodings
        rb"\x19" + list_of(short_bytes, _BINARY, 3),  # 3 path_in_schema
        rb"\x15" + _VARINT,  # 4 codec
        rb"\x16" + _VARINT,  # 5 num_values
        rb"\x16" + _VARINT,  # 6 total_uncompressed_size
        rb"\x16" + offset(b"size"),  # 7 total_compressed_size
        rb"\x26" + offset(b"data"),  # 9 data_page_offset
        rb"(?:\x26" + offset(b"dictionary") + b")?",  # 11 dictionary_page_offset
        b"(?:%b|%b)*+" % (statistics, page_counts),  # 12 statistics, 13 encoding_stats, 16 size_statistics
        rb"\x00\x00",
    )
    end = (
        rb"\x16" + _VARINT,  # 2 total_byte_size
        rb"\x16" + offset(b"rows"),  # 3 num_rows
        rb"\x26" + offset(b"start"),  # 5 file_offset
        rb"\x16" + _VARINT,  # 6 total_compressed_size
        rb"(?P<ordinal>(?:\x14" + _VARINT + b")?)",  # 7 ordinal, which is optional, and too short for a market
        rb"\x00",
    )
    return re.compile(b"".join(column), re.DOTALL), re.compile(b"".join(end), re.DOTALL)


def _after(data: bytes, place: int, expected: bytes) -> int:
    if not data.startswith(expected, place):
        raise UnforeseenFooterError
    return place + len(expected)


def _skip(data: bytes, place: int, kind: int) -> int:
    """Where the value of this type that begins at `place` ends."""
    if kind in (_TRUE, _FALSE):
        return place
    if kind == _BYTE:
        return place + 1
    if kind in (_I16, _I32, _I64, _BINARY):
        value, place = _read_varint(data, place)
        return place + value if kind == _BINARY else place
    if kind == _LIST:
        count, element_kind, place = _list_header(data, place)
        for _ in range(count):
            place = _skip(data, place, element_kind)
        return place
    if kind != _STRUCT:
        raise UnforeseenFooterError
    while header := data[place]:
        # A step of zero says that the field's number follows.
        place = place + 1 if header >> 4 else _skip(data, place + 1, _I16)
        place = _skip(data, place, header & 15)
    return place + 1


def _list_header(data: bytes, place: int) -> tuple[int, int, int]:
    """The list's length, its elements' type, and where they begin."""
    count, kind = divmod(data[place], 16)
    place += 1
    if count == _LONG_LIST:
        count, place = _read_varint(data, place)
    if count > len(data):
        raise UnforeseenFooterError
    return count, kind, place


def _integer(varint: bytes) -> int:
    zigzag, _ = _read_varint(varint, 0)
    return zigzag // 2


def _read_varint(data: bytes, place: int) -> tuple[int, int]:
    """Its value, and where it ends."""
    value = 0
    shift = 0
    while data[place] > 127:
        value |= (data[place] & 127) << shift
        shift += 7
        place += 1
    return value | data[place] << shift, place + 1


def _varint(value: int) -> bytes:
    encoded, _ = _varints(np.array([value]))
    return encoded.tobytes()


def _read_varints(text: Array, places: IntArray) -> tuple[IntArray, IntArray]:
    """The values and the lengths of those that begin at these places."""
    digits = np.arange(_LONGEST_VARINT)
    window = text.take(places[:, None] + digits, mode="clip")
    lengths = (window < 128).argmax(axis=1) + 1
    sevens = np.where(digits < lengths[:, None], window & 127, 0).astype(np.int64)
    return (sevens << 7 * digits).sum(axis=1), lengths


def _varints(values: IntArray) -> tuple[Array, IntArray]:
    """Their bytes end to end, and the length of each."""
    digits = np.arange(_LONGEST_VARINT)
    remainders = values[:, None] >> 7 * digits
    is_written = (remainders > 0) | (digits == 0)
    encoded = (remainders & 127 | (remainders > 127) * 128).astype(np.uint8)
    return encoded[is_written], is_written.sum(axis=1)
