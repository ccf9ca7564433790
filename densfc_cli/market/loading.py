"""From one symbol's rows to its series."""

import sys
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io import vocabulary
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, Clock, format_interval, parse_age
from densfc_cli.io.vocabulary import plain
from densfc_cli.market.actions.stored import rows_as_traded
from densfc_cli.market.actions.total_returns import with_actions
from densfc_cli.market.bars.intraday import Sampled, sample
from densfc_cli.market.bars.misdated import begins_without_ranges, false_saturdays, misdating, raw_clock
from densfc_cli.market.bars.stored_bars import as_raw, is_as_written, stored_bars
from densfc_cli.market.calendars import detection
from densfc_cli.market.calendars.hours import Calendar
from densfc_cli.market.calendars.observed_hours import BEFORE_NIGHT_SESSION
from densfc_cli.market.days.daily import daily_table
from densfc_cli.market.days.ranges import with_ranges_reviewed
from densfc_cli.market.duration_events import Event
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import AUTO, DURATIONS, InputOptions
from densfc_cli.market.positive_series import column_series, with_target
from densfc_cli.market.quality.checks import refuse_constant, review
from densfc_cli.market.quality.footprints import footprint_of
from densfc_cli.market.quality.last_day import check_age, with_last_day_judged
from densfc_cli.market.regressor_columns import with_regressors
from densfc_cli.market.rows.cleaning import check_values, refuse_range_without_dates
from densfc_cli.market.rows.evening_stamps import evening_start, on_their_evenings
from densfc_cli.market.rows.ordering import in_time_order, in_zone
from densfc_cli.market.rows.stored_variances import is_of_old_format
from densfc_cli.market.rows.units import undated_log_returns
from densfc_cli.market.series import Series, daily_from_bars, log_returns

_FEWEST_ROWS_TO_JUDGE = 20  # whether rows are daily; a shorter range borrows those before it


def series_of(rows: Observations, options: InputOptions) -> Series:
    """Its last day may still be trading: see `Series.whole_days`. A daily target never has that day."""
    rows, stored_actions = rows_as_traded(rows)
    options = options.with_stored_actions(stored_actions)
    if "value" in rows.values:
        return _checked_age(column_series(rows, options, _known_calendar(rows, options)), options)
    if rows.clock is None:
        series = _undated_series(rows, options)
        sampled = None
    else:
        series, sampled = dated_series(rows, options, IngestState(stamp_format=rows.stamp_format))
    series, begins = with_durations(series, sampled, options)
    if options.target and series.durations is not None:
        return _checked_age(with_target(series, rows, options.target, begins), options)
    series = reviewed(series, rows, options)
    if options.target:
        return with_target(series.whole_days(), rows, options.target, None)
    return with_regressors(series, rows, options)


def dated_series(
    rows: Observations,
    options: InputOptions,
    state: IngestState,
    previous_close: float = np.nan,
    earlier_prices: FloatArray | None = None,
    sample_again: bool = False,
) -> tuple[Series, Sampled | None]:
    """The days and any bars, not yet reviewed; and if bars were sampled, what from.

    What `state` has decided holds, and the rest is decided from the rows and recorded in it. `previous_close` and
    `earlier_prices` are those before the rows, if known. `sample_again` keeps densfc's bars from being used as is.
    """
    calendar = _known_calendar(rows, options)
    if not rows.are_stored_bars:
        if state.is_daily is None:
            state.is_daily = is_daily(rows, options)
        if state.is_daily:
            return _series_of_days(rows, options, state, calendar, previous_close), None

    state.input_range = int(rows.stamps.wall.min()), int(rows.stamps.wall.max())
    zone = options.zone
    if zone is None and options.hours and options.hours.zone and not rows.stamps.aware:
        zone = options.hours.zone
        rows.remarks.notes.append(f"stamps have no zone, and were taken as {zone} (--tz)")
    if rows.are_stored_bars and not sample_again:
        rows = in_time_order(rows)
        if is_as_written(rows, options):
            if redated := _redated_series(rows, options, state):
                return redated
            return _series_of_stored_bars(rows, options, state, calendar), None

    if not rows.are_stored_bars:
        state.evening = state.evening or evening_start(rows)
        rows = on_their_evenings(rows, state.evening)
    rows = in_time_order(in_zone(rows, zone, options))
    if rows.are_stored_bars:
        rows, options, previous_close = as_raw(rows, options, calendar)
    sampled = sample(rows, options, state, previous_close, earlier_prices)
    return _series_of_sampled_bars(sampled, state), sampled


