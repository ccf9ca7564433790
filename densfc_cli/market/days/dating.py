"""The day that a daily row's stamp stands for, and whether the last row is a live quote."""

import numpy as np

from densfc_cli.core.arrays import DateArray, IntArray
from densfc_cli.core.dates import weekdays
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, HOUR, MINUTE, Clock, dates_of, has_time_of_day
from densfc_cli.market.calendars.detection import FIRST_DAYS
from densfc_cli.market.calendars.hours import SATURDAY, AllDay, Exchange
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import InputOptions

_TO_MIDDLE = {"start": DAY // 2, "end": -DAY // 2}  # from a candle's stamp, by its label
_MOST_ON_WEEKEND = 0.05  # the share of rows on one day of the weekend, above which the dates seem shifted
_STAMP_GRIDS = (DAY, 15 * MINUTE)  # on which the stamps of whole days may lie


def daily_dates(rows: Observations, options: InputOptions, state: IngestState | None = None) -> DateArray:
    """The rows' dates in the market's zone. A stamp at midnight is a date, in whatever zone.

    Under fx and 24h a candle has the date of its middle, if --label, `state` or the weekends say where that lies.
    """
    wall = _wall(rows, options)
    label = state.label if state else candle_label(rows, options)
    if label is None or rows.are_stored_days or not isinstance(options.hours, AllDay):
        return dates_of(wall)
    return dates_of(wall + _TO_MIDDLE[label])


def candle_label(rows: Observations, options: InputOptions) -> str | None:
    """Which end of its day each of the sorted stamps marks; None if they are to keep their own dates."""
    calendar = options.hours
    if rows.are_stored_days or not isinstance(calendar, AllDay):
        return None
    wall = _wall(rows, options)[:FIRST_DAYS]
    has_times = has_time_of_day(rows.stamps.wall[:FIRST_DAYS]).any()
    if options.label and (has_times or rows.stamps.aware):
        return options.label
    if calendar.name != "fx" or not (has_times or options.label):
        return None
    for label in (options.label,) if options.label else _TO_MIDDLE:
        if _any_on_weekend(wall) and not _any_on_weekend(wall + _TO_MIDDLE[label]):
            return label
    return None


def report_dating(rows: Observations, dates: DateArray, options: InputOptions, state: IngestState) -> None:
    if rows.are_stored_days:
        return
    zone = _zone_to_date_in(rows, options) or rows.stamps.zone
    note = f"daily rows, dated in {zone}" if zone else "daily rows"
    if state.label and isinstance(options.hours, AllDay):
        note += f", with stamps at the {state.label} of each day (--label)"
    elif options.label:
        note += "; --label moves only stamps with a time of day, under the calendars fx and 24h"
    elif not state.is_continued and _label_is_in_doubt(rows, options):
        rows.remarks.warnings.append(
            "the stamps lie where one day ends and the next begins, and kept their own dates; "
            "say which they mark with --label start or --label end"
        )
    rows.remarks.notes.append(note)
    _report_shifted(rows, dates)


def is_live(rows: Observations, options: InputOptions, state: IngestState) -> bool:
    """Whether the last row is a quote from within its day: stamped by the clock, where whole days have round stamps.

    `state` records how round they are, for a row that is appended alone.
    """
    if rows.are_stored_days:
        return False
    wall = rows.stamps.wall
    earlier = wall[:-1][-FIRST_DAYS:]
    if len(earlier) or not state.is_continued:
        known = earlier if len(earlier) else wall
        state.stamp_grid = next((grid for grid in _STAMP_GRIDS if not np.count_nonzero(known % grid)), 0)
    # Midnight in one zone moves by an hour in another, when the clocks change.
    if not state.stamp_grid or wall[-1] % state.stamp_grid == 0 or wall[-1] % DAY in (HOUR, DAY - HOUR):
        return False
    return not _is_after_close(rows.stamps[-1:], options)


def _is_after_close(stamp: Clock, options: InputOptions) -> bool:
    calendar = options.hours
    if not isinstance(calendar, Exchange) or calendar.zone is None:
        return False
    if not stamp.aware:
        stamp = stamp.localized(options.zone or calendar.zone, str, "first")
    stamp = Clock.at(stamp.time, calendar.zone)
    sessions = calendar.sessions(stamp)
    closes = sessions.close[sessions.date == dates_of(stamp.wall)[0]]
    return bool(len(closes) and stamp.time[0] >= closes[-1])


def _wall(rows: Observations, options: InputOptions) -> IntArray:
    clock = rows.stamps
    zone = _zone_to_date_in(rows, options)
    if zone is None:
        return clock.wall
    return np.where(has_time_of_day(clock.wall), Clock.at(clock.time, zone).wall, clock.wall)


def _zone_to_date_in(rows: Observations, options: InputOptions) -> str | None:
    """The zone that the options give, if any stamp can be moved to it."""
    if not rows.stamps.aware or not rows.stamps.has_times_of_day:
        return None
    return options.zone or (options.hours.zone if options.hours else None)


def _any_on_weekend(wall: IntArray) -> bool:
    return bool((weekdays(dates_of(wall)) >= SATURDAY).any())


def _label_is_in_doubt(rows: Observations, options: InputOptions) -> bool:
    """Whether the first stamp lies on the day's end, and no weekend shows which of its two days it marks."""
    calendar = options.hours
    if not isinstance(calendar, AllDay) or rows.stamps.wall[0] % DAY == 0:
        return False
    wall = _wall(rows, options)[:FIRST_DAYS]
    if wall[0] % DAY == 0:
        return False
    if calendar.name == "fx" and _any_on_weekend(wall + _TO_MIDDLE["start"]) != _any_on_weekend(
        wall + _TO_MIDDLE["end"]
    ):
        return False
    first = rows.stamps[:1]
    calendar = calendar.with_day_end(first, lag=0)
    if first.aware and calendar.zone:
        first = Clock.at(first.time, calendar.zone)
    return bool(first.wall[0] % DAY == calendar.day_end)


def _report_shifted(rows: Observations, dates: DateArray) -> None:
    """Midnight in Tokyo is the day before in UTC, which shows as trading on Sundays and never on Saturdays."""
    if not rows.stamps.has_times_of_day:
        return
    has_time = has_time_of_day(rows.stamps.wall)
    by_weekday = np.bincount(weekdays(dates[has_time]), minlength=7)
    weekend_shares = by_weekday[SATURDAY:] / len(dates)
    if len(dates) < 7 or weekend_shares.max() <= _MOST_ON_WEEKEND or weekend_shares.min() > 0:
        return
    is_sunday = bool(weekend_shares.argmax())
    fixes = ["the market's zone with --tz"] if rows.stamps.aware else []
    fixes.append(f"--calendar fx --label {'start' if is_sunday else 'end'} for candles that run round the clock")
    rows.remarks.warnings.append(
        f"{weekend_shares.max():.0%} of the rows fall on a {'Sunday' if is_sunday else 'Saturday'}, "
        f"so the dates may be a day off; pass {', or '.join(fixes)}"
    )
