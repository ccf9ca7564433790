"""The ticks at the joint: those that one run could not judge alone, and those that the next must know of."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.market.appending.splicing import is_fresh, spliced_bars
from densfc_cli.market.appending.stored import StoredTable
from densfc_cli.market.bars.bad_ticks import LEAST_BAD_BAR, last_bar_of, with_last_bar
from densfc_cli.market.bars.intraday import Sampled
from densfc_cli.market.bars.joint import MOST_TRADES, begins_with_like_trades
from densfc_cli.market.ingest_state import RowSpan, Ties
from densfc_cli.market.rows.extremes import RANGE_COLUMNS
from densfc_cli.market.rows.spikes import LEAST_SPIKE
from densfc_cli.market.trades.durations import ties_of


def mended_at_joint(old: StoredTable, sampled: Sampled) -> tuple[StoredTable, Sampled]:
    """Both without a bad tick that only the other shows to be one."""
    if sampled.ends_bad_tick and old.span.mended_bar:
        old = replace(old, table=with_last_bar(old.table, old.span.mended_bar))
    if sampled.step:
        return old, _without_bad_open(sampled, old)
    if begins_with_like_trades(sampled.rows, sampled.placed, old.span):
        verdict = "another" if is_fresh(sampled, old.span)[0] else "the same"
        sampled.rows.remarks.notes.append(
            f"the first trade is like the last stored one, and counts as {verdict}; "
            "to leave no doubt, let the input begin a stamp earlier"
        )
    return old, _without_first_spike(sampled, old)


def span_after(old: StoredTable, sampled: Sampled) -> RowSpan:
    """The span of the stored rows and the new."""
    stored = old.span
    span = sampled.span()
    first = stored if span.first >= stored.first else span
    is_new = is_fresh(sampled, stored)
    if not is_new.any():
        return replace(stored, first=first.first, previous_close=first.previous_close)
    span = replace(span, first=first.first, previous_close=first.previous_close)
    span = replace(span, has_like_trades=span.has_like_trades or stored.has_like_trades)
    if sampled.mended_bars:
        mended = replace(sampled, bars=sampled.mended_bars, rows=replace(sampled.rows, remarks=Remarks()))
        bars, _ = spliced_bars(old.table, stored, mended)
        span = replace(span, mended_bar=last_bar_of(bars))
    if span.last != stored.last:
        return span
    added = ties_of(sampled.rows[is_new], span.last)
    ties = stored.last_ties
    trades = (*(stored.last_trades or ()), *sampled.last_trades[-added.count :])
    ties = Ties(ties.count + added.count, ties.price_sum + added.price_sum, ties.volume_sum + added.volume_sum)
    return replace(span, last_ties=ties, last_trades=trades[-MOST_TRADES:])


def _without_bad_open(sampled: Sampled, old: StoredTable) -> Sampled:
    """An overlap may begin with the bar after a bad one, which opens at the bad price. The stored bar is mended."""
    row, stored = _first_bar(sampled, old)
    if len(stored) == 0 or "high" not in stored.columns or sampled.bars["price"][row] != stored["price"][0]:
        return sampled
    if not abs(100 * np.log(sampled.bars["open"][row] / stored["open"][0])) >= LEAST_BAD_BAR:
        return sampled
    return _with_prices(sampled, row, {name: stored[name][0] for name in RANGE_COLUMNS})


def _without_first_spike(sampled: Sampled, old: StoredTable) -> Sampled:
    """An overlap may begin with a bad tick. It has no tick before it there, but its stored bar does not hold it."""
    prices = sampled.rows.values["price"]
    if len(prices) < 2 or abs(100 * np.log(prices[1] / prices[0])) < LEAST_SPIKE or is_fresh(sampled, old.span)[0]:
        return sampled
    row, stored = _first_bar(sampled, old)
    if len(stored) == 0 or "high" not in stored.columns:
        return sampled
    if not (prices[0] > stored["high"][0] or prices[0] < stored["low"][0]):
        return sampled
    others = prices[1:][sampled.placed.time[1:] <= stored["timestamp"].view(np.int64)[0]]
    mended = {
        "price": others[-1] if len(others) else stored["price"][0],
        "open": stored["open"][0],
        "high": others.max(initial=stored["high"][0]),
        "low": others.min(initial=stored["low"][0]),
    }
    return _with_prices(sampled, row, mended)


def _first_bar(sampled: Sampled, old: StoredTable) -> tuple[int, Table]:
    """The row of the input's first bar with data, and that bar as it is stored, if it is."""
    row = int(np.argmax(~sampled.bars["filled"]))
    is_stored = ~old.table["filled"] & (old.table["timestamp"] == sampled.bars["timestamp"][row])
    return row, old.table.take(is_stored)


def _with_prices(sampled: Sampled, row: int, prices: dict[str, float]) -> Sampled:
    columns = dict(sampled.bars.columns)
    for name, price in prices.items():
        columns[name] = columns[name].copy()
        columns[name][row] = price
    return replace(sampled, bars=replace(sampled.bars, columns=columns))
