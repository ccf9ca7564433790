"""Whether a series' last day has ended, and whether it is recent enough."""

import time
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Windows, run_edges
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.timestamps.clock import DAY, HOUR, Clock, midnights
from densfc_cli.market.calendars.hours import AllDay, Calendar, Exchange
from densfc_cli.market.series import Series, daily_from_bars

_MEMORY = 20  # days that show how early a whole day's trading may stop
_SLIGHT = 0.1  # of a day


def with_last_day_judged(series: Series, has_ended: bool | None) -> Series:
    """With the column `complete`. A day that is still trading keeps its bars so far, and none is filled in after them.

    `has_ended` is None where only the data can tell.
    """
    daily, bars = series.daily, series.bars
    complete = daily.columns.get("complete", np.ones(len(daily), bool)).copy()
    why = (
        None if has_ended else _doubt(series) or ("was unfinished when it was ingested" if has_ended is False else None)
    )
    complete[-1] = why is None
    if why:
        fix = "" if isinstance(series.calendar, Exchange) or bars is None else "name the exchange with --calendar, or "
        detail = (
            f"the last day, {daily['date'][-1]}, {why}; it may still be trading, and no forecast uses it. "
            f"If it has ended, {fix}pass --closed"
        )
        series.remarks.found("unfinished_day", daily["date"][-1:], "kept", detail)
    elif has_ended is None and bars is None and series.calendar is None and _is_today(daily["date"][-1]):
        series.remarks.warnings.append(
            f"the last row is of today, {daily['date'][-1]}, and was taken for a whole day; "
            "pass --calendar to have its close checked, or --closed"
        )
    if why and bars is not None and bars["filled"][-1]:
        bars = bars.take(slice(np.flatnonzero(~bars["filled"])[-1] + 1))
        daily = replace(daily, columns=daily.columns | daily_from_bars(bars).columns)
    return replace(series, daily=replace(daily, columns=daily.columns | {"complete": complete}), bars=bars)


def check_age(series: Series, most: int, spelled: str) -> None:
    """A daily row counts from the end of its date, and a stamp without a zone as UTC."""
    table = series.bars or series.target or series.daily
    if "date" not in table.columns:
        raise InputError(f"{series.name} has no dates for --max-age. Name them with --column time=NAME.")
    last = table["timestamp"][-1:].view(np.int64) if "timestamp" in table.columns else midnights(table["date"][-1:] + 1)
    if (age := time.time_ns() - int(last[0])) < -3 * DAY:
        raise InputError(
            f"{series.name} ends on {table['date'][-1]}, which is yet to come. Mend that date, or pass --to."
        )
    if age > most:
        old = f"{age / DAY:,.1f} days" if age >= 2 * DAY else f"{age / HOUR:.1f} hours"
        raise InputError(
            f"{series.name} is stale: it ends on {table['date'][-1]}, {old} ago, and --max-age is {spelled}.\n"
            "Fetch newer data, or raise --max-age to span weekends and holidays."
        )


def _is_today(date: np.datetime64) -> bool:
    return bool(0 <= date.astype(np.int64) - time.time_ns() // DAY <= 1)  # in UTC, or east of it


def _doubt(series: Series) -> str | None:
    bars, now = series.bars, time.time_ns()
    if bars is None:
        close = _close_of(series.daily["date"][-1], series.calendar, now)
    elif short := _shortfall(bars, series.calendar is not None):
        return short
    else:
        close = int(bars["timestamp"][-1:].view(np.int64)[0]) if bars.zone else None
    return "has not closed yet" if close is not None and close - DAY <= now < close else None


def _close_of(date: np.datetime64, calendar: Calendar | None, now: int) -> int | None:
    """When a recent day closes, if its calendar says so in a known zone."""
    noon = midnights(np.array([date])) + DAY // 2
    if calendar is None or abs(now - noon[0]) > 2 * DAY:
        return None
    clock = Clock.at(noon, calendar.zone or "UTC")
    calendar = calendar.settled(clock, 0) if isinstance(calendar, AllDay) else calendar
    sessions = calendar.sessions(clock)
    closes = sessions.close[sessions.date == date]
    return int(closes[-1]) if len(closes) and (calendar.zone or isinstance(calendar, AllDay)) else None


def _shortfall(bars: Table, has_hours: bool) -> str | None:
    """Said of a last day that stops earlier than any whole day of the weeks before it."""
    days = Windows.between(run_edges(bars["date"])[-_MEMORY - 2 :])
    traded = np.flatnonzero(~bars["filled"])
    last = np.maximum(traded[np.maximum(np.searchsorted(traded, days.stop) - 1, 0)], days.start)
    reach, usual = last + 1 - days.start, days.lengths
    if not has_hours:
        if len(days) == 1:
            return None
        # A day that opened late has few bars too, and a change of the clocks moves the close. Both must be short.
        ends = bars["timestamp"].view(np.int64)
        interval = max(np.median(np.diff(ends[days.start[0] :])), 1)
        closes = (Clock.at(ends[last], bars.zone).wall if bars.zone else ends[last]) - midnights(bars["date"][last])
        early = np.rint((np.quantile(closes[:-1][-5:], 0.5, method="higher") - closes) / interval).astype(np.int64)
        usual = reach + np.clip(early, 0, np.maximum(np.quantile(reach[:-1][-5:], 0.5, method="higher") - reach, 0))
    missing = usual - reach
    before = missing[:-1]
    if len(before):
        # Half days are no measure of the close. In a thin market, most days stop early.
        middle = np.median(before)
        before = before[before <= middle + np.maximum(_SLIGHT * usual[:-1], 3 * np.median(np.abs(before - middle)))]
    allowed = max(before.max(initial=0), _SLIGHT * usual[-1] if len(days) < 3 else 0)
    return f"stops after {reach[-1]} of {usual[-1]} bars" if missing[-1] > allowed else None
