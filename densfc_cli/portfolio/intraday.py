"""A book's assets bar by bar, on one grid."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, most_common
from densfc_cli.core.errors import InputError, listing
from densfc_cli.io.timestamps.clock import DAY, SECOND
from densfc_cli.portfolio.days import leading_series, leads_on
from densfc_cli.portfolio.market import Market
from densfc_cli.portfolio.prices import Bars, Prices

_FIRST_BARS = 200  # that show a series' bar length
_DAY_BITS = 40  # a key is a day's index, above the second at which a bar ends
_SECONDS_BEFORE_1970 = 1 << 36


@dataclass(frozen=True, eq=False)
class AlignedBars:
    """Day d of the market has the bars edges[d]:edges[d + 1], and at least one.

    A bar's return is its gain in the base currency, in percent of the value at the day before's close. So an asset's
    bars add up to its simple return of the day, and `returns @ weights` are the bars of a book that is not traded.
    """

    edges: IntArray
    ends: IntArray  # [bar], in nanoseconds
    returns: FloatArray  # [bar, asset]; 0 on a day without a return


def lacking_bars(market: Market) -> list[str]:
    """The symbols that make the book's days and have no bars. A rate needs none."""
    leads = leading_series(market.book)
    return [symbol for symbol, in_period in leads.items() if in_period.any() and market.prices[symbol].bars is None]


def aligned_bars(market: Market) -> AlignedBars:
    """A day has a bar wherever something that is held has one, at the longest of their bar lengths.

    What moved on dates between two of the book's days falls in the first bar, as does the move of a daily rate.
    """
    if lacking := lacking_bars(market):
        raise InputError(
            f"The book {market.book.name} has no intraday returns, for want of bars of {listing(lacking, 4)}.\n"
            "Pass bars or ticks for all that it holds, or use a model of daily returns."
        )
    _refuse_mixed_clocks(market)
    keys = _grid(market)
    days = Windows.between(np.searchsorted(keys >> _DAY_BITS, np.arange(len(market) + 1)))
    legs = {leg.symbol for asset in market.book.assets for leg in asset.rate}
    of_rates = {symbol: _log_returns(market, market.prices[symbol], keys, days) for symbol in legs}
    returns = np.empty((len(keys), len(market.book.assets)))
    for index, asset in enumerate(market.book.assets):
        log_returns = np.zeros(len(keys))
        if not asset.is_cash:
            log_returns = _log_returns(market, market.prices[asset.symbol], keys, days)
        for leg in asset.rate:
            log_returns += leg.power * of_rates[leg.symbol]
        log_returns[: days.edges[min(market.first_return[index], len(market))]] = 0.0
        returns[:, index] = _gains(log_returns, days)
    seconds = (keys & ((1 << _DAY_BITS) - 1)) - _SECONDS_BEFORE_1970
    return AlignedBars(days.edges, seconds * SECOND, returns)


def _refuse_mixed_clocks(market: Market) -> None:
    examples = {prices.bars.has_zone: symbol for symbol, prices in market.prices.items() if prices.bars}
    if len(examples) > 1:
        raise InputError(
            f"The bars of {examples[True]} have a time zone and those of {examples[False]} none, so they cannot be "
            "aligned.\nIngest the latter with --tz, and pass that table."
        )


def _keys(days: IntArray, ends: IntArray) -> IntArray:
    """They sort by day and then by time. The days of two markets overlap, so time alone would not do."""
    return (days << _DAY_BITS) + -(-ends // SECOND) + _SECONDS_BEFORE_1970


def _bar_length(bars: Bars) -> int:
    steps = np.diff(bars.ends[:_FIRST_BARS])
    return min(most_common(steps), DAY) if len(steps) else 1


def _grid(market: Market) -> IntArray:
    """The key of each of the book's bars, in order."""
    leading = []
    longest = np.ones(len(market), np.int64)
    for symbol, in_period in leading_series(market.book).items():
        bars = market.prices[symbol].bars
        if bars is None:
            continue
        days = np.minimum(np.searchsorted(market.dates, bars.dates), len(market) - 1)
        counts = (market.dates[days] == bars.dates) & leads_on(market.book, in_period, market.dates)[days]
        length = _bar_length(bars)
        longest[days[counts]] = np.maximum(longest[days[counts]], length)
        leading.append((bars, counts, length))
    keys = np.empty(0, np.int64)
    for bars, counts, length in leading:
        days = np.searchsorted(market.dates, bars.dates[counts])
        ends = bars.ends[counts]
        rounded_up = -(-ends // longest[days]) * longest[days]
        keys = np.union1d(keys, _keys(days, np.where(longest[days] > length, rounded_up, ends)))
    return keys


def _log_returns(market: Market, prices: Prices, keys: IntArray, days: Windows) -> FloatArray:
    """A series' on the grid: each bar's in the first of its day that ends no sooner, or else in the day's last."""
    if prices.bars is None:
        log_returns = np.zeros(len(keys))
        log_returns[days.start] = np.nan_to_num(prices.log_returns_to(prices.rows_at(market.dates)))
        return log_returns
    bars = prices.bars
    count = np.searchsorted(bars.dates, market.dates[-1], "right")
    day = np.searchsorted(market.dates, bars.dates[:count])
    slots = np.minimum(np.searchsorted(keys, _keys(day, bars.ends[:count])), days.stop[day] - 1)
    slots = np.where(bars.dates[:count] < market.dates[day], days.start[day], slots)
    return np.bincount(slots, np.nan_to_num(bars.log_returns[:count]), len(keys)).astype(np.float64)


def _gains(log_returns: FloatArray, days: Windows) -> FloatArray:
    """Each bar's simple return, times the growth since its day began."""
    before = np.append(0.0, np.cumsum(log_returns)[:-1])
    growth = np.exp((before - days.spread(before[days.start])) / 100)
    return np.asarray(100 * growth * np.expm1(log_returns / 100))
