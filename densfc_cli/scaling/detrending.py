"""The variance of the profile about a local trend, segment by segment (Hallam 2013, section 4.2.2).

    F²(s, segment) = (1 / s) Σ (y[i] - trend[i])², over the segment's s points of the profile y

The trend is a least-squares line or polynomial (DFA and MF-DFA), or the centred moving average of s points (MF-CMA).
About a line, with i counted from the middle of the segment, the residual sum of squares is

    Σ y² - (Σ y)² / s - 12 (Σ i y)² / (s³ - s)

The code calls Σ i y the tilt. Variances are in the squared units of the returns.
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.core.threads import thread_map

# The columns of the table of running sums.
_SUM = 0
_SUM_OF_SQUARES = 1
_SUM_OF_SUMS = 2

_SCALE_RATIO = 8  # of the largest scale that one table serves to the smallest
_STRETCH = 3  # a table's sums start afresh after so many of its largest scale
_CANCELLED = 1e-5  # a segment with less than this share of its running sum of squares is summed by itself


def rolling_variances(returns: FloatArray, windows: Windows, scales: IntArray) -> FloatArray:
    """[window, scale]: DFA's F²(s), the mean over segments that are laid from both ends of each window of returns."""

    def at_scale(scale: int) -> FloatArray:
        variances = np.empty(len(windows))
        by_start = np.full(len(returns), -1.0)
        _window_means(returns, windows.start, windows.stop, scale, by_start, variances)
        return variances

    return np.column_stack(thread_map(at_scale, scales.tolist()))


def about_lines(returns: FloatArray, starts: IntArray, scales: IntArray, edges: IntArray) -> FloatArray:
    """[series, segment]: the variances about lines of the segments at `starts`. `edges` marks off each scale's."""
    series, length = returns.shape
    variances = np.empty((series, len(starts)))
    table = np.empty((2 * length, 3))
    _about_lines(returns.copy(), starts, scales, edges, table, variances)
    return variances


def about_polynomials(profiles: FloatArray, starts: IntArray, scale: int, order: int) -> FloatArray:
    """[series, segment]: the variances about polynomials, for the segments of one scale."""
    legendre = np.polynomial.legendre.legvander(np.linspace(-1, 1, scale), order)
    basis = np.ascontiguousarray(np.linalg.qr(legendre).Q.T)  # orthonormal rows
    segments = profiles[:, starts[:, None] + np.arange(1, scale + 1)]
    segments -= segments[:, :, :1]
    residuals = segments - segments @ basis.T @ basis
    return np.asarray((residuals**2).mean(axis=2))


@kernel
def about_averages(profiles: FloatArray, starts: IntArray, scales: IntArray, edges: IntArray, out: FloatArray) -> None:
    """out[series, segment]: the variances about centred moving averages. A segment reads 2·scale - 1 points."""
    for row in range(len(profiles)):
        for k in range(len(scales)):
            scale = scales[k]
            for segment in range(edges[k], edges[k + 1]):
                y = profiles[row, starts[segment] + 1 :]
                moving_sum = 0.0
                for i in range(scale):
                    moving_sum += y[i] - y[0]
                centre = y[scale // 2 :]
                entering = y[scale:]
                squares = (scale * (centre[0] - y[0]) - moving_sum) ** 2
                for i in range(scale - 1):
                    moving_sum += entering[i] - y[i]
                    squares += (scale * (centre[i + 1] - y[0]) - moving_sum) ** 2
                out[row, segment] = squares / scale**3


@kernel
def _about_lines(
    returns: FloatArray, starts: IntArray, scales: IntArray, edges: IntArray, table: FloatArray, out: FloatArray
) -> None:
    """A segment's sums are differences of running ones, in `table`.

    Those of a long profile would cancel, so they start afresh in overlapping stretches of a few of the largest
    segments that they serve. The table needs two rows for each return.
    """
    for row in range(len(returns)):
        series = returns[row]
        largest_served = 0
        for k in range(len(scales)):
            scale = scales[k]
            if scale > largest_served:
                largest_served = _SCALE_RATIO * scale
                _fill_running_sums(series, _STRETCH * largest_served, largest_served, table)
            middle = (scale + 1) / 2
            per_point = 1 / scale
            per_tilt = 12 / (scale**3 - scale)
            per_stretch = 1 / (_STRETCH * largest_served)
            for segment in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
                first = starts[segment]
                # Each earlier stretch has put its overlap and a row of zeros into the table.
                first_row = first + int((first + 0.5) * per_stretch) * (largest_served + 1)
                before = np.uint64(first_row)
                after = np.uint64(first_row + scale)
                total = table[after, _SUM] - table[before, _SUM]
                sum_of_sums = table[after, _SUM_OF_SUMS] - table[before, _SUM_OF_SUMS]
                tilt = sum_of_sums - scale * table[before, _SUM] - middle * total
                squares = table[after, _SUM_OF_SQUARES] - table[before, _SUM_OF_SQUARES]
                residual_squares = squares - total * total * per_point - tilt * tilt * per_tilt
                if not residual_squares > _CANCELLED * table[after, _SUM_OF_SQUARES]:
                    residual_squares = _residual_squares(series, first, scale)
                out[row, segment] = residual_squares * per_point


@kernel
def _window_means(
    returns: FloatArray, start: IntArray, stop: IntArray, scale: int, by_start: FloatArray, out: FloatArray
) -> None:
    """Windows share most of their segments. `by_start` keeps each one's variance, and is -1 until that is known."""
    for row in range(len(start)):
        count = (stop[row] - start[row]) // scale
        total = 0.0
        for first in (start[row], stop[row] - count * scale):
            for segment in range(first, first + count * scale, scale):
                if by_start[segment] < 0:
                    by_start[segment] = max(_residual_squares(returns, segment, scale), 0.0) / scale
                total += by_start[segment]
        out[row] = total / (2 * count)


@inner
def _fill_running_sums(returns: FloatArray, stretch: int, overlap: int, table: FloatArray) -> None:
    """For each stretch a row of zeros, and then the running sums of its profile."""
    zeros_row = 0
    for first in range(0, len(returns), stretch):
        level = total = squares = sum_of_sums = 0.0
        table[zeros_row, _SUM] = table[zeros_row, _SUM_OF_SQUARES] = table[zeros_row, _SUM_OF_SUMS] = 0.0
        for i in range(first, min(first + stretch + overlap, len(returns))):
            level += returns[np.uint64(i)]
            total += level
            squares += level * level
            sum_of_sums += total
            row = np.uint64(zeros_row + 1 + i - first)
            table[row, _SUM] = total
            table[row, _SUM_OF_SQUARES] = squares
            table[row, _SUM_OF_SUMS] = sum_of_sums
        zeros_row += stretch + overlap + 1


@inner
def _residual_squares(returns: FloatArray, first: int, scale: int) -> float:
    """The residual sum of squares of one segment about its line. It is measured from its chord, lest it cancel."""
    drift = level = total = squares = tilt = 0.0
    for i in range(1, scale):
        drift += returns[np.uint64(first + i)] / (scale - 1)
    for i in range(1, scale):
        level += returns[np.uint64(first + i)] - drift
        total += level
        squares += level * level
        tilt += level * (i - (scale - 1) / 2)
    return squares - total * total / scale - 12 * tilt * tilt / (scale**3 - scale)
