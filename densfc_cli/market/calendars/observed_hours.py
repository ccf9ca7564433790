"""Trading hours read off the data: each day runs from its own first bar to its last."""

from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import BoolArray, IntArray, most_common, run_edges, runs
from densfc_cli.io.timestamps.clock import DAY, HOUR, MINUTE, Clock, dates_of, format_time_of_day
from densfc_cli.market.calendars.hours import Sessions
from densfc_cli.market.calendars.night_sessions import trading_dates_of_nights

MEMORY_DAYS = 10  # the days before that tell a day's breaks
CONTEXT_DAYS = MEMORY_DAYS + 2  # the dates before a day that surely hold those, whatever the zone
PAUSE = 30 * MINUTE  # the shortest break
NIGHT = 45 * MINUTE  # the shortest gap between two days
# Days part at this time where a night session opens them. No other hours that are found do, so it marks such a market.
BEFORE_NIGHT_SESSION = 17 * HOUR + 50 * MINUTE
_DAWN = 6 * HOUR  # between a night session and the day session
_DRIFT = 75 * MINUTE  # how far from its usual time that gap may lie, as in UTC after the clocks change
_SHARED_BY = 0.8  # the share of the days before that have a break, which leaves room for a half day among them


@dataclass(frozen=True)
class ObservedHours:
    night: int  # nanoseconds after midnight: a time far from all trading, at which one day gives way to the next

    @property
    def has_night_session(self) -> bool:
        return self.night == BEFORE_NIGHT_SESSION

    def sessions(self, ends: Clock, interval: int, step: int) -> Sessions:
        """The sessions of observations that end at `ends`: bars of length `step`, or ticks if that is 0.

        Their edges lie on a grid of `interval`. A gap within a day is a break if the days before it share that gap.
        """
        if not self.has_night_session:
            return self._sessions_by_day(ends, interval, step)
        time_of_day = ends.wall % DAY
        is_night = (time_of_day > self.night) | (time_of_day < _DAWN)
        nights = self._sessions_by_day(ends[is_night], interval, step)
        days = self._sessions_by_day(ends[~is_night], interval, step)
        mornings, night_of_session = np.unique(nights.date, return_inverse=True)
        night_dates = trading_dates_of_nights(mornings, np.unique(days.date))[night_of_session]
        opens = np.append(nights.open, days.open)
        sessions = Sessions(opens, np.append(nights.close, days.close), np.append(night_dates, days.date))
        return sessions[np.argsort(opens)]

    def _sessions_by_day(self, ends: Clock, interval: int, step: int) -> Sessions:
        """Each dated by the middle of the 24 hours that it lies in."""
        if len(ends) == 0:
            return Sessions(ends.time, ends.time, dates_of(ends.wall))
        day_numbers = self._day_numbers(ends, step)
        bar_ends = _rounded_up(ends, day_numbers, interval, step)
        distinct = run_edges(bar_ends.time)[:-1]
        bar_ends = bar_ends[distinct]
        day_numbers = day_numbers[distinct]

        # A slot is a bar's place in its day, counted from the earliest time at which a day may begin.
        slots = (bar_ends.wall - 1 - self.night - day_numbers * DAY + _DRIFT) // interval
        slots_a_day = (DAY + 2 * _DRIFT) // interval + 3
        days = runs(day_numbers)
        gaps_by_day = [_gaps(slots[rows], slots_a_day) for rows in days]
        # The first days have no days before them, and share their gaps with each other.
        recent_gaps = deque(gaps_by_day[:MEMORY_DAYS], MEMORY_DAYS)

        opens = []
        closes = []
        session_days = []
        for position, (rows, gaps) in enumerate(zip(days, gaps_by_day, strict=True)):
            for open_, close in _sessions_of_day(bar_ends.time[rows], slots[rows.start], gaps, recent_gaps, interval):
                opens.append(open_)
                closes.append(close)
                session_days.append(day_numbers[rows.start])
            if position >= MEMORY_DAYS:
                recent_gaps.append(gaps)
        middles = np.array(session_days) * DAY + self.night + DAY // 2
        return Sessions(np.array(opens), np.array(closes), dates_of(middles))

    def _day_numbers(self, ends: Clock, step: int) -> IntArray:
        """Each observation's day, as a number. A day gives way to the next in the first gap near `night`."""
        wall = np.maximum.accumulate(ends.wall)
        numbers = np.arange((wall[0] - self.night) // DAY - 1, (wall[-1] - self.night) // DAY + 2)
        nights = numbers * DAY + self.night
        before_gaps = np.flatnonzero(np.diff(wall) >= NIGHT + step)
        # The time after the last row is a gap too.
        gap_starts = np.append(wall[before_gaps], wall[-1])
        gap_ends = np.append(wall[before_gaps + 1] - 1, nights[-1] + DAY)
        nearest_gap = np.searchsorted(gap_ends, nights - _DRIFT)
        in_gap = np.clip(nights, gap_starts[nearest_gap], gap_ends[nearest_gap])
        day_starts = np.where(np.abs(in_gap - nights) <= _DRIFT, in_gap, nights)
        return numbers[np.searchsorted(day_starts, wall) - 1]


def describe_hours(sessions: Sessions, clock: Clock) -> str:
    """The most common day among these sessions, such as '09:30-11:30,13:00-15:00'."""
    first_rows = np.minimum(np.searchsorted(clock.time, sessions.open), len(clock) - 1)
    utc_offsets = (clock.wall - clock.time)[first_rows]
    opens = (sessions.open + utc_offsets).tolist()
    closes = (sessions.close + utc_offsets).tolist()
    spans = [
        f"{format_time_of_day(open_)}-{format_time_of_day(close)}" for open_, close in zip(opens, closes, strict=True)
    ]
    days = [",".join(spans[rows]) for rows in runs(sessions.date)]
    return Counter(days).most_common(1)[0][0]


def _rounded_up(ends: Clock, day_numbers: IntArray, interval: int, step: int) -> Clock:
    """The end of the bar that each observation falls in. The grid keeps the phase of the input's bars."""
    if step:
        first_days_stop = runs(day_numbers)[:MEMORY_DAYS][-1].stop
        phase = most_common(ends.wall[:first_days_stop] % step)
    else:
        phase = 0
        # A tick on the stroke of the opening belongs to the bar that it opens, and so moves by a nanosecond.
        stamp_edges = run_edges(ends.time)
        is_opening = np.diff(ends.time[stamp_edges[:-1]], prepend=ends.time[0] - DAY) >= PAUSE
        ends = ends.shifted(np.repeat(is_opening, np.diff(stamp_edges)).astype(np.int64))
    return ends.shifted((phase - ends.wall) % interval)


def _gaps(slots: IntArray, slots_a_day: int) -> BoolArray:
    """The empty slots between a day's first bar and its last."""
    is_empty = np.zeros(slots_a_day, bool)
    is_empty[max(slots[0], 0) : slots[-1]] = True
    is_empty[slots] = False
    return is_empty


def _sessions_of_day(
    bar_ends: IntArray, first_slot: int, gaps: BoolArray, recent_gaps: deque[BoolArray], interval: int
) -> list[tuple[int, int]]:
    """The open and the close of each session, from the ends of a day's bars with data."""
    grid = np.arange(bar_ends[0], bar_ends[-1] + 1, interval)
    is_trading = np.ones(len(grid), bool)
    if gaps.any():
        is_break = gaps & (np.sum(recent_gaps, axis=0) >= _SHARED_BY * len(recent_gaps))
        slots = np.minimum(first_slot + np.arange(len(grid)), len(gaps) - 1)
        is_trading = ~is_break[slots] | np.isin(grid, bar_ends)
        for run in runs(is_trading):
            # Thin trading leaves short gaps, which days share by chance.
            if (run.stop - run.start) * interval < PAUSE:
                is_trading[run] = True
    return [(grid[run.start] - interval, grid[run.stop - 1]) for run in runs(is_trading) if is_trading[run.start]]
