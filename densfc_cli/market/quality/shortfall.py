"""Whether the last day's bars stop before the close, as far as the calendar and the days before it can tell."""

import numpy as np

from densfc_cli.core.arrays import IntArray, Windows, run_edges
from densfc_cli.core.tables import Table
from densfc_cli.io.timestamps.clock import MINUTE, Clock, midnights

_MEMORY = 20  # days that show how early a whole day's trading may stop
_LAST_WEEK = 5  # days that show the usual length of a day, where no calendar does
_SLIGHT = 0.1  # of a day's bars
# A market is thin if its days end at so many changing times, or if it has so many pauses for each bar.
_MOST_CHANGES = 4
_MOST_PAUSES = 0.02
_LEAST_SHIFT = 30 * MINUTE  # an opening that is so much earlier shows that the hours have moved
_YEAR = 365  # days
_HOLIDAY_DRIFT = 7  # days by which a holiday such as Thanksgiving moves from one year to the next


def shortfall(bars: Table, has_calendar: bool) -> str | None:
    """Said of a last day that stops earlier than a whole day does."""
    days = Windows.between(run_edges(bars["date"])[-_MEMORY - 2 :])
    if len(days) == 1 and not has_calendar:
        return None
    traded = np.flatnonzero(~bars["filled"])
    last_traded = traded[np.maximum(np.searchsorted(traded, days.stop) - 1, 0)]
    last_traded = np.maximum(last_traded, days.start)
    bars_reached = last_traded + 1 - days.start
    bars_expected = days.lengths if has_calendar else _expected_bars(bars, days, last_traded, bars_reached)
    missing = bars_expected - bars_reached

    if missing[-1] <= _allowance(missing[:-1], bars_expected, _pauses_often(bars, days)):
        return None
    is_half_day = missing[-1] > _SLIGHT * bars_expected[-1] and not has_calendar and _stopped_so_last_year(bars)
    return None if is_half_day else f"stops after {bars_reached[-1]} of {bars_expected[-1]} bars"


def _allowance(missing: IntArray, bars_expected: IntArray, pauses_often: bool) -> float:
    """The bars that the last day may lack at its end, given those that each day before it lacked.

    In a thin market, as many as any whole day did. In a liquid one, only as many as the latest whole day did:
    an odd day weeks ago, or the close of another season, is no excuse.
    """
    least = _SLIGHT * bars_expected[-1] if len(missing) < 2 else 0
    if len(missing) == 0:
        return float(least)
    # Half days are no measure of the close. In a thin market, most days stop early.
    median = np.median(missing)
    deviation = np.median(np.abs(missing - median))
    is_whole_day = missing <= median + np.maximum(_SLIGHT * bars_expected[:-1], 3 * deviation)
    of_whole_days = missing[is_whole_day]
    is_thin = pauses_often or np.count_nonzero(np.diff(of_whole_days)) > _MOST_CHANGES
    allowed = of_whole_days.max() if is_thin else of_whole_days[-1]
    # The close has moved, and the calendar does not know it.
    if len(missing) >= 2 and missing[-1] == missing[-2]:
        allowed = max(allowed, missing[-1])
    return float(max(allowed, least))


def _pauses_often(bars: Table, days: Windows) -> bool:
    """Whether trading often skips a bar and then goes on within the day."""
    recent = slice(days.start[0], None)
    filled = bars["filled"][recent]
    dates = bars["date"][recent]
    traded = np.flatnonzero(~filled)
    is_pause = (np.diff(traded) > 1) & (dates[traded[1:]] == dates[traded[:-1]])
    return bool(is_pause.sum() > _MOST_PAUSES * len(filled))


def _stopped_so_last_year(bars: Table) -> bool:
    """Whether one day of the same week a year before stopped at the same time, as a half day before a holiday does."""
    days_before = (bars["date"][-1] - bars["date"]).astype(np.int64)
    is_wanted = (np.abs(days_before - _YEAR) <= _HOLIDAY_DRIFT) | (days_before == 0)
    traded = np.flatnonzero(is_wanted & ~bars["filled"])
    closing_times = _times_of_day(bars, traded[run_edges(bars["date"][traded])[1:] - 1])
    return int((closing_times[:-1] == closing_times[-1]).sum()) == 1


def _times_of_day(bars: Table, rows: IntArray) -> IntArray:
    """When these bars end, in nanoseconds after the midnight that begins their trading day."""
    ends = bars["timestamp"].view(np.int64)[rows]
    if bars.zone:
        ends = Clock.at(ends, bars.zone).wall
    return np.asarray(ends - midnights(bars["date"][rows]))


def _expected_bars(bars: Table, days: Windows, last_traded: IntArray, bars_reached: IntArray) -> IntArray:
    """The bars that each day would have, had it gone on as long as the days before the last did.

    It goes by the close, since a day that opened late has few bars too. But a change of the clocks moves the close,
    and so a day that opened much earlier must also have fewer bars.
    """
    ends = bars["timestamp"].view(np.int64)
    interval = max(np.median(np.diff(ends[days.start[0] :])), 1)
    closing_times = _times_of_day(bars, last_traded)
    bars_early = np.rint((_usual(closing_times) - closing_times) / interval).astype(np.int64)
    bars_fewer = np.maximum(_usual(bars_reached) - bars_reached, 0)
    opening_times = _times_of_day(bars, days.start)
    has_shifted = _usual(opening_times) - opening_times >= _LEAST_SHIFT
    bars_missing = np.where(has_shifted, np.minimum(bars_early, bars_fewer), bars_early)
    return np.asarray(bars_reached + np.maximum(bars_missing, 0))


def _usual(by_day: IntArray) -> int:
    """The upper median of the week before the last day."""
    return int(np.quantile(by_day[:-1][-_LAST_WEEK:], 0.5, method="higher"))
