"""A book's assets side by side, on the book's days."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray, blocks
from densfc_cli.core.errors import InputError, listing
from densfc_cli.market.calendars.hours import Calendar
from densfc_cli.portfolio.book import Book
from densfc_cli.portfolio.currencies import Leg
from densfc_cli.portfolio.days import days_of, leading_series, next_days
from densfc_cli.portfolio.prices import Prices

_ASSETS_AT_ONCE = 64  # whose columns are written together, since one alone would touch a page for each day


@dataclass(frozen=True, eq=False)
class Rate:
    """The price of one currency in the base currency, on the book's days."""

    levels: FloatArray  # carried forward; NaN before the first
    returns: FloatArray  # simple, in percent; 0 up to the first level


@dataclass(frozen=True, eq=False)
class Market:
    """Matrices are [day, asset]. Returns are simple total returns in percent, from the book's day before.

    A return is 0 where `has_return` is false, which says that it is unknown and not that the asset stood still. The
    columns include what the book holds only later: at an origin, use those of `book.is_held[periods[origin]]`.
    """

    book: Book
    dates: DateArray
    closes: FloatArray  # as quoted, carried forward; NaN before the first, and for a series of returns; 1 for cash
    local_returns: FloatArray  # in the asset's currency: 0 if it did not trade, and its next return spans the gap
    returns: FloatArray  # in the base currency; the same array as `local_returns` if nothing is foreign
    rows: NDArray[np.int32]  # the last row of the asset's `Prices` up to the day; -1 before its first, and for cash
    first_priced: IntArray  # [asset]: the first day with a close and a rate; the number of days if there is none
    first_return: IntArray  # [asset]: the first day with a return in the base currency
    rates: dict[str, Rate]  # by the code of each foreign currency
    prices: Mapping[str, Prices]  # by symbol

    def __len__(self) -> int:
        return len(self.dates)

    @cached_property
    def periods(self) -> IntArray:
        """[day]: the book's period that is held from each close; -1 before its first date."""
        return self.book.periods_at(self.dates)

    @cached_property
    def traded(self) -> BoolArray:
        """Whether the asset has a new row since the book's day before. Cash never has."""
        return np.vstack((self.rows[:1] >= 0, self.rows[1:] > self.rows[:-1]))

    @property
    def has_begun(self) -> BoolArray:
        return np.asarray(np.arange(len(self))[:, None] >= self.first_priced)

    @property
    def has_return(self) -> BoolArray:
        return np.asarray(np.arange(len(self))[:, None] >= self.first_return)

    @cached_property
    def currencies(self) -> Array:
        """[asset]: the code of each."""
        return np.array([asset.currency.code for asset in self.book.assets])

    @cached_property
    def price_units(self) -> FloatArray:
        """[asset]: what a close of 1 is worth in its currency."""
        return np.array([asset.currency.unit for asset in self.book.assets])

    @cached_property
    def has_splits(self) -> BoolArray:
        """[asset]"""
        return np.array([not asset.is_cash and len(self.prices[asset.symbol].splits) > 0 for asset in self.book.assets])

    @cached_property
    def origins(self) -> IntArray:
        """The days from whose close the book has holdings, all of which can be priced."""
        first_of_period = np.where(self.book.is_held, self.first_priced, 0).max(axis=1)
        return np.flatnonzero((self.periods >= 0) & (np.arange(len(self)) >= first_of_period[self.periods]))

    def next_dates(self, count: int) -> DateArray:
        """A guess at the days after the last, by the calendars of what is held then."""
        period = max(self.periods[-1], 0)
        calendars: dict[str | None, Calendar | None] = {}
        for symbol, in_period in leading_series(self.book).items():
            if in_period[period]:
                calendar = self.prices[symbol].calendar
                calendars.setdefault(calendar.name if calendar else None, calendar)
        return next_days(self.dates, list(calendars.values()), count)


