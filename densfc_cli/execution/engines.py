"""Where tasks run: in this process, or in one for each core. cluster.py has the same on Dask."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, TypeVar

import pyarrow as pa

from densfc_cli.core.errors import InputError
from densfc_cli.core.threads import JOBS, available_cores

Result = TypeVar("Result")

_INHERITED: list[Callable[[], Any]] = []  # in a forked worker, the tasks


class EngineError(InputError):
    """The workers failed, and not the data. What they had finished is kept for the next run."""


class Engine:
    """Symbols go to processes, which Python's lock does not hold back. Cores that are left over become threads."""

    is_remote = False
    # A fork starts with everything imported, and with the tasks. Only Linux's system libraries allow it.
    forks = sys.platform == "linux"

    def __init__(self, jobs: int | None = None) -> None:
        self.jobs = min(jobs or available_cores(), available_cores())

    def workers(self, tasks: int) -> int:
        """How many would share this many tasks; none if they run in this process."""
        processes = min(self.jobs, tasks)
        return processes if processes > 1 else 0

    def run(self, tasks: Sequence[Callable[[], Result]]) -> Generator[Result, None, None]:
        """Each task's result, in order. Tasks and results must pickle."""
        processes = self.workers(len(tasks))
        if not processes:
            yield from (task() for task in tasks)
            return
        context = multiprocessing.get_context("fork" if self.forks else "spawn")
        start = self.jobs // processes, os.getpid(), tasks if self.forks else ()
        pool = ProcessPoolExecutor(processes, context, _start_worker, start)
        if self.forks:
            tasks = [partial(_run_inherited, index) for index in range(len(tasks))]
        others = set(multiprocessing.active_children())
        try:
            with warnings.catch_warnings():
                # The only other threads are Arrow's, which it starts anew in a child, and the spinner's.
                warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
                futures = [pool.submit(task) for task in tasks][::-1]
            while futures:
                yield futures.pop().result()
        except BrokenProcessPool as error:
            raise EngineError(
                "A worker process was killed, as happens when memory runs out.\n"
                "Run the command again to resume it, with a lower --jobs."
            ) from error
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def close(self) -> None:
        """Let go of the workers."""


def use_threads(count: int) -> None:
    JOBS.set(count)
    pa.set_cpu_count(count)


def _start_worker(threads: int, parent: int, inherited: Sequence[Callable[[], Any]]) -> None:
    # The collector would write to every object of the parent's, and so copy its pages.
    gc.freeze()
    _INHERITED[:] = inherited
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    use_threads(threads)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _run_inherited(index: int) -> Any:
    return _INHERITED[index]()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot end its workers, which would wait for tasks for ever."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
