"""The keys `x` and `events`, which every run asks its models about, and which so import nothing heavy."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from densfc_cli.core.errors import OptionError
from densfc_cli.core.regressors import regressor_key
from densfc_cli.models.base import Specification, option

LOG = 0  # the power that stands for the logarithm, as in Box and Cox's family
EVENT_INPUTS = {"report": "reports", "event": "other_events"}  # each kind's name in `History.known_ahead`
# Each is the logarithm of the factor by which the variance rises, on an event's day or on the next.
EVENT_EFFECTS = tuple(f"{kind}_{day}" for kind in EVENT_INPUTS for day in ("day", "next"))
FEWEST_EVENTS = 3  # of one kind, from which a window estimates their effect
MOST_DAYS_HELD = 5  # for which a column's last value may stand in at the origin

_POWERS = {"^1": 1, "^2": 2}


class Term(NamedTuple):
    """One of those in `x=vix^2+volume`."""

    name: str  # of its slope
    column: str
    power: int


@dataclass(frozen=True)
class RegressorKeys(Specification):
    """Which columns and events a model takes. regressors.py puts them to use."""

    default_power: ClassVar[int] = LOG

    x: str = option("", "columns of the input in the variance, lagged a day; NAME^2 for the square, NAME^1 the level")
    events: bool = option(False, "whether the dates of --events raise the variance, on their day and the next")
    left_out: frozenset[str] = field(default=frozenset(), repr=False)  # regressors, by the names of their estimates

    def __post_init__(self) -> None:
        terms = [(term.column.lower(), term.power) for term in self.terms]
        if len(set(terms)) < len(terms) or any(not column or "^" in column for column, _ in terms):
            raise OptionError(f"x={self.x}: give each column once, as NAME, NAME^1 or NAME^2, and join them with '+'.")

    @property
    def terms(self) -> tuple[Term, ...]:
        terms = []
        for text in map(str.strip, self.x.split("+") if self.x else ()):
            column = text[:-2] if text[-2:] in _POWERS else text
            terms.append(Term(f"x_{text}", column, _POWERS.get(text[-2:], self.default_power)))
        return tuple(term for term in terms if term.name not in self.left_out)

    @property
    def effects(self) -> tuple[str, ...]:
        return tuple(name for name in EVENT_EFFECTS if self.events and name not in self.left_out)

    @property
    def inputs(self) -> tuple[str, ...]:
        columns = (regressor_key(term.column) for term in self.terms)
        return (*super().inputs, *columns, *(EVENT_INPUTS.values() if self.events else ()))
