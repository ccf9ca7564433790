"""Robust standard errors of one window's maximum-likelihood estimates, and the derivatives that they need."""

from collections.abc import Callable

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray

_DIFFERENCE_STEP = 1e-5  # for coordinates of order one
_LEAST_EIGENVALUE = 1e-9  # a flatter direction cannot be told from the error of the differences


def sandwich_std_errors(hessian: FloatArray, scores: FloatArray, jacobian: FloatArray) -> FloatArray:
    """Robust standard errors (White 1982): Cov = J H⁻¹ (S'S / n) H⁻¹ J' / n.

    H is the Hessian of minus the mean log-likelihood, S holds the scores of the n days, and J is the Jacobian of
    the reported parameters. All three are derivatives in the optimiser's coordinates.
    """
    influence = scores @ (jacobian @ np.linalg.inv(hessian)).T  # [day, parameter]
    return np.asarray(np.sqrt((influence**2).sum(axis=0)) / len(scores))


def central_differences(function: Callable[[FloatArray], FloatArray], x: FloatArray, is_free: BoolArray) -> FloatArray:
    """The derivatives of `function` at x[window, coordinate], on a new last axis. They are zero where not free."""
    changes = []
    for direction in np.eye(x.shape[1]):
        step = _DIFFERENCE_STEP * direction * is_free
        changes.append(function(x + step) - function(x - step))
    return np.stack(changes, axis=-1) / (2 * _DIFFERENCE_STEP)


def free_hessians(gradient: Callable[[FloatArray], FloatArray], x: FloatArray, is_free: BoolArray) -> FloatArray:
    """Each window's Hessian in its free coordinates. The others get the identity's rows, so that it can be inverted."""
    hessians = central_differences(gradient, x, is_free)
    symmetric = (hessians + hessians.transpose(0, 2, 1)) / 2
    both_free = is_free[:, :, None] & is_free[:, None, :]
    return np.where(both_free, symmetric, np.eye(x.shape[1]))


def is_positive_definite(hessians: FloatArray) -> BoolArray:
    """Whether each window's Hessian is finite, and curves upwards in every direction."""
    is_finite = np.isfinite(hessians).all(axis=(1, 2))
    least_eigenvalues = np.zeros(len(hessians))
    least_eigenvalues[is_finite] = np.linalg.eigvalsh(hessians[is_finite]).min(axis=1)
    return least_eigenvalues > _LEAST_EIGENVALUE
