"""What the holdings of an origin would have made on each day before it, as the history that a model is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from densfc_cli.backtest.targets.returns import history_of
from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray, Windows, edges_of
from densfc_cli.core.dates import weekdays
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.market.days.range_variances import RANGE_MEASURES
from densfc_cli.market.series import Series
from densfc_cli.models.base import Specification
from densfc_cli.models.history import History
from densfc_cli.models.registry import LabelledModel
from densfc_cli.portfolio.backtesting.compounding import as_log_returns, curvature_of
from densfc_cli.portfolio.exposures import Exposures
from densfc_cli.portfolio.intraday import AlignedBars, aligned_bars, lacking_bars
from densfc_cli.portfolio.joint.moves import filled_returns
from densfc_cli.portfolio.market import Market


def bars_for(market: Market, models: Sequence[LabelledModel]) -> AlignedBars | None:
    """The book's bars, if it has any. Raises InputError if one of these models needs what it lacks."""
    for entry in models:
        if getattr(entry.model, "measure", None) in RANGE_MEASURES:
            raise InputError(
                f"{entry.label} needs highs and lows, and the book {market.book.name} has none: its assets' "
                "come at different times.\nPass bars and drop measure=, or use a model of daily returns."
            )
    needy = [entry.label for entry in models if entry.model.needs != "daily returns"]
    if not models or (lacking_bars(market) and not needy):
        return None
    try:
        return aligned_bars(market)
    except InputError as error:
        if needy:
            raise InputError(f"{needy[0]} needs intraday returns. {error}") from error
        return None


@dataclass(frozen=True, eq=False)
class Pasts:
    """`rows` are those of the exposures. A step is a day of the market from `first_day` on."""

    market: Market
    exposures: Exposures
    bars: AlignedBars | None
    first_day: int
    dates: DateArray  # of the steps, and of as many more as the horizon
    seed: int

    @cached_property
    def weights(self) -> FloatArray:
        """[row, asset]: the net shares of the capital that are at risk."""
        is_at_risk = np.array([not asset.is_riskless for asset in self.market.book.assets])
        return np.where(is_at_risk, self.market.book.by_asset(self.exposures.shares), 0.0)

    @cached_property
    def is_riskless(self) -> BoolArray:
        """[row]: whether nothing is held but cash, or longs and shorts that cancel."""
        return np.asarray(~self.weights.any(axis=1))

    @cached_property
    def first_whole_step(self) -> IntArray:
        """[row]: from which step on all that is held has returns of its own."""
        return np.asarray(np.where(self.weights != 0, self.market.first_return, 0).max(axis=1) - self.first_day)

    @property
    def vary(self) -> bool:
        """Whether the origins may have different pasts."""
        return bool((self.weights != self.weights[:1]).any() or (self.first_whole_step > 0).any())

    def curvature(self, row: int) -> float:
        return curvature_of(self.weights[row][self.weights[row] != 0])

    def history(self, row: int, model: Specification, horizon: int, borrows: bool) -> History:
        """Up to the row's origin. If it `borrows`, a short history is filled in as it would be at that origin."""
        origin = int(self.exposures.origins[row])
        days = slice(self.first_day, origin + 1)
        held = np.flatnonzero(self.weights[row])
        weights = self.weights[row, held]
        returns = filled_returns(self.market, origin) if borrows else self.market.returns
        profits = np.einsum("da,a->d", returns[days].take(held, axis=1), weights)
        curvature = self.curvature(row)
        unknown = np.full(len(profits), np.nan)
        daily = {"date": self.market.dates[days], "close": unknown, "return": as_log_returns(profits, curvature)}
        daily |= {"rv": unknown, "bars": np.zeros(len(profits), np.int64)}
        bars = None
        if self.bars:
            edges = self.bars.edges[self.first_day : origin + 2]
            by_day = Windows.between(edges - edges[0])
            gains = np.einsum("ba,a->b", self.bars.returns[edges[0] : edges[-1]].take(held, axis=1), weights)
            bar_returns = _bar_returns(gains, by_day, profits if borrows else None, curvature)
            bars = Table("bars", _bar_columns(bar_returns, by_day, daily["date"], self.bars.ends[edges[0] : edges[-1]]))
            daily |= {"rv": by_day.total(bar_returns**2), "bars": by_day.lengths}
        name = self.market.book.name
        history = history_of(Series(name, name, Table("daily", daily), bars), self.seed, model.inputs)
        dates = self.dates[: len(history) + horizon]
        return replace(history, dates=dates, known_ahead={"weekday": weekdays(dates)})


def _bar_returns(gains: FloatArray, days: Windows, profits: FloatArray | None, curvature: float) -> FloatArray:
    """Log returns that add up to each day's. What `profits` has borrowed beyond the bars falls in the first."""
    if profits is not None:
        gains[days.start] += profits - days.total(gains)
    before = np.append(0.0, np.cumsum(gains)[:-1])
    since_open = before - days.spread(before[days.start])
    return as_log_returns(since_open + gains, curvature) - as_log_returns(since_open, curvature)


def _bar_columns(returns: FloatArray, days: Windows, dates: DateArray, ends: IntArray) -> dict[str, np.ndarray]:
    return {
        "date": days.spread(dates),
        "timestamp": ends.view("M8[ns]"),
        "return": returns,
        "filled": np.zeros(len(returns), bool),
    }


def end_to_end(histories: Sequence[History]) -> History:
    """One history in which a window may be any of these, for a model that reads no day outside its window."""
    first = histories[0]
    if len(histories) == 1:
        return first
    ahead = histories[-1].dates[len(histories[-1]) :]
    dates = np.concatenate([*(history.dates[: len(history)] for history in histories), ahead])
    return replace(
        first,
        values=np.concatenate([history.values for history in histories]),
        dates=dates,
        inputs={name: np.concatenate([history.inputs[name] for history in histories]) for name in first.inputs},
        known_ahead={"weekday": weekdays(dates)},
        bar_returns=np.concatenate([history.bar_returns for history in histories]),
        bar_edges=edges_of(np.concatenate([np.diff(history.bar_edges) for history in histories])),
    )
