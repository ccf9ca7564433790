"""The variance and kurtosis of a day's return, from the partition function of a few days' bars."""

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray, Windows, blocks, edges_of
from densfc_cli.core.kernels import kernel
from densfc_cli.core.threads import thread_map

_SHUFFLES_TOGETHER = 100
_LANES = 64  # windows side by side
_FEWEST_BLOCKS = 5  # the log of a mean of fewer lies far too low
_NOTHING = 1e-10  # of the largest second moment: above the rounding of single precision


def daily_moments(
    returns: FloatArray, windows: Windows, days: int, scales: IntArray, shuffles: int, seed: int
) -> FloatArray:
    """[window, (variance, kurtosis)] by Hallam's (2013) eq. 3.2.8, for windows of bars that span so many days.

    With `shuffles`, the mean over that many random orders of each window (section 3.3.4). The orders depend
    on the seed and the window's length alone, so that windows of one length can be shuffled side by side.
    """
    out = np.full((len(windows), 2), np.nan)
    for length in np.unique(windows.lengths[windows.lengths >= _FEWEST_BLOCKS * scales[1]]).tolist():
        rows = np.flatnonzero(windows.lengths == length)
        out[rows] = _of_one_length(
            returns, windows[rows], days, scales[_FEWEST_BLOCKS * scales <= length], shuffles, seed
        )
    return out


def _of_one_length(
    returns: FloatArray, windows: Windows, days: int, scales: IntArray, shuffles: int, seed: int
) -> FloatArray:
    length = int(windows.lengths[0])
    unit = np.hypot(*windows.moments(returns))
    # Single precision doubles the speed, and its rounding is far below the noise of shuffling.
    precision = np.float32 if shuffles else np.float64
    ends = np.concatenate([np.arange(scale, length + 1, scale) for scale in scales])
    ending = np.repeat(np.arange(len(scales)), length // scales)[np.argsort(ends, kind="stable")]
    edges = edges_of(np.bincount(ends - 1, minlength=length))

    def work(piece: tuple[Array, slice]) -> FloatArray:
        orders, rows = piece
        count, values = rows.stop - rows.start, np.zeros((length, _LANES), precision)
        values[:, :count] = returns[windows.start[rows] + np.arange(length)[:, None]] / unit[rows]
        states = np.zeros((len(orders), len(scales), 3, _LANES), precision)
        _block_sums(values.ravel(), orders, ending, edges, np.empty(_LANES, precision), states.reshape(len(orders), -1))
        sums = states[:, :, :2, :count].transpose(0, 2, 1, 3)
        if scales[0] == 1:
            sums[1:, :, 0] = sums[0, :, 0]
        moments = sums.transpose(3, 1, 0, 2).astype(np.float64, order="C") / (length // scales)
        second, fourth = _at_scale(length / days, scales, moments).transpose(1, 0, 2)
        return np.column_stack((np.exp(second).sum(axis=1), np.exp(fourth - 2 * second).sum(axis=1)))

    total = np.zeros((len(windows), 2))
    for batch in blocks(max(shuffles, 1), _SHUFFLES_TOGETHER):
        # Newest first, so that what a scale leaves over is the oldest.
        orders = np.tile(np.arange(length)[::-1], (batch.stop - batch.start, 1))
        if shuffles:
            np.random.default_rng([seed, length, batch.start]).permuted(orders, axis=1, out=orders)
        total += np.concatenate(thread_map(work, [(orders, rows) for rows in blocks(len(windows), _LANES)]))
    return np.column_stack((total[:, 0] * unit**2, total[:, 1])) / max(shuffles, 1)


def _at_scale(scale: float, scales: IntArray, moments: FloatArray) -> FloatArray:
    """The log moment on the fitted power law. A scale at which every block sums to nothing has no say."""
    known = moments[:, :1] > _NOTHING * moments[:, :1].max(axis=3, keepdims=True)
    count = known.sum(axis=3, keepdims=True)
    centre = (known * np.log(scales)).sum(axis=3, keepdims=True) / count
    x = known * (np.log(scales) - centre)
    weights = known / count + (np.log(scale) - centre) * x / (x * x).sum(axis=3, keepdims=True)
    return np.asarray((weights * np.log(np.where(known, moments, 1.0))).sum(axis=3))


@kernel
def _block_sums(values: Array, orders: IntArray, ending: IntArray, edges: IntArray, level: Array, out: Array) -> None:
    """out[order, scale · 3 · lane]: the second and fourth powers of the block sums of values[bar · lane].

    The third row holds the profiles where the scale's last block ended, and `level` where they stand now.
    ending[edges[i]:edges[i + 1]] are the scales whose blocks end with bar i. Blocks of one bar are the same in any
    order, and are summed for the first alone. Flat arrays and a fixed number of lanes spare the short loops all tests.
    """
    for number in range(len(orders)):
        skipped, sums = int(number > 0 and edges[1] > 0), out[number]
        for j in range(_LANES):
            level[j] = 0
        for i in range(orders.shape[1]):
            bar = orders[number, i] * _LANES
            for j in range(_LANES):
                level[j] += values[np.uint64(bar + j)]
            for event in range(edges[i] + skipped, edges[i + 1]):
                first = ending[event] * 3 * _LANES
                for j in range(_LANES):
                    last = np.uint64(first + j + 2 * _LANES)
                    block, sums[last] = level[j] - sums[last], level[j]
                    sums[np.uint64(first + j)] += block * block
                    sums[np.uint64(first + j + _LANES)] += (block * block) * (block * block)
