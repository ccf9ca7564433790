"""Gaussian kernel densities, and forecasts that are rescaled mixtures of them.

    f(x) = Σ_i w_i φ((x - x_i) / (k_i h)) / (k_i h)

for a sample's points x_i with weights w_i that sum to one, its bandwidth h, and widths k_i that are mostly one.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Rows, Windows, edges_of
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions import kde_kernels
from densfc_cli.distributions.base import Scalable
from densfc_cli.distributions.kde_kernels import REACH, SPACING, TERMS, Points, Tables
from densfc_cli.distributions.kde_tails import sum_over_points

_LEAST_TABULATED = 1e-7  # a density below this, in units of its bandwidth, is summed from the points
_POINTS_PER_BATCH = 20_000


class KernelDensities:
    """Many kernel densities, each tabulated once. `points` holds their samples, laid end to end.

    A point counts by its share of its sample's `weights`, and its kernel is `widths` ≥ 1 times the bandwidth.
    `members` are the numbers of some of these densities.
    """

    def __init__(
        self,
        points: FloatArray,
        counts: IntArray,
        bandwidth: FloatArray,
        weights: FloatArray | None = None,
        widths: FloatArray | None = None,
    ) -> None:
        samples = Windows.between(edges_of(counts))
        if weights is None:
            weights = np.ones(len(points))
        if widths is None:
            widths = np.ones(len(points))
        weights = weights / samples.spread(samples.total(weights))
        point_bandwidth = samples.spread(bandwidth)

        self.mean = samples.total(weights * points)
        deviations = points - samples.spread(self.mean)
        self.variance = samples.total(weights * (deviations**2 + (widths * point_bandwidth) ** 2))

        # A table runs from where the lowest kernel begins to just past where the highest ends.
        origin = np.minimum.reduceat(points - REACH * SPACING * widths * point_bandwidth, samples.start)
        u = (points - samples.spread(origin)) / point_bandwidth
        last_node = np.maximum.reduceat(u / SPACING + REACH * widths, samples.start).astype(np.int64) + 1
        node_edges = edges_of(last_node + 1)
        self._points = Points(u, weights, widths, samples.edges)
        self._tables = Tables(np.zeros((node_edges[-1], TERMS)), node_edges, origin, bandwidth)
        thread_map(self._fill_tables, samples.batches(_POINTS_PER_BATCH))

    def at(self, members: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The distribution function, the log density and the shortfall E(x - X)+. `members` and x broadcast."""
        cdf, density, shortfall = self.from_tables(members, x)
        bandwidth = self._tables.bandwidth[members]
        logpdf = np.log(np.maximum(density, _LEAST_TABULATED / bandwidth))
        is_tiny = ~(density * bandwidth > _LEAST_TABULATED)
        if is_tiny.any():
            tiny_members = np.broadcast_to(members, is_tiny.shape)[is_tiny]
            tiny_x = np.broadcast_to(x, is_tiny.shape)[is_tiny]
            cdf[is_tiny], logpdf[is_tiny] = self._from_points(tiny_members, tiny_x)
        return cdf, logpdf, shortfall

    def from_tables(self, members: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """As `at`, but with the density itself, and without precision in values that are tiny."""
        coefficients, node_edges, origin, bandwidths = self._tables
        bandwidth = bandwidths[members]
        u = (x - origin[members]) / bandwidth
        flat_members = np.broadcast_to(members, u.shape).flatten()
        out = np.empty((3, u.size))
        kde_kernels.evaluate(coefficients, node_edges, flat_members, u.flatten(), out)
        shortfall, cdf, density = out.reshape(3, *u.shape)
        return cdf, density / bandwidth, shortfall * bandwidth

    def quantiles(self, members: IntArray, weights: FloatArray, levels: FloatArray) -> FloatArray:
        """The quantiles of each row's mixture of members."""
        _, node_edges, origin, bandwidths = self._tables
        bandwidth = bandwidths[members]
        table_start = origin[members]
        table_end = table_start + (node_edges[members + 1] - node_edges[members]) * SPACING * bandwidth
        searches = kde_kernels.Searches(
            low=table_start.min(axis=1),
            high=table_end.max(axis=1),
            guess=(weights * self.mean[members]).sum(axis=1),
            least_bandwidth=bandwidth.min(axis=1),
        )
        out = np.empty((len(members), levels.shape[-1]))
        levels = np.broadcast_to(levels, out.shape).copy()
        kde_kernels.quantiles(self._tables, members.copy(), weights.copy(), searches, levels, out)
        return out

    def mean_distance(self, left: IntArray, right: IntArray) -> FloatArray:
        """E|X - Y| = 2 E(X - Y)+ - E X + E Y, for independent draws from each pair of members."""
        is_left_narrower = self._tables.bandwidth[left] <= self._tables.bandwidth[right]
        narrow = np.where(is_left_narrower, left, right)
        wide = np.where(is_left_narrower, right, left)
        excess = np.empty(left.size)
        kde_kernels.mean_excess(self._tables, narrow.flatten(), wide.flatten(), excess)
        return np.asarray(2 * excess.reshape(left.shape) - self.mean[narrow] + self.mean[wide])

    def _from_points(self, members: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The distribution function and the log density of members[i] at x[i], however far out."""
        bandwidth = self._tables.bandwidth[members]
        u = (x - self._tables.origin[members]) / bandwidth
        cdf, logpdf = np.empty((2, len(members)))
        sum_over_points(self._points, members, u, cdf, logpdf)
        return cdf, logpdf - np.log(bandwidth)

    def _fill_tables(self, batch: slice) -> None:
        with_last_edge = slice(batch.start, batch.stop + 1)
        points = self._points._replace(edges=self._points.edges[with_last_edge])
        node_edges = self._tables.node_edges[with_last_edge]
        coefficients = self._tables.coefficients[node_edges[0] : node_edges[-1]]
        node_edges = node_edges - node_edges[0]

        moments = np.zeros_like(coefficients)
        kde_kernels.add_narrow(points, node_edges, kde_kernels.translation_matrix(), moments, coefficients.ravel())
        if (points.widths[points.edges[0] : points.edges[-1]] != 1).any():
            kde_kernels.add_wide(points, node_edges, coefficients)
        kde_kernels.integrate(node_edges, coefficients)


@dataclass(frozen=True, eq=False)
class KernelMixture(Scalable):
    """Row i is scale[i] times a draw from the density members[i, j], chosen with probability weights[i, j]."""

    densities: KernelDensities
    members: IntArray
    weights: FloatArray
    scale: FloatArray

    def __len__(self) -> int:
        return len(self.scale)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.densities, self.members[rows], self.weights[rows], self.scale[rows])

    def logpdf(self, x: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            _, logpdf, _ = self.densities.at(*self._members_and_unscaled(x))
            terms = logpdf + np.log(self.weights)[:, None, :]
        # The largest term is taken out of the sum, which would underflow far in a tail.
        largest = terms.max(axis=2)
        relative_sum = np.exp(terms - largest[..., None]).sum(axis=2)
        return np.asarray(largest + np.log(relative_sum / self.scale[:, None]))

    def cdf(self, x: FloatArray) -> FloatArray:
        cdf, _, _ = self.densities.at(*self._members_and_unscaled(x))
        return np.clip(self._weighted_sum(cdf), 0, 1)

    def cdf_and_pdf(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        cdf, density, _ = self.densities.from_tables(*self._members_and_unscaled(x))
        return self._weighted_sum(cdf), self._weighted_sum(density) / self.scale[:, None]

    def ppf(self, levels: FloatArray) -> FloatArray:
        return self.densities.quantiles(self.members, self.weights, levels) * self.scale[:, None]

    def partial_mean(self, x: FloatArray) -> FloatArray:
        """E[X; X ≤ x] = x F(x) - E(x - X)+."""
        cdf, _, shortfall = self.densities.at(*self._members_and_unscaled(x))
        return x * self._weighted_sum(cdf) - self.scale[:, None] * self._weighted_sum(shortfall)

    def mean(self) -> FloatArray:
        return np.asarray(self.scale * (self.weights * self.densities.mean[self.members]).sum(axis=1))

    def sd(self) -> FloatArray:
        offsets = self.densities.mean[self.members] - (self.mean() / self.scale)[:, None]
        variance = (self.weights * (self.densities.variance[self.members] + offsets**2)).sum(axis=1)
        return np.asarray(self.scale * np.sqrt(variance))

    def times(self, factor: FloatArray) -> Self:
        return type(self)(self.densities, self.members, self.weights, self.scale * factor)

    def _members_and_unscaled(self, x: FloatArray) -> tuple[IntArray, FloatArray]:
        """The members, and x in their units, shaped to broadcast to [row, x, member]."""
        return self.members[:, None, :], (x / self.scale[:, None])[..., None]

    def _weighted_sum(self, by_member: FloatArray) -> FloatArray:
        return np.asarray((by_member * self.weights[:, None, :]).sum(axis=2))
