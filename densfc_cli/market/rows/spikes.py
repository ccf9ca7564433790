"""Prices that jump and come straight back. A crash stays down for a while, and so is never one of them."""

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, median, run_edges
from densfc_cli.io.timestamps.clock import MINUTE
from densfc_cli.market.rows.extremes import RANGE_COLUMNS, has_ranges

LEAST_SPIKE = 2.0  # percent
_TIMES_USUAL = 10  # a spike is so many times the usual move
COMES_BACK = 0.1  # to within this share of the jump
_MEMORY = 100  # the prices that show the usual move
_FEWEST_MOVES = 5  # among them, for it to be known
_WITHOUT_MEMORY = 20.0  # percent: the least spike where the usual move is unknown
_TICK_SAMPLING = 5 * MINUTE  # ticks are judged by the moves over this time


def reverting(prices: FloatArray, least: float = LEAST_SPIKE) -> tuple[IntArray, FloatArray]:
    """The rows of prices that lie at least so many percent from both neighbours, which agree; and how far."""
    moves = 100 * np.log(prices[1:] / prices[:-1])
    rows = np.flatnonzero(np.abs(moves[:-1]) >= least)
    away = moves[rows]
    back = moves[rows + 1]
    sizes = np.minimum(np.abs(away), np.abs(back))
    reverts = (np.abs(away + back) <= COMES_BACK * sizes) & (sizes >= least)
    return rows[reverts] + 1, sizes[reverts]


def unusual(sizes: FloatArray, prices: FloatArray, stops: IntArray) -> BoolArray:
    """Whether each size is far beyond the moves of the prices before its stop. A penny stock's bounce is not."""
    bounds = {}
    for stop in np.unique(stops).tolist():
        moves = np.abs(100 * np.diff(np.log(prices[max(stop - _MEMORY, 0) : stop])))
        moves = moves[moves > 0]
        bounds[stop] = _TIMES_USUAL * median(moves) if len(moves) >= _FEWEST_MOVES else _WITHOUT_MEMORY
    return sizes >= np.array([bounds[stop] for stop in stops.tolist()])


def bad_ticks(
    time: IntArray,
    prices: FloatArray,
    session: IntArray,
    is_single: BoolArray,
    least: float,
    earlier_prices: FloatArray,
) -> IntArray:
    """The rows of spikes within a session, judged by the five-minute moves before them. No later day has a say.

    `is_single` marks the rows that stand for no others, and `earlier_prices` are those of the bars before the rows.
    """
    rows, sizes = reverting(prices, least)
    can_be_judged = (session[rows - 1] == session[rows + 1]) & is_single[rows] & is_single[rows + 1]
    rows = rows[can_be_judged]
    sizes = sizes[can_be_judged]
    if len(rows) == 0:
        return np.empty(0, np.int64)
    closing_rows = run_edges((time - 1) // _TICK_SAMPLING)[1:] - 1
    closes = np.append(earlier_prices, prices[closing_rows])
    closes_before = len(earlier_prices) + np.searchsorted(closing_rows, rows)
    bad: list[int] = []
    for row in rows[unusual(sizes, closes, closes_before)].tolist():
        # A good tick between two bad ones looks like a spike itself.
        if not bad or bad[-1] != row - 1:
            bad.append(row)
    return np.array(bad, np.int64)


def without_bad_prices(values: dict[str, Array], bad: IntArray) -> dict[str, Array]:
    """The rows' values, with the price before in place of each bad one: in its bar, and in a next that opens at it."""
    prices = values["price"]
    mended = {name: values[name].copy() for name in ("price", *RANGE_COLUMNS) if name in values}
    for column in mended.values():
        column[bad] = prices[bad - 1]
    if "open" in values:
        next_opens = values["open"][bad + 1]
        is_carried_on = np.abs(next_opens - prices[bad]) < np.abs(next_opens - prices[bad + 1])
        following = bad[is_carried_on] + 1
        mended["open"][following] = prices[following - 2]
        if has_ranges(values):
            mended["high"][following] = np.maximum(prices[following - 2], prices[following])
            mended["low"][following] = np.minimum(prices[following - 2], prices[following])
    return values | mended
