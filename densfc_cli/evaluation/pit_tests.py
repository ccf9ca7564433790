"""Tests that probability integral transforms are independent and uniform."""

import math
from functools import lru_cache

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.levels import normal_ppf
from densfc_cli.evaluation.test_result import REPLICATIONS, TestResult, generator, simulated_p, upper_tail

LAGS = 4
POWERS = ((1, 1), (2, 2), (3, 3), (4, 4), (1, 2), (2, 1))
HONG_LI = (*(f"hong_li_m{now}{before}" for now, before in POWERS), "hong_li_w")

_CONSTANT = TestResult(note="the PIT does not vary")
_NEAREST = 2.0**-53  # to 1, of the floats below it
# Of the quartic kernel k: ∫ k², the boundary term B, and V = 2 [∫ (k * k)²]².
_ROUGHNESS, _BOUNDARY, _VARIANCE = 5 / 7, 0.91985927, 0.53336714
# At a given bandwidth the null law settles within a few hundred days, so longer samples are not simulated in full.
_LONGEST_SIMULATED = 500
# It moves so slowly with the length that records of 100 days or more share the law of the nearest of these.
_ROUND_LENGTHS = np.outer(10 ** np.arange(5), [100, 125, 150, 200, 250, 300, 400, 500, 750]).ravel()


def berkowitz(pit: FloatArray) -> TestResult:
    """The likelihood ratio of a Gaussian AR(1) for Φ⁻¹(PIT) to N(0, 1), given the first day (Berkowitz 2001)."""
    z = normal_ppf(np.clip(pit, _NEAREST, 1 - _NEAREST))
    now, design = z[1:], np.column_stack((np.ones(len(z) - 1), z[:-1]))
    variance = float(np.mean((now - design @ np.linalg.lstsq(design, now)[0]) ** 2))
    if variance < 1e-20:
        return _CONSTANT
    ratio = max(float(now @ now) - len(now) * (math.log(variance) + 1), 0.0)
    beyond = 2 * upper_tail(math.sqrt(ratio)) + math.sqrt(2 * ratio / math.pi) * math.exp(-ratio / 2)  # under χ²(3)
    return TestResult(ratio, min(beyond, 1.0))


def hong_li(pit: FloatArray, seed: int) -> list[TestResult]:
    """Hong and Li's (2005) M(i, j) for each of POWERS, then W, against their simulated null laws."""
    if (pit ** max(map(max, POWERS))).std() < 1e-12:
        return [_CONSTANT] * len(HONG_LI)
    width = pit.std(ddof=1) * len(pit) ** (-1 / 6)
    low, high = max(pit.min() - width, 0.0), min(pit.max() + width, 1.0)
    nodes = _nodes(low, high, min(math.ceil(16 * (high - low) / width), 1000))
    # On a long record single precision halves the time, and errs less than the quadrature. A narrow kernel needs more.
    precision = np.float32 if len(pit) > 2000 and width > 0.01 else np.float64
    omnibus = _omnibus(*(values.astype(precision) for values in (pit[None], np.array([width]), *nodes)))
    statistics = np.append(_moment_statistics(pit[None]), omnibus)
    nearest = int(_ROUND_LENGTHS[np.abs(np.log(_ROUND_LENGTHS / len(pit))).argmin()])
    nulls = _null_laws(nearest if len(pit) > _ROUND_LENGTHS[0] else len(pit), seed)
    return [TestResult(value, simulated_p(value, null)) for value, null in zip(statistics.tolist(), nulls, strict=True)]


@lru_cache(maxsize=64)
def _null_laws(days: int, seed: int) -> FloatArray:
    """A row of replications for each statistic."""
    samples = generator(seed, "hong-li").random((REPLICATIONS, min(days, _LONGEST_SIMULATED)))
    widths = samples.std(axis=1, ddof=1) * days ** (-1 / 6)
    nodes, weights = _nodes(0.0, 1.0, math.ceil(4.5 / widths.mean()))
    rough = [values.astype(np.float32) for values in (samples, widths, nodes, weights)]
    omnibus = thread_map(lambda rows: _omnibus(rough[0][rows], rough[1][rows], *rough[2:]), blocks(REPLICATIONS, 8))
    moments = thread_map(lambda rows: _moment_statistics(samples[rows]), blocks(REPLICATIONS, 32))
    return np.vstack((np.hstack(moments), np.concatenate(omnibus)))


def _moment_statistics(samples: FloatArray) -> FloatArray:
    """M(i, j) of each row: squared correlations of today's i-th power with earlier j-th ones, Bartlett-weighted."""
    days, lags = samples.shape[1], np.arange(1, LAGS)
    weights = (1 - lags / LAGS) ** 2
    standard, power = {}, samples
    for order in range(1, 5):
        standard[order] = (power - power.mean(axis=1, keepdims=True)) / power.std(axis=1, keepdims=True)
        power = power * samples
    correlations = np.array(
        [[np.vecdot(standard[i][:, lag:], standard[j][:, :-lag]) / days for lag in lags] for i, j in POWERS]
    )
    return np.asarray(weights @ ((days - lags)[:, None] * correlations**2 - 1) / math.sqrt(2 * weights @ weights))


def _omnibus(samples: Array, widths: Array, nodes: Array, weights: Array) -> FloatArray:
    """W of each row: how far the kernel density of (PIT, earlier PIT) lies from 1. The nodes must cover its support."""
    days, width = samples.shape[1], widths[:, None]
    inside = _kernel_cdf(nodes / width) - _kernel_cdf((nodes - 1) / width)
    root = np.sqrt(weights)
    kernels = (nodes / width)[:, None, :] - (samples / width)[:, :, None]
    np.square(kernels, out=kernels)
    np.subtract(1, kernels, out=kernels)
    np.maximum(kernels, 0, out=kernels)
    np.square(kernels, out=kernels)
    kernels *= (15 / 16 * root / (width * inside))[:, None, :]
    centre = ((1 / widths - 2) * _ROUGHNESS + 2 * _BOUNDARY) ** 2 - 1
    total = np.zeros(len(samples))
    for lag in range(1, LAGS + 1):
        joint = kernels[:, lag:].mT @ kernels[:, :-lag] / (days - lag)
        distance = np.square(joint).sum(axis=(1, 2), dtype=float) - 2 * (joint @ root @ root) + 1
        total += widths * ((days - lag) * distance - centre)
    return total / math.sqrt(_VARIANCE * LAGS)


def _kernel_cdf(u: Array) -> Array:
    u = np.clip(u, -1, 1)
    return np.asarray(0.5 + 15 / 16 * (u - 2 * u**3 / 3 + u**5 / 5))


def _nodes(low: float, high: float, count: int) -> tuple[FloatArray, FloatArray]:
    """At least `count` Gauss-Legendre nodes and their weights, in panels of four."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    panels = math.ceil(count / 4)
    step = (high - low) / panels
    return low + step * (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel(), np.tile(weights * step / 2, panels)
