"""Limits on VaR and ES, as --limit gives them, and the latest forecasts held against them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.errors import OptionError, listing, suggest
from densfc_cli.core.tables import Table
from densfc_cli.io.forecasts.risk_columns import risk_columns, risk_levels
from densfc_cli.portfolio.book import Book
from densfc_cli.portfolio.currencies import parse_currency

PERCENT = "%"  # the values of the column `unit`
MONEY = "money"

_MOST_PERCENT = 100  # a larger bound without a unit is surely money

_LIMIT = re.compile(
    r"(?:(?P<book>.+):)?\s*(?P<measure>(?i:var|es)_[0-9.]+)(?:@(?P<horizon>[0-9]+))?\s*=\s*"
    r"(?P<bound>[0-9.]+(?:[eE][-+]?[0-9]+)?)\s*(?P<unit>%|[A-Z]{3,4})?"
)
_FORM = (
    "Write it like var_99=2.5 in percent, es_975=250000USD in money, var_99@1=2.5 for one horizon, or BOOK:var_99=2.5."
)


@dataclass(frozen=True)
class Limit:
    text: str  # as it was given
    book: str | None  # None for every book
    measure: str  # a column of the forecasts
    horizon: int
    bound: float
    currency: str | None  # None for percent of the capital

    def applies_to(self, book: str) -> bool:
        return self.book in (None, book)


def parse_limit(text: str, suffixes: Iterable[str], longest_horizon: int) -> Limit:
    """`suffixes` are those of the run's levels. Without a horizon of its own, a limit is on the longest."""
    match = _LIMIT.fullmatch(text.strip())
    bound = _number(match["bound"]) if match else math.nan
    if not match or not 0 < bound < math.inf:
        raise OptionError(f"--limit {text} is no limit on a loss.\n{_FORM}")
    measure = match["measure"].lower().replace(".", "")
    columns = risk_columns(suffixes)
    if measure not in columns:
        level = risk_levels([f"var_{measure.partition('_')[2]}"])
        fix = f"Pass --levels {100 * next(iter(level.values())):g} too, or choose" if level else "Choose"
        raise OptionError(f"--limit {text}: the forecasts have no {measure}.\n{fix} from {listing(columns)}.")
    horizon = int(match["horizon"] or longest_horizon)
    if not 1 <= horizon <= longest_horizon:
        raise OptionError(f"--limit {text}: there is no forecast {horizon} days ahead. Pass --horizon {horizon or 1}.")
    if match["unit"] is None and bound > _MOST_PERCENT:
        raise OptionError(
            f"--limit {text} is in percent of the capital, and so would hardly ever be passed.\n"
            f"For money, add the currency, as in {text}USD. If percent is meant, write {text}%."
        )
    currency = None if match["unit"] in (None, PERCENT) else match["unit"]
    if currency and ((parsed := parse_currency(currency)) is None or parsed.unit != 1):
        raise OptionError(f"--limit {text}: {currency} is no currency.\n{_FORM}")
    return Limit(text, match["book"], measure, horizon, bound, currency)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def refuse_misfits(limits: Sequence[Limit], names: Sequence[str], books: Iterable[Book]) -> None:
    """`names` are those of all books, also of any that could not be read."""
    for limit in limits:
        if limit.book is not None and limit.book not in names:
            raise OptionError(f"--limit {limit.text}: there is no book '{limit.book}'. {suggest(limit.book, names)}")
    for book in books:
        for limit in (limit for limit in limits if limit.currency and limit.applies_to(book.name)):
            if book.measure == "weight":
                raise OptionError(
                    f"--limit {limit.text} is in money, and the book {book.name} has weights.\n"
                    "Give the limit in percent, or name the book that it is for, as in BOOK:var_99=250000USD."
                )
            if book.base_currency not in ("", limit.currency):
                raise OptionError(
                    f"--limit {limit.text}: the book {book.name} is counted in {book.base_currency}.\n"
                    f"Give the limit in that, or pass --base-currency {limit.currency}."
                )


def limit_table(limits: Sequence[Limit], latest: Mapping[str, Table | None], labels: Sequence[str]) -> Table | None:
    """A row for each book, limit and model. The `value` is null where the book has no such forecast."""
    rows = []
    for book, forecasts in latest.items():
        for limit in (limit for limit in limits if limit.applies_to(book)):
            for label in labels:
                value = _value(limit, forecasts, label) if forecasts else math.nan
                unit = MONEY if limit.currency else PERCENT
                rows.append((book, label, limit.horizon, limit.measure, limit.bound, value, unit, value > limit.bound))
    names = ("book", "model", "horizon", "measure", "limit", "value", "unit", "is_breached")
    return Table.of("limits", dict(zip(names, zip(*rows, strict=True), strict=True))) if rows else None


def _value(limit: Limit, forecasts: Table, label: str) -> float:
    (row,) = np.flatnonzero((forecasts["model"] == label) & (forecasts["horizon"] == limit.horizon))
    return float(forecasts[limit.measure][row] * (forecasts["capital"][row] / 100 if limit.currency else 1.0))
