"""`densfc hurst`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from densfc_cli.cli import options
from densfc_cli.cli.running import runs_command, summarised_unless
from densfc_cli.cli.sections import SectionedCommand
from densfc_cli.cli.values import Count

if TYPE_CHECKING:
    from densfc_cli.commands.outputs import PendingOutputs
    from densfc_cli.commands.result import CommandResult
    from densfc_cli.market.options import InputOptions


@click.command(
    cls=SectionedCommand, short_help="Estimate the Hurst exponent or the multifractal spectrum, whole or rolling."
)
@runs_command
@options.reads_market_data
@options.inputs
@click.option(
    "--method",
    type=click.Choice(["dma", "dfa", "cma", "mfdfa", "mfcma", "partition"]),
    default="dma",
    help="Default: dma, as in Hallam and Olmo (2013), and bias-corrected. The last three give H for each q.",
)
@click.option("--q", metavar="FROM:TO:STEP", help="Moments, as a range or as a list like -2,0,2. Default: 0:5:0.25.")
@click.option(
    "--scales",
    metavar="LOW:HIGH",
    help="In returns. Default: 5:100, or 5:300 for days of over 100 bars; 5:N/15 for mfdfa and mfcma; "
    "1:N/50 for partition.",
)
@options.estimator
@click.option("--window", type=Count(), metavar="DAYS", help="Estimate on every run of so many days.")
@click.option("--seasonal", is_flag=True, help="Divide out the daily pattern of volatility first.")
@click.option("--reps", type=options.REPS, metavar="N", help="Give a 95% interval for H, from so many simulations.")
@options.output("The hurst table: .parquet, .csv or - for stdout.")
@options.output("The mean and the spread of returns by time of day, which --plot then draws.", "--profile")
@options.plot
def hurst(
    outputs: PendingOutputs,
    inputs: tuple[str, ...],
    reading: InputOptions,
    output: str | None,
    profile: str | None,
    plot: str | None,
    **given: Any,
) -> CommandResult:
    """Estimate H, by which returns over c bars are c**H times as wide as those over one.

    INPUT is what `ingest` takes or wrote, or returns without dates.

    \b
    Examples:
      densfc hurst bars.parquet --window 250 --plot hurst.png
      densfc hurst bars.parquet --method mfdfa --q -2:4:0.5 --reps 200
      densfc hurst bars.parquet --profile profile.csv --plot profile.png
    """
    from densfc_cli.commands.scaling.hurst import Request, run
    from densfc_cli.io.formats.discovery import find_inputs

    request = Request(**given, profile=bool(profile))
    paths = find_inputs(inputs)
    outputs.claim({"hurst": output, "profile": profile}, plot, paths)
    return summarised_unless(output, run(paths, reading, request, outputs.runtime))
