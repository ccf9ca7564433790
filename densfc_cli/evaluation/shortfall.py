"""Backtests of expected shortfall. Each is one-sided, against an ES that is too small.

With L = -y the loss, N the breaches among n days, and a the rate at which breaches are due:

    t  = the t statistic of (L - ES) / sd over the breaches     McNeil and Frey (2000); positive if the ES is too small
    Z1 = 1 - Σ (L / ES) / N, summed over the breaches           Acerbi and Szekely (2014); negative if it is too small
    Z2 = 1 - Σ (L / ES) / (n a)                                 the same, and also if there are too many breaches

The null laws come from outcomes drawn from the forecasts themselves, as Acerbi and Szekely propose.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.distributions.levels import Z_GRID, Z_STEP, normal_cdf
from densfc_cli.evaluation.hit_sequences import HitSequences, null_sequences
from densfc_cli.evaluation.monte_carlo import random_stream, simulated_p_value
from densfc_cli.evaluation.significance import TestResult

SHORTFALL_TESTS = ("mcneil_frey", "acerbi_szekely_z1", "acerbi_szekely_z2")

_LEAST_VARIANCE = 1e-24  # below it, the residuals differ by rounding alone
_FINE_Z = np.linspace(-9, 0, 1801)  # inverts Φ within 1e-5, and without SciPy's import time


class _Statistics(NamedTuple):
    """A value for each sequence of breaches, or NaN where it has too few."""

    t: FloatArray
    z1: FloatArray
    z2: FloatArray


def shortfall_tests(
    observed: FloatArray, quantiles: FloatArray, var: FloatArray, es: FloatArray, sd: FloatArray, rate: float, seed: int
) -> list[TestResult]:
    """A result for each of SHORTFALL_TESTS."""
    if not ((es > 0) & (sd > 0)).all():
        return [TestResult(note="the ES or the standard deviation is not always positive")] * len(SHORTFALL_TESTS)
    actual = HitSequences.single(observed < -var, rate)
    t, z1, z2 = (float(values[0]) for values in _statistics(actual, -observed[actual.day], es, sd))

    simulated = null_sequences(len(observed), rate, seed)
    cell, share = _breach_places(len(observed), rate, seed)
    flat = quantiles.ravel()
    low = flat.take(cell)
    losses = share * (low - flat[1:].take(cell)) - low
    null_t, null_z1, null_z2 = (values[~np.isnan(values)] for values in _statistics(simulated, losses, es, sd))

    mcneil_frey = TestResult(note="fewer than 2 distinct breaches")
    if not np.isnan(t):
        mcneil_frey = TestResult(t, simulated_p_value(t, null_t))
    given_breaches = TestResult(note="no breaches")
    if not np.isnan(z1):
        given_breaches = TestResult(z1, simulated_p_value(-z1, -null_z1))
    return [mcneil_frey, given_breaches, TestResult(z2, simulated_p_value(-z2, -null_z2))]


@lru_cache(maxsize=12)
def _breach_places(days: int, rate: float, seed: int) -> tuple[IntArray, FloatArray]:
    """Where the simulated breaches fall, at levels that are uniform below `rate`. Records of one length share them.

    Each lies at a share of the way from one cell of the quantiles [day, level] to the next, linearly in Φ⁻¹(level).
    """
    day = null_sequences(days, rate, seed).day
    levels = rate * (1 - random_stream(seed, "shortfall").random(len(day)))
    z = np.interp(np.log(levels), _log_levels(), _FINE_Z)
    position = (z - Z_GRID[0]) / Z_STEP
    piece = np.clip(position.astype(np.int64), 0, len(Z_GRID) - 2)
    return day * len(Z_GRID) + piece, position - piece


@cache
def _log_levels() -> FloatArray:
    return np.log(normal_cdf(_FINE_Z))


def _statistics(breaches: HitSequences, losses: FloatArray, es: FloatArray, sd: FloatArray) -> _Statistics:
    """`losses` has a value for each breach, and `es` and `sd` one for each day."""
    counts = breaches.counts
    shortfall = es.take(breaches.day)
    residuals = (losses - shortfall) / sd.take(breaches.day)
    ratio_sums = breaches.total(losses / shortfall)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = breaches.total(residuals) / counts
        variance = breaches.total((residuals - np.repeat(mean, counts)) ** 2) / (counts - 1)
        t = np.where((counts > 1) & (variance > _LEAST_VARIANCE), mean / np.sqrt(variance / counts), np.nan)
        return _Statistics(t, z1=1 - ratio_sums / counts, z2=1 - ratio_sums / (len(es) * breaches.rate))
