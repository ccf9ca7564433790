"""Compiled measures of how much a profile moves within each segment, and their power means."""

import numpy as np

from densfc_cli.base.arrays import FloatArray, IntArray
from densfc_cli.base.kernels import kernel

# A segment is flat when its square is this far below its scale's mean: nothing but rounding is left.
FLAT = 1e-14
PASS = 9


def polynomial_basis(scale: int, order: int) -> FloatArray:
    """Orthonormal rows that span the polynomials of that order on a segment."""
    return np.ascontiguousarray(np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, scale), order))[0].T)


@kernel
def about_lines(
    profiles: FloatArray, starts: IntArray, scales: IntArray, edges: IntArray, ramp: FloatArray, out: FloatArray
) -> None:
    """The variance about a straight line of the segments at `starts`. `edges` marks off each scale's.

    `ramp` counts from zero up to the largest scale.
    """
    for row in range(len(profiles)):
        y, variances = profiles[row, 1:], out[row]
        for k in range(len(scales)):
            scale = np.uint64(scales[k])
            middle, per_point, per_tilt = (scales[k] - 1) / 2, 1 / scales[k], 12 / (scales[k] ** 3 - scales[k])
            # Unsigned indices spare the test for negative ones, which short segments would feel.
            for segment in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
                first = np.uint64(starts[segment])
                origin, levels, squares, tilt = y[first], 0.0, 0.0, 0.0
                for i in range(scale):
                    # Measured from the segment's first point: raw moments of a long profile cancel.
                    level = y[first + i] - origin
                    levels += level
                    squares += level * level
                    tilt += level * ramp[i]
                tilt -= middle * levels
                variances[segment] = (squares - levels * levels * per_point - tilt * tilt * per_tilt) * per_point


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
