"""A batch of a file's rows as arrays of numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import Column, flags, is_text, to_arrow
from densfc_cli.io.columns.roles import Roles
from densfc_cli.io.formats.sources import Source, batches_of
from densfc_cli.io.numbers import parse_numbers
from densfc_cli.io.streaming.chunks import Chunk, take
from densfc_cli.io.streaming.options import ScanOptions
from densfc_cli.io.timestamps.clock import Clock, dates_of
from densfc_cli.io.timestamps.periods import parse_periods
from densfc_cli.io.timestamps.stamps import StampReader, parse_stamps

OPTIONAL_ROLES = ("open", "high", "low", "volume", "rv")


@dataclass(frozen=True, eq=False)
class Parsed:
    chunk: Chunk  # the rows that have a main value
    aware: bool = False  # these two as in a Clock
    zone: str | None = None
    ignored: dict[str, str] = field(default_factory=dict)  # optional roles that could not be read, and why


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

    def numbers(self, *names: str) -> FloatArray:
        """One column; or of a bid and an ask the middle, unless one of them is no price."""
        batch = self.batch
        columns = [parse_numbers(self.cells(name), name, self.place, batch.separator, batch.mark) for name in names]
        if len(columns) == 1:
            return columns[0]
        lowest = np.minimum.reduce(columns)
        return np.asarray(np.where(lowest <= 0, lowest, np.mean(columns, axis=0)))

    def dates(self, name: str, date_format: str | None) -> DateArray:
        return dates_of(parse_stamps([self.cells(name)], self.place, date_format).wall)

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


class Parser:
    """Reads the batches of one file."""

    def __init__(self, head: Source, roles: Roles, options: ScanOptions) -> None:
        self.roles = roles
        self.options = options
        self.main_role = main_role(roles)
        self.is_densfc_table = is_densfc_table(head, roles)

        def all_time_columns() -> Iterator[list[Column]]:
            return ([batch.column(name) for name in roles["time"]] for batch in batches_of(head.path))

        self.stamps = StampReader(options.date_format, options.stamp_format, all_time_columns)

    def parse(self, selection: Selection) -> Parsed:
        selection, chunk = self._main_values(selection)
        if len(selection.rows) == 0:
            return Parsed(chunk)
        optional, ignored = self._optional_values(selection)
        chunk |= optional
        chunk |= self._densfc_columns(selection)
        if "time" not in self.roles:
            return Parsed(chunk, ignored=ignored)
        clock = self._clock(selection)
        return Parsed(chunk | {"time": clock.time, "wall": clock.wall}, clock.aware, clock.zone, ignored)

    def _main_values(self, selection: Selection) -> tuple[Selection, Chunk]:
        """The rows that have a main value, and their chunk."""
        roles = ("price", "return") if self.is_densfc_table else (self.main_role,)
        chunk: Chunk = {role: selection.numbers(*self.roles[role]) for role in roles}
        is_empty = np.logical_and.reduce([np.isnan(values) for values in chunk.values()])
        if is_empty.any():
            selection = Selection(selection.batch, selection.rows[~is_empty])
            chunk = take(chunk, ~is_empty)
        chunk["row"] = selection.rows + selection.batch.first_row
        return selection, chunk

    def _optional_values(self, selection: Selection) -> tuple[Chunk, dict[str, str]]:
        """Their columns, and why any is ignored. A bad cell is an error only in a column that the user named."""
        columns = {}
        ignored = {}
        for role in OPTIONAL_ROLES:
            if role not in self.roles:
                continue
            try:
                columns[role] = selection.numbers(*self.roles[role])
            except InputError as error:
                if role in self.options.given_roles:
                    raise
                ignored[role] = str(error).splitlines()[0]
        return columns, ignored

    def _densfc_columns(self, selection: Selection) -> Chunk:
        """The columns that only densfc's tables have."""
        kind = selection.batch.kind
        date_format = self.options.date_format
        if self.is_densfc_table and kind == "daily":
            return self._daily_columns(selection)
        if self.is_densfc_table:
            names = [name for name in self.options.bar_columns if name in selection.batch.names]
            numbers: Chunk = {name: selection.numbers(name) for name in names}
            return numbers | {"date": selection.dates("date", date_format), "filled": selection.booleans("filled")}
        if self.main_role == "value" and kind == "durations":
            return {"date": selection.dates("date", date_format)}
        if "complete" in self.roles:
            return {"complete": selection.booleans("complete")}
        return {}

    def _daily_columns(self, selection: Selection) -> Chunk:
        names = selection.batch.names
        complete = selection.booleans("complete") if "complete" in names else np.ones(len(selection.rows), bool)
        numbers: Chunk = {name: selection.numbers(name) for name in self.options.daily_columns if name in names}
        return numbers | {"complete": complete}

    def _clock(self, selection: Selection) -> Clock:
        names = self.roles["time"]
        columns = [selection.cells(name) for name in names]
        if self.options.date_format:
            return self.stamps.read(columns, selection.place)
        if self.main_role == "value":
            return parse_periods(columns, names) or self.stamps.read(columns, selection.place)
        try:
            return self.stamps.read(columns, selection.place)
        except InputError:
            # Prices and returns are dated by months or years only where nothing finer fits.
            periods = parse_periods(columns, names)
            if periods is None:
                raise
            return periods


def main_role(roles: Roles) -> str:
    """The role without which a row is empty."""
    return next(role for role in ("value", "price", "return") if role in roles)


def is_densfc_table(source: Source, roles: Roles) -> bool:
    """Whether these are bars or days that densfc wrote, to be read with all their columns."""
    return source.kind is not None and {"price", "return"} <= roles.keys()


def read_stamps(source: Source, names: list[str], date_format: str | None) -> Clock:
    """The times or periods of all a source's rows."""
    columns = [source.column(name) for name in names]
    periods = None if date_format else parse_periods(columns, names)
    return periods or parse_stamps(columns, source.place, date_format)
