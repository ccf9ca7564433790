"""A batch of a file's rows as arrays of numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, FloatArray, IntArray, Rows
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import Column, flags, is_text, to_arrow
from densfc_cli.io.columns.roles import Roles
from densfc_cli.io.formats.sources import Source, batches_of
from densfc_cli.io.numbers import parse_numbers
from densfc_cli.io.timestamps.clock import Clock, dates_of
from densfc_cli.io.timestamps.periods import parse_periods
from densfc_cli.io.timestamps.stamps import StampReader, parse_stamps
from densfc_cli.market.days.realized import MEASURES
from densfc_cli.market.options import InputOptions

Chunk = dict[str, Array]  # `row` in the file; `time` and `wall` if it has stamps; and the values

OPTIONAL = ("open", "volume", "rv")


@dataclass(frozen=True, eq=False)
class Parsed:
    chunk: Chunk  # the rows that have a main value
    aware: bool = False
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
        """A column; of a bid and an ask, the middle, unless one of them is no price."""
        found = [parse_numbers(self.cells(n), n, self.place, self.batch.separator, self.batch.mark) for n in names]
        if len(found) == 1:
            return found[0]
        least = np.minimum.reduce(found)
        return np.asarray(np.where(least <= 0, least, np.mean(found, axis=0)))


class Parser:
    """Reads the batches of one file."""

    def __init__(self, head: Source, roles: Roles, options: InputOptions, hint: str | None = None) -> None:
        self.roles, self.options, self.main = roles, options, main_role(roles)
        self.is_own = is_own_table(head, roles)

        def ahead() -> Iterator[list[Column]]:
            return ([batch.column(name) for name in roles["time"]] for batch in batches_of(head.path))

        self.stamps = StampReader(options.date_format, hint, ahead)

    def parse(self, chosen: Selection) -> Parsed:
        roles, main = self.roles, self.main
        chunk: Chunk = {
            role: chosen.numbers(*roles[role]) for role in (("price", "return") if self.is_own else (main,))
        }
        absent = np.logical_and.reduce([np.isnan(values) for values in chunk.values()])
        if absent.any():
            chosen, chunk = Selection(chosen.batch, chosen.rows[~absent]), take(chunk, ~absent)
        chunk["row"] = chosen.rows + chosen.batch.first_row
        if len(chosen.rows) == 0:
            return Parsed(chunk)
        ignored = {}
        for role in OPTIONAL:
            try:
                chunk |= {role: chosen.numbers(*roles[role])} if role in roles else {}
            except InputError as error:
                if role in self.options.roles:
                    raise
                ignored[role] = str(error).splitlines()[0]
        if self.is_own:
            chunk |= _own_columns(chosen, self.options.date_format)
        elif main == "value" and chosen.batch.kind == "durations":
            chunk["date"] = _dates(chosen, self.options.date_format)
        elif "complete" in roles:
            chunk["complete"] = _truths(chosen, "complete")
        if "time" not in roles:
            return Parsed(chunk, ignored=ignored)
        columns = [chosen.cells(name) for name in roles["time"]]
        periods = parse_periods(columns, roles["time"]) if main == "value" and not self.options.date_format else None
        clock = periods or self.stamps.read(columns, chosen.place)
        return Parsed(chunk | {"time": clock.time, "wall": clock.wall}, clock.aware, clock.zone, ignored)


def main_role(roles: Roles) -> str:
    return next(role for role in ("value", "price", "return") if role in roles)


def is_own_table(source: Source, roles: Roles) -> bool:
    return source.kind is not None and {"price", "return"} <= roles.keys()


def take(chunk: Chunk, rows: Rows) -> Chunk:
    return {name: values[rows] for name, values in chunk.items()}


def read_stamps(source: Source, names: list[str], date_format: str | None) -> Clock:
    """The times or periods of all a source's rows."""
    columns = [source.column(name) for name in names]
    periods = None if date_format else parse_periods(columns, names)
    return periods or parse_stamps(columns, source.place, date_format)


def _own_columns(chosen: Selection, date_format: str | None) -> Chunk:
    names = chosen.batch.names
    if chosen.batch.kind != "daily":
        return {"date": _dates(chosen, date_format), "filled": _truths(chosen, "filled")}
    numbers = [name for name in ("overnight", "bars", "filled", *MEASURES, "trades", "mean_duration") if name in names]
    complete = _truths(chosen, "complete") if "complete" in names else np.ones(len(chosen.rows), bool)
    return {name: chosen.numbers(name) for name in numbers} | {"complete": complete}


def _dates(chosen: Selection, date_format: str | None) -> Array:
    return dates_of(parse_stamps([chosen.cells("date")], chosen.place, date_format).wall)


def _truths(chosen: Selection, name: str) -> Array:
    column = chosen.cells(name)
    if not is_text(column):
        return flags(column)
    true, false = (
        flags(pc.match_substring_regex(column, rf"(?i)^\s*({words})\s*$")) for words in ("true|1", "false|0|")
    )
    if not (true | false).all():
        raise InputError(
            f"{chosen.place(int(np.argmin(true | false)))}: '{name}' must be true or false. Mend that cell."
        )
    return true
