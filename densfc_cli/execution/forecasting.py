"""Going through the symbols of a forecast, where new listings and delistings are routine."""

from collections.abc import Container, Sequence
from dataclasses import replace

from densfc_cli.execution.accepted import load_accepted
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.execution.tasks import Task, run_tasks
from densfc_cli.io.output.existing import ExistingOutput
from densfc_cli.market.options import InputOptions


def run_forecasts(
    tasks: Sequence[Task], options: InputOptions, runtime: Runtime, latest: bool, record: ExistingOutput | None
) -> tuple[list[SymbolResult], bool]:
    """As `run_tasks`. With --latest, a symbol that has stopped has no result, unless the record holds it."""
    if not runtime.accepted:
        load_accepted(options, runtime)  # a cross-section has not looked for symbols
    recorded: Container[str | None] = record.symbols if record else ()
    # A symbol of the record that is now too short has lost its history.
    tasks = [replace(task, is_required=bool(options.symbols) or task.symbol in recorded) for task in tasks]
    return run_tasks(tasks, runtime, warns_of_stops=True, stored=record, latest=latest)
