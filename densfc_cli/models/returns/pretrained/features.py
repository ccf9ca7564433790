"""The networks' inputs at some origins of one window. None has a unit, so that scaling the returns changes none."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray, edges_of
from densfc_cli.models.returns.pretrained import signals
from densfc_cli.models.returns.pretrained.averages import Tracks, averages_at, decay_of
from densfc_cli.models.returns.pretrained.days import Days
from densfc_cli.models.returns.pretrained.variances import Variances

Feature = tuple[str | tuple[str, ...], Array]  # a name and [origin], or several and [name, origin]


class _Average(NamedTuple):
    signal: str
    half_lives: tuple[float, ...]  # days
    prior_days: float = 0.0


def _lasting(signal: str) -> _Average:
    """For what is particular to an asset."""
    return _Average(signal, (600,), 100)


_MEASURES = ("closes", "ranges", "rv")
_VARIANCE_HALF_LIVES = (0, 1.5, 4, 10, 25, 70, 250)
_ROOT_HALF_LIVES = (2, 8, 40, 600)
_SIGNED_HALF_LIVES = (0, 1.5, 5, 20, 80)
_AVERAGES = {
    **{f"{kind}_variance": _Average(f"{kind}_variance", _VARIANCE_HALF_LIVES) for kind in _MEASURES},
    **{f"{kind}_root": _Average(f"{kind}_root", _ROOT_HALF_LIVES) for kind in _MEASURES},
    "has_ranges": _Average("has_ranges", (0, 10)),
    "has_rv": _Average("has_rv", (0, 10)),
    "night": _Average("night", (0, 4, 20, 150)),
    "has_night": _Average("has_night", (5,)),
    "excess": _Average("excess", (0, 3, 20)),
    "trend": _Average("z", _SIGNED_HALF_LIVES),
    "lean": _Average("lean", (1.5, 8, 40)),
    "falling": _Average("falling_variance", (3, 20)),
    "floored": _Average("floored_variance", (3, 20)),
    "volume": _Average("volume", (0, 1.5, 5, 20)),
    "has_volume": _Average("has_volume", (3,)),
    "size": _Average("size", (60, 600), 30),
    "standstills": _Average("standstills", (30,), 5),
    "log_step": _Average("log_step", (20,)),
    "news": _Average("news", (8,)),
    "drift": _lasting("z"),
    **{name: _lasting(name) for name in ("leverage", "autocorrelation", "persistence", "volume_relevance")},
    **{name: _lasting(name) for name in ("volume_noise", "square", "small_moves", "left_tail", "right_tail", "jumps")},
}

_COUNTS = np.array([len(average.half_lives) for average in _AVERAGES.values()])
_TRACKS = Tracks(
    np.repeat([signals.NAMES.index(average.signal) for average in _AVERAGES.values()], _COUNTS).astype(np.uint64),
    np.array([decay_of(half_life) for average in _AVERAGES.values() for half_life in average.half_lives]),
    np.repeat([float(average.prior_days) for average in _AVERAGES.values()], _COUNTS),
)
_ROWS = {
    name: first if count == 1 else slice(first, first + count)
    for name, first, count in zip(_AVERAGES, edges_of(_COUNTS).tolist(), _COUNTS.tolist(), strict=False)
}
_NAMES = {name: tuple(f"{name}_{days:g}" for days in average.half_lives) for name, average in _AVERAGES.items()}
_LEVERAGED_TRENDS = tuple(f"leveraged_{name}" for name in _NAMES["trend"])
_TREND_SPREADS = np.sqrt(1 + 2.9 * np.array(_SIGNED_HALF_LIVES))[:, None]  # an average's noise is 1 / this


class State:
    """One window's days in the unit of the day before each, and the inputs that they give at the `origins`."""

    def __init__(self, days: Days, origins: IntArray) -> None:
        self.days = days
        self.origins = origins
        self.variances = Variances.of(days)
        self.unit = self.variances.unit[origins]
        self.signals = signals.daily_signals(days, self.variances)
        self._averages = averages_at(self.signals.view(np.float64).reshape(len(days), -1), origins, _TRACKS)

    def average(self, name: str) -> FloatArray:
        """One of _AVERAGES, as [half-life, origin]; with a single half-life, as [origin]."""
        return np.asarray(self._averages[_ROWS[name]])

    def features(self) -> Iterator[Feature]:
        yield from self._levels()
        yield from self._nights_and_shocks()
        yield from self._directions()
        yield from self._volumes()
        yield from self._character()

    def _levels(self) -> Iterator[Feature]:
        """The log of each measure's averages, as a standard deviation in units.

        A better measure enters as its difference from the last: zero, if it is absent.
        """
        for form, power in (("variance", 1), ("root", 2)):
            names = [f"{kind}_{form}" for kind in _MEASURES]
            variances = np.array([self.average(name) for name in names]) ** power
            closes, ranges, best = np.log(signals.FLOOR + variances / self.unit**2) / 2
            yield _NAMES[names[0]], closes
            yield _NAMES[names[1]], ranges - closes
            yield _NAMES[names[2]], best - ranges
        for kind, measure in (("ranges", self.variances.ranges), ("rv", self.variances.best)):
            shares = self.average(f"has_{kind}")
            yield _NAMES[f"has_{kind}"], shares
            yield f"{kind}_ratio", measure.log_ratio[self.origins] * shares[1]

    def _nights_and_shocks(self) -> Iterator[Feature]:
        yield _NAMES["night"], np.log1p(2 * self.average("night") / self.unit)
        yield "has_night", self.average("has_night")
        nights = self.days.overnight[self.origins]
        yield "signed_night", np.arcsinh(np.where(np.isnan(nights), 0.0, nights) / self.unit)
        yield _NAMES["excess"], np.log1p(self.average("excess") / self.unit)

    def _directions(self) -> Iterator[Feature]:
        """Falls raise volatility, in some assets more than in others."""
        trends = np.arcsinh(self.average("trend") * _TREND_SPREADS)
        yield _NAMES["trend"], trends
        leverage = 10 * self.average("leverage")
        yield "leverage", leverage
        yield _LEVERAGED_TRENDS, leverage * trends
        autocorrelation = 5 * self.average("autocorrelation")
        yield "autocorrelation", autocorrelation
        yield "momentum", autocorrelation * trends[0]
        yield "persistence", 10 * self.average("persistence")
        yield _NAMES["lean"], 2 * self.average("lean")
        yield _NAMES["falling"], self.average("falling") / self.average("floored")
        is_known = self.variances.ranges.is_known[self.origins]
        for name, moves in (("below_high", self.days.to_high), ("above_low", self.days.to_low)):
            yield name, np.log1p(np.where(is_known, np.abs(moves[self.origins]), 0.0) / self.unit)

    def _volumes(self) -> Iterator[Feature]:
        yield _NAMES["volume"], self.average("volume")
        yield "has_volume", self.average("has_volume")
        # Where volume is steady and goes with the moves, it says more.
        yield "volume_relevance", 5 * self.average("volume_relevance")
        yield "volume_noise", self.average("volume_noise")

    def _character(self) -> Iterator[Feature]:
        """How the asset's returns have stood to the unit: a slow correction of the level and of the tails."""
        yield _NAMES["size"], self.average("size")
        yield "square", self.average("square")
        yield "drift", 5 * self.average("drift")
        yield "small_moves", self.average("small_moves")
        yield "left_tail", 10 * self.average("left_tail")
        yield "right_tail", 10 * self.average("right_tail")
        yield "jumps", 10 * self.average("jumps")
        yield "standstills", self.average("standstills")
        yield "youth", 5 / np.sqrt(np.minimum(self.origins, 1500) + 1)
