"""How well the rows fit the trading hours: what was dropped, and signs of a wrong zone or calendar."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, Windows, run_edges
from densfc_cli.core.dates import weekdays
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import Clock, dates_of, format_interval
from densfc_cli.market.bars.sampling import Placement
from densfc_cli.market.calendars.hours import SATURDAY, Calendar, Sessions
from densfc_cli.market.calendars.observed_hours import NIGHT
from densfc_cli.market.ingest_state import RowSpan
from densfc_cli.market.rows.condensing import stands_for

_FIX = "check --calendar, --tz and --label"
# The shares above which there is a warning.
_MOST_ROWS_OUTSIDE = 0.25
_MOST_DAYS_SHIFTED = 0.1
_MOST_BARS_OFF_GRID = 0.5
_FEWEST_FINER_RUNS = 10


def report_outside(rows: Observations, wanted: BoolArray, inside: BoolArray) -> int:
    """Say how many of the file's wanted rows lie outside trading hours, and return that count."""
    outside = np.flatnonzero(wanted & ~inside)
    count = int(stands_for(rows)[outside].sum())
    total = int(stands_for(rows).sum(where=wanted, dtype=np.int64))
    if count == total:
        raise InputError(f"{rows.name}: no row lies inside trading hours; {_FIX}.")
    detail = f"dropped {counted(count, 'row')} outside trading hours"
    if count:
        rows.remarks.add_finding("outside_hours", rows.dates(outside), "dropped", detail, warns=False, count=count)
    else:
        rows.remarks.notes.append(detail)
    if count > _MOST_ROWS_OUTSIDE * total:
        rows.remarks.warnings.append(f"{count / total:.0%} of the rows lie outside trading hours; {_FIX}")
    return count


def report_absent(remarks: Remarks, absent: Sessions, calendar: Calendar) -> None:
    """Report trading days without data. For FX that is only a note, since it has holidays that no calendar lists."""
    dates = np.unique(absent.date[calendar.knows(absent.date)])
    if len(dates):
        detail = f"no data on {counted(len(dates), 'trading day')}, first {dates[0]}; the next return spans each"
        remarks.add_finding("missing_days", dates, "kept", detail, warns=calendar.name != "fx")


def report_misfit(
    remarks: Remarks,
    ends: Clock,
    placed: Placement,
    sessions: Sessions,
    wanted: BoolArray,
    step: int,
    stored: RowSpan | None,
) -> None:
    """Warn of days that were lost or seem shifted, and of bars off the grid.

    The rows' prices hold at `ends`. `stored` is the span of the rows that they are appended to.
    """
    kept = wanted & placed.inside
    time = placed.time[kept]
    session = placed.session[kept]
    row_dates = sessions.date[session]
    days = Windows.between(run_edges(row_dates))
    dates = row_dates[days.start]
    # A bar that ends at midnight is of the day before.
    wall_dates = dates_of(ends.wall - min(step, 1))
    dropped = np.unique(wall_dates[wanted & ~kept])
    if stored:
        # The input may hold only the rest of the last stored day.
        dropped = np.setdiff1d(dropped, sessions.date[sessions.open <= stored.last][-1:])

    lost = dropped[~np.isin(dropped, dates)]
    # The rows of a Sunday evening or a Saturday morning may count to a weekday.
    lost = lost[(weekdays(lost) < SATURDAY) | ~np.isin(lost, wall_dates[placed.inside])]
    if len(lost):
        noun = "weekday" if (weekdays(lost) < SATURDAY).all() else "day"
        detail = f"dropped every row of {counted(len(lost), noun)}, first {lost[0]}, as outside trading hours; {_FIX}"
        remarks.add_finding("lost_days", lost, "dropped", detail)

    day_opens = sessions.open[np.searchsorted(sessions.date, dates)]
    day_closes = sessions.close[np.searchsorted(sessions.date, dates, side="right") - 1]
    starts_late_by = time[days.start] - step - day_opens
    stops_early_by = day_closes - time[days.stop - 1]
    is_shifted = (np.maximum(starts_late_by, stops_early_by) >= NIGHT) & np.isin(dates, dropped)
    if is_shifted.mean() > _MOST_DAYS_SHIFTED:
        remarks.warnings.append(
            f"{counted(int(is_shifted.sum()), 'day')} had rows outside trading hours "
            f"and none near the open or the close, first {dates[is_shifted][0]}; {_FIX}"
        )

    if step:
        is_off_grid = ((time - sessions.open[session]) % step != 0) & (time != sessions.close[session])
        if is_off_grid.mean() > _MOST_BARS_OFF_GRID:
            remarks.warnings.append(
                f"the {format_interval(step)} bars do not line up with the open, so each price is stamped late; {_FIX}"
            )


def report_finer(rows: Observations, step: int) -> None:
    """Warn where the bars become shorter than the first weeks', by which all are read."""
    if step == 0:
        return
    short_steps = np.flatnonzero(2 * np.diff(rows.stamps.time) <= step)
    # Three in a row, since a day's last bar or a stray stamp gives a single one.
    run_starts = short_steps[:-2][short_steps[2:] - short_steps[:-2] == 2]
    if len(run_starts) >= _FEWEST_FINER_RUNS:
        date = rows.dates(run_starts[:1])[0]
        rows.remarks.warnings.append(
            f"rows are closer than {format_interval(step)} from {date}, but were read as such bars; "
            f"pass --from {date} for the finer part"
        )
