"""The best linear forecasts of a Log-ACD's logarithms, which are ARMA (Forstinger 2018, section 4.3.1)."""

from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood
from densfc_cli.timeseries.acd_recursion import Logarithmic


class Projection(NamedTuple):
    mean: FloatArray  # [step, window]
    sd: FloatArray
    errors: FloatArray  # of the one-step forecasts within the windows, laid end to end; NaN where there is none


def log_acd_projection(
    model: AcdLikelihood, y: FloatArray, days: Windows, estimates: Estimates, horizon: int
) -> Projection:
    """With log-normal errors, y = ln x is a Gaussian ARMA."""
    ar, ma = Logarithmic(model.p, model.q).as_arma(estimates.columns(model.recursion.names))
    sigma = estimates["sigma"]
    mean = (estimates["omega"] - (1 + ma.sum(axis=1)) * sigma**2 / 2) / (1 - ar.sum(axis=1))
    centred = arma_projection(y - days.spread(mean), days, ar, ma, horizon)
    return Projection(centred.mean + mean, centred.sd * sigma, centred.errors)


def arma_projection(y: FloatArray, days: Windows, ar: FloatArray, ma: FloatArray, horizon: int) -> Projection:
    """By Kalman's filter from the stationary law, for mean 0 and errors of variance 1. `ar` is as wide as `ma`."""
    count, size = len(days), ar.shape[1] + 1
    move = np.tile(np.eye(size, k=1), (count, 1, 1))
    move[:, :-1, 0] = ar
    loading = np.column_stack((np.ones(count), ma))
    noise = loading[:, :, None] * loading[:, None, :]
    both = np.einsum("wij,wkl->wikjl", move, move).reshape(count, size**2, size**2)
    spread = np.linalg.solve(np.eye(size**2) - both, noise.reshape(count, -1, 1)).reshape(noise.shape)
    state, errors = np.zeros((count, size)), np.empty(len(y))
    _filter(y, days.edges, move[:, :, 0].copy(), noise, state, spread, np.empty(size), errors)
    mean, variance = np.empty((2, horizon, count))
    for step in range(horizon):
        mean[step], variance[step] = state[:, 0], spread[:, 0, 0]
        state, spread = (move * state[:, None, :]).sum(axis=2), move @ spread @ move.transpose(0, 2, 1) + noise
    return Projection(mean, np.sqrt(variance), errors)


@kernel
def _filter(
    y: FloatArray,
    edges: IntArray,
    ar: FloatArray,
    noise: FloatArray,
    states: FloatArray,
    spreads: FloatArray,
    first_row: FloatArray,
    errors: FloatArray,
) -> None:
    """The state's first element is observed without error, so moving on only shifts what is still unknown."""
    size = ar.shape[1]
    for w in range(len(ar)):
        state, spread = states[w], spreads[w]
        for t in range(edges[w], edges[w + 1]):
            errors[t] = y[t] - state[0]
            for i in range(size):
                first_row[i] = spread[0, i]
            for i in range(size):
                state[i] = ar[w, i] * y[t]
                for j in range(size):
                    spread[i, j] = noise[w, i, j]
                if i + 1 < size:
                    gain = first_row[i + 1] / first_row[0]
                    state[i] += state[i + 1] + gain * errors[t]
                    for j in range(size - 1):
                        spread[i, j] += spread[i + 1, j + 1] - gain * first_row[j + 1]
