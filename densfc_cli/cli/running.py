"""The options of every command, and the running of one: its surroundings, its files, its summary and its exit code."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from densfc_cli.cli import console
from densfc_cli.cli.config import load_config
from densfc_cli.cli.options import Command, listed_last, stacked
from densfc_cli.cli.sections import EVERYWHERE, SharedOption
from densfc_cli.cli.values import Count
from densfc_cli.core.errors import InputError, UsageError, WriteError, under_strict
from densfc_cli.core.log import log

if TYPE_CHECKING:
    from densfc_cli.commands.result import CommandResult

# Exit codes.
INCOMPLETE = 3
OVER_LIMIT = 4

_option = functools.partial(click.option, cls=SharedOption, section=EVERYWHERE)
_OPTIONS = stacked(
    _option(
        "--config",
        metavar="FILE.toml",
        type=click.Path(readable=False),
        is_eager=True,
        expose_value=False,
        callback=load_config,
        help="Options, in a table named after the command. Flags win.",
    ),
    _option("--seed", type=Count(0, 2**63 - 1), metavar="N", default=0, help="Of whatever is random. Default: 0."),
    _option("--jobs", type=Count(1, 1024), metavar="N", help="Cores to use. Default: all."),
    _option(
        "--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, like tcp://10.0.0.5:8786; local starts one."
    ),
    _option("--strict", is_flag=True, help="Treat each warning as an error."),
    _option("-q", "--quiet", is_flag=True, help="Say only warnings and errors on stderr."),
    _option(
        "--log-format",
        type=click.Choice(["text", "json"]),
        default="text",
        expose_value=False,
        callback=lambda context, parameter, name: console.FORMAT.set(name),
        help="Of stderr: json gives an object on each line. Default: text.",
    ),
)


def runs_command(command: Callable[..., CommandResult]) -> Command:
    """Add the options of every command, and hand this one its `outputs` to claim and its `seed`.

    What it returns is written to those outputs. Its summary is shown unless a table goes to stdout.
    """

    @functools.wraps(command)
    def running(jobs: int | None, scheduler: str | None, strict: bool, quiet: bool, **arguments: Any) -> int:
        from densfc_cli.commands.outputs import PendingOutputs
        from densfc_cli.execution.engines import use_threads
        from densfc_cli.execution.runtime import Runtime, engine_for

        context = click.get_current_context()
        try:
            # A quality report needs every symbol read, so with one --strict does not fail at the first warning.
            held: list[str] | None = [] if arguments.get("quality") else None
            with console.reporting(quiet, strict, held), Runtime(engine_for(jobs, scheduler), strict) as runtime:
                use_threads(runtime.engine.jobs)
                for warning in context.meta.get("warnings", ()):
                    log.warning("%s", warning)
                outputs = PendingOutputs(runtime, arguments | {"command": context.info_name, "strict": strict})
                try:
                    result = command(outputs=outputs, **arguments)
                    if held:
                        raise under_strict(held[0])
                except InputError as error:
                    if strict and not isinstance(error, WriteError):
                        outputs.write_quality_report()
                    raise
                panels = [] if outputs.uses_stdout else result.summary()
                outputs.write(result)
                for breach in result.breaches:
                    log.error("%s", breach)
        except UsageError as error:
            raise click.UsageError(str(error)) from error
        except KeyboardInterrupt:
            raise click.Abort from None  # without the empty line that click would add to the log
        console.show(panels)
        if result.breaches:
            return OVER_LIMIT
        return 0 if result.complete else INCOMPLETE

    return listed_last(_OPTIONS, running)


def summarised_unless(is_written: object, result: CommandResult) -> CommandResult:
    """A run that writes its main table prints no summary of it."""
    if is_written:
        result.summary = list
    return result
