"""The options that say how to read market data."""

import datetime
import math
from dataclasses import dataclass, field

from densfc_cli.core.errors import OptionError, suggest
from densfc_cli.io.timestamps.clock import MINUTE, parse_age, parse_interval, parse_zone
from densfc_cli.market.calendars.hours import Calendar, parse_calendar, parse_day_end
from densfc_cli.market.duration_events import Event

ROLES = ("time", "price", "return", "rv", "volume", "symbol", "open")
AUTO, DURATIONS = "auto", "durations"  # targets
DEFAULT_INTERVAL = 5 * MINUTE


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
    event: str | None = None  # asks for the durations between these
    target: str | None = None  # asks for this positive series: see targets.py

    roles: dict[str, str] = field(init=False)
    hours: Calendar | None = field(init=False)
    zone: str | None = field(init=False)
    bar_length: int | None = field(init=False)

    def __post_init__(self) -> None:
        if self.date_from and self.date_to and self.date_from > self.date_to:
            raise OptionError(f"--from {self.date_from} lies after --to {self.date_to}. Swap them.")
        parsed = {
            "roles": dict(_role(text) for text in self.column),
            "hours": parse_calendar(self.calendar, self.day_end),
            "zone": parse_zone(self.tz, "--tz") if self.tz else None,
            "bar_length": parse_interval(self.interval) if self.interval else None,
        }
        Event.parse(self.event or "trade")
        parse_age(self.max_age or "0")
        if self.symbol is not None and not self.symbol.strip():
            raise OptionError("--symbol is empty. Give a name, such as --symbol SPY.")
        for name, value in parsed.items():
            object.__setattr__(self, name, value)

    def cell(self) -> int:
        """A length that every edge of a bar or a session is a multiple of; 0 if durations need every tick."""
        if self.event or self.target in (AUTO, DURATIONS):
            return 0
        # An exchange may have opened or closed on any minute.
        edge = MINUTE if self.hours and self.hours.name not in ("fx", "24h") else DEFAULT_INTERVAL
        return math.gcd(edge, self.bar_length or 0, parse_day_end(self.day_end)[0] if self.day_end else 0)

    def gridding(self) -> dict[str, str]:
        """Those given options that change which bars come out."""
        named = {"day_end": self.day_end, "tz": self.tz, "interval": self.interval}
        named["calendar"] = None if self.calendar == "auto" else self.calendar
        return {name: value for name, value in named.items() if value}


def _role(text: str) -> tuple[str, str]:
    role, _, name = text.partition("=")
    if not name:
        raise OptionError(f"--column {text}: write it as ROLE=NAME, such as --column price=Close.")
    if role not in ROLES:
        raise OptionError(f"--column {text}: '{role}' is not a role. {suggest(role, ROLES)}")
    return role, name
