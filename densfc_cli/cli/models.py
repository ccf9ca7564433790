"""`densfc models`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from densfc_cli.cli import options
from densfc_cli.cli.sections import Sectioned
from densfc_cli.cli.values import model_names, offering

if TYPE_CHECKING:
    from densfc_cli.commands.common import Outcome


@click.command(cls=Sectioned, short_help="List the models and their keys.")
@options.runs_pipeline
@click.argument("names", metavar="[NAME]...", nargs=-1, shell_complete=offering(model_names))
def models(names: tuple[str, ...]) -> Outcome:
    """List the models that `forecast -m` takes, with their keys and defaults.

    \b
    Example:
      densfc models ufnp
    """
    from densfc_cli.commands.models import run

    return run(names)
