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

from densfc_cli.base.errors import writing_to

Writer = Callable[[IO[bytes]], object]

_LOCK, _PARTS = "lock", "parts"


class Claim:
    """The right to write one file, and a hidden folder beside it for all that is not yet finished.

    The folder holds the lock, the next version of the file, and the parts from which an interrupted run resumes.
    """

    def __init__(self, name: str) -> None:
        self.name, self.path = name, Path(name).resolve()
        own = self.path.name
        short = own if len(os.fsencode(own)) < 200 else hashlib.sha256(os.fsencode(own)).hexdigest()
        self.folder = self.path.with_name(f".{short}.densfc")
        self.parts = self.folder / _PARTS
        self.scratch = self.folder / secrets.token_hex(6)  # of this run alone
        self._made = [parent for parent in self.path.parents if not parent.exists()]
        self._lock: int | None = None

    def acquire(self, on_wait: Callable[[], object]) -> None:
        with writing_to(self.name):
            while not self._try_lock(on_wait):
                pass
            if self._lock is not None:
                self._clear(_PARTS)
            self.scratch.mkdir()

    def stage(self, writer: Writer) -> None:
        with writing_to(self.name):
            write_durably(self.scratch / "next", writer, like=self.path)

    def commit(self) -> None:
        with writing_to(self.name):
            (self.scratch / "next").replace(self.path)

    def release(self, keep_parts: bool) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        if not keep_parts:
            shutil.rmtree(self.parts, ignore_errors=True)
        with contextlib.suppress(OSError):
            (self.folder / _LOCK).unlink()
        for folder in (self.parts, self.folder, *self._made):
            with contextlib.suppress(OSError):
                folder.rmdir()
        if self._lock is not None:
            os.close(self._lock)

    def _try_lock(self, on_wait: Callable[[], object]) -> bool:
        """False if the run before removed the lock meanwhile. Where the system has no locks, go on without."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            handle = os.open(self.folder / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        except FileNotFoundError:
            return False
        try:
            if not _lock(handle, on_wait):
                return True
            if os.path.samestat(os.fstat(handle), (self.folder / _LOCK).stat()):
                self._lock = handle
        except FileNotFoundError:
            pass
        finally:
            if self._lock is None:
                os.close(handle)
        return self._lock is not None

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
