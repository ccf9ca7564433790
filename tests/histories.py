"""Simulated series for the tests of models, at a standard deviation far from 1."""

import numpy as np

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.tables import backtest
from densfc_cli.backtest.targets.returns import ReturnTarget
from densfc_cli.core.tables import Table
from densfc_cli.market.series import Series, daily_from_bars
from densfc_cli.models.registry import parse_models

BARS = 26


def bar_returns(days=150, seed=1):
    """[day, bar], with clustered volatility and fat tails."""
    rng = np.random.default_rng(seed)
    log_volatility = np.zeros(days)
    for day in range(1, days):
        log_volatility[day] = 0.93 * log_volatility[day - 1] + 0.17 * rng.standard_normal()
    return 0.45 * np.exp(log_volatility)[:, None] * rng.standard_t(6, (days, BARS))


def series_of(returns):
    days, bars = returns.shape
    dates = np.repeat(np.busday_offset("2020-01-06", np.arange(days)), bars)
    flat = returns.ravel().copy()
    columns = {"symbol": "X", "date": dates, "price": 100 * np.exp(np.cumsum(flat) / 100), "return": flat}
    extremes = {"high": columns["price"], "low": columns["price"]}
    table = Table.of("bars", columns | {"volume": np.nan, "open": np.nan, "filled": False} | extremes)
    return Series("X", "x.csv", daily_from_bars(table), table)


def run(model, returns, densities="none", **plan):
    return run_models(series_of(returns), [model], Plan(**{"window": 120} | plan), densities)


def run_models(series, texts, plan, densities="none"):
    models = parse_models(texts)
    return backtest(ReturnTarget.of(series, models, plan), models, densities=densities)


def numbers(table):
    return np.column_stack([table[name] for name in table.columns if table[name].dtype == float])


def estimates(results, row=-1):
    """One refit's parameters, by name."""
    params = results["params"]
    chosen = params.take(params["origin"] == np.unique(params["origin"])[row])
    return dict(zip(chosen["name"], chosen["value"], strict=True))
