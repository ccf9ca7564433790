"""The mean of a likelihood model: y[t] = const + Σ ar_i y[t-i] + Σ ma_j e[t-j] + e[t].

The likelihood is conditional on a window's first `ar` returns, and residuals before them are zero.
"""

import math
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.timeseries.autoregression import ar_names, fit_ar
from densfc_cli.timeseries.linear_filter import LinearFilter


@dataclass(frozen=True)
class Arma:
    ar: int
    ma: int
    const: bool = True  # if not, the constant is held at zero

    @property
    def names(self) -> list[str]:
        return [*ar_names("", self.ar), *(f"ma{lag}" for lag in range(1, self.ma + 1))]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """Those that every stationary and invertible model keeps."""
        limits = [0.999 * math.comb(order, lag) for order in (self.ar, self.ma) for lag in range(1, order + 1)]
        return [(0.0 - limit, limit) for limit in (1e3 * self.const, *limits)]

    def start(self, series: FloatArray, windows: Windows) -> FloatArray:
        """Least squares, without the moving average."""
        start = np.hstack((fit_ar(series, windows, self.ar), np.zeros((len(windows), self.ma))))
        start[:, 0] = start[:, 0] if self.const else 0.0
        return start

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        """The parameters for a series `factor` times as large."""
        return np.hstack((parameters[:, :1] * factor[:, None], parameters[:, 1:]))

    def samples(self, windows: Windows) -> Windows:
        """The days that have residuals."""
        return Windows(windows.start + self.ar, windows.stop)

    def filter(
        self, series: FloatArray, samples: Windows, unit: FloatArray, parameters: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The residuals of series / unit, laid end to end, and the mean after each sample."""
        return self._recursion.run(series, samples, unit, parameters)

    def gradient(
        self,
        series: FloatArray,
        samples: Windows,
        unit: FloatArray,
        parameters: FloatArray,
        residuals: FloatArray,
        adjoint: FloatArray,
    ) -> FloatArray:
        """A function's derivatives in the parameters, from `adjoint`: those in the residuals, which it spoils."""
        return self._recursion.gradient(series, samples, unit, parameters, residuals, adjoint)

    @property
    def _recursion(self) -> LinearFilter:
        return LinearFilter(self.ar, self.ma, errors=True)
