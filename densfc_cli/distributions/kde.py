"""Gaussian kernel densities, and forecasts that are rescaled mixtures of them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Rows, Windows, edges_of
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions import kde_kernels
from densfc_cli.distributions.base import Scalable
from densfc_cli.distributions.kde_kernels import REACH, SPACING, TERMS, Points, Tables

_SMALL = 1e-7  # a density below this, in units of its bandwidth, is summed from the points


class KernelDensities:
    """Many kernel densities, each tabulated once. `points` holds their samples, laid end to end.

    A point counts by its share of its sample's `weights`, and its kernel is `widths` ≥ 1 times the bandwidth.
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
        weights, widths = (np.ones(len(points)) if given is None else given for given in (weights, widths))
        weights, unit = weights / samples.spread(samples.total(weights)), samples.spread(bandwidth)
        self.mean = samples.total(weights * points)
        self.variance = samples.total(weights * ((points - samples.spread(self.mean)) ** 2 + (widths * unit) ** 2))
        origin = np.minimum.reduceat(points - REACH * SPACING * widths * unit, samples.start)
        u = (points - samples.spread(origin)) / unit
        nodes = edges_of(np.maximum.reduceat(u / SPACING + REACH * widths, samples.start).astype(np.int64) + 2)
        self._points = Points(u, weights, widths, samples.edges)
        self._tables = Tables(np.zeros((nodes[-1], TERMS)), nodes, origin, bandwidth)
        thread_map(self._fill, samples.batches(20_000))

    def at(self, members: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The distribution function, the log density and E(x - X)+ of these members. The two broadcast."""
        cdf, density, gap = self.from_tables(members, x)
        width = self._tables.bandwidth[members]
        thin, logpdf = ~(density * width > _SMALL), np.log(np.maximum(density, _SMALL / width))
        if thin.any():
            own, far = np.broadcast_to(members, thin.shape)[thin], np.broadcast_to(x, thin.shape)[thin]
            exact, width = np.empty((2, len(own))), self._tables.bandwidth[own]
            kde_kernels.summed(self._points, own, (far - self._tables.origin[own]) / width, exact)
            cdf[thin], logpdf[thin] = exact[0], exact[1] - np.log(width)
        return cdf, logpdf, gap

    def from_tables(self, members: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """As `at`, but with the density itself, and without precision in values that are tiny."""
        coefficients, nodes, origin, bandwidth = self._tables
        width = bandwidth[members]
        u = (x - origin[members]) / width
        out = np.empty((3, u.size))
        kde_kernels.evaluate(coefficients, nodes, np.broadcast_to(members, u.shape).flatten(), u.flatten(), out)
        gap, cdf, density = out.reshape(3, *u.shape)
        return cdf, density / width, gap * width

    def quantiles(self, members: IntArray, weights: FloatArray, levels: FloatArray) -> FloatArray:
        """Of each row's mixture of members."""
        _, nodes, origin, bandwidth = self._tables
        lowest, width = origin[members], bandwidth[members]
        highest = lowest + (nodes[members + 1] - nodes[members]) * SPACING * width
        mean = (weights * self.mean[members]).sum(axis=1)
        limits = np.column_stack((lowest.min(axis=1), highest.max(axis=1), mean, width.min(axis=1)))
        out = np.empty((len(members), levels.shape[-1]))
        levels = np.broadcast_to(levels, out.shape).copy()
        kde_kernels.quantiles(self._tables, members.copy(), weights.copy(), limits, levels, out)
        return out

    def mean_distance(self, left: IntArray, right: IntArray) -> FloatArray:
        """E|X - Y| for independent draws from each pair of members."""
        in_order, gaps = self._tables.bandwidth[left] <= self._tables.bandwidth[right], np.empty(left.size)
        narrow, wide = np.where(in_order, left, right), np.where(in_order, right, left)
        kde_kernels.mean_gaps(self._tables, narrow.flatten(), wide.flatten(), gaps)
        return np.asarray(2 * gaps.reshape(left.shape) - self.mean[narrow] + self.mean[wide])

    def _fill(self, rows: slice) -> None:
        points = self._points._replace(edges=self._points.edges[rows.start : rows.stop + 1])
        nodes = self._tables.edges[rows.start : rows.stop + 1]
        own, nodes = self._tables.coefficients[nodes[0] : nodes[-1]], nodes - nodes[0]
        kde_kernels.add_narrow(points, nodes, kde_kernels.translation(), np.zeros_like(own), own.ravel())
        if (points.widths[points.edges[0] : points.edges[-1]] != 1).any():
            kde_kernels.add_wide(points, nodes, own)
        kde_kernels.integrate(nodes, own)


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
            terms = self._members_at(x)[1] + np.log(self.weights)[:, None, :]
        largest = terms.max(axis=2)
        return np.asarray(largest + np.log(np.exp(terms - largest[..., None]).sum(axis=2) / self.scale[:, None]))

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.clip(self._mixed(self._members_at(x)[0]), 0, 1)

    def cdf_and_pdf(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        cdf, density, _ = self.densities.from_tables(self.members[:, None, :], (x / self.scale[:, None])[..., None])
        return self._mixed(cdf), self._mixed(density) / self.scale[:, None]

    def ppf(self, levels: FloatArray) -> FloatArray:
        return self.densities.quantiles(self.members, self.weights, levels) * self.scale[:, None]

    def partial_mean(self, x: FloatArray) -> FloatArray:
        cdf, _, gap = self._members_at(x)
        return x * self._mixed(cdf) - self.scale[:, None] * self._mixed(gap)

    def mean(self) -> FloatArray:
        return np.asarray(self.scale * (self.weights * self.densities.mean[self.members]).sum(axis=1))

    def sd(self) -> FloatArray:
        offsets = self.densities.mean[self.members] - (self.mean() / self.scale)[:, None]
        variance = (self.weights * (self.densities.variance[self.members] + offsets**2)).sum(axis=1)
        return np.asarray(self.scale * np.sqrt(variance))

    def times(self, factor: FloatArray) -> Self:
        return type(self)(self.densities, self.members, self.weights, self.scale * factor)

    def _members_at(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self.densities.at(self.members[:, None, :], (x / self.scale[:, None])[..., None])

    def _mixed(self, values: FloatArray) -> FloatArray:
        return np.asarray((values * self.weights[:, None, :]).sum(axis=2))
