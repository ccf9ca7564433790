"""A simulated market of daily open, high, low, close and volume, as a vendor's long table has it."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

TEN_YEARS = 2520  # trading days
LAST_DAY = np.datetime64("2025-12-31")
_SYMBOLS_TOGETHER = 250  # in a row group
_NU = 6.0
_MARKET_SHARE = 0.3  # of each stock's variance
_NIGHT_SHARE = 0.2


def write_universe(path: Path, symbols: int, days: int = TEN_YEARS) -> Path:
    """Each stock is a GJR-GARCH with Student t shocks, of which the market's are a part."""
    dates = np.busday_offset(LAST_DAY, np.arange(1 - days, 1))
    market = _shocks(np.random.default_rng(0), (days, 1))
    firsts = range(0, symbols, _SYMBOLS_TOGETHER)
    tables = (_stocks(range(first, min(first + _SYMBOLS_TOGETHER, symbols)), dates, market) for first in firsts)
    table = next(tables)
    with pq.ParquetWriter(path, table.schema) as writer:
        writer.write_table(table)
        for table in tables:
            writer.write_table(table)
    return path


def _shocks(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return rng.standard_t(_NU, shape) * np.sqrt(1 - 2 / _NU)


def _stocks(numbers: range, dates: np.ndarray, market: np.ndarray) -> pa.Table:
    rng = np.random.default_rng(1 + numbers.start)
    shape = len(dates), len(numbers)
    z = np.sqrt(_MARKET_SHARE) * market + np.sqrt(1 - _MARKET_SHARE) * _shocks(rng, shape)
    variance = np.ones(shape)
    for day in range(1, len(dates)):
        weight = 0.02 + 0.08 * (z[day - 1] < 0)
        variance[day] = 0.03 + (weight * z[day - 1] ** 2 + 0.91) * variance[day - 1]
    sd = np.sqrt(variance) * rng.uniform(0.008, 0.02, len(numbers))
    returns = sd * z
    night = _NIGHT_SHARE * returns + sd * np.sqrt(_NIGHT_SHARE * (1 - _NIGHT_SHARE)) * rng.standard_normal(shape)
    day = returns - night
    log_close = np.log(rng.uniform(100, 500, len(numbers))) + np.cumsum(returns, axis=0)
    log_open = log_close - day

    def excursion() -> np.ndarray:
        """Twice the distance from the middle of the day's move to an extreme of its Brownian bridge."""
        return np.sqrt(day**2 + 2 * (1 - _NIGHT_SHARE) * sd**2 * rng.exponential(size=shape))

    log_prices = {
        "open": log_open,
        "high": log_open + (day + excursion()) / 2,
        "low": log_open + (day - excursion()) / 2,
        "close": log_close,
    }
    volume = 1e6 * np.sqrt(variance) * (1 + np.abs(z)) * rng.lognormal(0, 0.25, shape)
    columns = {
        "symbol": pa.array([f"S{number:04d}" for number in numbers]).take(np.repeat(range(shape[1]), shape[0])),
        "date": np.tile(dates, len(numbers)),
        **{name: np.exp(values).round(4).T.ravel() for name, values in log_prices.items()},
        "volume": volume.T.ravel().astype(np.int64),
    }
    return pa.table(columns)
