"""The bytes of an input, whatever it is packed in. The first bytes tell the format, and never the name."""

import lzma
import zipfile
import zlib
from collections.abc import Generator
from contextlib import ExitStack, closing
from typing import Any

import pyarrow as pa

from densfc_cli.core.errors import InputError
from densfc_cli.io import limits
from densfc_cli.io.formats.file_kinds import WORKBOOK_MAGICS, ZIP_MAGIC, data_members, is_workbook
from densfc_cli.io.formats.input import Input

_PACKING_BY_MAGIC = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    ZIP_MAGIC: "zip",
    b"PK\x05\x06": "zip",  # an empty one
    **{b"BZh%d1AY" % level: "bz2" for level in range(1, 10)},
}
_PARQUET_MAGIC = b"PAR1"
_MAGIC_BYTES = 8
_CHUNK_BYTES = 1 << 23
_READ_ERRORS = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


def chunks_of(file: Input, size: int) -> Generator[bytes, None, None]:
    """The unpacked bytes, `size` at a time. A workbook stays as it is."""
    return _chunks_on_disk(file, size) if file.content is None else in_chunks(file.content, size)


def in_chunks(data: bytes, size: int) -> Generator[bytes, None, None]:
    for start in range(0, len(data), size):
        yield data[start : start + size]


def unpacked_bytes(file: Input) -> bytes:
    """All of them, within the limit on memory."""
    chunks = []
    size = 0
    for chunk in chunks_of(file, _CHUNK_BYTES):
        size += len(chunk)
        limits.check_in_memory(file, size)
        chunks.append(chunk)
    return b"".join(chunks)


def format_of(file: Input) -> str:
    """'parquet', 'workbook' or 'text'."""
    with closing(chunks_of(file, _MAGIC_BYTES)) as chunks:
        start = next(chunks, b"")
    if start.startswith(_PARQUET_MAGIC):
        return "parquet"
    return "workbook" if start.startswith(WORKBOOK_MAGICS) else "text"


def is_packed(file: Input) -> bool:
    """Whether a file on disk is compressed, or an archive."""
    with file.path.open("rb") as raw:
        return _packing_of(raw) is not None


def file_version(file: Input) -> tuple[int, ...]:
    """What changes when a file on disk does, as the key of a cache."""
    try:
        status = file.path.stat()
    except OSError as error:
        raise _unreadable(file, error) from error
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _chunks_on_disk(file: Input, size: int) -> Generator[bytes, None, None]:
    packing = None
    try:
        with ExitStack() as stack:
            raw = stack.enter_context(file.path.open("rb"))
            packing = _packing_of(raw)
            stream = raw
            if packing == "zip":
                member = _open_member(file, raw, stack)
                if member is None:
                    packing = None
                else:
                    stream = member
            elif packing:
                if packing != "xz":
                    # Arrow's own file, so that unpacking never waits for the interpreter's lock.
                    raw = stack.enter_context(pa.OSFile(bytes(file.path)))
                stream = stack.enter_context(_decompressed(raw, packing))
            start = raw.tell()
            unpacked = 0
            while chunk := stream.read(size):
                unpacked += len(chunk)
                if packing:
                    limits.check_unpacked(file, unpacked, packed=raw.tell() - start)
                yield chunk
    except _READ_ERRORS as error:
        is_system_error = bool(getattr(error, "errno", None))
        if packing and not is_system_error:
            raise InputError(f"{file} is a damaged {packing} file. Download or export it again.") from error
        raise _unreadable(file, error) from error


def _open_member(file: Input, raw: Any, stack: ExitStack) -> Any | None:
    """The unpacked stream of the input's member of a zip archive. None, with `raw` rewound, if it is a workbook."""
    try:
        archive = stack.enter_context(zipfile.ZipFile(raw))
        if is_workbook(archive):
            raw.seek(0)
            return None
        names = [file.member] if file.member else data_members(archive)
        if len(names) != 1 or names[0] not in archive.namelist():
            raise InputError(f"{file} holds no CSV or Parquet file. Unpack it, and name the files themselves.")
        entry = archive.getinfo(names[0])
        limits.check_unpacked(file, entry.file_size, entry.compress_size)
        member = stack.enter_context(archive.open(entry))
    except RuntimeError as error:
        raise InputError(f"{file} has a password, or is packed by a rare method. Unpack it first.") from error
    inner_packing = _packing_of(member)
    if inner_packing is None or inner_packing == "zip":
        return member
    return stack.enter_context(_decompressed(member, inner_packing))


def _packing_of(stream: Any) -> str | None:
    start = stream.peek(_MAGIC_BYTES)
    return next((packing for magic, packing in _PACKING_BY_MAGIC.items() if start.startswith(magic)), None)


def _decompressed(stream: Any, packing: str) -> Any:
    return lzma.LZMAFile(stream) if packing == "xz" else pa.CompressedInputStream(stream, packing)


def _unreadable(file: Input, error: Exception) -> InputError:
    return InputError(f"Cannot read {file}: {getattr(error, 'strerror', None) or error}. Check its permissions.")
