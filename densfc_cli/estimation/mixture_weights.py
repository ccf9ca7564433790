"""The weights of a mixture of forecasts that would have scored best."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.estimation.optimiser import Optimum, minimise_on_simplex

# A member's density is at least this share of the day's highest, which keeps gradients finite at a weight of zero.
_LEAST_RELATIVE_DENSITY = 1e-12


def log_score_weights(logpdf: FloatArray, windows: Windows) -> Optimum:
    """The weights w that maximise each window's mean of ln Σ w_i f_i(y) (Geweke and Amisano 2011).

    logpdf[day, member] is ln f_i(y), the member's log density at that day's outcome.
    """
    relative = np.exp(logpdf - logpdf.max(axis=1, keepdims=True))
    by_member = np.maximum(relative, _LEAST_RELATIVE_DENSITY).T.copy()

    def negative_log_score(rows: IntArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        samples = windows[rows]
        days = samples.positions()
        densities = [member[days] for member in by_member]
        mixture = np.zeros(len(days))
        for density, weight in zip(densities, weights.T, strict=True):
            mixture += density * samples.spread(weight)
        gradient = np.column_stack([samples.average(density / mixture) for density in densities])
        return -samples.average(np.log(mixture)), -gradient

    return minimise_on_simplex(negative_log_score, len(windows), len(by_member))


def crps_weights(errors: FloatArray, distances: FloatArray) -> Optimum:
    """The weights w that minimise the mean CRPS, Σ w_i E|X_i - y| - ½ Σ w_i w_j E|X_i - X_j|.

    errors[window, i] is the window's mean of E|X_i - y|, and distances[window, i, j] that of E|X_i - X_j|.
    """
    unit = errors.mean(axis=1, keepdims=True)
    errors = errors / unit
    distances = distances / unit[:, :, None]

    def crps(rows: IntArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        distance_to_mixture = (distances[rows] * weights[:, None, :]).sum(axis=2)
        value = (weights * (errors[rows] - distance_to_mixture / 2)).sum(axis=1)
        return value, errors[rows] - distance_to_mixture

    return minimise_on_simplex(crps, *errors.shape)
