"""The variance of the profile y about its moving average of n points: backward (DMA) or centred (CMA).

    DMA:  σ²(n) = Σ (y[i] - mean of y[i-n+1] … y[i])² / (T - n)

This is eq. 2.1 of Hallam and Olmo (2013), for T returns. CMA compares the same average with the point at its middle,
and divides by the number of terms, T - n + 1. Variances are in the squared units of the returns.
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, blocks
from densfc_cli.core.kernels import kernel
from densfc_cli.core.threads import thread_map
from densfc_cli.scaling.scales import log_log_slope

_STRETCH = 2048  # returns to a block: short enough that running sums keep their precision and stay in cache
_WINDOWS_TOGETHER = 256
_SPANS_TOGETHER = 128
_HURST_GRID = np.linspace(-0.5, 2.0, 251)  # beyond 0 and 1, where estimates may stray


def rolling_variances(
    returns: FloatArray, edges: IntArray, windows: Windows, scales: IntArray, centred: bool
) -> FloatArray:
    """[window, scale]: σ²(n) for each window of the days that `edges` marks off.

    Each day's squares are summed once, for all windows. Only a window's first days, whose averages would reach back
    before it, are summed again.
    """
    first_bar = edges[windows.start]
    first_shared_day = np.minimum(np.searchsorted(edges, first_bar + scales.max() - 1), windows.stop)
    totals = _squared_residuals(returns, first_bar, Windows(first_bar, edges[first_shared_day]), scales, centred)

    days = np.arange(first_shared_day.min(), windows.stop.max())
    by_day = _squared_residuals(returns, np.zeros_like(days), Windows(edges[days], edges[days + 1]), scales, centred)
    shared_days = np.column_stack((first_shared_day, windows.stop)) - first_shared_day.min()

    def add_shared_days(rows: slice) -> None:
        totals[rows] += [by_day[start:stop].sum(axis=0) for start, stop in shared_days[rows].tolist()]

    thread_map(add_shared_days, blocks(len(windows), _WINDOWS_TOGETHER))
    lengths = (edges[windows.stop] - first_bar)[:, None]
    divisors = lengths - scales + 1 if centred else lengths - scales
    return np.asarray(totals / divisors)


def variances(returns: FloatArray, scales: IntArray, centred: bool) -> FloatArray:
    """σ²(n) of one series as a whole."""
    edges = np.append(np.arange(0, len(returns), _STRETCH), len(returns))
    return np.asarray(rolling_variances(returns, edges, Windows.whole(len(edges) - 1), scales, centred)[0])


def corrected_hurst(raw: FloatArray, scales: IntArray) -> FloatArray:
    """The H of the fractional Brownian motion on which DMA has the slope `raw`.

    On that motion DMA's variance at length n is the sum of k^(2H+1) for k below n, over n², which
    reaches the power law n^(2H) only for large n.
    """
    k = np.arange(1.0, scales.max())
    sums = np.cumsum(k ** (2 * _HURST_GRID[:, None] + 1), axis=1)
    expected_slopes = log_log_slope(scales, np.sqrt(sums[:, scales - 2]) / scales)
    return np.asarray(np.interp(raw, expected_slopes, _HURST_GRID))


def _squared_residuals(
    returns: FloatArray, earliest: IntArray, spans: Windows, scales: IntArray, centred: bool
) -> FloatArray:
    """[span, scale]: their sum, for the averages that end in a span and use no return before its `earliest`."""
    sums = np.zeros((len(spans), len(scales)))
    lags = (scales - 1) // 2 if centred else np.zeros_like(scales)

    def fill(rows: slice) -> None:
        profile, running = np.empty((2, spans.lengths[rows].max() + scales.max() + 1))
        _sum_squared_residuals(
            returns, earliest[rows], spans.start[rows], spans.stop[rows], scales, lags, profile, running, sums[rows]
        )

    thread_map(fill, blocks(len(spans), _SPANS_TOGETHER))
    return sums


@kernel
def _sum_squared_residuals(
    returns: FloatArray,
    earliest: IntArray,
    start: IntArray,
    stop: IntArray,
    scales: IntArray,
    lags: IntArray,
    profile: FloatArray,
    running: FloatArray,
    out: FloatArray,
) -> None:
    """An average is compared with the point `lags` before its end. `profile` and its `running` sum are workspace."""
    for row in range(len(start)):
        first = max(earliest[row], start[row] - scales[-1] + 1)
        length = stop[row] - first
        lead_in = start[row] - first
        level = total = running[0] = 0.0
        for i in range(length):
            level += returns[np.uint64(first + i)]
            total += level
            profile[i] = level
            running[i + 1] = total
        for column in range(len(scales)):
            n = scales[column]
            lag = lags[column]
            squares = 0.0
            for i in range(max(lead_in, n - 1), length):
                # This is n times the residual, which spares the loop a division.
                gap = n * profile[np.uint64(i - lag)] - running[np.uint64(i + 1)] + running[np.uint64(i + 1 - n)]
                squares += gap * gap
            out[row, column] = squares / (n * n)
