"""The simulated input files. NumPy never changes RandomState's streams, so they are the same everywhere."""

import numpy as np
import pandas as pd

LAST_DAY = "2024-06-28"


def _weekdays(count):
    return np.busday_offset(LAST_DAY, np.arange(1 - count, 1))


def _prices(returns):
    return np.round(100 * np.exp(np.cumsum(returns) / 100), 5)


def _bar_returns(seed, days, bars):
    """[day, bar] in percent: persistent volatility that falls raise, fat tails, and a wide first bar."""
    random = np.random.RandomState(seed)
    shocks = random.standard_t(6, (days, bars)) / np.sqrt(1.5 * bars)
    shocks[:, 0] *= 3
    log_volatility = np.zeros(days)
    for day in range(1, days):
        leverage = -0.07 * shocks[day - 1].sum()
        log_volatility[day] = 0.96 * log_volatility[day - 1] + leverage + 0.1 * random.standard_normal()
    return 1.7 * np.exp(log_volatility)[:, None] * shocks


def _days(symbol, seed, days):
    bars = _bar_returns(seed, days, 13)
    columns = {"date": _weekdays(days), "close": _prices(bars.sum(axis=1)), "rv": np.round((bars**2).sum(axis=1), 6)}
    return pd.DataFrame({"symbol": symbol} | columns)


def _bars(seed, days, first_end, bars):
    ends = np.timedelta64(first_end, "m") + np.arange(bars) * np.timedelta64(5, "m")
    stamps = (_weekdays(days)[:, None] + ends).ravel()
    return pd.DataFrame({"timestamp": stamps, "close": _prices(_bar_returns(seed, days, bars).ravel())})


def daily():
    """Priors weigh most on the short history, and the long one passes the usual window of 1,000 days."""
    return pd.concat([_days("SHORT", 1, 254), _days("LONG", 2, 1060)]).drop(columns="rv")


def daily_with_rv():
    return _days("RV", 3, 300)


def daily_ohlc():
    """The first bar is the night. One of the last days lacks its range."""
    prices = _prices(_bar_returns(10, 300, 27).ravel()).reshape(300, 27)
    columns = {"open": prices[:, 0], "high": prices.max(axis=1), "low": prices.min(axis=1), "close": prices[:, -1]}
    frame = pd.DataFrame({"symbol": "OHLC", "date": _weekdays(300)} | columns)
    frame.loc[298, ["high", "low"]] = np.nan
    return frame


def equity_bars():
    return _bars(4, 270, 9 * 60 + 35, 78)


def fx_bars():
    return _bars(5, 254, 5, 287)


def stalled():
    """Prices that stand still until the last week, so that fits fail."""
    frame = _days("STALLED", 6, 256).drop(columns="rv")
    frame.loc[:251, "close"] = frame["close"][251]
    return frame


def volumes():
    random = np.random.RandomState(7)
    logs = np.zeros(260)
    for day in range(1, len(logs)):
        logs[day] = 0.7 * logs[day - 1] + 0.2 * random.standard_normal()
    trend = np.linspace(14, 14.6, len(logs)) + 0.2 * np.sin(np.linspace(0, 5, len(logs)))
    return _days("VOLUME", 8, len(logs)).drop(columns="rv").assign(volume=np.round(np.exp(trend + logs)))


def cross_section():
    months = pd.date_range(end="2024-06-30", periods=44, freq="ME")
    returns = 20 * _bar_returns(9, len(months), 31)[:, 1:]
    return pd.DataFrame({"date": months} | {f"A{n}": _prices(asset) for n, asset in enumerate(returns.T)})
