"""Stored and new tables of one symbol made into one. New rows may begin or end in the middle of a day, or of a bar."""

from dataclasses import replace
from typing import Any

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray, IntArray, run_edges
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.io.timestamps.clock import SECOND, Clock
from densfc_cli.market.bars.coverage import report_absent
from densfc_cli.market.bars.intraday import Sampled
from densfc_cli.market.bars.sampling import sample_bars
from densfc_cli.market.calendars.hours import FixedHours, Sessions
from densfc_cli.market.calendars.observed_hours import MEMORY_DAYS, ObservedHours
from densfc_cli.market.series import log_returns
from densfc_cli.market.trades.durations import TICK_COLUMNS, Ticks, tick_columns, ties_of

WHOLE_HISTORY = "Pass the whole history this once."


def spliced_days(old: Table, new: Table) -> Table:
    days = _merged(old.take(~np.isin(old["date"], new["date"])), _completed(new, old, "date"), "date")
    days.columns.pop("complete", None)
    # A stored day after a revised one has another return, and as much more overnight.
    returns = log_returns(days["close"], np.nan)
    moved = ~np.isnan(returns) & ~np.isclose(returns, days["return"], rtol=0, atol=1e-8)
    days["overnight"][moved] += (returns - days["return"])[moved]
    days["return"][moved] = returns[moved]
    return days


def spliced_bars(old: Table, facts: dict[str, Any], sampled: Sampled) -> tuple[Table, Sessions]:
    """The bars, and the sessions of the days that were laid out again."""
    traded = _traded(old, facts, sampled)
    dates = np.unique(traded["date"])
    # Breaks are told from the days before, and the first days share theirs.
    changed = np.union1d(sampled.dates[run_edges(sampled.dates)[:-1]], old["date"][-1:])
    begin = max(int(np.searchsorted(dates, changed[0])) - MEMORY_DAYS - 2, 0)
    changed = changed if begin else dates
    bars, sessions = _laid_out(traded.take(traded["date"] >= dates[begin]), sampled, old["date"][-1])
    bars = _merged(old.take(~np.isin(old["date"], changed)), bars.take(np.isin(bars["date"], changed)), "timestamp")
    is_stored_first = sampled.rows.stamps.time[0] >= facts["first"]
    previous = (facts["previous"] or np.nan) if is_stored_first else sampled.previous
    bars.columns["price"] = np.append(previous, bars["price"][~bars["filled"]])[np.cumsum(~bars["filled"])]
    bars.columns["return"] = log_returns(bars["price"], previous)
    return replace(bars.take(~np.isnan(bars["price"])), zone=old.zone), sessions


def spliced_ticks(
    dates: DateArray, held: StoredSymbol | None, sampled: Sampled, sessions: Sessions
) -> tuple[dict[str, Array], list[int]]:
    """The daily table's columns of ticks on these dates, and the totals of the last."""
    ticks = sampled.ticks
    assert ticks is not None
    old = held.table() if held and "last_day_ticks" in held.metadata else None
    if held is None or old is None or not np.isin(dates, np.append(old["date"], ticks.date)).all():
        raise InputError(
            f"--daily has no Parquet file with the counts of {sampled.rows.symbol}'s ticks. {WHOLE_HISTORY}"
        )
    days, totals, stored = ticks.date[run_edges(ticks.date)[:-1]], ticks.totals(), held.metadata["last_day_ticks"]
    fresh = is_fresh(sampled, held.metadata) & (ticks.date == old["date"][-1])
    if fresh.any():
        more = Ticks(ticks.rows[fresh], ticks.session[fresh], ticks.date[fresh])
        pair = np.array([held.metadata["last"], more.rows.stamps.time[0]])
        link = (pair[1] - pair[0]) * (np.ptp(np.searchsorted(sessions.close, pair)) == 0)
        continued, day = stored + more.totals()[:, 0] + [0, link > 0, link], np.searchsorted(days, old["date"][-1])
        totals[:, day] = continued if totals[0, day] < continued[0] else totals[:, day]
    new = Table("daily", {"date": days} | tick_columns(totals))
    old = Table("daily", {name: old[name] for name in ("date", *TICK_COLUMNS)})
    # The input may hold only a part of its first day, and of its last.
    at = np.minimum(np.searchsorted(old["date"], days), len(old) - 1)
    is_part = np.isin(days, days[[0, -1]]) & (old["date"][at] == days) & (old["trades"][at] > new["trades"])
    new = new.take(~is_part)
    both = _merged(old.take(~np.isin(old["date"], new["date"])), new, "date")
    last = totals[:, -1].tolist() if dates[-1] in new["date"] else stored
    return {name: both[name][np.isin(both["date"], dates)] for name in TICK_COLUMNS}, last


