"""The variances from a day's open, high, low and close."""

from math import log

import numpy as np
import pandas as pd
import pytest
from market_files import save
from ohlc_files import OHLC, daily_ohlc

from densfc_cli.core.tables import Table
from densfc_cli.market.days.range_variances import RANGE_MEASURES


def brownian_days(sd, night_sd, drift):
    """The extremes within each step are drawn from the Brownian bridge's law, so that no grid narrows the range."""
    rng = np.random.default_rng(0)
    days = 40_000
    steps = 30
    moves = rng.normal(drift / steps, sd / np.sqrt(steps), (days, steps))
    starts = np.cumsum(moves, axis=1) - moves
    reach = np.sqrt(moves**2 + 2 * sd**2 / steps * rng.exponential(size=(2, days, steps)))
    logs = {
        "open": np.zeros(days),
        "high": (starts + (moves + reach[0]) / 2).max(axis=1),
        "low": (starts + (moves - reach[1]) / 2).min(axis=1),
        "close": moves.sum(axis=1),
    }
    prices = {name: 50 * np.exp(values / 100) for name, values in logs.items()}
    return Table.of("daily", prices | {"overnight": rng.normal(0, night_sd, days)})


def test_each_is_unbiased_for_a_brownian_motion_and_as_efficient_as_published():
    days = brownian_days(sd=2.0, night_sd=1.0, drift=0.0)
    values = {name: measure(days) for name, measure in RANGE_MEASURES.items()}
    assert [column.mean() for column in values.values()] == pytest.approx([4, 4, 4, 5], rel=0.01)
    # The variance of a squared return over theirs: Parkinson's is 0.407 σ⁴, and Rogers and Satchell's 0.331 σ⁴.
    efficiencies = [2 * 4**2 / values[name].var() for name in ("parkinson", "garman_klass", "rogers_satchell")]
    assert efficiencies == pytest.approx([2 / 0.407, 7.4, 2 / 0.331], rel=0.04)


def test_a_drift_biases_parkinson_and_not_rogers_satchell():
    days = brownian_days(sd=2.0, night_sd=0.0, drift=3.0)
    assert RANGE_MEASURES["rogers_satchell"](days).mean() == pytest.approx(4, rel=0.01)
    assert RANGE_MEASURES["parkinson"](days).mean() > 6


def test_the_columns_follow_the_plain_formulas(densfc):
    prices = daily_ohlc()
    densfc("ingest", save(prices, "in.parquet"), "-o", "days.parquet")
    days = pd.read_parquet("days.parquet")
    open_, high, low, close = prices.loc[7, OHLC]
    rogers_satchell = log(high / close) * log(high / open_) + log(low / close) * log(low / open_)
    k = 0.34 / 2.34
    expected = [
        log(high / low) ** 2 / log(16),
        0.5 * log(high / low) ** 2 - (log(4) - 1) * log(close / open_) ** 2,
        rogers_satchell,
        log(open_ / prices["close"][6]) ** 2 + k * log(close / open_) ** 2 + (1 - k) * rogers_satchell,
    ]
    assert list(days.loc[7, list(RANGE_MEASURES)]) == pytest.approx(1e4 * np.array(expected), rel=1e-9)
    assert np.isnan(days["yang_zhang"][0])


def test_a_split_under_actions_is_in_no_measure(densfc):
    adjusted = daily_ohlc()
    traded = adjusted.copy()
    traded.loc[30:, OHLC] /= 4
    actions = save(f"symbol,date,split,dividend\nin,{traded['date'][30]},4,0\n", "actions.csv")
    densfc("ingest", save(traded), "--actions", actions, "-o", "traded.parquet")
    densfc("ingest", save(adjusted), "-o", "adjusted.parquet")
    densfc("ingest", "traded.parquet", "-o", "again.parquet")
    expected = pd.read_parquet("adjusted.parquet")[list(RANGE_MEASURES)]
    for name in ("traded.parquet", "again.parquet"):
        np.testing.assert_allclose(pd.read_parquet(name)[list(RANGE_MEASURES)], expected, rtol=1e-8, atol=1e-10)
