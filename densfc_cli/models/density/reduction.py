"""The periods' densities on a common grid, and the interface of a map between them and a few scores."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.grid import cell_widths
from densfc_cli.distributions.periods import Periods

_DENSITY_FLOOR = 1e-8  # times the uniform density on the grid, so that every logarithm is finite


@dataclass(frozen=True, eq=False)
class GriddedPeriods:
    """Consecutive periods on one grid, which the windows that lie among them share.

    Wherever it comes with a `window`, that slice counts from the first of these periods.
    """

    periods: Periods  # of the whole series
    rows: slice  # which of them these are
    x: FloatArray  # the grid, in percent
    seed: int = 0

    @cached_property
    def widths(self) -> FloatArray:
        """The weights of an integral over the grid."""
        return cell_widths(self.x)

    @cached_property
    def densities(self) -> FloatArray:
        """[period, point]: each density, scaled to integrate to one on the grid; uniform if it has no mass there."""
        densities, _ = self.periods.on_grid(np.arange(self.rows.start, self.rows.stop), self.x)
        densities[~densities.any(axis=1)] = 1.0
        return np.asarray(densities / (densities * self.widths).sum(axis=1, keepdims=True))

    @cached_property
    def log_densities(self) -> FloatArray:
        floor = _DENSITY_FLOOR / (self.x[-1] - self.x[0])
        return np.asarray(np.log(np.maximum(self.densities, floor)))

    def window(self, windows: Windows, row: int) -> slice:
        """One of the whole series' windows, counted from the first of these periods."""
        return slice(int(windows.start[row]) - self.rows.start, int(windows.stop[row]) - self.rows.start)


class Reduction(ABC):
    """A map between densities and a few numbers, their scores. It is estimated on one window."""

    @abstractmethod
    def scores(self, window: slice) -> FloatArray:
        """[period, score], for the window that it was estimated on or a later one."""

    @abstractmethod
    def density(self, scores: FloatArray) -> FloatArray:
        """The curve on the grid that has these scores. The caller cuts off negative parts and scales it to one."""

    def breached_limit(self, scores: FloatArray) -> str:
        """Why the density of these scores makes no sense, or ''."""
        return ""

    def parameters(self) -> dict[str, float]:
        return {}
