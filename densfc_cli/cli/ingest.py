"""`densfc ingest`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from densfc_cli.cli import options
from densfc_cli.cli.running import runs_command, summarised_unless
from densfc_cli.cli.sections import SectionedCommand

if TYPE_CHECKING:
    from densfc_cli.commands.outputs import PendingOutputs
    from densfc_cli.commands.result import CommandResult
    from densfc_cli.market.options import InputOptions


@click.command(cls=SectionedCommand, short_help="Turn ticks, bars or daily prices into the bars and daily tables.")
@runs_command
@options.reads_market_data
@options.inputs
@options.output("The bars table, or from daily input the daily table: .parquet, .csv or - for stdout.")
@options.output("The daily table: return, overnight return and realized variance.", "--daily")
@options.output("The durations table: the seconds between trades, from ticks.", "--durations")
@options.event
@options.output("The quality report: what was found in each symbol, and what was done about it.", "--quality")
@click.option("--append", is_flag=True, help="Add INPUT to the Parquet files that are there already.")
@options.plot
def ingest(
    outputs: PendingOutputs,
    seed: int,
    inputs: tuple[str, ...],
    reading: InputOptions,
    output: str | None,
    daily: str | None,
    durations: str | None,
    event: str | None,
    quality: str | None,
    append: bool,
    plot: str | None,
) -> CommandResult:
    """Sample ticks or bars inside trading hours, and sum them up by day.

    INPUT is CSV, Parquet or xlsx: files, folders, patterns, or - for stdin. What was assumed,
    dropped and filled goes to stderr.

    \b
    Examples:
      densfc ingest ticks.csv --calendar XNYS -o bars.parquet --daily daily.csv
      densfc ingest ticks.csv --durations durations.parquet --event price:0.05
      densfc ingest today.csv --symbol SPY --calendar XNYS -o bars.parquet --append
    """
    from densfc_cli.commands.ingest import Request, outputs_to_append, run
    from densfc_cli.io.formats.discovery import find_inputs

    files = {"series": output, "daily": daily, "durations": durations, "quality": quality}
    request = Request(tuple(table for table, file in files.items() if file), event, bool(plot))
    paths = find_inputs(inputs)
    outputs.claim(files, plot, paths)
    existing = outputs_to_append(outputs.tables, reading, request) if append else None
    result = run(paths, reading, request, outputs.runtime, existing)
    # An empty export changes no stored table.
    outputs.tables = {table: file for table, file in outputs.tables.items() if table in result.pieces}
    return summarised_unless(request.tables, result)
