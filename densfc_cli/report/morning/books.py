"""What the tables hold of each book."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from densfc_cli.core.tables import Table
from densfc_cli.evaluation.breaches import BASEL_DAYS
from densfc_cli.report.selection import shown_steps
from densfc_cli.report.spans import span_of

VAR = "var_99"  # the two figures that lead the page: Basel's
ES = "es_975"


@dataclass(frozen=True, eq=False)
class Track:
    """The forecasts of one book by one model at one horizon, in order of origin."""

    model: str
    horizon: int
    forecasts: Table

    @property
    def span_name(self) -> str:
        return span_of(self.forecasts)

    @property
    def name(self) -> str:
        return f"{self.model}, {self.span_name}"

    @property
    def origin(self) -> np.datetime64:
        return np.datetime64(self.forecasts["origin"][-1], "D")

    @property
    def previous_origin(self) -> np.datetime64 | None:
        return self.forecasts["origin"][-2] if len(self.forecasts) > 1 else None

    @property
    def status(self) -> str:
        return str(self.forecasts["status"][-1])

    def latest(self, column: str) -> float:
        return float(self.forecasts[column][-1])

    def previous(self, column: str) -> float:
        return float(self.forecasts[column][-2]) if len(self.forecasts) > 1 else math.nan

    def change(self, column: str) -> float:
        return self.latest(column) - self.previous(column)

    @cached_property
    def last_year(self) -> Table:
        """The last forecasts whose outcomes are known, of a book that held something."""
        is_scored = ~np.isnan(self.forecasts["observed"]) & (self.forecasts["capital"] != 0)
        return self.forecasts.take(np.flatnonzero(is_scored)[-BASEL_DAYS:])


@dataclass(frozen=True, eq=False)
class BookTables:
    name: str
    tracks: list[Track]  # the first leads: the first model's, at the shortest horizon
    contributions: Table | None
    stress: Table | None
    densities: Table | None
    currency: str

    @property
    def lead(self) -> Track:
        return self.tracks[0]

    @property
    def capital(self) -> float:
        return self.lead.latest("capital")

    @cached_property
    def has_money(self) -> bool:
        """Weights have a capital of 1, and so only percentages."""
        return bool((self.lead.forecasts["capital"] != 1).any())

    def money(self, percent: float) -> float:
        return percent * self.capital / 100

    def at_origin(self, table: Table | None, track: Track, origin: np.datetime64 | None) -> Table | None:
        """The rows of `contributions` or `densities` that belong to one forecast; None if there are none."""
        if table is None or origin is None:
            return None
        rows = (table["origin"] == origin) & (table["horizon"] == track.horizon) & (table["model"] == track.model)
        return table.take(rows) if rows.any() else None


def by_book(
    forecasts: Table,
    contributions: Table | None,
    stress: Table | None,
    densities: Table | None,
    limits: Table | None,
    currencies: Mapping[str, str],
) -> list[BookTables]:
    contributions_of = _split(contributions, "book")
    stress_of = _split(stress, "book")
    densities_of = _split(densities, "symbol")
    limits_of = _split(limits, "book")
    books = []
    for name, rows in _split(forecasts, "symbol").items():
        tables = contributions_of.get(name), stress_of.get(name), densities_of.get(name)
        limited_horizons = limits_of[name]["horizon"].tolist() if name in limits_of else []
        books.append(BookTables(name, _tracks(rows, limited_horizons), *tables, currencies.get(name, "")))
    return books


def _split(table: Table | None, key: str) -> dict[str, Table]:
    return {} if table is None else {name: rows for (name,), rows in table.groups(key)}


def _tracks(forecasts: Table, limited_horizons: Sequence[int]) -> list[Track]:
    """Of round horizons, and of those that have a limit."""
    horizons = forecasts["horizon"]
    shown = forecasts.take(np.isin(horizons, [horizons.min(), *shown_steps(int(horizons.max())), *limited_horizons]))
    tracks = []
    for (model,), of_model in shown.groups("model"):
        in_order = of_model.take(np.lexsort((of_model["origin"], of_model["horizon"])))
        tracks += [Track(model, horizon, rows) for (horizon,), rows in in_order.groups("horizon")]
    return tracks
