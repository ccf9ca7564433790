"""The little of Thrift's compact protocol that Parquet's footers and page headers need.

- A struct is its fields and a zero byte. A field begins with a byte whose high half is the step from the last field's
  number, and whose low half is its type.
- An integer is zigzag-coded (2n for n >= 0), and stored as a varint: seven bits to a byte, lowest first.
- Bytes are a varint length and the content. A list begins with its length and its elements' type in one byte.
"""

import numpy as np

from densfc_cli.core.arrays import Array, IntArray

TRUE = 1
FALSE = 2
BYTE = 3
I16 = 4
I32 = 5
I64 = 6
BINARY = 8
LIST = 9
STRUCT = 12

STOP = b"\x00"
VARINT = rb"[\x80-\xff]*+."  # a pattern, for re.DOTALL

_LONG_LIST = 15  # in the place of a length that follows as a varint
_DIGITS = np.arange(9)  # of the varint of an offset below 2**62


def field(kind: int, step: int = 1) -> bytes:
    return bytes([step << 4 | kind])


def integer(value: int) -> bytes:
    """Of one that is not negative."""
    return varint(2 * value)


def varint(value: int) -> bytes:
    encoded = bytearray()
    while value > 127:
        encoded.append(value & 127 | 128)
        value >>= 7
    encoded.append(value)
    return bytes(encoded)


def list_header(count: int, kind: int) -> bytes:
    return field(kind, count) if count < _LONG_LIST else field(kind, _LONG_LIST) + varint(count)


def read_integer(encoded: bytes) -> int:
    zigzag, _ = read_varint(encoded, 0)
    return zigzag // 2


def read_varint(data: bytes, place: int) -> tuple[int, int]:
    """Its value, and where it ends."""
    value = 0
    shift = 0
    while data[place] > 127:
        value |= (data[place] & 127) << shift
        shift += 7
        place += 1
    return value | data[place] << shift, place + 1


def read_list_header(data: bytes, place: int) -> tuple[int, int, int]:
    """The list's length, its elements' type, and where they begin."""
    count, kind = divmod(data[place], 16)
    place += 1
    if count == _LONG_LIST:
        count, place = read_varint(data, place)
    if count > len(data):
        raise ValueError("a list is longer than its data")
    return count, kind, place


def skip(data: bytes, place: int, kind: int) -> int:
    """Where the value of this type that begins at `place` ends."""
    if kind in (TRUE, FALSE):
        return place
    if kind == BYTE:
        return place + 1
    if kind in (I16, I32, I64, BINARY):
        value, place = read_varint(data, place)
        return place + value if kind == BINARY else place
    if kind == LIST:
        count, element_kind, place = read_list_header(data, place)
        for _ in range(count):
            place = skip(data, place, element_kind)
        return place
    if kind != STRUCT:
        raise ValueError(f"Thrift's type {kind} is not known")
    while header := data[place]:
        # A step of zero says that the field's number follows.
        place = place + 1 if header >> 4 else skip(data, place + 1, I16)
        place = skip(data, place, header & 15)
    return place + 1


def read_varints(text: Array, places: IntArray) -> tuple[IntArray, IntArray]:
    """The values and the lengths of those that begin at these places."""
    window = text.take(places[:, None] + _DIGITS, mode="clip")
    lengths = (window < 128).argmax(axis=1) + 1
    sevens = np.where(lengths[:, None] > _DIGITS, window & 127, 0).astype(np.int64)
    return (sevens << 7 * _DIGITS).sum(axis=1), lengths


def varints(values: IntArray) -> tuple[Array, IntArray]:
    """Their bytes end to end, and the length of each."""
    remainders = values[:, None] >> 7 * _DIGITS
    is_written = (remainders > 0) | (_DIGITS == 0)
    encoded = (remainders & 127 | (remainders > 127) * 128).astype(np.uint8)
    return encoded[is_written], is_written.sum(axis=1)
