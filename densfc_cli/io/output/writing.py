"""Output files, which appear whole or not at all, and which one run at a time may write."""

import contextlib
import errno
import hashlib
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Callable
from pathlib import Path
from typing import IO

from densfc_cli.core.errors import HIDDEN_SUFFIX, writing_to

Writer = Callable[[IO[bytes]], object]

_LOCK = "lock"
_PARTS = "parts"
_LONGEST_NAME = 200  # bytes, which leaves the folder's name within the usual limit of 255
_SHOWN_LETTERS = 30  # of a longer name
_ATTEMPTS = 1000  # one for each run that gets its turn first


class Claim:
    """The right to write one file, and a hidden folder beside it for all that is not yet finished.

    The folder holds the lock, the next version of the file, and the parts from which an interrupted run resumes.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.path = Path(name).resolve()
        encoded = os.fsencode(self.path.name)
        short = self.path.name
        if len(encoded) >= _LONGEST_NAME:
            # An error shows this name, and so it begins as the output's does.
            short = f"{short[:_SHOWN_LETTERS]}...{hashlib.sha256(encoded).hexdigest()}"
        self.folder = self.path.with_name(f".{short}{HIDDEN_SUFFIX}")
        self.parts = self.folder / _PARTS
        self.scratch = self.folder / secrets.token_hex(6)  # of this run alone
        self._new_parents = [parent for parent in self.path.parents if not parent.exists()]
        self._lock: int | None = None
        self._has_turn = False

    def acquire(self, on_wait: Callable[[], object]) -> None:
        with writing_to(self.name):
            for attempt in range(_ATTEMPTS):
                try:
                    self._take_lock(on_wait)
                    break
                except FileNotFoundError:
                    if attempt == _ATTEMPTS - 1:
                        raise
            self._has_turn = True
            if self._lock is not None:
                self._clear(_PARTS)
            self.scratch.mkdir()

    def stage(self, writer: Writer) -> None:
        with writing_to(self.name):
            write_durably(self.scratch / "next", writer, like=self.path)

    def commit(self) -> None:
        with writing_to(self.name):
            (self.scratch / "next").replace(self.path)

    def sync(self) -> None:
        """After `commit`. Until its folder is on the disk, a power cut could bring back the earlier file, or none."""
        for entry in (self.path, *self._new_parents):
            # Windows and some file systems cannot. The file is in place all the same, so the run has not failed.
            with contextlib.suppress(OSError):
                handle = os.open(entry.parent, os.O_RDONLY)
                try:
                    os.fsync(handle)
                finally:
                    os.close(handle)

    def release(self, keep_parts: bool) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        # A run that gave up waiting must leave the other's lock and parts alone.
        if self._has_turn:
            if not keep_parts:
                shutil.rmtree(self.parts, ignore_errors=True)
            with contextlib.suppress(OSError):
                (self.folder / _LOCK).unlink()
            with contextlib.suppress(OSError):
                self.parts.rmdir()
        for folder in (self.folder, *self._new_parents):
            with contextlib.suppress(OSError):
                folder.rmdir()
        if self._lock is not None:
            os.close(self._lock)

    def _take_lock(self, on_wait: Callable[[], object]) -> None:
        """FileNotFoundError if the run before removed the lock meanwhile. Where there are no locks, go on without."""
        self.folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(self.folder / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            if _lock(handle, on_wait):
                if not os.path.samestat(os.fstat(handle), (self.folder / _LOCK).stat()):
                    raise FileNotFoundError(errno.ENOENT, _LOCK)
                self._lock = handle
        finally:
            if self._lock is None:
                os.close(handle)

    def _clear(self, kept: str) -> None:
        """Remove what a killed run left."""
        for entry in self.folder.iterdir():
            if entry.name not in (_LOCK, kept):
                shutil.rmtree(entry, ignore_errors=True)


def _lock(handle: int, on_wait: Callable[[], object]) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    # Unlike flock, this lock holds over NFS, and forked workers do not inherit it.
    try:
        try:
            fcntl.lockf(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            on_wait()
            fcntl.lockf(handle, fcntl.LOCK_EX)
    except OSError as error:
        if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            return False
        raise
    return True


def write_durably(path: Path, writer: Writer, like: Path | None = None) -> None:
    """A new file, with the permissions of `like` if that exists."""
    with path.open("xb") as sink:
        if like and like.exists():
            path.chmod(stat.S_IMODE(like.stat().st_mode))
        writer(sink)
        sink.flush()
        os.fsync(sink.fileno())
