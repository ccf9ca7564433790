"""`densfc ingest`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from densfc_cli.base.errors import InputError, OptionError
from densfc_cli.data.inputs import find_inputs
from densfc_cli.data.loading import calendars_of
from densfc_cli.data.options import InputOptions
from densfc_cli.data.realized import with_measures
from densfc_cli.data.series import Series
from densfc_cli.data.tables import Table, stack
from densfc_cli.data.writing import check_outputs
from densfc_cli.pipelines.common import Outcome, for_each_series, settings
from densfc_cli.report.text import ingest_panels


def run(
    inputs: Sequence[str],
    options: InputOptions,
    output: str | None,
    daily: str | None,
    plot: str | None,
    durations: str | None = None,
    event: str | None = None,
) -> Outcome:
    if event and not durations:
        raise OptionError("--event says which durations to write. Add --durations FILE, or drop it.")
    options = replace(options, event=event or "trade") if durations else options
    paths = find_inputs(inputs)
    check_outputs([output, daily, durations], plot, paths)
    outcome = Outcome(settings(options))
    found = for_each_series(paths, options, outcome, lambda series: series)
    about = calendars_of(found)
    days = replace(_days(found), about=about)
    if output:
        outcome.add_table(output, replace(_bars(found) or days, about=about))
    outcome.add_table(daily, days)
    if durations:
        outcome.add_table(durations, _stacked({s.name: s.durations for s in found if s.durations is not None}))
    if not (output or daily or durations):
        outcome.panels = ingest_panels(days)
    if plot:
        from densfc_cli.report.series_plots import daily_figure

        outcome.add_plot(plot, lambda: daily_figure(days))
    return outcome


def _days(found: list[Series]) -> Table:
    """Every symbol's days. Beside ticks, other input has no count of trades and no mean duration."""
    tables = [with_measures(series.daily, series.bars) for series in found]
    names = list(dict.fromkeys(name for table in tables for name in table.columns))
    return stack([Table.of("daily", {name: table.columns.get(name, np.nan) for name in names}) for table in tables])


def _bars(found: list[Series]) -> Table | None:
    """Every symbol's bars; None if all are daily."""
    intraday = {series.name: series.bars for series in found if series.bars is not None}
    if not intraday:
        return None
    if daily := next((series.name for series in found if series.bars is None), None):
        raise InputError(
            f"{daily} is daily and {next(iter(intraday))} is intraday, so they cannot share -o.\n"
            "Ingest them one kind at a time, or write only --daily."
        )
    return _stacked(intraday)


def _stacked(tables: dict[str, Table]) -> Table:
    zoneless = [name for name, table in tables.items() if table.zone is None]
    if 0 < len(zoneless) < len(tables):
        raise InputError(f"The stamps of {zoneless[0]} have no zone, and others have. Give its zone with --tz.")
    return stack(list(tables.values()))
