"""Sums over symbols for each date. They carry all the dependence between symbols into one time series."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, DateArray, FloatArray
from densfc_cli.evaluation.significance import TestResult, too_short


@dataclass(eq=False)
class DateSums:
    dates: DateArray  # rising
    counts: FloatArray  # [date]: the symbols that have a value
    sums: FloatArray  # [date, column]

    @classmethod
    def empty(cls, columns: int) -> "DateSums":
        return cls(np.empty(0, "M8[D]"), np.empty(0), np.empty((0, columns)))

    def add(self, dates: DateArray, values: Array, counts: FloatArray | float = 1.0) -> None:
        """Add values [date, column] on these rising dates, each of which is a sum over `counts` symbols."""
        if np.array_equal(dates, self.dates):
            self.counts += counts
            self.sums += values
            return
        rows = np.searchsorted(self.dates, dates)
        if rows[-1] == len(self.dates) or (self.dates[rows] != dates).any():
            self._widen(np.union1d(self.dates, dates))
            rows = np.searchsorted(self.dates, dates)
        self.counts[rows] += counts
        self.sums[rows] += values

    @property
    def total_count(self) -> int:
        return int(self.counts.sum())

    @property
    def effective_dates(self) -> int:
        """The dates of a balanced panel that would tell as much: (Σ n[t])² / Σ n[t]².

        One long record beside a thousand of a week has many dates, and yet its mean is that of a week.
        """
        return round(self.total_count**2 / float(self.counts @ self.counts))

    def shortage(self, overlap: int) -> TestResult | None:
        """The result to give if the dates are too few for any test. An outcome spans `overlap` of them."""
        if shortage := too_short(len(self.dates), overlap):
            return TestResult(note=f"{shortage.note} on distinct dates")
        if too_short(self.effective_dates, overlap):
            return TestResult(note="most forecasts fall on too few dates")
        return None

    def means(self) -> FloatArray:
        """Of each column, over all symbols and dates."""
        return np.asarray(self.sums.sum(axis=0) / self.total_count)

    def series(self) -> FloatArray:
        """[date, column]: a series with the pooled mean m, whose Newey-West error is Driscoll and Kraay's (1998).

            x[t] = m + (S[t] - n[t] m) / mean(n)

        S[t] is the sum over the n[t] symbols of date t. Where every date has all symbols, x[t] is their average.
        A plain average would give a Sunday with one coin the weight of a Monday with a thousand stocks.
        """
        means = self.means()
        return np.asarray(means + (self.sums - np.outer(self.counts, means)) / self.counts.mean())

    def _widen(self, dates: DateArray) -> None:
        rows = np.searchsorted(dates, self.dates)
        counts = np.zeros(len(dates))
        counts[rows] = self.counts
        sums = np.zeros((len(dates), self.sums.shape[1]))
        sums[rows] = self.sums
        self.dates = dates
        self.counts = counts
        self.sums = sums
