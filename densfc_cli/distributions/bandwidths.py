"""Bandwidths of many samples: Silverman's rule of thumb, and the direct plug-in of Sheather and Jones (1991)."""

import math
from typing import Literal

import numpy as np
from numpy.polynomial.hermite_e import hermeval

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.distributions.levels import normal_pdf

Kernel = Literal["gaussian", "epanechnikov"]
Rule = Literal["silverman", "sj", "dpi"]

_LEAST_SHARE = 0.05  # of the rule of thumb: ties would drive the plug-in towards zero
_BINS = 50  # to a pilot bandwidth, which leaves an error near 1e-4
_REACH = 8  # pilot bandwidths


def normal_reference_bandwidth(sd: FloatArray, count: IntArray) -> FloatArray:
    """1.06 s n^(-1/5), the best bandwidth for a normal sample."""
    return np.asarray(1.06 * sd * count ** (-1 / 5))


def bandwidths(points: FloatArray, samples: Windows, kernel: Kernel, rule: Rule) -> FloatArray:
    """The Gaussian kernel's standard deviation, or the Epanechnikov's half width. Zero for a constant sample."""
    mean, sd = samples.moments(points)
    sd = np.where(sd > 1e-9 * np.abs(mean), sd, 0.0) * np.sqrt(samples.lengths / (samples.lengths - 1))
    found = normal_reference_bandwidth(sd, samples.lengths)
    if rule == "silverman":
        return found * (1 if kernel == "gaussian" else 2.34 / 1.06)
    for row in np.flatnonzero(found):
        own = plug_in(points[samples.start[row] : samples.stop[row]], rule)
        found[row] = max(own, _LEAST_SHARE * found[row])
    return found * (1 if kernel == "gaussian" else (30 * math.sqrt(math.pi)) ** 0.2)


def plug_in(sample: FloatArray, rule: Rule) -> float:
    """Two stages, for a Gaussian kernel. `sj` divides the sums over pairs by n(n - 1), and `dpi` by n²."""
    n, sd, gaps = len(sample), float(sample.std(ddof=1)), np.diff(np.sort(sample))
    spread = float(np.diff(np.quantile(sample, [0.25, 0.75]))[0]) / 1.349
    scale = min(sd, spread) if spread > 1e-6 * sd else sd
    pairs = n * (n - 1) if rule == "sj" else n * n
    sixth = _pair_sum(gaps / scale, 6, math.sqrt(2) * (2 / (7 * n)) ** (1 / 9)) / pairs
    fourth = _pair_sum(gaps / scale, 4, (-6 / (math.sqrt(2 * math.pi) * sixth * n)) ** (1 / 7)) / pairs
    return float(scale * (2 * math.sqrt(math.pi) * fourth * n) ** -0.2)


def _pair_sum(gaps: FloatArray, order: int, pilot: float) -> float:
    """That derivative of the pilot kernel, summed over all ordered pairs of points, by linear binning."""
    # Points beyond each other's reach may as well be just beyond it, so that an outlier costs no bins.
    position = _BINS * np.concatenate(([0.0], np.cumsum(np.minimum(gaps / pilot, _REACH + 1))))
    below = position.astype(np.int64)
    size = 1 << int(below[-1] + _REACH * _BINS + 2).bit_length()
    counts = np.bincount(below, below + 1 - position, size) + np.bincount(below + 1, position - below, size)
    at_lag = np.fft.irfft(np.abs(np.fft.rfft(counts)) ** 2)[: _REACH * _BINS]
    u = np.arange(len(at_lag)) / _BINS
    terms = at_lag * hermeval(u, np.eye(order + 1)[order]) * normal_pdf(u)
    return float(2 * terms.sum() - terms[0]) / pilot ** (order + 1)
