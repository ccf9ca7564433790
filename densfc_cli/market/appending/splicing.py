"""Stored and new days or bars of one symbol made into one table. New rows may begin or end within a day, or a bar."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, IntArray, run_edges
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.timestamps.clock import Clock
from densfc_cli.market.bars.coverage import report_absent
from densfc_cli.market.bars.intraday import Sampled
from densfc_cli.market.bars.joint import first_fresh_row
from densfc_cli.market.bars.sampling import carried_forward, sample_bars
from densfc_cli.market.calendars.hours import FixedHours, Sessions
from densfc_cli.market.calendars.observed_hours import CONTEXT_DAYS, ObservedHours
from densfc_cli.market.days.daily import RETURN_TOLERANCE
from densfc_cli.market.ingest_state import RowSpan
from densfc_cli.market.rows.extremes import RANGE_COLUMNS, has_ranges, stored_extremes
from densfc_cli.market.series import log_returns
from densfc_cli.market.trades.durations import ties_of

_RESCALING_NOISE = 1e-11  # percent


def spliced_days(old: Table, new: Table) -> Table:
    """Without the column `complete`, which is judged afterwards."""
    days = overlaid(old, _with_stored_ranges(_completed(new, old, "date"), old, "date", "close"), "date")
    days.columns.pop("complete", None)
    # A stored day after a revised one has another return, and as much more overnight.
    returns = log_returns(days["close"], np.nan)
    moved = ~np.isnan(returns) & ~np.isclose(returns, days["return"], rtol=0, atol=RETURN_TOLERANCE)
    days["overnight"][moved] += (returns - days["return"])[moved]
    days["return"][moved] = returns[moved]
    return days


def spliced_bars(old: Table, span: RowSpan, sampled: Sampled) -> tuple[Table, Sessions]:
    """The bars, and the sessions of the days that were laid out again. `span` is that of the stored bars' rows."""
    traded = _all_traded_bars(old, span, sampled)
    dates = np.unique(traded["date"])
    input_days = sampled.dates[run_edges(sampled.dates)[:-1]]
    changed_days = np.union1d(input_days, old["date"][-1:])
    # Breaks are told from the days before, and the first days share theirs.
    first_needed = max(int(np.searchsorted(dates, changed_days[0])) - CONTEXT_DAYS, 0)
    if first_needed == 0:
        changed_days = dates
    laid_out, sessions = _laid_out(traded.take(traded["date"] >= dates[first_needed]), sampled, old["date"][-1])
    unchanged = old.take(~np.isin(old["date"], changed_days))
    changed = laid_out.take(np.isin(laid_out["date"], changed_days))
    bars = _merged(unchanged, changed, "timestamp")

    input_begins_earlier = sampled.rows.stamps.time[0] < span.first
    previous_close = sampled.previous_close if input_begins_earlier else (span.previous_close or np.nan)
    bars.columns["price"] = carried_forward(bars["price"][~bars["filled"]], bars["filled"], previous_close)
    bars.columns["return"] = log_returns(bars["price"], previous_close)
    return replace(bars.take(~np.isnan(bars["price"])), zone=old.zone), sessions


def is_fresh(sampled: Sampled, span: RowSpan) -> BoolArray:
    """Whether each row comes after the stored ones. Ticks on the last stored stamp may be those again, or more."""
    return np.arange(len(sampled.rows)) >= first_fresh_row(sampled.rows, sampled.placed, sampled.step, span)


def traded_bars(bars: Table) -> Table:
    """Those with data."""
    return bars.take(~bars["filled"])


def overlaid(old: Table, new: Table, key: str, order: str | None = None) -> Table:
    """The new rows, and the old ones whose `key` none of them has; sorted by the column `order`, or else by `key`."""
    return _merged(old.take(~np.isin(old[key], new[key])), new, order or key)


def nearest_rows(times: Array, wanted: Array) -> IntArray:
    """For each wanted time, the first row of the sorted `times` that is not before it, or else the last."""
    return np.asarray(np.minimum(np.searchsorted(times, wanted), len(times) - 1))


def clock_like(time: IntArray, stamps: Clock) -> Clock:
    """Stored instants on the clock of the input's stamps. Offsets without a zone are those of the nearest rows."""
    if stamps.zone:
        return Clock.at(time, stamps.zone)
    offsets = stamps.wall - stamps.time
    return Clock(time, time + offsets[nearest_rows(stamps.time, time)], stamps.aware)


def keep_stored_returns(bars: Table, old: Table) -> None:
    """To the last bit, which a rescaling of the prices would change."""
    rows = nearest_rows(bars["timestamp"], old["timestamp"])
    is_same = np.abs(bars["return"][rows] - old["return"]) < _RESCALING_NOISE
    is_same &= bars["timestamp"][rows] == old["timestamp"]
    bars["return"][rows[is_same]] = old["return"][is_same]


def _merged(old: Table, new: Table, time: str) -> Table:
    both = stack([old, new])
    return both.take(np.argsort(both[time], kind="stable"))


