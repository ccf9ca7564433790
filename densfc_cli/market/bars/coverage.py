"""How well the rows fit the trading hours: what was dropped, and signs of a wrong zone or calendar."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, Windows, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.streaming.condensing import stands_for
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import dates_of, format_interval, weekdays
from densfc_cli.market.bars.sampling import Placement
from densfc_cli.market.calendars.hours import Sessions
from densfc_cli.market.calendars.observed_hours import NIGHT

_FIX = "check --calendar, --tz and --label"


def report_outside(rows: Observations, wanted: BoolArray, inside: BoolArray) -> None:
    outside = np.flatnonzero(wanted & ~inside)
    count, total = int(stands_for(rows)[outside].sum()), int(stands_for(rows).sum(where=wanted, dtype=np.int64))
    if count == total:
        raise InputError(f"{rows.name}: no row lies inside trading hours; {_FIX}.")
    detail = f"dropped {counted(count, 'row')} outside trading hours"
    rows.remarks.settled["has_outside"] = count > 0
    if count:
        rows.remarks.found("outside_hours", rows.dates(outside), "dropped", detail, warns=False, count=count)
    else:
        rows.remarks.notes.append(detail)
    if count > 0.25 * total:
        rows.remarks.warnings.append(f"{count / total:.0%} of the rows lie outside trading hours; {_FIX}")


def report_absent(remarks: Remarks, absent: Sessions, is_certain: bool) -> None:
    """An exchange's trading days are certain, where FX has holidays that no calendar lists."""
    if len(dates := np.unique(absent.date)):
        detail = f"no data on {counted(len(dates), 'trading day')}, first {dates[0]}; the next return spans each"
        remarks.found("missing_days", dates, "kept", detail, warns=is_certain)


def report_misfit(
    remarks: Remarks, placed: Placement, sessions: Sessions, kept: BoolArray, dropped: DateArray, step: int
) -> None:
    """Warn of days that were lost or seem shifted, and of bars off the grid. `dropped` dates the rows outside."""
    time, session = placed.time[kept], placed.session[kept]
    dates = sessions.date[session]
    days = Windows.between(run_edges(dates))
    dates, dropped = dates[days.start], np.unique(dropped)
    if len(lost := dropped[~np.isin(dropped, dates) & (weekdays(dropped) < 5)]):
        remarks.warnings.append(
            f"dropped every row of {counted(len(lost), 'weekday')}, first {lost[0]}, as outside trading hours; {_FIX}"
        )
    late = time[days.start] - step - sessions.open[np.searchsorted(sessions.date, dates)]
    early = sessions.close[np.searchsorted(sessions.date, dates, side="right") - 1] - time[days.stop - 1]
    shifted = (np.maximum(late, early) >= NIGHT) & np.isin(dates, dropped)
    if shifted.mean() > 0.1:
        remarks.warnings.append(
            f"{counted(int(shifted.sum()), 'day')} had rows outside trading hours and none near the open or the close, "
            f"first {dates[shifted][0]}; {_FIX}"
        )
    if step and np.mean(((time - sessions.open[session]) % step != 0) & (time != sessions.close[session])) > 0.5:
        remarks.warnings.append(
            f"the {format_interval(step)} bars do not line up with the open, so each price is stamped late; {_FIX}"
        )


def report_finer(rows: Observations, step: int) -> None:
    """Warn where the bars become shorter than the first weeks', by which all are read."""
    steps = np.diff(rows.stamps.time)
    finer = np.flatnonzero(2 * steps <= step) if step else steps[:0]
    # Runs of short steps, since a day's last bar or a stray stamp gives a single one.
    if len(finer := finer[:-2][finer[2:] - finer[:-2] == 2]) >= 10:
        date = dates_of(rows.stamps.wall[finer[:1]])[0]
        rows.remarks.warnings.append(
            f"rows are closer than {format_interval(step)} from {date}, but were read as such bars; "
            f"pass --from {date} for the finer part"
        )
