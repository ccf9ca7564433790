"""Tests of a sequence of VaR breaches, or hits, which are due at the rate a. Large statistics reject.

With a few breaches the χ² laws are far off, so each p-value is exact or simulated.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, blocks
from densfc_cli.evaluation.hit_sequences import DQ_LAGS, HitSequences, null_sequences
from densfc_cli.evaluation.monte_carlo import simulated_p_value
from densfc_cli.evaluation.significance import TestResult

BASEL_DAYS = 250
# A zone begins where a right model has at most so many breaches with this probability.
_YELLOW_FROM = 0.95
RED_FROM = 0.9999

_NEGLIGIBLE_PROBABILITY = 1e-18
_TIE_TOLERANCE = 1e-8
_LEAST_PIVOT = 1e-8  # below it, a regressor is collinear with the others


def kupiec(hits: BoolArray, rate: float) -> TestResult:
    """Kupiec's (1995) test of the number of hits, x in n days, with its exact binomial p-value.

    LR_uc = 2 [x log(x / (n a)) + (n - x) log((n - x) / (n (1 - a)))], which grows with too many and with too few.
    """
    days = len(hits)
    ratios = _coverage_ratios(days, rate)
    statistic = float(ratios[hits.sum()])
    return TestResult(statistic, _exact_p_value(statistic, ratios, _binomial_pmf(days, rate)))


def independence(hits: BoolArray) -> TestResult:
    """Christoffersen's (1998) test that a hit does not foretell the next. The p-value is exact, given the count.

    LR_ind = 2 (log L of a first-order Markov chain - log L of independent days), each at its best fit.
    """
    if not hits.any():
        return TestResult(note="no breaches")
    if hits.all():
        return TestResult(note="nothing but breaches")
    statistic = _observed_markov_ratio(hits)
    law = _markov_law(len(hits), np.array([hits.sum()]))
    return TestResult(statistic, _exact_p_value(statistic, law.ratio, law.probability))


def conditional_coverage(hits: BoolArray, rate: float) -> TestResult:
    """Christoffersen's (1998) LR_cc = LR_uc + LR_ind, with its exact p-value."""
    statistic = float(_coverage_ratios(len(hits), rate)[hits.sum()]) + _observed_markov_ratio(hits)
    ratios, probabilities = _conditional_coverage_law(len(hits), rate)
    return TestResult(statistic, _exact_p_value(statistic, ratios, probabilities))


def traffic_light(hits: BoolArray, rate: float) -> TestResult:
    """The breaches of the last 250 days, the chance of at least as many, and the Basel Committee's (1996) zone."""
    recent = hits[-BASEL_DAYS:]
    count = int(recent.sum())
    pmf = _binomial_pmf(len(recent), rate)
    at_most = pmf[: count + 1].sum()
    if at_most < _YELLOW_FROM:
        zone = "green"
    elif at_most < RED_FROM:
        zone = "yellow"
    else:
        zone = "red"
    return too_many(recent, rate)._replace(note=zone)


def too_many(hits: BoolArray, rate: float) -> TestResult:
    """The number of hits, and the exact chance of at least as many."""
    count = int(hits.sum())
    pmf = _binomial_pmf(len(hits), rate)
    return TestResult(count, float(pmf[count:].sum() / pmf.sum()))


def dynamic_quantile(hits: BoolArray, var: FloatArray, rate: float, seed: int) -> TestResult:
    """Engle and Manganelli's (2004) test that the hits cannot be foreseen, with a simulated p-value.

        DQ = h'X (X'X)⁻ X'h / (a (1 - a)),    h = hit - a

    X holds a constant, four lags of the hits, and the VaR.
    """
    statistic = float(_dq_statistics(HitSequences.single(hits, rate), var)[0])
    null_draws = _dq_statistics(null_sequences(len(hits), rate, seed), var)
    return TestResult(statistic, simulated_p_value(statistic, null_draws))


def _dq_statistics(sequences: HitSequences, var: FloatArray) -> FloatArray:
    """DQ of each sequence, by sweeping one regressor after another out of the centred cross-products."""
    rate = sequences.rate
    days = len(var) - DQ_LAGS
    centred_var = var[DQ_LAGS:] - var[DQ_LAGS:].mean()
    var_varies = centred_var.std() > 1e-9 * np.abs(var).mean()
    regressor = np.pad(centred_var / centred_var.std() if var_varies else np.zeros(days), DQ_LAGS)

    # The variables are today's hit, which is lag 0, then its lags, then the VaR.
    var_column = DQ_LAGS + 1
    products = np.pad(sequences.lag_products, ((0, 1), (0, 1), (0, 0)))
    products[var_column, var_column] = regressor @ regressor
    for lag in range(DQ_LAGS + 1):
        products[var_column, lag] = sequences.total(regressor[lag:].take(sequences.day))
        products[lag, var_column] = products[var_column, lag]
    for column in range(var_column, 0, -1):
        pivot = np.where(products[column, column] > _LEAST_PIVOT, products[column, column], np.inf)
        slopes = products[:column, column] / pivot
        products = products[:column, :column] - slopes[:, None] * products[column, :column]

    explained_by_constant = (sequences.lag_sums[0] - rate * days) ** 2 / days
    total_squares = sequences.lag_products[0, 0]
    residual_squares = products[0, 0]
    return np.asarray((explained_by_constant + total_squares - residual_squares) / (rate * (1 - rate)))


