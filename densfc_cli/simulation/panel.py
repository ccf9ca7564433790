"""Daily prices of stocks that move together: a market, sectors, stochastic volatility and jumps on earnings.

The constants are there to make sample data look real, and estimate no market.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.simulation.market import EQUITY, FX, Asset, daily_volatility, unit_t

_STEPS_TO_A_DAY = 26  # after the night, which give a day its high and low
_STEP_NU = 6  # Student's degrees of freedom
_MARKET = replace(EQUITY, daily_sd=1.0, drift=0.04)
_SECTOR = replace(EQUITY, daily_sd=0.6, drift=0.0, leverage=-0.3)
_JUMP_SD = 4.0  # of a report of earnings, in the stock's own standard deviations
_LOG_VOLUME_SD = 0.25


@dataclass(frozen=True)
class Stock:
    price: float
    beta: float = 1.0  # on the market
    sector: str | None = None
    specific_sd: float = 1.0  # percent a day


def simulate_stocks(
    stocks: Sequence[Stock], trades: BoolArray, reports: BoolArray, rng: np.random.Generator
) -> list[dict[str, FloatArray]]:
    """Each stock's open, high, low, close and volume on the days that it trades. The masks are [day, stock].

    Its value moves on the other days too, so that its next open has those moves. A report comes before the open.
    """
    days = len(trades)
    market = _steps(_MARKET, days, rng)
    sectors = {name: _steps(_SECTOR, days, rng) for name in dict.fromkeys(stock.sector for stock in stocks) if name}
    columns = []
    for index, stock in enumerate(stocks):
        steps = _steps(replace(_SECTOR, daily_sd=stock.specific_sd), days, rng) + stock.beta * market
        if stock.sector:
            steps += sectors[stock.sector]
        steps[:, 0] += reports[:, index] * _JUMP_SD * stock.specific_sd * rng.standard_normal(days)
        daily = _days(steps, stock.price, EQUITY.decimals)
        activity = np.sqrt((steps**2).sum(axis=1)) * rng.lognormal(0, _LOG_VOLUME_SD, days)
        daily["volume"] = np.round(activity * EQUITY.daily_volume / 4, -2)
        columns.append({name: values[trades[:, index]] for name, values in daily.items()})
    return columns


def simulate_rate(days: int, rng: np.random.Generator) -> dict[str, FloatArray]:
    """Open, high, low and close of a currency pair."""
    return _days(_steps(FX, days, rng), FX.price, FX.decimals)


def _steps(asset: Asset, days: int, rng: np.random.Generator) -> FloatArray:
    """Log returns in percent, [day, step]. The first step is the night."""
    shares = np.append(asset.overnight_share, np.full(_STEPS_TO_A_DAY, (1 - asset.overnight_share) / _STEPS_TO_A_DAY))
    shocks = unit_t(rng, (days, len(shares)), _STEP_NU) * np.sqrt(shares)
    return np.asarray(shocks * daily_volatility(asset, shocks.sum(axis=1), rng)[:, None] + asset.drift * shares)


def _days(steps: FloatArray, first_price: float, decimals: int) -> dict[str, FloatArray]:
    prices = np.round(first_price * np.exp(np.cumsum(steps).reshape(steps.shape) / 100), decimals)
    prices = np.maximum(prices, 10.0**-decimals)
    return {"open": prices[:, 0], "high": prices.max(axis=1), "low": prices.min(axis=1), "close": prices[:, -1]}
