"""Simulated opens, highs, lows and closes, for the tests of ranges."""

import numpy as np
import pandas as pd
from market_files import bars, weekdays

OHLC = ["open", "high", "low", "close"]


def daily_ohlc(count=60, seed=0, scale=1.0):
    """A night and 40 steps a day, with clustered volatility."""
    rng = np.random.default_rng(seed)
    log_volatility = np.zeros(count)
    for day in range(1, count):
        log_volatility[day] = 0.93 * log_volatility[day - 1] + 0.15 * rng.standard_normal()
    steps = 0.0025 * np.exp(log_volatility)[:, None] * rng.standard_t(6, (count, 41))
    steps[:, 0] *= 3
    prices = 100 * np.exp(scale * np.cumsum(steps)).reshape(steps.shape)
    columns = {"open": prices[:, 0], "high": prices.max(axis=1), "low": prices.min(axis=1), "close": prices[:, -1]}
    return pd.DataFrame({"date": weekdays("2022-01-03", count)} | columns)


def with_repeated_opens(frame, rows=slice(1, None)):
    """As an index has them that opens before its members trade."""
    frame = frame.copy()
    frame.loc[rows, "open"] = frame["close"].shift()
    return frame.assign(high=frame[OHLC].max(axis=1), low=frame[OHLC].min(axis=1))


def ohlc_bars(days, step="1min", hours="09:30-16:00"):
    frame = bars(days, hours, step)
    rng = np.random.default_rng(1)
    frame["open"] = (frame["close"] * np.exp(rng.normal(0, 0.001, len(frame)))).round(4)
    frame["high"] = frame[["open", "close"]].max(axis=1) + rng.integers(0, 40, len(frame)) / 128
    frame["low"] = frame[["open", "close"]].min(axis=1) - rng.integers(0, 40, len(frame)) / 128
    return frame.round({"high": 4, "low": 4})
