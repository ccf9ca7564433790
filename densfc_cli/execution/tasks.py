"""Going through the symbols: a task for each, on any engine. One that fails is reported, and the rest go on."""

import os
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NoReturn

import numpy as np

from densfc_cli.backtest.targets.too_short import NothingToForecastError
from densfc_cli.core.errors import InputError, WriteError, counted, internal_error
from densfc_cli.core.log import PROGRESS, log
from densfc_cli.core.remarks import Remarks, Waiting
from densfc_cli.execution.accepted import load_accepted
from densfc_cli.execution.actions import with_their_actions
from densfc_cli.execution.batches import Job, Outcome, outcomes_of, run_in_shares
from densfc_cli.execution.checkpoints import keys_of
from densfc_cli.execution.events import with_their_events
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.execution.telling import log_warnings, strict_failures, warning_lines
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.existing import ExistingOutput
from densfc_cli.io.output.pieces import Piece
from densfc_cli.market.finding import Loader, find_series
from densfc_cli.market.options import InputOptions
from densfc_cli.market.quality.verdict import judge

_SYMBOLS_IN_FULL = 10  # past these, only the notes that are new are said

Failures = list[tuple[str | None, InputError]]  # each with its symbol, if it is of one


@dataclass(frozen=True, eq=False)
class Task:
    """All the work on one symbol. It logs nothing and shares nothing, so that any process can run it."""

    symbol: str | None  # None if it is not yet known
    inputs: Sequence[Input]
    make: Callable[[], SymbolResult]  # it must pickle
    is_required: bool = False  # whether it fails even if it is only too short: it was named, or is in the record


def find_symbols(
    inputs: Sequence[Input],
    options: InputOptions,
    runtime: Runtime,
    needs_time: bool = True,
    stamp_format: str | None = None,
) -> list[Loader]:
    load_accepted(options, runtime)
    scratch = runtime.scratch_folder()
    run = partial(run_in_shares, runtime.engine)
    loaders = find_series(runtime.reachable(inputs), options, needs_time, run, scratch, stamp_format)
    if len(loaders) > 1:
        distinct = {id(load.options): load.options for load in loaders}
        in_panel = {key: replace(alone, is_in_panel=True) for key, alone in distinct.items()}
        loaders = [replace(load, options=in_panel[id(load.options)]) for load in loaders]
    return with_their_events(with_their_actions(loaders, options, runtime), options, runtime)


def for_each_symbol(
    inputs: Sequence[Input],
    options: InputOptions,
    runtime: Runtime,
    make: Callable[[Loader], SymbolResult],
    needs_time: bool = True,
) -> tuple[list[SymbolResult], bool]:
    """`run_tasks`, where all symbols have the same work."""
    loaders = find_symbols(inputs, options, runtime, needs_time)
    tasks = [Task(load.symbol, load.inputs, partial(make, load)) for load in loaders]
    return run_tasks(tasks, runtime, warns_of_stops=bool(options.max_age))


def run_tasks(
    tasks: Sequence[Task],
    runtime: Runtime,
    warns_of_stops: bool = False,
    stored: ExistingOutput | None = None,
    latest: bool = False,
    noun: str = "symbol",
) -> tuple[list[SymbolResult], bool]:
    """The results in order, and whether no symbol and no figure is missing from them.

    Warnings wait until every symbol is done, since the others may explain them. `stored` is the output that the run
    adds to, which shows what an earlier run has seen. For the `latest` forecasts, a symbol that has stopped has no
    result unless it is stored. `noun` is what messages call the subject of a task.
    """
    results, failures = _gathered(tasks, runtime, noun)
    panel = {result.symbol: result.remarks for result in results}
    verdict = judge(panel, runtime.accepted, warns_of_stops, existing_end(stored))
    runtime.reports = _with_final_reports(results)

    errors = verdict.too_old if latest or stored is not None else _cut_short(results) | verdict.too_old
    failures += [(symbol, InputError(error)) for symbol, error in errors.items()]
    failed = set(errors)
    lines = warning_lines({symbol: remarks for symbol, remarks in panel.items() if symbol not in failed}, noun)
    if runtime.strict:
        failures += strict_failures(lines, is_stored=stored is not None)
        failed.update(symbol for line in lines for symbol in line.symbols)
    unwanted = verdict.stopped - set(stored.symbols if stored else ()) if latest else set()
    sound = [result for result in results if result.symbol not in failed]
    kept = [result for result in sound if not result.waiting and result.symbol not in unwanted]
    if not kept:
        failures += [(result.symbol, InputError(result.waiting.error)) for result in sound if result.waiting]
        _fail_run(failures, len(tasks), noun)

    notes_said: set[str] = set()
    for index, result in enumerate(sound):
        has_stopped = result.symbol in verdict.stopped
        if result.waiting and not has_stopped:
            result.remarks.notes.append(result.waiting.note)
        # Why a symbol has no row is said of each.
        _log_notes(result, notes_said, in_full=index < _SYMBOLS_IN_FULL or has_stopped or bool(result.waiting))
    if not runtime.strict:
        log_warnings(lines)
    for symbol, error in failures:
        log.error("left out: %s", str(error).replace("\n", " "), extra={"symbol": symbol})
    kept = [replace(result, remarks=Remarks(), has_stopped=result.symbol in verdict.stopped) for result in kept]
    return kept, not failures and all(result.complete for result in kept)


