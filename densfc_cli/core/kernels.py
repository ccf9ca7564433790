"""The one decorator for compiled code, and the cache that keeps it between runs.

The cache and two options lean on Numba's insides. Where those have moved, only the speed suffers.
"""

import contextlib
import hashlib
import inspect
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from densfc_cli import __version__

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise, and a division may leave its loop as a reciprocal; NaN and
# infinity keep their meaning. Kernels release the GIL and run under core.threads: Numba's own parallel
# loops take several times as long to compile.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp"}}
# Kernels allocate nothing, and so go without reference counts, which is quicker both to compile and to run.
_PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk where there is a writable place for it.

    The cache notices changes to a kernel's own file and to lanes.py only, so it calls no kernel of another file.
    A loop vectorises only if its indices cannot be negative: they count from zero in a slice, or they are
    unsigned, which is the quicker to compile.
    """
    compiled = numba.njit(**_options())(function)
    try:
        compiled._cache = _Cache(function, compiled._cache)
    except Exception:
        # Numba's own cache fails too if no folder can be written.
        with contextlib.suppress(Exception):
            compiled = numba.njit(cache=True, **_options())(function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """A part of the kernels of its file. It is compiled for them alone, which spares a way in from Python."""
    return cast(Function, register_jitable(**_options())(function))


def _options() -> dict[str, Any]:
    """With those private options that this Numba has. It would refuse another only once it compiles."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return _OPTIONS
    return _OPTIONS | {name: value for name, value in _PRIVATE_OPTIONS.items() if hasattr(CPUTargetOptions, name)}


class _Cache:
    """In the place and the form of Numba's own cache, but with one checked file for each signature and processor.

    Numba's loads all that it needs to compile before it reads a file, which takes a third of a short run. It
    fails on a damaged file or a full disk, and two processes that race for its index can swap their entries.
    """

    def __init__(self, function: Callable[..., Any], null_cache: Any) -> None:
        from numba.core.caching import FunctionCache
        from numba.core.serialize import dumps

        self._null_cache = null_cache
        self._dumps = dumps
        self._function = function
        self._form = FunctionCache(function)._impl
        self.cache_path = self._form.locator.get_cache_path()
        files = Path(inspect.getfile(function)), Path(__file__), Path(__file__).with_name("lanes.py")
        sources = b"".join(file.read_bytes() for file in files)
        self._origin = hashlib.sha256(sources + f"{__version__} {numba.__version__}".encode()).digest()

    def __getattr__(self, name: str) -> Any:
        """Whatever else Numba asks of a cache is answered as if there were none."""
        return getattr(self._null_cache, name)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        """None, on which Numba compiles, if there is no sound file or it cannot be loaded."""
        try:
            return self._load(*arguments, **keywords)
        except Exception:
            return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with contextlib.suppress(Exception):
            self._save(*arguments, **keywords)

    def _load(self, signature: Any, context: Any) -> Any:
        stored = self._path(signature, context.codegen()).read_bytes()
        checksum = stored[:_CHECKSUM_BYTES]
        code = stored[_CHECKSUM_BYTES:]
        return self._form.rebuild(context, pickle.loads(code)) if checksum == self._checksum(code) else None

    def _save(self, signature: Any, compiled: Any) -> None:
        if not self._form.check_cachable(compiled):
            return
        path = self._path(signature, compiled.codegen)
        code = self._dumps(self._form.reduce(compiled))
        draft = path.with_suffix(f".{uuid.uuid4().hex[:16]}")
        try:
            draft.write_bytes(self._checksum(code) + code)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        target = hashlib.sha256(repr((signature, codegen.magic_tuple(), sys.implementation.cache_tag)).encode())
        name = f"{self._function.__module__.rpartition('.')[2]}.{self._function.__name__}"
        return Path(self.cache_path, f"{name}.{target.hexdigest()[:16]}.nbc")

    def _checksum(self, code: bytes) -> bytes:
        """It fails for code from another source, release or Numba, as it does for damaged code."""
        return hashlib.sha256(self._origin + code).digest()
