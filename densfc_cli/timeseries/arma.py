"""The conditional mean of a likelihood model, for returns y and residuals e:

    y[t] = const + Σ ar_i y[t-i] + Σ ma_j e[t-j] + e[t]

The likelihood is conditional on a window's first `ar` returns, and the residuals up to them are zero (the
conditional likelihood of Box and Jenkins 1970).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel
from densfc_cli.timeseries.autoregression import ar_names, fit_ar
from densfc_cli.timeseries.linear_filter import LinearFilter

_CONST = 0  # its column among the parameters
_LARGEST_CONST = 1e3  # in standard deviations of the window
_NEARLY_ONE = 0.999


@dataclass(frozen=True)
class Arma:
    """`parameters` have a row for each window, and a column for each of `names`."""

    ar: int
    ma: int
    const: bool = True  # if not, the constant is fixed at zero

    @property
    def names(self) -> list[str]:
        return [*ar_names("", self.ar), *(f"ma{lag}" for lag in range(1, self.ma + 1))]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """A box around the stationary and invertible models: at order p, lag k's coefficient is within ±C(p, k)."""
        bounds = [(-_LARGEST_CONST, _LARGEST_CONST) if self.const else (0.0, 0.0)]
        for order in (self.ar, self.ma):
            for lag in range(1, order + 1):
                limit = _NEARLY_ONE * math.comb(order, lag)
                bounds.append((-limit, limit))
        return bounds

    def start_weight(self, parameters: FloatArray, days: IntArray) -> FloatArray:
        """About how much of an error in the first residual is left after so many days.

        It is r^days, where r is the largest modulus among the inverse roots of 1 + Σ ma_j L^j.
        """
        if not self.ma:
            return np.zeros(len(parameters))
        companions = np.tile(np.eye(self.ma, k=-1), (len(parameters), 1, 1))
        companions[:, 0] = -np.nan_to_num(parameters[:, -self.ma :])
        return np.asarray(np.abs(np.linalg.eigvals(companions)).max(axis=1) ** days)

    def start(self, series: FloatArray, windows: Windows) -> FloatArray:
        """Starting values: least squares, without the moving average."""
        start = np.hstack((fit_ar(series, windows, self.ar), np.zeros((len(windows), self.ma))))
        if not self.const:
            start[:, _CONST] = 0.0
        return start

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        """The parameters for a series `factor` times as large."""
        rescaled = parameters.copy()
        rescaled[:, _CONST] *= factor
        return rescaled

    def samples(self, windows: Windows) -> Windows:
        """The days that have residuals."""
        return Windows(windows.start + self.ar, windows.stop)

    def filter(
        self, series: FloatArray, samples: Windows, unit: FloatArray, parameters: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The residuals of series / unit, laid end to end, and the conditional mean of the day after each sample."""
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
        """A function's derivatives in the parameters. `adjoint` has those in the residuals, and is overwritten."""
        return self._recursion.gradient(series, samples, unit, parameters, residuals, adjoint)

    def simulator(
        self, series: FloatArray, samples: Windows, unit: FloatArray, parameters: FloatArray, residuals: FloatArray
    ) -> Callable[[FloatArray, FloatArray, FloatArray], FloatArray]:
        """A function to call once for each day after the samples.

        It takes h and z as [sample, path] and a factor for each sample, and gives y times the factor, for e = √h z.
        """
        lags = max(self.ar, self.ma, 1)
        ar = np.zeros((len(samples), lags))
        ma = np.zeros((len(samples), lags))
        ar[:, : self.ar] = parameters[:, 1 : 1 + self.ar]
        ma[:, : self.ma] = parameters[:, 1 + self.ar :]
        const = parameters[:, _CONST].copy()
        # What the days so far add to the mean of each of the next days, as [sample, days ahead, path].
        known = np.zeros((len(samples), lags, 1))
        for lag in range(self.ar):
            known[:, : lags - lag, 0] += ar[:, lag:] * (series[samples.stop - 1 - lag] / unit)[:, None]
        for lag in range(self.ma):
            known[:, : lags - lag, 0] += ma[:, lag:] * residuals[samples.edges[1:] - 1 - lag, None]

        def next_return(h: FloatArray, z: FloatArray, factor: FloatArray) -> FloatArray:
            nonlocal known
            if known.shape[2] < z.shape[1]:
                known = np.repeat(known, z.shape[1], axis=2)
            returns = np.empty_like(z)
            _simulate_day(h, z, const, ar, ma, factor, known, returns)
            return returns

        return next_return

    @property
    def _recursion(self) -> LinearFilter:
        return LinearFilter(self.ar, self.ma, errors=True)


@kernel
def _simulate_day(
    h: FloatArray,
    z: FloatArray,
    const: FloatArray,
    ar: FloatArray,
    ma: FloatArray,
    factor: FloatArray,
    known: FloatArray,
    returns: FloatArray,
) -> None:
    """Fill `returns`, and move `known` on by a day."""
    lags = ar.shape[1]
    for w in range(len(z)):
        intercept = const[w]
        scale = factor[w]
        first_ar = ar[w, 0]
        first_ma = ma[w, 0]
        if lags == 1:
            # The usual order has a loop of its own, which vectorises.
            for path in range(z.shape[1]):
                e = math.sqrt(h[w, path]) * z[w, path]
                y = intercept + known[w, 0, path] + e
                known[w, 0, path] = first_ar * y + first_ma * e
                returns[w, path] = y * scale
        else:
            for path in range(z.shape[1]):
                e = math.sqrt(h[w, path]) * z[w, path]
                y = intercept + known[w, 0, path] + e
                for lag in range(lags):
                    earlier = known[w, lag + 1, path] if lag + 1 < lags else 0.0
                    known[w, lag, path] = earlier + ar[w, lag] * y + ma[w, lag] * e
                returns[w, path] = y * scale
