"""The best linear forecasts of a stationary ARMA process, by Kalman's filter (Forstinger 2018, eqs. 4.6 to 4.10).

    y[t] = Σ ar_j y[t-j] + e[t] + Σ ma_k e[t-k]

is the first element of a state that moves as s[t+1] = F s[t] + r e[t+1], with r = (1, ma). The transition F has the
ar down its first column, and ones above its diagonal.
"""

from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel


class Projection(NamedTuple):
    """Linear forecasts after each of some windows."""

    mean: FloatArray  # [step, window]
    sd: FloatArray  # [step, window]
    errors: FloatArray  # of the one-step forecasts within the windows, laid end to end; NaN where there is none


def arma_projection(y: FloatArray, windows: Windows, ar: FloatArray, ma: FloatArray, horizon: int) -> Projection:
    """For windows laid end to end, of mean 0 and with errors of variance 1. The filter starts from the stationary law.

    `ar` and `ma` are [window, lag], with equally many lags.
    """
    count = len(windows)
    size = ar.shape[1] + 1
    padded_ar = np.zeros((count, size))
    padded_ar[:, :-1] = ar
    transition = np.tile(np.eye(size, k=1), (count, 1, 1))
    transition[:, :, 0] = padded_ar
    loading = np.column_stack((np.ones(count), ma))
    noise = loading[:, :, None] * loading[:, None, :]

    state = np.zeros((count, size))
    covariance = _stationary_covariance(transition, noise)
    errors = np.empty(len(y))
    _filter(y, windows.edges, padded_ar, noise, state, covariance, np.empty(size), errors)

    mean, variance = np.empty((2, horizon, count))
    for step in range(horizon):
        mean[step] = state[:, 0]
        variance[step] = covariance[:, 0, 0]
        state = (transition * state[:, None, :]).sum(axis=2)
        covariance = transition @ covariance @ transition.transpose(0, 2, 1) + noise
    return Projection(mean, np.sqrt(variance), errors)


def _stationary_covariance(transition: FloatArray, noise: FloatArray) -> FloatArray:
    """Each window's P = F P F' + Q, from vec P = (I - F ⊗ F)⁻¹ vec Q."""
    count, size, _ = transition.shape
    kronecker = np.einsum("wij,wkl->wikjl", transition, transition).reshape(count, size**2, size**2)
    return np.asarray(np.linalg.solve(np.eye(size**2) - kronecker, noise.reshape(count, -1, 1)).reshape(noise.shape))


@kernel
def _filter(
    y: FloatArray,
    edges: IntArray,
    ar: FloatArray,
    noise: FloatArray,
    states: FloatArray,
    covariances: FloatArray,
    with_observed: FloatArray,
    errors: FloatArray,
) -> None:
    """Carry each window's predicted state s and its covariance P through the window, and fill `errors` with y - s[0].

    s[0] is observed without error, so a step only corrects the other elements and shifts them up:

        s[i]    ← ar[i] y + s[i+1] + gain[i] (y - s[0]),  gain[i] = P[0, i+1] / P[0, 0]
        P[i, j] ← Q[i, j] + P[i+1, j+1] - gain[i] P[0, j+1]

    `with_observed` is room for P[0], the covariances of the state with y.
    """
    size = ar.shape[1]
    for window in range(len(ar)):
        state = states[window]
        covariance = covariances[window]
        for t in range(edges[window], edges[window + 1]):
            errors[t] = y[t] - state[0]
            for i in range(size):
                with_observed[i] = covariance[0, i]
            for i in range(size):
                state[i] = ar[window, i] * y[t]
                for j in range(size):
                    covariance[i, j] = noise[window, i, j]
                if i + 1 < size:
                    gain = with_observed[i + 1] / with_observed[0]
                    state[i] += state[i + 1] + gain * errors[t]
                    for j in range(size - 1):
                        covariance[i, j] += covariance[i + 1, j + 1] - gain * with_observed[j + 1]
