"""What the first weeks of stamps tell: daily rows, bars or ticks; the kind of hours; the bars' labels."""

import numpy as np

from densfc_cli.core.arrays import IntArray, Windows, median, most_common, run_edges
from densfc_cli.core.dates import weekdays
from densfc_cli.io.timestamps.clock import DAY, HOUR, MINUTE, SECOND, Clock, dates_of
from densfc_cli.market.calendars.hours import SATURDAY, SUNDAY, AllDay, Sessions, all_day
from densfc_cli.market.calendars.observed_hours import BEFORE_NIGHT_SESSION, NIGHT, PAUSE, ObservedHours

FIRST_DAYS = 20
STEP_ROWS = 50_000  # of those days, the most that it takes to tell ticks from bars
_DAILY_STEP = 20 * HOUR  # the least median step of daily rows
_LONGEST_BAR = 12 * HOUR
_LEAST_ON_GRID = 0.7  # the share of bars' steps that are multiples of the most common one
_SLOT = 15 * MINUTE  # trading is counted in these parts of the day
_SLOTS_A_DAY = DAY // _SLOT
_BUSY_SHARE = 0.15  # a slot trades if it has data on this share of the days of the busiest
_MOST_ON_WEEKEND = 0.02  # the share of FX's slots with data that may lie where it is closed
_THIN = 0.5  # a market is thin if its slots have data on a smaller share of its days
_MOST_CHANCE = 0.01  # that a thin market's quiet time is empty by chance, if it is to count as a night
# A market with a night session is quiet at these times of day, and trades between them.
_QUIET_MORNING = (3 * HOUR + _SLOT, 8 * HOUR)
_QUIET_AFTERNOON = (16 * HOUR + _SLOT, 20 * HOUR)


