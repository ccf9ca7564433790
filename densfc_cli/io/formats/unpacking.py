"""The bytes of an input, whatever it is packed in. The first bytes tell the format, and never the name."""

import lzma
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from typing import Any

import pyarrow as pa

from densfc_cli.core.errors import InputError
from densfc_cli.io import limits
from densfc_cli.io.formats.input import WORKBOOK_STARTS, Input, data_members, is_workbook

_MAGIC = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "xz", b"\x28\xb5\x2f\xfd": "zstd", b"PK\x03\x04": "zip"}
_MAGIC |= {b"BZh%d1AY" % level: "bz2" for level in range(1, 10)} | {b"PK\x05\x06": "zip"}
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


def chunks_of(file: Input, size: int) -> Generator[bytes, None, None]:
    """The unpacked bytes, `size` at a time. A workbook stays as it is."""
    if file.content is not None:
        for offset in range(0, len(file.content), size):
            yield file.content[offset : offset + size]
        return
    packing = None
    try:
        with ExitStack() as stack:
            raw = stream = stack.enter_context(file.path.open("rb"))
            packing = _packing(raw)
            if packing == "zip":
                stream = _member(file, raw, stack)
                packing = None if stream is raw else packing
                if packing and (inner := _packing(stream)) not in (None, "zip"):
                    stream = stack.enter_context(_unpacked(stream, str(inner)))
            elif packing:
                # Arrow's own file, so that unpacking never waits for the interpreter's lock.
                raw = raw if packing == "xz" else stack.enter_context(pa.OSFile(bytes(file.path)))
                stream = stack.enter_context(_unpacked(raw, packing))
            start, total = raw.tell(), 0
            while chunk := stream.read(size):
                total += len(chunk)
                if packing:
                    limits.check_unpacked(file, total, raw.tell() - start)
                yield chunk
    except _DAMAGE as error:
        if packing and not getattr(error, "errno", None):
            raise InputError(f"{file} is a damaged {packing} file. Download or export it again.") from error
        raise unreadable(file, error) from error


def format_of(file: Input) -> str:
    """'parquet', 'workbook' or 'text'."""
    with closing(chunks_of(file, 8)) as chunks:
        start = next(chunks, b"")
    return "parquet" if start.startswith(b"PAR1") else "workbook" if start.startswith(WORKBOOK_STARTS) else "text"


def is_packed(file: Input) -> bool:
    with file.path.open("rb") as raw:
        return _packing(raw) is not None


def whole(file: Input) -> bytes:
    return b"".join(within_memory(file, chunks_of(file, 1 << 23)))


def within_memory(file: Input, chunks: Iterator[bytes]) -> Iterator[bytes]:
    total = 0
    for chunk in chunks:
        total += len(chunk)
        limits.check_in_memory(file, total)
        yield chunk


def identity(file: Input) -> tuple[Any, ...]:
    """What changes when the file does, as the key of a cache."""
    try:
        status = file.path.stat()
    except OSError as error:
        raise unreadable(file, error) from error
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def unreadable(file: Input, error: Exception) -> InputError:
    return InputError(f"Cannot read {file}: {getattr(error, 'strerror', None) or error}. Check its permissions.")


def _packing(stream: Any) -> str | None:
    start = stream.peek(8)
    return next((name for magic, name in _MAGIC.items() if start.startswith(magic)), None)


def _unpacked(stream: Any, packing: str) -> Any:
    return lzma.LZMAFile(stream) if packing == "xz" else pa.CompressedInputStream(stream, packing)


def _member(file: Input, raw: Any, stack: ExitStack) -> Any:
    try:
        archive = stack.enter_context(zipfile.ZipFile(raw))
        if is_workbook(archive):
            raw.seek(0)
            return raw
        members = [file.member] if file.member else data_members(archive)
        if len(members) != 1 or members[0] not in archive.namelist():
            raise InputError(f"{file} holds no CSV or Parquet file. Unpack it, and name the files themselves.")
        entry = archive.getinfo(members[0])
        limits.check_unpacked(file, entry.file_size, entry.compress_size)
        return stack.enter_context(archive.open(entry))
    except RuntimeError as error:
        raise InputError(f"{file} has a password, or is packed by a rare method. Unpack it first.") from error
