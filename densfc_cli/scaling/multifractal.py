"""H(q), τ(q) and the singularity spectrum, by MF-DFA, MF-CMA or the partition function (Hallam 2013).

Each method cuts the series into segments of s returns, and gives each a variance F²: about a polynomial (MF-DFA) or a
centred moving average (MF-CMA), as in section 4.2.2, or the square of the segment's return (the partition function,
section 3.3.1). Then

    F_q(s) = (mean of (F²)^(q/2))^(1/q),  and in the limit  F_0(s) = exp(mean of ln F² / 2)

H(q) is the least-squares slope of ln F_q(s) on ln s. With τ(q) = q H(q) - 1, α = τ'(q) is the slope of the mean of
ln F² / 2 under the weights (F²)^(q/2).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, blocks
from densfc_cli.scaling.detrending import about_averages, about_lines, about_polynomials
from densfc_cli.scaling.scales import ScaleRange, slope_weights
from densfc_cli.scaling.seasonal import map_windows
from densfc_cli.scaling.segments import PowerSums, Segments, lay_segments, sum_powers
from densfc_cli.scaling.spectrum import Spectrum

Method = Literal["mfdfa", "mfcma", "partition"]
METHODS = ("mfdfa", "mfcma", "partition")

_SEGMENTS_TOGETHER = 35_000  # few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class MultifractalEstimator:
    """An estimator of H(q)."""

    method: Method
    span: ScaleRange
    q: FloatArray
    order: int = 1  # of MF-DFA's polynomials
    both_ends: bool = True  # lay segments from the end of the series too
    seasonal: bool = False  # divide each window's returns by its daily pattern first

    @cached_property
    def scales(self) -> IntArray:
        return self.span.log_spaced_odd() if self.method == "mfcma" else self.span.log_spaced()

    def estimate(self, returns: FloatArray) -> Spectrum:
        """`returns` has a row for each series. One whose segments are all flat at some scale gets NaN."""
        return self._spectrum(returns, with_alpha=True)

    def exponents(self, returns: FloatArray) -> FloatArray:
        """[series, q]: H(q) alone, which is quicker."""
        return self._spectrum(returns, with_alpha=False).hurst

    def rolling(self, returns: FloatArray, edges: IntArray, windows: Windows) -> Spectrum:
        """For each window of the days that `edges` marks off."""

        def estimate_window(window_returns: FloatArray) -> Spectrum:
            if len(window_returns) < self.span.shortest_series:
                return Spectrum.unknown(len(self.q), len(self.scales))
            return self.estimate(window_returns[None])

        return Spectrum.stack(map_windows(estimate_window, returns, edges, windows, self.seasonal))

    def _spectrum(self, returns: FloatArray, with_alpha: bool) -> Spectrum:
        series, length = returns.shape
        segments = lay_segments(length, tuple(self.scales.tolist()), self.method == "mfcma", self.both_ends)
        sums = self._power_sums(returns, segments, with_alpha)
        weights = slope_weights(self.scales)
        with np.errstate(all="ignore"):
            log_fluctuations, weighted_logs = self._log_fluctuations(sums, np.diff(segments.edges))
            hurst = (log_fluctuations * weights).sum(axis=2)
            intercept = log_fluctuations.mean(axis=2) - hurst * np.log(self.scales).mean()
            prefactor = np.exp(self.q * intercept)
        alpha = (weighted_logs * weights).sum(axis=2) if with_alpha else np.full(hurst.shape, np.nan)
        flat = sums.flat.sum(axis=1).astype(np.int64)
        return Spectrum(hurst, alpha, prefactor, log_fluctuations, flat, np.full(series, len(segments.starts)))

    def _log_fluctuations(self, sums: PowerSums, segment_counts: IntArray) -> tuple[FloatArray, FloatArray]:
        """[series, q, scale]: ln F_q(s), and the mean of ln F² / 2 under the weights (F²)^(q/2)."""
        q = self.q[:, None]
        counts = segment_counts - sums.flat[:, None]
        log_unit = np.log(np.where(sums.flat < segment_counts, sums.mean_variance, np.nan))[:, None] / 2
        if self.method == "partition":
            # A return of zero is a fair draw, wherever its power exists.
            counts = np.where(q > 0, segment_counts, counts)
        else:
            # Flat segments still thin out the variance, and do so alike at every q.
            log_unit += np.log1p(-sums.flat / segment_counts)[:, None] / 2
        weighted_logs = log_unit + sums.log_powers / sums.powers / 2
        log_fluctuations = np.where(q == 0, weighted_logs, log_unit + np.log(sums.powers / counts) / q)
        return log_fluctuations, weighted_logs

    def _power_sums(self, returns: FloatArray, segments: Segments, with_alpha: bool) -> PowerSums:
        series_together = max(_SEGMENTS_TOGETHER // len(segments.starts), 1)
        batches = [
            sum_powers(self._variances(returns[rows], segments), segments.edges, self._even_grids, with_alpha)
            for rows in blocks(len(returns), series_together)
        ]
        return PowerSums(*map(np.concatenate, zip(*batches, strict=True)))

    @cached_property
    def _even_grids(self) -> list[FloatArray]:
        """q as evenly spaced grids: itself if it is one, and else each value alone."""
        is_even = np.allclose(np.diff(self.q, 2), 0, atol=1e-13)
        return [self.q] if is_even else list(self.q[:, None])

    def _variances(self, returns: FloatArray, segments: Segments) -> FloatArray:
        """[series, segment]: F²."""
        starts, edges = segments
        if self.method == "mfdfa" and self.order == 1:
            return about_lines(returns, starts, self.scales, edges)
        profiles = np.zeros((len(returns), returns.shape[1] + 1))
        np.cumsum(returns, axis=1, out=profiles[:, 1:])
        if self.method == "partition":
            ends = starts + np.repeat(self.scales, np.diff(edges))
            return np.ascontiguousarray((profiles[:, ends] - profiles[:, starts]) ** 2)
        variances = np.empty((len(returns), len(starts)))
        if self.method == "mfcma":
            about_averages(profiles, starts, self.scales, edges, variances)
        else:
            for scale, first, stop in zip(self.scales, edges[:-1], edges[1:], strict=True):
                variances[:, first:stop] = about_polynomials(profiles, starts[first:stop], scale, self.order)
        return variances


def default_span(method: Method, length: int, order: int = 1) -> tuple[int, int]:
    """Hallam's 5 to N/15. The partition function starts at one return, and needs more blocks than that."""
    if method == "partition":
        return 1, length // 50
    return max(5, order + 3), length // 15
