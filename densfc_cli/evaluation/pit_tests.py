"""Tests that probability integral transforms are independent and uniform. Large statistics reject."""

import math
from functools import lru_cache

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.levels import normal_ppf
from densfc_cli.evaluation.monte_carlo import REPLICATIONS, random_stream, simulated_p_value
from densfc_cli.evaluation.significance import TestResult, normal_upper_tail

LAGS = 4
POWERS = ((1, 1), (2, 2), (3, 3), (4, 4), (1, 2), (2, 1))  # of today's PIT and of an earlier one
HONG_LI = (*(f"hong_li_m{today}{earlier}" for today, earlier in POWERS), "hong_li_w")

_HIGHEST_POWER = max(map(max, POWERS))
_CONSTANT_PIT = TestResult(note="the PIT does not vary")
_PIT_MARGIN = 2.0**-53  # the gap between 1 and the float below it

# Constants of the quartic kernel k(u) = 15/16 (1 - u²)².
_ROUGHNESS = 5 / 7  # ∫ k²
_BOUNDARY_TERM = 0.91985927  # what takes the place of ∫ k² within a bandwidth of 0 and of 1
_VARIANCE = 0.53336714  # 2 [∫ (k * k)²]²

# Nodes of the quadrature. The simulated samples need fewer, since their errors average out.
_NODES_PER_BANDWIDTH = 16
_SIMULATED_NODES_PER_BANDWIDTH = 4.5
_MOST_NODES = 1000
_DAYS_IN_BAND = 128  # of similar PITs, whose kernels are zero at the same nodes

_FOUR_NODES = np.polynomial.legendre.leggauss(4)

# At a given bandwidth the null law settles within a few hundred days, so longer samples are not simulated in full.
_LONGEST_SIMULATED = 500
# It moves so slowly with the length that records of 100 days or more share the law of the nearest of these.
_ROUND_LENGTHS = np.outer(10 ** np.arange(5), [100, 125, 150, 200, 250, 300, 400, 500, 750]).ravel()


def berkowitz(pit: FloatArray) -> TestResult:
    """The likelihood ratio of a Gaussian AR(1) for z = Φ⁻¹(PIT) to N(0, 1), given the first day (Berkowitz 2001).

        LR = Σ z[t]² - n (log s² + 1)

    s² is the residual variance of z[t] on a constant and z[t-1], over n days. Under the null LR is χ²(3).
    """
    z = normal_ppf(np.clip(pit, _PIT_MARGIN, 1 - _PIT_MARGIN))
    today = z[1:]
    design = np.column_stack((np.ones(len(today)), z[:-1]))
    coefficients = np.linalg.lstsq(design, today)[0]
    variance = float(np.mean((today - design @ coefficients) ** 2))
    if variance < 1e-20:
        return _CONSTANT_PIT
    ratio = max(float(today @ today) - len(today) * (math.log(variance) + 1), 0.0)
    return TestResult(ratio, _chi2_3_upper_tail(ratio))


def _chi2_3_upper_tail(x: float) -> float:
    return min(2 * normal_upper_tail(math.sqrt(x)) + math.sqrt(2 * x / math.pi) * math.exp(-x / 2), 1.0)


def hong_li(pit: FloatArray, seed: int) -> list[TestResult]:
    """Hong and Li's (2005) M(i, j) for each of POWERS, then W, against their simulated null laws."""
    if (pit**_HIGHEST_POWER).std() < 1e-12:
        return [_CONSTANT_PIT] * len(HONG_LI)
    statistics = np.append(_m_statistics(pit[None]), _w_statistic(pit)).tolist()
    null_laws = _null_laws(_rounded_length(len(pit)), seed)
    return [
        TestResult(statistic, simulated_p_value(statistic, null_draws))
        for statistic, null_draws in zip(statistics, null_laws, strict=True)
    ]


def _rounded_length(days: int) -> int:
    if days <= _ROUND_LENGTHS[0]:
        return days
    return int(_ROUND_LENGTHS[np.abs(np.log(_ROUND_LENGTHS / days)).argmin()])


@lru_cache(maxsize=64)
def _null_laws(days: int, seed: int) -> FloatArray:
    """A row of replications for each of HONG_LI."""
    samples = random_stream(seed, "hong-li").random((REPLICATIONS, min(days, _LONGEST_SIMULATED)))
    bandwidths = samples.std(axis=1, ddof=1) * days ** (-1 / 6)
    quadrature = _gauss_legendre(0.0, 1.0, math.ceil(_SIMULATED_NODES_PER_BANDWIDTH / bandwidths.mean()))
    nodes, weights = (values.astype(np.float32) for values in quadrature)
    root_weights = np.sqrt(weights)

    def w_of(rows: slice) -> FloatArray:
        narrow_bandwidths = bandwidths[rows].astype(np.float32)
        kernels = _boundary_kernels(samples[rows].astype(np.float32), narrow_bandwidths, nodes, root_weights)
        pair_sums = [kernels[:, lag:].mT @ kernels[:, :-lag] for lag in range(1, LAGS + 1)]
        return _w_statistics(pair_sums, samples.shape[1], narrow_bandwidths, root_weights)

    w = thread_map(w_of, blocks(REPLICATIONS, 8))
    m = thread_map(lambda rows: _m_statistics(samples[rows]), blocks(REPLICATIONS, 32))
    return np.vstack((np.hstack(m), np.concatenate(w)))


