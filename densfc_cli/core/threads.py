"""Work shared among threads. The pieces are cut by the caller, so results never depend on their number."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")

JOBS: ContextVar[int | None] = ContextVar("jobs", default=None)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_map(function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
    """`function` of each piece, in order. Inside a piece, further calls stay on that piece's thread."""
    jobs = min(JOBS.get() or available_cores(), len(pieces))
    if jobs <= 1:
        return [function(piece) for piece in pieces]
    # The context also carries NumPy's error state into the threads.
    context = copy_context()
    context.run(JOBS.set, 1)
    pool = ThreadPoolExecutor(jobs)
    try:
        return list(pool.map(lambda piece: context.copy().run(function, piece), pieces))
    finally:
        pool.shutdown(cancel_futures=True)
