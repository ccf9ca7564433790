"""The predictive likelihood of a kernel density with decaying weights, and its gradient, compiled.

Summing each day's kernel over the days before it takes n² exponentials. But a Gaussian kernel is the convolution
of two narrower ones, and on a grid of 0.4 bandwidths the trapezoid rule gives that to 1e-13. So each day is read
from the grid and then added to it, at a cost that does not grow with the window. Where the density is too small
for the grid, the days are summed.
"""

import math
from typing import NamedTuple

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel

SPACING = 0.4
NODES = 32  # that a day touches
UNSCORED = 50  # a window's first days only start the estimate
_TILE = 32  # days
_SMALL = 1e-6
_ROOT_2PI = math.sqrt(2 * math.pi)


class Days(NamedTuple):
    returns: FloatArray
    variances: FloatArray  # of each day's own normal; empty without them
    normals: FloatArray  # [day, k]: the density at its return of the normal of the day `width` - k before it


class Work(NamedTuple):
    grid: FloatArray  # the days' kernels, weighted
    dated: FloatArray  # the same, times each day's number
    bell: FloatArray  # exp(-(j · SPACING)²) for j from -NODES/2
    shape: FloatArray
    normals: FloatArray  # from `weigh_normals`


@kernel
def fill_normals(days: Days) -> None:
    width = days.normals.shape[1]
    for day in range(len(days.returns)):
        for earlier in range(max(day - width, 0), day):
            square = (days.returns[day] - days.returns[earlier]) ** 2 / days.variances[earlier]
            if square < 400:  # subnormal numbers are slow
                height = math.exp(-square / 2) / (_ROOT_2PI * math.sqrt(days.variances[earlier]))
                days.normals[day, width - day + earlier] = height


@kernel
def weigh_normals(normals: FloatArray, start: IntArray, edges: IntArray, powers: FloatArray, sums: FloatArray) -> None:
    """For each scored day, the sum of the earlier days' normals times powers[w, -1 - lag]; and times the lag too.

    Windows take turns on a few days at a time, whose rows then stay in the cache.
    """
    width, days = normals.shape[1], len(normals)
    for tile in range(0, days, _TILE):
        for w in range(len(start)):
            first = start[w] + UNSCORED
            for day in range(max(tile, first), min(tile + _TILE, first + edges[w + 1] - edges[w])):
                count = day - start[w]
                heights, weights = normals[day, width - count :], powers[w, 0, -count:]
                lagged, plain, by_lag = powers[w, 1, -count:], 0.0, 0.0
                for k in range(count):
                    plain += heights[k] * weights[k]
                    by_lag += heights[k] * lagged[k]
                sums[0, edges[w] + day - first], sums[1, edges[w] + day - first] = plain, by_lag


@inner
def _summed(
    y: FloatArray, variances: FloatArray, t: int, decay: float, bandwidth: float, mixing: float
) -> tuple[float, float, float, float]:
    """The log of day t's weighted sum; and by share of it the mean lag, the kernels' z² - 1, and the kernels."""
    log_decay, log_kernel = math.log(decay), math.log(mixing / bandwidth)
    top, total, lags, bends, kernels = -math.inf, 0.0, 0.0, 0.0, 0.0
    for i in range(t - 1, -1, -1):
        for part in range(2 if len(variances) else 1):
            square = (y[t] - y[i]) ** 2 / (variances[i] if part else bandwidth**2)
            term = (t - 1 - i) * log_decay - square / 2
            term += math.log((1 - mixing) / math.sqrt(variances[i])) if part else log_kernel
            if term > top:
                fall, top = math.exp(top - term), term
                total, lags, bends, kernels = total * fall, lags * fall, bends * fall, kernels * fall
            if term > top - 36:
                share = math.exp(term - top)
                total += share
                lags += share * (t - 1 - i)
                bends += share * (square - 1) * (1 - part)
                kernels += share * (1 - part)
    return top + math.log(total / _ROOT_2PI), lags / total, bends / total, kernels / total


