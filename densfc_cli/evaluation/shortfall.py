"""Backtests of expected shortfall. Each is one-sided, against an ES that is too small.

With L = -y the loss, N the breaches among n days, and a the rate at which breaches are due:

    t  = the t statistic of (L - ES) / sd over the breaches     McNeil and Frey (2000); positive if the ES is too small
    Z1 = 1 - Σ (L / ES) / N, summed over the breaches           Acerbi and Szekely (2014); negative if it is too small
    Z2 = 1 - Σ (L / ES) / (n a)                                 the same, and also if there are too many breaches

The null laws come from outcomes drawn from the forecasts themselves, as Acerbi and Szekely propose.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.distributions.levels import normal_cdf, quantiles_at
from densfc_cli.evaluation.hit_sequences import HitSequences, null_sequences
from densfc_cli.evaluation.monte_carlo import random_stream, simulated_p_value
from densfc_cli.evaluation.significance import TestResult

SHORTFALL_TESTS = ("mcneil_frey", "acerbi_szekely_z1", "acerbi_szekely_z2")

_LEAST_VARIANCE = 1e-24  # below it, the residuals differ by rounding alone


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
    losses = -quantiles_at(quantiles, simulated.day, _breach_z(len(simulated.day), rate, seed))
    null_t, null_z1, null_z2 = (values[~np.isnan(values)] for values in _statistics(simulated, losses, es, sd))

    mcneil_frey = TestResult(note="fewer than 2 distinct breaches")
    if not np.isnan(t):
        mcneil_frey = TestResult(t, simulated_p_value(t, null_t))
    given_breaches = TestResult(note="no breaches")
    if not np.isnan(z1):
        given_breaches = TestResult(z1, simulated_p_value(-z1, -null_z1))
    return [mcneil_frey, given_breaches, TestResult(z2, simulated_p_value(-z2, -null_z2))]


@lru_cache(maxsize=6)
def _breach_z(count: int, rate: float, seed: int) -> FloatArray:
    """Φ⁻¹ of the levels at which simulated breaches fall, which are uniform below `rate`."""
    levels = rate * (1 - random_stream(seed, "shortfall").random(count))
    z = np.linspace(-9, 0, 1801)  # within 1e-5, and without SciPy's import time
    return np.asarray(np.interp(np.log(levels), np.log(normal_cdf(z)), z))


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
