"""A kernel density for each period's returns, estimated once and read off on any grid.

    f(x) = Σ_i K((x - r_i) / h) / (n h)

for a period's n returns r and its bandwidth h, all in percent. K is the normal density, or Epanechnikov's
3(1 - u²)/4 on |u| ≤ 1 (Kokoszka et al. 2019, section 3.2).
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, edges_of
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.bandwidths import Kernel, Rule, bandwidths
from densfc_cli.distributions.grid import cell_edges, stretched_grids
from densfc_cli.distributions.kde import KernelDensities

Derived = TypeVar("Derived")

STRETCHED_GRID_POINTS = 201  # of the stretched grid
EVEN_KERNEL_SDS = 10  # a stretched grid is even within so many kernel standard deviations of its centre
SMALL_MASS = 1e-9  # below this, a difference of distribution functions is mostly rounding

_EXTENT_KERNEL_SDS = 3  # how far a density is taken to extend beyond its extreme returns
_GRID_MARGIN = 1.5  # the stretched grid is so many times as wide as its window's densities
_GAUSSIAN_REACH = 8.5  # bandwidths, beyond which the kernel has less than 1e-17 of its mass
_EPANECHNIKOV_SD = 5**-0.5  # in half widths
_NODE_REACH = 5  # kernel standard deviations beyond the extreme returns, where a table of F ends
_FLOOR_PERIODS = 20
_FLOOR_SHARE = 0.1


@dataclass(frozen=True)
class Smoothing:
    """How a period's returns become a density, and on which grid."""

    kernel: Kernel = "gaussian"
    bandwidth: Rule = "silverman"
    grid: int | None = None  # so many even points over the returns' range; None for the stretched grid
    overnight: Literal["keep", "drop"] | None = None  # the gap before a day's first price

    def __post_init__(self) -> None:
        # A file records no option that is None, so those that kept the night all read alike.
        if self.overnight == "keep":
            object.__setattr__(self, "overnight", None)

    def bandwidths(self, points: FloatArray, samples: Windows) -> FloatArray:
        return bandwidths(points, samples, self.kernel, self.bandwidth)


def floored_bandwidths(bandwidth: FloatArray) -> FloatArray:
    """Raise each bandwidth to a tenth of the median of the last 20 above zero, so that stale prices have a density."""
    return floored_by_recent(bandwidth, _FLOOR_SHARE)


