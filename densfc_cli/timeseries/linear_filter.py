"""The one linear recursion: an ARMA mean's residuals, and the states of the ACD models and of Realized GARCH.

Each direction takes two kernels. The terms in the inputs vectorise, while those in earlier states must wait for one
another, and a model without the latter need not compile them.
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel

_OMEGA = 0  # its column among the parameters, where a_j has column j and the b come last


@dataclass(frozen=True)
class LinearFilter:
    """A prediction m from inputs z and states s, where z is a window of the series over its `unit`.

        m[t] = omega + Σ a_j z[t-j] + Σ b_k s[t-k]

    Without `errors`, s[t] = m[t], apart from a window's first max(inputs, states) states, which are given.
    With `errors`, s[t] = z[t] - m[t]; it is zero before the window, where z is read from the series.
    `parameters` have a row for each window: omega, the a, the b.
    """

    inputs: int  # the number of lags of z
    states: int  # the number of lags of s
    errors: bool = False

    def run(
        self, series: FloatArray, days: Windows, unit: FloatArray, parameters: FloatArray, first: FloatArray | float = 0
    ) -> tuple[FloatArray, FloatArray]:
        """s, laid end to end, and m on the day after each window. `first` is the value of the given states."""
        given = self._given_states
        s = np.empty(days.edges[-1])
        next_m = np.full(len(days), first, float)
        _from_inputs(series, days.start, days.edges, unit, parameters, self.inputs, given, self._sign, s, next_m)
        if self.states:
            _from_states(days.edges, parameters, self.states, given, self._sign, s, next_m)
        return s, next_m

    def gradient(
        self,
        series: FloatArray,
        days: Windows,
        unit: FloatArray,
        parameters: FloatArray,
        s: FloatArray,
        adjoint: FloatArray,
    ) -> FloatArray:
        """A function's derivatives in the parameters, by running the recursion backwards.

        `adjoint` comes in as the partial derivatives in s. It goes out as the total ones, through later states too.
        """
        given = self._given_states
        gradient = np.empty(parameters.shape)
        if self.states:
            _to_states(days.edges, parameters, self.states, given, self._sign, s, adjoint, gradient)
        _to_inputs(series, days.start, days.edges, unit, self.inputs, given, self._sign, adjoint, gradient)
        return gradient

    @property
    def _given_states(self) -> int:
        return 0 if self.errors else max(self.inputs, self.states)

    @property
    def _sign(self) -> float:
        """The coefficient of m[t] in s[t]."""
        return -1.0 if self.errors else 1.0


@kernel
def _from_inputs(
    series: FloatArray,
    start: IntArray,
    edges: IntArray,
    unit: FloatArray,
    parameters: FloatArray,
    lags: int,
    given: int,
    sign: float,
    s: FloatArray,
    next_m: FloatArray,
) -> None:
    """Fill `s` and `next_m`, leaving out Σ b_k s[t-k]. `next_m` comes in as the value of the given states."""
    for w in range(len(start)):
        in_s = edges[w]
        in_series = start[w]
        n = edges[w + 1] - edges[w]
        omega = parameters[w, _OMEGA]
        same_day_weight = (1 - sign) / (2 * unit[w])  # 1 / unit with `errors`, and else zero
        given_state = next_m[w]
        for t in range(n):
            if t < given:
                s[np.uint64(in_s + t)] = given_state
            else:
                s[np.uint64(in_s + t)] = same_day_weight * series[np.uint64(in_series + t)] + sign * omega
        m = omega
        for lag in range(1, lags + 1):
            weight = parameters[w, lag] / unit[w]
            for t in range(given, n):
                s[np.uint64(in_s + t)] += sign * weight * series[np.uint64(in_series + t - lag)]
            m += weight * series[in_series + n - lag]
        next_m[w] = m


@kernel
def _from_states(
    edges: IntArray, parameters: FloatArray, lags: int, given: int, sign: float, states: FloatArray, next_m: FloatArray
) -> None:
    """Add the terms in Σ b_k s[t-k] to `states` and to `next_m`."""
    for w in range(len(parameters)):
        s = states[edges[w] : edges[w + 1]]
        b = parameters[w, -lags:]
        if lags == 1:
            # The usual order is several times quicker with the last state kept in a register.
            computed = s[given:]
            state = s[0] if given else 0.0
            weight = sign * b[0]
            for t in range(len(computed)):
                state = computed[t] + weight * state
                computed[t] = state
        else:
            for t in range(given, len(s)):
                for k in range(min(lags, t)):
                    s[t] += sign * b[k] * s[t - 1 - k]
        for k in range(lags):
            next_m[w] += b[k] * s[-1 - k]


@kernel
def _to_states(
    edges: IntArray,
    parameters: FloatArray,
    lags: int,
    given: int,
    sign: float,
    states: FloatArray,
    adjoint: FloatArray,
    gradient: FloatArray,
) -> None:
    """Carry `adjoint` back through the states, and fill the derivatives in the b."""
    for w in range(len(parameters)):
        d_s = adjoint[edges[w] + given : edges[w + 1]]
        b = parameters[w, -lags:]
        if lags == 1:
            d_state = 0.0
            weight = sign * b[0]
            for t in range(len(d_s) - 1, -1, -1):
                d_state = d_s[t] + weight * d_state
                d_s[t] = d_state
        else:
            for t in range(len(d_s) - 1, 0, -1):
                for k in range(min(lags, t)):
                    d_s[t - 1 - k] += sign * b[k] * d_s[t]
        d_b = gradient[w, -lags:]
        for lag in range(1, lags + 1):
            first = edges[w] + max(given, lag)
            d_later = adjoint[first : edges[w + 1]]
            lagged = states[first - lag :]
            total = 0.0
            for t in range(len(d_later)):
                total += d_later[t] * lagged[t]
            d_b[lag - 1] = sign * total


@kernel
def _to_inputs(
    series: FloatArray,
    start: IntArray,
    edges: IntArray,
    unit: FloatArray,
    lags: int,
    given: int,
    sign: float,
    adjoint: FloatArray,
    gradient: FloatArray,
) -> None:
    """Fill the derivatives in omega and in the a, from the total ones in s."""
    for w in range(len(start)):
        days = range(edges[w] + given, edges[w + 1])
        to_series = start[w] - edges[w]
        total = 0.0
        for t in days:
            total += adjoint[np.uint64(t)]
        gradient[w, _OMEGA] = sign * total
        for lag in range(1, lags + 1):
            total = 0.0
            for t in days:
                total += adjoint[np.uint64(t)] * series[np.uint64(t + to_series - lag)]
            gradient[w, lag] = sign * total / unit[w]
