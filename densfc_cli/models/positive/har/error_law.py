"""The law of the standardised errors: Tukey's g-and-h, through five of their quantiles.

    Q(z) = shift + spread · (exp(g z) - 1) / g · exp(h z² / 2),   z standard normal

g skews it, and h fattens both tails.
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.distributions.exponentiated import Exponentiated
from densfc_cli.distributions.levels import LEVELS, Z_GRID, Z_STEP, normal_cdf
from densfc_cli.models.positive.har.recursions import running_quantiles

_INNER = 0.7  # the normal scores of the quantiles that it goes through, with the median
_OUTER = 1.8
_FITTED_LEVELS = normal_cdf(np.array([-_OUTER, -_INNER, 0.0, _INNER, _OUTER]))

_BIN = 0.05
_EDGES = np.arange(-120, 121) * _BIN
_PRIOR_DAYS = 120
_PRIOR_GROWTH = 0.4  # the power of the steps ahead by which those grow, since the errors overlap
_PRIOR_SKEW = 0.13
_PRIOR_TAILS = 0.06
_PRIOR_SPREAD = 1.02
_ALLOWANCE = 1.02  # of the spread, for the error of all these estimates
_DAILY_GROWTH = 1.0007  # of an error's weight: a half-life of four years
_LARGEST_SKEW = 0.6
_TAILS = (0.02, 0.25)  # the range of h
_LEAST_SKEW = 1e-6  # in size: the formula divides by it
_UPPER_TAIL = int(np.searchsorted(Z_GRID, _OUTER))  # among the stored levels
_STEEPEST_TAIL = 1.2  # logarithms for a unit of z, unless it is steeper at the median


def g_and_h(z: FloatArray, skew: FloatArray | float, tails: FloatArray | float) -> FloatArray:
    return np.asarray(np.expm1(skew * z) / skew * np.exp(tails * z * z / 2))


def exponentiated(median: FloatArray, spread: FloatArray, skew: FloatArray, tails: FloatArray) -> Exponentiated:
    """The law of exp(Y) for such a Y. Its far tails are log-normal, or it would have no mean."""
    quantiles = spread[:, None] * g_and_h(Z_GRID, skew[:, None], tails[:, None])
    # A long upper tail of a wide forecast would alone decide its mean and variance.
    slopes = np.diff(quantiles[:, _UPPER_TAIL:], axis=1)
    steepest = np.maximum(spread[:, None], _STEEPEST_TAIL) * Z_STEP
    quantiles[:, _UPPER_TAIL + 1 :] -= np.cumsum(np.maximum(slopes - steepest, 0), axis=1)
    return Exponentiated.with_lognormal_tails(median[:, None] + quantiles)


def fitted_laws(errors: FloatArray, origins: int, steps: int) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The shift, spread, g and h at each origin. The errors lack the last few origins, whose outcomes are to come."""
    prior = _PRIOR_SPREAD * g_and_h(Z_GRID, _PRIOR_SKEW, _PRIOR_TAILS)
    counts = _PRIOR_DAYS * steps**_PRIOR_GROWTH * np.diff(np.interp(_EDGES, prior, LEVELS))
    bins = np.clip((errors - _EDGES[0]) / _BIN, 0, len(counts) - 1)
    found = np.empty((len(errors), len(_FITTED_LEVELS)))
    running_quantiles(bins, _DAILY_GROWTH, _FITTED_LEVELS, counts, found)
    waiting = np.tile(np.interp(_FITTED_LEVELS, LEVELS, prior), (origins - len(errors), 1))
    lowest, low, median, high, highest = np.vstack((waiting, _EDGES[0] + _BIN * found)).T

    skew = np.clip(np.log((highest - median) / (median - lowest)) / _OUTER, -_LARGEST_SKEW, _LARGEST_SKEW)
    skew[np.abs(skew) < _LEAST_SKEW] = _LEAST_SKEW
    # Q(z) - Q(-z) = spread · 2 sinh(g z) / g · exp(h z² / 2)
    inner = np.log((high - low) * skew / (2 * np.sinh(skew * _INNER)))
    outer = np.log((highest - lowest) * skew / (2 * np.sinh(skew * _OUTER)))
    tails = np.clip(2 * (outer - inner) / (_OUTER**2 - _INNER**2), *_TAILS)
    spread = _ALLOWANCE * np.exp((inner + outer) / 2 - tails * (_INNER**2 + _OUTER**2) / 4)
    return median, spread, skew, tails
