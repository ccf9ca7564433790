"""What moves a book: the price of each asset that it holds, and each rate that converts one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.portfolio.book import Asset, Book

_DUST = 1e-12  # of the gross weight: what rounding leaves of longs and shorts that cancel


@dataclass(frozen=True, eq=False)
class Factors:
    """Those of one period. To first order, a foreign asset's return is its local one plus its rate's.

    A position has a slot for each factor that moves it. A spare slot has a loading of 0.
    """

    symbols: list[str]
    is_rate: BoolArray  # [factor]: it only converts, and is not held itself
    positions: IntArray  # those of the book that are held
    slots: IntArray  # [position held, slot]: a factor
    loadings: FloatArray  # [position held, slot]: 1, or -1 for a rate that is quoted the other way up

    @classmethod
    def of(cls, book: Book, period: int) -> Self:
        positions = np.flatnonzero(book.amounts[period])
        assets = [book.assets[asset] for asset in book.asset_of_position[positions]]
        by_position = [_loadings(asset) for asset in assets]
        symbols = list(dict.fromkeys(symbol for loadings in by_position for symbol in loadings))
        factor_of = {symbol: factor for factor, symbol in enumerate(symbols)}
        slots = np.zeros((len(positions), max(map(len, by_position), default=0)), np.int64)
        loadings = np.zeros(slots.shape)
        for row, of_position in enumerate(by_position):
            for slot, (symbol, loading) in enumerate(of_position.items()):
                slots[row, slot] = factor_of[symbol]
                loadings[row, slot] = loading
        held = {asset.symbol for asset in assets}
        return cls(symbols, np.array([symbol not in held for symbol in symbols], bool), positions, slots, loadings)

    def weights(self, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The net and the gross weight of each factor as [origin, factor], from [origin, position held]."""
        parts = shares[:, :, None] * self.loadings
        size = len(shares), len(self.symbols)
        cells = (np.arange(len(shares))[:, None, None] * len(self.symbols) + self.slots).ravel()
        net = np.bincount(cells, parts.ravel(), size[0] * size[1]).reshape(size)
        gross = np.bincount(cells, np.abs(parts).ravel(), size[0] * size[1]).reshape(size)
        return np.where(np.abs(net) > _DUST * gross, net, 0.0), np.asarray(gross, np.float64)


def _loadings(asset: Asset) -> dict[str, int]:
    loadings = {} if asset.is_cash else {asset.symbol: 1}
    for leg in asset.rate:
        loadings[leg.symbol] = loadings.get(leg.symbol, 0) + leg.power
    return loadings
