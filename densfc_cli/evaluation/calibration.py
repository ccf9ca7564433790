"""Whether outcomes fall where one model's forecasts say, and how sharp those are."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.breaches import kupiec
from densfc_cli.evaluation.pit_tests import HONG_LI, berkowitz, hong_li
from densfc_cli.evaluation.scores import central_interval
from densfc_cli.evaluation.test_result import Findings, TestResult, obstacle

BINS = 10
COVERAGES = (0.5, 0.9)
MARGINAL_LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)


def calibration(forecasts: Table, horizon: int, seed: int, in_full: bool = True) -> Findings:
    """Unless `in_full`, only Berkowitz's test and the intervals, which need no simulation."""
    pit, quantiles = forecasts["pit"], forecasts["quantiles"]
    reason = obstacle(len(pit), horizon)
    findings: Findings = {("berkowitz", None): reason or berkowitz(pit)}
    if in_full:
        tests = [reason] * len(HONG_LI) if reason else hong_li(pit, seed)
        findings |= {(name, None): test for name, test in zip(HONG_LI, tests, strict=True)}
    for coverage in COVERAGES:
        outside = np.abs(pit - 0.5) > coverage / 2
        test = reason or kupiec(outside, 1 - coverage)
        low, high = central_interval(quantiles, coverage)
        findings["coverage", coverage] = test._replace(statistic=1 - outside.mean())
        findings["width", coverage] = TestResult((high - low).mean())
    if not in_full:
        return findings
    counts = np.histogram(pit, BINS, (0, 1))[0]
    findings |= {("pit_histogram", (i + 1) / BINS): TestResult(count / len(pit)) for i, count in enumerate(counts)}
    gaps = marginal_calibration(quantiles, forecasts["observed"])
    return findings | {("marginal", level): TestResult(gap) for level, gap in zip(MARGINAL_LEVELS, gaps, strict=True)}


def marginal_calibration(quantiles: FloatArray, observed: FloatArray) -> FloatArray:
    """The mean forecast distribution function less the outcomes' own (Gneiting, Balabdaoui and Raftery 2007).

    It is taken at the outcomes' quantiles of MARGINAL_LEVELS.
    """
    points = np.quantile(observed, MARGINAL_LEVELS)
    forecast = np.mean([np.interp(points, row, LEVELS, 0, 1) for row in quantiles], axis=0)
    return np.asarray(forecast - (observed[:, None] <= points).mean(axis=0))


def days_won(losses: FloatArray) -> FloatArray:
    """For each column, the rows on which it is lowest. Ties are shared."""
    best = losses == losses.min(axis=1, keepdims=True)
    return np.asarray((best / best.sum(axis=1, keepdims=True)).sum(axis=0))
