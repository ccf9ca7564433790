"""What one model's forecasts of returns are worth to a trader and to an investor. Higher is better."""

import math

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import MEDIAN
from densfc_cli.evaluation.allocation import best_weights_for, certainty_equivalent
from densfc_cli.evaluation.direction import anatolyev_gerko, directional_accuracy, pesaran_timmermann
from densfc_cli.evaluation.significance import ResultsByTest, TestResult, overlapping_or_too_short
from densfc_cli.evaluation.steps import steps_a_year

AVERSIONS = (1.0, 2.5, 5.0, 10.0)

_LOWEST_POSITIONS = {"long_short": -1, "long_only": 0}
_ONE_Z = 20  # columns of the quantiles
_RUIN = -1 + 1e-9  # a simple return
_LARGEST_LOG_RETURN = 700  # exp overflows soon after


def economics(forecasts: Table, horizon: int, risk_free: float, is_simple: bool = False) -> ResultsByTest:
    """The rows of the economics table. `risk_free` is in percent a year.

    The forecasts are of log returns, unless they are of `simple` ones, as a book's profit on its capital is.
    """
    in_logs = _in_log_returns(forecasts) if is_simple else forecasts
    return _trading_results(forecasts, horizon) | _investing_results(in_logs, horizon, risk_free)


def _in_log_returns(forecasts: Table) -> Table:
    """An investor in a book can lose no more than all."""
    logs = {name: 100 * np.log1p(np.maximum(forecasts[name] / 100, _RUIN)) for name in ("quantiles", "observed")}
    return Table(forecasts.kind, forecasts.columns | logs)


def _trading_results(forecasts: Table, horizon: int) -> ResultsByTest:
    """A trader follows the sign of the forecast's mean, or of its median."""
    quantiles = forecasts["quantiles"]
    # The centre of a forecast without drift may be zero only up to rounding.
    negligible = 1e-6 * (quantiles[:, MEDIAN + _ONE_Z] - quantiles[:, MEDIAN - _ONE_Z])
    results: ResultsByTest = {}
    for name, centre in (("mean", forecasts["mean"]), ("median", quantiles[:, MEDIAN])):
        signs = np.where(np.abs(centre) > negligible, np.sign(centre), 0.0)
        for test, result in _sign_results(signs, forecasts["observed"], horizon).items():
            results[f"{test}_{name}", None] = result
    return results


def _sign_results(signs: FloatArray, observed: FloatArray, horizon: int) -> dict[str, TestResult]:
    """The tests of the calls; and each strategy's mean of position × return, also as a share of perfect foresight's."""
    untestable = overlapping_or_too_short(len(observed), horizon)
    results = {
        "direction": directional_accuracy(signs, observed),
        "pesaran_timmermann": untestable or pesaran_timmermann(signs, observed),
        "anatolyev_gerko": untestable or anatolyev_gerko(signs, observed),
    }
    for strategy, lowest in _LOWEST_POSITIONS.items():
        earned = float(np.mean(np.maximum(signs, lowest) * observed))
        ideal = float(np.mean(np.maximum(np.sign(observed), lowest) * observed))
        share = TestResult(earned / ideal) if ideal else TestResult(note="nothing could be earned")
        results[f"{strategy}_return"] = TestResult(earned)
        results[f"{strategy}_share"] = share
    return results


def _investing_results(forecasts: Table, horizon: int, risk_free: float) -> ResultsByTest:
    """For each risk aversion, the certainty equivalent in percent a year, and the mean share in the asset."""
    periods_a_year = steps_a_year(forecasts["origin"], forecasts["date"], horizon) / horizon
    cash = math.log1p(risk_free / 100) / periods_a_year
    all_weights = best_weights_for(forecasts["quantiles"], cash, AVERSIONS, unit=100)
    observed = forecasts["observed"] / 100
    results: ResultsByTest = {}
    for aversion, weights in zip(AVERSIONS, all_weights, strict=True):
        yearly = periods_a_year * certainty_equivalent(weights, observed, cash, aversion)
        if yearly < _LARGEST_LOG_RETURN:
            results["certainty_equivalent", aversion] = TestResult(100 * math.expm1(yearly))
        else:
            results["certainty_equivalent", aversion] = TestResult(note="too large for returns in percent")
        results["weight", aversion] = TestResult(weights.mean())
    return results
