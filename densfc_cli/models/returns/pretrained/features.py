"""The networks' inputs at some origins of one window. None has a unit, so that scaling the returns changes none."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray
from densfc_cli.models.returns.pretrained.averages import average, average_where, averages, day_before
from densfc_cli.models.returns.pretrained.days import Days
from densfc_cli.models.returns.pretrained.variances import Measure, Variances

Feature = tuple[str, Array]

_VARIANCE_HALF_LIVES = (0, 1.5, 4, 10, 25, 70, 250)  # days
_ROOT_HALF_LIVES = (2, 8, 40, 600)
_SIGNED_HALF_LIVES = (0, 1.5, 5, 20, 80)
_EXCESS_HALF_LIVES = (0, 3, 20)
_FLOOR = 0.03  # of the unit's square: the log of a still day would swamp the rest
_LARGEST_Z = 5.0
_TAIL_Z = 2.0
_CHARACTER_HALF_LIFE = 600  # of what is particular to an asset
_CHARACTER_PRIOR_DAYS = 100
_LARGEST_VOLUME_SURPRISE = 2.0  # in logs


class State:
    """One window's days in the unit of the day before each, and the inputs that they give at the `origins`."""

    def __init__(self, days: Days, origins: IntArray) -> None:
        self.days = days
        self.origins = origins
        self.variances = Variances.of(days)
        self.unit = self.variances.unit[origins]
        self.last_unit = day_before(self.variances.unit, self.variances.unit[0])
        self._floor = _FLOOR * self.last_unit**2
        self.full_z = days.returns / self.last_unit
        self.z = np.clip(self.full_z, -_LARGEST_Z, _LARGEST_Z)
        # How much wilder the day was than the unit foretold.
        self.surprise = np.log(_FLOOR + self.variances.best.variance / self.last_unit**2) / 2

    @cached_property
    def volume_surprise(self) -> FloatArray:
        """The log of the volume over its recent average, or zero."""
        is_known = self.days.volume > 0
        log_volume = np.log(np.where(is_known, self.days.volume, 1.0))
        surprise = np.where(is_known, log_volume - average_where(is_known, log_volume, 30), 0.0)
        return np.clip(surprise, -_LARGEST_VOLUME_SURPRISE, _LARGEST_VOLUME_SURPRISE)

    def features(self) -> Iterator[Feature]:
        yield from self._levels()
        yield from self._nights_and_shocks()
        yield from self._directions()
        yield from self._volumes()
        yield from self._character()

    def _levels(self) -> Iterator[Feature]:
        """Averages of the three measures. A better one enters as its difference from the last: zero, if absent."""
        variances = self.variances
        for name, power, half_lives in (("variance", 1.0, _VARIANCE_HALF_LIVES), ("root", 0.5, _ROOT_HALF_LIVES)):
            levels = self._log_levels(variances.closes, power, half_lives)
            yield from _named(f"closes_{name}", half_lives, levels)
            for kind, measure in (("ranges", variances.ranges), ("rv", variances.best)):
                better = self._log_levels(measure.variance, power, half_lives) if measure.is_known.any() else levels
                yield from _named(f"{kind}_{name}", half_lives, better - levels)
                levels = better
        yield from self._coverage("ranges", variances.ranges)
        yield from self._coverage("rv", variances.best)

    def _log_levels(self, variances: FloatArray, power: float, half_lives: Sequence[float]) -> FloatArray:
        """The log of each average of variance^power, as a standard deviation in units."""
        levels = self._at_origins(variances**power, half_lives) ** (1 / power)
        return np.asarray(np.log(_FLOOR + levels / self.unit**2) / 2)

    def _coverage(self, kind: str, measure: Measure) -> Iterator[Feature]:
        shares = self._at_origins(measure.is_known, (0, 10))
        yield from _named(f"has_{kind}", (0, 10), shares)
        yield f"{kind}_ratio", measure.log_ratio[self.origins] * shares[1]

    def _nights_and_shocks(self) -> Iterator[Feature]:
        days = self.days
        has_night = ~np.isnan(days.overnight)
        nights = np.where(has_night, days.overnight, 0.0)
        half_lives = (0, 4, 20, 150)
        sizes = self._at_origins(np.minimum(np.abs(nights), self.variances.cap), half_lives)
        yield from _named("night", half_lives, np.log1p(2 * sizes / self.unit))
        yield "has_night", self._at_origins(has_night, (5,))[0]
        yield "signed_night", np.arcsinh(nights[self.origins] / self.unit)
        excess = self._at_origins(self.variances.excess, _EXCESS_HALF_LIVES)
        yield from _named("excess", _EXCESS_HALF_LIVES, np.log1p(excess / self.unit))

    def _directions(self) -> Iterator[Feature]:
        """Falls raise volatility, in some assets more than in others."""
        spreads = np.sqrt(1 + 2.9 * np.array(_SIGNED_HALF_LIVES))[:, None]  # an average's noise is 1 / this
        trends = np.arcsinh(self._at_origins(self.z, _SIGNED_HALF_LIVES) * spreads)
        yield from _named("trend", _SIGNED_HALF_LIVES, trends)
        recent = day_before(average(self.z, 3))
        unusual = self.surprise - day_before(average(self.surprise, 100))
        leverage = 10 * self._lasting(recent * unusual)
        yield "leverage", leverage
        yield from _named("leveraged_trend", _SIGNED_HALF_LIVES, leverage * trends)
        autocorrelation = 5 * self._lasting(np.tanh(self.z) * day_before(np.tanh(self.z)))
        yield "autocorrelation", autocorrelation
        yield "momentum", autocorrelation * trends[0]
        yield "persistence", 10 * self._lasting(unusual * day_before(average(unusual, 2)))
        # Whether the days' excursions from the last close have been more down than up.
        lean = np.where(self.variances.ranges.is_known, self.days.to_high + self.days.to_low, 0.0) / self.last_unit
        yield from _named("lean", (1.5, 8, 40), 2 * self._at_origins(np.clip(lean, -3, 3), (1.5, 8, 40)))
        falls = self._at_origins(np.where(self.z < 0, self.variances.best.variance, 0.0), (3, 20))
        yield from _named(
            "falling", (3, 20), falls / self._at_origins(self.variances.best.variance + self._floor, (3, 20))
        )
        for name, moves in (("below_high", self.days.to_high), ("above_low", self.days.to_low)):
            is_known = self.variances.ranges.is_known[self.origins]
            yield name, np.log1p(np.where(is_known, np.abs(moves[self.origins]), 0.0) / self.unit)

    def _volumes(self) -> Iterator[Feature]:
        half_lives = (0, 1.5, 5, 20)
        yield from _named("volume", half_lives, self._at_origins(self.volume_surprise, half_lives))
        yield "has_volume", self._at_origins(self.days.volume > 0, (3,))[0]
        # Where volume is steady and goes with the moves, it says more.
        relevance = 5 * self._lasting(self.volume_surprise * (self.surprise - average(self.surprise, 100)))
        yield "volume_relevance", relevance
        yield "volume_noise", self._lasting(np.abs(self.volume_surprise))

    def _character(self) -> Iterator[Feature]:
        """How the asset's returns have stood to the unit: a slow correction of the level and of the tails."""
        size = np.abs(self.z)
        yield from _named("size", (60, 600), self._at_origins(size - 0.75, (60, 600), 30))
        yield "square", self._lasting(size**2 - 1)
        yield "drift", 5 * self._lasting(self.z)
        yield "small_moves", self._lasting((size < 0.25) - 0.22)
        yield "left_tail", 10 * self._lasting(np.maximum(-self.z - _TAIL_Z, 0) - 0.025)
        yield "right_tail", 10 * self._lasting(np.maximum(self.z - _TAIL_Z, 0) - 0.025)
        yield "jumps", 10 * self._lasting(np.log1p(self.variances.excess / self.last_unit))
        yield "standstills", self._at_origins(self.days.returns == 0, (30,), 5)[0]
        yield "youth", 5 / np.sqrt(np.minimum(self.origins, 1500) + 1)

    def _lasting(self, values: Array) -> FloatArray:
        return np.asarray(self._at_origins(values, (_CHARACTER_HALF_LIFE,), _CHARACTER_PRIOR_DAYS)[0])

    def _at_origins(self, values: Array, half_lives: Sequence[float], prior_days: float = 0.0) -> FloatArray:
        return averages(values, half_lives, prior_days)[:, self.origins]


def _named(name: str, half_lives: Sequence[float], rows: FloatArray) -> Iterator[Feature]:
    return ((f"{name}_{half_life:g}", row) for half_life, row in zip(half_lives, rows, strict=True))
