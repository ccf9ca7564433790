"""When intraday rows happen: the length of their bars, their trading hours, and which end of a bar a stamp marks.

Each is taken from the state if it is decided there, and else from the options or the first weeks, and then recorded.
"""

import numpy as np

from densfc_cli.core.arrays import run_edges
from densfc_cli.core.errors import InputError
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, HOUR, MINUTE, SECOND, Clock, dates_of, format_interval
from densfc_cli.market.calendars import detection
from densfc_cli.market.calendars.hours import AllDay, Calendar, Exchange, Sessions
from densfc_cli.market.calendars.observed_hours import ObservedHours, describe_hours
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import DEFAULT_INTERVAL, InputOptions
from densfc_cli.market.rows.cleaning import in_range
from densfc_cli.market.rows.condensing import NeedsEveryRow, stands_for

Hours = Calendar | ObservedHours

_FEWEST_DAYS = 7  # to decide by


def deciding_weeks(clock: Clock, options: InputOptions) -> Clock:
    """The first weeks from --from, since older rows may be of another kind; of all rows, if under a week is left."""
    day_starts = run_edges(clock.time // DAY)[:-1]
    wanted_starts = day_starts[in_range(dates_of(clock.time[day_starts]), options)]
    if len(wanted_starts) >= _FEWEST_DAYS:
        clock = clock[wanted_starts[0] :]
    return detection.first_intraday_weeks(clock)


def input_step(rows: Observations, weeks: Clock, state: IngestState) -> int:
    """The length of the input's bars in nanoseconds, or 0 for ticks."""
    if state.step is None:
        state.step = _detected_step(rows, weeks)
    if state.step and rows.condensed_step not in (None, state.step):
        raise NeedsEveryRow
    return state.step


def _detected_step(rows: Observations, weeks: Clock) -> int:
    if rows.condensed_step is not None:
        # Condensed rows no longer show their spacing.
        first, last = np.searchsorted(rows.stamps.time, weeks.time[: detection.STEP_ROWS][[0, -1]])
        if (stands_for(rows)[first : last + 1] > 1).any():
            return rows.condensed_step
    return detection.bar_step(weeks, "open" in rows.values)


def trading_hours(weeks: Clock, step: int, options: InputOptions, state: IngestState) -> Hours:
    if state.evening and not (state.calendar or options.hours or options.day_end):
        # The stamps' own dates say where days part.
        state.night = state.evening - 1
    if state.night is not None:
        return ObservedHours(state.night)
    hours = state.trading_calendar() or options.hours or detection.find_hours(weeks, step, options.day_end)
    if isinstance(hours, ObservedHours):
        state.night = hours.night
        return hours
    if isinstance(hours, AllDay):
        lag = step if step >= HOUR and options.label != "end" else 0
        hours = hours.with_day_end(weeks, lag)
    elif isinstance(hours, Exchange):
        hours = hours.fitted_to(weeks, step)
    state.record_calendar(hours)
    return hours


def sampling_interval(rows: Observations, step: int, options: InputOptions, state: IngestState) -> int:
    """The length of the bars to make, in nanoseconds. It follows from the options and the step alone."""
    interval = options.bar_length or max(DEFAULT_INTERVAL, step)
    step_text = format_interval(step)
    interval_text = format_interval(interval)
    if step > interval:
        raise InputError(
            f"{rows.name} has {step_text} bars, which cannot be cut finer. Pass --interval {step_text} or longer."
        )
    if step and interval % step:
        rows.remarks.warnings.append(
            f"{step_text} bars do not divide {interval_text}, so returns span uneven times; "
            "pass a multiple as --interval"
        )
    note = f"{step_text} bars" if step else "ticks"
    if interval != step:
        note += f", sampled every {interval_text}"
    rows.remarks.notes.append(note)
    state.interval = interval
    return interval


def ends_and_sessions(
    rows: Observations, hours: Hours, step: int, interval: int, options: InputOptions, state: IngestState
) -> tuple[Clock, Sessions]:
    """The moments at which the rows' prices hold, and the sessions around them.

    Known sessions help to tell the label, whereas observed ones follow from it.
    """
    if isinstance(hours, ObservedHours):
        ends = _ends(rows, step, options, state, None)
        sessions = hours.sessions(ends, interval, step)
        usual = describe_hours(sessions, ends)
        description = f"auto found exchange hours: each day from its first bar to its last, mostly {usual}"
        if hours.has_night_session:
            description += "; a night session opens the next trading day"
    else:
        sessions = hours.sessions(rows.stamps)
        ends = _ends(rows, step, options, state, sessions)
        description = hours.describe() if options.hours else f"auto found {hours.describe()}"
    rows.remarks.notes.append(f"calendar {description}")
    return ends, sessions


def _ends(rows: Observations, step: int, options: InputOptions, state: IngestState, sessions: Sessions | None) -> Clock:
    clock = rows.stamps
    if step == 0:
        return clock
    if _label(rows, step, options, state, sessions) == "start":
        to_next_stamp = np.diff(clock.time, append=clock.time[-1] + step)
        return clock.shifted(np.minimum(step, to_next_stamp))
    if step < MINUTE:
        return clock
    # Some vendors end a bar at 09:34:59.999.
    to_next_minute = -clock.wall % MINUTE
    return clock.shifted(np.where(to_next_minute <= SECOND, to_next_minute, 0))


def _label(rows: Observations, step: int, options: InputOptions, state: IngestState, sessions: Sessions | None) -> str:
    if label := options.label or state.label:
        rows.remarks.notes.append(f"stamps mark the {label} of a bar")
    else:
        label, in_doubt = detection.find_label(deciding_weeks(rows.stamps, options), step, sessions)
        # Without fixed hours the label moves only the stamps, and no price.
        if in_doubt and sessions:
            rows.remarks.warnings.append(
                "the days' first and last stamps fit different labels; "
                f"took them for the {label} of a bar: pass --label"
            )
        rows.remarks.notes.append(f"stamps mark the {label} of a bar (--label)")
    state.label = label
    return label
