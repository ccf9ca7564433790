"""The weights of a mixture that would have scored best."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.estimation.optimiser import Optimum, minimise_on_simplex

_FLOOR = 1e-12  # of a member's density beside the day's highest: keeps gradients finite at a weight of zero


def log_score_weights(logpdf: FloatArray, windows: Windows) -> Optimum:
    """Maximise each window's mean log score. logpdf[day, member] is the log density at that day's outcome."""
    relative = np.maximum(np.exp(logpdf - logpdf.max(axis=1, keepdims=True)), _FLOOR).T.copy()

    def objective(rows: IntArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        part = windows[rows]
        days = part.positions()
        members = [densities[days] for densities in relative]
        mixed = sum(
            (densities * part.spread(w) for densities, w in zip(members, weights.T, strict=True)), np.zeros(len(days))
        )
        return -part.average(np.log(mixed)), -np.column_stack(
            [part.average(densities / mixed) for densities in members]
        )

    return minimise_on_simplex(objective, len(windows), logpdf.shape[1])


def crps_weights(errors: FloatArray, distances: FloatArray) -> Optimum:
    """Minimise the mean CRPS, which is Σ w_i E|X_i - y| - ½ Σ w_i w_j E|X_i - X_j|, given those means."""
    unit = errors.mean(axis=1, keepdims=True)
    errors, distances = errors / unit, distances / unit[:, :, None]

    def objective(rows: IntArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        spread = (distances[rows] * weights[:, None, :]).sum(axis=2)
        return (weights * (errors[rows] - spread / 2)).sum(axis=1), errors[rows] - spread

    return minimise_on_simplex(objective, *errors.shape)
