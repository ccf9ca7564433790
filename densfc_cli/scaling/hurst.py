"""The Hurst exponent H of a unifractal series, whole or in rolling windows of days."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.scaling import detrending, moving_average
from densfc_cli.scaling.scales import ScaleRange, log_log_slope
from densfc_cli.scaling.seasonal import map_windows
from densfc_cli.scaling.spectrum import Spectrum

Method = Literal["dma", "dma-corrected", "dfa", "cma"]


@dataclass(frozen=True)
class HurstEstimator:
    """H from the law F(s) ∝ s^H, as the slope of ln F(s) on ln s (Hallam and Olmo 2013, section 2.1).

    F(s) is the root mean square of the profile about a trend over s returns: a backward moving average (DMA), a
    centred one (CMA), or a line in each segment (DFA).
    """

    method: Method
    span: ScaleRange
    seasonal: bool = False  # divide each window's returns by its daily pattern first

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
        fluctuations = np.full((len(windows), len(self.scales)), np.nan)
        long_enough = edges[windows.stop] - edges[windows.start] >= self.span.shortest_series
        if not long_enough.any():
            return fluctuations
        days = windows[long_enough]
        if self.seasonal:
            fluctuations[long_enough] = map_windows(self.fluctuations, returns, edges, days, seasonal=True)
        elif self.method == "dfa":
            bars = Windows(edges[days.start], edges[days.stop])
            fluctuations[long_enough] = np.sqrt(detrending.rolling_variances(returns, bars, self.scales))
        else:
            variances = moving_average.rolling_variances(returns, edges, days, self.scales, self.method == "cma")
            fluctuations[long_enough] = np.sqrt(variances)
        return fluctuations

    def exponent(self, fluctuations: FloatArray) -> FloatArray:
        """H from each row of F(s)."""
        slope = log_log_slope(self.scales, fluctuations)
        return moving_average.corrected_hurst(slope, self.scales) if self.method == "dma-corrected" else slope

    def exponents(self, returns: FloatArray) -> FloatArray:
        """A column with the H of each row of returns."""
        fluctuations = np.array([self.fluctuations(series.copy()) for series in returns])
        return self.exponent(fluctuations)[:, None]

    def rolling(self, returns: FloatArray, edges: IntArray, windows: Windows) -> Spectrum:
        """H and ln F(s) of each window of days, as a spectrum with the one order q = 2."""
        if len(windows) == 1 and not self.seasonal:
            bars = slice(edges[windows.start[0]], edges[windows.stop[0]])
            fluctuations = self.fluctuations(returns[bars])[None]
        else:
            fluctuations = self.rolling_fluctuations(returns, edges, windows)
        logs = np.log(np.where(fluctuations > 0, fluctuations, np.nan))
        return Spectrum.of_hurst_alone(self.exponent(fluctuations)[:, None], logs[:, None])
