"""A lifelike market: persistent volatility, leverage, fat tails, overnight gaps and a daily pattern.

The constants are there to make sample data look real, and estimate no market.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, edges_of


class Hump(NamedTuple):
    """A rise in volatility at one time of day: height · exp(-|time - centre| / width), in a day from 0 to 1."""

    centre: float
    width: float
    height: float


@dataclass(frozen=True)
class Asset:
    price: float
    decimals: int
    daily_sd: float  # percent
    drift: float  # percent a day
    overnight_share: float  # of a day's variance
    leverage: float  # the correlation of a day's return with the next day's change in volatility
    pattern: tuple[Hump, ...]
    daily_volume: float


class Trades(NamedTuple):
    day: IntArray
    seconds: FloatArray  # since the opening
    price: FloatArray  # at the bid or the ask
    size: FloatArray


class _Ar1(NamedTuple):
    persistence: float
    sd: float

    def driven_by(self, shocks: FloatArray) -> FloatArray:
        """The process, from shocks of variance one."""
        from scipy.signal import lfilter

        return np.asarray(lfilter([self.sd * np.sqrt(1 - self.persistence**2)], [1, -self.persistence], shocks))


EQUITY = Asset(
    price=120.0,
    decimals=2,
    daily_sd=1.1,
    drift=0.05,
    overnight_share=0.25,
    leverage=-0.65,
    pattern=(Hump(centre=0.0, width=0.14, height=1.3), Hump(centre=1.0, width=0.08, height=0.6)),
    daily_volume=4e6,
)
FX = Asset(
    price=1.1,
    decimals=5,
    daily_sd=0.5,
    drift=0.0,
    overnight_share=0.001,
    leverage=0.0,
    pattern=(
        Hump(centre=0.16, width=0.06, height=0.5),
        Hump(centre=0.45, width=0.07, height=1.3),
        Hump(centre=0.69, width=0.08, height=1.8),
    ),
    daily_volume=0.0,
)

# Log volatility has two factors that move from day to day, and one that moves from bar to bar.
_SLOW_FACTOR = _Ar1(persistence=0.985, sd=0.3)
_QUICK_FACTOR = _Ar1(persistence=0.7, sd=0.17)
_INTRADAY_FACTOR = _Ar1(persistence=0.95, sd=0.25)
_LOG_VOLATILITY_SHIFT = -0.14  # about minus the daily factors' variance, so that returns keep `daily_sd`
_LARGEST_SHOCK = 4  # that moves volatility, in standard deviations

_STEPS_TO_A_BAR = 4  # which give a bar its high and low
_STEP_NU = 6  # Student's degrees of freedom
_GAP_NU = 4
_LOG_VOLUME_SD = 0.35

_LOG_TRADE_RATE = _Ar1(persistence=0.9, sd=0.6)
_LOT = 100  # shares
_ONE_LOT_SHARE = 0.45  # of trades, whose lots are geometric


def simulate_bars(asset: Asset, bars_per_day: IntArray, rng: np.random.Generator) -> dict[str, FloatArray]:
    """Open, high, low, close and volume of each bar. Short days keep a full day's variance per bar."""
    days = Windows(np.zeros_like(bars_per_day), bars_per_day)
    full_day = bars_per_day.max()
    activity = _activity(asset, days, rng)
    bars = len(activity)

    steps = activity[:, None] * unit_t(rng, (bars, _STEPS_TO_A_BAR), _STEP_NU) * np.sqrt(1 - asset.overnight_share)
    gaps = np.zeros(bars)
    gaps[days.edges[:-1]] = unit_t(rng, (len(days),), _GAP_NU) * np.sqrt(asset.overnight_share)
    daily_shocks = days.total(gaps + steps.sum(axis=1))
    volatility = days.spread(daily_volatility(asset, daily_shocks, rng))

    gap_returns = gaps * volatility
    step_returns = steps * volatility[:, None] + asset.drift / (full_day * _STEPS_TO_A_BAR)
    prices = _prices(asset, np.column_stack((gap_returns, step_returns)))

    turnover = activity * volatility * rng.lognormal(0, _LOG_VOLUME_SD, bars)
    return {
        "open": prices[:, 0],
        "high": prices.max(axis=1),
        "low": prices.min(axis=1),
        "close": prices[:, -1],
        "volume": np.round(turnover / turnover.mean() * asset.daily_volume / full_day),
    }


def simulate_trades(asset: Asset, seconds_per_day: IntArray, trades_per_day: int, rng: np.random.Generator) -> Trades:
    """Trades that arrive in clusters, on quotes that move each second."""
    quotes = simulate_bars(asset, seconds_per_day, rng)
    seconds = len(quotes["volume"])
    rate = quotes["volume"] * np.exp(_LOG_TRADE_RATE.driven_by(rng.standard_normal(seconds)))
    trades_by_second = rng.poisson(rate / rate.sum() * trades_per_day * len(seconds_per_day))
    second = np.repeat(np.arange(seconds), trades_by_second)
    count = len(second)

    milliseconds = np.floor(rng.random(count) * 1000)
    time = np.sort(second + milliseconds / 1000)
    edges = edges_of(seconds_per_day)
    day = np.searchsorted(edges, second, side="right") - 1
    ticks_above_bid = rng.integers(0, 2, count)
    price = quotes["close"][second] + ticks_above_bid * 10.0**-asset.decimals
    size = _LOT * rng.geometric(_ONE_LOT_SHARE, count).astype(float)
    return Trades(day, time - edges[day], np.asarray(price.round(asset.decimals)), size)


def _activity(asset: Asset, days: Windows, rng: np.random.Generator) -> FloatArray:
    """The standard deviation of each bar's steps, such that a full day's variance is one on average."""
    time = (days.positions() + 0.5) / days.spread(days.lengths)
    pattern = 1 + sum(hump.height * np.exp(-np.abs(time - hump.centre) / hump.width) for hump in asset.pattern)
    activity = pattern * np.exp(_INTRADAY_FACTOR.driven_by(rng.standard_normal(len(time))))
    return np.asarray(activity / np.sqrt(np.mean(activity**2) * days.lengths.max() * _STEPS_TO_A_BAR))


def daily_volatility(asset: Asset, shocks: FloatArray, rng: np.random.Generator) -> FloatArray:
    """A slow and a quick factor in log volatility, both moved by the shock of the day before."""
    news = asset.leverage * np.clip(np.append(0.0, shocks[:-1]), -_LARGEST_SHOCK, _LARGEST_SHOCK)
    slow, quick = news + np.sqrt(1 - asset.leverage**2) * rng.standard_normal((2, len(shocks)))
    log_volatility = _SLOW_FACTOR.driven_by(slow) + _QUICK_FACTOR.driven_by(quick) + _LOG_VOLATILITY_SHIFT
    return np.asarray(asset.daily_sd * np.exp(log_volatility))


def _prices(asset: Asset, returns: FloatArray) -> FloatArray:
    """The price after each of returns[bar, step], in whole ticks and at least one."""
    log_change = np.cumsum(returns).reshape(returns.shape) / 100
    prices = np.round(asset.price * np.exp(log_change), asset.decimals)
    return np.asarray(np.maximum(prices, 10.0**-asset.decimals))


def unit_t(rng: np.random.Generator, shape: tuple[int, ...], nu: float) -> FloatArray:
    """Student's t, scaled to variance one."""
    return np.asarray(rng.standard_t(nu, shape) * np.sqrt((nu - 2) / nu))
