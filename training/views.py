"""Each real series as users may bring it: with inputs missing, young, upside down, weekly, or hit by a shock.

The real data has few of these cases, and a network is only sound on what it has seen.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from densfc_cli.core.arrays import Windows, run_edges
from densfc_cli.models.returns.pretrained.days import Days
from training.assets import Asset

_MOVES = ("returns", "overnight", "to_high", "to_low")
_OPTIONAL = (("overnight",), ("to_high", "to_low"), ("volume",), ("rv",))
_YOUNG_DAYS = 160
_BOOKS = 90


@dataclass(frozen=True, eq=False)
class View:
    days: Days
    weights: np.ndarray | float  # of each day as an origin. It may depend on nothing that follows the origin
    whole: Days | None = None  # the same days with all their inputs, if this view lacks some


def views_of(asset: Asset, rng: np.random.Generator) -> Iterator[View]:
    for view in _views(asset.days, asset.group == "fx_metals", rng):
        yield replace(view, weights=asset.weight * view.weights)


def _views(days: Days, is_symmetric: bool, rng: np.random.Generator) -> Iterator[View]:
    def some_inputs() -> Days:
        return some_inputs_of(plain, rng)

    plain = replace(days, reports=np.zeros(len(days), bool))
    closes = _without(plain, *_OPTIONAL)
    if days.reports.any():
        yield View(plain, 0.5)
        yield View(days, 0.5)
        yield View(replace(some_inputs(), reports=_from_some_day(days.reports, rng)), 0.15, days)
        yield View(replace(some_inputs(), other_events=days.reports), 0.03)
    else:
        yield View(plain, 1.0)
    yield View(closes, 0.4, plain)
    yield View(some_inputs(), 0.15, plain)
    yield View(_with_gaps(plain, rng), 0.1, plain)
    yield View(_upside_down(plain), 0.8 if is_symmetric else 0.03)
    yield View(_upside_down(closes), 0.4 if is_symmetric else 0.03)
    yield View(_with_made_up_events(some_inputs(), rng), 0.1)
    yield _with_breaks(some_inputs(), rng)
    yield View(_by_period(some_inputs(), "W"), 0.1)
    yield View(_by_period(some_inputs(), "M"), 0.1)
    for start in rng.integers(0, len(days), len(days) // 700 + 1):
        young = (days if rng.random() < 0.3 else some_inputs()).take(slice(start, start + _YOUNG_DAYS))
        yield View(young, 12 / (20 + np.arange(len(young))))


def book_views(assets: list[Asset], rng: np.random.Generator) -> Iterator[View]:
    """Long books, hedged books and pairs of US stocks and funds, from their closes."""
    held = [asset for asset in assets if asset.group in ("us_stocks", "etfs")]
    returns = pd.DataFrame({asset.name: pd.Series(asset.days.returns, asset.days.dates) for asset in held})
    for book in range(_BOOKS):
        members = returns.iloc[:, rng.choice(len(held), rng.choice((2, 4, 10, 30)), replace=False)]
        members = members.dropna(thresh=max(2, members.shape[1] * 2 // 3)).fillna(0)
        weights = rng.uniform(0.5, 1.5, members.shape[1])
        if book % 3:
            weights[::2] *= -1
        profits = np.expm1(members.to_numpy() / 100) @ weights / np.abs(weights).sum()
        unknown = np.full(len(profits), np.nan)
        no_events = np.zeros(len(profits), bool)
        dates = members.index.to_numpy().astype("M8[D]")
        yield View(Days(dates, 100 * np.log1p(profits), *[unknown] * 5, no_events, no_events), 0.25)


def some_inputs_of(days: Days, rng: np.random.Generator, chance: float = 0.4) -> Days:
    """Each input is missing with that chance."""
    return _without(days, *(names for names in _OPTIONAL if rng.random() < chance))


def _without(days: Days, *groups: tuple[str, ...]) -> Days:
    return replace(days, **{name: np.full(len(days), np.nan) for names in groups for name in names})


def _from_some_day(flags: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A file of events may begin late."""
    return flags & (np.arange(len(flags)) >= rng.integers(0, len(flags)))


def _with_gaps(days: Days, rng: np.random.Generator) -> Days:
    """Each input comes and goes, for a day or for a year."""
    columns = {}
    for names in _OPTIONAL:
        switches = rng.random(len(days)) < rng.choice((0.004, 0.03, 0.3))
        is_missing = np.cumsum(switches) % 3 == 1
        columns |= {name: np.where(is_missing, np.nan, getattr(days, name)) for name in names}
    return replace(days, **columns)


def _upside_down(days: Days) -> Days:
    """As an inverse fund, a short position, or a rate that is quoted the other way."""
    return replace(days, returns=-days.returns, overnight=-days.overnight, to_high=-days.to_low, to_low=-days.to_high)


def _stretched(days: Days, factors: np.ndarray) -> Days:
    moves = {name: getattr(days, name) * factors for name in _MOVES}
    return replace(days, **moves, rv=days.rv * factors**2, volume=days.volume * np.sqrt(factors))


def _with_made_up_events(days: Days, rng: np.random.Generator) -> Days:
    """Of any size, and often of none, so that a symbol's own past events outweigh what is usual."""
    kind = "reports" if rng.random() < 0.5 else "other_events"
    every = rng.choice((10, 21, 32, 63))
    flags = _from_some_day(np.arange(len(days)) % every == rng.integers(every), rng)
    size = rng.choice((1.0, rng.uniform(1, 2), rng.uniform(2, 7)), p=(0.35, 0.35, 0.3))
    is_late = rng.random(len(days)) < rng.choice((0.0, 0.0, 0.5, 1.0))
    is_hit = (flags & ~is_late) | np.append(False, (flags & is_late)[:-1])
    return replace(_stretched(days, np.where(is_hit, size, 1.0)), **{kind: flags})


def _with_breaks(days: Days, rng: np.random.Generator) -> View:
    """A peg gives way or a firm is ruined: a shock without precedent, and then a new level of volatility.

    Only the days after a break are origins, so the networks learn what follows one, and not that one is due.
    """
    factors = np.ones(len(days))
    weights = np.zeros(len(days))
    shocks = np.zeros(len(days))
    for day in range(rng.integers(60, 400), len(days), 600):
        size = np.exp(rng.uniform(np.log(12), np.log(200)))  # in usual moves
        shocks[day] = rng.choice((-1, -1, 1)) * size * np.abs(days.returns[day - 40 : day]).mean() * factors[day]
        age = np.arange(len(days) - day)
        lasting = size ** rng.uniform(0, 0.5)
        factors[day:] *= lasting * (1 + size ** rng.uniform(0, 0.5) * np.exp(-age / rng.uniform(1, 8)))
        weights[day:] = np.where(age < 120, 1.5 / (4 + age), 0.0)
    days = _stretched(days, factors)
    return View(replace(days, returns=days.returns + shocks, overnight=days.overnight + shocks), weights)


def _by_period(days: Days, period: str) -> Days:
    periods = Windows.between(run_edges(days.dates.astype(f"M8[{period}]")))
    last = periods.stop - 1
    closes = np.cumsum(days.returns)
    no_events = np.zeros(len(periods), bool)
    return Days(
        dates=days.dates[last],
        returns=periods.total(days.returns),
        overnight=days.overnight[periods.start],
        to_high=np.maximum.reduceat(closes + days.to_high, periods.start) - closes[last],
        to_low=np.minimum.reduceat(closes + days.to_low, periods.start) - closes[last],
        volume=periods.total(days.volume),
        rv=periods.total(days.rv),
        reports=no_events,
        other_events=no_events,
    )
