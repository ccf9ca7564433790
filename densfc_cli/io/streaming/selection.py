"""Some rows of a batch, and their cells as numbers, dates or flags."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import Column, flags, is_text, to_arrow
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.numbers import parse_numbers
from densfc_cli.io.timestamps.clock import dates_of
from densfc_cli.io.timestamps.stamps import parse_stamps


@dataclass(frozen=True, eq=False)
class Selection:
    """Some rows of a batch."""

    batch: Source
    rows: IntArray

    def place(self, row: int) -> str:
        return self.batch.place(int(self.rows[row]))

    def cells(self, name: str) -> Column:
        column = self.batch.column(name)
        return column if len(self.rows) == len(column) else column.take(to_arrow(self.rows))

    def numbers(self, *names: str, missing_codes: Sequence[str] = (), is_unsigned: bool = False) -> FloatArray:
        """One column; or of a bid and an ask the middle, unless one of them is no price."""
        batch = self.batch
        columns = [
            parse_numbers(self.cells(name), name, self.place, batch.separator, batch.mark, missing_codes)
            for name in names
        ]
        if is_unsigned:
            columns = [np.abs(column) for column in columns]
        if len(columns) == 1:
            return columns[0]
        lowest = np.minimum.reduce(columns)
        return np.asarray(np.where(lowest <= 0, lowest, np.mean(columns, axis=0)))

    def dates(self, name: str, date_format: str | None) -> DateArray:
        return dates_of(parse_stamps([self.cells(name)], self.place, date_format).wall)

    def has_one_value(self, name: str) -> bool:
        return bool(pc.count_distinct(self.cells(name)).as_py() <= 1)

    def booleans(self, name: str) -> BoolArray:
        """An empty cell is false."""
        column = self.cells(name)
        if not is_text(column):
            return flags(column)
        is_true = flags(pc.match_substring_regex(column, r"(?i)^\s*(true|1)\s*$"))
        is_false = flags(pc.match_substring_regex(column, r"(?i)^\s*(false|0|)\s*$"))
        is_valid = is_true | is_false
        if not is_valid.all():
            raise InputError(f"{self.place(int(np.argmin(is_valid)))}: '{name}' must be true or false. Mend that cell.")
        return is_true