def _m_statistics(samples: FloatArray) -> FloatArray:
    """M(i, j) for each of POWERS and each row of `samples`.

        M(i, j) = Σ w[l]² ((n - l) r[l]² - 1) / sqrt(2 Σ w[l]⁴),    w[l] = 1 - l / LAGS

    r[l] is the correlation of today's PIT to the power i with that of l days before to the power j.
    """
    days = samples.shape[1]
    lags = np.arange(1, LAGS)
    weights = (1 - lags / LAGS) ** 2
    standardised = {}
    power = samples
    for order in range(1, _HIGHEST_POWER + 1):
        standardised[order] = (power - power.mean(axis=1, keepdims=True)) / power.std(axis=1, keepdims=True)
        power = power * samples
    correlations = np.array(  # [pair of powers, lag, sample]
        [[np.vecdot(standardised[i][:, lag:], standardised[j][:, :-lag]) / days for lag in lags] for i, j in POWERS]
    )
    return np.asarray(weights @ ((days - lags)[:, None] * correlations**2 - 1) / math.sqrt(2 * weights @ weights))


def _w_statistic(pit: FloatArray) -> FloatArray:
    """W of one record, with nodes only where its kernel density is not zero."""
    bandwidth = pit.std(ddof=1) * len(pit) ** (-1 / 6)
    low = max(pit.min() - bandwidth, 0.0)
    high = min(pit.max() + bandwidth, 1.0)
    node_count = min(math.ceil(_NODES_PER_BANDWIDTH * (high - low) / bandwidth), _MOST_NODES)
    nodes, weights = _gauss_legendre(low, high, node_count)
    # On a long record single precision halves the time, and errs less than the quadrature. A narrow kernel needs more.
    precision = np.float32 if len(pit) > 2000 and bandwidth > 0.01 else np.float64
    bandwidths = np.array([bandwidth], precision)
    root_weights = np.sqrt(weights.astype(precision))
    (kernels,) = _boundary_kernels(pit[None].astype(precision), bandwidths, nodes.astype(precision), root_weights)
    pair_sums = _banded_pair_sums(kernels, pit, nodes, bandwidth)
    return _w_statistics(list(pair_sums[:, None]), len(pit), bandwidths, root_weights)


def _banded_pair_sums(kernels: Array, pit: FloatArray, nodes: FloatArray, bandwidth: float) -> Array:
    """[lag, node, node]: Σ k[t] k[t - lag]' over the days t, without the nodes at which k[t] is zero."""
    sums = np.zeros((len(nodes), LAGS, len(nodes)), kernels.dtype)
    by_pit = np.argsort(pit)
    for band in blocks(len(pit), _DAYS_IN_BAND):
        days = by_pit[band]
        first, stop = np.searchsorted(nodes, [pit[days[0]] - bandwidth, pit[days[-1]] + bandwidth])
        earlier_days = days[:, None] - np.arange(1, LAGS + 1)
        earlier = kernels.take(earlier_days, axis=0, mode="clip")
        earlier[earlier_days < 0] = 0
        products = kernels[days, first:stop].T @ earlier.reshape(len(days), -1)
        sums[first:stop] += products.reshape(-1, LAGS, len(nodes))
    return sums.swapaxes(0, 1)


def _w_statistics(pair_sums: list[Array], days: int, bandwidths: Array, root_weights: Array) -> FloatArray:
    """W of each sample: how far the kernel density g[l] of (PIT, PIT l days before) lies from 1.

        W = Σ h ((n - l) ∫∫ (g[l] - 1)² - A) / sqrt(V LAGS),    A = ((1 / h - 2) ∫ k² + 2 B)² - 1

    h is the bandwidth, B the boundary term and V the variance. `pair_sums` holds (n - l) g[l] for each lag, as
    [sample, node, node] and times both nodes' `root_weights`. The nodes must cover the support of g.
    """
    null_mean = ((1 / bandwidths - 2) * _ROUGHNESS + 2 * _BOUNDARY_TERM) ** 2 - 1
    total = np.zeros(len(bandwidths))
    for lag, sums in enumerate(pair_sums, 1):
        joint = sums / (days - lag)
        distance = np.square(joint).sum(axis=(1, 2), dtype=float) - 2 * (joint @ root_weights @ root_weights) + 1
        total += bandwidths * ((days - lag) * distance - null_mean)
    return total / math.sqrt(_VARIANCE * LAGS)


def _boundary_kernels(samples: Array, bandwidths: Array, nodes: Array, node_factors: Array) -> Array:
    """[sample, day, node]: each day's kernel at each node, over its mass within [0, 1] and times the node's factor."""
    bandwidth = bandwidths[:, None]
    mass_inside = _kernel_cdf(nodes / bandwidth) - _kernel_cdf((nodes - 1) / bandwidth)
    kernels: Array = (nodes / bandwidth)[:, None, :] - (samples / bandwidth)[:, :, None]
    # max(1 - u², 0)², in place because the array is large.
    np.square(kernels, out=kernels)
    np.subtract(1, kernels, out=kernels)
    np.maximum(kernels, 0, out=kernels)
    np.square(kernels, out=kernels)
    kernels *= (15 / 16 * node_factors / (bandwidth * mass_inside))[:, None, :]
    return kernels


def _kernel_cdf(u: Array) -> Array:
    u = np.clip(u, -1, 1)
    return np.asarray(0.5 + 15 / 16 * (u - 2 * u**3 / 3 + u**5 / 5))


def _gauss_legendre(low: float, high: float, count: int) -> tuple[FloatArray, FloatArray]:
    """At least `count` nodes and their weights, in panels of four."""
    nodes, weights = _FOUR_NODES
    panels = math.ceil(count / 4)
    step = (high - low) / panels
    return low + step * (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel(), np.tile(weights * step / 2, panels)
