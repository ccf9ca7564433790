"""A run inside another program: it depends on none of that program's settings, and leaves them all as they were."""

import contextlib
import ctypes
import logging
import os
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from densfc_cli.core.errors import under_strict
from densfc_cli.core.log import log

_LOGGER_STATE = ("level", "disabled", "propagate", "handlers", "filters", "manager")
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado", "asyncio")  # which a cluster silences
# The names of OpenBLAS's functions, in NumPy's wheels and elsewhere.
_OPENBLAS_NAMES = ("scipy_openblas_{}_num_threads64_", "scipy_openblas_{}_num_threads", "openblas_{}_num_threads")


class Listener(logging.Handler):
    """It keeps a run's warnings and errors for the caller, and passes its notes on to the host's logging."""

    def __init__(self, reword: Callable[[logging.LogRecord], str]) -> None:
        super().__init__()
        self.reword = reword
        self.raises = False  # whether a warning ends the run
        self.records: list[logging.LogRecord] = []
        self._hosts_logger = logging.Logger(log.name)

    def emit(self, record: logging.LogRecord) -> None:
        if self.raises and record.levelno == logging.WARNING:
            raise under_strict(record.getMessage())
        if record.levelno >= logging.WARNING:
            self.records.append(record)
        elif self._hosts_logger.isEnabledFor(record.levelno):
            record.msg = self.reword(record)
            record.args = ()
            self._hosts_logger.handle(record)

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        """No level, `logging.disable` or `dictConfig` of the host's may hide a warning, so the log is set apart."""
        self._hosts_logger.parent = log.parent
        _copy_state(log, self._hosts_logger)
        private = logging.Logger(log.name, logging.DEBUG)
        private.manager = logging.Manager(logging.root)
        private.propagate = False
        private.addHandler(self)
        log.setLevel(log.level)  # which empties its cache of the levels that are enabled
        _copy_state(private, log)
        try:
            yield
        finally:
            _copy_state(self._hosts_logger, log)
            log.setLevel(log.level)


@contextlib.contextmanager
def settings_of_a_command(uses_dask: bool) -> Iterator[None]:
    """NumPy's and BLAS's settings as the command has them. What a run changes is put back."""
    with contextlib.ExitStack() as exits:
        exits.enter_context(np.errstate(all="warn", under="ignore"))
        exits.callback(pa.set_cpu_count, pa.cpu_count())
        exits.enter_context(_one_blas_thread())
        exits.callback(_restore_environment, dict(os.environ))
        if uses_dask:
            for logger in map(logging.getLogger, _DASK_LOGGERS):
                exits.callback(logger.setLevel, logger.level)
        yield


def _copy_state(source: logging.Logger, target: logging.Logger) -> None:
    for name in _LOGGER_STATE:
        setattr(target, name, getattr(source, name))


def _restore_environment(before: dict[str, str]) -> None:
    """A local cluster sets variables for its workers. So does polars for itself, as statsmodels imports it."""
    for name in os.environ.keys() - before.keys():
        del os.environ[name]
    os.environ.update(before.items() - os.environ.items())


@contextlib.contextmanager
def _one_blas_thread() -> Iterator[None]:
    """OpenBLAS parts a long sum among its threads, which changes the last bits. Another BLAS is left alone."""
    with contextlib.ExitStack() as exits:
        with contextlib.suppress(OSError, AttributeError, StopIteration):
            library = ctypes.CDLL(np._core._multiarray_umath.__file__)  # type: ignore[attr-defined]
            name = next(name for name in _OPENBLAS_NAMES if hasattr(library, name.format("set")))
            set_threads = getattr(library, name.format("set"))
            exits.callback(set_threads, getattr(library, name.format("get"))())
            set_threads(1)
        yield
