"""What `ingest --append` must tell of new rows that do not go with the stored ones."""

from collections.abc import Sequence

import numpy as np

from densfc_cli.core.arrays import BoolArray, run_edges
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, Clock
from densfc_cli.market.appending.splicing import nearest_rows
from densfc_cli.market.appending.stored import WHOLE_HISTORY, StoredTable
from densfc_cli.market.calendars import detection
from densfc_cli.market.days.activity import Activity
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.loading import is_daily
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.missing_codes import is_missing_code
from densfc_cli.market.rows.variances import DECIDING_ROWS, Reading
from densfc_cli.market.series import Series

_DAYS_TO_TELL_DAILY = 3
_STAMPS_TO_TELL_INTRADAY = 3
_STAMPS_TO_TELL_TICKS = 50  # from bars
_LEAST_REVISION = 1e-9  # relative
_DAYS_TO_SETTLE = 3  # the last stored days, whose volumes a vendor may still be counting
_LARGEST_SETTLING = 1.5  # the factor of a day's volume, which stays short of a split's


def refuse_other_kind(rows: Observations, options: InputOptions, old: StoredTable) -> None:
    """Few rows often cannot show whether they are days, bars or ticks. Those that can must be what is stored."""
    is_daily_table = old.table.kind == "daily"
    if is_daily_table and (old.table["bars"] > 0).any() and not rows.are_stored_days:
        raise InputError(f"{old.name} lacks the bars that new days continue. Append to them, with -o too.")
    old.refuse_unrecorded()
    stored_kind = "daily rows" if is_daily_table else _intraday_kind(old.state.step)
    kind = _evident_kind(rows, options, old)
    if kind not in (None, stored_kind):
        raise InputError(
            f"{rows.name} holds {kind}, and {old.name} was made from {stored_kind}. Write to another file."
        )


def _evident_kind(rows: Observations, options: InputOptions, old: StoredTable) -> str | None:
    """None if the rows are too few to tell."""
    time = np.sort(rows.stamps.time[: detection.STEP_ROWS])
    if is_daily(rows, options):
        # Where trading goes round the clock, a bar may end at midnight too.
        are_dates = not (rows.stamps.wall % DAY).any() and old.state.calendar not in ("fx", "24h")
        return "daily rows" if are_dates or time[-1] - time[0] >= _DAYS_TO_TELL_DAILY * DAY else None
    stamp_count = len(run_edges(time)) - 1
    enough = _STAMPS_TO_TELL_INTRADAY if old.table.kind == "daily" else _STAMPS_TO_TELL_TICKS
    if rows.are_stored_bars or stamp_count < enough:
        return None
    return _intraday_kind(detection.bar_step(Clock(time, time), "open" in rows.values))


def _intraday_kind(step: int | None) -> str:
    return "bars" if step else "ticks"


def refuse_misdated(rows: Observations, old: StoredTable) -> None:
    """Version 0.2.0 gave FX candles their stamps' dates, which shows as a week from Sunday or to Saturday."""
    if old.state.calendar != "fx" or old.state.stamp_grid is not None or not (rows.stamps.wall % DAY).any():
        return
    dates = old.table["date"][: detection.FIRST_DAYS]
    if not np.is_busday(dates).all() and any(np.is_busday(dates + shift).all() for shift in (ONE_DAY, -ONE_DAY)):
        raise InputError(f"{old.name} has each candle under its stamp's date, which is a day off. {WHOLE_HISTORY}")


def report_changes(series: Series, old: StoredTable) -> None:
    """Say what is new, and warn of what was stored otherwise."""
    if old.table.kind == "bars" and series.bars is not None:
        noun = "bar"
        is_revised = _revised(series.bars, old.table, "timestamp", ["price"])
        is_recounted = _revised(series.bars, old.table, "timestamp", ["volume"])
        _report_new_dates(series, series.bars, old)
    else:
        noun = "day"
        names = ["close", "return"]
        if not _report_new_reading(series, old):
            names.append("rv")
        is_day = ~_report_no_days(series, old)
        is_revised = _revised(series.daily, old.table, "date", names) & is_day
        is_recounted = _revised(series.daily, old.table, "date", ["volume"]) & is_day
    # The last stored bar or day may have been caught while it formed.
    if not old.state.complete or _last_row(series.state) != _last_row(old.state):
        is_revised[-1] = False
        is_recounted[-1] = False
    is_revised |= is_recounted & ~_report_settled_volumes(series, old, is_recounted & ~is_revised)

    remarks = series.remarks
    last_day = old.table["date"][-1]
    dates = old.table["date"][is_revised]
    if len(dates):
        remarks.known_until(dates[0] - ONE_DAY)
        detail = f"the input revises {counted(len(dates), noun)} of {old.name}, first on {dates[0]}; took the input's"
        remarks.add_finding("revised_history", dates, "replaced", detail)
    else:
        remarks.known_until(last_day - ONE_DAY if old.state.complete is False else last_day)
    new_days = int((series.daily["date"] > last_day).sum())
    remarks.notes.append(f"appended {counted(new_days, 'new day')} after {last_day}")


