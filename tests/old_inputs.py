"""Inputs that version 0.2.0 read wrongly, and their options. old_tables/ has its tables of all but their last rows."""

import numpy as np
import pandas as pd
from market_files import bars, ticks, walk, weekdays

NIGHT_HOURS = "21:00-23:00,09:00-11:30,13:30-15:00"
NEW_ROWS = 12


def futures(with_trading_dates=False):
    days = weekdays("2024-03-04", 24)
    raw = bars(days, "09:00-11:30,13:30-15:00,21:00-23:00", "30min")[8:-4].reset_index(drop=True)
    if with_trading_dates:
        raw["timestamp"] = [time + pd.offsets.BDay() if time.hour > 20 else time for time in raw["timestamp"]]
    return raw


def with_offsets(raw):
    return raw.assign(timestamp=raw["timestamp"].dt.strftime("%Y-%m-%d %H:%M:%S+08:00"))


def thin_market():
    dates = [f"{date:%Y-%m-%d}" for date in pd.date_range("2024-01-01", periods=24)]
    return ticks(dates, "07:00-19:00", each=NEW_ROWS)


def realized(power):
    """Days whose column is their volatility to this power."""
    rng = np.random.default_rng(3)
    volatility = 1.2 * (walk(300, 4, 0.12) / 100) ** 0.7
    close = 100 * np.exp(np.cumsum(volatility * rng.normal(size=300)) / 100)
    return pd.DataFrame({"date": weekdays("2022-01-03", 300), "close": close, "rv": volatility**power}).round(4)


INPUTS = {
    "friday_night": (futures, ("--calendar", NIGHT_HOURS)),
    "friday_night_offsets": (lambda: with_offsets(futures()), ("--calendar", NIGHT_HOURS)),
    "observed_night": (lambda: with_offsets(futures()), ()),
    "thin_market": (thin_market, ()),
    "trading_dates": (lambda: futures(with_trading_dates=True), ()),
    "odd_opening": (lambda: bars(weekdays("2024-06-03", 3), "09:30-15:30"), ("--calendar", "XKAR")),
    "volatility": (lambda: realized(1), ()),
    "variance": (lambda: realized(2), ()),
}
