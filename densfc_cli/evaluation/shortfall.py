"""Backtests of expected shortfall. Each is one-sided, against an ES that is too small.

The null laws come from outcomes drawn from the forecasts themselves, as Acerbi and Szekely (2014) propose.
"""

from functools import lru_cache

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.distributions.levels import normal_cdf, quantiles_at
from densfc_cli.evaluation.breaches import Sequences, correct_sequences
from densfc_cli.evaluation.test_result import TestResult, generator, simulated_p

SHORTFALL_TESTS = ("mcneil_frey", "acerbi_szekely_z1", "acerbi_szekely_z2")


def shortfall_tests(
    observed: FloatArray, quantiles: FloatArray, var: FloatArray, es: FloatArray, sd: FloatArray, rate: float, seed: int
) -> list[TestResult]:
    """A verdict for each of SHORTFALL_TESTS."""
    if not ((es > 0) & (sd > 0)).all():
        return [TestResult(note="the ES or the standard deviation is not always positive")] * 3
    actual = Sequences.of(observed < -var, rate)
    t, z1, z2 = (float(values[0]) for values in _statistics(actual, -observed[actual.day], es, sd))
    drawn = correct_sequences(len(observed), rate, seed)
    losses = -quantiles_at(quantiles, drawn.day, _depths(len(drawn.day), rate, seed))
    null_t, null_z1, null_z2 = (values[~np.isnan(values)] for values in _statistics(drawn, losses, es, sd))
    return [
        TestResult(note="fewer than 2 distinct breaches") if np.isnan(t) else TestResult(t, simulated_p(t, null_t)),
        TestResult(note="no breaches") if np.isnan(z1) else TestResult(z1, simulated_p(-z1, -null_z1)),
        TestResult(z2, simulated_p(-z2, -null_z2)),
    ]


@lru_cache(maxsize=6)
def _depths(count: int, rate: float, seed: int) -> FloatArray:
    """Φ⁻¹ of the levels at which breaches fall."""
    levels = rate * (1 - generator(seed, "shortfall").random(count))
    z = np.linspace(-9, 0, 1801)  # within 1e-5, and without SciPy's import time
    return np.asarray(np.interp(np.log(levels), np.log(normal_cdf(z)), z))


def _statistics(breaches: Sequences, losses: FloatArray, es: FloatArray, sd: FloatArray) -> list[FloatArray]:
    """For each sequence, McNeil and Frey's (2000) t of (loss - ES) / sd, then Z1 and Z2. NaN where undefined."""
    count, shortfall = breaches.counts, es.take(breaches.day)
    residuals, ratios = (losses - shortfall) / sd.take(breaches.day), breaches.total(losses / shortfall)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = breaches.total(residuals) / count
        variance = breaches.total((residuals - np.repeat(mean, count)) ** 2) / (count - 1)
        t = np.where((count > 1) & (variance > 1e-24), mean / np.sqrt(variance / count), np.nan)
        return [t, 1 - ratios / count, 1 - ratios / (len(es) * breaches.rate)]
