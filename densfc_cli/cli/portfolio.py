"""`densfc portfolio`."""

from __future__ import annotations

import datetime
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import click

from densfc_cli.cli import options
from densfc_cli.cli.running import runs_command
from densfc_cli.cli.sections import SectionedCommand
from densfc_cli.cli.values import model_names, offering

if TYPE_CHECKING:
    from densfc_cli.commands.outputs import PendingOutputs
    from densfc_cli.commands.result import CommandResult
    from densfc_cli.market.options import InputOptions

_FILE = click.Path(readable=False)


@click.command(cls=SectionedCommand, short_help="Forecast a book's profit, and show where its risk comes from.")
@runs_command
@options.reads_market_data
@click.argument("inputs", metavar="PRICES...", nargs=-1, required=True, type=_FILE)
@click.option(
    "--holdings",
    metavar="FILE",
    type=_FILE,
    required=True,
    help="symbol, and weight, value or quantity; optionally book, date, currency, multiplier and group.",
)
@click.option("--base-currency", metavar="CODE", help="That profit is counted in. A rate is a symbol like EURUSD.")
@click.option("--capital", type=float, metavar="N", help="That profit is a percentage of. Default: the gross exposure.")
@click.option(
    "-m",
    "--model",
    "models",
    metavar="NAME[:KEY=VALUE,...]",
    multiple=True,
    shell_complete=offering(model_names),
    help="A model of returns, run on the book's own past. Repeatable. Default: auto, which also forecasts each asset.",
)
@options.schedule
@options.events
@click.option(
    "--scenarios", metavar="FILE", type=_FILE, help="scenario, with start and end, or symbol and shock in percent."
)
@click.option(
    "--limit",
    "limits",
    metavar="[BOOK:]var_99[@K]=N",
    multiple=True,
    help="Exit with 4 if a latest VaR or ES is above N percent, or above money like 250000USD. Repeatable.",
)
@options.origins
@options.output("The forecast table: .parquet, .csv or - for stdout.")
@options.output("Each position's part of each VaR and ES.", "--contributions")
@options.output("The latest holdings through their worst past, and through --scenarios.", "--stress")
@options.output("Each forecast's density and distribution function on a grid.", "--densities")
@click.option(
    "--report", metavar="FILE.html", type=_FILE, help="A page of tonight's risk, with the last year's backtest."
)
@options.plot
def portfolio(
    outputs: PendingOutputs,
    seed: int,
    inputs: tuple[str, ...],
    reading: InputOptions,
    holdings: str,
    base_currency: str | None,
    capital: float | None,
    models: tuple[str, ...],
    window: int | Literal["expanding"] | None,
    refit_every: int,
    horizon: int,
    levels: str | None,
    events: str | None,
    scenarios: str | None,
    limits: tuple[str, ...],
    start: datetime.date | None,
    latest: bool,
    update: bool,
    keep_published: bool,
    output: str | None,
    contributions: str | None,
    stress: str | None,
    densities: str | None,
    report: str | None,
    plot: str | None,
) -> CommandResult:
    """Forecast each day's profit of the books in --holdings, up to the next trading day.

    PRICES is what `ingest` takes or wrote. Profit, VaR and ES are in percent of the capital.

    \b
    Examples:
      densfc portfolio prices/ --holdings book.csv --latest
      densfc portfolio prices/ --holdings book.csv -m auto -m gjr -o pnl.parquet
      densfc portfolio prices/ --holdings book.csv --latest --keep-published \\
          -o pnl.parquet --limit var_99=2.5 --report risk.html
    """
    from densfc_cli.backtest.plan import Plan
    from densfc_cli.commands.portfolio.command import run
    from densfc_cli.commands.portfolio.request import Request, outputs_to_update
    from densfc_cli.io.formats.discovery import find_inputs

    reading = replace(reading, events=events)
    tables = {"forecasts": output, "contributions": contributions, "stress": stress, "densities": densities}
    request = Request(
        holdings,
        models,
        Plan(window, refit_every, start, latest, seed, horizon, levels=levels),
        base_currency,
        capital,
        scenarios,
        limits,
        contributions=bool(contributions),
        stress=bool(stress),
        densities=bool(densities),
        plot=bool(plot),
        report=bool(report),
        summary=not output and "-" not in tables.values(),
        keep_published=keep_published,
    )
    paths = find_inputs(inputs)
    outputs.claim(tables, plot, paths, report)
    existing = outputs_to_update(outputs.tables, reading, request) if update or keep_published else None
    return run(paths, reading, request, outputs.runtime, existing)
