"""Tests of a sequence of breaches. With a few breaches the χ² laws are far off, so none is used."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, blocks, edges_of
from densfc_cli.evaluation.test_result import REPLICATIONS, TestResult, generator, simulated_p, successes

DQ_LAGS = 4
BASEL_DAYS = 250
_NEGLIGIBLE = 1e-18


def kupiec(hits: BoolArray, rate: float) -> TestResult:
    """Kupiec's (1995) likelihood ratio of the share of hits to `rate`, with its exact binomial p-value."""
    ratios = _coverage_ratio(np.arange(len(hits) + 1), len(hits), rate)
    statistic = float(ratios[hits.sum()])
    return TestResult(statistic, _mass_beyond(statistic, ratios, _binomial(len(hits), rate)))


def independence(hits: BoolArray) -> TestResult:
    """Christoffersen's (1998) likelihood ratio of a Markov chain to independent days; exact, given the count."""
    if hits.all() or not hits.any():
        return TestResult(note="nothing but breaches" if hits.any() else "no breaches")
    statistic = _markov_ratio_of(hits)
    _, ratios, shares = _markov_laws(len(hits), np.array([hits.sum()]))
    return TestResult(statistic, _mass_beyond(statistic, ratios, shares))


def conditional_coverage(hits: BoolArray, rate: float) -> TestResult:
    """Christoffersen's sum of the two ratios above, with its exact p-value."""
    statistic = float(_coverage_ratio(np.array(hits.sum()), len(hits), rate)) + _markov_ratio_of(hits)
    return TestResult(statistic, _mass_beyond(statistic, *_joint_law(len(hits), rate)))


def traffic_light(hits: BoolArray, rate: float) -> TestResult:
    """The Basel Committee's (1996) zones: the breaches of the last 250 days, and the chance of at least as many."""
    recent = hits[-BASEL_DAYS:]
    count, chances = int(recent.sum()), _binomial(len(recent), rate)
    at_most = chances[: count + 1].sum()
    zone = "green" if at_most < 0.95 else "yellow" if at_most < 0.9999 else "red"
    return TestResult(count, float(chances[count:].sum() / chances.sum()), zone)


@dataclass(frozen=True, eq=False)
class Sequences:
    """Sequences of hits, held by where the hits are, with the sums that a regression on their lags needs."""

    rate: float
    counts: IntArray  # of each sequence's hits
    day: IntArray
    sums: FloatArray  # [lag, sequence]: of the lags 0 to DQ_LAGS, over the regression's days
    products: FloatArray  # [lag, lag, sequence]: of those lags with each other, centred

    @classmethod
    def of(cls, hits: BoolArray, rate: float) -> "Sequences":
        """A single sequence."""
        return cls.at(np.flatnonzero(hits), 1, len(hits), rate)

    @classmethod
    def at(cls, positions: IntArray, count: int, days: int, rate: float) -> "Sequences":
        """From the positions of the hits in `count` sequences that are laid end to end."""
        sequence, day = np.divmod(positions, days)
        is_hit = np.zeros(count * days + DQ_LAGS, bool)
        is_hit[positions] = True
        products = np.empty((DQ_LAGS + 1, DQ_LAGS + 1, count))
        for gap in range(DQ_LAGS + 1):
            paired = np.flatnonzero(is_hit[positions - gap])
            owners, later = sequence[paired], day[paired]
            for lag in range(DQ_LAGS + 1 - gap):
                counts = np.bincount(owners[(later >= DQ_LAGS - lag) & (later < days - lag)], minlength=count)
                products[lag, lag + gap] = products[lag + gap, lag] = counts
        sums = np.diagonal(products).T
        centred = products - sums[:, None] * sums / (days - DQ_LAGS)
        return cls(rate, np.bincount(sequence, minlength=count), day, sums, centred)

    def total(self, of_hits: Array) -> FloatArray:
        """Each sequence's sum of a value that is given for every hit."""
        totals, has_hits = np.zeros(len(self.counts)), self.counts > 0
        totals[has_hits] = np.add.reduceat(of_hits, edges_of(self.counts)[:-1][has_hits])
        return totals


@lru_cache(maxsize=6)
def correct_sequences(days: int, rate: float, seed: int) -> Sequences:
    """The breaches of a correct forecast, many times over."""
    positions = successes(generator(seed, "breaches"), REPLICATIONS * days, rate)
    return Sequences.at(positions, REPLICATIONS, days, rate)


def dynamic_quantile(hits: BoolArray, var: FloatArray, rate: float, seed: int) -> TestResult:
    """Engle and Manganelli's (2004) regression of the hits on a constant, four lags of their own and the VaR."""
    statistic = float(_explained(Sequences.of(hits, rate), var)[0])
    return TestResult(statistic, simulated_p(statistic, _explained(correct_sequences(len(hits), rate, seed), var)))


