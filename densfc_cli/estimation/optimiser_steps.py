"""The steps of the optimiser: the line search, the BFGS update, and the Newton step within bounds."""

from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray
from densfc_cli.core.kernels import kernel

_LONGEST_STEP = 1.0  # in any coordinate
_SUFFICIENT_DECREASE = 1e-4  # the share of the gradient's promise that a step must keep
# A rejected step is cut to between these shares of its length.
_SHORTEST_RETRY = 0.1
_LONGEST_RETRY = 0.5
_LEAST_CURVATURE = 0.2  # Powell's bound on s'y, as a share of s'Bs
# A pivot is at least this share of its diagonal element, plus this constant, so a singular system still solves.
_RELATIVE_PIVOT = 1e-12
_ABSOLUTE_PIVOT = 1e-14
_OVERSHOOT = 1 + 1e-12  # a step passes its bound by a hair, so that clipping lands on the bound exactly


class SearchState(NamedTuple):
    """Apart from the bounds, each array has a row for each search."""

    lower: FloatArray
    upper: FloatArray
    x: FloatArray
    value: FloatArray
    gradient: FloatArray
    hessian: FloatArray
    direction: FloatArray
    step_length: FloatArray  # the share of `direction` to try next
    promised_decrease: FloatArray  # the fall in value that the gradient predicts along `direction`


def accept_or_backtrack(
    state: SearchState, rows: IntArray, trial: FloatArray, value: FloatArray, gradient: FloatArray
) -> IntArray:
    """Move to each trial point that meets Armijo's condition, shorten the other steps, and return the rows that moved.

    The condition is f(x + s) - f(x) ≤ c g's, for the step s and the gradient g at x.
    """
    step = trial - state.x.take(rows, axis=0)
    old_gradient = state.gradient.take(rows, axis=0)
    gradient_change = gradient - old_gradient
    slope = _row_sums(step * old_gradient)
    curvature = _row_sums(step * gradient_change)
    rise = value - state.value[rows]
    is_accepted = (slope < 0) & (rise <= _SUFFICIENT_DECREASE * slope) & np.isfinite(curvature)

    # The minimum of the parabola that has both values and the first slope. `fmax` replaces a NaN.
    retry = slope / (2 * (slope - rise))
    state.step_length[rows] *= np.minimum(np.fmax(retry, _SHORTEST_RETRY), _LONGEST_RETRY)

    accepted = np.flatnonzero(is_accepted)
    moved_rows: IntArray = rows[accepted]
    state.x[moved_rows] = trial.take(accepted, axis=0)
    state.value[moved_rows] = value[accepted]
    state.gradient[moved_rows] = gradient.take(accepted, axis=0)
    step = step.take(accepted, axis=0)
    gradient_change = gradient_change.take(accepted, axis=0)
    _bfgs_update(state.hessian, moved_rows, step, gradient_change, curvature[accepted], np.empty(trial.shape[1]))
    return moved_rows


def choose_direction(state: SearchState, rows: IntArray) -> None:
    """Point each search at the minimum of its quadratic model within the bounds."""
    x = state.x.take(rows, axis=0)
    gradient = state.gradient.take(rows, axis=0)
    is_free = ~is_at_active_bound(state, x, gradient)
    dimension = x.shape[1]
    free = np.empty(dimension, np.uint64)
    system = np.empty((dimension, dimension + 1))
    direction = np.zeros(x.shape)
    _bounded_newton_steps(
        state.hessian, rows, gradient, state.lower - x, state.upper - x, is_free, free, system, direction
    )
    state.direction[rows] = direction
    state.promised_decrease[rows] = np.abs(_row_sums(direction * gradient))
    state.step_length[rows] = _LONGEST_STEP / np.maximum(largest_coordinates(direction), _LONGEST_STEP)


def largest_coordinates(x: FloatArray) -> FloatArray:
    """In size, of each row. NumPy reduces a few long rows many times as fast as many short ones."""
    return np.asarray(np.abs(x.T, order="C").max(axis=0))


def _row_sums(x: FloatArray) -> FloatArray:
    """From left to right, however many rows there are."""
    total = x[:, 0].copy()
    for column in x.T[1:]:
        total += column
    return total


def is_at_active_bound(state: SearchState, x: FloatArray, gradient: FloatArray) -> BoolArray:
    """Whether each coordinate is at a bound that keeps it from going downhill."""
    return np.where(gradient > 0, x <= state.lower, (x >= state.upper) & (gradient < 0))


