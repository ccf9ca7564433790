"""`densfc test-unifractal`."""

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


@click.command("test-unifractal", cls=SectionedCommand, short_help="Test whether a series scales with one exponent.")
@runs_command
@options.reads_market_data
@options.inputs
@click.option("--method", type=click.Choice(["mfdfa", "mfcma"]), default="mfdfa", help="Of H(q). Default: mfdfa.")
@click.option(
    "--null",
    type=click.Choice(["fgn", "shuffle"]),
    default="fgn",
    help="fgn, the default, is Gaussian noise. shuffle keeps the data's own tails and daily pattern.",
)
@click.option("--reps", type=options.REPS, metavar="N", default=1000, help="Replications of the null. Default: 1000.")
@click.option("--block", type=Count(), metavar="N", help="Test each run of N returns by itself.")
@click.option("--q", metavar="FROM:TO:STEP", default="0:2.5:0.1", help="Moments. Default: 0:2.5:0.1.")
@click.option("--scales", metavar="LOW:HIGH", help="In returns. Default: 5:N/15.")
@options.estimator
@options.output("The test-unifractal table: .parquet, .csv or - for stdout.")
@options.plot
def unifractality(
    outputs: PendingOutputs,
    inputs: tuple[str, ...],
    reading: InputOptions,
    output: str | None,
    plot: str | None,
    **given: Any,
) -> CommandResult:
    """Test one scaling exponent, which ufnp and ufp assume, against many.

    INPUT is what `hurst` takes. A panel, or --block, also gives rejection rates.

    \b
    Example:
      densfc test-unifractal bars.parquet --null shuffle --block 2500 --plot blocks.png
    """
    from densfc_cli.commands.scaling.unifractality import Request, log_rejection_rates, run
    from densfc_cli.io.formats.discovery import find_inputs

    request = Request(**given)
    paths = find_inputs(inputs)
    outputs.claim({"tests": output}, plot, paths)
    result = run(paths, reading, request, outputs.runtime)
    if output:
        log_rejection_rates(result.table("tests"))
    return summarised_unless(output, result)
