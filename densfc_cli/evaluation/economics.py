"""What one model's forecasts of returns are worth to a trader and to an investor."""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import MEDIAN
from densfc_cli.evaluation.allocation import best_weights, certainty_equivalent
from densfc_cli.evaluation.direction import accuracy, anatolyev_gerko, pesaran_timmermann
from densfc_cli.evaluation.steps import steps_a_year
from densfc_cli.evaluation.test_result import Findings, TestResult, obstacle

AVERSIONS = (1.0, 2.5, 5.0, 10.0)


def economics(forecasts: Table, horizon: int, risk_free: float) -> Findings:
    """`risk_free` is in percent a year."""
    observed, quantiles = forecasts["observed"], forecasts["quantiles"]
    findings: Findings = {}
    # The centre of a forecast without drift may be zero only up to rounding.
    negligible = 1e-6 * (quantiles[:, MEDIAN + 20] - quantiles[:, MEDIAN - 20])
    for name, point in (("mean", forecasts["mean"]), ("median", quantiles[:, MEDIAN])):
        signs = np.where(np.abs(point) > negligible, np.sign(point), 0.0)
        findings |= {(f"{test}_{name}", None): v for test, v in _trading(signs, observed, horizon).items()}
    periods = steps_a_year(forecasts["origin"], forecasts["date"], horizon) / horizon
    cash = math.log1p(risk_free / 100) / periods
    for aversion in AVERSIONS:
        weights = best_weights(quantiles / 100, cash, aversion)
        yearly = periods * certainty_equivalent(weights, observed / 100, cash, aversion)
        sure = (
            TestResult(100 * math.expm1(yearly))
            if yearly < 700
            else TestResult(note="too large for returns in percent")
        )
        findings["certainty_equivalent", aversion] = sure
        findings["weight", aversion] = TestResult(weights.mean())
    return findings


def _trading(signs: FloatArray, observed: FloatArray, horizon: int) -> dict[str, TestResult]:
    reason = obstacle(len(observed), horizon)
    verdicts = {
        "direction": accuracy(signs, observed),
        "pesaran_timmermann": reason or pesaran_timmermann(signs, observed),
        "anatolyev_gerko": reason or anatolyev_gerko(signs, observed),
    }
    for strategy, lowest in (("long_short", -1), ("long_only", 0)):
        earned, ideal = (float(np.mean(np.maximum(calls, lowest) * observed)) for calls in (signs, np.sign(observed)))
        verdicts[f"{strategy}_return"] = TestResult(earned)
        verdicts[f"{strategy}_share"] = (
            TestResult(earned / ideal) if ideal else TestResult(note="nothing could be earned")
        )
    return verdicts
