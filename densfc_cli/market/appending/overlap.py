"""The days or bars that both the input and the stored table have, and what they show of a rescaling.

A vendor who adjusts for a split or a dividend multiplies all earlier prices by one ratio. A revision changes one price.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.core.tables import Table
from densfc_cli.market.appending.rounding import SINGLE_PRECISION, last_place
from densfc_cli.market.ingest_state import Rescaling
from densfc_cli.market.rows.extremes import RANGE_COLUMNS

# What the first shared rows say of the stored prices before them.
Evidence = Literal["unchanged", "rescaled", "in doubt"]

_DECIDING_ROWS = 3  # the first shared ones, of which two must agree
_FEWEST_PRICES = 3  # of a lone row, that must agree
_PRICES_TO_SHOW_DIGITS = 10  # fewer may all end in a zero


def time_column(table: Table) -> str:
    return "timestamp" if table.kind == "bars" else "date"


def price_column(table: Table) -> str:
    return "price" if table.kind == "bars" else "close"


def traded_rows(table: Table) -> IntArray:
    """All days, or the bars with data."""
    return np.flatnonzero(~table["filled"]) if table.kind == "bars" else np.arange(len(table))


def traded(table: Table) -> Table:
    return table.take(traded_rows(table))


@dataclass(frozen=True, eq=False)
class Overlap:
    old_rows: IntArray  # in the stored table
    new_rows: IntArray  # in the input's
    old: FloatArray  # [row, price]: the close, the open, the high and the low; NaN where unknown
    new: FloatArray
    # How far each row's prices may lie from the true ones.
    old_error: FloatArray
    new_error: FloatArray

    @classmethod
    def of(cls, old: Table, new: Table, rescaling: Rescaling | None) -> "Overlap":
        """Of tables without filled bars. `rescaling` is what earlier runs have done to the stored prices."""
        time = time_column(old)
        _, old_rows, new_rows = np.intersect1d(old[time], new[time], assume_unique=True, return_indices=True)
        old_closes = old[price_column(old)]
        new_closes = new[price_column(new)]
        old_level = old_closes[old_rows]
        new_level = new_closes[new_rows]
        was_rescaled = rescaling.covers(old[time]) if rescaling else np.zeros(len(old), bool)
        as_written = old_closes[~was_rescaled]

        old_error = last_place(as_written, old_level) / 2
        if rescaling:
            old_error = np.where(was_rescaled[old_rows], rescaling.error_at(old_level), old_error)
        new_error = last_place(new_closes, new_level) / 2
        if len(new) < _PRICES_TO_SHOW_DIGITS and len(as_written):
            new_error = np.minimum(new_error, last_place(as_written, new_level) / 2)
        return cls(
            old_rows,
            new_rows,
            _prices(old)[old_rows],
            _prices(new)[new_rows],
            old_error + SINGLE_PRECISION * old_level,
            new_error + SINGLE_PRECISION * new_level,
        )

    def __len__(self) -> int:
        return len(self.old_rows)

    def __getitem__(self, rows: slice | BoolArray) -> "Overlap":
        return Overlap(*(values[rows] for values in vars(self).values()))

    @property
    def ratios(self) -> FloatArray:
        """Of the closes."""
        return self.new[:, 0] / self.old[:, 0]

    @property
    def ratio_errors(self) -> FloatArray:
        """Relative: how far rounding may have moved each ratio."""
        return self.old_error / self.old[:, 0] + self.new_error / self.new[:, 0]

    def agrees(self, ratio: float, error: float = 0.0) -> BoolArray:
        """[row, price]: whether each new price is the stored one times the ratio, but for rounding and this error."""
        tolerance = (ratio * self.old_error + self.new_error)[:, None] + error * self.new
        return np.asarray(np.abs(self.new - ratio * self.old) <= tolerance)

    def agrees_with_row(self, row: int) -> BoolArray:
        return self.agrees(self.ratios[row], self.ratio_errors[row])

    def has_changed(self, rescaling_covers: BoolArray) -> BoolArray:
        """Whether each close differs. Two prices on one grid differ if their last digits do."""
        differences = np.abs(self.new[:, 0] - self.old[:, 0])
        on_grid = np.maximum(self.old_error, self.new_error)
        return np.asarray(differences > np.where(rescaling_covers, self.old_error + self.new_error, on_grid))

    def evidence(self, has_changed: BoolArray) -> Evidence:
        if not has_changed[0]:
            return "unchanged"
        agrees = self.agrees_with_row(0)
        is_known = ~np.isnan(self.old[0] + self.new[0])
        is_unchanged = self.agrees(1.0)[0]
        # Another price of the row has stayed, and so its close alone was revised.
        if (is_unchanged & ~agrees[0]).any():
            return "unchanged"
        if (agrees[:, 0] & has_changed)[:_DECIDING_ROWS].sum() >= 2:
            return "rescaled"
        if is_unchanged[0]:
            return "unchanged"
        has_range = is_known.sum() >= _FEWEST_PRICES and np.ptp(self.old[0, is_known]) > 0
        return "rescaled" if has_range and agrees[0, is_known].all() else "in doubt"


def _prices(table: Table) -> FloatArray:
    unknown = np.full(len(table), np.nan)
    return np.column_stack([table.columns.get(name, unknown) for name in (price_column(table), *RANGE_COLUMNS)])
