"""An input that holds all that is stored replaces it, and so mends whatever was read otherwise before."""

import copy
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import BoolArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, midnights
from densfc_cli.market.appending.splicing import traded_bars
from densfc_cli.market.appending.stored import StoredTable
from densfc_cli.market.days.dating import daily_dates
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.loading import dated_series, reviewed, with_durations
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import in_range
from densfc_cli.market.series import Series


def replacement(rows: Observations, options: InputOptions, old: StoredTable) -> Series | None:
    """The series of the new rows alone, if they hold all that is stored."""
    first_midnight, last_midnight = midnights(old.table["date"][[0, -1]])
    if rows.stamps.wall.min() >= first_midnight + 2 * DAY or rows.stamps.wall.max() < last_midnight - DAY:
        return None
    # This is a trial, and must leave no remarks if it fails.
    rows = replace(rows, remarks=copy.deepcopy(rows.remarks))
    series, sampled = dated_series(rows, options, IngestState(stamp_format=rows.stamp_format))
    if not _holds_all(series, old, rows, options):
        return None
    series, _ = with_durations(series, sampled, options)
    return reviewed(series, rows, options)


def _holds_all(series: Series, old: StoredTable, rows: Observations, options: InputOptions) -> bool:
    if series.bars is None and old.table.kind == "bars":
        return False
    if old.state.input_range and series.state.input_range:
        first, last = series.state.input_range
        old_first, old_last = old.state.input_range
        covers_stamps = first <= old_first and last >= old_last
        if not series.state.has_hours_and_label_of(old.state):
            # On other hours the days differ, and only the stamps themselves can be compared.
            return covers_stamps
        if series.state.evening and not old.state.evening:
            # The stored evenings were not moved, and so may have a date that is a day off.
            near_dates = series.daily["date"][:, None] + np.arange(-1, 2) * ONE_DAY
            return covers_stamps and bool(np.isin(old.table["date"], near_dates).all())
    if not _is_held(series, old, rows, options).all():
        return False
    span = series.state.span
    if span and old.state.span:
        reaches_end = (span.last, span.last_ties.count) >= (old.span.last, old.span.last_ties.count)
        return span.first <= old.span.first and reaches_end
    if series.bars is not None and old.table.kind == "bars":
        ends = series.bars["timestamp"]
        old_ends = old.table["timestamp"][~old.table["filled"]]
        return bool(ends[0] <= old_ends[0] and ends[-1] >= old_ends[-1])
    return True


def _is_held(series: Series, old: StoredTable, rows: Observations, options: InputOptions) -> BoolArray:
    """Whether the series has each stored row's day, if only under another date."""
    dates = series.daily["date"]
    old_dates = old.table["date"]
    if series.bars is None:
        # What is stored may have kept the input's padding, or have given its candles their stamps' dates.
        input_dates = daily_dates(rows, options, IngestState(label=old.state.label))
        return np.isin(old_dates, np.union1d(dates, input_dates[in_range(input_dates, options)]))
    has_date = np.isin(old_dates, dates)
    if old.table.kind == "bars":
        has_stamp = np.isin(old.table["timestamp"], traded_bars(series.bars)["timestamp"])
        return np.asarray(has_date | has_stamp | old.table["filled"])
    if old.state.span is None:
        return has_date
    # A night session may have been stored as a day of its own: the very first, or Friday's.
    follows_input_day = np.isin(old_dates - ONE_DAY, rows.dates())
    is_lone_night = (old_dates < dates[0]) | (~np.is_busday(old_dates) & follows_input_day)
    return np.asarray(has_date | (is_lone_night & np.is_busday(dates).all()))
