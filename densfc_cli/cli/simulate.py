"""`densfc simulate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from densfc_cli.cli import options
from densfc_cli.cli.running import runs_command
from densfc_cli.cli.sections import SectionedCommand
from densfc_cli.cli.values import Count, Real

if TYPE_CHECKING:
    from densfc_cli.commands.outputs import PendingOutputs
    from densfc_cli.commands.result import CommandResult


@click.command(cls=SectionedCommand, short_help="Write simulated data.")
@runs_command
@click.argument("process", type=click.Choice(["fgn", "mrw", "msm", "acd", "market"]))
@click.option("--n", "length", type=Count(2), metavar="N", help="Returns (5000), durations a day (8000) or days (600).")
@click.option("--paths", type=Count(), metavar="K", default=1, help="Independent symbols. Default: 1.")
@click.option("--sd", type=Real(0, 1e6), help="fgn, mrw, msm: of a return, in percent. Default: 1.")
@click.option("--hurst", type=Real(0, 1), help="fgn, mrw: H of the noise. Default: 0.5.")
@click.option("--lambda2", type=Real(0, 0.5), help="mrw: strength of multifractality. Default: 0.025.")
@click.option("--integral-scale", type=Count(), metavar="N", help="mrw: memory of volatility. Default: 5000.")
@click.option("--components", type=Count(1, 30), metavar="N", help="msm: of volatility. Default: 5.")
@click.option("--m0", type=Real(1, 2), help="msm: a component's high value. Default: 1.5.")
@click.option("--growth", type=Real(1, 1e3), help="msm: b, the ratio of switching rates. Default: 8.")
@click.option("--switching", type=Real(0, 1), help="msm: gamma of the quickest component. Default: 0.75.")
@click.option("--alpha", type=Real(0, 1), help="acd: weight of the last duration. Default: 0.09.")
@click.option("--beta", type=Real(0, 1), help="acd: weight of the last conditional mean. Default: 0.87.")
@click.option("--pattern", type=click.Choice(["hump", "dip", "flat"]), help="acd: durations at noon. Default: hump.")
@click.option("--days", type=Count(1, 10_000), metavar="N", help="acd: trading days. Default: 1.")
@options.output("A .parquet or .csv file, or - for stdout; for a market, also a folder.", required=True)
@options.plot
def simulate(
    outputs: PendingOutputs,
    seed: int,
    process: str,
    length: int | None,
    paths: int,
    output: str,
    plot: str | None,
    **parameters: Any,
) -> CommandResult:
    """Simulate returns, durations or a market, the same for the same seed.

    \b
    fgn     fractional Gaussian noise, which is unifractal
    mrw     the multifractal random walk
    msm     the Markov-switching multifractal
    acd     trade durations from an exponential ACD(1, 1) with a daily pattern
    market  an equity's 5-minute bars; into a folder, also FX, ticks, daily prices and books

    \b
    Examples:
      densfc simulate mrw --n 5000 --paths 200 -o paths.parquet
      densfc simulate market --n 500 --paths 10 -o panel.parquet
    """
    from densfc_cli.commands.simulate import durations, market, returns
    from densfc_cli.commands.simulate.request import Request

    given = {name: value for name, value in parameters.items() if value is not None}
    request = Request(process, length, paths, seed, given)
    simulator = {"acd": durations, "market": market}.get(process, returns)
    simulator.check(request)
    files = market.files_in(output) if process == "market" else None
    outputs.claim(files or {"simulated": output}, plot)
    if not files:
        result: CommandResult = simulator.run(request)
        return result
    result = market.run(request, every_kind=True)
    readme = Path(output, "README.md")
    if text := market.readme_for(result, readme):
        outputs.add_description(str(readme), text)
    return result
