"""A series' footprint, by which its panel tells a crash from a false price and a holiday from a stop."""

from functools import lru_cache

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, IntArray, median
from densfc_cli.core.dates import ONE_DAY, weekdays
from densfc_cli.core.footprint import Footprint
from densfc_cli.core.screens import all_of, marked_rows
from densfc_cli.core.tables import Table
from densfc_cli.io.timestamps.clock import absent_dates, days_between
from densfc_cli.market.series import Series

MEMORY = 3 * 365 * ONE_DAY  # Two markets' holidays may agree for a year, when some fall on weekends.
# The least returns that can share in a suspect one, in percent.
_LARGE_DAY = 3.0
_LARGE_BAR = 1.0
_DAYS_TO_TELL_WEEK = 14
_WORKING_WEEK = np.arange(7) < 5


def footprint_of(series: Series) -> Footprint | None:
    """None for a series without dates."""
    table = series.daily if series.is_dated else series.target
    if table is None or "date" not in table.columns or len(table) == 0:
        return None
    dates = table["date"]
    if not all_of(days_between(dates) > 0):
        dates = np.unique(dates)
    days = dates.view(np.int64)
    recent = days[days.searchsorted(days[-1] - MEMORY, "right") :]
    step, week, closed = _rhythm(recent.tobytes())
    is_unfinished = "complete" in table.columns and not table["complete"][-1]
    last_whole = dates[-2] if is_unfinished and len(dates) > 1 else dates[-1]

    rows = series.bars or table
    returns = rows["return"] if "return" in rows.columns else np.zeros(len(rows))
    large = marked_rows(np.abs(returns) >= (_LARGE_BAR if series.bars else _LARGE_DAY))
    return Footprint(dates[0], dates[-1], last_whole, step, week, closed, times_of(rows)[large], returns[large])


@lru_cache(maxsize=64)
def _rhythm(date_bytes: bytes) -> tuple[int, BoolArray, DateArray]:
    """A footprint's `step`, `week` and `closed`, from its recent dates. Most symbols of a panel have the same."""
    recent = np.frombuffer(date_bytes, "M8[D]")
    counts = np.bincount(weekdays(recent), minlength=7)
    week = 2 * counts > counts.max() if len(recent) >= _DAYS_TO_TELL_WEEK else _WORKING_WEEK | (counts > 0)
    absent = absent_dates(recent)
    closed = absent[week[weekdays(absent)]]
    step = int(median(days_between(recent))) if len(recent) > 1 else 1
    return step, week, closed


def times_of(rows: Table) -> IntArray:
    """What two symbols' rows share if they are of the same bar, or of the same day."""
    return np.asarray(rows["timestamp" if rows.kind == "bars" else "date"].view(np.int64))
