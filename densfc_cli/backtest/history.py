"""A series as the arrays that models see."""

from collections.abc import Iterable

import numpy as np

from densfc_cli.core.arrays import DateArray, edges_of
from densfc_cli.core.errors import InputError
from densfc_cli.io.timestamps.clock import weekdays
from densfc_cli.market.calendars.detection import FIRST_DAYS
from densfc_cli.market.days.realized import measures_of
from densfc_cli.market.series import Series, still_days
from densfc_cli.models.history import History
from densfc_cli.models.registry import LabelledModel, with_their_members


def history_of(series: Series, seed: int = 0, measures: Iterable[str] = ()) -> tuple[History, DateArray]:
    """The days that have a return, and their dates. Of the other realized measures, only those named are made."""
    first = int(np.isnan(series.daily["return"][0]))
    daily = series.daily.take(slice(first, None))
    if series.bars is None:
        counts, bars = np.zeros(len(daily), np.int64), np.empty(0)
    else:
        counts, bars = daily["bars"], series.bars["return"][series.daily["bars"][0] * first :]
    per_day = float(np.median(counts[:FIRST_DAYS])) if len(counts) else 0.0
    still = still_days(series.daily["rv"])[first:]
    columns = {"bars": 1.0 * series.daily["bars"], "weekday": 1.0 * weekdays(series.daily["date"])} | measures_of(
        series.daily, series.bars, measures
    )
    more = {name: values[first:].astype(np.float64) for name, values in columns.items()}
    has_rv = bool((daily["rv"][:FIRST_DAYS] >= 0).any())
    history = History(
        daily["return"].copy(),
        daily["rv"].copy(),
        still,
        bars.copy(),
        edges_of(counts),
        per_day,
        seed,
        measures=more,
        has_rv=has_rv,
    )
    return history, daily["date"]


def check_needs(series: Series, models: list[LabelledModel]) -> None:
    for named in with_their_members(models):
        others = "or use a model of daily returns, such as garch, gjr, ewma or hs"
        if named.model.needs == "bars" and series.bars is None:
            raise InputError(
                f"{named.label} needs intraday bars, and {series.name} is daily.\nPass bars or ticks, {others}."
            )
        if named.model.needs == "realized variance" and np.isnan(series.daily["rv"]).all():
            ignored = next((text for text in series.remarks.warnings if text.startswith("ignored '")), None)
            raise InputError(
                f"{named.label} needs intraday bars or a realized variance, and {series.name} is daily"
                f"{f' ({ignored})' if ignored else ' with none'}.\n"
                f"Pass bars, name a column with --column rv=NAME, {others}."
            )
        for name in named.model.measures if series.bars is None else ():
            if np.isnan(measures_of(series.daily, None, [name])[name]).all():
                raise InputError(
                    f"{named.label} needs intraday bars for measure={name}, and {series.name} is daily.\n"
                    "Pass bars or the table of `ingest --daily`, or in place of measure= pass --column rv=NAME."
                )
