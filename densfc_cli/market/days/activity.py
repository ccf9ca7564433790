"""What shows, for each of a series' days, that its market was open: a move, a range, a volume or a variance."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray
from densfc_cli.core.screens import any_of, shifted
from densfc_cli.market.days.lookbacks import WeekdayTally


@dataclass(frozen=True, eq=False)
class Activity:
    dates: DateArray  # sorted, and each once
    columns: Mapping[str, Array]
    returns: FloatArray  # NaN for a first close
    is_unchanged: BoolArray

    @classmethod
    def of(cls, dates: DateArray, columns: Mapping[str, Array]) -> "Activity":
        """`columns` are named as in the daily table, and only `return` is needed."""
        returns = columns["return"]
        is_unchanged = returns == 0
        lacks_close = np.isnan(columns["close"]) if "close" in columns else np.ones(len(dates), bool)
        if any_of(lacks_close):
            is_unchanged |= lacks_close & (returns == shifted(returns, np.nan))
        return cls(dates, columns, returns, is_unchanged)

    @property
    def close(self) -> FloatArray:
        return self._column("close")

    @property
    def volume(self) -> FloatArray:
        return self._column("volume")

    @cached_property
    def shows_trades(self) -> BoolArray:
        """By a volume, a range or a variance that is not the day before's."""
        columns = self.columns
        shows_trades = np.zeros(len(self.dates), bool)
        if "high" in columns and "low" in columns:
            high = columns["high"]
            low = columns["low"]
            open_ = self._column("open")
            has_range = (low < high) & (low <= self.close) & (self.close <= high)
            last_open = shifted(open_, np.nan)
            has_new_open = (open_ > last_open) | (open_ < last_open)  # False where either is unknown
            shows_trades = has_range & (_is_new(high) | _is_new(low) | has_new_open)
        for name in columns.keys() & {"volume", "rv"}:
            shows_trades |= _is_new(columns[name])
        if "bars" in columns:
            shows_trades |= columns["bars"] > 0
        return shows_trades

    @property
    def moves(self) -> FloatArray:
        """Of the close, or else the returns."""
        shares = -np.expm1(-np.clip(self.returns, -100, 100) / 100)
        return np.where(np.isnan(self.close), self.returns, self.close * shares)

    @cached_property
    def is_idle(self) -> BoolArray:
        """Whether the row holds nothing new."""
        is_idle = self.is_unchanged
        # The volume alone clears most series.
        if any_of(is_idle) and "volume" in self.columns:
            is_idle = is_idle & ~_is_new(self.volume)
        return is_idle & ~self.shows_trades if any_of(is_idle) else is_idle

    @cached_property
    def has_traded(self) -> BoolArray:
        """A first close may repeat one that the file lacks, and so counts neither here nor as idle."""
        return ~self.is_idle & ~np.isnan(self.returns)

    @cached_property
    def traded_days(self) -> WeekdayTally:
        return WeekdayTally.of(self.dates[self.has_traded], self.dates[0], self.dates[-1])

    def _column(self, name: str) -> FloatArray:
        return self.columns[name] if name in self.columns else np.full(len(self.dates), np.nan)


def _is_new(values: FloatArray) -> BoolArray:
    is_new = values > 0
    is_new[1:] &= values[1:] != values[:-1]
    return is_new
