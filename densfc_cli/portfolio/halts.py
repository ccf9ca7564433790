"""What an asset is taken to have moved while it had no price for long: in a halt, or since its price went stale."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, blocks
from densfc_cli.portfolio.market import Market

HALT_DAYS = 6  # of the book's, without a price; the Chinese New Year mostly has five

_FEWEST_DAYS_FOR_BETA = 20
_ASSETS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Halts:
    """Matrices are [day, one of `assets`]."""

    assets: IntArray  # those that have had a halt
    is_halted: BoolArray
    returns: FloatArray  # in a halt, the asset's beta times the market's return, in percent; otherwise 0

    @classmethod
    def of(cls, market: Market, origin: int, held: IntArray) -> Self:
        """The market is the mean of the `held` assets that traded on a day, each in its currency."""
        rows = market.rows[: origin + 1]
        has_halt = np.zeros(len(held), bool)
        for block in blocks(len(held), _ASSETS_AT_ONCE):
            has_halt[block] = _begins_long_gap(rows.take(held[block], axis=1)).any(axis=0)
        assets = held[has_halt]
        is_halted = np.zeros((len(rows), len(assets)), bool)
        days, columns = np.nonzero(_begins_long_gap(rows.take(assets, axis=1)))
        for step in range(HALT_DAYS):
            is_halted[days + step + 1, columns] = True
        returns = np.zeros(is_halted.shape)
        if len(assets) == 0:
            return cls(assets, is_halted, returns)

        # A return that spans a gap is not its day's.
        is_fresh = market.traded[: origin + 1] & market.has_return[: origin + 1]
        is_fresh[1:] &= market.traded[:origin]
        is_fresh[:, np.setdiff1d(np.arange(is_fresh.shape[1]), held)] = False
        local_returns = market.local_returns[: origin + 1]
        totals = local_returns.sum(axis=1, where=is_fresh)
        counts = is_fresh.sum(axis=1)
        for column, asset in enumerate(assets):
            others = counts - is_fresh[:, asset]
            of_others = (totals - local_returns[:, asset] * is_fresh[:, asset]) / np.maximum(others, 1)
            is_shared = is_fresh[:, asset] & (others > 0)
            beta = _beta(local_returns[is_shared, asset], of_others[is_shared])
            returns[:, column] = np.where(is_halted[:, column], np.maximum(beta * of_others, -100), 0)
        return cls(assets, is_halted, returns)


def _begins_long_gap(rows: Array) -> BoolArray:
    """[day, asset]: whether the asset still has the same last price HALT_DAYS later."""
    return np.asarray((rows[HALT_DAYS:] == rows[:-HALT_DAYS]) & (rows[:-HALT_DAYS] >= 0))


def _beta(returns: FloatArray, market_returns: FloatArray) -> float:
    squares = (market_returns**2).sum()
    if len(returns) < _FEWEST_DAYS_FOR_BETA or squares == 0:
        return 1.0
    return float((returns * market_returns).sum() / squares)
