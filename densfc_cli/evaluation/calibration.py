"""Whether outcomes fall where one model's forecasts say, and how sharp those are."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.breaches import kupiec
from densfc_cli.evaluation.pit_tests import HONG_LI, berkowitz, hong_li
from densfc_cli.evaluation.scores import central_interval
from densfc_cli.evaluation.significance import ResultsByTest, TestResult, overlapping_or_too_short

PIT_BINS = 10
COVERAGES = (0.5, 0.9)
MARGINAL_LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)


def calibration(forecasts: Table, horizon: int, seed: int, in_full: bool = True) -> ResultsByTest:
    """The rows of the calibration table. Unless `in_full`, only Berkowitz's test and the central intervals."""
    pit = forecasts["pit"]
    quantiles = forecasts["quantiles"]
    untestable = overlapping_or_too_short(len(pit), horizon)
    results: ResultsByTest = {("berkowitz", None): untestable or berkowitz(pit)}
    if in_full:
        tests = [untestable] * len(HONG_LI) if untestable else hong_li(pit, seed)
        results |= {(name, None): test for name, test in zip(HONG_LI, tests, strict=True)}
    for coverage in COVERAGES:
        # The statistic is the share of outcomes inside the interval, and the p-value Kupiec's.
        is_outside = np.abs(pit - 0.5) > coverage / 2
        test = untestable or kupiec(is_outside, 1 - coverage)
        results["coverage", coverage] = test._replace(statistic=1 - is_outside.mean())
        low, high = central_interval(quantiles, coverage)
        results["width", coverage] = TestResult((high - low).mean())
    if in_full:
        counts, _ = np.histogram(pit, PIT_BINS, (0, 1))
        for bin_number, count in enumerate(counts, 1):
            results["pit_histogram", bin_number / PIT_BINS] = TestResult(count / len(pit))
        for level, gap in zip(MARGINAL_LEVELS, marginal_calibration(quantiles, forecasts["observed"]), strict=True):
            results["marginal", level] = TestResult(gap)
    return results


def marginal_calibration(quantiles: FloatArray, observed: FloatArray) -> FloatArray:
    """The mean of F[t](x) - 1{y[t] ≤ x} over the days (Gneiting, Balabdaoui and Raftery 2007).

    x runs over the outcomes' quantiles at MARGINAL_LEVELS. Positive means that the forecasts put too much below x.
    """
    points = np.quantile(observed, MARGINAL_LEVELS)
    forecast_cdf = _levels_at(quantiles, points).mean(axis=0)
    empirical_cdf = (observed[:, None] <= points).mean(axis=0)
    return np.asarray(forecast_cdf - empirical_cdf)


def _levels_at(quantiles: FloatArray, points: FloatArray) -> FloatArray:
    """[forecast, point]: each distribution function, linear between its quantiles, and 0 and 1 beyond them."""
    flat = quantiles.ravel()
    first = len(LEVELS) * np.arange(len(quantiles))[:, None]
    # Bisect all rows at once, for the last piece that begins at or below each point.
    start = np.repeat(first, len(points), axis=1)
    pieces = len(LEVELS) - 1
    while pieces > 1:
        half = pieces // 2
        start += half * (flat[half:].take(start) <= points)
        pieces -= half
    low = flat.take(start)
    rise = flat[1:].take(start) - low
    share = np.divide(points - low, rise, out=np.ones(rise.shape), where=rise > 0)
    piece = start - first
    levels = LEVELS.take(piece) + share * np.diff(LEVELS).take(piece)
    return np.where(points < quantiles[:, :1], 0.0, np.where(points > quantiles[:, -1:], 1.0, levels))


def days_won(losses: FloatArray) -> FloatArray:
    """For each column of [day, model], the number of days on which it is lowest. Ties are shared."""
    is_best = losses == losses.min(axis=1, keepdims=True)
    return np.asarray((is_best / is_best.sum(axis=1, keepdims=True)).sum(axis=0))
