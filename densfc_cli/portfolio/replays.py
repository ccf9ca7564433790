"""The holdings of one origin, taken through the days before it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray, blocks
from densfc_cli.core.errors import listing
from densfc_cli.portfolio.joint.moves import filled_returns
from densfc_cli.portfolio.market import Market, compounded

_ASSETS_AT_ONCE = 64
_HALT = 6  # of the book's days without a price; fewer are holidays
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

    @classmethod
    def of(cls, market: Market, origin: int, weights: FloatArray) -> Self:
        """`weights` has one for each asset of the book."""
        book = market.book
        is_at_risk = book.is_held[market.periods[origin]] & [not asset.is_riskless for asset in book.assets]
        is_cash = np.array([asset.is_cash for asset in book.assets])
        # A rate is no market from which a share could borrow.
        leaders = is_at_risk & ~is_cash if (is_at_risk & ~is_cash).any() else is_at_risk
        first = int(market.first_return[leaders].min()) if leaders.any() else 1
        assets = np.flatnonzero(is_at_risk & (weights != 0))
        days = slice(min(first, origin + 1), origin + 1)
        return cls(market, days, assets, weights[assets], filled_returns(market, origin))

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

    def profit(self, span: slice) -> float:
        """Untraded, in percent of the capital: 100 sum over assets of w (prod over the days of (1 + r / 100) - 1)."""
        growth = np.prod(1 + self.returns[span].take(self.assets, axis=1) / 100, axis=0)
        return float((100 * (growth - 1) * self.weights).sum())

    def rolling_profits(self, length: int) -> FloatArray:
        """The profit of every span of so many days, the first of which begins on the first of `days`."""
        count = max(len(self) - length + 1, 0)
        profits = np.zeros(count)
        for block in blocks(len(self.assets), _ASSETS_AT_ONCE):
            returns = self.returns[self.days].take(self.assets[block], axis=1)
            gains = returns[:count]
            for step in range(1, length):
                gains = compounded(gains, returns[step : step + count])
            profits += (gains * self.weights[block]).sum(axis=1)
        return profits

    def borrows(self, span: slice) -> BoolArray:
        """For each of `assets`, whether the market stands in for it on some day of the span."""
        return np.asarray(self.market.first_return[self.assets] > span.start)

    def is_halted(self, span: slice) -> BoolArray:
        """For each of `assets`, whether the span ends in a halt, so that its last move is not yet in its price."""
        last_day = span.stop - 1
        nearby = self.market.rows[max(last_day - _HALT, 0) : min(last_day + _HALT + 1, self.days.stop), self.assets]
        rows = self.market.rows[last_day, self.assets]
        is_carried = (rows >= 0) & (rows == self.market.rows[max(last_day - 1, 0), self.assets]) & (last_day > 0)
        return np.asarray(is_carried & ((nearby == rows).sum(axis=0) > _HALT))

    def caveats(self, span: slice) -> list[str]:
        """What a reader of the span's profit should know."""
        caveats = []
        if (borrows := self.borrows(span)).any():
            caveats.append(f"borrowed from the market: {self._symbols(borrows)}")
        if (is_halted := self.is_halted(span)).any():
            caveats.append(f"halted or stale, so at its last close: {self._symbols(is_halted)}")
        if len(holes := np.flatnonzero(self.follows_hole[span])):
            day = span.start + holes[0]
            caveats.append(f"no prices between {self.dates[day - 1]} and {self.dates[day]}")
        return caveats

    def _symbols(self, is_chosen: BoolArray) -> str:
        """The largest positions first."""
        order = np.argsort(-np.abs(self.weights[is_chosen]), kind="stable")
        symbols = [self.market.book.assets[asset].symbol for asset in self.assets[is_chosen][order]]
        return listing(symbols, 4) + (f" ({len(symbols):,} in all)" if len(symbols) > 4 else "")
