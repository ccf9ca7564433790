"""The variance and kurtosis of a day's return, from the partition function of a few days' bars (Hallam 2013).

    m(q, s) = c(q) s^(τ(q) + 1)    (eq. 3.2.8)

m(q, s) is the mean q-th power of the returns over blocks of s bars. For q = 2 and 4, a line is fitted to ln m on ln s
and read at one day's bars. The variance is m(2), in the squared units of the returns, and the kurtosis m(4) / m(2)².
Only whole blocks count, laid back from the newest bar.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray, Windows, blocks, edges_of
from densfc_cli.core.kernels import kernel
from densfc_cli.core.threads import thread_map

_SHUFFLES_TOGETHER = 100
_LANES = 64  # windows side by side
_FEWEST_BLOCKS = 5  # the log of a mean of fewer lies far too low
_NEGLIGIBLE = 1e-10  # of the largest second moment: above the rounding of single precision

# What is kept for each scale: the sums of its blocks' powers, and the profile where its last block ended.
_SQUARES = 0
_FOURTH_POWERS = 1
_LAST_LEVEL = 2
_STATES = 3


class DailyMoments(NamedTuple):
    variance: FloatArray
    kurtosis: FloatArray


class _Partition(NamedTuple):
    """The blocks of a window at every scale. ending[edges[i]:edges[i + 1]] number the scales that end one at bar i."""

    scales: IntArray
    ending: IntArray
    edges: IntArray


def daily_moments(
    returns: FloatArray, windows: Windows, days: int, scales: IntArray, shuffles: int, seed: int
) -> DailyMoments:
    """The moments from each window of bars, which spans so many days; NaN where it is too short for two scales.

    With `shuffles`, the mean over that many random orders of each window (section 3.3.4). The orders depend
    on the seed and the window's length alone, so that windows of one length can be shuffled side by side.
    """
    variance, kurtosis = np.full((2, len(windows)), np.nan)
    long_enough = windows.lengths >= _FEWEST_BLOCKS * scales[1]
    for length in np.unique(windows.lengths[long_enough]).tolist():
        rows = np.flatnonzero(windows.lengths == length)
        usable_scales = scales[_FEWEST_BLOCKS * scales <= length]
        variance[rows], kurtosis[rows] = _of_one_length(returns, windows[rows], days, usable_scales, shuffles, seed)
    return DailyMoments(variance, kurtosis)


def _of_one_length(
    returns: FloatArray, windows: Windows, days: int, scales: IntArray, shuffles: int, seed: int
) -> DailyMoments:
    length = int(windows.lengths[0])
    partition = _partition(length, scales)
    root_mean_square = np.hypot(*windows.moments(returns))
    # Single precision doubles the speed, and its rounding is far below the noise of shuffling.
    precision = np.float32 if shuffles else np.float64

    def summed_over_orders(orders: IntArray, rows: slice) -> DailyMoments:
        count = rows.stop - rows.start
        lanes = np.zeros((length, _LANES), precision)
        lanes[:, :count] = returns[windows.start[rows] + np.arange(length)[:, None]] / root_mean_square[rows]
        log_moments = _log_moments_at(length / days, scales, _block_moments(lanes, count, orders, partition))
        log_second = log_moments[:, _SQUARES]
        log_fourth = log_moments[:, _FOURTH_POWERS]
        return DailyMoments(np.exp(log_second).sum(axis=1), np.exp(log_fourth - 2 * log_second).sum(axis=1))

    order_count = max(shuffles, 1)
    variance, kurtosis = np.zeros((2, len(windows)))
    for batch in blocks(order_count, _SHUFFLES_TOGETHER):
        # Newest first, so that what a scale leaves over is the oldest.
        orders = np.tile(np.arange(length)[::-1], (batch.stop - batch.start, 1))
        if shuffles:
            np.random.default_rng([seed, length, batch.start]).permuted(orders, axis=1, out=orders)
        parts = thread_map(partial(summed_over_orders, orders), blocks(len(windows), _LANES))
        variance += np.concatenate([part.variance for part in parts])
        kurtosis += np.concatenate([part.kurtosis for part in parts])
    return DailyMoments(variance * root_mean_square**2 / order_count, kurtosis / order_count)


def _partition(length: int, scales: IntArray) -> _Partition:
    ends = np.concatenate([np.arange(scale, length + 1, scale) for scale in scales])
    scale_numbers = np.repeat(np.arange(len(scales)), length // scales)
    ending = scale_numbers[np.argsort(ends, kind="stable")]
    return _Partition(scales, ending, edges_of(np.bincount(ends - 1, minlength=length)))


def _block_moments(lanes: Array, count: int, orders: IntArray, partition: _Partition) -> FloatArray:
    """[window, power, order, scale]: m(2, s) and m(4, s), for the first `count` windows of lanes[bar, window]."""
    scales, ending, edges = partition
    states = np.zeros((len(orders), len(scales), _STATES, _LANES), lanes.dtype)
    level = np.empty(_LANES, lanes.dtype)
    _sum_block_powers(lanes.ravel(), orders, ending, edges, level, states.reshape(len(orders), -1))
    sums = states[:, :, :_LAST_LEVEL, :count]  # [order, scale, power, window]
    if scales[0] == 1:
        sums[1:, 0] = sums[0, 0]  # the kernel sums single bars for the first order alone
    block_counts = len(lanes) // scales
    return np.asarray(sums.transpose(3, 2, 0, 1).astype(np.float64, order="C") / block_counts)


def _log_moments_at(scale: float, scales: IntArray, moments: FloatArray) -> FloatArray:
    """[window, power, order]: ln m on the fitted line. A scale at which every block sums to nothing has no say."""
    second = moments[:, _SQUARES, None]
    usable = second > _NEGLIGIBLE * second.max(axis=3, keepdims=True)
    count = usable.sum(axis=3, keepdims=True)
    mean_log_scale = (usable * np.log(scales)).sum(axis=3, keepdims=True) / count
    centred = usable * (np.log(scales) - mean_log_scale)
    squares = (centred * centred).sum(axis=3, keepdims=True)
    weights = usable / count + (np.log(scale) - mean_log_scale) * centred / squares
    return np.asarray((weights * np.log(np.where(usable, moments, 1.0))).sum(axis=3))


@kernel
def _sum_block_powers(
    returns: Array, orders: IntArray, ending: IntArray, edges: IntArray, level: Array, out: Array
) -> None:
    """Fill out[order, scale · state · lane] from returns[bar · lane]. `level` is workspace for each lane's profile.

    Blocks of one bar are the same in any order, and are summed for the first alone. Flat arrays and a fixed number of
    lanes spare the short loops all tests.
    """
    for order in range(len(orders)):
        skipped = int(order > 0 and edges[1] > 0)
        states = out[order]
        for lane in range(_LANES):
            level[lane] = 0
        for i in range(orders.shape[1]):
            bar = orders[order, i] * _LANES
            for lane in range(_LANES):
                level[lane] += returns[np.uint64(bar + lane)]
            for end in range(edges[i] + skipped, edges[i + 1]):
                first = ending[end] * _STATES * _LANES
                for lane in range(_LANES):
                    last_level = np.uint64(first + lane + _LAST_LEVEL * _LANES)
                    current = level[lane]
                    block = current - states[last_level]
                    states[last_level] = current
                    states[np.uint64(first + lane + _SQUARES * _LANES)] += block * block
                    states[np.uint64(first + lane + _FOURTH_POWERS * _LANES)] += (block * block) * (block * block)
