"""The backtests of one model's value at risk and expected shortfall."""

from collections.abc import Callable

import numpy as np

from densfc_cli.core.tables import Table
from densfc_cli.evaluation import breaches
from densfc_cli.evaluation.scores import CONFIDENCES
from densfc_cli.evaluation.shortfall import SHORTFALL_TESTS, shortfall_tests
from densfc_cli.evaluation.test_result import Findings, TestResult, obstacle, too_short

WATCHED = 0.99  # the VaR whose record the ranking shows
VAR_TESTS = ("kupiec", "christoffersen_independence", "christoffersen", "dynamic_quantile", "basel")
_VAR_ROWS = ("breaches", *VAR_TESTS, "quantile_loss")
_ES_ROWS = (*SHORTFALL_TESTS, "fz0")


def risk(forecasts: Table, horizon: int, seed: int, in_full: bool = True) -> Findings:
    """Unless `in_full`, only the tests of the WATCHED VaR."""
    findings: Findings = {}
    for name, confidence in CONFIDENCES.items():
        given = forecasts, name, round(1 - confidence, 9), horizon, seed
        if in_full or confidence == WATCHED:
            findings |= {(test, confidence): v for test, v in zip(_VAR_ROWS, _of_var(*given), strict=True)}
        if in_full:
            findings |= {(test, confidence): v for test, v in zip(_ES_ROWS, _of_es(*given), strict=True)}
    return findings


def _of_var(forecasts: Table, name: str, rate: float, horizon: int, seed: int) -> list[TestResult]:
    var = forecasts[f"var_{name}"]
    if np.isnan(var).any():
        return [TestResult(note=f"the quantiles do not reach the level {rate:g}")] * len(_VAR_ROWS)
    hits = forecasts["observed"] < -var

    def tests_of(days: slice) -> list[TestResult]:
        return [
            breaches.kupiec(hits[days], rate),
            breaches.independence(hits[days]),
            breaches.conditional_coverage(hits[days], rate),
            breaches.dynamic_quantile(hits[days], var[days], rate, seed),
        ]

    tests = _without_overlap(tests_of, len(VAR_TESTS) - 1, len(hits), horizon)
    light = obstacle(len(hits), horizon) or breaches.traffic_light(hits, rate)
    return [TestResult(int(hits.sum())), *tests, light, TestResult(forecasts[f"quantile_loss_{name}"].mean())]


def _of_es(forecasts: Table, name: str, rate: float, horizon: int, seed: int) -> list[TestResult]:
    observed, var, es = (forecasts[column] for column in ("observed", f"var_{name}", f"es_{name}"))
    if np.isnan(es).any():
        return [TestResult(note="the quantiles cover too little of the distribution for an ES")] * len(_ES_ROWS)

    def tests_of(days: slice) -> list[TestResult]:
        columns = observed, forecasts["quantiles"], var, es, forecasts["sd"]
        outcomes, quantiles, own_var, own_es, sd = (column[days] for column in columns)
        return shortfall_tests(outcomes, quantiles, own_var, own_es, sd, rate, seed)

    tests = _without_overlap(tests_of, len(SHORTFALL_TESTS), len(observed), horizon)
    loss = forecasts[f"fz0_{name}"].mean()
    return [*tests, TestResult(note="the ES is not always a loss") if np.isnan(loss) else TestResult(loss)]


def _without_overlap(
    tests_of: Callable[[slice], list[TestResult]], count: int, days: int, horizon: int
) -> list[TestResult]:
    """Each test on every Kth forecast, from each of the K starts: the least p-value, times K (Bonferroni)."""
    if shortage := too_short(days, horizon):
        return [shortage] * count
    found = [tests_of(slice(start, None, horizon)) for start in range(horizon)]
    if horizon == 1:
        return found[0]
    worst = (min(own, key=lambda verdict: np.nan_to_num(verdict.p_value, nan=2.0)) for own in zip(*found, strict=True))
    note = f"the worst of {horizon} samples without overlap"
    return [v if np.isnan(v.p_value) else TestResult(v.statistic, min(horizon * v.p_value, 1.0), note) for v in worst]
