"""The one linear recursion: an ARMA mean's residuals, and the states of the ACD models and of Realized GARCH."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel


@dataclass(frozen=True)
class LinearFilter:
    """m[t] = omega + Σ a_j z[t-j] + Σ b_k s[t-k], where z is a window of the series over its `unit`.

    s is m itself, but for a window's first max(inputs, states) values, which are given. With `errors` it is
    z - m instead, and zero before the window. `parameters` have a row for each window: omega, the a, the b.
    """

    inputs: int
    states: int
    errors: bool = False

    def run(
        self, series: FloatArray, days: Windows, unit: FloatArray, parameters: FloatArray, first: FloatArray | float = 0
    ) -> tuple[FloatArray, FloatArray]:
        """s, laid end to end, and m after each window."""
        s, following, form = np.empty(days.edges[-1]), np.full(len(days), first, float), (self._held, self._sign)
        _from_inputs(series, days.start, days.edges, unit, parameters, self.inputs, *form, s, following)
        if self.states:
            _from_states(days.edges, parameters, self.states, *form, s, following)
        return s, following

    def gradient(
        self,
        series: FloatArray,
        days: Windows,
        unit: FloatArray,
        parameters: FloatArray,
        s: FloatArray,
        adjoint: FloatArray,
    ) -> FloatArray:
        """A function's derivatives in the parameters, from `adjoint`: those in s, which become the whole ones."""
        out = np.empty(parameters.shape)
        if self.states:
            _to_states(days.edges, parameters, self.states, self._held, self._sign, s, adjoint, out)
        _to_inputs(series, days.start, days.edges, unit, self.inputs, self._held, self._sign, adjoint, out)
        return out

    @property
    def _held(self) -> int:
        return 0 if self.errors else max(self.inputs, self.states)

    @property
    def _sign(self) -> float:
        """Of m in s."""
        return -1.0 if self.errors else 1.0


@kernel
def _from_inputs(
    series: FloatArray,
    start: IntArray,
    edges: IntArray,
    unit: FloatArray,
    parameters: FloatArray,
    lags: int,
    held: int,
    sign: float,
    s: FloatArray,
    following: FloatArray,
) -> None:
    """`following` comes in as the value that is held."""
    for w in range(len(start)):
        begin, at, n, mean = edges[w], start[w], edges[w + 1] - edges[w], parameters[w, 0]
        own, first = (1 - sign) / (2 * unit[w]), following[w]
        for t in range(n):
            s[np.uint64(begin + t)] = first if t < held else own * series[np.uint64(at + t)] + sign * mean
        for lag in range(1, lags + 1):
            weight = parameters[w, lag] / unit[w]
            for t in range(held, n):
                s[np.uint64(begin + t)] += sign * weight * series[np.uint64(at + t - lag)]
            mean += weight * series[at + n - lag]
        following[w] = mean


@kernel
def _from_states(
    edges: IntArray, parameters: FloatArray, lags: int, held: int, sign: float, out: FloatArray, following: FloatArray
) -> None:
    for w in range(len(parameters)):
        s, weights = out[edges[w] : edges[w + 1]], parameters[w, -lags:]
        if lags == 1:
            # The usual order is several times quicker with the last state kept in a register.
            later, last, weight = s[held:], s[0] if held else 0.0, sign * weights[0]
            for t in range(len(later)):
                later[t] = last = later[t] + weight * last
        else:
            for t in range(held, len(s)):
                for lag in range(min(lags, t)):
                    s[t] += sign * weights[lag] * s[t - 1 - lag]
        for lag in range(lags):
            following[w] += weights[lag] * s[-1 - lag]


@kernel
def _to_states(
    edges: IntArray,
    parameters: FloatArray,
    lags: int,
    held: int,
    sign: float,
    states: FloatArray,
    adjoint: FloatArray,
    out: FloatArray,
) -> None:
    for w in range(len(parameters)):
        d, weights = adjoint[edges[w] + held : edges[w + 1]], parameters[w, -lags:]
        if lags == 1:
            last, weight = 0.0, sign * weights[0]
            for t in range(len(d) - 1, -1, -1):
                d[t] = last = d[t] + weight * last
        else:
            for t in range(len(d) - 1, 0, -1):
                for lag in range(min(lags, t)):
                    d[t - 1 - lag] += sign * weights[lag] * d[t]
        for lag in range(1, lags + 1):
            first = edges[w] + max(held, lag)
            later, past, total = adjoint[first : edges[w + 1]], states[first - lag :], 0.0
            for t in range(len(later)):
                total += later[t] * past[t]
            out[w, lag - 1 - lags] = sign * total


@kernel
def _to_inputs(
    series: FloatArray,
    start: IntArray,
    edges: IntArray,
    unit: FloatArray,
    lags: int,
    held: int,
    sign: float,
    adjoint: FloatArray,
    out: FloatArray,
) -> None:
    for w in range(len(start)):
        days, shift, total = range(edges[w] + held, edges[w + 1]), start[w] - edges[w], 0.0
        for t in days:
            total += adjoint[np.uint64(t)]
        out[w, 0] = sign * total
        for lag in range(1, lags + 1):
            total = 0.0
            for t in days:
                total += adjoint[np.uint64(t)] * series[np.uint64(t + shift - lag)]
            out[w, lag] = sign * total / unit[w]
