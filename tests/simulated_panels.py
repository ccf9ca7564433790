"""Simulated panels and books for tests of portfolios, in memory or as files."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.arrow import to_arrow
from densfc_cli.io.formats.input import table_input
from densfc_cli.io.output.encoding import write_csv
from densfc_cli.io.output.pieces import Piece
from densfc_cli.market.finding import find_series
from densfc_cli.market.options import InputOptions
from densfc_cli.portfolio.holdings import read_holdings
from densfc_cli.portfolio.market import align
from densfc_cli.portfolio.prices import Prices
from densfc_cli.simulation.panel import Stock, simulate_stocks


def business_days(count, first="2020-01-06"):
    return np.busday_offset(first, np.arange(count), "forward")


def as_input(columns, name):
    return table_input(pa.table({key: to_arrow(np.asarray(values)) for key, values in columns.items()}), name)


@dataclass(frozen=True)
class Panel:
    """Each symbol's daily rows. `one | other` has the symbols of both."""

    tables: dict

    @classmethod
    def of_closes(cls, dates, **closes):
        """A NaN is a day without a row."""
        dates = np.array(dates, "M8[D]")
        tables = {
            symbol: Table.of("days", {"symbol": symbol, "date": dates, "close": np.array(values, float)})
            for symbol, values in closes.items()
        }
        return cls({symbol: table.take(~np.isnan(table["close"])) for symbol, table in tables.items()})

    @classmethod
    def elliptical(cls, covariance, days=1000, nu=None, seed=0):
        """S0, S1, ... with independent simple returns in percent: normal, or Student's t with this covariance."""
        rng = np.random.default_rng(seed)
        returns = rng.multivariate_normal(np.zeros(len(covariance)), covariance, days)
        if nu:
            returns *= np.sqrt((nu - 2) / rng.chisquare(nu, (days, 1)))
        returns[0] = 0
        closes = 100 * np.cumprod(1 + returns / 100, axis=0)
        return cls.of_closes(business_days(days), **{f"S{index}": column for index, column in enumerate(closes.T)})

    @classmethod
    def lifelike(cls, symbols=4, days=600, seed=0):
        """S0, S1, ... with ranges, volume, a market, three sectors and stochastic volatility."""
        stocks = [Stock(100.0, 0.7 + 0.2 * (index % 4), f"sector {index % 3}") for index in range(symbols)]
        trades = np.ones((days, symbols), bool)
        columns = simulate_stocks(stocks, trades, ~trades, np.random.default_rng(seed))
        keys = [{"symbol": f"S{index}", "date": business_days(days)} for index in range(symbols)]
        return cls({key["symbol"]: Table.of("days", key | daily) for key, daily in zip(keys, columns, strict=True)})

    def __or__(self, other):
        return Panel(self.tables | other.tables)

    def without(self, symbol, rows):
        """For a late listing, a holiday, a halt or a delisting."""
        table = self.tables[symbol]
        return replace(self, tables=self.tables | {symbol: table.take(np.delete(np.arange(len(table)), rows))})

    def until(self, date):
        return Panel({name: table.take(table["date"] <= np.datetime64(date)) for name, table in self.tables.items()})

    def write(self, path):
        with open(path, "wb") as file:  # noqa: PTH123
            write_csv([Piece.of(stack(list(self.tables.values())))], file)
        return path

    def series(self, **options):
        """By symbol, through the reader."""
        table = as_input(stack(list(self.tables.values())).columns, "panel")
        return {load.symbol: load() for load in find_series([table], InputOptions(**options))}

    def prices(self, **options):
        return {symbol: Prices.of(series) for symbol, series in self.series(**options).items()}

    def market(self, base_currency=None, **holdings):
        """Of the book with these columns, as in market(symbol=["S0", "S1"], weight=[1, -1])."""
        return market_of(self.prices(), base_currency, **holdings)


def market_of(prices, base_currency=None, **holdings):
    (book,) = read_holdings(as_input(holdings, "book"), list(prices), Remarks(), base_currency)
    return align(book, prices)
