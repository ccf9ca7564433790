"""Bandwidths of many samples: Silverman's rule of thumb, and the direct plug-in of Sheather and Jones (1991).

A bandwidth has the units of its sample. It is the Gaussian kernel's standard deviation, or the Epanechnikov
kernel's half width.
"""

import math
from typing import Literal

import numpy as np
from numpy.polynomial.hermite_e import hermeval

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.distributions.levels import normal_pdf

Kernel = Literal["gaussian", "epanechnikov"]
Rule = Literal["silverman", "sj", "dpi"]

# The Epanechnikov half width that smooths as a Gaussian bandwidth of one does. The rule of thumb has the rounded
# constants of Kokoszka et al. (2019, section 3.2).
_RULE_OF_THUMB_HALF_WIDTH = 2.34 / 1.06
_PLUG_IN_HALF_WIDTH = (30 * math.sqrt(math.pi)) ** 0.2

_CONSTANT_SD = 1e-9  # of the mean: a sample that varies less does so by rounding alone
_NORMAL_IQR = 1.349  # in standard deviations
_TIED_IQR = 1e-6  # of the standard deviation: below it, the middle half of a sample is one value
_LEAST_SHARE = 0.05  # of the rule of thumb: ties would drive the plug-in towards zero
_BINS_PER_PILOT = 50  # which leaves an error near 1e-4
_PILOT_REACH = 8  # pilot bandwidths, beyond which a pair of points adds nothing


def normal_reference_bandwidth(sd: FloatArray, count: IntArray) -> FloatArray:
    """1.06 s n^(-1/5), the best Gaussian bandwidth for a normal sample (Silverman 1986)."""
    return np.asarray(1.06 * sd * count ** (-1 / 5))


def bandwidths(points: FloatArray, samples: Windows, kernel: Kernel, rule: Rule) -> FloatArray:
    """Each sample's bandwidth. It is zero for a constant sample."""
    mean, sd = samples.moments(points)
    sd = np.where(sd > _CONSTANT_SD * np.abs(mean), sd, 0.0)
    sample_sd = sd * np.sqrt(samples.lengths / (samples.lengths - 1))
    gaussian = normal_reference_bandwidth(sample_sd, samples.lengths)
    if rule == "silverman":
        return gaussian if kernel == "gaussian" else gaussian * _RULE_OF_THUMB_HALF_WIDTH
    for row in np.flatnonzero(gaussian):
        sample = points[samples.start[row] : samples.stop[row]]
        gaussian[row] = max(_plug_in_bandwidth(sample, rule), _LEAST_SHARE * gaussian[row])
    return gaussian if kernel == "gaussian" else gaussian * _PLUG_IN_HALF_WIDTH


def _plug_in_bandwidth(sample: FloatArray, rule: Rule) -> float:
    """h = (2√π ψ4 n)^(-1/5) for a Gaussian kernel, where ψr is the mean of the density's r-th derivative.

    ψ6 is estimated with the pilot bandwidth that suits a normal sample, and gives the pilot for ψ4. `sj` divides
    the sums over pairs by n(n - 1), and `dpi` by n².
    """
    n = len(sample)
    pairs = n * (n - 1) if rule == "sj" else n * n
    scale = _robust_scale(sample)
    gaps = np.diff(np.sort(sample)) / scale

    pilot6 = math.sqrt(2) * (2 / (7 * n)) ** (1 / 9)
    psi6 = _sum_over_pairs(gaps, 6, pilot6) / pairs
    pilot4 = (-6 / (math.sqrt(2 * math.pi) * psi6 * n)) ** (1 / 7)
    psi4 = _sum_over_pairs(gaps, 4, pilot4) / pairs
    return float(scale * (2 * math.sqrt(math.pi) * psi4 * n) ** -0.2)


def _robust_scale(sample: FloatArray) -> float:
    """The standard deviation, or what the quartiles imply for it if that is smaller but not zero."""
    sd = float(sample.std(ddof=1))
    lower, upper = np.quantile(sample, [0.25, 0.75])
    by_quartiles = float(upper - lower) / _NORMAL_IQR
    return min(sd, by_quartiles) if by_quartiles > _TIED_IQR * sd else sd


def _sum_over_pairs(gaps: FloatArray, order: int, pilot: float) -> float:
    """Σ_ij φ⁽ʳ⁾((x_i - x_j) / g) / g^(r + 1), for an even order r and the pilot bandwidth g, by linear binning.

    `gaps` lie between the sorted points x.
    """
    # Points beyond each other's reach may as well be just beyond it, so that an outlier costs no bins.
    shortened_gaps = np.minimum(gaps / pilot, _PILOT_REACH + 1)
    position = _BINS_PER_PILOT * np.concatenate(([0.0], np.cumsum(shortened_gaps)))
    left_bin = position.astype(np.int64)
    lags = _PILOT_REACH * _BINS_PER_PILOT
    bins = 1 << int(left_bin[-1] + lags + 2).bit_length()  # enough that no lag wraps around
    counts = np.bincount(left_bin, left_bin + 1 - position, bins) + np.bincount(left_bin + 1, position - left_bin, bins)

    pairs_at_lag = np.fft.irfft(np.abs(np.fft.rfft(counts)) ** 2)[:lags]
    u = np.arange(lags) / _BINS_PER_PILOT
    hermite = hermeval(u, np.eye(order + 1)[order])  # φ⁽ʳ⁾ / φ
    terms = pairs_at_lag * hermite * normal_pdf(u)
    # Every lag but zero stands for both orders of its pairs.
    return float(2 * terms.sum() - terms[0]) / pilot ** (order + 1)
