"""The predictive likelihood of a kernel density with decaying weights, and its gradient, compiled.

Summing each day's kernel over the days before it takes n² exponentials. But a Gaussian kernel is the convolution
of two narrower ones, its *halves*, and on a grid of 0.4 bandwidths the trapezoid rule gives that to 1e-13. So each day
is read from the grid and then added to it, at a cost that does not grow with the window. Where the density is too
small for the grid, the days are summed.

Each earlier day's kernel and normal has a share of a day's density f. With means taken under those shares,

    ∂ ln f / ∂ ln ω = the mean lag, less the mean lag under the weights alone
    ∂ ln f / ∂ ln h = the mean of z² - 1, with z a kernel's distance in bandwidths, and nothing for a normal
    ∂ ln f / ∂ α    = the kernels' share / α - the normals' share / (1 - α)
"""

import math
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel

# The columns of the parameters and of their derivatives.
DECAY = 0
BANDWIDTH = 1
MIXING = 2
PARAMETERS = 3

UNSCORED = 50  # a window's first days only start the estimate: Yao, Huang and Cai's m
SPACING = 0.4  # of the grid, in bandwidths
NODES = 32  # that a day touches

_TILE = 32  # days
_SMALLEST_ON_GRID = 1e-6  # of the density times the bandwidth
_LARGEST_SQUARE = 400  # of a normal's z; beyond it the density counts as zero, since subnormal numbers are slow
_LOG_PRECISION = 36  # a term this far below the largest is lost in rounding
_LARGEST_WEIGHT = 1e30  # at which all the weights are scaled back
_NEGLIGIBLE_NODE = 1e-60  # is then set to zero, before it can become subnormal
_ROOT_2PI = math.sqrt(2 * math.pi)


class Sample(NamedTuple):
    returns: FloatArray
    variances: FloatArray  # of each day's normal; empty without them
    normals: FloatArray  # [day, -k]: the density at the day's return of the normal of k days before


