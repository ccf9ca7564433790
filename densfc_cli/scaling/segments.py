"""Compiled measures of how much a profile moves within each segment, and their power means."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel

# A segment is flat when its square is this far below its scale's mean: nothing but rounding is left.
FLAT = 1e-14
PASS = 9
_SCALES_TO_A_TABLE = 8  # from the smallest to the largest
_CANCELLED = 1e-5  # a segment with less than this share of its running sum is summed by itself


def polynomial_basis(scale: int, order: int) -> FloatArray:
    """Orthonormal rows that span the polynomials of that order on a segment."""
    return np.ascontiguousarray(np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, scale), order))[0].T)


@kernel
def about_lines(
    returns: FloatArray, starts: IntArray, scales: IntArray, edges: IntArray, table: FloatArray, out: FloatArray
) -> None:
    """The profile's variance about a straight line, in the segments at `starts`. `edges` marks off each scale's.

    A segment's sums are differences of running ones. Those of a long profile would cancel, so they start afresh in
    overlapping stretches of a few of the largest segments that they serve. `table` has two rows for each return.
    """
    for row in range(len(returns)):
        x, reach = returns[row], 0
        for k in range(len(scales)):
            scale = scales[k]
            if scale > reach:
                reach = _SCALES_TO_A_TABLE * scale
                _running_sums(x, 3 * reach, reach, table)
            middle, per_point, per_tilt = (scale + 1) / 2, 1 / scale, 12 / (scale**3 - scale)
            per_stretch = 1 / (3 * reach)
            for segment in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
                first = starts[segment]
                at = first + int((first + 0.5) * per_stretch) * (reach + 1)
                a, b = np.uint64(at), np.uint64(at + scale)
                levels = table[b, 0] - table[a, 0]
                tilt = table[b, 2] - table[a, 2] - scale * table[a, 0] - middle * levels
                squares = table[b, 1] - table[a, 1] - levels * levels * per_point - tilt * tilt * per_tilt
                if not squares > _CANCELLED * table[b, 1]:
                    squares = _about_line(x, first, scale)
                out[row, segment] = squares * per_point


@kernel
def means_about_lines(
    returns: FloatArray, start: IntArray, stop: IntArray, scale: int, known: FloatArray, out: FloatArray
) -> None:
    """Each window's mean variance of segments laid from both ends. `known` keeps them by start, and is -1 at first."""
    for row in range(len(start)):
        count, total = (stop[row] - start[row]) // scale, 0.0
        for first in (start[row], stop[row] - count * scale):
            for at in range(first, first + count * scale, scale):
                if known[at] < 0:
                    known[at] = max(_about_line(returns, at, scale), 0.0) / scale
                total += known[at]
        out[row] = total / (2 * count)


@inner
def _running_sums(x: FloatArray, length: int, overlap: int, table: FloatArray) -> None:
    """For each stretch a row of zeros, and then the sums of its profile, of its square, and of the first sums."""
    at = 0
    for first in range(0, len(x), length):
        level = levels = squares = twice = table[at, 0] = table[at, 1] = table[at, 2] = 0.0
        for i in range(first, min(first + length + overlap, len(x))):
            level += x[np.uint64(i)]
            levels, squares = levels + level, squares + level * level
            twice, row = twice + levels, np.uint64(at + 1 + i - first)
            table[row, 0], table[row, 1], table[row, 2] = levels, squares, twice
        at += length + overlap + 1


@inner
def _about_line(x: FloatArray, first: int, scale: int) -> float:
    """The residual sum of squares of one segment, measured from its chord."""
    drift = level = levels = squares = tilt = 0.0
    for i in range(1, scale):
        drift += x[np.uint64(first + i)] / (scale - 1)
    for i in range(1, scale):
        level += x[np.uint64(first + i)] - drift
        levels, squares, tilt = levels + level, squares + level * level, tilt + level * (i - (scale - 1) / 2)
    return squares - levels * levels / scale - 12 * tilt * tilt / (scale**3 - scale)


def about_polynomials(profiles: FloatArray, starts: IntArray, scale: int, order: int) -> FloatArray:
    """The same about a polynomial, for the segments of one scale."""
    basis = polynomial_basis(scale, order)
    segments = profiles[:, starts[:, None] + np.arange(1, scale + 1)]
    segments -= segments[:, :, :1]
    return np.asarray(((segments - segments @ basis.T @ basis) ** 2).mean(axis=2))


@kernel
def about_averages(profiles: FloatArray, starts: IntArray, scales: IntArray, edges: IntArray, out: FloatArray) -> None:
    """The mean square about the centred moving average. A segment reads 2·scale - 1 points from its start."""
    for row in range(len(profiles)):
        for k in range(len(scales)):
            scale = scales[k]
            for segment in range(edges[k], edges[k + 1]):
                y = profiles[row, starts[segment] + 1 :]
                window = 0.0
                for i in range(scale):
                    window += y[i] - y[0]
                centre, entering = y[scale // 2 :], y[scale:]
                squares = (scale * (centre[0] - y[0]) - window) ** 2
                for i in range(scale - 1):
                    window += entering[i] - y[i]
                    squares += (scale * (centre[i + 1] - y[0]) - window) ** 2
                out[row, segment] = squares / scale**3


@kernel
def normalise(squares: FloatArray, edges: IntArray, means: FloatArray, flat: FloatArray) -> None:
    """Divide each scale's squares by their mean. Count the flat ones, and set them to one, whose logarithm is nil."""
    for row in range(len(squares)):
        for k in range(len(edges) - 1):
            own, total, count = range(np.uint64(edges[k]), np.uint64(edges[k + 1])), 0.0, 0
            for i in own:
                total += squares[row, i]
            mean = total / (edges[k + 1] - edges[k])
            least, shrink = FLAT * abs(mean), 1 / mean
            for i in own:
                moves = squares[row, i] > least
                count += not moves
                squares[row, i] = squares[row, i] * shrink if moves else 1.0
            means[row, k], flat[row, k] = mean, count


@kernel
def power_sums(terms: FloatArray, ratios: FloatArray, edges: IntArray, out: FloatArray) -> None:
    """out[row, j, scale] gains the sum of terms · ratios^j. A pass takes PASS of the j, and spoils `terms`."""
    for row in range(len(terms)):
        for k in range(len(edges) - 1):
            # In pieces that stay in the nearest cache while every pass goes over them.
            for first in range(edges[k], edges[k + 1], 1024):
                piece = range(np.uint64(first), np.uint64(min(first + 1024, edges[k + 1])))
                for j in range(0, out.shape[1], PASS):
                    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = 0.0
                    for i in piece:
                        low, ratio = terms[row, i], ratios[row, i]
                        square = ratio * ratio
                        cube = square * ratio
                        middle = low * cube
                        high = middle * cube
                        s0, s1, s2 = s0 + low, s1 + low * ratio, s2 + low * square
                        s3, s4, s5 = s3 + middle, s4 + middle * ratio, s5 + middle * square
                        s6, s7, s8 = s6 + high, s7 + high * ratio, s8 + high * square
                        terms[row, i] = high * cube
                    for step, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7, s8)):
                        out[row, j + step, k] += total
