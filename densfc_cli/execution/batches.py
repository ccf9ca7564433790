"""Small symbols share the cost of a trip to a worker, of Arrow's tables and of a checkpoint. Large ones go alone."""

import os
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import TypeVar

from densfc_cli.core.errors import InputError, internal_error
from densfc_cli.execution.checkpoints import Round
from densfc_cli.execution.engines import Engine, EngineError
from densfc_cli.execution.symbol_result import SymbolResult, pieces_of, with_pieces
from densfc_cli.io.output.packing import converted

Result = TypeVar("Result")
Outcome = SymbolResult | InputError

# A worker's share.
_MOST_TASKS = 128
_MOST_INPUT_BYTES = 1 << 23  # a hundred symbols' ten years of days, or one symbol's year of minutes
_SHARES_A_WORKER = 4  # of the work that is left, so that all workers finish together
_FEWEST_TO_WARM_UP = 32  # symbols for each worker, beside which it costs little to do one before they start
# A batch is put away once it has taken this long, which is all that a kill can lose, or holds this many rows.
_SECONDS = 0.25
_ROWS = 8192


@dataclass(frozen=True, eq=False, slots=True)
class Job:
    attempt: Callable[[], Outcome]
    key: str  # of its result in a checkpoint
    input_bytes: float  # that it reads, as a guess at its work


def outcomes_of(jobs: Sequence[Job], engine: Engine, checkpoints: Round | None) -> Generator[list[Outcome], None, None]:
    """Each job's, in order, a batch at a time."""
    workers = engine.workers(len(jobs)) if jobs else 0
    if not workers:
        yield from _batches(jobs, checkpoints)
        return
    if engine.forks and len(jobs) >= _FEWEST_TO_WARM_UP * workers:
        # The first symbol loads or compiles the kernels here, and every worker is forked with them.
        yield from _batches(jobs[:1], checkpoints)
        jobs = jobs[1:]
    shares = _shares([job.input_bytes for job in jobs], workers)
    yield from engine.run([partial(_work_through, jobs[share], checkpoints) for share in shares])


def run_in_shares(engine: Engine, tasks: Sequence[Callable[[], Result]]) -> Iterator[Result]:
    """As `engine.run`, for tasks that may be many and short."""
    workers = engine.workers(len(tasks)) if tasks else 0
    shares = _shares([0.0] * len(tasks), max(workers, 1))
    for results in engine.run([partial(_each, tasks[share]) for share in shares]):
        yield from results


def _shares(input_bytes: Sequence[float], workers: int) -> Iterator[slice]:
    """They shrink towards the end: guided self-scheduling (Polychronopoulos and Kuck 1987)."""
    start = 0
    while start < len(input_bytes):
        most = min((len(input_bytes) - start) // (_SHARES_A_WORKER * workers), _MOST_TASKS)
        count = sum(total <= _MOST_INPUT_BYTES for total in accumulate(input_bytes[start : start + most]))
        stop = start + max(count, 1)
        yield slice(start, stop)
        start = stop


def _each(tasks: Sequence[Callable[[], Result]]) -> list[Result]:
    return [task() for task in tasks]


def _work_through(jobs: Sequence[Job], checkpoints: Round | None) -> list[Outcome]:
    if checkpoints and not checkpoints.folder.is_dir():
        outputs_folder = checkpoints.folder.parents[1]
        raise EngineError(
            f"A worker does not see {outputs_folder}.\n"
            "Put inputs and outputs on storage that every machine mounts at the same path."
        )
    return [outcome for batch in _batches(jobs, checkpoints) for outcome in batch]


def _batches(jobs: Sequence[Job], checkpoints: Round | None) -> Iterator[list[Outcome]]:
    waiting = iter(jobs)
    while batch := _next_batch(waiting, checkpoints):
        yield batch


def _next_batch(jobs: Iterator[Job], checkpoints: Round | None) -> list[Outcome]:
    done: list[tuple[str, Outcome]] = []
    rows = 0
    deadline = time.monotonic() + _SECONDS
    try:
        for job in jobs:
            outcome = job.attempt()
            done.append((job.key, outcome))
            if isinstance(outcome, SymbolResult):
                rows += sum(piece.rows for piece in outcome.pieces.values())
            if rows >= _ROWS or time.monotonic() >= deadline:
                break
    except KeyboardInterrupt:
        if checkpoints:
            _put_away(done, checkpoints)
        raise
    return _put_away(done, checkpoints)


def _put_away(done: list[tuple[str, Outcome]], checkpoints: Round | None) -> list[Outcome]:
    """The outcomes, with their rows in a checkpoint, or else in Arrow's memory."""
    keys = [key for key, outcome in done if isinstance(outcome, SymbolResult)]
    results = [outcome for _, outcome in done if isinstance(outcome, SymbolResult)]
    try:
        if checkpoints and results:
            kept = iter(checkpoints.save(keys, results))
        else:
            kept = iter(with_pieces(results, converted(pieces_of(results))))
    except InputError:
        raise
    except Exception as error:
        if os.environ.get("DENSFC_DEBUG"):
            raise
        # A table that cannot be encoded fails its own symbol, and not its batch.
        if len(done) == 1:
            return [InputError(f"{results[0].symbol}: {internal_error(error)}")]
        return [outcome for one in done for outcome in _put_away([one], checkpoints)]
    return [next(kept) if isinstance(outcome, SymbolResult) else outcome for _, outcome in done]
