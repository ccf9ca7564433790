"""One symbol's splits and dividends."""

from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, Rows
from densfc_cli.core.screens import all_of


@dataclass(frozen=True, eq=False)
class Actions:
    """A row for each ex-date, in order."""

    dates: DateArray
    splits: FloatArray  # new shares for one old; 1 where there is none
    dividends: FloatArray  # cash for each new share, in the prices' unit; 0 where there is none
    are_stored: BoolArray  # whether an earlier run applied it, and wrote it into its table

    @classmethod
    def of(cls, dates: DateArray, splits: FloatArray, dividends: FloatArray, are_stored: bool = False) -> "Actions":
        """From rows in any order, with NaN for none. Those of one date are combined, and a repeated row counts once."""
        if not all_of(np.isfinite(splits) & np.isfinite(dividends)):
            splits = np.nan_to_num(splits, nan=1.0)
            dividends = np.nan_to_num(dividends)
        is_action = (splits != 1) | (dividends != 0)
        days = dates[is_action].astype(np.int64)
        if all_of(days[1:] > days[:-1]):
            return cls(days.view("M8[D]"), splits[is_action], dividends[is_action], np.full(len(days), are_stored))
        unique_days = np.unique(days)
        total_splits = np.ones(len(unique_days))
        total_dividends = np.zeros(len(unique_days))
        for day, split in sorted(set(zip(days.tolist(), splits[is_action].tolist(), strict=True))):
            total_splits[np.searchsorted(unique_days, day)] *= split
        for day, dividend in sorted(set(zip(days.tolist(), dividends[is_action].tolist(), strict=True))):
            total_dividends[np.searchsorted(unique_days, day)] += dividend
        return cls(unique_days.astype("M8[D]"), total_splits, total_dividends, np.full(len(unique_days), are_stored))

    @classmethod
    def none(cls) -> "Actions":
        return cls(np.empty(0, "M8[D]"), np.empty(0), np.empty(0), np.empty(0, bool))

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, rows: Rows) -> "Actions":
        return Actions(self.dates[rows], self.splits[rows], self.dividends[rows], self.are_stored[rows])

    def on_trading_days(self, days: DateArray) -> "Actions":
        """Those within these days. One whose date has no row shows in the next row's price, and moves there."""
        within = self[(self.dates >= days[0]) & (self.dates <= days[-1])]
        rows = days.searchsorted(within.dates)
        if all_of(rows[1:] > rows[:-1]):
            return Actions(days[rows], within.splits, within.dividends, within.are_stored)
        moved, index = np.unique(days[rows], return_inverse=True)
        splits = np.ones(len(moved))
        dividends = np.zeros(len(moved))
        are_stored = np.ones(len(moved), bool)
        for row, day in enumerate(index):
            # What was paid before a split is spread over the new shares.
            dividends[day] = dividends[day] / within.splits[row] + within.dividends[row]
            splits[day] *= within.splits[row]
            are_stored[day] &= within.are_stored[row]
        return Actions(moved, splits, dividends, are_stored)

    def over(self, stored: "Actions") -> "Actions":
        """These, and the stored splits and dividends of which they say nothing."""
        if len(stored) == 0:
            return Actions(self.dates, self.splits, self.dividends, (self.splits == 1) & (self.dividends == 0))
        dates = np.union1d(self.dates, stored.dates)
        given = self._on(dates)
        stored = stored._on(dates)
        splits = np.where(given.splits != 1, given.splits, stored.splits)
        dividends = np.where(given.dividends != 0, given.dividends, stored.dividends)
        return Actions(dates, splits, dividends, (splits == stored.splits) & (dividends == stored.dividends))

    def without_dividends(self) -> "Actions":
        return replace(self, dividends=np.zeros(len(self)))

    def log_gains(self, closes: FloatArray) -> FloatArray:
        """What each adds to its day's log return, in percent, given that day's close P:

        total return = 100 ln(split (P + dividend) / previous close) = price return + 100 ln(split (1 + dividend / P))
        """
        return np.asarray(100 * np.log(self.splits * (1 + self.dividends / closes)))

    def _on(self, dates: DateArray) -> "Actions":
        """With a row for each of these dates, among which its own lie."""
        rows = np.searchsorted(dates, self.dates)
        splits = np.ones(len(dates))
        dividends = np.zeros(len(dates))
        splits[rows] = self.splits
        dividends[rows] = self.dividends
        return Actions(dates, splits, dividends, np.zeros(len(dates), bool))


@dataclass(frozen=True, eq=False)
class KnownActions:
    """What a run knows of one symbol's actions, by where it comes from."""

    given: Actions | None = None  # by --actions
    stored: Actions | None = None  # in the table that --append continues
    listed: Actions | None = None  # in the price file's columns, without --actions: reported, and not applied
