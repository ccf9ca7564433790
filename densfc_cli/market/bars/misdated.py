"""Tables in which version 0.2.0 gave bars other trading days than their rows would now get.

It dated a Friday night as a Saturday, found no night session by itself, and gave a thin 24-hour market exchange hours.
"""

import numpy as np

from densfc_cli.core.arrays import Array, DateArray
from densfc_cli.core.dates import weekdays
from densfc_cli.core.tables import Table
from densfc_cli.io.timestamps.clock import DAY, MINUTE, Clock
from densfc_cli.market.calendars import detection
from densfc_cli.market.calendars.hours import SATURDAY, AllDay, Calendar, FixedHours
from densfc_cli.market.calendars.observed_hours import ObservedHours
from densfc_cli.market.ingest_state import IngestState

_LONGEST_TELLING_BAR = 15 * MINUTE  # longer ones hide how thin the rows behind them were


def begins_without_ranges(bars: dict[str, Array]) -> bool:
    """Whether the first bars are from format 1 or 2. A panel's format cannot tell, since one symbol's rows raise it."""
    return "high" not in bars or bool(np.isnan(bars["high"][np.argmin(bars["filled"])]))


def raw_clock(ends: Clock, state: IngestState, has_tz: bool) -> Clock | None:
    """Stored stamps on the clock that they were dated by, or None if that is lost. `has_tz` is whether --tz set it.

    Offsets that name no zone are stored as UTC. The record has the first and the last row on both clocks.
    """
    calendar = state.trading_calendar()
    if ends.zone != "UTC" or has_tz or (calendar and calendar.zone):
        return ends
    if state.span is None or state.input_range is None:
        return None
    offset = state.input_range[0] - state.span.first
    if offset != state.input_range[1] - state.span.last:
        return None
    return Clock(ends.time, ends.time + offset, aware=True) if offset else ends


def misdating(bars: dict[str, Array], ends: Clock, state: IngestState) -> str | None:
    """What is wrong with the days of stored bars, in words that follow the file's name. `state` is their record."""
    is_traded = ~bars["filled"]
    if not begins_without_ranges(bars) or not is_traded.any():
        return None
    if state.night is not None:
        return _of_observed_hours(ends[is_traded], state)
    calendar = state.trading_calendar()
    if calendar is None or not _has_night_session(calendar):
        return None
    ends = ends[is_traded]
    if calendar.zone and ends.aware:
        ends = Clock.at(ends.time, calendar.zone)
    sessions = calendar.sessions(ends)
    session = np.minimum(np.searchsorted(sessions.close, ends.time), len(sessions.close) - 1)
    dates = bars["date"][is_traded]
    is_wrong = (sessions.date[session] != dates) & (sessions.open[session] < ends.time)
    return _nights_as_days(dates[is_wrong])


def false_saturdays(daily: Table, calendar: Calendar | None) -> str | None:
    """The same for a daily table of format 1 or 2. Such a Saturday has a night's bars, and the others filled in."""
    if calendar is None or not _has_night_session(calendar):
        return None
    return _nights_as_days(daily["date"][(weekdays(daily["date"]) == SATURDAY) & (daily["filled"] > 0)])


def _nights_as_days(dates: DateArray) -> str | None:
    return f"has night sessions as days of their own, first {dates[0]}" if len(dates) else None


def _has_night_session(calendar: Calendar) -> bool:
    """Whether some of a day's fixed sessions open before its date, and others on it."""
    if not isinstance(calendar, FixedHours):
        return False
    midnight = (calendar.edges[0] + calendar.edges[-1]) // 2 // DAY * DAY
    return calendar.edges[0] < midnight <= calendar.edges[-2]


def _of_observed_hours(ends: Clock, state: IngestState) -> str | None:
    if state.night is None or state.interval is None or ObservedHours(state.night).has_night_session:
        return None
    are_raw_rows = state.step == state.interval
    raw_lag = state.interval if state.label == "start" else 0
    # Finer rows lie just before their bar's end.
    stamps = ends.shifted(-raw_lag if are_raw_rows else -1)
    hours = detection.find_hours(detection.first_intraday_weeks(stamps), state.interval, None)
    if isinstance(hours, AllDay):
        is_sure = are_raw_rows or state.interval <= _LONGEST_TELLING_BAR
        return f"has exchange hours for a market that trades {hours.name}" if is_sure else None
    return "has each night session under the day before the one that it opens" if hours.has_night_session else None
