"""`densfc models`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from densfc_cli.cli.running import runs_command
from densfc_cli.cli.sections import SectionedCommand
from densfc_cli.cli.values import model_names, offering

if TYPE_CHECKING:
    from densfc_cli.commands.outputs import PendingOutputs
    from densfc_cli.commands.result import CommandResult


@click.command(cls=SectionedCommand, short_help="List the models and their keys.")
@runs_command
@click.argument("names", metavar="[NAME]...", nargs=-1, shell_complete=offering(model_names))
def models(outputs: PendingOutputs, seed: int, names: tuple[str, ...]) -> CommandResult:
    """List the models that `forecast -m` takes, with their keys and defaults.

    \b
    Example:
      densfc models ufnp
    """
    from densfc_cli.commands.models import run

    return run(names)
