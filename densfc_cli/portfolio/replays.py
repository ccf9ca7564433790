"""The holdings of one origin, taken through the days before it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray, blocks
from densfc_cli.core.errors import listing
from densfc_cli.portfolio.halts import Halts
from densfc_cli.portfolio.joint.moves import filled_returns
from densfc_cli.portfolio.market import Market, compounded

_ASSETS_AT_ONCE = 64
_LONGEST_CLOSURE = 10  # calendar days, as over the Chinese New Year
_DAYS_IN_YEAR = 365.25
# What a step of the book's calendar is called, by the number of them in a year.
_STEP_NAMES = {365: "day", 250: "day", 52: "week", 12: "month"}


@dataclass(frozen=True, eq=False)
class Past:
    """A span is a slice of the market's days, each of which brings its move from the close before."""

    market: Market
    days: slice  # from the first on which anything held has a return, to the origin
    assets: IntArray  # those with a net exposure that is at risk
    weights: FloatArray  # theirs, as shares of the capital
    returns: FloatArray  # [day, asset of the book], in percent of the base currency, with short histories filled in
    halts: Halts

    @classmethod
    def of(cls, market: Market, origin: int, weights: FloatArray) -> Self:
        """`weights` has one for each asset of the book."""
        book = market.book
        is_at_risk = book.is_held[market.periods[origin]] & [not asset.is_riskless for asset in book.assets]
        is_cash = np.array([asset.is_cash for asset in book.assets])
        # A rate is no market from which a share could borrow.
        leaders = is_at_risk & ~is_cash if (is_at_risk & ~is_cash).any() else is_at_risk
        first = int(market.first_return[leaders].min()) if leaders.any() else 1
        if market.first_return[is_at_risk].any():
            first = max(first, 1)  # nothing is borrowed for the book's very first day
        assets = np.flatnonzero(is_at_risk & (weights != 0))
        days = slice(min(first, origin + 1), origin + 1)
        halts = Halts.of(market, origin, np.flatnonzero(leaders))
        return cls(market, days, assets, weights[assets], filled_returns(market, origin), halts)

    def __len__(self) -> int:
        return int(self.days.stop - self.days.start)

    @property
    def dates(self) -> DateArray:
        return self.market.dates[: self.days.stop]

    @cached_property
    def steps_in_year(self) -> int:
        spacings = np.diff(self.dates).astype(float)
        usual = spacings[spacings <= _LONGEST_CLOSURE + np.median(spacings)].mean() if len(spacings) else 1.0
        return min(_STEP_NAMES, key=lambda steps: abs(np.log(steps * usual / _DAYS_IN_YEAR)))

    @property
    def step_name(self) -> str:
        return _STEP_NAMES[self.steps_in_year]

    @cached_property
    def follows_hole(self) -> BoolArray:
        """[day]: whether more time has passed since the day before than any closure of a market explains."""
        longest = _LONGEST_CLOSURE + _DAYS_IN_YEAR / self.steps_in_year
        return np.append(False, np.diff(self.dates).astype(float) > longest)

    def profits(self, days: slice, length: int) -> FloatArray:
        """Of each span of so many of these days, untraded, in percent of the capital.

            100 sum over assets of w (prod over the span of (1 + r / 100) - 1)

        An asset that ends a span in a halt has moved with the market since its last price.
        """
        count = days.stop - days.start - length + 1
        if count < 1:
            return np.zeros(0)
        steps = [slice(days.start + step, days.start + step + count) for step in range(length)]
        profits = np.zeros(count)
        for block in blocks(len(self.assets), _ASSETS_AT_ONCE):
            assets = self.assets[block]
            growth = 1 + self.returns[days].take(assets, axis=1) / 100
            gains = 100 * (sliding_window_view(growth, length, axis=0).prod(axis=2) - 1)
            _, columns, halted = np.intersect1d(assets, self.halts.assets, return_indices=True)
            if len(columns):
                unpriced = np.zeros((count, len(columns)))
                for step in steps:
                    unpriced = compounded(unpriced, self.halts.returns[step, halted])
                    unpriced[~self.halts.is_halted[step, halted]] = 0
                gains[:, columns] = compounded(gains[:, columns], unpriced)
            profits += (gains * self.weights[block]).sum(axis=1)
        return profits

    def borrows(self, span: slice, in_any_halt: bool = False) -> BoolArray:
        """For each of `assets`, whether the market stands in for it on some day of the span.

        A halt counts if it lasts to the span's end; or at any time, where each day is taken by itself.
        """
        is_halted = self.halts.is_halted[span].any(axis=0) if in_any_halt else self.halts.is_halted[span.stop - 1]
        is_young = self.market.first_return[self.assets] > span.start
        return np.asarray(is_young | np.isin(self.assets, self.halts.assets[is_halted]))

    def share_of(self, is_chosen: BoolArray) -> float:
        """That of some of `assets` in the gross exposure."""
        sizes = np.abs(self.weights)
        return float(sizes[is_chosen].sum() / sizes.sum()) if len(sizes) else 0.0

    def caveats(self, span: slice, borrows: BoolArray) -> list[str]:
        """What a reader of the span's profit should know."""
        caveats = [f"borrowed from the market: {self._symbols(borrows)}"] if borrows.any() else []
        if len(holes := np.flatnonzero(self.follows_hole[span])):
            day = span.start + holes[0]
            caveats.append(f"no prices between {self.dates[day - 1]} and {self.dates[day]}")
        return caveats

    def _symbols(self, is_chosen: BoolArray) -> str:
        """The largest positions first."""
        order = np.argsort(-np.abs(self.weights[is_chosen]), kind="stable")
        symbols = [self.market.book.assets[asset].symbol for asset in self.assets[is_chosen][order]]
        return listing(symbols, 4) + (f" ({len(symbols):,} in all)" if len(symbols) > 4 else "")
