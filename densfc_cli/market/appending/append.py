"""`ingest --append`: one symbol's new rows joined to its stored tables, as if all had come in one file.

Where both have a time, the new rows win. What only the stored tables have is kept.
"""

from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.io.streaming.header_zones import zone_in_name
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import Clock, dates_of
from densfc_cli.market.actions.stored import rows_as_traded
from densfc_cli.market.appending.misfits import (
    refuse_disorder,
    refuse_misdated_bars,
    refuse_other_grid,
    refuse_unmoved_evenings,
)
from densfc_cli.market.appending.no_overlap import report_joint
from densfc_cli.market.appending.redetect_calendar import redetected_series
from densfc_cli.market.appending.replacing import replacement
from densfc_cli.market.appending.rescaling import as_replaced, on_one_scale
from densfc_cli.market.appending.revisions import refuse_misdated, refuse_other_kind, report_changes
from densfc_cli.market.appending.splicing import is_fresh, keep_stored_returns, spliced_bars, spliced_days, traded_bars
from densfc_cli.market.appending.splicing_ticks import redated, spliced_durations, spliced_tick_columns
from densfc_cli.market.appending.stored import WHOLE_HISTORY, StoredTable
from densfc_cli.market.appending.stored_ticks import mended_at_joint, span_after
from densfc_cli.market.bars.intraday import Sampled
from densfc_cli.market.calendars.detection import FIRST_DAYS
from densfc_cli.market.calendars.hours import Exchange
from densfc_cli.market.days.daily import returns_of_days
from densfc_cli.market.days.dating import daily_dates
from densfc_cli.market.days.trading_days import CalendarFit, trading_rows
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.loading import all_complete, dated_series, reviewed, with_durations
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.units import no_days
from densfc_cli.market.rows.variances import DECIDING_ROWS, Reading, variances_read_again
from densfc_cli.market.series import Series, daily_from_bars


@dataclass(frozen=True, eq=False)
class StoredOutputs:
    """A symbol in the outputs. The daily table is read only for what bars cannot tell: the counts of ticks."""

    main: StoredSymbol
    daily: StoredSymbol | None
    durations: StoredSymbol | None
    wants_daily: bool


@dataclass(frozen=True, eq=False)
class _Joined:
    series: Series  # of the stored rows and the new, not yet reviewed
    old: StoredTable  # on the input's scale, and without a bad tick at its end
    first_input_day: np.datetime64
    last_input_day: np.datetime64
    continues_last_day: bool  # whether the input adds to the last stored day


def appended(rows: Observations, options: InputOptions, stored: StoredOutputs) -> Series:
    """The series of the stored rows and the new."""
    old = StoredTable.read(stored.main)
    rows, inputs_actions = rows_as_traded(rows)
    options = options.with_stored_actions(old.actions).with_stored_actions(inputs_actions)
    if series := replacement(rows, options, old):
        report_changes(series, as_replaced(old, series.finest, replace(rows, remarks=series.remarks), options))
        return series
    rows = _on_stored_clock(rows, old)
    refuse_other_kind(rows, options, old)
    state = _reading_like(old.state, rows)
    if old.table.kind == "daily":
        joined = _joined_days(rows, options, state, old)
    else:
        refuse_unmoved_evenings(rows, old)
        if series := redetected_series(rows, options, state, old):
            return reviewed(series, rows, options)
        joined = _joined_bars(rows, options, state, old, stored)
    old = joined.old
    state.rescaling = old.state.rescaling
    series = _reviewed_join(joined, rows, options, old)
    report_joint(series, old, joined.first_input_day, is_wide=bool(rows.shared))
    report_changes(series, old)
    return series


def _on_stored_clock(rows: Observations, old: StoredTable) -> Observations:
    """Bars that were stored without the zone in their column's name go on without it."""
    has_zone_by_name = rows.stamps.aware and any(map(zone_in_name, rows.roles["time"]))
    if old.table.kind != "bars" or old.table.zone is not None or not has_zone_by_name:
        return rows
    rows.remarks.notes.append(f"{old.name} has no zone, so the stamps were joined on as they stand")
    wall = rows.stamps.wall
    values = dict(rows.values)
    if "since" in values:
        values["since"] = values["since"] + wall - rows.stamps.time
    return replace(rows, clock=Clock(wall, wall), values=values)


