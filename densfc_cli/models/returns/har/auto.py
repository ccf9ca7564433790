"""The default forecast: exponential averages of variance and leverage, shrunk towards what most assets do.

docs/auto.md gives the reasons, and says on which series the constants were chosen.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.kernels import kernel
from densfc_cli.models.history import History
from densfc_cli.models.returns.har.two_stage import Advance, Design, Prior, TwoStage
from densfc_cli.models.returns.measures import RealizedMeasure


class Recipe(NamedTuple):
    decays: tuple[float, float, float]  # of the short, the middle and the long average
    slopes: tuple[float, float, float]  # their priors
    leverage_decay: float
    leverage: float  # its prior slope
    prior_precision: float  # of the regression's priors
    surprise: float  # its prior slope


REALIZED = Recipe((0.0, 0.7, 0.95), (0.27, 0.42, 0.26), 0.7, -0.1, 150.0, 0.5)
DAILY = Recipe((0.8, 0.95, 0.99), (0.35, 0.35, 0.25), 0.85, -0.12, 400.0, 0.4)

_NIGHT_WEIGHT = 0.2  # of the first bar's square: one return says little of the days to come
_SURPRISE_DECAY, _LARGEST_Z, _MEAN_SIZE = 0.97, 3.0, 0.8
_SURPRISE_GAIN = (1 - _SURPRISE_DECAY) * 2 / _MEAN_SIZE  # so that the surprise is a change in log variance
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


@dataclass(frozen=True)
class Auto(TwoStage):
    """The default: averages of realized variance or squared returns, leverage and skew-t errors, shrunk to priors."""

    window = None
    warm_up = 5

    @property
    def fewest_days(self) -> int:
        return 30

    def terms(self, history: History) -> dict[str, Prior]:
        recipe = _recipe(history)
        slopes = zip(("short", "middle", "long", "leverage"), (*recipe.slopes, recipe.leverage), strict=True)
        priors = {name: Prior(slope, recipe.prior_precision) for name, slope in slopes}
        return (
            priors | {f"after_{day}": Prior(0.0, recipe.prior_precision / 2) for day in _WEEKDAYS} | {"const": Prior()}
        )

    def extras(self, history: History) -> dict[str, Prior]:
        return {"return_leverage": Prior(0.0, 40.0), "surprise": Prior(_recipe(history).surprise, 12.0)}

    def law_priors(self, slopes: dict[str, float]) -> tuple[Prior, Prior, Prior]:
        # Where falls raise volatility, as in equities, returns also earn a premium and lean to the left.
        leverage = slopes["leverage"]
        return Prior(-0.25 * leverage, 2000.0), Prior(1 / 6, 225.0), Prior(1 + 0.6 * leverage, 120.0)

    def measured(self, history: History) -> RealizedMeasure:
        return history.derived(_measured)

    def design(self, history: History, days: slice) -> Design:
        recipe, measure = _recipe(history), self.measured(history).variance[days]
        if history.bars_per_day:
            counts = history.inputs["bars"][days]
            measure = measure * np.clip(_average(counts, 0.95) / counts, 1, 2)
        measure = np.maximum(measure, 0.05 * _day_before(_average(measure, 0.9)))
        base = _average(np.log(measure), 1.0)
        logs = [np.log(_average(measure, decay)) - base for decay in recipe.decays]
        expected = base + sum(slope * log for slope, log in zip(recipe.slopes, logs, strict=True))
        z = history.returns[days] * np.exp(-_day_before(expected) / 2)
        z = _limited(z, np.maximum(_average(np.abs(z), 1.0), 1e-12))
        leverage = _decayed(z, recipe.leverage_decay) * np.sqrt(1 - recipe.leverage_decay**2)
        surprise = _decayed(np.abs(z) - _average(np.abs(z), 1.0), _SURPRISE_DECAY) * _SURPRISE_GAIN
        weekdays = history.known_ahead["weekday"][days, None] == np.arange(len(_WEEKDAYS))
        terms = np.column_stack((*logs, leverage, weekdays, np.ones(len(z))))
        return Design(measure, base, terms, np.column_stack((leverage, surprise)))

    def advance(self, history: History, days: slice, design: Design) -> Advance:
        recipe, base = _recipe(history), design.base[-1]
        averages, (leverage, surprise) = list(np.exp(design.terms[-1, :3] + base)), design.extras[-1]

        def step(
            measure: FloatArray, z: FloatArray, sd: FloatArray
        ) -> tuple[list[FloatArray | None], list[FloatArray]]:
            nonlocal averages, leverage, surprise
            measure = measure if history.has_rv else (sd * z) ** 2
            averages = [decay * old + (1 - decay) * measure for decay, old in zip(recipe.decays, averages, strict=True)]
            z = _limited(z, np.abs(z).mean())
            leverage = recipe.leverage_decay * leverage + z * np.sqrt(1 - recipe.leverage_decay**2)
            surprise = _SURPRISE_DECAY * surprise + (np.abs(z) - np.abs(z).mean()) * _SURPRISE_GAIN
            held = [None] * (len(_WEEKDAYS) + 1)
            return [*(np.log(average) - base for average in averages), leverage, *held], [leverage, surprise]

        return step


def _recipe(history: History) -> Recipe:
    return REALIZED if history.has_rv else DAILY


def _measured(history: History) -> RealizedMeasure:
    if history.bars_per_day:
        return RealizedMeasure.of(
            history, history.rv - (1 - _NIGHT_WEIGHT) * history.bar_returns[history.bar_edges[:-1]] ** 2
        )
    if history.has_rv:
        return RealizedMeasure.of(history, history.rv)
    return RealizedMeasure(history.returns**2, history.returns != 0, np.ones(len(history), bool))


def _limited(z: FloatArray, mean_size: FloatArray) -> FloatArray:
    return np.clip(_MEAN_SIZE * z / mean_size, -_LARGEST_Z, _LARGEST_Z)


def _average(values: FloatArray, decay: float) -> FloatArray:
    """The mean of each value and those before it, with weights that fall by `decay` a day."""
    return _decayed(values, decay) / _decayed(np.ones(len(values)), decay)


def _day_before(values: FloatArray) -> FloatArray:
    return np.append(values[0], values[:-1])


def _decayed(values: FloatArray, decay: float) -> FloatArray:
    sums = values.copy()
    _accumulate(sums, decay)
    return sums


@kernel
def _accumulate(sums: FloatArray, decay: float) -> None:
    for t in range(1, len(sums)):
        sums[t] += decay * sums[t - 1]
