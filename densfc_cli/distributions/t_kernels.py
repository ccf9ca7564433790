"""The daily terms of the likelihoods of the t and the skewed t, compiled. Samples are laid end to end.

From residuals e and their variances h, each kernel fills the derivatives in e and in h, each sample's log-likelihood
less the law's constant, and a row of `sums` from which the derivatives in the shapes follow.

Numba's logarithm does not vectorise, so a sum of logarithms is taken as the logarithm of a product. The product is
kept as a sum of the floats' exponents and a product of their fractions, which cannot overflow.
"""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel

# The columns of each kernel's `sums`.
SYMMETRIC_SUMS = 2
SKEWED_SUMS = 4
SUM_LOG_RATIO = 0
SUM_PSI_Z = 1
SUM_PSI = 2
SUM_PSI_ABS_U = 3

# The layout of a 64-bit float.
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023
_FRACTION_MASK = (1 << _FRACTION_BITS) - 1
_BITS_OF_ONE = _EXPONENT_BIAS << _FRACTION_BITS

_MOST_FACTORS = 1000  # fractions are below two, so the product of so many is a float
_LOG_2 = math.log(2)

_Product = tuple[int | np.int64, float]  # an exponent of two, and a fraction
_EMPTY_PRODUCT: _Product = (0, 1.0)


@inner
def _times(product: _Product, factor: float) -> _Product:
    """The product with one more factor, which must be positive."""
    exponent, fraction = product
    bits = np.float64(factor).view(np.int64)
    factor_fraction = np.int64(bits & _FRACTION_MASK | _BITS_OF_ONE).view(np.float64)
    return exponent + (bits >> _FRACTION_BITS) - _EXPONENT_BIAS, fraction * factor_fraction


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
    """The terms of the t of variance one (Bollerslev 1987). `shape` has ν alone.

        ratio = 1 + e² / ((ν - 2) h)
        term = -((ν + 1) ln ratio + ln h) / 2

    psi is minus the term's derivative in z = e / √h. `sums` are those of ln ratio and of psi z.
    """
    for w in range(len(shape)):
        (nu,) = shape[w]
        nu_less_2 = nu - 2
        stop = edges[w + 1]
        sum_log_ratio = sum_log_h = sum_psi_z = 0.0
        for first in range(edges[w], stop, _MOST_FACTORS):
            last = stop if stop < first + _MOST_FACTORS else first + _MOST_FACTORS
            ratios = variances = _EMPTY_PRODUCT
            for t in range(np.uint64(first), np.uint64(last)):
                residual = e[t]
                variance = h[t]
                numerator = nu_less_2 * variance + residual * residual  # of the ratio
                reciprocal = 1 / (numerator * variance)  # one division serves for two
                psi_over_sd = (nu_less_2 + 3) * residual * variance * reciprocal
                d_variance = (psi_over_sd * residual - 1) * numerator * reciprocal / 2
                sum_psi_z += psi_over_sd * residual
                d_e[t] = -psi_over_sd
                d_h[t] = d_variance
                ratios = _times(ratios, numerator * numerator * reciprocal / nu_less_2)
                variances = _times(variances, variance)
            exponent, fraction = ratios
            sum_log_ratio += exponent * _LOG_2 + math.log(fraction)
            exponent, fraction = variances
            sum_log_h += exponent * _LOG_2 + math.log(fraction)
        # The term times zero carries any NaN, which the products lose.
        loglik[w] = 0 * sum_psi_z - ((nu_less_2 + 3) * sum_log_ratio + sum_log_h) / 2
        sums[w, SUM_LOG_RATIO] = sum_log_ratio
        sums[w, SUM_PSI_Z] = sum_psi_z


@kernel
def skewed(
    e: FloatArray,
    h: FloatArray,
    edges: IntArray,
    constants: FloatArray,
    loglik: FloatArray,
    d_e: FloatArray,
    d_h: FloatArray,
    sums: FloatArray,
) -> None:
    """The terms of the skewed t (Fernández and Steel 1998), from `SkewT.constants`.

        u = sd (e / √h - drift) + mean
        ratio = 1 + (u / stretch)² / (ν - 2)
        term = -((ν + 1) ln ratio + ln h) / 2

    The stretch is 1 / skew where u < 0, and else skew. psi is minus the term's derivative in u. `sums` are those of
    ln ratio, psi (z - drift), psi and psi |u|.
    """
    for w in range(len(constants)):
        nu, skew, _, mean, sd, drift = constants[w]
        stop = edges[w + 1]
        left_weight = skew * skew / (nu - 2)
        right_weight = 1 / (skew * skew * (nu - 2))
        shift = mean - sd * drift
        sum_log_ratio = sum_log_h = sum_psi = sum_psi_z = sum_psi_abs_u = 0.0
        for first in range(edges[w], stop, _MOST_FACTORS):
            last = stop if stop < first + _MOST_FACTORS else first + _MOST_FACTORS
            ratios = variances = _EMPTY_PRODUCT
            for t in range(np.uint64(first), np.uint64(last)):
                variance = h[t]
                inverse_sd = 1 / math.sqrt(variance)
                z = e[t] * inverse_sd
                u = sd * z + shift
                weighted_u = u * (left_weight if u < 0 else right_weight)
                ratio = 1 + weighted_u * u
                psi = (nu + 1) * weighted_u / ratio
                d_e[t] = -psi * sd * inverse_sd
                d_h[t] = (psi * sd * z - 1) * inverse_sd * inverse_sd / 2
                sum_psi += psi
                sum_psi_z += psi * z
                sum_psi_abs_u += psi * abs(u)
                ratios = _times(ratios, ratio)
                variances = _times(variances, variance)
            exponent, fraction = ratios
            sum_log_ratio += exponent * _LOG_2 + math.log(fraction)
            exponent, fraction = variances
            sum_log_h += exponent * _LOG_2 + math.log(fraction)
        # The term times zero carries any NaN, which the products lose.
        loglik[w] = 0 * sum_psi_abs_u - ((nu + 1) * sum_log_ratio + sum_log_h) / 2
        sums[w, SUM_LOG_RATIO] = sum_log_ratio
        sums[w, SUM_PSI_Z] = sum_psi_z - drift * sum_psi
        sums[w, SUM_PSI] = sum_psi
        sums[w, SUM_PSI_ABS_U] = sum_psi_abs_u