def spliced_durations(held: StoredSymbol | None, new: Table, sampled: Sampled, dates: DateArray) -> Table:
    """By whole days, since each event depends on those before it in its session."""
    if held is None or "last" not in held.metadata:
        raise InputError(f"--durations has no Parquet file with {sampled.rows.symbol}'s durations. {WHOLE_HISTORY}")
    old, time, (first, last) = held.table(), sampled.rows.stamps.time, sampled.dates[[0, -1]]
    if len(lacking := dates[(dates > np.datetime64(held.metadata["last_day"])) & ~np.isin(dates, sampled.dates)]):
        raise InputError(
            f"{held.name} lacks {lacking[0]}, which was appended without it. Pass the ticks from that day."
        )
    begun = old.take(old["date"] == first)
    starts = begun["timestamp"].view(np.int64) - np.rint(begun["duration"] * SECOND).astype(np.int64)
    begins_late = (starts[:1] < time[0] - 1000).any()  # stamps are stored to the microsecond
    if begins_late and (is_fresh(sampled, held.metadata) & (sampled.dates == first)).any():
        raise InputError(f"{sampled.rows.name} begins in the middle of {first}. For --durations, pass all of that day.")
    ends_early = (old["timestamp"][old["date"] == last].view(np.int64) > time[-1]).any()
    new = new.take(~((new["date"] == first) & begins_late | (new["date"] == last) & ends_early))
    return replace(_merged(old.take(~np.isin(old["date"], new["date"])), new, "timestamp"), zone=old.zone)


def _merged(old: Table, new: Table, time: str) -> Table:
    both = stack([old, new])
    return both.take(np.argsort(both[time], kind="stable"))


def is_fresh(sampled: Sampled, facts: dict[str, Any]) -> BoolArray:
    """The rows after the stored ones. Ticks on the last stored stamp may be those again, or more of them."""
    time = sampled.rows.stamps.time
    first, stop = (int(np.searchsorted(time, facts["last"], side)) for side in ("left", "right"))
    count, *sums = facts["last_ties"]
    are_again = first > 0 or stop == len(time) or ties_of(sampled.rows[:count], facts["last"]) == [count, *sums]
    return np.arange(len(time)) >= (stop if sampled.step else min(first + count, stop) if are_again else first)


def _traded(old: Table, facts: dict[str, Any], sampled: Sampled) -> Table:
    """The bars with data. The input may hold only a part of its first one, and of its last."""
    old, new = old.take(~old["filled"]), sampled.bars.take(~sampled.bars["filled"])
    time, ends, stored = sampled.rows.stamps.time, new["timestamp"], old["timestamp"]
    if sampled.step != sampled.interval:
        stops_short = time[-1] < facts["last"] or ties_of(sampled.rows, facts["last"])[0] < facts["last_ties"][0]
        if stops_short and time[-1] <= facts["last"] and ends[-1] in stored:
            new = new.take(slice(-1))
        if len(new) and ends[0] in stored:
            at, more = np.searchsorted(stored, ends[0]), is_fresh(sampled, facts)
            more &= sampled.placed.time <= ends[:1].view(np.int64)
            volume = old["volume"][at] + np.nansum(sampled.rows.values.get("volume", np.zeros(len(more)))[more])
            if not new["volume"][0] >= volume or more[0]:
                new["volume"][0], new["open"][0] = volume, old["open"][at]
    return _merged(old.take(~np.isin(stored, new["timestamp"])), _completed(new, old, "timestamp"), "timestamp")


def _completed(new: Table, old: Table, time: str) -> Table:
    """With the stored figure wherever the input has none."""
    _, at, new_at = np.intersect1d(old[time], new[time], assume_unique=True, return_indices=True)
    figures = [name for name, values in old.columns.items() if values.dtype.kind == "f"]
    columns = {name: new.columns.get(name, np.full(len(new), np.nan)).astype(float) for name in figures}
    for name, values in columns.items():
        values[new_at] = np.where(np.isnan(values[new_at]), old[name][at], values[new_at])
    return replace(new, columns=new.columns | columns)


def clock_like(time: IntArray, given: Clock) -> Clock:
    """Stored instants on the input's clock. Offsets without a zone are those of the nearest rows."""
    if given.zone:
        return Clock.at(time, given.zone)
    nearest = np.minimum(np.searchsorted(given.time, time), len(given) - 1)
    return Clock(time, time + (given.wall - given.time)[nearest], given.aware)


def _laid_out(traded: Table, sampled: Sampled, after: np.datetime64) -> tuple[Table, Sessions]:
    """On the grid of their days, with empty bars between them. Their prices and returns are yet to be filled in.

    Trading days that lie between `after` and the input are reported.
    """
    time, hours = traded["timestamp"].view(np.int64), sampled.hours
    clock = clock_like(time, sampled.rows.stamps)
    if isinstance(hours, ObservedHours):
        sessions = hours.sessions(clock, sampled.interval, sampled.interval)
    else:
        sessions = hours.sessions(clock)
        has_data = np.isin(sessions.date, traded["date"])
        if not isinstance(hours, FixedHours):
            is_missed = ~has_data & (sessions.date > after) & (sessions.date < sampled.dates[0])
            report_absent(sampled.rows.remarks, sessions[is_missed], hours.name != "fx")
        sessions = sessions[has_data]
    values = {name: traded[name] for name in ("price", "open", "volume") if not np.isnan(traded[name]).all()}
    rows = replace(sampled.rows, origins=np.zeros(len(time), np.int64), clock=clock, values=values)
    return sample_bars(rows, time, sessions, sampled.interval, 1.0, are_ticks=False), sessions
