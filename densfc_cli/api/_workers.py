"""Workers that are safe to start from any program.

A fork of a notebook's kernel, or of any process with threads, may inherit a lock that nobody will release. And
`multiprocessing`'s other ways run the caller's script again, unless it has a main guard. These workers are fresh
interpreters that import densfc alone. Since they take a second to start, short runs go without them.
"""

import contextlib
import io
import os
import pickle
import queue
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import IO, Any, TypeVar

from densfc_cli.execution.engines import Engine, EngineError, use_threads
from densfc_cli.io.formats.input import Input

Result = TypeVar("Result")

WORTH_WORKERS = 4.0  # seconds of work that must be left
_PROGRAM = "import sys; sys.path[:] = sys.argv[2:]; from densfc_cli.api._workers import serve; serve(int(sys.argv[1]))"


class GuestEngine(Engine):
    """Tasks run in this process, until those that are left seem worth starting workers for."""

    def run(self, tasks: Sequence[Callable[[], Result]]) -> Generator[Result, None, None]:
        can_start_workers = self.jobs > 1 and bool(sys.executable) and not getattr(sys, "frozen", False)
        seconds: list[float] = []
        for done, task in enumerate(tasks):
            if can_start_workers and _is_worth_workers(seconds, left=len(tasks) - done):
                yield from self._in_workers(tasks[done:])
                return
            began = time.perf_counter()
            result = task()
            seconds.append(time.perf_counter() - began)
            yield result

    def _in_workers(self, tasks: Sequence[Callable[[], Result]]) -> Generator[Result, None, None]:
        count = min(self.jobs, len(tasks))
        idle: queue.SimpleQueue[_Channel] = queue.SimpleQueue()

        def delegate(task: Callable[[], Result]) -> Result:
            channel = idle.get()
            try:
                channel.send(task)
                result: Result
                result, error = channel.receive()
            except (OSError, EOFError, pickle.UnpicklingError) as failure:
                raise EngineError(
                    "A worker process has ended, as happens when memory runs out.\nCall again with --jobs 1."
                ) from failure
            finally:
                idle.put(channel)
            if error:
                raise error
            return result

        pool = ThreadPoolExecutor(count)
        with contextlib.ExitStack() as exits:
            exits.callback(pool.shutdown, cancel_futures=True)  # last, since its threads wait for the workers
            for _ in range(count):
                idle.put(_start_worker(self.jobs // count, exits))
            yield from pool.map(delegate, tasks)


def _is_worth_workers(seconds: list[float], left: int) -> bool:
    """By the times of the tasks so far. The first pays for imports, and so tells of the others only if it is long."""
    if left < 2 or not seconds:
        return False
    if len(seconds) == 1:
        return seconds[0] >= WORTH_WORKERS
    return left * sum(seconds[1:]) / (len(seconds) - 1) >= WORTH_WORKERS


@dataclass
class _Channel:
    """Pickles over two pipes. A table in memory crosses once, however many tasks and results refer to it."""

    source: IO[bytes]
    sink: IO[bytes]
    tables: dict[str, Input] = field(default_factory=dict)  # that both ends have

    def send(self, value: object) -> None:
        new_tables = {}

        class Pickler(pickle.Pickler):
            def persistent_id(_, part: Any) -> str | None:
                if not (type(part) is Input and part.is_in_memory):
                    return None
                if repr(part) not in self.tables:
                    new_tables[repr(part)] = part
                return repr(part)

        pickled = io.BytesIO()
        Pickler(pickled).dump(value)
        self.tables |= new_tables
        pickle.dump((new_tables, pickled.getvalue()), self.sink)
        self.sink.flush()

    def receive(self) -> Any:
        class Unpickler(pickle.Unpickler):
            def persistent_load(_, key: str) -> Input:
                return self.tables[key]

        new_tables, pickled = pickle.load(self.source)
        self.tables |= new_tables
        return Unpickler(io.BytesIO(pickled)).load()


def _start_worker(threads: int, exits: contextlib.ExitStack) -> _Channel:
    command = [sys.executable, "-c", _PROGRAM, str(threads), *map(str, sys.path)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
    exits.callback(_end_worker, worker)
    assert worker.stdout and worker.stdin
    return _Channel(worker.stdout, worker.stdin)


def _end_worker(worker: "subprocess.Popen[bytes]") -> None:
    worker.kill()
    # Leaving the block closes the pipes, which may be broken, and waits for the process.
    with contextlib.suppress(OSError), worker:
        pass
    worker.wait()


def serve(threads: int) -> None:
    """In a worker: do tasks until the pipe closes, as it does when the caller is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    channel = _Channel(sys.stdin.buffer, os.fdopen(os.dup(sys.stdout.fileno()), "wb"))
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # whatever a library prints is no result
    use_threads(threads)
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            task = channel.receive()
            try:
                channel.send((task(), None))
            except Exception as error:
                channel.send((None, error))
