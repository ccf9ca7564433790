"""Digests of all that a book's forecasts rest on up to some dates, so that --update can tell which still hold."""

import hashlib
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from densfc_cli.backtest.digests import NAN_CODE, Words, mixed
from densfc_cli.core.arrays import Array, DateArray
from densfc_cli.core.dates import ONE_DAY, ONE_YEAR
from densfc_cli.market.series import Series
from densfc_cli.portfolio.book import Book

_DAYS_BACK = (0, 7, 31)  # from the last day, since it is as a rule the latest rows that get revised


@dataclass(frozen=True, eq=False)
class DailyDigests:
    """Of one symbol: a running sum, modulo 2^64, of a hash of each day's figures and of each event."""

    dates: DateArray
    sums: Words  # 0, and then the sum up to each date

    @classmethod
    def of(cls, series: Series) -> Self:
        daily = series.daily
        salt = zlib.crc32(series.symbol.encode())
        hashes = mixed(daily["date"].view(np.uint64) + np.uint64(salt << 20))
        for values in daily.columns.values():
            if values.dtype.kind == "f":
                hashes = mixed(hashes ^ np.where(np.isnan(values), NAN_CODE, values).astype(float).view(np.uint64))
        for kind, events in enumerate((series.events.reports, series.events.others), 1):
            past = events[events <= daily["date"][-1]]
            marks = mixed(past.view(np.uint64) + np.uint64((salt + kind) << 20))
            np.add.at(hashes, np.searchsorted(daily["date"], past), marks)
        return cls(daily["date"], np.append(np.uint64(0), np.cumsum(hashes)))

    def up_to(self, dates: DateArray) -> Words:
        return self.sums[np.searchsorted(self.dates, dates, "right")]


def cut_offs(days: DateArray) -> DateArray:
    """The dates at which a file records its digests: each year's end, and a few near the book's last day."""
    year_ends = np.arange(days[0].astype("M8[Y]"), days[-1].astype("M8[Y]")) + ONE_YEAR
    return np.union1d(year_ends.astype("M8[D]") - ONE_DAY, days[-1] - np.array(_DAYS_BACK) * ONE_DAY)


def digests_at(
    dates: DateArray, book: Book, capital: float | None, symbols: Mapping[str, DailyDigests]
) -> dict[str, list[str]]:
    """By date: a digest of the holdings up to it, and one of the prices of all that they have."""
    periods = np.maximum(book.periods_at(dates), 0)
    first_periods = book.is_held.argmax(axis=0)
    first_needed: dict[str, int] = {}
    for asset, period in zip(book.assets, first_periods, strict=True):
        for symbol in [leg.symbol for leg in asset.rate] + ([] if asset.is_cash else [asset.symbol]):
            first_needed.setdefault(symbol, period)
    prices = np.zeros(len(dates), np.uint64)
    for symbol, period in first_needed.items():
        prices += symbols[symbol].up_to(dates) * (periods >= period)
    holdings = {period: _of_holdings(book, period, capital) for period in set(periods.tolist())}
    return {
        str(date): [holdings[period], f"{word:016x}"] for date, period, word in zip(dates, periods, prices, strict=True)
    }


def _of_holdings(book: Book, last_period: int, capital: float | None) -> str:
    amounts: Array = book.amounts[: last_period + 1]
    count = int(np.flatnonzero(amounts.any(axis=0)).max(initial=-1)) + 1
    positions = [(position.group, book.assets[position.asset]) for position in book.positions[:count]]
    dates = None if book.dates is None else book.dates[: last_period + 1].tolist()
    description = repr((book.measure, None if book.measure == "weight" else capital, dates, positions))
    return hashlib.blake2b(description.encode() + amounts[:, :count].tobytes(), digest_size=8).hexdigest()
