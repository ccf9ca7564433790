"""Where the segments of each scale lie, and the sums of powers of their variances."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, edges_of
from densfc_cli.core.kernels import kernel

_FLAT = 1e-14  # a segment is flat when its variance is this far below its scale's mean: only rounding is left
_POWERS_PER_PASS = 9
_PIECE = 1024  # segments: few enough to stay in the nearest cache while every pass goes over them


class Segments(NamedTuple):
    starts: IntArray  # in the series, scale after scale
    edges: IntArray  # of each scale's part of `starts`


class PowerSums(NamedTuple):
    """Sums over the segments of each scale that are not flat. v is a segment's variance over `mean_variance`."""

    mean_variance: FloatArray  # [series, scale], of all the segments
    flat: FloatArray  # [series, scale]: how many are flat
    powers: FloatArray  # [series, q, scale]: Σ v^(q/2)
    log_powers: FloatArray  # [series, q, scale]: Σ v^(q/2) ln v; or [series, 1, scale], for q = 0 alone


@lru_cache(maxsize=8)
def lay_segments(length: int, scales: tuple[int, ...], centred: bool, both_ends: bool) -> Segments:
    """Adjacent segments from the start of a series, and if `both_ends` as many from its end."""
    starts = []
    for scale in scales:
        # A centred moving average does not reach half a scale at either end.
        usable = length - (scale - 1) if centred else length
        count, remainder = divmod(usable, scale)
        forward = np.arange(count) * scale
        # Without a remainder, the segments from the other end are the same ones.
        starts.append(np.concatenate((forward, forward + remainder)) if both_ends and remainder else forward)
    return Segments(np.concatenate(starts), edges_of(np.array([len(part) for part in starts])))


def sum_powers(variances: FloatArray, edges: IntArray, grids: list[FloatArray], every_log_power: bool) -> PowerSums:
    """The sums for each q of `grids`, from variances[series, segment], which are overwritten.

    Each grid is evenly spaced, so that one power of v is the one before times a fixed ratio.
    """
    mean_variance, flat = np.empty((2, len(variances), len(edges) - 1))
    _normalise(variances, edges, mean_variance, flat)
    logs = np.log(variances, out=variances)
    powers = []
    log_powers = [] if every_log_power else [np.add.reduceat(logs, edges[:-1], axis=1)[:, None]]
    for q in grids:
        step = (q[-1] - q[0]) / max(len(q) - 1, 1)
        first_powers = np.exp(logs * (q[0] / 2)) if q[0] else np.ones_like(logs)
        ratios = np.exp(logs * (step / 2))
        if every_log_power:
            log_powers.append(_geometric_sums(first_powers * logs, ratios, edges, len(q)))
        powers.append(_geometric_sums(first_powers, ratios, edges, len(q)))
    # Each flat segment was set to one, and so has added one to every sum of powers.
    return PowerSums(mean_variance, flat, np.hstack(powers) - flat[:, None], np.hstack(log_powers))


def _geometric_sums(terms: FloatArray, ratios: FloatArray, edges: IntArray, count: int) -> FloatArray:
    """[series, j, scale]: Σ terms · ratios^j, for j below `count`."""
    passes = -(-count // _POWERS_PER_PASS)
    sums = np.zeros((len(terms), passes * _POWERS_PER_PASS, len(edges) - 1))
    power_sums(terms, ratios, edges, sums)
    return sums[:, :count]


@kernel
def _normalise(variances: FloatArray, edges: IntArray, means: FloatArray, flat: FloatArray) -> None:
    """Divide each scale's variances by their mean. Count the flat ones, and set them to one, whose logarithm is nil."""
    for row in range(len(variances)):
        for k in range(len(edges) - 1):
            segments = range(np.uint64(edges[k]), np.uint64(edges[k + 1]))
            total = 0.0
            flat_count = 0
            for i in segments:
                total += variances[row, i]
            mean = total / (edges[k + 1] - edges[k])
            least = _FLAT * abs(mean)
            per_mean = 1 / mean
            for i in segments:
                moves = variances[row, i] > least
                flat_count += not moves
                variances[row, i] = variances[row, i] * per_mean if moves else 1.0
            means[row, k] = mean
            flat[row, k] = flat_count


@kernel
def power_sums(terms: FloatArray, ratios: FloatArray, edges: IntArray, out: FloatArray) -> None:
    """Add Σ terms · ratios^j to out[series, j, scale], and overwrite `terms`.

    A pass over the segments takes nine of the j. Their sums have a variable each, so that they stay in registers.
    """
    for row in range(len(terms)):
        for k in range(len(edges) - 1):
            for first in range(edges[k], edges[k + 1], _PIECE):
                piece = range(np.uint64(first), np.uint64(min(first + _PIECE, edges[k + 1])))
                for j in range(0, out.shape[1], _POWERS_PER_PASS):
                    sum0 = sum1 = sum2 = sum3 = sum4 = sum5 = sum6 = sum7 = sum8 = 0.0
                    for i in piece:
                        term0 = terms[row, i]
                        ratio = ratios[row, i]
                        square = ratio * ratio
                        cube = square * ratio
                        term3 = term0 * cube
                        term6 = term3 * cube
                        sum0 += term0
                        sum1 += term0 * ratio
                        sum2 += term0 * square
                        sum3 += term3
                        sum4 += term3 * ratio
                        sum5 += term3 * square
                        sum6 += term6
                        sum7 += term6 * ratio
                        sum8 += term6 * square
                        terms[row, i] = term6 * cube
                    for step, total in enumerate((sum0, sum1, sum2, sum3, sum4, sum5, sum6, sum7, sum8)):
                        out[row, j + step, k] += total
