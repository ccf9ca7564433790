"""`densfc test-unifractal`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from densfc_cli.cli import options
from densfc_cli.cli.sections import Sectioned
from densfc_cli.cli.values import Count

if TYPE_CHECKING:
    from densfc_cli.commands.common import Outcome
    from densfc_cli.market.options import InputOptions


@click.command("test-unifractal", cls=Sectioned, short_help="Test whether a series scales with one exponent.")
@options.runs_pipeline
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
    inputs: tuple[str, ...], reading: InputOptions, output: str | None, plot: str | None, **request: Any
) -> Outcome:
    """Test one scaling exponent, which ufnp and ufp assume, against many.

    INPUT is what `hurst` takes. A panel, or --block, also gives rejection rates.

    \b
    Example:
      densfc test-unifractal bars.parquet --null shuffle --block 2500 --plot blocks.png
    """
    from densfc_cli.commands.unifractality import Request, run

    return run(inputs, reading, Request(**request, seed=options.seed()), output, plot)