def floored_by_recent(widths: FloatArray, share: float) -> FloatArray:
    """Raise each period's width to this share of the median of the last 20 above zero."""
    floored = widths.copy()
    positive = np.flatnonzero(widths)
    earlier_counts = np.searchsorted(positive, np.arange(len(widths)))
    for period, count in enumerate(earlier_counts):
        if count:
            recent = np.sort(widths[positive[max(count - _FLOOR_PERIODS, 0) : count]])
            floored[period] = max(widths[period], share * recent[len(recent) // 2])
    return floored


class GridExtent(NamedTuple):
    """All that a window's grid depends on. These are extremes, so that most windows share their neighbour's."""

    low: float
    high: float
    least_kernel_sd: float  # which an even grid ignores


class Periods:
    """Samples laid end to end, oldest first, each with a positive bandwidth."""

    def __init__(self, points: FloatArray, counts: IntArray, bandwidth: FloatArray, smoothing: Smoothing) -> None:
        self.points = points
        self.bandwidth = bandwidth
        self.smoothing = smoothing
        self.samples = Windows.between(edges_of(counts))
        self.lowest = np.minimum.reduceat(points, self.samples.start)
        self.highest = np.maximum.reduceat(points, self.samples.start)
        self._means = self.samples.average(points)
        self._gaussian: KernelDensities | None = None
        if smoothing.kernel == "gaussian":
            self._gaussian = KernelDensities(points, counts, bandwidth)
            self.kernel_sd = bandwidth
            self.reach = bandwidth * _GAUSSIAN_REACH  # of a density, beyond its lowest and highest points
        else:
            self.kernel_sd = bandwidth * _EPANECHNIKOV_SD
            self.reach = bandwidth
        self._derived: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return len(self.bandwidth)

    def derived(self, function: Callable[..., Derived], *arguments: Hashable) -> Derived:
        """function(self, *arguments), computed once."""
        key = function, arguments
        if key not in self._derived:
            self._derived[key] = function(self, *arguments)
        result: Derived = self._derived[key]
        return result

    @property
    def grid_points(self) -> int:
        return self.smoothing.grid or STRETCHED_GRID_POINTS

    def extent(self, window: slice) -> GridExtent:
        """An even grid spans the window's returns, unless they are all the same. Otherwise it spans the densities."""
        lowest = self.lowest[window]
        highest = self.highest[window]
        if self.smoothing.grid and highest.max() > lowest.min():
            return GridExtent(lowest.min(), highest.max(), 0.0)
        kernel_sd = self.kernel_sd[window]
        overhang = _EXTENT_KERNEL_SDS * kernel_sd
        return GridExtent((lowest - overhang).min(), (highest + overhang).max(), kernel_sd.min())

    def grid(self, extent: GridExtent) -> FloatArray:
        low, high, least_kernel_sd = extent
        if self.smoothing.grid:
            return np.linspace(low, high, self.smoothing.grid)
        # Returns gather around zero. Where they never come near it, the grid is finest in their middle instead.
        centre = 0.0 if low < 0 < high else (low + high) / 2
        margin = (_GRID_MARGIN - 1) * (high - low) / 2
        (about_centre,) = stretched_grids(
            low=np.array([low - margin - centre]),
            high=np.array([high + margin - centre]),
            even_within=np.array([EVEN_KERNEL_SDS * least_kernel_sd]),
            points=STRETCHED_GRID_POINTS,
        )
        return np.asarray(centre + about_centre)

    def cdf(self, rows: IntArray, x: FloatArray) -> FloatArray:
        """These periods' distribution functions at x, which has a rising row for each period or one for all."""
        x = np.broadcast_to(x, (len(rows), x.shape[-1]))
        cdf = np.zeros(x.shape)
        if self._gaussian is None:
            scratch = np.zeros(x.shape[1] + 1)
            _epanechnikov_cdf(self.points, self.samples.edges, self.bandwidth, rows, x.copy(), scratch, cdf)
            return cdf
        low, high = self._support(rows)
        cdf[x >= high] = 1.0
        is_inside = (x > low) & (x < high)
        period, _ = np.nonzero(is_inside)
        cdf[is_inside], _, _ = self._gaussian.at(rows[period], x[is_inside])
        return cdf

    def tabulated(self, rows: IntArray, count: int) -> tuple[FloatArray, FloatArray]:
        """So many nodes around each of these periods' means, and its distribution function there.

        Both are [period, node], and owe nothing to any window's grid.
        """
        centre = self._means[rows]
        reach = np.minimum(self.reach, _NODE_REACH * self.kernel_sd)[rows]
        low = self.lowest[rows] - reach - centre
        high = self.highest[rows] + reach - centre
        nodes = centre[:, None] + stretched_grids(low, high, EVEN_KERNEL_SDS * self.kernel_sd[rows], count)
        return nodes, self.cdf(rows, nodes)

    def on_grid(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """These periods' densities [period, point], and each one's mass beyond the grid.

        A point has the mean density in its cell, so that no mass slips between points.
        """
        edges = cell_edges(x)
        widths = np.diff(edges)
        cdf = self.cdf(rows, edges)
        mass = np.maximum(np.diff(cdf), 0)
        if self._gaussian is not None:
            low, high = self._support(rows)
            period, point = np.nonzero((x > low) & (x < high) & (mass < SMALL_MASS))
            _, logpdf, _ = self._gaussian.at(rows[period], x[point])
            mass[period, point] = np.minimum(np.exp(logpdf) * widths[point], SMALL_MASS)
        mass_beyond = np.clip(cdf[:, 0] + (1 - cdf[:, -1]), 0, 1)
        return mass / widths, mass_beyond

    def _support(self, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """The ends, as columns, outside which these periods' densities count as zero."""
        return (self.lowest - self.reach)[rows, None], (self.highest + self.reach)[rows, None]


@kernel
def _epanechnikov_cdf(
    points: FloatArray,
    edges: IntArray,
    bandwidth: FloatArray,
    rows: IntArray,
    x: FloatArray,
    newly_below: FloatArray,
    out: FloatArray,
) -> None:
    """Fill `out` with each period's mean of (1 + u)² (2 - u) / 4, for u = (x - point) / bandwidth within ±1.

    `out` and `newly_below` begin as zeros. The latter counts the kernels that lie wholly below each x, but not below
    the one before, so that a kernel costs only the x that it covers.
    """
    size = x.shape[1]
    for row in range(len(rows)):
        first = edges[rows[row]]
        stop = edges[rows[row] + 1]
        half_width = bandwidth[rows[row]]
        for i in range(first, stop):
            # Bisect for the first x above the kernel's lower end.
            j = 0
            high = size
            while j < high:
                middle = (j + high) // 2
                if x[row, middle] <= points[i] - half_width:
                    j = middle + 1
                else:
                    high = middle
            while j < size and x[row, j] < points[i] + half_width:
                u = (x[row, j] - points[i]) / half_width
                out[row, j] += (1 + u) ** 2 * (2 - u) / 4
                j += 1
            newly_below[j] += 1
        count = stop - first
        wholly_below = 0.0
        for j in range(size):
            wholly_below += newly_below[j]
            newly_below[j] = 0.0
            out[row, j] = 1.0 if wholly_below == count else (out[row, j] + wholly_below) / count
