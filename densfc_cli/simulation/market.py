"""A lifelike market: persistent volatility, leverage, fat tails, overnight gaps and a daily pattern."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, edges_of

_STEPS_TO_A_BAR = 4  # which give a bar its high and low


@dataclass(frozen=True)
class Asset:
    price: float
    decimals: int
    daily_sd: float  # percent
    drift: float  # percent a day
    overnight_share: float  # of a day's variance
    leverage: float  # the correlation of a day's return with the next day's change in volatility
    pattern: tuple[tuple[float, float, float], ...]  # humps of volatility: place in the day, width, height
    daily_volume: float


EQUITY = Asset(120.0, 2, 1.1, 0.05, 0.25, -0.65, ((0.0, 0.14, 1.3), (1.0, 0.08, 0.6)), 4e6)
FX = Asset(1.1, 5, 0.5, 0.0, 0.001, 0.0, ((0.16, 0.06, 0.5), (0.45, 0.07, 1.3), (0.69, 0.08, 1.8)), 0.0)


def simulate_bars(asset: Asset, bars_per_day: IntArray, rng: np.random.Generator) -> dict[str, FloatArray]:
    """Open, high, low, close and volume of each bar. Short days keep a full day's variance per bar."""
    days = Windows(np.zeros_like(bars_per_day), bars_per_day)
    activity = _pattern(asset, (days.positions() + 0.5) / days.spread(bars_per_day))
    activity *= np.exp(_persistent(rng.standard_normal(len(activity)), 0.95, 0.25))
    activity /= np.sqrt(np.mean(activity**2) * bars_per_day.max() * _STEPS_TO_A_BAR)
    steps = (
        activity[:, None] * _fat_tailed(rng, (len(activity), _STEPS_TO_A_BAR), 6) * np.sqrt(1 - asset.overnight_share)
    )
    gaps = np.zeros(len(activity))
    gaps[days.edges[:-1]] = _fat_tailed(rng, (len(days),), 4) * np.sqrt(asset.overnight_share)
    volatility = days.spread(_daily_volatility(asset, days.total(gaps + steps.sum(axis=1)), rng))
    moves = np.column_stack((gaps, steps)) * volatility[:, None]
    moves[:, 1:] += asset.drift / (bars_per_day.max() * _STEPS_TO_A_BAR)
    path = np.round(asset.price * np.exp(np.cumsum(moves).reshape(moves.shape) / 100), asset.decimals)
    path = np.maximum(path, 10.0**-asset.decimals)
    interest = activity * volatility * rng.lognormal(0, 0.35, len(activity))
    volume = np.round(interest / interest.mean() * asset.daily_volume / bars_per_day.max())
    return {
        "open": path[:, 0],
        "high": path.max(axis=1),
        "low": path.min(axis=1),
        "close": path[:, -1],
        "volume": volume,
    }


def simulate_trades(
    asset: Asset, seconds_per_day: IntArray, trades_per_day: int, rng: np.random.Generator
) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """Each trade's day, its seconds since the opening, its price at the bid or the ask, and its size."""
    quotes = simulate_bars(asset, seconds_per_day, rng)
    rate = quotes["volume"] * np.exp(_persistent(rng.standard_normal(len(quotes["volume"])), 0.9, 0.6))
    second = np.repeat(np.arange(len(rate)), rng.poisson(rate / rate.sum() * trades_per_day * len(seconds_per_day)))
    time = np.sort(second + np.floor(rng.random(len(second)) * 1000) / 1000)
    edges = edges_of(seconds_per_day)
    day = np.searchsorted(edges, second, side="right") - 1
    price = quotes["close"][second] + rng.integers(0, 2, len(second)) * 10.0**-asset.decimals
    size = 100 * rng.geometric(0.45, len(second)).astype(float)
    return day, time - edges[day], np.asarray(price.round(asset.decimals)), size


def _pattern(asset: Asset, place: FloatArray) -> FloatArray:
    humps = (height * np.exp(-np.abs(place - centre) / width) for centre, width, height in asset.pattern)
    return np.asarray(1 + sum(humps))


def _daily_volatility(asset: Asset, shocks: FloatArray, rng: np.random.Generator) -> FloatArray:
    """A slow and a quick factor in log volatility, both moved by the day before."""
    news = asset.leverage * np.clip(np.append(0.0, shocks[:-1]), -4, 4)
    slow, quick = news + np.sqrt(1 - asset.leverage**2) * rng.standard_normal((2, len(shocks)))
    return np.asarray(asset.daily_sd * np.exp(_persistent(slow, 0.985, 0.3) + _persistent(quick, 0.7, 0.17) - 0.14))


def _persistent(shocks: FloatArray, memory: float, sd: float) -> FloatArray:
    """An AR(1) process with that standard deviation, from shocks of variance one."""
    from scipy.signal import lfilter

    return np.asarray(lfilter([sd * np.sqrt(1 - memory**2)], [1, -memory], shocks))


def _fat_tailed(rng: np.random.Generator, shape: tuple[int, ...], nu: float) -> FloatArray:
    return np.asarray(rng.standard_t(nu, shape) * np.sqrt((nu - 2) / nu))
