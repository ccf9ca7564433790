"""The options that say how to read market data."""

import datetime
from dataclasses import dataclass, field, replace

import numpy as np

from densfc_cli.core.errors import OptionError, suggest
from densfc_cli.io.timestamps.clock import MINUTE, parse_age, parse_interval, parse_zone
from densfc_cli.market.calendars.hours import EARLIEST_DATE, LATEST_DATE, Calendar
from densfc_cli.market.calendars.parsing import parse_calendar
from densfc_cli.market.corporate_actions import Actions, KnownActions
from densfc_cli.market.duration_events import Event

ROLES = ("time", "price", "return", "rv", "volume", "symbol", "open", "high", "low")
# These may change from one run of --append or --update to the next.
OPTIONS_OF_ONE_RUN = (
    "date_to",
    "closed",
    "max_age",
    "symbol",
    "symbols",
    "exclude",
    "actions",
    "events",
    "accept",
    "missing",
    "abs_prices",
)
DEFAULT_INTERVAL = 5 * MINUTE

# Two values of --target.
AUTO = "auto"
DURATIONS = "durations"


@dataclass(frozen=True)
class StoredRoles:
    """Whether the symbols of the table that is appended to were read from prices or from returns."""

    are_mostly_returns: bool
    exceptions: frozenset[str] = frozenset()  # the symbols of the other kind

    def has_returns(self, *names: str) -> bool:
        """Of a file whose symbols are among these names."""
        return self.are_mostly_returns == self.exceptions.isdisjoint(names)


@dataclass(frozen=True)
class InputOptions:
    """As the user typed them; None where the data is to decide."""

    calendar: str = "auto"
    day_end: str | None = None
    tz: str | None = None
    label: str | None = None
    interval: str | None = None
    date_from: datetime.date | None = None
    date_to: datetime.date | None = None
    column: tuple[str, ...] = ()
    input_units: str | None = None
    date_format: str | None = None
    symbol: str | None = None
    repeated_hour: str | None = None
    closed: bool | None = None
    max_age: str | None = None
    input_returns: str | None = None  # "log" or "simple"
    missing: str | None = None  # codes of a missing value, joined by commas
    abs_prices: bool | None = None
    closing_auction: bool | None = None
    symbols: str | None = None  # names joined by commas, or a file of names
    exclude: str | None = None
    actions: str | None = None  # the file of splits and dividends
    events: str | None = None  # the file of dates known in advance
    accept: str | None = None  # the file of findings that someone has looked into
    event: str | None = None  # asks for the durations between these
    target: str | None = None  # asks for this positive series: see positive_series.py
    # One symbol's splits and dividends. They are data, and so no part of the options that a file records.
    known_actions: KnownActions = field(default_factory=KnownActions, repr=False, compare=False)
    stored_roles: StoredRoles | None = field(default=None, repr=False, compare=False)  # likewise
    is_in_panel: bool = field(default=False, repr=False, compare=False)  # whose verdict then applies --max-age
    regressors: tuple[str, ...] = field(default=(), repr=False)  # the columns that the models' key x names

    # --column, --calendar, --tz and --interval, parsed.
    roles: dict[str, str] = field(init=False)
    hours: Calendar | None = field(init=False)
    zone: str | None = field(init=False)
    bar_length: int | None = field(init=False)  # nanoseconds

    def __post_init__(self) -> None:
        if self.date_from and self.date_to and self.date_from > self.date_to:
            raise OptionError(f"--from {self.date_from} lies after --to {self.date_to}. Swap them.")
        parsed = {
            "roles": dict(_parse_column(text) for text in self.column),
            "hours": parse_calendar(self.calendar, self.day_end),
            "zone": parse_zone(self.tz, "--tz") if self.tz else None,
            "bar_length": parse_interval(self.interval) if self.interval else None,
        }
        # These two are parsed where they are used, and here only to refuse them early.
        Event.parse(self.event or "trade")
        parse_age(self.max_age or "0")
        if self.symbol is not None and not self.symbol.strip():
            raise OptionError("--symbol is empty. Give a name, such as --symbol SPY.")
        for name, value in parsed.items():
            object.__setattr__(self, name, value)

    def date_range(self) -> tuple[np.datetime64, np.datetime64]:
        """The first and the last date that are wanted."""
        return np.datetime64(self.date_from or EARLIEST_DATE), np.datetime64(self.date_to or LATEST_DATE)

    @property
    def missing_codes(self) -> tuple[str, ...]:
        return tuple(code.strip() for code in self.missing.split(",")) if self.missing else ()

    def with_stored_actions(self, stored: Actions | None) -> "InputOptions":
        """With those of a table that densfc wrote, over any that it knows of from another."""
        if stored is None:
            return self
        earlier = self.known_actions.stored
        known = replace(self.known_actions, stored=stored.over(earlier) if earlier else stored)
        return replace(self, known_actions=known)

    def bar_options(self) -> dict[str, str]:
        """Those given options that change which bars come out."""
        calendar = None if self.calendar == "auto" else self.calendar
        options = {"day_end": self.day_end, "tz": self.tz, "interval": self.interval, "calendar": calendar}
        return {name: value for name, value in options.items() if value}


def _parse_column(text: str) -> tuple[str, str]:
    role, _, name = text.partition("=")
    if not name:
        raise OptionError(f"--column {text}: write it as ROLE=NAME, such as --column price=Close.")
    if role not in ROLES:
        raise OptionError(f"--column {text}: '{role}' is not a role. {suggest(role, ROLES)}")
    return role, name
