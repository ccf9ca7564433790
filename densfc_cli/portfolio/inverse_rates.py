"""A rate that is quoted the other way up than markets do is forecast as they quote it.

The default model expects a drift, and more risk after a fall than after a rise. It also tells a long book from a hedged
one by the signs of its weights. So a book's risk would otherwise depend on whether it is given EURUSD or USDEUR.
"""

from dataclasses import replace

from densfc_cli.core.tables import Table
from densfc_cli.market.series import Series
from densfc_cli.portfolio.book import Asset, Book
from densfc_cli.portfolio.currencies import Leg, is_inverse_quote
from densfc_cli.portfolio.market import Market
from densfc_cli.portfolio.prices import Prices

_PRICES = {"price": "price", "open": "open", "close": "close", "high": "low", "low": "high"}  # each from its source
_LOG_RETURNS = ("return", "overnight")


def inverse_rates_of(book: Book) -> set[str]:
    """Those that only convert. One that the book holds is an asset, and is forecast as it is quoted."""
    rates = {leg.symbol for asset in book.assets for leg in asset.rate}
    return set(filter(is_inverse_quote, rates - {asset.symbol for asset in book.assets}))


def inverted(series: Series) -> Series:
    """That of 1 / price."""
    return replace(series, daily=_inverted_rows(series.daily), bars=series.bars and _inverted_rows(series.bars))


def with_usual_quotes(market: Market) -> Market:
    """The same market, with each inverse rate turned up under its own name, and its power negated to match."""
    turned = inverse_rates_of(market.book)
    if not turned:
        return market
    book = replace(market.book, assets=tuple(_with_turned_legs(asset, turned) for asset in market.book.assets))
    prices = {name: _inverted_prices(quoted) if name in turned else quoted for name, quoted in market.prices.items()}
    return replace(market, book=book, prices=prices)


def _inverted_rows(rows: Table) -> Table:
    prices = {name: 1 / rows[source] for name, source in _PRICES.items() if source in rows.columns}
    returns = {name: -rows[name] for name in _LOG_RETURNS if name in rows.columns}
    return replace(rows, columns=rows.columns | prices | returns)


def _inverted_prices(prices: Prices) -> Prices:
    bars = prices.bars and replace(prices.bars, log_returns=-prices.bars.log_returns)
    return replace(prices, closes=1 / prices.closes, log_returns=-prices.log_returns, bars=bars)


def _with_turned_legs(asset: Asset, turned: set[str]) -> Asset:
    legs = tuple(Leg(leg.symbol, -leg.power) if leg.symbol in turned else leg for leg in asset.rate)
    return replace(asset, rate=legs)