@kernel
def _bfgs_update(
    hessians: FloatArray, rows: IntArray, s: FloatArray, y: FloatArray, curvature: FloatArray, bs: FloatArray
) -> None:
    """Update each row's Hessian B by BFGS with the damping of Powell (1978), which keeps it positive definite.

        r = theta y + (1 - theta) B s
        B ← B + r r' / s'r - B s s'B / s'Bs

    s is the step, y the change in the gradient, and `curvature` is s'y. theta is the largest share up to one for
    which s'r ≥ 0.2 s'Bs. r overwrites y, and `bs` is scratch space for B s.
    """
    axes = range(len(bs))
    for k in range(len(rows)):
        hessian = hessians[rows[k]]
        sbs = 0.0
        for i in axes:
            total = 0.0
            for j in axes:
                total += hessian[i, j] * s[k, j]
            bs[i] = total
            sbs += s[k, i] * total
        if sbs > 0:
            theta = 1.0
            if curvature[k] < _LEAST_CURVATURE * sbs:
                theta = (1 - _LEAST_CURVATURE) * sbs / (sbs - curvature[k])
            sr = theta * curvature[k] + (1 - theta) * sbs
            for i in axes:
                y[k, i] = theta * y[k, i] + (1 - theta) * bs[i]
            for i in axes:
                for j in axes:
                    hessian[i, j] += y[k, i] * y[k, j] / sr - bs[i] * bs[j] / sbs


@kernel
def _bounded_newton_steps(
    hessians: FloatArray,
    rows: IntArray,
    gradient: FloatArray,
    lowest: FloatArray,
    highest: FloatArray,
    is_free: BoolArray,
    free: Array,
    system: FloatArray,
    steps: FloatArray,
) -> None:
    """Fill `steps`, which start at zero, with each s that lowers g's + s'Bs / 2 within lowest ≤ s ≤ highest.

    This is a primal active-set method that never releases a bound: go towards the Newton point of the free
    coordinates, fix the first that meets a bound, and repeat. `free` is scratch space for the list of free
    coordinates, and `system` for the augmented matrix of their Newton equations.
    """
    dimension = len(free)
    right_side = dimension  # the column of `system` that holds it, and then the solution
    for k in range(len(rows)):
        hessian = hessians[rows[k]]
        step = steps[k]
        count = 0
        for i in range(dimension):
            free[count] = i
            count += is_free[k, i]
        while count:
            # The Newton equations B d = -(g + B s), in the free coordinates.
            for a in range(count):
                i = free[a]
                total = 0.0
                for j in range(dimension):
                    total += hessian[i, j] * step[j]
                for b in range(a, count):
                    system[np.uint64(a), np.uint64(b)] = hessian[i, free[b]]
                system[a, right_side] = -gradient[k, i] - total

            # Gaussian elimination. B is positive definite, so no rows need be exchanged, and symmetric, so
            # the upper triangle is enough.
            for a in range(count):
                least_pivot = _RELATIVE_PIVOT * hessian[free[a], free[a]] + _ABSOLUTE_PIVOT
                pivot = system[a, a] if system[a, a] > least_pivot else least_pivot
                system[a, a] = pivot
                for b in range(a + 1, count):
                    factor = system[a, b] / pivot
                    for c in range(np.uint64(b), np.uint64(count)):
                        system[b, c] -= factor * system[a, c]
                    system[b, right_side] -= factor * system[a, right_side]

            # Back substitution for d, with the share of it that can be taken and the coordinate that allows no more.
            share = 1.0
            blocking = -1
            for a in range(count - 1, -1, -1):
                i = free[a]
                newton = system[a, right_side]
                for b in range(a + 1, count):
                    newton -= system[a, b] * system[b, right_side]
                newton /= system[a, a]
                system[a, right_side] = newton
                bound = highest[k, i] if newton > 0 else lowest[k, i]
                share_to_bound = (bound - step[i]) / newton
                if newton != 0 and share_to_bound < share:
                    share = share_to_bound if share_to_bound > 0 else 0.0
                    blocking = a

            for a in range(count):
                stretch = _OVERSHOOT if a == blocking else 1.0
                step[free[a]] = (step[free[a]] + share * system[a, right_side]) * stretch
            if blocking < 0:
                break
            count -= 1
            free[blocking] = free[count]
