"""Whether a row group's pages are as they were written, by the CRC-32 in each page's header. Nothing is decoded."""

import re
import zlib

from densfc_cli.io.output import thrift
from densfc_cli.io.output.thrift import STRUCT, VARINT, read_integer

_INTEGERS = rb"(?:\x15%b)*+" % VARINT
# A `PageHeader` of parquet.thrift: 1 type, 2 uncompressed_page_size, 3 compressed_page_size, 4 crc.
_HEADER = re.compile(
    rb"\x15.\x15%b\x15(?P<size>%b)\x15(?P<crc>%b)" % (VARINT, VARINT, VARINT)
    # Its end, where that is a data page's header without statistics, or a dictionary's. Skipping it takes far longer.
    + rb"(?P<end>(?:\x1c%b(?:\x1c\x00)?|\x3c%b[\x11\x12]?)\x00\x00)?" % (_INTEGERS, _INTEGERS),
    re.DOTALL,
)
_UNCHECKED_HEADER = re.compile(rb"\x15.\x15%b\x15%b[\x2c\x4c\x5c]" % (VARINT, VARINT), re.DOTALL)
_COLUMN_CHUNK = b"\x26"  # the start of a column's description, which pyarrow 17 repeats after its pages
_SIGN_BIT = 1 << 31
_ALL_BITS = (1 << 32) - 1


def encoded_checksum(buffers: list[bytes]) -> bytes:
    """Of a page's compressed content, as its header holds it: a signed integer of 32 bits."""
    checksum = 0
    for buffer in buffers:
        checksum = zlib.crc32(buffer, checksum)
    return thrift.varint(_zigzag(checksum))


def are_intact(pages: bytes) -> bool:
    """Of a row group's bytes. True also of pages without checksums, such as older versions and other tools write."""
    if _UNCHECKED_HEADER.match(pages):
        return True
    view = memoryview(pages)
    place = 0
    try:
        while place < len(pages):
            header = _HEADER.match(pages, place)
            if header is None:
                if not pages.startswith(_COLUMN_CHUNK, place):
                    return False
                place = thrift.skip(pages, place, STRUCT)
                continue
            start = header.end() if header["end"] else thrift.skip(pages, place, STRUCT)
            place = start + read_integer(header["size"])
            if _zigzag(zlib.crc32(view[start:place])) != thrift.read_varint(header["crc"], 0)[0]:
                return False
    except (IndexError, ValueError, RecursionError):
        return False
    return place == len(pages)


def _zigzag(checksum: int) -> int:
    return 2 * checksum if checksum < _SIGN_BIT else 2 * (checksum ^ _ALL_BITS) + 1
