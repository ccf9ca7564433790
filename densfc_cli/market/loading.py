"""From one symbol's rows to its series."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, Clock, parse_age
from densfc_cli.market.bars.intraday import Sampled, sample
from densfc_cli.market.bars.stored_bars import as_raw, is_as_written, stored_bars, stored_facts
from densfc_cli.market.calendars import detection
from densfc_cli.market.calendars.hours import calendar_of, facts_of
from densfc_cli.market.days.daily import daily_table
from densfc_cli.market.duration_events import Event
from densfc_cli.market.options import AUTO, DURATIONS, InputOptions
from densfc_cli.market.positive_series import column_series, with_target
from densfc_cli.market.quality.checks import review
from densfc_cli.market.quality.last_day import check_age, with_last_day_judged
from densfc_cli.market.rows.cleaning import check_values, refuse_levels
from densfc_cli.market.rows.ordering import in_time_order, in_zone
from densfc_cli.market.series import Series, daily_from_bars, log_returns
from densfc_cli.market.trades.durations import tick_columns, ties_of


def series_of(rows: Observations, options: InputOptions) -> Series:
    """Its last day may still be trading: see `Series.whole_days`. A daily target never has that day."""
    if "value" in rows.values:
        return _checked_age(column_series(rows, options, options.hours or calendar_of(stored_facts(rows))), options)
    if rows.clock is None:
        series, sampled = _undated(rows, options), None
    else:
        series, sampled = dated(rows, options)
    series, begins = with_durations(series, sampled, options)
    if options.target and series.durations is not None:
        return _checked_age(with_target(series, rows, options.target, begins), options)
    series = finished(series, rows, options)
    return with_target(series.whole_days(), rows, options.target, None) if options.target else series


def dated(
    rows: Observations, options: InputOptions, previous: float = np.nan, sample_again: bool = False
) -> tuple[Series, Sampled | None]:
    """The days and any bars, not yet reviewed. `previous` is the close before the rows, if known."""
    remarks, calendar = rows.remarks, options.hours or calendar_of(stored_facts(rows))
    is_own = "date" in rows.values
    if not is_own and remarks.settle("daily", lambda: is_daily(rows, options)):
        remarks.settled |= facts_of(calendar)
        daily = daily_table(in_time_order(rows), options, previous)
        if options.date_to and rows.dates(slice(None)).max() > daily["date"][-1]:
            daily = ended(daily)
        return Series(rows.symbol, rows.name, daily, None, calendar, remarks), None
    zone, remarks.settled["given"] = options.zone, [int(rows.stamps.wall.min()), int(rows.stamps.wall.max())]
    if zone is None and options.hours and options.hours.zone and not rows.stamps.aware:
        zone = options.hours.zone
        remarks.notes.append(f"stamps have no zone, and were taken as {zone} (--tz)")
    if is_own and not sample_again and is_as_written(rows := in_time_order(rows), options):
        remarks.settled |= stored_facts(rows) | facts_of(calendar)
        bars = stored_bars(in_zone(rows, options.zone, options) if rows.stamps.aware else rows, options)
        daily = daily_from_bars(bars)
        daily = ended(daily) if rows.values["date"][-1] > daily["date"][-1] else daily
        return Series(rows.symbol, rows.name, daily, bars, calendar, remarks), None
    rows = in_time_order(in_zone(rows, zone, options))
    sampled = sample(*as_raw(rows, options)) if is_own else sample(rows, options, previous)
    daily = daily_from_bars(sampled.bars)
    remarks.settled |= _span(sampled)
    daily = ended(daily) if sampled.is_over else daily
    if ticks := sampled.ticks:
        totals = ticks.totals()
        daily = replace(daily, columns=daily.columns | tick_columns(totals))
        remarks.settled["last_day_ticks"] = totals[:, -1].tolist()
    return Series(rows.symbol, rows.name, daily, sampled.bars, sampled.calendar, remarks), sampled


def with_durations(series: Series, sampled: Sampled | None, options: InputOptions) -> tuple[Series, Array | None]:
    """With the durations, if the options ask for them; and when each begins."""
    ticks = sampled.ticks if sampled else None
    if not (options.event or options.target == DURATIONS or (options.target == AUTO and ticks)):
        return series, None
    if ticks is None:
        raise InputError(f"{series.name} holds bars or daily rows, and durations need ticks. Pass the raw trades.")
    durations, begins = ticks.durations(Event.parse(options.event or "trade"))
    return replace(series, durations=durations), begins


def finished(series: Series, rows: Observations, options: InputOptions, has_ended: bool | None = None) -> Series:
    """With its last day judged, and its faults reported."""
    if series.is_dated:
        last, stored = series.daily["date"][-1], stored_facts(rows)
        if options.closed:
            has_ended = True
        elif has_ended is None and "complete" in series.daily.columns:
            has_ended = bool(series.daily["complete"][-1])
        elif has_ended is None and stored.get("last_day") == str(last):
            has_ended = stored["complete"]
        series = with_last_day_judged(series, has_ended)
        series.remarks.settled |= {"last_day": str(last), "complete": bool(series.daily["complete"][-1])}
    review(series)
    return _checked_age(series, options)


def is_daily(rows: Observations, options: InputOptions) -> bool:
    """Judged near --from, since an old history may be daily where a later one has bars."""
    time = rows.stamps.time
    time = time if (time[1:] >= time[:-1]).all() else np.sort(time)
    first, last = np.datetime64(options.date_from or "1700-01-01"), np.datetime64(options.date_to or "2200-01-01")
    start, stop = np.searchsorted(time, np.array([first, last + 1]).astype(np.int64) * DAY).tolist()
    near = time[max(min(start, stop - 20), 0) : max(stop, 2)]
    clock = Clock(near, near) if near[0] < near[-1] else rows.stamps[:1]
    return "bars" in rows.values or detection.is_daily(detection.first_weeks(clock))


def ended(daily: Table) -> Table:
    """Days that later rows show to be over."""
    return replace(daily, columns=daily.columns | {"complete": np.ones(len(daily), bool)})


def _span(sampled: Sampled) -> dict[str, object]:
    """What --append must know of the rows behind the bars."""
    raw = sampled.rows.stamps.time
    ties = ties_of(sampled.rows, int(raw[-1]))
    previous = None if np.isnan(sampled.previous) else float(sampled.previous)
    return {"first": int(raw[0]), "last": int(raw[-1]), "last_ties": ties, "previous": previous}


def _undated(rows: Observations, options: InputOptions) -> Series:
    if options.date_from or options.date_to:
        raise InputError(f"{rows.name} has no dates for --from and --to. Name them with --column time=NAME.")
    check_values(rows)
    if "price" in rows.values:
        returns = log_returns(rows.values["price"], np.nan)[1:]
    else:
        refuse_levels(rows)
        returns = rows.values["return"] * (100 if options.input_units == "fraction" else 1)
    return Series(rows.symbol, rows.name, Table.of("returns", {"return": returns}), remarks=rows.remarks)


def _checked_age(series: Series, options: InputOptions) -> Series:
    if options.max_age:
        check_age(series, parse_age(options.max_age), options.max_age)
    return series