def align(book: Book, prices: Mapping[str, Prices]) -> Market:
    """`prices` has each of `book.symbols`, and any others, which count for nothing."""
    _refuse_unusable(book, prices)
    prices = {symbol: prices[symbol] for symbol in book.symbols}
    dates = days_of(book, prices)
    shape = len(dates), len(book.assets)
    closes = np.empty(shape)
    local_returns = np.empty(shape)
    rows = np.empty(shape, np.int32)
    first_priced = np.zeros(len(book.assets), np.int64)
    first_return = np.zeros(len(book.assets), np.int64)
    for block in blocks(len(book.assets), _ASSETS_AT_ONCE):
        columns = [_column(None if asset.is_cash else prices[asset.symbol], dates) for asset in book.assets[block]]
        closes[:, block] = np.array([column.closes for column in columns]).T
        local_returns[:, block] = np.array([column.returns for column in columns]).T
        rows[:, block] = np.array([column.rows for column in columns]).T
        first_priced[block] = [column.first_priced for column in columns]
        first_return[block] = [column.first_return for column in columns]

    rates = {code: _rate(legs, prices, dates) for code, legs in book.legs_by_currency.items()}
    returns = local_returns.copy() if rates else local_returns
    for code, rate in rates.items():
        foreign = np.flatnonzero([asset.currency.code == code for asset in book.assets])
        first_rate = np.isnan(rate.levels).sum()
        first_priced[foreign] = np.maximum(first_priced[foreign], first_rate)
        first_return[foreign] = np.maximum(first_return[foreign], first_rate + 1)
        for block in blocks(len(foreign), _ASSETS_AT_ONCE):
            assets = foreign[block]
            has_return = np.arange(len(dates))[:, None] >= first_return[assets]
            returns[:, assets] = np.where(has_return, compounded(returns[:, assets], rate.returns[:, None]), 0.0)
    return Market(book, dates, closes, local_returns, returns, rows, first_priced, first_return, rates, prices)


def compounded(first: FloatArray, second: FloatArray) -> FloatArray:
    """(1 + a)(1 + b) - 1, for simple returns in percent."""
    return first + second + first * second / 100


def returns_on(prices: Prices, dates: DateArray) -> FloatArray:
    """Any series' simple returns in percent on a book's days, as for a shock to what is not held. NaN if unknown."""
    column = _column(prices, dates)
    return np.where(np.arange(len(dates)) >= column.first_return, column.returns, np.nan)


@dataclass(frozen=True, eq=False)
class _Column:
    closes: FloatArray
    returns: FloatArray
    rows: IntArray
    first_priced: int = 0
    first_return: int = 0


def _column(prices: Prices | None, dates: DateArray) -> _Column:
    """None stands for cash."""
    if prices is None:
        return _Column(np.ones(len(dates)), np.zeros(len(dates)), np.full(len(dates), -1))
    rows = prices.rows_at(dates)
    log_returns = prices.log_returns_to(rows)
    first_priced = int(np.searchsorted(rows, 0))
    # Its first day has a return only if that is one row's, and the row has one.
    starts_with_return = first_priced < len(dates) and rows[first_priced] == 0 and np.isfinite(prices.log_returns[0])
    first_return = first_priced if starts_with_return else first_priced + 1
    log_returns[:first_return] = 0.0
    return _Column(prices.closes_at(rows), 100 * np.expm1(log_returns / 100), rows, first_priced, first_return)


def _rate(legs: tuple[Leg, ...], prices: Mapping[str, Prices], dates: DateArray) -> Rate:
    levels = np.ones(len(dates))
    for leg in legs:
        quoted = prices[leg.symbol]
        levels *= quoted.closes_at(quoted.rows_at(dates)) ** leg.power
    returns = np.append(0.0, 100 * (levels[1:] / levels[:-1] - 1))
    return Rate(levels, np.nan_to_num(returns))


def _refuse_unusable(book: Book, prices: Mapping[str, Prices]) -> None:
    if absent := [symbol for symbol in book.symbols if symbol not in prices]:
        raise InputError(f"The book {book.name} needs the prices of {listing(absent, 8)}. Mend or pass them.")
    for asset in book.assets:
        if book.measure == "quantity" and not asset.is_cash and not prices[asset.symbol].has_closes:
            raise InputError(
                f"The book {book.name} holds a quantity of {asset.symbol}, which has returns and no prices.\n"
                "Pass its prices, or give the holdings as values or weights."
            )
        for leg in asset.rate:
            if not prices[leg.symbol].has_closes:
                raise InputError(f"The rate {leg.symbol} has returns and no prices. Pass its closes.")
