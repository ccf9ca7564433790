"""Fluctuations of the log price about its moving average: backward (DMA) or centred (CMA)."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, blocks
from densfc_cli.core.kernels import kernel
from densfc_cli.core.threads import thread_map
from densfc_cli.scaling.scales import slope_weights

_STRETCH = 2048  # returns to a block: short enough that running sums keep their precision and stay in cache


def rolling_variances(
    returns: FloatArray, edges: IntArray, windows: Windows, scales: IntArray, centred: bool
) -> FloatArray:
    """Hallam and Olmo's (2013) eq. 2.1, for each window of days and each length. `edges` marks off the days.

    Each day's squares are summed once. Only a window's first days, whose averages would reach back
    before it, are summed again.
    """
    first, last = edges[windows.start], edges[windows.stop]
    clear = np.minimum(np.searchsorted(edges, first + scales.max() - 1), windows.stop)
    totals = _squares(returns, first, Windows(first, edges[clear]), scales, centred)
    days = np.arange(clear.min(), windows.stop.max())
    by_day = _squares(returns, np.zeros_like(days), Windows(edges[days], edges[days + 1]), scales, centred)
    own = np.column_stack((clear, windows.stop)) - clear.min()

    def add(rows: slice) -> None:
        totals[rows] += [by_day[a:b].sum(axis=0) for a, b in own[rows].tolist()]

    thread_map(add, blocks(len(windows), 256))
    return np.asarray(totals / ((last - first)[:, None] - scales + centred))


def variances(returns: FloatArray, scales: IntArray, centred: bool) -> FloatArray:
    """The same for one series as a whole."""
    edges = np.append(np.arange(0, len(returns), _STRETCH), len(returns))
    return np.asarray(rolling_variances(returns, edges, Windows.whole(len(edges) - 1), scales, centred)[0])


def corrected_hurst(raw: FloatArray, scales: IntArray) -> FloatArray:
    """The H of the fractional Brownian motion on which DMA has the slope `raw`.

    On that motion DMA's variance at length n is the sum of k^(2H+1) for k below n, over n², which
    reaches the power law n^(2H) only for large n.
    """
    hurst = np.linspace(-0.5, 2.0, 251)
    sums = np.cumsum(np.arange(1.0, scales.max()) ** (2 * hurst[:, None] + 1), axis=1)
    slopes = log_log_slope(scales, np.sqrt(sums[:, scales - 2]) / scales)
    return np.asarray(np.interp(raw, slopes, hurst))


def log_log_slope(scales: IntArray, fluctuations: FloatArray) -> FloatArray:
    """The least-squares slope along the last axis; NaN where a fluctuation is zero."""
    return np.asarray((np.log(np.where(fluctuations > 0, fluctuations, np.nan)) * slope_weights(scales)).sum(axis=-1))


def _squares(returns: FloatArray, floor: IntArray, spans: Windows, scales: IntArray, centred: bool) -> FloatArray:
    out = np.zeros((len(spans), len(scales)))
    lags = (scales - 1) // 2 * centred

    def work(rows: slice) -> None:
        profile, running = np.empty((2, spans.lengths[rows].max() + scales.max() + 1))
        _sum_squares(
            returns, floor[rows], spans.start[rows], spans.stop[rows], scales, lags, profile, running, out[rows]
        )

    thread_map(work, blocks(len(spans), 128))
    return out


@kernel
def _sum_squares(
    returns: FloatArray,
    floor: IntArray,
    start: IntArray,
    stop: IntArray,
    scales: IntArray,
    lags: IntArray,
    profile: FloatArray,
    running: FloatArray,
    out: FloatArray,
) -> None:
    """Squared residuals of the averages that end in start:stop and use no return before `floor`."""
    for row in range(len(start)):
        base = max(floor[row], start[row] - scales[-1] + 1)
        length, skipped = stop[row] - base, start[row] - base
        level = total = running[0] = 0.0
        for i in range(length):
            level += returns[np.uint64(base + i)]
            total += level
            profile[i], running[i + 1] = level, total
        for column in range(len(scales)):
            n, lag, total = scales[column], lags[column], 0.0
            for i in range(max(skipped, n - 1), length):
                gap = n * profile[np.uint64(i - lag)] - running[np.uint64(i + 1)] + running[np.uint64(i + 1 - n)]
                total += gap * gap
            out[row, column] = total / (n * n)
