"""The backtests of one model's value at risk and expected shortfall."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from densfc_cli.core.tables import Table
from densfc_cli.evaluation import breaches
from densfc_cli.evaluation.shortfall import SHORTFALL_TESTS, shortfall_tests
from densfc_cli.evaluation.significance import ResultsByTest, TestResult, overlapping_or_too_short, too_short
from densfc_cli.io.forecasts.risk_columns import risk_levels, tail_rate

HEADLINE_CONFIDENCE = 0.99  # of the VaR whose record the ranking shows
RECORD_TESTS = ("basel", "days_without_var", "exceptions")  # these count every day of the period, common or not

_HIT_TESTS = ("kupiec", "christoffersen_independence", "christoffersen", "dynamic_quantile")
_VAR_ROWS = ("breaches", *_HIT_TESTS, "basel", "quantile_loss")
_ES_ROWS = (*SHORTFALL_TESTS, "fz0")


def risk(forecasts: Table, horizon: int, seed: int, in_full: bool = True) -> ResultsByTest:
    """The rows of the risk table. Unless `in_full`, only those of the VaR at HEADLINE_CONFIDENCE."""
    results: ResultsByTest = {}
    for suffix, confidence in risk_levels(forecasts.columns).items():
        rate = tail_rate(confidence)
        if in_full or confidence == HEADLINE_CONFIDENCE:
            of_var = _var_results(forecasts, suffix, rate, horizon, seed)
            results |= {(test, confidence): result for test, result in zip(_VAR_ROWS, of_var, strict=True)}
        if in_full:
            of_es = _es_results(forecasts, suffix, rate, horizon, seed)
            results |= {(test, confidence): result for test, result in zip(_ES_ROWS, of_es, strict=True)}
    return results


def record_results(record: Table, horizon: int) -> ResultsByTest:
    """The RECORD_TESTS of a model's whole record, for a period in which some model has gaps.

    An exception is a breach, or a day without a VaR (Basel Framework, MAR32.5).
    """
    results: ResultsByTest = {}
    for suffix, confidence in risk_levels(record.columns).items():
        var = record[f"var_{suffix}"]
        lacks_var = np.isnan(var)
        if lacks_var.all():
            continue
        rate = tail_rate(confidence)
        is_exception = lacks_var | (record["observed"] < -var)
        exceptions = breaches.too_many(is_exception, rate)
        obstacle = overlapping_or_too_short(len(var), horizon)
        results["basel", confidence] = obstacle or breaches.traffic_light(is_exception, rate)
        results["days_without_var", confidence] = TestResult(int(lacks_var.sum()))
        results["exceptions", confidence] = (
            obstacle._replace(statistic=exceptions.statistic) if obstacle else exceptions
        )
    return results


def _var_results(forecasts: Table, suffix: str, rate: float, horizon: int, seed: int) -> list[TestResult]:
    """A result for each of _VAR_ROWS."""
    var = forecasts[f"var_{suffix}"]
    if np.isnan(var).any():
        when = "" if np.isnan(var).all() else " on some days"
        return [TestResult(note=f"the quantiles do not reach the level {rate:g}{when}")] * len(_VAR_ROWS)
    hits = forecasts["observed"] < -var

    def run_tests(days: slice) -> list[TestResult]:
        return [
            breaches.kupiec(hits[days], rate),
            breaches.independence(hits[days]),
            breaches.conditional_coverage(hits[days], rate),
            breaches.dynamic_quantile(hits[days], var[days], rate, seed),
        ]

    tests = _without_overlap(run_tests, len(_HIT_TESTS), len(hits), horizon)
    basel = overlapping_or_too_short(len(hits), horizon) or breaches.traffic_light(hits, rate)
    mean_loss = forecasts[f"quantile_loss_{suffix}"].mean()
    return [TestResult(int(hits.sum())), *tests, basel, TestResult(mean_loss)]


def _es_results(forecasts: Table, suffix: str, rate: float, horizon: int, seed: int) -> list[TestResult]:
    """A result for each of _ES_ROWS."""
    var = forecasts[f"var_{suffix}"]
    es = forecasts[f"es_{suffix}"]
    if np.isnan(es).any():
        return [TestResult(note="the quantiles cover too little of the distribution for an ES")] * len(_ES_ROWS)

    def run_tests(days: slice) -> list[TestResult]:
        sample = forecasts.take(days)
        return shortfall_tests(sample["observed"], sample["quantiles"], var[days], es[days], sample["sd"], rate, seed)

    tests = _without_overlap(run_tests, len(SHORTFALL_TESTS), len(es), horizon)
    mean_loss = forecasts[f"fz0_{suffix}"].mean()
    return [*tests, TestResult(note="the ES is not always a loss") if np.isnan(mean_loss) else TestResult(mean_loss)]


def _without_overlap(
    run_tests: Callable[[slice], list[TestResult]], test_count: int, days: int, horizon: int
) -> list[TestResult]:
    """Run each test on every Kth forecast, from each of the K starts, where K is the horizon."""
    if shortage := too_short(days, horizon):
        return [shortage] * test_count
    by_start = [run_tests(slice(start, None, horizon)) for start in range(horizon)]
    if horizon == 1:
        return by_start[0]
    return [_bonferroni(of_one_test) for of_one_test in zip(*by_start, strict=True)]


def _bonferroni(results: Sequence[TestResult]) -> TestResult:
    """The result with the least p-value, which is multiplied by the number of samples."""
    tested = [result for result in results if not math.isnan(result.p_value)]
    if not tested:
        return results[0]
    worst = min(tested, key=lambda result: result.p_value)
    note = f"the worst of {len(results)} samples without overlap"
    return TestResult(worst.statistic, min(len(results) * worst.p_value, 1.0), note)
