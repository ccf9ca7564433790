"""A batch of a file's rows as arrays of numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import InputError
from densfc_cli.core.regressors import regressor_key
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.arrow import Column
from densfc_cli.io.columns.lookup import column_spelled
from densfc_cli.io.columns.roles import Roles
from densfc_cli.io.formats.sources import Source, batches_of
from densfc_cli.io.streaming.chunks import Chunk, take
from densfc_cli.io.streaming.header_zones import HeaderZone
from densfc_cli.io.streaming.options import ScanOptions
from densfc_cli.io.streaming.selection import Selection as Selection
from densfc_cli.io.streaming.value_codes import NeededOptions, are_mostly_positive, may_hold_prices, needed_options
from densfc_cli.io.timestamps.clock import DAY, Clock, dates_of
from densfc_cli.io.timestamps.periods import parse_periods
from densfc_cli.io.timestamps.stamps import StampReader, parse_stamps
from densfc_cli.io.vocabulary import CLOSES, VOLUMES, plain

OPTIONAL_ROLES = ("open", "high", "low", "volume", "rv")


@dataclass(frozen=True, eq=False)
class Parsed:
    chunk: Chunk  # the rows that have a main value
    aware: bool = False  # these two as in a Clock
    zone: str | None = None
    ignored: dict[str, str] = field(default_factory=dict)  # optional roles that could not be read, and why
    remarks: Remarks = field(default_factory=Remarks)  # on how the file is read, for each of its symbols

    def with_chunk(self, chunk: Chunk) -> "Parsed":
        return Parsed(chunk, self.aware, self.zone, self.ignored, self.remarks)


class Parser:
    """Reads the batches of one file."""

    def __init__(self, head: Source, roles: Roles, options: ScanOptions) -> None:
        self.head = head
        self.roles = roles
        self.options = options
        self.main_role = main_role(roles)
        self.is_densfc_table = is_densfc_table(head, roles)

        def all_time_columns() -> Iterator[list[Column]]:
            return ([batch.column(name) for name in roles["time"]] for batch in batches_of(head.path))

        self.stamps = StampReader(options.date_format, options.stamp_format, all_time_columns)
        self.header_zone = HeaderZone(roles.get("time", []), options)
        self.has_signed_sizes = False  # so far

    def parse(self, selection: Selection) -> Parsed:
        selection, chunk = self._main_values(selection)
        if len(selection.rows) == 0:
            return Parsed(chunk)
        optional, ignored = self._optional_values(selection)
        chunk |= optional
        chunk |= self._densfc_columns(selection)
        chunk |= {regressor_key(name): self._regressor(selection, name) for name in self.options.regressors}
        remarks = Remarks()
        clock = self._zoned_clock(selection, remarks) if "time" in self.roles else None
        self._refuse_marked_prices(selection, chunk, clock)
        self._settle_negative_volumes(chunk, clock, remarks)
        if clock is None:
            return Parsed(chunk, ignored=ignored, remarks=remarks)
        return Parsed(chunk | {"time": clock.time, "wall": clock.wall}, clock.aware, clock.zone, ignored, remarks)

    @cached_property
    def _needed_options(self) -> NeededOptions:
        """It takes a pass over the file, and so is asked for only once a cell is at fault."""
        roles = [role for role in (self.main_role, *OPTIONAL_ROLES) if role in self.roles]
        return needed_options(self.head, self.roles, roles, self.options)

    def _numbers(self, selection: Selection, role: str) -> FloatArray:
        """A role's values, by --missing and --abs-prices."""
        names = self.roles[role]
        is_unsigned = self.options.abs_prices and may_hold_prices(role, names, self.options)
        try:
            return selection.numbers(*names, missing_codes=self.options.missing_codes, is_unsigned=is_unsigned)
        except InputError as error:
            if self._needed_options.columns_with_words.isdisjoint(names):
                raise
            fault = str(error).splitlines()[0]
            raise InputError(
                f"{fault}\n{self._needed_options.advice} Or mend that cell, or pick another column."
            ) from None

    def _refuse_marked_prices(self, selection: Selection, chunk: Chunk, clock: Clock | None) -> None:
        """Refuse negative prices that an option reads. Any others are refused once the rows are in order."""
        names = self.roles[self.main_role]
        if not may_hold_prices(self.main_role, names, self.options):
            return
        prices = chunk[self.main_role]
        rows = np.flatnonzero(prices < 0)
        if len(rows) == 0 or (self.main_role == "value" and not are_mostly_positive(prices)):
            return
        if clock is not None:
            first, last = self.options.wanted_dates
            dates = dates_of(clock.wall[rows])
            rows = rows[(dates >= first) & (dates <= last)]
        if len(rows) and self._needed_options.explain_negative_prices:
            raise InputError(
                f"{selection.place(rows[0])}: {prices[rows[0]]:g} in column '{names[0]}' is negative, "
                "and so no price.\n"
                f"{self._needed_options.advice}"
            )

    def _settle_negative_volumes(self, chunk: Chunk, clock: Clock | None, remarks: Remarks) -> None:
        """Sizes that are signed by side lose their sign. Any other negative volume is a code for none."""
        is_target = self.main_role == "value" and plain(self.roles["value"][0]) in VOLUMES
        role = "value" if is_target else "volume"
        if role not in chunk:
            return
        volumes = chunk[role]
        negatives = volumes[volumes < 0]
        if len(negatives) == 0:
            return
        name = self.roles[role][0]
        # A code is one number, where the sizes of sales differ.
        if np.ptp(negatives) > 0 and self._may_be_trades(clock):
            self.has_signed_sizes = True
        if self.has_signed_sizes:
            chunk[role] = np.abs(volumes)
            remarks.notes.append(f"took the sign of '{name}' for the trade's side, and its size for the volume")
        elif not self.options.refuses_negative_volume:
            chunk[role] = np.where(volumes < 0, np.nan, volumes)
            remarks.notes.append(f"took any negative '{name}' as a code for no volume")

    def _may_be_trades(self, clock: Clock | None) -> bool:
        """Bars have an open or a close, and daily rows no time of day."""
        are_bars = self.is_densfc_table or "open" in self.roles or plain(self.roles[self.main_role][0]) in CLOSES
        return not are_bars and clock is not None and bool(np.ptp(clock.wall % DAY) > 0)

    def _main_values(self, selection: Selection) -> tuple[Selection, Chunk]:
        """The rows that have a main value, and their chunk."""
        roles = ("price", "return") if self.is_densfc_table else (self.main_role,)
        chunk: Chunk = {role: self._numbers(selection, role) for role in roles}
        is_empty = reduce(np.logical_and, map(np.isnan, chunk.values()))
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
                columns[role] = self._numbers(selection, role)
            except InputError as error:
                if role in self.options.given_roles:
                    raise
                ignored[role] = str(error).splitlines()[0]
                if self._needed_options.columns_with_words.intersection(self.roles[role]):
                    ignored[role] += f" {self._needed_options.advice}"
        return columns, ignored

    def _regressor(self, selection: Selection, name: str) -> FloatArray:
        """NaN in a file that lacks it."""
        column = column_spelled(selection.batch, name)
        if column is None:
            return np.full(len(selection.rows), np.nan)
        values = selection.numbers(column, missing_codes=self.options.missing_codes)
        return np.where(np.isinf(values), np.nan, values)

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

    def _zoned_clock(self, selection: Selection, remarks: Remarks) -> Clock:
        def is_one_series() -> bool:
            return "symbol" not in self.roles or selection.has_one_value(self.roles["symbol"][0])

        columns = [selection.cells(name) for name in self.roles["time"]]
        return self.header_zone.applied(
            self._clock(selection, columns), columns, selection.place, is_one_series, remarks
        )

    def _clock(self, selection: Selection, columns: list[Column]) -> Clock:
        names = self.roles["time"]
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
