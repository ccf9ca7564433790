"""A book: what it holds, and from when."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray
from densfc_cli.portfolio.currencies import Currency, Leg

# A value is in the base currency, and a local value in its row's.
Measure = Literal["weight", "value", "local_value", "quantity"]


@dataclass(frozen=True)
class Asset:
    symbol: str  # as the prices spell it; for cash, as the holdings do
    currency: Currency  # of its price
    rate: tuple[Leg, ...] = ()  # to the base currency; empty if it is in that
    is_cash: bool = False  # it has no series, and a price of 1

    @property
    def is_riskless(self) -> bool:
        return self.is_cash and not self.rate


@dataclass(frozen=True)
class Position:
    """An asset may be in several: in different groups, or long and short."""

    symbol: str
    group: str  # empty for none
    asset: int  # its index among the book's assets


@dataclass(frozen=True, eq=False)
class Book:
    """A period runs from one date of holdings to the next. Assets and positions are in the order of their first."""

    name: str
    measure: Measure
    base_currency: str  # empty if none is named
    assets: tuple[Asset, ...]
    positions: tuple[Position, ...]
    amounts: FloatArray  # [period, position]; 0 if not held. Weights are fractions, and quantities have multipliers in
    dates: DateArray | None = None  # [period]; None for one period that holds at every origin

    @property
    def symbols(self) -> list[str]:
        """Every series that it needs: its assets', and then its rates'."""
        held = [asset.symbol for asset in self.assets if not asset.is_cash]
        return list(dict.fromkeys(held + [leg.symbol for asset in self.assets for leg in asset.rate]))

    @property
    def legs_by_currency(self) -> dict[str, tuple[Leg, ...]]:
        """What converts each foreign currency, by its code."""
        return {asset.currency.code: asset.rate for asset in self.assets if asset.rate}

    @cached_property
    def asset_of_position(self) -> IntArray:
        return np.array([position.asset for position in self.positions], np.int64)

    @cached_property
    def is_held(self) -> BoolArray:
        """[period, asset]"""
        is_held = np.zeros((len(self.amounts), len(self.assets)), bool)
        periods, positions = np.nonzero(self.amounts)
        is_held[periods, self.asset_of_position[positions]] = True
        return is_held

    def periods_at(self, dates: DateArray) -> IntArray:
        """The period that holds at the close of each date; -1 before the first."""
        if self.dates is None:
            return np.zeros(len(dates), np.int64)
        return np.searchsorted(self.dates, dates, "right") - 1

    def by_asset(self, by_position: FloatArray) -> FloatArray:
        """[..., position] summed to [..., asset], so that a long and a short cancel."""
        _, firsts = np.unique(self.asset_of_position, return_index=True)
        netted = np.take(by_position, firsts, axis=-1)
        for position in np.setdiff1d(np.arange(len(self.positions)), firsts):
            netted[..., self.asset_of_position[position]] += by_position[..., position]
        return netted
