"""`densfc fit-acd`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from densfc_cli.cli import options
from densfc_cli.cli.running import runs_command, summarised_unless
from densfc_cli.cli.sections import SectionedCommand
from densfc_cli.cli.values import Count, model_names, offering
from densfc_cli.core.errors import OptionError

if TYPE_CHECKING:
    from densfc_cli.commands.outputs import PendingOutputs
    from densfc_cli.commands.result import CommandResult
    from densfc_cli.market.options import InputOptions


@click.command(
    "fit-acd", cls=SectionedCommand, short_help="Fit ACD models to durations, volume or any positive series."
)
@runs_command
@options.reads_market_data
@options.inputs
@click.option(
    "--target",
    metavar="TARGET",
    shell_complete=offering(lambda: ("durations", "rv", "volume", "trades", "mean-duration")),
    help="durations, rv, volume, trades, mean-duration, or any column. Default: the first of those that INPUT gives.",
)
@options.event
@click.option(
    "-m",
    "--model",
    "models",
    metavar="NAME[:KEY=VALUE,...]",
    multiple=True,
    shell_complete=offering(lambda: (name for name in model_names() if name.endswith("acd"))),
    help="acd, log-acd, semi-acd (the default) or semi-log-acd. Repeatable.",
)
@click.option("--horizon", type=Count(1, 250), metavar="K", help="Also forecast 1 to K steps after the last value.")
@click.option("--derivatives", is_flag=True, help="Add the slope and curvature of the log trend to the table `fitted`.")
@options.output("A folder for the tables, or - for the parameters on stdout.", metavar="DIR")
@options.table_format
@options.plot
def fit_acd(
    outputs: PendingOutputs,
    inputs: tuple[str, ...],
    reading: InputOptions,
    output: str | None,
    plot: str | None,
    file_format: str,
    **given: Any,
) -> CommandResult:
    """Split a positive series into a smooth trend, a conditional mean and an error.

    INPUT is raw trades, what `ingest` wrote, or a file with the target's column. Durations get a pattern for each
    day, and other series a trend; the bandwidth is chosen from the data.

    \b
    The main keys of a model:
      p, q       the orders, or bic (1, 1)
      dist       exponential, weibull, burr, gengamma, lognormal or empirical
      estimator  ml, or ef for estimating functions
      adaptive   true for a bandwidth that varies along the span
      pattern    daily or pooled, for semi-acd and semi-log-acd on durations

    \b
    Examples:
      densfc fit-acd trades.csv --calendar XNYS -m semi-acd:dist=weibull --plot fit.png
      densfc fit-acd daily.csv --target volume -m semi-log-acd:p=bic,q=bic -o fit
    """
    from densfc_cli.commands.fit_acd.command import Request, run
    from densfc_cli.io.formats.discovery import find_inputs
    from densfc_cli.io.output.paths import names_in_folder

    request = Request(**given)
    if request.derivatives and output in (None, "-"):
        raise OptionError("--derivatives adds columns to the table `fitted`. Pass -o DIR to get it.")
    paths = find_inputs(inputs)
    outputs.claim(names_in_folder(output, file_format, request.tables), plot, paths)
    return summarised_unless(output, run(paths, reading, request, outputs.runtime, "fitted" in outputs.tables))
