"""For stress tests: the assets' past with its gaps filled in, and their expected moves given shocks to some."""

from collections.abc import Mapping

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.portfolio.market import Market, returns_on
from densfc_cli.portfolio.prices import Prices


def filled_returns(market: Market, origin: int) -> FloatArray:
    """[day up to the origin, asset]: simple returns in percent of the base currency, with short histories filled in."""
    return market.returns[: origin + 1]


def past_profits(market: Market, origin: int, shares: FloatArray) -> FloatArray:
    """[day up to the origin]: what these shares of the capital, one for each position, would have made on each."""
    return np.asarray(np.einsum("da,a->d", filled_returns(market, origin), market.book.by_asset(shares)))


def expected_moves(
    market: Market, origin: int, shocks: Mapping[str, float], prices: Mapping[str, Prices]
) -> FloatArray:
    """[asset]: simple returns in percent of the base currency, given those of some symbols in their own quotes.

    `prices` has the shocked symbols, which may be held, or rates, or neither.
    """
    days = slice(max(origin - 499, 0), origin + 1)
    named = np.nan_to_num(np.array([returns_on(prices[symbol], market.dates)[days] for symbol in shocks]).T)
    return np.asarray(np.array(list(shocks.values())) @ np.linalg.lstsq(named, market.returns[days])[0])
