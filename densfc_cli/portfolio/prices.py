"""The little of a series that a book needs: a quarter of its size, so that thousands fit in memory."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.market.calendars.hours import Calendar
from densfc_cli.market.series import Series


@dataclass(frozen=True, eq=False)
class Bars:
    dates: DateArray  # each bar's trading day
    ends: IntArray  # nanoseconds
    log_returns: FloatArray  # percent; a day's add up to its own
    has_zone: bool  # whether the ends are instants, or on an unknown clock


@dataclass(frozen=True, eq=False)
class Prices:
    """Its rows are those of `series.whole_days().daily`."""

    symbol: str
    dates: DateArray
    closes: FloatArray  # as traded; NaN for a series of returns
    log_returns: FloatArray  # total returns in percent; the first is NaN unless a close before it is known
    split_dates: DateArray
    splits: FloatArray  # new shares for one old
    calendar: Calendar | None = None
    bars: Bars | None = None

    @classmethod
    def of(cls, series: Series, with_bars: bool = True) -> "Prices":
        if not series.is_dated:
            raise InputError(
                f"{series.name} has no dates, so it cannot be aligned with a book. Name them with --column time=NAME."
            )
        series = series.whole_days()
        daily = series.daily
        splits = daily.columns.get("split", np.ones(len(daily)))
        is_split = (splits != 1) & (splits > 0)
        bars = None
        if with_bars and series.bars is not None:
            ends = series.bars["timestamp"].astype("M8[ns]").view(np.int64)
            bars = Bars(series.bars["date"], ends, series.bars["return"], series.bars.zone is not None)
        dates = daily["date"]
        return cls(
            series.symbol,
            dates,
            daily["close"],
            daily["return"],
            dates[is_split],
            splits[is_split],
            series.calendar,
            bars,
        )

    @property
    def has_closes(self) -> bool:
        return not np.isnan(self.closes[-1])

    def rows_at(self, dates: DateArray) -> IntArray:
        """Its last row on or before each date; -1 before its first."""
        return np.searchsorted(self.dates.view(np.int64), dates.view(np.int64), "right") - 1

    def closes_at(self, rows: IntArray) -> FloatArray:
        return np.where(rows >= 0, self.closes[rows], np.nan)

    def log_returns_to(self, rows: IntArray) -> FloatArray:
        """The sum of the returns after one of these rising rows, up to the next. The first sum starts at row 0."""
        starts = np.concatenate(([0], rows[:-1] + 1))
        is_new = rows >= starts
        sums = np.zeros(len(rows))
        if is_new.any():
            sums[is_new] = np.add.reduceat(self.log_returns[: rows[-1] + 1], starts[is_new])
        return sums

    def shares_at(self, dates: DateArray) -> FloatArray:
        """What one share from before all splits has become by each date."""
        return np.cumprod(np.append(1.0, self.splits))[np.searchsorted(self.split_dates, dates, "right")]
