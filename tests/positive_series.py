"""Simulated positive series, far from a level of 1, and their backtests."""

import numpy as np

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.tables import backtest
from densfc_cli.backtest.targets.positive import PositiveTarget
from densfc_cli.core.tables import Table
from densfc_cli.market.series import Series
from densfc_cli.models.registry import parse_model


def arma(n, ar=0.8, ma=-0.3, sd=0.25, seed=1):
    errors = sd * np.random.default_rng(seed).standard_normal(n + 100)
    values = np.zeros(n + 100)
    for t in range(1, n + 100):
        values[t] = ar * values[t - 1] + errors[t] + ma * errors[t - 1]
    return values[100:]


def volumes(n, seed=1):
    return 3e6 * np.exp(arma(n, seed=seed) + 0.4 * np.sin(np.arange(n) / 30))


def run(model, values, densities="none", **plan):
    dates = np.busday_offset("2000-01-03", np.arange(len(values)))
    target = Table("volume", {"date": dates, "value": values})
    series = Series("X", "x.csv", Table.of("daily", {"date": dates, "return": np.nan}), target=target)
    plan = Plan(**{"window": 80, "horizon": 3, "target": "volume"} | plan)
    models = [parse_model(model)]
    return backtest(PositiveTarget.of(series, models, plan), models, densities=densities)


def latest(model, values, horizon=3, **plan):
    """The forecasts after the whole series, and the estimates by name."""
    results = run(model, values, window=len(values), horizon=horizon, **plan)
    return results["forecasts"], dict(zip(results["params"]["name"], results["params"]["value"], strict=True))
