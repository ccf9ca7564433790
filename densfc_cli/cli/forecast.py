"""`densfc forecast`."""

from __future__ import annotations

import datetime
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import click

from densfc_cli.cli import options
from densfc_cli.cli.running import runs_command, summarised_unless
from densfc_cli.cli.sections import SectionedCommand
from densfc_cli.cli.values import Count, model_names, offering

if TYPE_CHECKING:
    from densfc_cli.commands.outputs import PendingOutputs
    from densfc_cli.commands.result import CommandResult
    from densfc_cli.market.options import InputOptions


@click.command(cls=SectionedCommand, short_help="Forecast the next day's return density, and backtest it.")
@runs_command
@options.reads_market_data
@options.inputs
@click.option(
    "-m",
    "--model",
    "models",
    metavar="NAME[:KEY=VALUE,...]",
    multiple=True,
    shell_complete=offering(model_names),
    help="A model from `densfc models`; as=LABEL renames it. Repeatable. Default: auto for returns, and "
    "har-density for densities.",
)
@click.option(
    "--target",
    metavar="TARGET",
    default="return",
    shell_complete=offering(lambda: ("return", "intraday", "cross-section", "rv", "volume", "trades", "mean-duration")),
    help="return (the default), intraday, cross-section, rv, volume, trades, mean-duration, or a positive column.",
)
@options.schedule
@options.events
@click.option(
    "--kernel",
    type=click.Choice(["gaussian", "epanechnikov"]),
    help="Of each period's density, for the targets intraday and cross-section. Default: gaussian.",
)
@click.option(
    "--bandwidth",
    type=click.Choice(["silverman", "sj", "dpi"]),
    help="Its rule: Silverman's, or Sheather-Jones as R's bw.SJ or dpik has it. Default: silverman.",
)
@click.option(
    "--grid",
    type=Count(51, 20_001),
    metavar="N",
    help="Its grid: N even points over the past returns. Default: 201, closest in the body.",
)
@click.option(
    "--overnight",
    type=click.Choice(["keep", "drop"]),
    help="Whether the gap before the open is among a day's returns, for the target intraday. Default: keep.",
)
@options.origins
@options.output("The forecast table: .parquet, .csv or - for stdout.")
@options.output("Each forecast's density and distribution function on a grid.", "--densities")
@options.output("The estimates of each refit, with robust standard errors.", "--params")
@options.plot
def forecast(
    outputs: PendingOutputs,
    seed: int,
    inputs: tuple[str, ...],
    reading: InputOptions,
    models: tuple[str, ...],
    window: int | Literal["expanding"] | None,
    target: str,
    horizon: int,
    levels: str | None,
    events: str | None,
    refit_every: int,
    start: datetime.date | None,
    latest: bool,
    update: bool,
    keep_published: bool,
    output: str | None,
    densities: str | None,
    params: str | None,
    plot: str | None,
    **smoothing: Any,
) -> CommandResult:
    """Forecast each day's return from the days before it, up to the next trading day.

    INPUT is what `ingest` takes or wrote. Returns, VaR and ES are in percent. With another --target, such as
    volume, it forecasts that series instead.

    \b
    Examples:
      densfc forecast bars.parquet -m ufnp -m gjr:dist=ged -o forecasts.parquet
      densfc forecast daily.csv --target volume --horizon 10
      densfc forecast prices/ --keep-published --max-age 4d -o forecasts.parquet
    """
    from densfc_cli.backtest.plan import Plan
    from densfc_cli.commands.forecast import Request, outputs_to_update, run
    from densfc_cli.io.formats.discovery import find_inputs
    from densfc_cli.io.output.paths import is_parquet

    reading = replace(reading, events=events)
    plan = Plan(window, refit_every, start, latest, seed, horizon, target, levels=levels)
    smoothing = {name: value for name, value in smoothing.items() if value is not None}
    request = Request(models, plan, smoothing, bool(densities), bool(params), bool(plot), keep_published)
    request.may_be_updated = any(map(is_parquet, (output, densities, params)))
    paths = find_inputs(inputs)
    outputs.claim({"forecasts": output, "densities": densities, "params": params}, plot, paths)
    existing = None
    if update or keep_published:
        existing = outputs_to_update(outputs.tables, reading, request)
    return summarised_unless(output, run(paths, reading, request, outputs.runtime, existing))
