"""Books drawn at random from the real panel, and their assets' forecasts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from densfc_cli.market.events import Events
from densfc_cli.market.finding import find_series
from densfc_cli.market.options import InputOptions
from densfc_cli.portfolio.book import Asset, Book, Position
from densfc_cli.portfolio.currencies import Currency
from densfc_cli.portfolio.joint.assets import AssetForecasts
from densfc_cli.portfolio.market import Market, align
from densfc_cli.portfolio.prices import Prices
from studies.common import reference, scratch

Weights = dict[str, float]


@dataclass(frozen=True)
class Universe:
    prices: dict[str, Prices]
    forecasts: dict[str, AssetForecasts]

    @classmethod
    def of(cls, panel: pd.DataFrame, first_origin: str, horizon: int, earnings: pd.DataFrame) -> "Universe":
        with scratch() as folder:
            panel.to_parquet(folder / "panel.parquet", index=False)
            series = [load() for load in find_series([folder / "panel.parquet"], InputOptions())]
        by_symbol = earnings.groupby("symbol")["date"]
        reports = {symbol: Events(np.unique(dates.to_numpy("M8[D]"))) for symbol, dates in by_symbol}
        series = [replace(one, events=reports.get(one.symbol, Events())) for one in series]
        first = np.datetime64(first_origin)
        return cls(
            {one.symbol: Prices.of(one) for one in series},
            {one.symbol: AssetForecasts.of(one, first, horizon) for one in series},
        )

    def market(self, weights: Weights) -> Market:
        assets = tuple(Asset(symbol, Currency("")) for symbol in weights)
        positions = tuple(Position(symbol, "", index) for index, symbol in enumerate(weights))
        return align(Book("book", "weight", "", assets, positions, np.array([list(weights.values())])), self.prices)


def read_panels(*groups: str) -> dict[str, pd.DataFrame]:
    return {group: pd.read_parquet(reference() / "data" / "panel" / f"{group}.parquet") for group in groups}


def draw_books(panels: Mapping[str, pd.DataFrame], rng: np.random.Generator) -> Iterator[tuple[str, Weights]]:
    """Each kind in turn, without end. A sector is a stock and those that correlated with it most."""
    returns = {
        group: np.log(panel.pivot(index="date", columns="symbol", values="close")).diff()
        for group, panel in panels.items()
    }
    correlations = {group: table.corr() for group, table in returns.items()}

    def some(group: str, fewest: int, most: int) -> list[str]:
        return list(rng.choice(returns[group].columns, rng.integers(fewest, most + 1), replace=False))

    def related(group: str, fewest: int, most: int) -> list[str]:
        nearest = correlations[group][some(group, 1, 1)[0]].nlargest(rng.integers(fewest, most + 1))
        return list(rng.permutation(nearest.index))

    def weighted(longs: list[str], shorts: list[str] | None = None, hedge: float = 1.0) -> Weights:
        weights: Weights = {}
        for symbols, total in ((longs, 1.0), (shorts or [], -hedge)):
            sizes = np.exp(rng.choice([0.0, 0.7]) * rng.standard_normal(len(symbols)))
            weights |= dict(zip(symbols, total * sizes / sizes.sum(), strict=True))
        return weights

    def halved(symbols: list[str], hedge: float = 1.0) -> Weights:
        return weighted(symbols[::2], symbols[1::2], hedge)

    while True:
        yield "broad", weighted(some("us_stocks", 15, 50))
        yield "narrow", weighted(some("us_stocks", 2, 8))
        yield "sector", weighted(related("us_stocks", 3, 10))
        yield "hedged", halved(some("us_stocks", 6, 40))
        yield "partly hedged", halved(some("us_stocks", 4, 40), rng.uniform(0.2, 0.8))
        yield "pair", halved(some("us_stocks", 2, 2))
        yield "close pair", halved(related(rng.choice(["us_stocks", "etfs"]), 2, 2))
        yield "funds", weighted(some("etfs", 3, 10))
        yield "stocks and funds", weighted(some("us_stocks", 1, 6) + some("etfs", 1, 4))
        yield "index hedge", weighted(some("us_stocks", 3, 30), [rng.choice(["DIA", "QQQ"])])
        yield "US and French", weighted(some("us_stocks", 2, 12) + some("france_stocks", 2, 12))
        yield "US against French", weighted(some("us_stocks", 2, 12), some("france_stocks", 2, 12))
