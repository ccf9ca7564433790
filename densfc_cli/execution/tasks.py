"""Going through the symbols: a task for each, on any engine. One that fails is reported, and the rest go on."""

import os
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from densfc_cli.core.errors import InputError, WriteError, counted, internal_error, under_strict
from densfc_cli.core.log import PROGRESS, log
from densfc_cli.execution import checkpoints
from densfc_cli.execution.actions import with_their_actions
from densfc_cli.execution.engines import EngineError
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.io.formats.input import Input
from densfc_cli.market.finding import Loader, find_series
from densfc_cli.market.options import InputOptions

_SYMBOLS_IN_FULL = 10  # past these, only the notes that are new are said


@dataclass(frozen=True, eq=False)
class Task:
    """All the work on one symbol. It logs nothing and shares nothing, so that any process can run it."""

    symbol: str | None  # None if it is not yet known
    inputs: Sequence[Input]
    make: Callable[[], SymbolResult]  # it must pickle


def find_symbols(
    inputs: Sequence[Input],
    options: InputOptions,
    runtime: Runtime,
    needs_time: bool = True,
    stamp_format: str | None = None,
) -> list[Loader]:
    scratch = runtime.scratch_folder()
    loaders = find_series(runtime.reachable(inputs), options, needs_time, runtime.engine.run, scratch, stamp_format)
    return with_their_actions(loaders, options, runtime)


def for_each_symbol(
    inputs: Sequence[Input],
    options: InputOptions,
    runtime: Runtime,
    make: Callable[[Loader], SymbolResult],
    needs_time: bool = True,
) -> tuple[list[SymbolResult], bool]:
    """`run_tasks`, where all symbols have the same work."""
    loaders = find_symbols(inputs, options, runtime, needs_time)
    return run_tasks([Task(load.symbol, load.inputs, partial(make, load)) for load in loaders], runtime)


def run_tasks(tasks: Sequence[Task], runtime: Runtime) -> tuple[list[SymbolResult], bool]:
    """The results in order, and whether no symbol and no figure is missing from them."""
    is_panel = len(tasks) > 1
    folders: Sequence[Path | None] = [None] * len(tasks)
    if is_panel and runtime.checkpoints:
        folders = runtime.checkpoints.paths([(task.symbol, task.inputs) for task in tasks])
    restored = [checkpoints.restore(folder) if folder else None for folder in folders]
    if done := len(tasks) - restored.count(None):
        log.info("Resuming: %s of %s were done by an interrupted run", f"{done:,}", counted(len(tasks), "symbol"))
    attempts = runtime.engine.run(
        [
            partial(_attempt, task.make, task.symbol if is_panel else None, runtime.strict, folder)
            for task, folder, result in zip(tasks, folders, restored, strict=True)
            if result is None
        ]
    )
    results: list[SymbolResult] = []
    failures: list[tuple[str | None, InputError]] = []
    notes_said: set[str] = set()
    try:
        for index, task in enumerate(tasks):
            progress = f"{task.symbol or ''} ({index + 1:,} of {len(tasks):,})" if is_panel else task.symbol
            log.log(PROGRESS, "%s", progress)
            result = restored[index] or next(attempts)
            if isinstance(result, InputError):
                failures.append((task.symbol, result))
                continue
            _log_remarks(result, skipped=() if len(results) < _SYMBOLS_IN_FULL else notes_said)
            notes_said.update(result.notes)
            results.append(replace(result, notes=[], warnings=[]))
    finally:
        attempts.close()
    _report_failures(failures, is_total=not results)
    return results, not failures and all(result.complete for result in results)


def _attempt(
    make: Callable[[], SymbolResult], symbol_in_panel: str | None, strict: bool, checkpoint: Path | None
) -> SymbolResult | InputError:
    """In a worker. What befalls this symbol alone is returned, and what ends the run is raised."""
    if checkpoint and not checkpoint.parent.is_dir():
        outputs_folder = checkpoint.parents[2]
        raise EngineError(
            f"A worker does not see {outputs_folder}.\n"
            "Put inputs and outputs on storage that every machine mounts at the same path."
        )
    try:
        result = make()
    except WriteError:
        raise
    except InputError as error:
        return InputError(str(error))
    except Exception as error:
        if symbol_in_panel is None or os.environ.get("DENSFC_DEBUG"):
            raise
        return InputError(f"{symbol_in_panel}: {internal_error(error)}")
    if strict and result.warnings:
        first, *others = dict.fromkeys(result.warnings)
        rest = f" ({counted(len(others), 'more warning')} too)" if others else ""
        return under_strict(f"{result.symbol}: {first}{rest}")
    return checkpoints.save(result, checkpoint) if checkpoint else result


def _log_remarks(result: SymbolResult, skipped: Container[str]) -> None:
    for note in dict.fromkeys(result.notes):
        if note not in skipped:
            log.info("%s: %s", result.symbol, note, extra={"symbol": result.symbol})
    for warning in dict.fromkeys(result.warnings):
        log.warning("%s: %s", result.symbol, warning, extra={"symbol": result.symbol})


def _report_failures(failures: list[tuple[str | None, InputError]], is_total: bool) -> None:
    if is_total:
        _, first = failures[0]
        rest = f" All {len(failures):,} symbols or files failed." if len(failures) > 1 else ""
        raise InputError(f"{first}{rest}")
    for symbol, error in failures:
        log.error("left out: %s", str(error).replace("\n", " "), extra={"symbol": symbol})
