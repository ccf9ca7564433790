"""Densities that are known at the points of a grid, are linear between them, and are zero beyond."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Rows
from densfc_cli.distributions.base import Distribution


def cell_edges(x: FloatArray) -> FloatArray:
    """Each point's cell reaches halfway to its neighbours. Grids lie along the last axis."""
    return np.concatenate((x[..., :1], (x[..., 1:] + x[..., :-1]) / 2, x[..., -1:]), axis=-1)


def cell_widths(x: FloatArray) -> FloatArray:
    """These are also the weights of the trapezoid rule, so a cell's mass over its width integrates exactly."""
    return np.diff(cell_edges(x))


def stretched(low: FloatArray, high: FloatArray, unit: FloatArray, points: int) -> FloatArray:
    """A grid for each row: even within about `unit` of zero, and in proportion to the distance further out."""
    first, last = np.arcsinh(low / unit)[:, None], np.arcsinh(high / unit)[:, None]
    return np.asarray(unit[:, None] * np.sinh(first + (last - first) * np.linspace(0, 1, points)))


@dataclass(frozen=True, eq=False)
class GridDensity(Distribution):
    """Its tables have a row for each density, and `rows` picks among them, so that picking copies no table."""

    x: FloatArray
    density: FloatArray
    below: FloatArray  # the distribution function at x
    partial: FloatArray  # the partial mean at x
    spread: FloatArray
    rows: IntArray

    @classmethod
    def of(cls, x: FloatArray, density: FloatArray) -> Self:
        """The densities must integrate to one by the trapezoid rule."""
        step, left, right = np.diff(x), density[:, :-1], density[:, 1:]
        mass, moment = step * (left + right) / 2, step**2 * (left + 2 * right) / 6
        below, partial = (
            np.pad(np.cumsum(part, axis=1), ((0, 0), (1, 0))) for part in (mass, x[:, :-1] * mass + moment)
        )
        offset = x[:, :-1] - partial[:, -1:]
        variance = (offset**2 * mass + 2 * offset * moment + step**3 * (left + 3 * right) / 12).sum(axis=1)
        return cls(x, density, below, partial, np.sqrt(variance), np.arange(len(x)))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: Rows) -> Self:
        return replace(self, rows=self.rows[rows])

    def logpdf(self, x: FloatArray) -> FloatArray:
        _, gone, height, slope = self._at(x)
        inside = (x >= self.x[self.rows, :1]) & (x <= self.x[self.rows, -1:])
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(height + slope * gone, 0) * inside))

    def cdf(self, x: FloatArray) -> FloatArray:
        cell, gone, height, slope = self._at(x)
        return np.asarray(np.clip(self.below.take(cell) + gone * (height + slope * gone / 2), 0, 1))

    def partial_mean(self, x: FloatArray) -> FloatArray:
        cell, gone, height, slope = self._at(x)
        mass, moment = gone * (height + slope * gone / 2), gone**2 * (height / 2 + slope * gone / 3)
        return np.asarray(self.partial.take(cell) + self.x.take(cell) * mass + moment)

    def ppf(self, levels: FloatArray) -> FloatArray:
        cell = self._cells(self.below, levels)
        step, height, slope = self._piece(cell)
        rest = levels - self.below.take(cell)
        mean_height = (height + np.sqrt(np.maximum(height**2 + 2 * slope * rest, 0))) / 2
        return np.asarray(self.x.take(cell) + np.clip(rest / np.where(mean_height == 0, 1, mean_height), 0, step))

    def mean(self) -> FloatArray:
        return np.asarray(self.partial[self.rows, -1])

    def sd(self) -> FloatArray:
        return np.asarray(self.spread[self.rows])

    def _at(self, x: FloatArray) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
        """The piece that holds x, the way gone in it, and the density's height at its start and slope."""
        cell = self._cells(self.x, x)
        step, height, slope = self._piece(cell)
        return cell, np.clip(x - self.x.take(cell), 0, step), height, slope

    def _piece(self, cell: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        step, height = self.x.take(cell + 1) - self.x.take(cell), self.density.take(cell)
        return step, height, (self.density.take(cell + 1) - height) / step

    def _cells(self, table: FloatArray, values: FloatArray) -> IntArray:
        """The flat index of the last entry below each value in its own row, short of the row's end."""
        points = table.shape[1]
        cell = np.repeat(self.rows[:, None] * points, values.shape[-1], axis=1)
        last = cell + points - 2
        for bit in reversed(range(points.bit_length())):
            further = np.minimum(cell + (1 << bit), last)
            cell = np.where(table.take(further) < values, further, cell)
        return np.asarray(cell)