def _reading_like(stored: IngestState, rows: Observations) -> IngestState:
    """A state in which the new rows are read as the stored ones were."""
    return IngestState(
        stamp_format=rows.stamp_format,
        is_daily=stored.is_daily,
        step=stored.step,
        night=stored.night,
        evening=stored.evening,
        calendar=stored.calendar,
        day_end=stored.day_end,
        units=stored.units,
        rv_factor=stored.rv_factor,
        volatility_factor=stored.volatility_factor,
        stamp_grid=stored.stamp_grid,
        first_padded_holiday=stored.first_padded_holiday,
        label=stored.label,
        span=stored.span,  # until the new rows have their own
    )


def _joined_days(rows: Observations, options: InputOptions, state: IngestState, old: StoredTable) -> _Joined:
    refuse_misdated(rows, old)
    state.is_continued = True
    earlier_closes = old.table["close"][old.table["date"] < daily_dates(rows, options, state).min()]
    series, _ = dated_series(rows, options, state, earlier_closes[-1] if len(earlier_closes) else np.nan)
    series, _ = with_durations(series, None, options)  # refuses --durations
    new = series.daily
    if np.isnan(new["close"]).all() != np.isnan(old.table["close"]).all():
        raise InputError(f"Of {rows.name} and {old.name}, one has prices and the other returns. Pass the same column.")
    old, new = on_one_scale(old, new, rows, options, is_forming=not old.state.complete)
    first_input_day = new["date"][0]

    daily = spliced_days(old.table, new)
    calendar = series.calendar or old.state.trading_calendar()
    is_day = trading_rows(daily["date"], daily.columns, CalendarFit.of(daily["date"], calendar), state, rows.remarks)
    if not is_day.any():
        raise no_days(rows)
    returns = returns_of_days(daily["return"], is_day)
    daily = daily.take(is_day)
    daily.columns["return"] = returns
    daily["overnight"][np.isnan(returns)] = np.nan
    reading = Reading.recorded_in(old.state)
    # A volatility may have been told by its name, which an input without that column cannot confirm.
    if reading and ("rv" in rows.roles or not reading.is_volatility):
        daily.columns["rv"] = _variances_of_all(daily, rows, state, old)

    new = new.take(np.isin(new["date"], daily["date"]))
    # An input of padding alone counts as one that ends before the stored days do.
    last_input_day = new["date"][-1] if len(new) else daily["date"][0] - ONE_DAY
    if "complete" in new.columns and last_input_day == daily["date"][-1]:
        daily.columns["complete"] = (daily["date"] < daily["date"][-1]) | new["complete"][-1]
    continues = not old.state.complete and old.table["date"][-1] in new["date"]
    return _Joined(replace(series, daily=daily), old, first_input_day, last_input_day, continues)


def _variances_of_all(daily: Table, rows: Observations, state: IngestState, old: StoredTable) -> FloatArray:
    """Few stored days may not tell a volatility from a variance. Doubt is raised once, when they are enough."""
    completes_evidence = len(old.table) < DECIDING_ROWS <= len(daily)
    remarks = rows.remarks if completes_evidence else Remarks()
    name = rows.roles.get("rv", ["rv"])[0]
    return variances_read_again(name, daily["rv"], daily["date"], daily["return"], state, remarks)


def _joined_bars(
    rows: Observations, options: InputOptions, state: IngestState, old: StoredTable, stored: StoredOutputs
) -> _Joined:
    # The hours that were read off a young table have just been found again, from more rows.
    if old.state.night is None or len(np.unique(old.table["date"])) >= FIRST_DAYS:
        refuse_misdated_bars(rows, options, old)
    series, sampled = _sampled_after(rows, options, state, old)
    refuse_other_grid(sampled, old)
    old, sampled = mended_at_joint(old, sampled)
    old, sampled = _bars_on_one_scale(old, sampled, options)
    bars, sessions = spliced_bars(old.table, old.span, sampled)
    refuse_disorder(bars, rows.name, old)
    if old.state.rescaling:
        keep_stored_returns(bars, old.table)
    daily = daily_from_bars(bars)
    if sampled.last_day_has_ended and sampled.dates[-1] == daily["date"][-1]:
        daily = all_complete(daily)
    if sampled.ticks and stored.wants_daily:
        columns, state.last_day_ticks = spliced_tick_columns(daily["date"], stored.daily, sampled, sessions)
        daily = replace(daily, columns=daily.columns | columns)
    series, _ = with_durations(replace(series, daily=daily, bars=bars), sampled, options)
    if series.durations is not None:
        durations = spliced_durations(stored.durations, series.durations, sampled, daily["date"])
        series = replace(series, durations=durations)

    fresh_dates = sampled.dates[is_fresh(sampled, old.span)]
    _extend_state(state, old, sampled)
    if rows.are_stored_bars:
        # The record goes on describing the raw rows, which later inputs are like.
        state.step = old.state.step
        state.label = old.state.label or state.label
    continues = redated(old.table, daily["date"])["date"][-1] in fresh_dates
    return _Joined(series, old, sampled.dates[0], sampled.dates[-1], continues)


