"""What a scan is told by its caller, who knows what the rows mean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from densfc_cli.io.streaming.chunks import Chunk


class Condenser(Protocol):
    """Cuts one symbol's stream of prices down to the rows that matter, which carry tallies of the others."""

    step: int | None  # nanoseconds between the rows that it condensed, 0 if they are ticks; None until it has
    steps_back: int  # how often those rows went back in time, which it put right

    def lets_pass(self, chunk: Chunk) -> bool:
        """Whether these rows of the file are done with as they are. If not, they must be pushed."""

    def push(self, chunk: Chunk) -> list[Chunk]:
        """Take the next rows of the file, and give back those that are done with."""

    def finish(self) -> list[Chunk]:
        """Give back the rest."""


@dataclass(frozen=True)
class ScanOptions:
    """They must pickle, since any process may run the scan."""

    given_roles: dict[str, str]  # the column that the user named for each role
    symbol: str | None  # of a file that has no column of symbols, in place of the file's name
    date_format: str | None
    stamp_format: str | None  # how an earlier run read the stamps, for what these rows leave open
    daily_columns: tuple[str, ...]  # the numbers to read from densfc's daily table, besides those with a role
    bar_columns: tuple[str, ...]  # the same for its table of bars
    missing_codes: tuple[str, ...]  # cells that stand for no value, besides the usual ones
    abs_prices: bool  # whether a price's minus is only a mark
    wanted_dates: tuple[np.datetime64, np.datetime64]  # the first and the last; other rows may have impossible prices
    refuses_negative_volume: bool  # later, since every volume is needed; or else it is a code for none
    zone: str | None  # of stamps that have none, if the user gave it
    calendar_zone: str | None  # which they are otherwise taken to be in
    repeated_hour: str | None
    wants_traded_close: bool  # and so not an adjusted one, where a file has both
    new_condenser: Callable[[], Condenser] | None  # None where every row is needed
    regressors: tuple[str, ...] = ()  # columns to read as they are, whatever else they are read as
