"""Whether a series' last day has ended, whether it is recent enough, and whether its calendar reaches it."""

import time
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Windows, run_edges
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.io.timestamps.clock import DAY, HOUR, Clock, midnights
from densfc_cli.market.calendars.hours import AllDay, Calendar, Exchange
from densfc_cli.market.quality.shortfall import shortfall
from densfc_cli.market.series import Series, daily_from_bars

_MOST_AHEAD = 3 * DAY  # that a series may end after the present, through zones and a date's end
_ROUND_THE_CLOCK = 20 * HOUR  # a longer trading day leaves a nightly job no quiet hour to run in
_RECENT_DAYS = 5
_NOTICE = 14 * ONE_DAY  # before a calendar's end, from which there is a warning


def with_last_day_judged(series: Series, has_ended: bool | None) -> Series:
    """With the column `complete`. A day that is still trading keeps its bars so far, and none is filled in after them.

    `has_ended` is None where only the data can tell.
    """
    if isinstance(series.calendar, Exchange):
        _report_calendar_bounds(series, series.calendar)
    daily = series.daily
    bars = series.bars
    doubt = None if has_ended else _doubt(series)
    if doubt is None and has_ended is False:
        doubt = "was unfinished when it was ingested"
    complete = daily["complete"].copy() if "complete" in daily.columns else np.ones(len(daily), bool)
    complete[-1] = doubt is None

    if doubt:
        _report_unfinished(series, doubt)
        if bars is not None and bars["filled"][-1]:
            last_traded = np.flatnonzero(~bars["filled"])[-1]
            bars = bars.take(slice(last_traded + 1))
            daily = replace(daily, columns=daily.columns | daily_from_bars(bars).columns)
    elif has_ended is None and bars is None and series.calendar is None and _is_today(daily["date"][-1]):
        series.remarks.warnings.append(
            f"the last row is of today, {daily['date'][-1]}, and was taken for a whole day; "
            "pass --calendar to have its close checked, or --closed"
        )
    return replace(series, daily=replace(daily, columns=daily.columns | {"complete": complete}), bars=bars)


def check_age(series: Series, max_age: int, spelled: str) -> None:
    """Refuse a series older than `max_age` nanoseconds, which the user gave as `spelled`."""
    check_table_age(series.name, series.bars or series.target or series.daily, max_age, spelled)


def check_table_age(name: str, table: Table, max_age: int, spelled: str) -> None:
    """A daily row counts from the end of its date, and a stamp without a zone as UTC."""
    if "date" not in table.columns:
        raise InputError(f"{name} has no dates for --max-age. Name them with --column time=NAME.")
    last_date = table["date"][-1]
    end = _last_stamp(table) if "timestamp" in table.columns else int(midnights(table["date"][-1:])[0]) + DAY
    age = time.time_ns() - end
    if age < -_MOST_AHEAD:
        raise InputError(f"{name} ends on {last_date}, which is yet to come. Mend that date, or pass --to.")
    if age > max_age:
        how_long = f"{age / DAY:,.1f} days" if age >= 2 * DAY else f"{age / HOUR:.1f} hours"
        raise InputError(
            f"{name} is stale: it ends on {last_date}, {how_long} ago, and --max-age is {spelled}.\n"
            "Fetch newer data, or raise --max-age to span weekends and holidays."
        )


def _report_calendar_bounds(series: Series, calendar: Exchange) -> None:
    """Warn of days before the calendar's start, and of an end that the data is near or past."""
    dates = series.daily["date"]
    # The days that a stored table has kept can show that the end is far, without the import.
    if (calendar.kept_days_after(dates[-1]) >= dates[-1] + _NOTICE).any():
        return
    lowest, highest = calendar.bounds
    earlier = dates[dates < lowest]
    if len(earlier):
        detail = (
            f"the calendar {calendar.name} begins on {lowest}; the {counted(len(earlier), 'day')} before it took its "
            "first known hours and weekdays, and holidays are unknown there: check that no day is missing"
        )
        series.remarks.add_finding("before_calendar", earlier, "kept", detail)
    if dates[-1] + _NOTICE > highest:
        series.remarks.warnings.append(
            f"the calendar {calendar.name} ends on {highest}; after it the last known hours and weekdays go on, and "
            "holidays are unknown: upgrade exchange_calendars (pip install -U exchange_calendars)"
        )


def _report_unfinished(series: Series, doubt: str) -> None:
    dates = series.daily["date"]
    if _trades_round_the_clock(series):
        detail = (
            f"the last day, {dates[-1]}, {doubt}, as is usual where trading goes round the clock; "
            "no forecast uses it until it is whole, or with --closed"
        )
        series.remarks.add_finding("unfinished_day", dates[-1:], "kept", detail, warns=False)
        return
    fix = "pass --closed"
    if series.bars is not None and series.calendar is None:
        fix = f"name the exchange with --calendar, or {fix}"
    detail = (
        f"the last day, {dates[-1]}, {doubt}; it may still be trading, and no forecast uses it. If it has ended, {fix}"
    )
    series.remarks.add_finding("unfinished_day", dates[-1:], "kept", detail)


def _trades_round_the_clock(series: Series) -> bool:
    """By its calendar, or by the length of the days before the last."""
    if isinstance(series.calendar, AllDay):
        return True
    if series.bars is None or len(series.daily) < 2:
        return False
    days = Windows.between(run_edges(series.bars["date"])[-_RECENT_DAYS - 2 : -1])
    ends = series.bars["timestamp"].view(np.int64)
    return bool(np.median(ends[days.stop - 1] - ends[days.start]) >= _ROUND_THE_CLOCK)


def _last_stamp(table: Table) -> int:
    return int(table["timestamp"][-1:].view(np.int64)[0])


def _is_today(date: np.datetime64) -> bool:
    return bool(0 <= date.view(np.int64) - time.time_ns() // DAY <= 1)  # in UTC, or east of it


def _doubt(series: Series) -> str | None:
    """Why the last day seems unfinished, if it does."""
    bars = series.bars
    now = time.time_ns()
    if bars is None:
        close = _close_of(series.daily["date"][-1], series.calendar, now)
    elif too_short := shortfall(bars, has_calendar=series.calendar is not None):
        return too_short
    else:
        close = _last_stamp(bars) if bars.zone else None
    if close is not None and close - DAY <= now < close:
        return "has not closed yet"
    return None


def _close_of(date: np.datetime64, calendar: Calendar | None, now: int) -> int | None:
    """When a recent day closes, if its calendar says so in a known zone."""
    if calendar is None:
        return None
    noon = midnights(np.array([date])) + DAY // 2
    if abs(now - noon[0]) > 2 * DAY:
        return None
    clock = Clock.at(noon, calendar.zone or "UTC")
    if isinstance(calendar, AllDay):
        calendar = calendar.with_day_end(clock, lag=0)
    elif not calendar.zone:
        return None
    sessions = calendar.sessions(clock)
    closes = sessions.close[sessions.date == date]
    return int(closes[-1]) if len(closes) else None