def _series_of_days(
    rows: Observations, options: InputOptions, state: IngestState, calendar: Calendar | None, previous_close: float
) -> Series:
    state.record_calendar(calendar)
    daily = daily_table(in_time_order(rows), options, state, previous_close)
    if is_of_old_format(rows) and (fault := false_saturdays(daily, calendar)):
        rows.remarks.warnings.append(f"{rows.name} {fault}; ingest its bars or the raw history again")
    if options.date_to and rows.dates().max() > daily["date"][-1]:
        daily = all_complete(daily)
    return Series(rows.symbol, rows.name, daily, None, calendar, rows.remarks, state=state)


def _series_of_stored_bars(
    rows: Observations, options: InputOptions, state: IngestState, calendar: Calendar | None
) -> Series:
    # The bars stay as they are, and so does the record of how they were made.
    state.update(_stored_state(rows))
    state.record_calendar(calendar)
    bars = stored_bars(in_zone(rows, options.zone, options) if rows.stamps.aware else rows, options)
    daily = daily_from_bars(bars)
    if rows.values["date"][-1] > daily["date"][-1]:
        daily = all_complete(daily)
    return Series(rows.symbol, rows.name, daily, bars, calendar, rows.remarks, state=state)


def _redated_series(
    rows: Observations, options: InputOptions, state: IngestState
) -> tuple[Series, Sampled | None] | None:
    """Stored bars on their right days, if they had others. The record goes on describing the raw rows."""
    if not begins_without_ranges(rows.values):
        return None
    stored = _stored_state(rows)
    clock = raw_clock(rows.stamps, stored, has_tz="tz" in rows.sources[0].about.get("options", {}))
    fault = None if clock is None else misdating(rows.values, clock, stored)
    if fault is None:
        return None
    rows.remarks.warnings.append(f"{rows.name} {fault}; dated its bars anew, but best ingest the raw history again")
    if stored.interval:
        options = replace(options, interval=format_interval(stored.interval))
    found = IngestState(step=stored.interval)
    series, sampled = dated_series(replace(rows, clock=clock), options, found, sample_again=True)
    state.update(replace(stored, night=found.night, calendar=found.calendar, day_end=found.day_end))
    return replace(series, state=state), sampled


def _series_of_sampled_bars(sampled: Sampled, state: IngestState) -> Series:
    daily = daily_from_bars(sampled.bars)
    state.span = sampled.span()
    if sampled.last_day_has_ended:
        daily = all_complete(daily)
    if ticks := sampled.ticks:
        totals = ticks.totals()
        daily = replace(daily, columns=daily.columns | totals.daily_columns())
        state.last_day_ticks = totals.of_day(-1)
    rows = sampled.rows
    return Series(rows.symbol, rows.name, daily, sampled.bars, sampled.calendar, rows.remarks, state=state)


def _undated_series(rows: Observations, options: InputOptions) -> Series:
    refuse_range_without_dates(rows, options)
    check_values(rows)
    if "price" in rows.values:
        returns = log_returns(rows.values["price"], np.nan)[1:]
    else:
        returns = undated_log_returns(rows, options)
    return Series(rows.symbol, rows.name, Table.of("returns", {"return": returns}), remarks=rows.remarks)


def with_durations(series: Series, sampled: Sampled | None, options: InputOptions) -> tuple[Series, FloatArray | None]:
    """With the durations, if the options ask for them; and when each begins, in seconds after midnight."""
    ticks = sampled.ticks if sampled else None
    are_wanted = options.event or options.target == DURATIONS or (options.target == AUTO and ticks)
    if not are_wanted:
        return series, None
    if ticks is None:
        raise InputError(f"{series.name} holds bars or daily rows, and durations need ticks. Pass the raw trades.")
    durations, begins = ticks.durations(Event.parse(options.event or "trade"))
    return replace(series, durations=durations), begins


