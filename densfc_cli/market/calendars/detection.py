"""What the first weeks of stamps tell: daily rows, bars or ticks; the kind of hours; the bars' labels."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, IntArray, Windows, most_common, run_edges, runs
from densfc_cli.io.timestamps.clock import DAY, HOUR, MINUTE, SECOND, Clock, dates_of, weekdays
from densfc_cli.market.calendars.hours import AllDay, Sessions, all_day
from densfc_cli.market.calendars.observed_hours import NIGHT, PAUSE, ObservedHours

FIRST_DAYS = 20
STEP_ROWS = 50_000  # of those days, the most that it takes to tell ticks from bars
_SLOT = 15 * MINUTE


def first_weeks(clock: Clock) -> Clock:
    """The first days that have data. Later rows decide nothing, so they cannot change earlier forecasts."""
    days = runs(clock.time // DAY)
    return clock[: days[:FIRST_DAYS][-1].stop]


def first_intraday_weeks(clock: Clock) -> Clock:
    """The same among days of several rows, since a history of bars may begin with daily closes."""
    days = Windows.between(run_edges(clock.time // DAY))
    busy = days[days.lengths > 1][:FIRST_DAYS]
    return clock[busy.positions()] if len(busy) else first_weeks(clock)


def is_daily(clock: Clock) -> bool:
    steps = np.diff(clock.time)
    steps = steps[steps > 0]
    return bool(np.median(steps) >= 20 * HOUR) if len(steps) else bool(clock.wall[0] % DAY == 0)


def bar_step(clock: Clock, has_open: bool) -> int:
    """The length of the input's bars, or 0 for ticks."""
    steps = np.diff(clock.time[:STEP_ROWS])
    positive = steps[(steps > 0) & (steps <= 12 * HOUR)]
    if len(positive) == 0:
        return 0
    step = most_common(positive)
    # Hourly bars around a lunch break of 90 minutes share no grid, but most are an hour apart.
    if step % SECOND or (np.mean(positive % step == 0) < 0.7 and np.mean(positive == step) < 0.5):
        return 0
    regular = (steps > 0).all() and np.mean(positive == step) > 0.5
    return step if step >= MINUTE or has_open or regular else 0


def find_hours(clock: Clock, step: int, day_end: str | None) -> AllDay | ObservedHours:
    """Exchange hours if some 45 minutes of the day never trade; else 24h if Saturdays do, else FX."""
    slots = DAY // _SLOT
    day, slot = np.divmod(np.unique_counts(clock.wall // _SLOT).values, slots)
    days_seen = np.bincount(slot, minlength=slots)
    busy = np.flatnonzero(days_seen > 0.15 * days_seen.max())
    quiet = np.diff(busy, append=busy[0] + slots) - 1
    if day_end is None and quiet.max() * _SLOT >= max(NIGHT, step):
        longest = quiet.argmax()
        return ObservedHours(int((2 * busy[longest] + 2 + quiet[longest]) * _SLOT // 2 % DAY))
    week = weekdays(dates_of(day * DAY))
    # FX in any zone is closed on Saturday evening and on Sunday morning.
    weekend = ((week == 5) & (slot >= slots * 2 // 3)) | ((week == 6) & (slot < slots // 4))
    return all_day("24h" if weekend.mean() > 0.02 else "fx", day_end)


def find_label(clock: Clock, step: int, sessions: Sessions | None) -> tuple[str, bool]:
    """'end' if trading starts a bar after a round time or an opening, or stops on one; else 'start'.

    And whether that is in doubt, because the days' first stamps say one thing and their last the other.
    """
    if np.mean((clock.wall + SECOND) % MINUTE < SECOND) > 0.9 and step >= MINUTE:
        return "end", False
    before = np.flatnonzero(np.diff(clock.time) >= step + PAUSE)
    first, last = clock[np.append(before + 1, 0)], clock[np.append(before, len(clock) - 1)]

    def marks(stamps: Clock, edges: IntArray | None) -> int:
        is_mark: BoolArray = (stamps.wall % PAUSE == 0) & (step < PAUSE)
        return int((is_mark | np.isin(stamps.time, [] if edges is None else edges)).sum())

    opens, closes = (sessions.open, sessions.close) if sessions else (None, None)
    for_start = marks(first, opens), marks(last.shifted(step), closes)
    for_end = marks(first.shifted(-step), opens), marks(last, closes)
    stops_on_a_mark = for_end[1] > max(for_start[1], len(last) / 2)
    is_end = stops_on_a_mark or sum(for_end) > max(sum(for_start), len(last) / 2)
    lead = np.subtract(for_end, for_start) / len(last)
    return "end" if is_end else "start", bool(lead.max() > 0.5 and lead.min() < -0.5)
