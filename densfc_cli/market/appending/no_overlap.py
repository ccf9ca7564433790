"""An input that begins after the stored rows end. Nothing then shows whether both are on one scale."""

import numpy as np

from densfc_cli.core.arrays import DateArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import counted
from densfc_cli.market.appending.stored import StoredTable
from densfc_cli.market.rows.spikes import unusual
from densfc_cli.market.series import Series

_LEAST_SPLIT = 15.0  # percent: six for five is 18. So small a move must also be far beyond the usual.
_SURE_SPLIT = 35.0  # three for two is 41
_FORTNIGHT = 14  # days
_MOST_HOLIDAYS = 2  # weekdays in a row, as at Easter


def report_joint(series: Series, old: StoredTable, first_input_day: np.datetime64, is_wide: bool) -> None:
    """`series` has the stored days and the new, with total returns. `is_wide` if the input is a wide table."""
    daily = series.daily
    last_stored_day = old.table["date"][-1]
    day = int(np.searchsorted(daily["date"], first_input_day))
    if first_input_day <= last_stored_day or day == len(daily) or np.isnan(daily["close"][day]):
        return
    remarks = series.remarks
    dates = daily["date"][day : day + 1]
    fix = f"append the rows from {daily['date'][max(day - 3, 0)]} on"
    remarks.notes.append(
        f"the input shares no row with {old.name}, so an adjustment for a dividend or a split cannot be seen, "
        "and would pass for a return; let adjusted prices overlap by a few days"
    )
    size = np.abs(daily["return"][day : day + 1])
    if size[0] >= _SURE_SPLIT or (size[0] >= _LEAST_SPLIT and unusual(size, daily["close"], np.array([day]))[0]):
        ratio = np.exp(daily["return"][day] / 100)
        detail = (
            f"the input begins on {dates[0]} at {ratio:.4g} times the last stored close, as after a split; "
            f"kept, but {fix}, which rescales the history if it was adjusted, or list the split in --actions"
        )
        remarks.add_finding("unchecked_joint", dates, "kept", detail)
    # A calendar names the missing days itself, and a wide table's other columns tell them from holidays.
    if series.calendar is None and not is_wide:
        _report_skipped_days(series, old, dates, fix)


def _report_skipped_days(series: Series, old: StoredTable, dates: DateArray, fix: str) -> None:
    """Those before the input's first day, which `dates` holds. A market that trades every day has no holidays."""
    recent = np.unique(old.table["date"])[-_FORTNIGHT:]
    trades_every_day = len(recent) == _FORTNIGHT and recent[-1] - recent[0] < _FORTNIGHT * ONE_DAY
    weekmask = "1111111" if trades_every_day else "1111100"
    skipped = int(np.busday_count(recent[-1] + ONE_DAY, dates[0], weekmask=weekmask))
    if skipped > (0 if trades_every_day else _MOST_HOLIDAYS):
        days = counted(skipped, "day" if trades_every_day else "weekday")
        detail = f"the input skips {days} after {old.name} ends on {recent[-1]}, and the next return spans them; {fix}"
        series.remarks.add_finding("missing_days", dates, "kept", detail)
    elif skipped:
        series.remarks.notes.append(f"without --calendar, the weekdays missing after {recent[-1]} pass for holidays")
