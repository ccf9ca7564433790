"""A Parquet file made of the row groups of others, whose bytes are copied and never decoded."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from typing import IO

from densfc_cli.core.arrays import blocks
from densfc_cli.core.errors import InputError
from densfc_cli.io.output.footer import (
    END_BYTES,
    MAGIC,
    FooterParts,
    RowGroup,
    UnforeseenFooterError,
    footer_length,
    moved,
    parse_footer,
    with_columns,
)
from densfc_cli.io.output.list_pages import Pages
from densfc_cli.io.output.sources import Encoded, Section, StoredFile

_GROUPS_AT_ONCE = 512  # whose offsets are shifted together
_BUFFER_BYTES = 1 << 20
_LEAST_FOR_SYSTEM = 1 << 16  # bytes. Fewer go through the sink's buffer, which saves calls


class Splicer:
    """Use it in a `with` block. UnforeseenFooterError leaves the sink with no whole file."""

    def __init__(self, sink: IO[bytes], empty: bytes) -> None:
        """`empty` is a file without rows, of the schema and the metadata that are wanted."""
        self._sink = sink
        self._frame = _footer_in_memory(empty)
        self._groups: list[RowGroup] = []
        self._starts: list[int] = []  # of each, in the new file
        self._length = len(MAGIC)
        # The stored files stay open, and of the many checkpoints only the latest.
        self._open: dict[StoredFile | Section, tuple[IO[bytes], list[RowGroup]]] = {}
        self._pending: tuple[IO[bytes], int, int] | None = None  # bytes that are yet to be copied
        sink.write(MAGIC)

    def __enter__(self) -> "Splicer":
        return self

    def __exit__(self, *failure: object) -> None:
        for handle, _ in self._open.values():
            handle.close()

    def copy(self, source: Encoded) -> bool:
        """Add the row group. False if its file has other columns or an unforeseen footer, and nothing is added."""
        handle, groups = self._open.get(source.file) or self._opened(source.file)
        if source.group >= len(groups) or groups[source.group].rows != source.rows:
            return False
        group = groups[source.group]
        start = source.file.start + group.start
        stop = source.file.start + group.stop
        if self._pending and self._pending[0] is handle and self._pending[2] == start:
            start = self._pending[1]
        else:
            self._flush()
        self._pending = handle, start, stop
        self._enter(group)
        return True

    def add(self, file: bytes, replacements: Sequence[dict[int, Pages]]) -> None:
        """Add every row group of a file in memory. Each has its `replacements` of columns, by their numbers."""
        footer = _footer_in_memory(file)
        if footer.head != self._frame.head:
            raise UnforeseenFooterError
        self._flush()
        for group, columns in zip(footer.groups, replacements, strict=True):
            whole = [memoryview(file)[group.start : group.stop]]
            final, buffers = with_columns(group, file, columns) if columns else (group, whole)
            self._sink.writelines(buffers)
            self._enter(final)

    def finish(self) -> None:
        self._flush()
        for file, (handle, _) in self._open.items():
            file.check(os.fstat(handle.fileno()))
        count = len(self._groups)
        descriptions = [moved(self._groups[part], self._starts[part]) for part in blocks(count, _GROUPS_AT_ONCE)]
        self._sink.writelines(self._frame.with_groups(sum(group.rows for group in self._groups), count, descriptions))

    def _enter(self, group: RowGroup) -> None:
        self._groups.append(group)
        self._starts.append(self._length)
        self._length += group.stop - group.start

    def _opened(self, file: StoredFile | Section) -> tuple[IO[bytes], list[RowGroup]]:
        """Its handle, and its row groups; none if they cannot be copied."""
        self._flush()
        for other in [other for other in self._open if isinstance(other, Section)]:
            self._open.pop(other)[0].close()
        with _reading(file.path):
            handle = file.path.open("rb", buffering=0)
        groups: list[RowGroup] = []
        self._open[file] = handle, groups
        file.check(os.fstat(handle.fileno()))

        def read(start: int, stop: int) -> bytes:
            return b"".join(_chunks(handle, file.start + start, file.start + stop))

        with contextlib.suppress(UnforeseenFooterError):
            footer = _footer(read, file.stop - file.start)
            if footer.head == self._frame.head:
                groups += footer.groups
        return handle, groups

    def _flush(self) -> None:
        if self._pending is None:
            return
        handle, start, stop = self._pending
        self._pending = None
        if stop - start >= _LEAST_FOR_SYSTEM:
            start += _copied_by_system(handle, start, stop, self._sink)
        self._sink.writelines(_chunks(handle, start, stop))


def _footer_in_memory(file: bytes) -> FooterParts:
    return _footer(lambda start, stop: file[start:stop], len(file))


def _footer(read: Callable[[int, int], bytes], size: int) -> FooterParts:
    end = max(size - END_BYTES, 0)
    start = end - footer_length(read(end, size))
    if start < len(MAGIC):
        raise UnforeseenFooterError
    footer = parse_footer(read(start, end))
    if not all(len(MAGIC) <= group.start < group.stop <= start for group in footer.groups if group.rows):
        raise UnforeseenFooterError
    return footer


def _copied_by_system(handle: IO[bytes], start: int, stop: int, sink: IO[bytes]) -> int:
    """How many of the bytes it copied. They do not pass through this process, nor on NFS through this machine."""
    if not hasattr(os, "copy_file_range"):
        return 0
    sink.flush()
    position = sink.tell()
    done = 0
    # Some file systems refuse. A full disk shows again when the rest is written.
    with contextlib.suppress(OSError):
        while start + done < stop:
            count = os.copy_file_range(
                handle.fileno(), sink.fileno(), stop - start - done, start + done, position + done
            )
            if not count:
                break
            done += count
    sink.seek(position + done)
    return done


def _chunks(handle: IO[bytes], start: int, stop: int) -> Iterator[bytes]:
    while start < stop:
        with _reading(handle.name):
            handle.seek(start)
            chunk = handle.read(min(stop - start, _BUFFER_BYTES))
            if not chunk:
                raise EOFError
        start += len(chunk)
        yield chunk


@contextlib.contextmanager
def _reading(path: object) -> Iterator[None]:
    """So that the failure is not taken for one to write."""
    try:
        yield
    except (OSError, EOFError) as error:
        raise InputError(f"{path} was removed or damaged while this run needed it. Run the command again.") from error