def _explained(sequences: Sequences, var: FloatArray) -> FloatArray:
    """h'X (X'X)⁻ X'h / (a (1 - a)) for h = hit - a, by sweeping out one regressor after another."""
    rate, days = sequences.rate, len(var) - DQ_LAGS
    centred = var[DQ_LAGS:] - var[DQ_LAGS:].mean()
    varies = centred.std() > 1e-9 * np.abs(var).mean()
    padded = np.pad(centred / centred.std() if varies else np.zeros(days), DQ_LAGS)
    moments = np.pad(sequences.products, ((0, 1), (0, 1), (0, 0)))
    moments[-1, -1] = padded @ padded
    for lag in range(DQ_LAGS + 1):
        moments[-1, lag] = moments[lag, -1] = sequences.total(padded[lag:].take(sequences.day))
    for column in range(DQ_LAGS + 1, 0, -1):
        pivot = np.where(moments[column, column] > 1e-8, moments[column, column], np.inf)
        slopes = moments[:column, column] / pivot
        moments = moments[:column, :column] - slopes[:, None] * moments[column, :column]
    level = (sequences.sums[0] - rate * days) ** 2 / days
    return np.asarray((level + sequences.products[0, 0] - moments[0, 0]) / (rate * (1 - rate)))


def _mass_beyond(statistic: float, values: FloatArray, probabilities: FloatArray) -> float:
    return min(float(probabilities[values >= statistic - 1e-8].sum()), 1.0)


@lru_cache(maxsize=4)
def _log_factorials(most: int) -> FloatArray:
    return np.array([math.lgamma(n + 1) for n in range(most + 1)])


def _log_choose(n: IntArray | int, k: IntArray | int) -> FloatArray:
    """From a table: SciPy would take longer to import than a whole ranking takes to compute."""
    table = _log_factorials(1 << int(np.max(n, initial=1)).bit_length())
    return np.asarray(table[n] - table[k] - table[n - k])


def _binomial(days: int, rate: float) -> FloatArray:
    counts = np.arange(days + 1)
    return np.asarray(np.exp(_log_choose(days, counts) + counts * math.log(rate) + (days - counts) * math.log1p(-rate)))


def _best_fit(ones: Array, zeros: Array) -> FloatArray:
    """The highest Bernoulli log-likelihood of these counts."""
    first, second, both = (count * np.log(np.maximum(count, 1)) for count in (ones, zeros, ones + zeros))
    return np.asarray(first + second - both)


def _coverage_ratio(count: Array, days: int, rate: float) -> FloatArray:
    stated = count * math.log(rate) + (days - count) * math.log1p(-rate)
    return np.asarray(np.maximum(2 * (_best_fit(count, days - count) - stated), 0))


def _markov_ratio(n00: Array, n01: Array, n10: Array, n11: Array) -> FloatArray:
    return np.asarray(np.maximum(2 * (_best_fit(n01, n00) + _best_fit(n11, n10) - _best_fit(n01 + n11, n00 + n10)), 0))


def _markov_ratio_of(hits: BoolArray) -> float:
    return float(_markov_ratio(*np.bincount(2 * hits[:-1] + hits[1:], minlength=4)))


def _markov_laws(days: int, counts: IntArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """Over all orders of each count of hits: the count, the ratio's value, and its probability given the count.

    The number of runs of hits, and whether the first and last days are hits, settle every transition count.
    Each count lies strictly between 0 and `days`.
    """
    axes = counts, np.arange(1, counts.max() + 1), np.arange(3)
    count, runs, ends = (axis.ravel() for axis in np.meshgrid(*axes))
    gaps = runs + 1 - ends
    possible = (runs <= count) & (gaps >= 1) & (gaps <= days - count)
    count, runs, ends, gaps = (values[possible] for values in (count, runs, ends, gaps))
    orders = _log_choose(count - 1, runs - 1) + _log_choose(days - count - 1, gaps - 1)
    # A hit at one end only may be first or last, and the ratio is the same either way.
    shares = np.exp(orders - _log_choose(days, count)) * (1 + (ends == 1))
    count, runs, ends, gaps, shares = (values[shares > _NEGLIGIBLE] for values in (count, runs, ends, gaps, shares))
    return count, _markov_ratio(days - count - gaps, runs - (ends > 0), runs - (ends > 1), count - runs), shares


@lru_cache(maxsize=6)
def _joint_law(days: int, rate: float) -> tuple[FloatArray, FloatArray]:
    chances, coverage = _binomial(days, rate), _coverage_ratio(np.arange(days + 1), days, rate)
    counts = np.flatnonzero(chances[1:-1] > _NEGLIGIBLE) + 1
    values, probabilities = [coverage[[0, -1]]], [chances[[0, -1]]]
    for part in blocks(len(counts), 32):
        count, ratios, shares = _markov_laws(days, counts[part])
        values.append(ratios + coverage[count])
        probabilities.append(shares * chances[count])
    return np.concatenate(values), np.concatenate(probabilities)
