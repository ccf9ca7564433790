"""Trading hours read off the data: each day runs from its own first bar to its last."""

from collections import deque
from dataclasses import dataclass
from itertools import chain

import numpy as np

from densfc_cli.core.arrays import BoolArray, IntArray, most_common, run_edges, runs
from densfc_cli.io.timestamps.clock import DAY, MINUTE, Clock, dates_of, format_time_of_day
from densfc_cli.market.calendars.hours import Sessions

MEMORY_DAYS = 10
SHARED_BY = 0.8  # of those days, which leaves room for a half day among them
PAUSE = 30 * MINUTE
NIGHT = 45 * MINUTE  # the shortest gap between two days
_DRIFT = 75 * MINUTE  # how far from its usual time that gap may lie, as in UTC after the clocks change


@dataclass(frozen=True)
class ObservedHours:
    night: int  # a time of day far from all trading, at which one day gives way to the next

    def sessions(self, ends: Clock, interval: int, step: int) -> Sessions:
        """The sessions of observations that end at `ends`: bars of length `step`, or ticks if that is 0."""
        day = self._days(ends, step)
        if step == 0:
            # A tick on the stroke of the opening belongs to the bar that it opens.
            instant = run_edges(ends.time)
            opening = np.diff(ends.time[instant[:-1]], prepend=ends.time[0] - DAY) >= PAUSE
            ends = ends.shifted(np.repeat(opening, np.diff(instant)).astype(np.int64))
        phase = most_common(ends.wall[: runs(day)[:MEMORY_DAYS][-1].stop] % step) if step else 0
        ends = ends.shifted((phase - ends.wall) % interval)
        distinct = run_edges(ends.time)[:-1]
        ends, day = ends[distinct], day[distinct]
        slot = (ends.wall - 1 - self.night - day * DAY + _DRIFT) // interval
        days = runs(day)
        gaps = [_gaps(slot[rows], (DAY + 2 * _DRIFT) // interval + 3) for rows in days]
        # The first days have no days before them, and share their gaps with each other.
        recent = deque(gaps[:MEMORY_DAYS], MEMORY_DAYS)
        pieces = []
        for number, (rows, empty) in enumerate(zip(days, gaps, strict=True)):
            time = np.arange(ends.time[rows.start], ends.time[rows.stop - 1] + 1, interval)
            trading = np.ones(len(time), bool)
            if empty.any():
                is_break = empty & (np.sum(recent, axis=0) >= SHARED_BY * len(recent))
                slots = np.minimum(slot[rows.start] + np.arange(len(time)), len(empty) - 1)
                trading = ~is_break[slots] | np.isin(time, ends.time[rows])
                for run in runs(trading):
                    # Thin trading leaves short gaps, which days share by chance.
                    trading[run] |= (run.stop - run.start) * interval < PAUSE
            pieces.append(
                [
                    (time[run.start] - interval, time[run.stop - 1], day[rows.start])
                    for run in runs(trading)
                    if trading[run.start]
                ]
            )
            if number >= MEMORY_DAYS:
                recent.append(empty)
        opens, closes, numbers = np.array(list(chain.from_iterable(pieces))).T
        return Sessions(opens, closes, dates_of(numbers * DAY + self.night + DAY // 2))

    def _days(self, ends: Clock, step: int) -> IntArray:
        """Each observation's day, as a number. A day gives way to the next in the first gap near `night`."""
        wall = np.maximum.accumulate(ends.wall)
        numbers = np.arange((wall[0] - self.night) // DAY - 1, (wall[-1] - self.night) // DAY + 2)
        nights = numbers * DAY + self.night
        gaps = np.flatnonzero(np.diff(wall) >= NIGHT + step)
        stops, resumes = np.append(wall[gaps], wall[-1]), np.append(wall[gaps + 1] - 1, nights[-1] + DAY)
        near = np.searchsorted(resumes, nights - _DRIFT)
        in_gap = np.clip(nights, stops[near], resumes[near])
        turns = np.where(np.abs(in_gap - nights) <= _DRIFT, in_gap, nights)
        return numbers[np.searchsorted(turns, wall) - 1]


def describe_hours(sessions: Sessions, clock: Clock) -> str:
    """The most common day among these sessions, such as '09:30-11:30,13:00-15:00'."""
    offset = (clock.wall - clock.time)[np.minimum(np.searchsorted(clock.time, sessions.open), len(clock) - 1)]
    spans = [
        f"{format_time_of_day(a)}-{format_time_of_day(b)}"
        for a, b in zip((sessions.open + offset).tolist(), (sessions.close + offset).tolist(), strict=True)
    ]
    days = [",".join(spans[rows]) for rows in runs(sessions.date)]
    return max(dict.fromkeys(days), key=days.count)


def _gaps(slots: IntArray, per_day: int) -> BoolArray:
    """The empty slots between a day's first bar and its last."""
    empty = np.zeros(per_day, bool)
    empty[max(slots[0], 0) : slots[-1]] = True
    empty[slots] = False
    return empty
