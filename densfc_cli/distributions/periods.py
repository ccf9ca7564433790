"""A kernel density for each period's returns, estimated once and read off on any grid."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, edges_of
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.bandwidths import Kernel, Rule, bandwidths
from densfc_cli.distributions.grid import cell_edges, stretched
from densfc_cli.distributions.kde import KernelDensities

Derived = TypeVar("Derived")

POINTS = 201
_MARGIN = 1.5  # how many times as far as its window's densities the grid reaches
_EARLIER, _LEAST_SHARE = 20, 0.1
_SMALL_MASS = 1e-9  # below this, a difference of distribution functions is mostly rounding


@dataclass(frozen=True)
class Smoothing:
    """How a period's returns become a density, and on which grid."""

    kernel: Kernel = "gaussian"
    bandwidth: Rule = "silverman"
    grid: int | None = None  # so many even points over the returns' range; None for the stretched grid

    def bandwidths(self, points: FloatArray, samples: Windows) -> FloatArray:
        return bandwidths(points, samples, self.kernel, self.bandwidth)


def with_floor(bandwidth: FloatArray) -> FloatArray:
    """At least a tenth of the median of the last 20 above zero, so that a period of stale prices has a density."""
    floored, moved = bandwidth.copy(), np.flatnonzero(bandwidth)
    for period, before in enumerate(np.searchsorted(moved, np.arange(len(bandwidth)))):
        if before:
            recent = np.sort(bandwidth[moved[max(before - _EARLIER, 0) : before]])
            floored[period] = max(bandwidth[period], _LEAST_SHARE * recent[len(recent) // 2])
    return floored


class Periods:
    """Samples laid end to end, oldest first, each with a positive bandwidth."""

    def __init__(self, points: FloatArray, counts: IntArray, bandwidth: FloatArray, smoothing: Smoothing) -> None:
        self.points, self.bandwidth, self.smoothing = points, bandwidth, smoothing
        self.samples = Windows.between(edges_of(counts))
        self.lowest, self.highest = (end.reduceat(points, self.samples.start) for end in (np.minimum, np.maximum))
        is_gaussian = smoothing.kernel == "gaussian"
        self._gaussian = KernelDensities(points, counts, bandwidth) if is_gaussian else None
        self.kernel_sd = bandwidth * (1 if is_gaussian else 5**-0.5)
        self.reach = bandwidth * (8.5 if is_gaussian else 1)
        self._derived: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return len(self.bandwidth)

    def derived(self, function: Callable[["Periods"], Derived]) -> Derived:
        """function(self), computed once."""
        if function not in self._derived:
            self._derived[function] = function(self)
        result: Derived = self._derived[function]
        return result

    def extent(self, window: slice) -> tuple[float, float, float]:
        """All that a window's grid depends on. These are extremes, so that most windows share their neighbour's."""
        low, high, width = self.lowest[window], self.highest[window], self.kernel_sd[window]
        if self.smoothing.grid and high.max() > low.min():
            return low.min(), high.max(), 0.0
        return (low - 3 * width).min(), (high + 3 * width).max(), width.min()

    def grid(self, extent: tuple[float, float, float]) -> FloatArray:
        low, high, finest = extent
        if self.smoothing.grid:
            return np.linspace(low, high, self.smoothing.grid)
        # Returns gather around zero. Where they never come near it, the grid is finest in their middle instead.
        centre, room = 0.0 if low < 0 < high else (low + high) / 2, (_MARGIN - 1) * (high - low) / 2
        ends = np.array([[low - room - centre], [high + room - centre], [10 * finest]])
        return np.asarray(centre + stretched(ends[0], ends[1], ends[2], POINTS)[0])

    def cdf(self, rows: IntArray, x: FloatArray) -> FloatArray:
        """These periods' distribution functions at x, which rises along a row for each period or one for all."""
        x = np.broadcast_to(x, (len(rows), x.shape[-1]))
        if self._gaussian is None:
            own, starts = np.zeros(x.shape), np.zeros(x.shape[1] + 1)
            _epanechnikov(self.points, self.samples.edges, self.bandwidth, rows, x.copy(), starts, own)
            return own
        out = np.where(x >= (self.highest + self.reach)[rows, None], 1.0, 0.0)
        near = (x > (self.lowest - self.reach)[rows, None]) & (out == 0)
        out[near] = self._gaussian.at(rows[np.nonzero(near)[0]], x[near])[0]
        return out

    def on_grid(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean density in each point's cell, so that no mass slips between points; and the mass beyond the grid."""
        edges = cell_edges(x)
        below, widths = self.cdf(rows, edges), np.diff(edges)
        mass = np.maximum(np.diff(below), 0)
        if self._gaussian is not None:
            near = (x > (self.lowest - self.reach)[rows, None]) & (x < (self.highest + self.reach)[rows, None])
            period, point = np.nonzero(near & (mass < _SMALL_MASS))
            exact = np.exp(self._gaussian.at(rows[period], x[point])[1]) * widths[point]
            mass[period, point] = np.minimum(exact, _SMALL_MASS)
        return mass / widths, np.clip(below[:, 0] + (1 - below[:, -1]), 0, 1)


@kernel
def _epanechnikov(
    points: FloatArray,
    edges: IntArray,
    bandwidth: FloatArray,
    rows: IntArray,
    x: FloatArray,
    starts: FloatArray,
    out: FloatArray,
) -> None:
    """`starts` counts the kernels that lie wholly below each x but not below the one before."""
    size = x.shape[1]
    for row in range(len(rows)):
        first, last, width = edges[rows[row]], edges[rows[row] + 1], bandwidth[rows[row]]
        for i in range(first, last):
            j, high = 0, size
            while j < high:
                middle = (j + high) // 2
                j, high = (middle + 1, high) if x[row, middle] <= points[i] - width else (j, middle)
            while j < size and x[row, j] < points[i] + width:
                u = (x[row, j] - points[i]) / width
                out[row, j] += (1 + u) ** 2 * (2 - u) / 4
                j += 1
            starts[j] += 1
        passed = 0.0
        for j in range(size):
            passed, starts[j] = passed + starts[j], 0.0
            out[row, j] = 1.0 if passed == last - first else (out[row, j] + passed) / (last - first)
