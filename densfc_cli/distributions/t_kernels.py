"""The terms of the likelihoods of the t and the skewed t, compiled. Samples are laid end to end.

Each kernel fills a sample's derivatives in its residuals and variances, a row of `sums` for those in the shapes,
and its log-likelihood less the law's constant. Numba's logarithm does not vectorise, so a sum of logarithms is
taken from the sum of the floats' exponents and the product of their fractions.
"""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel

_FRACTION_BITS, _BIAS = 52, 1023
_FRACTION, _ONE = (1 << _FRACTION_BITS) - 1, _BIAS << _FRACTION_BITS
_FACTORS = 1000  # fractions are below two, so the product of so many is a float
_LOG_2 = math.log(2)

_Product = tuple[int | np.int64, float]  # an exponent of two, and a fraction
_EMPTY: _Product = (0, 1.0)


@inner
def _times(product: _Product, value: float) -> _Product:
    """The value is positive."""
    bits = np.float64(value).view(np.int64)
    fraction = np.int64(bits & _FRACTION | _ONE).view(np.float64)
    return product[0] + (bits >> _FRACTION_BITS) - _BIAS, product[1] * fraction


@kernel
def symmetric(
    e: FloatArray,
    h: FloatArray,
    edges: IntArray,
    shape: FloatArray,
    loglik: FloatArray,
    d_e: FloatArray,
    d_h: FloatArray,
    sums: FloatArray,
) -> None:
    """`sums` are Σ ln(1 + z²/(ν - 2)), and the sum of each residual times minus its derivative."""
    for w in range(len(shape)):
        spread, stop, logs, log_variances, total = shape[w, 0] - 2, edges[w + 1], 0.0, 0.0, 0.0
        for first in range(edges[w], stop, _FACTORS):
            ratios = variances = _EMPTY
            for t in range(np.uint64(first), np.uint64(stop if stop < first + _FACTORS else first + _FACTORS)):
                error, variance = e[t], h[t]
                wide = spread * variance + error * error
                both = 1 / (wide * variance)  # one division serves for two
                pull = (spread + 3) * error * variance * both
                d_e[t], d_h[t], total = -pull, (pull * error - 1) * wide * both / 2, total + pull * error
                ratios, variances = _times(ratios, wide * wide * both / spread), _times(variances, variance)
            logs += ratios[0] * _LOG_2 + math.log(ratios[1])
            log_variances += variances[0] * _LOG_2 + math.log(variances[1])
        # The total carries any NaN, which the fractions lose.
        loglik[w], sums[w, 0], sums[w, 1] = 0 * total - ((spread + 3) * logs + log_variances) / 2, logs, total


@kernel
def skewed(
    e: FloatArray,
    h: FloatArray,
    edges: IntArray,
    raw: FloatArray,
    loglik: FloatArray,
    d_e: FloatArray,
    d_h: FloatArray,
    sums: FloatArray,
) -> None:
    """`pull` is minus the log density's slope at u. `sums` are Σ ln ratio, and pull's: plain, times z, times |u|."""
    for w in range(len(raw)):
        nu, skew, sd, drift, stop = raw[w, 0], raw[w, 1], raw[w, 4], raw[w, 5], edges[w + 1]
        left, right, mean = skew * skew / (nu - 2), 1 / (skew * skew * (nu - 2)), raw[w, 3] - sd * drift
        logs = log_variances = plain = by_z = by_size = 0.0
        for first in range(edges[w], stop, _FACTORS):
            ratios = variances = _EMPTY
            for t in range(np.uint64(first), np.uint64(stop if stop < first + _FACTORS else first + _FACTORS)):
                variance = h[t]
                shrink = 1 / math.sqrt(variance)
                z = e[t] * shrink
                u = sd * z + mean
                slope = u * (left if u < 0 else right)
                ratio = 1 + slope * u
                pull = (nu + 1) * slope / ratio
                d_e[t], d_h[t] = -pull * sd * shrink, (pull * sd * z - 1) * shrink * shrink / 2
                plain, by_z, by_size = plain + pull, by_z + pull * z, by_size + pull * abs(u)
                ratios, variances = _times(ratios, ratio), _times(variances, variance)
            logs += ratios[0] * _LOG_2 + math.log(ratios[1])
            log_variances += variances[0] * _LOG_2 + math.log(variances[1])
        loglik[w] = 0 * by_size - ((nu + 1) * logs + log_variances) / 2
        sums[w, 0], sums[w, 1], sums[w, 2], sums[w, 3] = logs, plain, by_z - drift * plain, by_size