def _report_settled_volumes(series: Series, old: StoredTable, is_recounted: BoolArray) -> BoolArray:
    """The rows among these whose volume is routinely revised: late trades are added to the last few days'."""
    dates = old.table["date"]
    new = series.daily
    is_settled = np.zeros(len(dates), bool)
    for date in np.intersect1d(np.unique(dates)[-_DAYS_TO_SETTLE:], dates[is_recounted]):
        before = np.nansum(old.table["volume"][dates == date])
        after = np.nansum(new["volume"][new["date"] == date])
        if before == 0 or before / _LARGEST_SETTLING < after < before * _LARGEST_SETTLING:
            is_settled |= is_recounted & (dates == date)
    if is_settled.any():
        days = np.unique(dates[is_settled])
        detail = f"took the input's revised volume of {counted(len(days), 'recent day')}, first {days[0]}"
        series.remarks.add_finding("settled_volumes", days, "replaced", detail, warns=False)
    return is_settled


def _report_new_reading(series: Series, old: StoredTable) -> bool:
    """Whether the stored realized variances are now read in another way."""
    stored = Reading.recorded_in(old.state)
    reading = Reading.recorded_in(series.state)
    if stored is None or reading is None or stored.is_volatility == reading.is_volatility:
        return False
    kind = "a volatility" if reading.is_volatility else "a variance"
    _report_mended(series, old, f"the column behind the rv of {old.name} proves to be {kind}, and all rv were mended")
    return True


def _report_new_dates(series: Series, bars: Table, old: StoredTable) -> None:
    """Of stored bars that now belong to another day. For a last night before a holiday, that is routine."""
    stored = old.table.take(~old.table["filled"] & (old.table["date"] < old.table["date"][-1]))
    rows = nearest_rows(bars["timestamp"], stored["timestamp"])
    has_moved = (bars["timestamp"][rows] == stored["timestamp"]) & (bars["date"][rows] != stored["date"])
    if has_moved.any():
        moved = counted(int(has_moved.sum()), "bar")
        first = stored["date"][has_moved][0]
        _report_mended(series, old, f"{old.name} held {moved} under another trading day, first {first}, now moved")


def _report_no_days(series: Series, old: StoredTable) -> BoolArray:
    """Whether each stored row is gone as padding, or as a code for no value."""
    table = old.table
    activity = Activity.of(table["date"], table.columns)
    is_empty = activity.is_unchanged | ~activity.has_traded | is_missing_code(table["return"])
    is_dated_alike = series.state.label == old.state.label
    is_gone: BoolArray = is_empty & is_dated_alike & ~np.isin(table["date"], series.daily["date"])
    if is_gone.any():
        rows = counted(int(is_gone.sum()), "row")
        first = table["date"][is_gone][0]
        _report_mended(series, old, f"{old.name} held {rows} of padding or without a value, first {first}, now dropped")
    return is_gone


def _report_mended(series: Series, old: StoredTable, what: str) -> None:
    """A young table is mended as a matter of course, and has given no forecast yet."""
    if len(old.table) < DECIDING_ROWS:
        series.remarks.notes.append(what)
    else:
        series.remarks.warnings.append(f"{what}; forecasts that were made from it will change")


def _revised(new: Table, old: Table, time: str, names: Sequence[str]) -> BoolArray:
    """Whether each stored row is gone, or has another value in one of these columns."""
    rows = nearest_rows(new[time], old[time])
    is_revised: BoolArray = new[time][rows] != old[time]
    for name in names:
        differs = ~np.isclose(new[name][rows], old[name], rtol=_LEAST_REVISION, atol=0, equal_nan=True)
        if name == "return":
            # Where there are closes, a return only follows from them.
            differs &= np.isnan(old["close"])
        is_revised |= differs
    return is_revised


def _last_row(state: IngestState) -> tuple[int, int] | None:
    """Its stamp, and its number among the rows on that stamp."""
    return (state.span.last, state.span.last_ties.count) if state.span else None
