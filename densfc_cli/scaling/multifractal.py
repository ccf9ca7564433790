"""H(q), τ(q) and the singularity spectrum, by MF-DFA, MF-CMA or the partition function (Hallam 2013)."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, blocks, edges_of
from densfc_cli.scaling import segments
from densfc_cli.scaling.scales import ScaleRange, slope_weights
from densfc_cli.scaling.seasonal import map_windows
from densfc_cli.scaling.spectrum import Spectrum

Method = Literal["mfdfa", "mfcma", "partition"]
METHODS = ("mfdfa", "mfcma", "partition")

_SEGMENTS_TOGETHER = 35_000  # few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Multifractal:
    method: Method
    span: ScaleRange
    q: FloatArray
    order: int = 1  # of MF-DFA's polynomials
    both_ends: bool = True
    seasonal: bool = False  # divide each window's returns by its own daily pattern first

    @cached_property
    def scales(self) -> IntArray:
        scales = self.span.log_spaced()
        return np.unique(np.minimum(scales | 1, self.span.high - 1 | 1)) if self.method == "mfcma" else scales

    def exponents(self, returns: FloatArray) -> FloatArray:
        return self._spectrum(returns, with_alpha=False).hurst

    def rolling(self, returns: FloatArray, edges: IntArray, windows: Windows) -> Spectrum:
        """For each window of the days that `edges` marks off."""

        def work(values: FloatArray) -> Spectrum:
            if len(values) < self.span.shortest_series:
                return Spectrum.unknown(len(self.q), len(self.scales))
            return self.estimate(values[None])

        return Spectrum.stack(map_windows(work, returns, edges, windows, self.seasonal))

    def estimate(self, returns: FloatArray) -> Spectrum:
        """`returns` has a row for each series. One whose segments are all flat at some scale gets NaN."""
        return self._spectrum(returns, with_alpha=True)

    def _spectrum(self, returns: FloatArray, with_alpha: bool) -> Spectrum:
        q = self.q[:, None]
        starts, edges = _layout(returns.shape[1], tuple(self.scales.tolist()), self.method == "mfcma", self.both_ends)
        batches = blocks(len(returns), max(_SEGMENTS_TOGETHER // len(starts), 1))
        parts = [self._sums(self._squares(returns[rows], starts, edges), edges, with_alpha) for rows in batches]
        means, flat, sums, moments = map(np.concatenate, zip(*parts, strict=True))
        sums -= flat[:, None]
        # A return of zero is a fair draw for the partition function, wherever its power exists.
        counts = np.diff(edges) - flat[:, None] * ((q <= 0) | (self.method != "partition"))
        with np.errstate(all="ignore"):
            log_unit = np.log(np.where(flat < np.diff(edges), means, np.nan))[:, None] / 2
            if self.method != "partition":
                # Flat segments still thin out the variance, and do so alike at every q.
                log_unit += np.log1p(-flat / np.diff(edges))[:, None] / 2
            tilted = log_unit + moments / sums / 2
            log_fluctuations = np.where(q == 0, tilted, log_unit + np.log(sums / counts) / q)
            weights = slope_weights(self.scales)
            hurst = (log_fluctuations * weights).sum(axis=2)
            prefactor = np.exp(self.q * (log_fluctuations.mean(axis=2) - hurst * np.log(self.scales).mean()))
        alpha = (tilted * weights).sum(axis=2) if with_alpha else hurst * np.nan
        counted = flat.sum(axis=1).astype(np.int64)
        return Spectrum(hurst, alpha, prefactor, log_fluctuations, counted, np.full(len(returns), len(starts)))

    @cached_property
    def _grids(self) -> list[FloatArray]:
        """q as even grids: itself if it is one, and else each value alone."""
        is_even = np.allclose(np.diff(self.q, 2), 0, atol=1e-13)
        return [self.q] if is_even else list(self.q[:, None])

    def _squares(self, returns: FloatArray, starts: IntArray, edges: IntArray) -> FloatArray:
        out = np.empty((len(returns), len(starts)))
        if self.method == "mfdfa" and self.order == 1:
            table = np.empty((2 * returns.shape[1], 3))
            segments.about_lines(returns.copy(), starts, self.scales, edges, table, out)
            return out
        profiles = np.zeros((len(returns), returns.shape[1] + 1))
        np.cumsum(returns, axis=1, out=profiles[:, 1:])
        if self.method == "partition":
            ends = starts + np.repeat(self.scales, np.diff(edges))
            return np.ascontiguousarray((profiles[:, ends] - profiles[:, starts]) ** 2)
        if self.method == "mfcma":
            segments.about_averages(profiles, starts, self.scales, edges, out)
        else:
            for scale, a, b in zip(self.scales, edges, edges[1:], strict=False):
                out[:, a:b] = segments.about_polynomials(profiles, starts[a:b], scale, self.order)
        return out

    def _sums(self, squares: FloatArray, edges: IntArray, with_alpha: bool) -> tuple[FloatArray, ...]:
        """Each scale's mean square and flat segments; and with v a square over that mean, Σ v^(q/2) and Σ v^(q/2) ln v.

        H needs the last at q = 0 alone.
        """
        means, flat = np.empty((2, len(squares), len(self.scales)))
        segments.normalise(squares, edges, means, flat)
        logs = np.log(squares, out=squares)
        sums, moments = [], [] if with_alpha else [np.add.reduceat(logs, edges[:-1], axis=1)[:, None]]
        for grid in self._grids:
            powers = np.exp(logs * (grid[0] / 2)) if grid[0] else np.ones_like(logs)
            ratios = np.exp(logs * ((grid[-1] - grid[0]) / max(len(grid) - 1, 1) / 2))
            if with_alpha:
                moments.append(_power_sums(powers * logs, ratios, edges, len(grid)))
            sums.append(_power_sums(powers, ratios, edges, len(grid)))
        return means, flat, np.hstack(sums), np.hstack(moments)


def _power_sums(terms: FloatArray, ratios: FloatArray, edges: IntArray, count: int) -> FloatArray:
    out = np.zeros((len(terms), segments.PASS * -(-count // segments.PASS), len(edges) - 1))
    segments.power_sums(terms, ratios, edges, out)
    return out[:, :count]


def default_span(method: Method, length: int, order: int = 1) -> tuple[int, int]:
    """The thesis's 5 to N/15. The partition function starts at one return, and needs more blocks than that."""
    return (1, length // 50) if method == "partition" else (max(5, order + 3), length // 15)


@lru_cache(maxsize=8)
def _layout(length: int, scales: tuple[int, ...], centred: bool, both_ends: bool) -> tuple[IntArray, IntArray]:
    """Where each segment starts, and the edges of each scale's segments."""
    starts = []
    for scale in scales:
        count, spare = divmod(length - (scale - 1) * centred, scale)
        forward = np.arange(count) * scale
        # Without a remainder, the segments from the other end are the same ones.
        starts.append(np.concatenate((forward, forward + spare)) if both_ends and spare else forward)
    return np.concatenate(starts), edges_of(np.array([len(part) for part in starts]))
