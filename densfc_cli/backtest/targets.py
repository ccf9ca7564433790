"""What the driver must know of a target: its outcomes, which forecasts of it are plausible, and what stands in."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from densfc_cli.backtest.summary import Summary
from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows
from densfc_cli.core.tables import TRAINING_SCALES
from densfc_cli.distributions.levels import interpolate
from densfc_cli.models.history import History


class Target(ABC):
    """For the forecasts that follow these windows of a whole series."""

    stand_in: ClassVar[str]
    has_losses: ClassVar[bool]  # whether VaR and ES mean anything

    def __init__(self, history: History, windows: Windows) -> None:
        self.history, self.windows = history, windows

    @abstractmethod
    def outcomes(self, steps: int) -> FloatArray:
        """NaN where not yet known."""

    @abstractmethod
    def implausible(self, summary: Summary, rows: IntArray, steps: int, factor: float) -> dict[str, BoolArray]:
        """Reasons, and the forecasts that they apply to. `factor` bounds a ratio of variances."""


class Returns(Target):
    stand_in, has_losses = "ewma", True

    def outcomes(self, steps: int) -> FloatArray:
        """Summed over the days."""
        days = Windows(self.windows.stop, self.windows.stop + steps)
        return days.total(np.append(self.history.returns, np.full(steps, np.nan))[days.positions()])

    def implausible(self, summary: Summary, rows: IntArray, steps: int, factor: float) -> dict[str, BoolArray]:
        """Both the variance and the quantiles must suit the window's returns."""
        low, high = _body(summary)
        ratios = (np.array([summary["sd"], (high - low) / 4]) / (self._size[rows] * np.sqrt(steps))) ** 2
        return {_off(factor): ~((ratios > 1 / factor) & (ratios < factor)).all(axis=0)}

    @cached_property
    def _size(self) -> FloatArray:
        return np.asarray(np.hypot(*self.windows.moments(self.history.returns)))


class Levels(Target):
    stand_in, has_losses = "rcs", False

    def outcomes(self, steps: int) -> FloatArray:
        return np.append(self.history.levels, np.full(steps, np.nan))[self.windows.stop + steps - 1]

    def implausible(self, summary: Summary, rows: IntArray, steps: int, factor: float) -> dict[str, BoolArray]:
        """In logarithms: not far narrower than one change, nor far wider than the window or a random walk."""
        centre, spread, change = self._logs[:, rows]
        (low, high), median = _body(summary), summary["median"]
        width = np.where(low > 0, np.log(high / low), (high - low) / median) / 4
        widest = np.maximum(spread**2, steps * change**2)
        reach = factor * (spread * (1 + steps / self.windows.lengths[rows])) ** 2
        return {
            _off(factor): ~((width**2 > change**2 / factor) & (width**2 < factor * widest)),
            "the median lies far from the window's values": ~((np.log(median) - centre) ** 2 < reach),
        }

    @cached_property
    def _logs(self) -> FloatArray:
        """Their mean and standard deviation in each window, and the standard deviation of their changes."""
        logs = np.log(self.history.levels)
        return np.array([*self.windows.moments(logs), _changes(self.windows).moments(np.diff(logs))[1]])


def target_of(history: History, windows: Windows) -> Target:
    return (Levels if history.is_of_levels else Returns)(history, windows)


def training_scales(levels: FloatArray, windows: Windows) -> dict[str, FloatArray]:
    """Each window's mean, and the errors in it of forecasting no change (Hyndman and Koehler 2006)."""
    changes, steps = np.abs(np.diff(levels)), _changes(windows)
    mean, sd = steps.moments(changes)
    return dict(zip(TRAINING_SCALES, (mean, np.hypot(mean, sd), windows.moments(levels)[0]), strict=True))


def _changes(windows: Windows) -> Windows:
    return Windows(windows.start, windows.stop - 1)


def _body(summary: Summary) -> tuple[FloatArray, FloatArray]:
    return interpolate(summary["quantiles"], -2.0), interpolate(summary["quantiles"], 2.0)


def _off(factor: float) -> str:
    return f"the variance is {factor:g} times off the window's"