@inner
def _shape_at(position: float, bell: FloatArray, shape: FloatArray) -> tuple[int, float]:
    """Fill in a day's half kernel at its nodes. Gives the first of them, and that one's distance in bandwidths."""
    node, middle = int(position + 0.5), NODES // 2
    offset = (node - position) * SPACING
    down = up = math.exp(-offset * offset)
    ratio = math.exp(-2 * offset * SPACING)
    inverse = 1 / ratio
    for j in range(middle):
        down *= inverse
        shape[middle + j], shape[middle - 1 - j] = up * bell[middle + j], down * bell[middle - 1 - j]
        up *= ratio
    return node, offset - middle * SPACING


@kernel
def predictive(
    days: Days, start: IntArray, stop: IntArray, parameters: FloatArray, work: Work, terms: FloatArray, out: FloatArray
) -> None:
    """Each scored day's log density, laid end to end; and each window's derivatives of their sum.

    `parameters` are the decay, the bandwidth and the kernels' share. The derivatives are in the logs of the first
    two, and in the third itself.
    """
    shape, filled, is_mixed = work.shape, 0, len(days.variances) > 0
    for w in range(len(start)):
        y, variances = days.returns[start[w] : stop[w]], days.variances[start[w] : stop[w]]
        n, decay, bandwidth, mixing = len(y), parameters[w, 0], parameters[w, 1], parameters[w, 2]
        lowest = highest = y[0]
        for t in range(n):
            lowest, highest = min(lowest, y[t]), max(highest, y[t])
        used = int((highest - lowest) / (bandwidth * SPACING)) + NODES + 2
        grid, dated = work.grid[:used], work.dated[:used]
        grid[:], dated[:] = 0.0, 0.0
        # The newest day's weight grows, in place of all the others' falling.
        weight, weights, dates, d_decay, d_bandwidth, d_mixing = 1.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for t in range(n):
            node, distance = _shape_at((y[t] - lowest) / (bandwidth * SPACING), work.bell, shape)
            near, near_dated = grid[node:], dated[node:]
            density = by_date = bend = 0.0
            for j in range(len(shape)):
                density += shape[j] * near[j]
                by_date += shape[j] * near_dated[j]
                bend += shape[j] * near[j] * (4 * (distance + j * SPACING) ** 2 - 2)
                near[j] += weight * shape[j]
                near_dated[j] += weight * t * shape[j]
            if t >= UNSCORED:
                mass, factor = weights / (weight * decay), mixing * SPACING / (math.pi * bandwidth * weight * decay)
                normal, normal_lags = (work.normals[0, filled], work.normals[1, filled]) if is_mixed else (0.0, 0.0)
                total = factor * density + (1 - mixing) * normal
                if total * bandwidth > _SMALL * mass:
                    terms[filled] = math.log(total / mass)
                    lag = (factor * ((t - 1) * density - by_date) + (1 - mixing) * normal_lags) / total
                    bend, kernels = factor * bend / total, factor * density / total
                else:
                    log_total, lag, bend, kernels = _summed(y, variances, t, decay, bandwidth, mixing)
                    terms[filled] = log_total - math.log(mass)
                filled += 1
                d_decay += lag - (t - 1 - dates / weights)
                d_bandwidth += bend
                d_mixing += kernels / mixing - (1 - kernels) / (1 - mixing) if is_mixed else 0.0
            weights, dates, weight = weights + weight, dates + weight * t, weight / decay
            if weight > 1e30:
                for j in range(used):
                    grid[j], dated[j] = (grid[j] / weight, dated[j] / weight) if grid[j] > 1e-60 else (0.0, 0.0)
                weights, dates, weight = weights / weight, dates / weight, 1.0
        out[w, 0], out[w, 1], out[w, 2] = d_decay, d_bandwidth, d_mixing
