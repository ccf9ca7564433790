"""`densfc evaluate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from densfc_cli.cli import options
from densfc_cli.cli.running import runs_command, summarised_unless
from densfc_cli.cli.sections import SectionedCommand

if TYPE_CHECKING:
    from densfc_cli.commands.outputs import PendingOutputs
    from densfc_cli.commands.result import CommandResult


@click.command(cls=SectionedCommand, short_help="Score forecasts, and test which is better.")
@runs_command
@click.argument("inputs", metavar="FORECASTS...", nargs=-1, required=True, type=click.Path(readable=False))
@click.option("--baseline", metavar="MODEL", help="The model to test the others against. Default: the first.")
@options.period
@click.option("--symbols", metavar="A,B|FILE", help="Use only these symbols.")
@click.option("--exclude", metavar="A,B|FILE", help="Leave out these symbols.")
@click.option(
    "--outcomes",
    metavar="FILE",
    type=click.Path(readable=False),
    help="Prices, or a hub's target data, that give the outcomes not yet known.",
)
@click.option(
    "--risk-free", type=float, default=0.0, metavar="PERCENT", help="A year's interest on cash, like 3.5. Default: 0."
)
@options.output("A folder for the tables, or - for the scores on stdout.", metavar="DIR")
@options.table_format
@options.output("Write one page for a browser (.html), or tables for a paper (.tex or .md).", "--report")
@options.output("Write the forecasts in the long quantile form, for other tools.", "--quantiles")
@options.output("Write the forecasts as the hubverse's model output.", "--hubverse")
@options.plot
def evaluate(
    outputs: PendingOutputs,
    inputs: tuple[str, ...],
    outcomes: str | None,
    output: str | None,
    file_format: str,
    report: str | None,
    quantiles: str | None,
    hubverse: str | None,
    plot: str | None,
    **given: Any,
) -> CommandResult:
    """Rank models on their common days, test their calibration, VaR and ES, and say what they would have earned.

    FORECASTS are files of `densfc forecast`, or of other tools with the columns date, model, quantile_level,
    predicted and observed, or in the hubverse's form. A negative statistic favours the model over the baseline.
    More than 12 symbols get one verdict: a ranking over all of them, and a list of those whose VaR failed.

    \b
    Example:
      densfc evaluate forecasts.parquet --baseline garch -o scores --report report.html
      densfc evaluate forecasts.parquet --baseline garch --report tables.tex
    """
    from densfc_cli.commands.evaluate.command import run
    from densfc_cli.commands.evaluate.request import Request
    from densfc_cli.evaluation.panel.verdict import PANEL_TABLES
    from densfc_cli.evaluation.results import TABLES
    from densfc_cli.io.formats.discovery import find_inputs
    from densfc_cli.io.output.paths import names_in_folder

    suffix = Path(report or "").suffix.lower()
    request = Request(
        **given,
        outcomes=outcomes,
        tables=bool(output),
        quantiles=bool(quantiles),
        hubverse=bool(hubverse),
        report_suffix=suffix,
        plot=bool(plot),
    )
    paths = find_inputs(inputs)
    prices = find_inputs([outcomes] if outcomes else [])
    files = {
        "quantiles": quantiles,
        "hubverse": hubverse,
        **names_in_folder(output, file_format, TABLES + PANEL_TABLES),
    }
    outputs.claim(files, plot, [*paths, *prices], report)
    return summarised_unless(output, run(paths, request, outputs.runtime, prices))
