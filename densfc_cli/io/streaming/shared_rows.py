"""What the columns of a wide table have in common, and one column cannot show: holidays, blank or padded."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray

_FEWEST_SHARING = 2  # columns with the same gap
_LEAST_SHARING = 0.02  # and their share of all, since among thousands a few are suspended together by chance
_FEWEST_STILL = 3  # columns
_MOST_BY_CHANCE = 0.05  # the share of still rows that may be no padding
_ROW_BITS = 31


@dataclass(frozen=True, eq=False)
class SharedRows:
    columns: int  # that were compared
    gaps: IntArray  # the `gap_keys` of runs of blank cells that several columns have
    still: IntArray  # the rows on which no column differs from the row above, or has a return other than zero


def gap_keys(above: IntArray, below: IntArray) -> IntArray:
    """One number for each run of blank cells, from the rows with values on its two sides."""
    return (above << _ROW_BITS) + below


class ColumnComparer:
    """Compares the columns, batch by batch."""

    def __init__(self, has_returns: bool) -> None:
        self.has_returns = has_returns
        self._last_cells: dict[str, tuple[int, float]] = {}  # of each column: the last row with a value, and that
        self._gaps = [np.zeros(0, np.int64)]
        self._still_rows = [np.zeros(0, np.int64)]
        self._still_widths = [np.zeros(0, np.int64)]  # how many columns have a value on each
        self._rows = 0
        self._cells = 0  # these two on the rows where something moves
        self._unchanged_cells = 0

    def add(self, first_row: int, row_count: int, columns: dict[str, tuple[IntArray, FloatArray]]) -> None:
        """`columns` has each one's rows with a value, of which there are some, and those values."""
        widths = np.zeros(row_count, np.int64)
        unchanged = np.zeros(row_count, np.int64)
        keys = [np.zeros(0, np.int64)]
        for name, (rows, values) in columns.items():
            last_row, last_value = self._last_cells.get(name, (int(rows[0]) - 1, np.nan))
            self._last_cells[name] = (int(rows[-1]), float(values[-1]))
            above = np.concatenate(([last_row], rows[:-1]))
            follows_gap = rows - above > 1
            keys.append(gap_keys(above[follows_gap], rows[follows_gap]))
            still_values = 0 if self.has_returns else np.concatenate(([last_value], values[:-1]))
            widths[rows - first_row] += 1
            unchanged[rows - first_row] += values == still_values
        gaps, counts = np.unique(np.concatenate(keys), return_counts=True)
        self._gaps.append(gaps[counts >= max(_FEWEST_SHARING, _LEAST_SHARING * len(columns))])

        moves = unchanged < widths
        is_still = ~moves & (widths >= _FEWEST_STILL)
        self._still_rows.append(first_row + np.flatnonzero(is_still))
        self._still_widths.append(widths[is_still])
        self._rows += row_count
        self._cells += int(widths[moves].sum())
        self._unchanged_cells += int(unchanged[moves].sum())

    def shared_rows(self) -> SharedRows:
        """Where a share p of the cells are unchanged anyway, about n p^k of n rows with k cells are still by chance."""
        still = np.concatenate(self._still_rows)
        unchanged_share = self._unchanged_cells / max(self._cells, 1)
        by_chance = self._rows * unchanged_share ** np.concatenate(self._still_widths)
        is_padding = by_chance < _MOST_BY_CHANCE * len(still)
        return SharedRows(len(self._last_cells), np.concatenate(self._gaps), still[is_padding])