def _sampled_after(
    rows: Observations, options: InputOptions, state: IngestState, old: StoredTable
) -> tuple[Series, Sampled]:
    """The new rows alone as bars, once it is sure that they go with the stored ones."""
    if "price" not in rows.values:
        raise InputError(f"{rows.name} has returns and no prices, so its bars cannot be joined on. {WHOLE_HISTORY}")
    if rows.are_stored_bars:
        # densfc's bars have their own length, whatever that of the rows behind them was.
        state.step = None
    old_traded = traded_bars(old.table)
    earlier_prices = old_traded["price"][old_traded["date"] <= dates_of(rows.stamps.wall.min(keepdims=True))]
    series, sampled = dated_series(rows, options, state, earlier_prices=earlier_prices, sample_again=True)
    assert sampled is not None
    if (sampled.bars.zone is None) != (old.table.zone is None):
        raise InputError(f"Of {rows.name} and {old.name}, only one has stamps with a zone. {WHOLE_HISTORY}")
    return series, sampled


def _bars_on_one_scale(old: StoredTable, sampled: Sampled, options: InputOptions) -> tuple[StoredTable, Sampled]:
    is_finer = sampled.step != sampled.interval
    last_bar_end = traded_bars(old.table)["timestamp"].view(np.int64)[-1]
    is_new = is_fresh(sampled, old.span)
    goes_on = (is_new & (sampled.placed.time <= last_bar_end)).any()
    if is_new[0] or (goes_on and not sampled.step and sampled.placed.time[0] > last_bar_end - sampled.interval):
        # No stored bar has come again with its close.
        return old, sampled
    is_forming = bool(goes_on if is_finer else not old.state.complete)
    new = sampled.bars
    whole = len(new)
    if is_finer and sampled.rows.stamps.time[-1] < old.span.last:
        # The input may stop within a stored bar.
        whole = np.flatnonzero(~new["filled"])[-1]
    old, compared = on_one_scale(old, new.take(slice(whole)), sampled.rows, options, is_forming, is_partial=is_finer)
    bars = compared if whole == len(new) else replace(stack([compared, new.take(slice(whole, None))]), zone=new.zone)
    return old, replace(sampled, bars=bars)


def _extend_state(state: IngestState, old: StoredTable, sampled: Sampled) -> None:
    """Make the state of the new rows cover the stored ones too."""
    assert state.input_range and old.state.input_range
    state.span = span_after(old, sampled)
    stamps = (*state.input_range, *old.state.input_range)
    state.input_range = min(stamps), max(stamps)
    state.has_outside = state.has_outside or old.state.has_outside


def _reviewed_join(joined: _Joined, rows: Observations, options: InputOptions, old: StoredTable) -> Series:
    """The stored last day stays as it was judged, unless the input adds to it."""
    last_stored_day = old.table["date"][-1]
    was_complete = old.state.complete
    if joined.last_input_day < last_stored_day:
        # --closed speaks of the input's last day, which is not the series'.
        return reviewed(joined.series, rows, replace(options, closed=None), was_complete)
    if joined.continues_last_day:
        return reviewed(joined.series, rows, options)
    if joined.last_input_day == last_stored_day:
        return reviewed(joined.series, rows, options, True if was_complete else None)
    if not was_complete:
        # An input that spans that day shows that the vendor has no more of it. An exchange's hours know better.
        is_confirmed = joined.first_input_day <= last_stored_day and not isinstance(joined.series.calendar, Exchange)
        detail = f"{last_stored_day} was unfinished, and the input does not continue it; "
        detail += "it counts as a half day" if is_confirmed else "unless it was a half day, append it again"
        rows.remarks.add_finding("unfinished_day", old.table["date"][-1:], "kept", detail, warns=not is_confirmed)
    return reviewed(joined.series, rows, options)
