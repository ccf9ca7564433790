"""Autoregressive networks with linear lags, and one hidden layer beside them (Forstinger 2018, eq. 6.12):

    z[t] = omega + Σ_i alpha_i z[t-i] + Σ_j beta_j tanh(gamma_0j + Σ_i gamma_ij z[t-i]) + e[t]

The mean of several such networks is one with all their nodes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.kernels import kernel
from densfc_cli.estimation.optimiser import minimise
from densfc_cli.timeseries.autoregression import fit_ar, residual_sd

NETWORKS = 4  # fitted to each window, and averaged

# A node's weights are its beta, then gamma_0, then a gamma for each lag.
_BETA = 0
_GAMMA0 = 1

_LARGEST_WEIGHT = 100.0
_SEED_TAG = 3  # keeps the random starts apart from other draws of the same seed


class Network(NamedTuple):
    """The weights for one window."""

    linear: FloatArray  # omega, then the alphas
    nodes: FloatArray  # [node, weight]

    @property
    def lags(self) -> int:
        return len(self.linear) - 1

    def predict(self, lagged: Sequence[FloatArray]) -> FloatArray:
        """The mean of z[t], from z[t-1], z[t-2] and so on."""

        def affine(weights: FloatArray) -> FloatArray:
            constant, *slopes = weights
            return np.asarray(constant + sum(slope * lag for slope, lag in zip(slopes, lagged, strict=True)))

        hidden = sum(node[_BETA] * np.tanh(affine(node[_GAMMA0:])) for node in self.nodes)
        return np.asarray(affine(self.linear) + hidden)

    def errors(self, z: FloatArray) -> FloatArray:
        """e[t], for each t that has all its lags."""
        lagged = [z[self.lags - lag : -lag] for lag in range(1, self.lags + 1)]
        return z[self.lags :] - self.predict(lagged)


def fit_networks(z: FloatArray, windows: Windows, lags: int, nodes: int, seed: int) -> tuple[list[Network], IntArray]:
    """For each window, the mean of those of its networks that converged, and their number.

    Each network is a posterior mode, from a random start. Its nodes' weights have standard normal priors, with beta in
    units of the linear autoregression's error: so the nodes stay idle unless the data asks for them.
    """
    ar = fit_ar(z, windows, lags)
    ar_sd = residual_sd(z, windows, ar)
    window_of_network = np.repeat(np.arange(len(windows)), NETWORKS)
    linear_size = 1 + lags
    node_size = 2 + lags

    def loss(rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        window = window_of_network[rows]
        start = windows.start[window]
        stop = windows.stop[window]
        losses = np.empty(len(rows))
        gradients = np.zeros(x.shape)
        _loss(z, start, stop, ar[window], ar_sd[window], np.ascontiguousarray(x), np.empty(nodes), losses, gradients)
        return losses, gradients

    size = linear_size + nodes * node_size
    starts = np.random.default_rng([seed, _SEED_TAG]).standard_normal((NETWORKS, 1, size))
    starts[:, :, :linear_size] = 0.0
    bound = np.full(size, _LARGEST_WEIGHT)
    optimum = minimise(loss, np.tile(starts, (len(windows), 1, 1)), -bound, bound)

    points = optimum.x.reshape(len(windows), NETWORKS, size)
    converged = optimum.converged.reshape(len(windows), NETWORKS)
    # Each network's share in the mean, times the unit of its output.
    output_weight = (ar_sd[:, None] * converged / converged.sum(axis=1, keepdims=True))[:, :, None]
    linear = ar + (output_weight * points[:, :, :linear_size]).sum(axis=1)
    hidden = points[:, :, linear_size:].reshape(len(windows), NETWORKS, nodes, node_size).copy()
    hidden[..., _BETA] *= output_weight
    all_nodes = hidden.reshape(len(windows), NETWORKS * nodes, node_size)
    return list(map(Network, linear, all_nodes)), converged.sum(axis=1)


@kernel
def _loss(
    z: FloatArray,
    start: IntArray,
    stop: IntArray,
    ar: FloatArray,
    ar_sd: FloatArray,
    points: FloatArray,
    activations: FloatArray,
    losses: FloatArray,
    gradients: FloatArray,
) -> None:
    """Minus the log posterior for each of a window's n observations, and its gradient:

        loss = (Σ (e[t] / ar_sd)² + Σ beta² + Σ gamma²) / (2n)

    A point holds what is added to the linear autoregression `ar`, and then each node's weights. Those additions and
    the betas are in units of `ar_sd`. `activations` is room for the nodes' outputs.
    """
    lags = ar.shape[1] - 1
    for r in range(len(points)):
        x = points[r]
        gradient = gradients[r]
        sum_of_squares = 0.0
        for t in range(start[r] + lags, stop[r]):
            error = (z[t] - ar[r, 0]) / ar_sd[r] - x[0]
            for i in range(1, lags + 1):
                error -= (ar[r, i] / ar_sd[r] + x[i]) * z[t - i]
            for j in range(len(activations)):
                node = lags + 1 + j * (lags + 2)
                node_input = x[node + _GAMMA0]
                for i in range(1, lags + 1):
                    node_input += x[node + _GAMMA0 + i] * z[t - i]
                activations[j] = 1 - 2 / (1 + math.exp(2 * node_input))  # tanh
                error -= x[node + _BETA] * activations[j]
            sum_of_squares += error * error

            gradient[0] -= error
            for i in range(1, lags + 1):
                gradient[i] -= error * z[t - i]
            for j in range(len(activations)):
                node = lags + 1 + j * (lags + 2)
                error_at_input = error * x[node + _BETA] * (1 - activations[j] ** 2)
                gradient[node + _BETA] -= error * activations[j]
                gradient[node + _GAMMA0] -= error_at_input
                for i in range(1, lags + 1):
                    gradient[node + _GAMMA0 + i] -= error_at_input * z[t - i]

        # The prior.
        for i in range(lags + 1, len(x)):
            sum_of_squares += x[i] * x[i]
            gradient[i] += x[i]
        n = stop[r] - start[r] - lags
        losses[r] = sum_of_squares / (2 * n)
        for i in range(len(x)):
            gradient[i] /= n