def reviewed(series: Series, rows: Observations, options: InputOptions, has_ended: bool | None = None) -> Series:
    """With total returns, its last day judged, and its faults reported. `has_ended` is what is known of that day."""
    series = with_actions(series, options.known_actions, _has_adjusted_prices(rows))
    if series.is_dated:
        series = _with_end_recorded(series, rows, True if options.closed else has_ended)
        if not rows.are_stored_days:
            series = with_ranges_reviewed(series)
    if options.closing_auction:
        _report_auction_without_ticks(series, rows)
    refuse_constant(series, options.is_in_panel)
    review(series)
    return _checked_age(series, options)


def _has_adjusted_prices(rows: Observations) -> bool:
    return any(plain(name) in vocabulary.ADJUSTED for name in rows.roles.get("price", ()))


def _with_end_recorded(series: Series, rows: Observations, has_ended: bool | None) -> Series:
    """With its last day judged, and the outcome in its state."""
    if has_ended is None:
        has_ended = _recorded_end(series, rows)
    series = with_last_day_judged(series, has_ended)
    series.state.last_day = str(series.daily["date"][-1])
    series.state.complete = bool(series.daily["complete"][-1])
    return series


def _report_auction_without_ticks(series: Series, rows: Observations) -> None:
    was_made_with_auctions = rows.sources[0].about.get("options", {}).get("closing_auction")
    if (series.bars is None or rows.are_stored_bars) and not was_made_with_auctions:
        series.remarks.warnings.append("--closing-auction needs ticks, so these closes stay as they are; leave it out")


def _recorded_end(series: Series, rows: Observations) -> bool | None:
    """Whether the last day has ended, if the table or the input's metadata says."""
    daily = series.daily
    if "complete" in daily.columns:
        return bool(daily["complete"][-1])
    if not rows.sources[-1].about:
        return None
    stored = _stored_state(rows)
    if series.state.night == BEFORE_NIGHT_SESSION and stored.night not in (None, BEFORE_NIGHT_SESSION):
        # The record is of a day that waited for its evening, which now opens the next.
        return None
    return stored.complete if stored.last_day == str(daily["date"][-1]) else None


def is_daily(rows: Observations, options: InputOptions) -> bool:
    """Whether there is a row for each day: near --from, since an old history may be daily where a later has bars."""
    if rows.are_stored_days:
        return True
    if rows.stamps.least_step >= DAY:
        return True
    time = rows.stamps.time
    if rows.stamps.least_step < 0:
        time = np.sort(time)
    first_day, last_day = options.date_range()
    start, stop = np.searchsorted(time, np.array([first_day, last_day + ONE_DAY]).astype(np.int64) * DAY).tolist()
    start = max(min(start, stop - _FEWEST_ROWS_TO_JUDGE), 0)
    near = time[start : max(stop, 2)]
    # A single stamp is judged by its time of day, which only the wall clock shows.
    clock = Clock(near, near) if near[0] < near[-1] else rows.stamps[:1]
    return detection.is_daily(detection.first_weeks(clock))


def all_complete(daily: Table) -> Table:
    """For days that later rows show to be over."""
    return replace(daily, columns=daily.columns | {"complete": np.ones(len(daily), bool)})


def _stored_state(rows: Observations) -> IngestState:
    """What the input itself records, if densfc wrote it."""
    return IngestState.stored_in(rows.sources[-1], rows.symbol)


def _known_calendar(rows: Observations, options: InputOptions) -> Calendar | None:
    if options.hours or not rows.sources[-1].about:
        return options.hours
    return _stored_state(rows).trading_calendar()


def _checked_age(series: Series, options: InputOptions) -> Series:
    """In a panel a stale symbol may have been delisted, which only the others can show. It leaves its footprint."""
    remarks = series.remarks
    if options.is_in_panel:
        remarks.footprint = footprint_of(series)
    if not options.max_age:
        return series
    check_age(series, sys.maxsize, options.max_age)  # for the faults that no panel excuses
    try:
        check_age(series, parse_age(options.max_age), options.max_age)
    except InputError as error:
        if not options.is_in_panel:
            raise
        if remarks.too_old is None:
            remarks.too_old = str(error)
            remarks.warnings.append(remarks.too_old)
    return series