def _with_final_reports(results: list[SymbolResult]) -> list[Piece]:
    """Make each quality table again, now that the verdict is in, and return them."""
    reported = [result for result in results if "quality" in result.pieces]
    for result in reported:
        result.pieces["quality"] = Piece.of(result.remarks.report(result.symbol))
    return [result.pieces["quality"] for result in reported]


def _cut_short(results: list[SymbolResult]) -> dict[str, str]:
    """The error of each symbol that is too short, and is no new listing: it begins with its panel."""
    firsts = {result.symbol: result.remarks.footprint.first for result in results if result.remarks.footprint}
    earliest = min(firsts.values(), default=None)
    return {
        result.symbol: result.waiting.error
        for result in results
        if result.waiting and result.waiting.is_too_short and firsts.get(result.symbol) == earliest
    }


def _gathered(tasks: Sequence[Task], runtime: Runtime, noun: str) -> tuple[list[SymbolResult], Failures]:
    """Each task's result or error, from a checkpoint or from the engine. The notes so far are said on the way."""
    results: list[SymbolResult] = []
    failures: Failures = []
    notes_said: set[str] = set()
    with closing(_outcomes(tasks, runtime, noun)) as outcomes:
        for task, result in zip(tasks, outcomes, strict=True):
            if isinstance(result, InputError):
                failures.append((task.symbol, result))
                continue
            if not (runtime.strict or result.waiting or result.remarks.too_old):  # or it may yet fail
                _log_notes(result, notes_said, in_full=len(results) < _SYMBOLS_IN_FULL)
            results.append(result)
    return results, failures


def _outcomes(tasks: Sequence[Task], runtime: Runtime, noun: str) -> Generator[Outcome, None, None]:
    if len(tasks) <= 1:
        log.log(PROGRESS, "%s", tasks[0].symbol if tasks else "")
        yield from runtime.engine.run([partial(_attempt, task, is_panel=False) for task in tasks])
        return
    checkpoints = runtime.next_round()
    keys = keys_of((task.symbol, task.inputs) for task in tasks) if checkpoints else [""] * len(tasks)
    restored = checkpoints.restore() if checkpoints else {}
    jobs = [
        Job(partial(_attempt, task, is_panel=True), key, size)
        for task, key, size in zip(tasks, keys, _input_bytes(tasks), strict=True)
        if key not in restored
    ]
    if done := len(tasks) - len(jobs):
        log.info("Resuming: %s of %s were done by an interrupted run", f"{done:,}", counted(len(tasks), noun))
    arrived: deque[Outcome] = deque()
    with closing(outcomes_of(jobs, runtime.engine, checkpoints)) as batches:
        for index, (task, key) in enumerate(zip(tasks, keys, strict=True)):
            if not (arrived or key in restored):
                log.log(PROGRESS, "%s (%s of %s)", task.symbol or "", f"{index + 1:,}", f"{len(tasks):,}")
                arrived += next(batches)
            yield restored.get(key) or arrived.popleft()


def _input_bytes(tasks: Sequence[Task]) -> list[float]:
    """Of each, roughly: the symbols whose first file is the same share it, and their other files are like it."""
    sharers = Counter(task.inputs[0].path for task in tasks if task.inputs)
    each = dict.fromkeys(sharers, 0.0)
    for path, count in sharers.items():
        with suppress(OSError):
            each[path] = path.stat().st_size / count
    return [each[task.inputs[0].path] * len(task.inputs) if task.inputs else 0.0 for task in tasks]


def _attempt(task: Task, is_panel: bool) -> Outcome:
    """In a worker. What befalls this symbol alone is returned, and what ends the run is raised."""
    try:
        return task.make()
    except WriteError:
        raise
    except InputError as error:
        if not (isinstance(error, NothingToForecastError) and is_panel and task.symbol and not task.is_required):
            return InputError(str(error))
        return _waiting(task.symbol, error)
    except Exception as error:
        if not is_panel or task.symbol is None or os.environ.get("DENSFC_DEBUG"):
            raise
        return InputError(f"{task.symbol}: {internal_error(error)}")


def _waiting(symbol: str, error: NothingToForecastError) -> SymbolResult:
    """Its findings bear on no forecast."""
    remarks = error.remarks
    for finding in remarks.findings:
        remarks.close(finding, finding.is_open.copy())
    return SymbolResult(symbol, {}, remarks, waiting=Waiting(str(error), error.note, error.is_too_short))


def existing_end(stored: ExistingOutput | None) -> np.datetime64 | None:
    """The last day of any of its symbols. None also where its metadata is damaged, which reading reports."""
    records = stored.symbols.values() if stored else ()
    last_day = max((record.last_day for record in records if isinstance(record.metadata, dict)), default="")
    try:
        return np.datetime64(last_day, "D") if last_day else None
    except ValueError:
        return None


def _log_notes(result: SymbolResult, said: set[str], in_full: bool) -> None:
    """Each is said once, and so is taken off the symbol's remarks."""
    for note in dict.fromkeys(result.remarks.notes):
        if in_full or note not in said:
            log.info("%s: %s", result.symbol, note, extra={"symbol": result.symbol})
    said.update(result.remarks.notes)
    result.remarks.notes.clear()


def _fail_run(failures: Failures, count: int, noun: str) -> NoReturn:
    _, first = failures[0]
    subjects = "symbols or files" if noun == "symbol" else f"{noun}s"
    rest = f" All {count:,} {subjects} failed." if count > 1 else ""
    raise InputError(f"{first}{rest}")
