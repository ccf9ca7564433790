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
    threads = min(JOBS.get() or available_cores(), _MOST_THREADS)
    if threads <= 1:
        yield from map(function, pieces)
        return
    first_pieces = deque(islice(pieces, 2))
    if len(first_pieces) < 2:
        yield from map(function, first_pieces)
        return

    # Both steps give a list of one item, or an empty list after the last piece.
    def fetch() -> list[Piece]:
        return [first_pieces.popleft()] if first_pieces else list(islice(pieces, 1))

    def work(fetched: Future[list[Piece]]) -> list[Result]:
        return [function(piece) for piece in fetched.result()]

    reader = ThreadPoolExecutor(1)  # one thread, so that the pieces keep their order
    workers = ThreadPoolExecutor(threads)
    try:
        pending = deque(workers.submit(work, reader.submit(fetch)) for _ in range(threads + 1))
        while results := pending.popleft().result():
            pending.append(workers.submit(work, reader.submit(fetch)))
            yield results.pop()
    finally:
        # Workers may be waiting for the reader, so its tasks are cancelled before they are waited for.
        workers.shutdown(wait=False, cancel_futures=True)
        reader.shutdown(cancel_futures=True)
        workers.shutdown()