def _completed(new: Table, old: Table, time: str) -> Table:
    """With the stored figure wherever the input has none, but for the high and the low."""
    _, old_rows, new_rows = np.intersect1d(old[time], new[time], assume_unique=True, return_indices=True)
    columns = dict(new.columns)
    for name, old_values in old.columns.items():
        if old_values.dtype.kind == "f" and name not in ("high", "low"):
            values = columns.get(name, np.full(len(new), np.nan)).astype(float)
            values[new_rows] = np.where(np.isnan(values[new_rows]), old_values[old_rows], values[new_rows])
            columns[name] = values
    return replace(new, columns=columns)


def _with_stored_ranges(new: Table, old: Table, time: str, price: str, are_of_closes: bool = False) -> Table:
    """With the stored high and low where the input has none, or only those of its closes, and the close is the same."""
    if not has_ranges(old.columns):
        return new
    _, old_rows, new_rows = np.intersect1d(old[time], new[time], assume_unique=True, return_indices=True)
    is_wanted = np.isnan(new["high"][new_rows]) | are_of_closes
    is_wanted &= (new[price][new_rows] == old[price][old_rows]) & ~np.isnan(old["high"][old_rows])
    columns = {name: new[name].copy() for name in ("high", "low")}
    for name, values in columns.items():
        values[new_rows[is_wanted]] = old[name][old_rows[is_wanted]]
    return replace(new, columns=new.columns | columns)


def _all_traded_bars(old: Table, span: RowSpan, sampled: Sampled) -> Table:
    """The stored and the new bars with data. The input may hold only a part of its first one, and of its last."""
    old = traded_bars(old)
    new = traded_bars(sampled.bars)
    if sampled.step != sampled.interval:
        if _stops_short(sampled, span) and new["timestamp"][-1] in old["timestamp"]:
            new = new.take(slice(-1))
        if len(new) and new["timestamp"][0] in old["timestamp"]:
            _continue_first_bar(new, old, span, sampled)
    elif not has_ranges(sampled.rows.values):
        new = _with_stored_ranges(new, old, "timestamp", "price", are_of_closes=True)
    return overlaid(old, _completed(new, old, "timestamp"), "timestamp")


def _stops_short(sampled: Sampled, span: RowSpan) -> bool:
    """Whether the input ends before the last of the stored rows."""
    last = sampled.rows.stamps.time[-1]
    if last == span.last and not is_fresh(sampled, span)[-1]:
        return ties_of(sampled.rows, span.last).count < span.last_ties.count
    return bool(last < span.last)


def _continue_first_bar(new: Table, old: Table, span: RowSpan, sampled: Sampled) -> None:
    """Add to the first new bar what is stored of it, unless the input has all its rows."""
    bar_end = new["timestamp"][:1]
    old_row = np.searchsorted(old["timestamp"], bar_end[0])
    adds_to_bar = is_fresh(sampled, span) & (sampled.placed.time <= bar_end.view(np.int64))
    row_volumes = sampled.rows.values.get("volume", np.full(len(adds_to_bar), np.nan))
    volume = old["volume"][old_row]
    if not np.isnan(row_volumes[adds_to_bar]).all():
        volume = np.nan_to_num(volume) + np.nansum(row_volumes[adds_to_bar])
    has_all_rows = new["volume"][0] >= volume and not adds_to_bar[0]
    if not has_all_rows:
        new["volume"][0] = volume
    # Rows of no known volume may be missing all the same, which bars show by their stamps.
    if sampled.step:
        has_all_rows = sampled.placed.time[0] - sampled.step <= bar_end.view(np.int64)[0] - sampled.interval
    elif not volume > 0:
        has_all_rows = False
    if not has_all_rows:
        new["open"][0] = old["open"][old_row]
        old_high, old_low = stored_extremes(old.columns)
        new["high"][0] = np.maximum(new["high"][0], old_high[old_row])
        new["low"][0] = np.minimum(new["low"][0], old_low[old_row])


def _laid_out(traded: Table, sampled: Sampled, last_stored_day: np.datetime64) -> tuple[Table, Sessions]:
    """On the grid of their days, with empty bars between them. Their prices and returns are yet to be filled in.

    Trading days that lie between the stored ones and the input are reported.
    """
    time = traded["timestamp"].view(np.int64)
    clock = clock_like(time, sampled.rows.stamps)
    hours = sampled.hours
    if isinstance(hours, ObservedHours):
        sessions = hours.sessions(clock, sampled.interval, sampled.interval)
    else:
        sessions = hours.sessions(clock)
        has_data = np.isin(sessions.date, traded["date"])
        if not isinstance(hours, FixedHours):
            is_missed = ~has_data & (sessions.date > last_stored_day) & (sessions.date < sampled.dates[0])
            report_absent(sampled.rows.remarks, sessions[is_missed], hours)
        sessions = sessions[has_data]
    values = {name: traded[name] for name in ("date", "price", "volume", *RANGE_COLUMNS)}
    rows = replace(sampled.rows, origins=np.zeros(len(time), np.int64), clock=clock, values=values)
    # Any previous close will do, so long as it is not NaN, which would drop the empty bars at the start.
    return sample_bars(rows, time, sessions, sampled.interval, previous_close=1.0, are_ticks=False), sessions
