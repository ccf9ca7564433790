"""Densities that are known at the points of a grid, are linear between them, and are zero beyond."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Rows
from densfc_cli.distributions.base import Distribution


def cell_edges(x: FloatArray) -> FloatArray:
    """Each point's cell reaches halfway to its neighbours. Grids lie along the last axis."""
    midpoints = (x[..., 1:] + x[..., :-1]) / 2
    return np.concatenate((x[..., :1], midpoints, x[..., -1:]), axis=-1)


def cell_widths(x: FloatArray) -> FloatArray:
    """These are also the weights of the trapezoid rule, so a cell's mass over its width integrates exactly."""
    return np.diff(cell_edges(x))


def stretched_grids(low: FloatArray, high: FloatArray, even_within: FloatArray, points: int) -> FloatArray:
    """For each row, a grid from `low` to `high` that is even in arcsinh(x / even_within).

    Its steps are nearly equal within that distance of zero, and grow in proportion to the distance further out.
    """
    first = np.arcsinh(low / even_within)[:, None]
    last = np.arcsinh(high / even_within)[:, None]
    return np.asarray(even_within[:, None] * np.sinh(first + (last - first) * np.linspace(0, 1, points)))


@dataclass(frozen=True, eq=False)
class GridDensity(Distribution):
    """On the piece that begins at a point of the grid, f(point + offset) = height + slope · offset.

    Its tables have a row for each density, and `rows` picks among them, so that picking copies no table. A piece is
    known by the index of its first point in a flattened table.
    """

    x: FloatArray  # [density, point], like the next three
    density: FloatArray
    cdf_at_points: FloatArray
    partial_mean_at_points: FloatArray
    sds: FloatArray
    rows: IntArray

    @classmethod
    def of(cls, x: FloatArray, density: FloatArray) -> Self:
        """The densities must integrate to one by the trapezoid rule."""
        start = x[:, :-1]
        length = np.diff(x)
        left = density[:, :-1]
        right = density[:, 1:]
        # Each piece's integrals of f, offset · f and offset² · f.
        mass = length * (left + right) / 2
        first_moment = length**2 * (left + 2 * right) / 6
        second_moment = length**3 * (left + 3 * right) / 12

        cdf = _running_total(mass)
        partial_mean = _running_total(start * mass + first_moment)
        from_mean = start - partial_mean[:, -1:]
        variance = (from_mean**2 * mass + 2 * from_mean * first_moment + second_moment).sum(axis=1)
        return cls(x, density, cdf, partial_mean, np.sqrt(variance), np.arange(len(x)))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: Rows) -> Self:
        return replace(self, rows=self.rows[rows])

    def logpdf(self, x: FloatArray) -> FloatArray:
        _, offset, height, slope = self._locate(x)
        is_on_grid = (x >= self.x[self.rows, :1]) & (x <= self.x[self.rows, -1:])
        # A product, unlike np.where, leaves a density of NaN as NaN.
        density = np.maximum(height + slope * offset, 0) * is_on_grid
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(density))

    def cdf(self, x: FloatArray) -> FloatArray:
        piece, offset, height, slope = self._locate(x)
        mass = offset * (height + slope * offset / 2)
        return np.asarray(np.clip(self.cdf_at_points.take(piece) + mass, 0, 1))

    def partial_mean(self, x: FloatArray) -> FloatArray:
        piece, offset, height, slope = self._locate(x)
        mass = offset * (height + slope * offset / 2)
        first_moment = offset**2 * (height / 2 + slope * offset / 3)
        return np.asarray(self.partial_mean_at_points.take(piece) + self.x.take(piece) * mass + first_moment)

    def ppf(self, levels: FloatArray) -> FloatArray:
        """Solve mass = height · offset + slope · offset² / 2, in the form that holds at a slope of zero too."""
        piece = self._search(self.cdf_at_points, levels)
        length, height, slope = self._line(piece)
        mass = levels - self.cdf_at_points.take(piece)
        height_at_quantile = np.sqrt(np.maximum(height**2 + 2 * slope * mass, 0))
        mean_height = (height + height_at_quantile) / 2
        offset = mass / np.where(mean_height == 0, 1, mean_height)
        return np.asarray(self.x.take(piece) + np.clip(offset, 0, length))

    def mean(self) -> FloatArray:
        return np.asarray(self.partial_mean_at_points[self.rows, -1])

    def sd(self) -> FloatArray:
        return np.asarray(self.sds[self.rows])

    def _locate(self, x: FloatArray) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
        """The piece nearest to x, the offset of x in it, and its height and slope."""
        piece = self._search(self.x, x)
        length, height, slope = self._line(piece)
        offset = np.clip(x - self.x.take(piece), 0, length)
        return piece, offset, height, slope

    def _line(self, piece: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """These pieces' lengths, heights and slopes."""
        length = self.x.take(piece + 1) - self.x.take(piece)
        height = self.density.take(piece)
        slope = (self.density.take(piece + 1) - height) / length
        return length, height, slope

    def _search(self, table: FloatArray, values: FloatArray) -> IntArray:
        """For each value, the last piece of its row whose entry in `table` is lower, or else the first piece.

        This is a bisection of all rows at once, which np.searchsorted does not offer.
        """
        points = table.shape[1]
        piece = np.repeat(self.rows[:, None] * points, values.shape[-1], axis=1)
        last_piece = piece + points - 2
        for bit in reversed(range(points.bit_length())):
            further = np.minimum(piece + (1 << bit), last_piece)
            piece = np.where(table.take(further) < values, further, piece)
        return np.asarray(piece)


def _running_total(by_piece: FloatArray) -> FloatArray:
    """Each row's total up to each point, from zero at the first."""
    return np.pad(np.cumsum(by_piece, axis=1), ((0, 0), (1, 0)))
