"""Work on the next pieces of a file while the caller works on this one."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

from densfc_cli.core.threads import JOBS, available_cores

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_MOST_THREADS = 4  # more would only hold more pieces in memory, waiting for the caller


def prefetched(function: Callable[[Piece], Result], pieces: Iterator[Piece]) -> Generator[Result, None, None]:
    """`function` of each piece, in order. No thread outlives the generator, and one piece starts none."""
    jobs = min(JOBS.get() or available_cores(), _MOST_THREADS)
    ready = deque(islice(pieces, 2 if jobs > 1 else 0))
    if len(ready) < 2:
        yield from map(function, ready or pieces)
        return

    def fetch() -> list[Piece]:
        return [ready.popleft()] if ready else list(islice(pieces, 1))

    def work(fetched: Future[list[Piece]]) -> list[Result]:
        return [function(piece) for piece in fetched.result()]

    reader, workers = ThreadPoolExecutor(1), ThreadPoolExecutor(jobs)
    try:
        pending = deque(workers.submit(work, reader.submit(fetch)) for _ in range(jobs + 1))
        while results := pending.popleft().result():
            pending.append(workers.submit(work, reader.submit(fetch)))
            yield results.pop()
    finally:
        workers.shutdown(wait=False, cancel_futures=True)
        reader.shutdown(cancel_futures=True)
        workers.shutdown()
