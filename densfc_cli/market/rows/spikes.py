"""Prices that jump and come straight back. A crash stays down for a while, and so is never one of them."""

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray, run_edges
from densfc_cli.io.timestamps.clock import MINUTE

LEAST_SPIKE = 2.0  # percent
_TIMES_USUAL = 10  # a spike is so many times the usual move
_COMES_BACK = 0.1  # to within this share of the jump
_MEMORY, _FEWEST_MOVES = 100, 5
_WITHOUT_MEMORY = 20.0  # percent: the least spike where the usual move is unknown


def reverting(prices: FloatArray, least: float = LEAST_SPIKE) -> tuple[IntArray, FloatArray]:
    """The prices that lie at least so many percent from both neighbours, which agree; and how far."""
    moves = 100 * np.log(prices[1:] / prices[:-1])
    rows = np.flatnonzero(np.abs(moves[:-1]) >= least)
    sizes = np.minimum(np.abs(moves[rows]), np.abs(moves[rows + 1]))
    found = (np.abs(moves[rows] + moves[rows + 1]) <= _COMES_BACK * sizes) & (sizes >= least)
    return rows[found] + 1, sizes[found]


def unusual(sizes: FloatArray, prices: FloatArray, stops: IntArray) -> Array:
    """Whether each size is far beyond the moves of the prices before its stop. A penny stock's bounce is not."""
    bounds = {}
    for stop in np.unique(stops).tolist():
        moves = np.abs(100 * np.diff(np.log(prices[max(stop - _MEMORY, 0) : stop])))
        moves = moves[moves > 0]
        bounds[stop] = _TIMES_USUAL * np.median(moves) if len(moves) >= _FEWEST_MOVES else _WITHOUT_MEMORY
    return sizes >= np.array([bounds[stop] for stop in stops.tolist()])


def bad_ticks(
    time: IntArray, prices: FloatArray, session: IntArray, is_single: Array, least: float, before: FloatArray
) -> IntArray:
    """The spikes within a session, judged by the five-minute moves before them. No later day has a say."""
    rows, sizes = reverting(prices, least)
    judged = (session[rows - 1] == session[rows + 1]) & is_single[rows] & is_single[rows + 1]
    rows, sizes = rows[judged], sizes[judged]
    if len(rows) == 0:
        return np.empty(0, np.int64)
    last = run_edges((time - 1) // (5 * MINUTE))[1:] - 1
    rows = rows[unusual(sizes, np.append(before, prices[last]), len(before) + np.searchsorted(last, rows))]
    # A good tick between two bad ones looks like a spike itself.
    bad: list[int] = []
    for row in rows.tolist():
        bad += [] if bad[-1:] == [row - 1] else [row]
    return np.array(bad, np.int64)