def first_weeks(clock: Clock) -> Clock:
    """The first days that have data. Later rows decide nothing, so they cannot change earlier forecasts."""
    edges = run_edges(clock.time // DAY)
    return clock[: edges[: FIRST_DAYS + 1][-1]]


def first_intraday_weeks(clock: Clock) -> Clock:
    """The same among days of several rows, since a history of bars may begin with daily closes."""
    days = Windows.between(run_edges(clock.time // DAY))
    intraday = days[days.lengths > 1][:FIRST_DAYS]
    return clock[intraday.positions()] if len(intraday) else first_weeks(clock)


def is_daily(clock: Clock) -> bool:
    """Whether sorted stamps lie a day or more apart. A single one is daily if it is at midnight."""
    steps = np.diff(clock.time)
    steps = steps[steps > 0]
    if len(steps) == 0:
        return bool(clock.wall[0] % DAY == 0)
    return median(steps) >= _DAILY_STEP


def bar_step(clock: Clock, has_open: bool) -> int:
    """The length of the input's bars in nanoseconds, or 0 for ticks."""
    all_steps = np.diff(clock.time[:STEP_ROWS])
    steps = all_steps[(all_steps > 0) & (all_steps <= _LONGEST_BAR)]
    if len(steps) == 0:
        return 0
    step = most_common(steps)
    if step % SECOND:
        return 0
    exact_share = np.mean(steps == step)
    # Hourly bars around a lunch break of 90 minutes share no grid, but most are an hour apart.
    if exact_share < 0.5 and np.mean(steps % step == 0) < _LEAST_ON_GRID:
        return 0
    # Ticks that are stamped to the second lie on a grid too, but have ties and gaps.
    is_regular = (all_steps > 0).all() and exact_share > 0.5
    return step if step >= MINUTE or has_open or is_regular else 0


def find_hours(clock: Clock, step: int, day_end: str | None) -> AllDay | ObservedHours:
    """Exchange hours if some 45 minutes of the day never trade; else 24h if Saturdays do, else FX.

    A thin market has quiet times without being closed. It is 24h if it trades on all seven days of the week.
    """
    day, slot = np.divmod(np.unique_counts(clock.wall // _SLOT).values, _SLOTS_A_DAY)
    days_with_data = np.bincount(slot, minlength=_SLOTS_A_DAY)
    busy_slots = np.flatnonzero(days_with_data > _BUSY_SHARE * days_with_data.max())
    quiet_after = np.diff(busy_slots, append=busy_slots[0] + _SLOTS_A_DAY) - 1
    quiet_slots = int(quiet_after.max())
    days = np.unique(day)
    # The share of the slots outside the longest quiet time that have data, where a long bar covers several.
    coverage = len(slot) * max(step / _SLOT, 1) / (len(days) * (_SLOTS_A_DAY - quiet_slots))
    is_thin = len(days) >= 7 and coverage < _THIN
    days_by_weekday = np.bincount(weekdays(days), minlength=7)
    if is_thin and days_by_weekday.min() * 2 >= days_by_weekday.max():
        return all_day("24h", day_end)
    if day_end is None and step <= HOUR and _has_night_session(busy_slots * _SLOT):
        return ObservedHours(BEFORE_NIGHT_SESSION)
    is_chance = is_thin and _SLOTS_A_DAY * (1 - coverage) ** (quiet_slots * len(days)) > _MOST_CHANCE
    if day_end is None and quiet_slots * _SLOT >= max(NIGHT, step) and not is_chance:
        night_start = (busy_slots[quiet_after.argmax()] + 1) * _SLOT
        night_middle = night_start + quiet_slots * _SLOT // 2
        return ObservedHours(int(night_middle % DAY))
    # FX in any zone is closed on Saturday evening and on Sunday morning.
    weekday = weekdays(dates_of(day * DAY))
    is_saturday_evening = (weekday == SATURDAY) & (slot * _SLOT >= 16 * HOUR)
    is_sunday_morning = (weekday == SUNDAY) & (slot * _SLOT < 6 * HOUR)
    trades_on_weekends = (is_saturday_evening | is_sunday_morning).mean() > _MOST_ON_WEEKEND
    return all_day("24h" if trades_on_weekends else "fx", day_end)


def _has_night_session(busy_times: IntArray) -> bool:
    """Whether these times of day lie in the day and in the night, and none between."""
    part_of_day = np.searchsorted([*_QUIET_MORNING, *_QUIET_AFTERNOON], busy_times, "right")
    _, morning, daytime, afternoon, evening = np.bincount(part_of_day, minlength=5)
    return bool(daytime and evening and not morning and not afternoon)


def find_label(clock: Clock, step: int, sessions: Sessions | None) -> tuple[str, bool]:
    """'end' if trading starts a bar after a round time or an opening, or stops on one; else 'start'.

    And whether that is in doubt, because the days' first stamps say one thing and their last the other.
    """
    is_just_before_minute = (clock.wall + SECOND) % MINUTE < SECOND  # as 09:34:59.999 is
    if step >= MINUTE and is_just_before_minute.mean() > 0.9:
        return "end", False
    before_pause = np.flatnonzero(np.diff(clock.time) >= step + PAUSE)
    first_stamps = clock[np.append(before_pause + 1, 0)]
    last_stamps = clock[np.append(before_pause, len(clock) - 1)]
    stretches = len(last_stamps)

    def count_on_edges(times: Clock, session_edges: IntArray) -> int:
        """How many are round half hours, or edges of a session."""
        is_round = (times.wall % PAUSE == 0) & (step < PAUSE)
        return int((is_round | np.isin(times.time, session_edges)).sum())

    opens = sessions.open if sessions else np.empty(0, np.int64)
    closes = sessions.close if sessions else np.empty(0, np.int64)
    # Trading that never pauses has no close: its last stamp is only where the export, or these weeks, were cut.
    if stretches == 1 and clock.time[-1] - clock.time[0] > DAY:
        if clock.time[0] - step in opens:
            return "end", False
        if clock.time[0] in opens and clock.time[-1] not in closes:
            return "start", False
    # How often trading opens and closes on such an edge, under each label.
    opens_if_start = count_on_edges(first_stamps, opens)
    closes_if_start = count_on_edges(last_stamps.shifted(step), closes)
    opens_if_end = count_on_edges(first_stamps.shifted(-step), opens)
    closes_if_end = count_on_edges(last_stamps, closes)

    closes_say_end = closes_if_end > max(closes_if_start, stretches / 2)
    both_say_end = opens_if_end + closes_if_end > max(opens_if_start + closes_if_start, stretches / 2)
    leads_of_end = (opens_if_end - opens_if_start, closes_if_end - closes_if_start)
    in_doubt = max(leads_of_end) > stretches / 2 and min(leads_of_end) < -stretches / 2
    return ("end" if closes_say_end or both_say_end else "start"), in_doubt
