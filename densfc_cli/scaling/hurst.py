"""The Hurst exponent H of a unifractal series, whole or in rolling windows of days."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.scaling import detrending, moving_average
from densfc_cli.scaling.moving_average import corrected_hurst, log_log_slope
from densfc_cli.scaling.scales import ScaleRange
from densfc_cli.scaling.seasonal import map_windows
from densfc_cli.scaling.spectrum import Spectrum

Method = Literal["dma", "dma-corrected", "dfa", "cma"]


@dataclass(frozen=True)
class Estimator:
    method: Method
    span: ScaleRange
    seasonal: bool = False  # divide each window's returns by its own daily pattern first

    @property
    def scales(self) -> IntArray:
        if self.method == "dfa":
            return self.span.log_spaced()
        return self.span.odd() if self.method == "cma" else self.span.every()

    def fluctuations(self, returns: FloatArray) -> FloatArray:
        """F(s) of one series, at each scale."""
        if self.method == "dfa":
            return np.sqrt(detrending.rolling_variances(returns, Windows.whole(len(returns)), self.scales).ravel())
        return np.sqrt(moving_average.variances(returns, self.scales, centred=self.method == "cma"))

    def rolling_fluctuations(self, returns: FloatArray, edges: IntArray, windows: Windows) -> FloatArray:
        """F(s) of each window of the days that `edges` marks off; NaN where one is too short for the scales."""
        out = np.full((len(windows), len(self.scales)), np.nan)
        long_enough = edges[windows.stop] - edges[windows.start] >= self.span.shortest_series
        if not long_enough.any():
            return out
        days = windows[long_enough]
        bars = Windows(edges[days.start], edges[days.stop])
        if self.seasonal:
            out[long_enough] = map_windows(self.fluctuations, returns, edges, days, seasonal=True)
        elif self.method == "dfa":
            out[long_enough] = np.sqrt(detrending.rolling_variances(returns, bars, self.scales))
        else:
            centred = self.method == "cma"
            out[long_enough] = np.sqrt(moving_average.rolling_variances(returns, edges, days, self.scales, centred))
        return out

    def rolling(self, returns: FloatArray, edges: IntArray, windows: Windows) -> Spectrum:
        """The same as a spectrum, of which a unifractal estimator knows H alone."""
        if len(windows) == 1 and not self.seasonal:
            fluctuations = self.fluctuations(returns[edges[windows.start[0]] : edges[windows.stop[0]]])[None]
        else:
            fluctuations = self.rolling_fluctuations(returns, edges, windows)
        hurst, none = self.exponent(fluctuations)[:, None], np.zeros(len(windows), np.int64)
        logs = np.log(np.where(fluctuations > 0, fluctuations, np.nan))[:, None]
        return Spectrum(hurst, hurst * np.nan, hurst * np.nan, logs, none, none)

    def exponents(self, returns: FloatArray) -> FloatArray:
        """A column with the H of each row of returns."""
        return self.exponent(np.array([self.fluctuations(row.copy()) for row in returns]))[:, None]

    def exponent(self, fluctuations: FloatArray) -> FloatArray:
        """H from the law F(s) ∝ s^H."""
        slope = log_log_slope(self.scales, fluctuations)
        return corrected_hurst(slope, self.scales) if self.method == "dma-corrected" else slope