class Workspace(NamedTuple):
    grid: FloatArray  # the sum of the days' half kernels, weighted
    dated_grid: FloatArray  # the same, times each day's number
    bell: FloatArray  # exp(-(j · SPACING)²) for j from -NODES/2
    half_kernel: FloatArray  # one day's, at its nodes
    normal_sums: FloatArray  # [scored day]: Σ ω^lag · normal
    normal_lag_sums: FloatArray  # [scored day]: Σ lag · ω^lag · normal

    @classmethod
    def of(cls, nodes: int, scored_days: int) -> "Workspace":
        bell = np.exp(-(((np.arange(NODES) - NODES // 2) * SPACING) ** 2))
        return cls(np.empty(nodes), np.empty(nodes), bell, np.empty(NODES), *np.empty((2, scored_days)))


@kernel
def fill_normals(sample: Sample) -> None:
    """The normals do not depend on the parameters, so their densities are computed once."""
    width = sample.normals.shape[1]
    for day in range(len(sample.returns)):
        for earlier in range(max(day - width, 0), day):
            square = (sample.returns[day] - sample.returns[earlier]) ** 2 / sample.variances[earlier]
            if square < _LARGEST_SQUARE:
                density = math.exp(-square / 2) / (_ROOT_2PI * math.sqrt(sample.variances[earlier]))
                sample.normals[day, width - day + earlier] = density


@kernel
def weigh_normals(
    normals: FloatArray, start: IntArray, edges: IntArray, weights: FloatArray, lag_weights: FloatArray, work: Workspace
) -> None:
    """Fill the workspace's sums of normals. weights[window, -1 - lag] is ω^lag, and `lag_weights` lag times that.

    Windows take turns on a few days at a time, whose rows then stay in the cache.
    """
    days, width = normals.shape
    for tile in range(0, days, _TILE):
        for window in range(len(start)):
            first = start[window] + UNSCORED
            stop = first + edges[window + 1] - edges[window]
            for day in range(max(tile, first), min(tile + _TILE, stop)):
                count = day - start[window]
                densities = normals[day, width - count :]
                day_weights = weights[window, -count:]
                day_lag_weights = lag_weights[window, -count:]
                total = lag_total = 0.0
                for k in range(count):
                    total += densities[k] * day_weights[k]
                    lag_total += densities[k] * day_lag_weights[k]
                work.normal_sums[edges[window] + day - first] = total
                work.normal_lag_sums[edges[window] + day - first] = lag_total


@kernel
def predictive(
    sample: Sample,
    start: IntArray,
    stop: IntArray,
    parameters: FloatArray,
    work: Workspace,
    log_densities: FloatArray,
    gradient: FloatArray,
) -> None:
    """Fill in each scored day's log density, laid end to end, and each window's derivatives of their sum."""
    half_kernel = work.half_kernel
    scored = 0
    has_normals = len(sample.variances) > 0
    for window in range(len(start)):
        y = sample.returns[start[window] : stop[window]]
        variances = sample.variances[start[window] : stop[window]]
        decay = parameters[window, DECAY]
        bandwidth = parameters[window, BANDWIDTH]
        mixing = parameters[window, MIXING]

        lowest = highest = y[0]
        for t in range(len(y)):
            lowest = min(lowest, y[t])
            highest = max(highest, y[t])
        nodes = int((highest - lowest) / (bandwidth * SPACING)) + NODES + 2
        grid = work.grid[:nodes]
        dated_grid = work.dated_grid[:nodes]
        grid[:] = 0.0
        dated_grid[:] = 0.0

        weight = 1.0  # of the newest day. It grows, in place of all the others' falling.
        weight_sum = dated_weight_sum = 0.0
        d_decay = d_bandwidth = d_mixing = 0.0
        for t in range(len(y)):
            # Read the earlier days' kernels at this day's return, and add this day's to the grid.
            node, distance = _fill_half_kernel((y[t] - lowest) / (bandwidth * SPACING), work.bell, half_kernel)
            near = grid[node:]
            dated_near = dated_grid[node:]
            kernel_sum = dated_sum = excess_sum = 0.0
            for j in range(len(half_kernel)):
                kernel_sum += half_kernel[j] * near[j]
                dated_sum += half_kernel[j] * dated_near[j]
                excess_sum += half_kernel[j] * near[j] * (4 * (distance + j * SPACING) ** 2 - 2)  # of z² - 1
                near[j] += weight * half_kernel[j]
                dated_near[j] += weight * t * half_kernel[j]

            if t >= UNSCORED:
                mass = weight_sum / (weight * decay)  # Σ ω^lag
                factor = mixing * SPACING / (math.pi * bandwidth * weight * decay)  # from the grid to α Σ ω^lag kernel
                normal_sum = work.normal_sums[scored] if has_normals else 0.0
                normal_lag_sum = work.normal_lag_sums[scored] if has_normals else 0.0
                total = factor * kernel_sum + (1 - mixing) * normal_sum
                if total * bandwidth > _SMALLEST_ON_GRID * mass:
                    log_densities[scored] = math.log(total / mass)
                    mean_lag = (factor * ((t - 1) * kernel_sum - dated_sum) + (1 - mixing) * normal_lag_sum) / total
                    mean_excess = factor * excess_sum / total
                    kernel_share = factor * kernel_sum / total
                else:
                    log_total, mean_lag, mean_excess, kernel_share = _summed(y, variances, t, decay, bandwidth, mixing)
                    log_densities[scored] = log_total - math.log(mass)
                scored += 1
                d_decay += mean_lag - (t - 1 - dated_weight_sum / weight_sum)
                d_bandwidth += mean_excess
                d_mixing += kernel_share / mixing - (1 - kernel_share) / (1 - mixing) if has_normals else 0.0

            weight_sum += weight
            dated_weight_sum += weight * t
            weight /= decay
            if weight > _LARGEST_WEIGHT:
                for j in range(nodes):
                    if grid[j] > _NEGLIGIBLE_NODE:
                        grid[j] /= weight
                        dated_grid[j] /= weight
                    else:
                        grid[j] = dated_grid[j] = 0.0
                weight_sum /= weight
                dated_weight_sum /= weight
                weight = 1.0
        gradient[window, DECAY] = d_decay
        gradient[window, BANDWIDTH] = d_bandwidth
        gradient[window, MIXING] = d_mixing


@inner
def _fill_half_kernel(position: float, bell: FloatArray, out: FloatArray) -> tuple[int, float]:
    """exp(-d²) at a day's nodes, d bandwidths from its return. Gives the first node, and that node's d.

    It takes two exponentials, since exp(-(offset + j · SPACING)²) = exp(-offset²) · ratio^j · bell[j].
    """
    node = int(position + 0.5)
    middle = NODES // 2
    offset = (node - position) * SPACING
    down = up = math.exp(-offset * offset)
    ratio = math.exp(-2 * offset * SPACING)
    inverse = 1 / ratio
    for j in range(middle):
        down *= inverse
        above = up * bell[middle + j]
        below = down * bell[middle - 1 - j]
        out[middle + j] = above
        out[middle - 1 - j] = below
        up *= ratio
    return node, offset - middle * SPACING


@inner
def _summed(
    y: FloatArray, variances: FloatArray, t: int, decay: float, bandwidth: float, mixing: float
) -> tuple[float, float, float, float]:
    """Without the grid: the log of day t's weighted sum, its mean lag, its mean z² - 1, and the kernels' share.

    The sums are kept relative to the largest term so far, so that they cannot underflow.
    """
    log_decay = math.log(decay)
    log_kernel_height = math.log(mixing / bandwidth)
    largest = -math.inf
    total = lag_sum = excess_sum = kernel_sum = 0.0
    for i in range(t - 1, -1, -1):
        for is_normal in range(2 if len(variances) else 1):
            square = (y[t] - y[i]) ** 2 / (variances[i] if is_normal else bandwidth**2)
            log_term = (t - 1 - i) * log_decay - square / 2
            log_term += math.log((1 - mixing) / math.sqrt(variances[i])) if is_normal else log_kernel_height
            if log_term > largest:
                shrink = math.exp(largest - log_term)
                largest = log_term
                total *= shrink
                lag_sum *= shrink
                excess_sum *= shrink
                kernel_sum *= shrink
            if log_term > largest - _LOG_PRECISION:
                term = math.exp(log_term - largest)
                total += term
                lag_sum += term * (t - 1 - i)
                excess_sum += term * (square - 1) * (1 - is_normal)
                kernel_sum += term * (1 - is_normal)
    return largest + math.log(total / _ROOT_2PI), lag_sum / total, excess_sum / total, kernel_sum / total