def _exact_p_value(statistic: float, values: FloatArray, probabilities: FloatArray) -> float:
    """The probability of a value at least as large, under a discrete law."""
    return min(float(probabilities[values >= statistic - _TIE_TOLERANCE].sum()), 1.0)


@lru_cache(maxsize=4)
def _log_factorials(largest: int) -> FloatArray:
    return np.array([math.lgamma(n + 1) for n in range(largest + 1)])


def _log_choose(n: IntArray | int, k: IntArray | int) -> FloatArray:
    """From a table: SciPy would take longer to import than a whole ranking takes to compute."""
    next_power_of_two = 1 << int(np.max(n, initial=1)).bit_length()
    log_factorial = _log_factorials(next_power_of_two)
    return np.asarray(log_factorial[n] - log_factorial[k] - log_factorial[n - k])


@lru_cache(maxsize=32)
def _binomial_pmf(days: int, rate: float) -> FloatArray:
    counts = np.arange(days + 1)
    return np.asarray(np.exp(_log_choose(days, counts) + counts * math.log(rate) + (days - counts) * math.log1p(-rate)))


def _best_loglik(ones: Array, zeros: Array) -> FloatArray:
    """The highest Bernoulli log-likelihood of these counts."""
    return np.asarray(_x_log_x(ones) + _x_log_x(zeros) - _x_log_x(ones + zeros))


def _x_log_x(count: Array) -> FloatArray:
    return np.asarray(count * np.log(np.maximum(count, 1)))


@lru_cache(maxsize=32)
def _coverage_ratios(days: int, rate: float) -> FloatArray:
    """LR_uc for each count of hits."""
    count = np.arange(days + 1)
    null_loglik = count * math.log(rate) + (days - count) * math.log1p(-rate)
    return np.asarray(np.maximum(2 * (_best_loglik(count, days - count) - null_loglik), 0))


def _markov_ratio(n00: Array, n01: Array, n10: Array, n11: Array) -> FloatArray:
    """LR_ind from the counts of transitions: n01 is that of a hit after none."""
    markov = _best_loglik(n01, n00) + _best_loglik(n11, n10)
    independent = _best_loglik(n01 + n11, n00 + n10)
    return np.asarray(np.maximum(2 * (markov - independent), 0))


def _observed_markov_ratio(hits: BoolArray) -> float:
    n00, n01, n10, n11 = np.bincount(2 * hits[:-1] + hits[1:], minlength=4)
    return float(_markov_ratio(n00, n01, n10, n11))


class _MarkovLaw(NamedTuple):
    """An element for each class of sequences that share their transition counts."""

    hits: IntArray
    ratio: FloatArray  # LR_ind
    probability: FloatArray  # given the number of hits


def _markov_law(days: int, counts: IntArray) -> _MarkovLaw:
    """The law of LR_ind over all orders of each count of hits, which lies strictly between 0 and `days`.

    The number of runs of hits, and how many of the first and last days are hits, settle every transition count.
    """
    grid = np.meshgrid(counts, np.arange(1, counts.max() + 1), np.arange(3))
    hits, runs, end_hits = (axis.ravel() for axis in grid)
    gaps = runs + 1 - end_hits  # runs of days without a hit
    is_possible = (runs <= hits) & (gaps >= 1) & (gaps <= days - hits)
    hits, runs, end_hits, gaps = (values[is_possible] for values in (hits, runs, end_hits, gaps))

    log_orders = _log_choose(hits - 1, runs - 1) + _log_choose(days - hits - 1, gaps - 1)
    # A hit at one end only may be first or last, and the ratio is the same either way.
    mirror_images = np.where(end_hits == 1, 2, 1)
    probability = np.exp(log_orders - _log_choose(days, hits)) * mirror_images
    matters = probability > _NEGLIGIBLE_PROBABILITY
    hits, runs, end_hits, gaps = (values[matters] for values in (hits, runs, end_hits, gaps))

    ratio = _markov_ratio(n00=days - hits - gaps, n01=runs - (end_hits > 0), n10=runs - (end_hits > 1), n11=hits - runs)
    return _MarkovLaw(hits, ratio, probability[matters])


@lru_cache(maxsize=16)
def _conditional_coverage_law(days: int, rate: float) -> tuple[FloatArray, FloatArray]:
    """The values of LR_cc under the null, and their probabilities."""
    pmf = _binomial_pmf(days, rate)
    coverage_ratios = _coverage_ratios(days, rate)
    # With no hits, or nothing but hits, LR_ind is 0.
    ratios = [coverage_ratios[[0, days]]]
    probabilities = [pmf[[0, days]]]
    counts = np.flatnonzero(pmf[1:-1] > _NEGLIGIBLE_PROBABILITY) + 1
    for batch in blocks(len(counts), 32):
        law = _markov_law(days, counts[batch])
        ratios.append(law.ratio + coverage_ratios[law.hits])
        probabilities.append(law.probability * pmf[law.hits])
    return np.concatenate(ratios), np.concatenate(probabilities)
