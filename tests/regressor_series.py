"""Daily series whose variance has a known effect of a column and of reports, by each model's own equation."""

from dataclasses import replace

import numpy as np

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.tables import backtest
from densfc_cli.backtest.targets.returns import ReturnTarget
from densfc_cli.core.regressors import regressor_key
from densfc_cli.core.tables import Table
from densfc_cli.market.events import Events
from densfc_cli.market.series import Series
from densfc_cli.models.registry import parse_models

FAMILIES = ("garch", "gjr", "egarch", "har")
SLOPES = {"garch": 0.04, "gjr": 0.04, "egarch": 0.15, "har": 0.3}
EFFECTS = {"report_day": 2.0, "report_next": 0.8}
REPORT_EVERY = 25


def simulated(family, days, seed=0):
    """Columns `return`, `rv` and `vix`, and `is_report`. The standard deviation is near 3."""
    rng = np.random.default_rng(seed)
    z, noise, news = rng.standard_normal((3, days))
    is_report = np.arange(days) % REPORT_EVERY == 10
    factors = np.exp(EFFECTS["report_day"] * is_report + EFFECTS["report_next"] * np.roll(is_report, 1))
    log_x = np.zeros(days)
    variances = np.full(days, 9.0)
    log_rv = np.log(variances)
    for t in range(1, days):
        log_x[t] = 0.8 * log_x[t - 1] + 0.5 * news[t]
        h = variances[t - 1]
        shock = z[t - 1]
        if family == "har":
            mean = 0.5 * np.log(9) + 0.5 * log_rv[t - 1] + SLOPES[family] * log_x[t - 1]
            log_rv[t] = mean + 0.4 * noise[t]
            variances[t] = np.exp(mean)
        elif family == "egarch":
            own_part = 0.2 * np.log(9) + 0.8 * np.log(h) - 0.08 * shock + 0.2 * (abs(shock) - np.sqrt(2 / np.pi))
            variances[t] = np.exp(own_part + SLOPES[family] * log_x[t - 1])
        else:
            weight = 0.12 if family == "garch" else 0.06 + 0.12 * (shock < 0)
            variances[t] = 1.2 + (weight * shock**2 + 0.6) * h + SLOPES[family] * 30 * np.exp(log_x[t - 1])
    return {
        "return": np.sqrt(variances * factors) * z,
        "rv": np.exp(log_rv) * factors,
        "vix": 30 * np.exp(log_x),
        "is_report": is_report,
    }


def dates_of(days):
    return np.busday_offset("2010-01-04", np.arange(days))


def series_of(columns, days=None):
    """The first `days`, with the reports of all."""
    dates = dates_of(len(columns["return"]))
    daily = {"date": dates, "close": np.nan, "bars": 0, "return": columns["return"], "rv": columns["rv"]}
    table = Table.of("daily", daily | {regressor_key("vix"): columns["vix"]}).take(slice(days))
    return replace(Series("X", "x.csv", table), events=Events(reports=dates[columns["is_report"]]))


def target_of(series, model, **plan):
    return ReturnTarget.of(series, parse_models((model,)), Plan(**plan))


def run(series, model, std_errors=False, **plan):
    return backtest(target_of(series, model, **plan), parse_models((model,)), std_errors=std_errors)
