"""The optimiser's arithmetic on each problem's small matrices, compiled."""

from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.core.kernels import kernel

_LONGEST_STEP = 1.0


class State(NamedTuple):
    lower: FloatArray
    upper: FloatArray
    x: FloatArray  # this and the rest have a row for each search
    value: FloatArray
    gradient: FloatArray
    hessian: FloatArray
    direction: FloatArray
    stride: FloatArray  # the share of `direction` to try next
    gain: FloatArray  # the fall in value that the gradient promises along `direction`


def advance(state: State, rows: IntArray, x: FloatArray, value: FloatArray, gradient: FloatArray) -> BoolArray:
    """Take each trial point that falls enough, and update its Hessian; shorten the stride of the others."""
    move, before = x - state.x[rows], state.gradient[rows]
    change = gradient - before
    slope, seen, rise = (move * before).sum(axis=1), (move * change).sum(axis=1), value - state.value[rows]
    taken = (slope < 0) & (rise <= 1e-4 * slope) & np.isfinite(seen)
    state.stride[rows] *= np.minimum(np.fmax(slope / (2 * (slope - rise)), 0.1), 0.5)
    own = rows[taken]
    state.x[own], state.value[own], state.gradient[own] = x[taken], value[taken], gradient[taken]
    _update(state.hessian, own, move[taken], change[taken], seen[taken], np.empty(x.shape[1]))
    return np.asarray(taken)


def aim(state: State, rows: IntArray) -> None:
    """Point each search at the least of its quadratic model within the bounds."""
    x, gradient, size = state.x[rows], state.gradient[rows], state.x.shape[1]
    step, work = np.zeros(x.shape), (np.empty(size, np.int64), np.empty((size, size + 1)))
    _solve(state.hessian, rows, gradient, state.lower - x, state.upper - x, ~held(state, x, gradient), *work, step)
    state.direction[rows], state.gain[rows] = step, np.abs((step * gradient).sum(axis=1))
    state.stride[rows] = _LONGEST_STEP / np.abs(step).max(axis=1, initial=_LONGEST_STEP)


def held(state: State, x: FloatArray, gradient: FloatArray) -> BoolArray:
    """The coordinates that press against a bound."""
    return np.where(gradient > 0, x <= state.lower, (x >= state.upper) & (gradient < 0))


@kernel
def _update(
    hessian: FloatArray, rows: IntArray, move: FloatArray, change: FloatArray, seen: FloatArray, image: FloatArray
) -> None:
    """BFGS with Powell's damping, which keeps the Hessian positive definite."""
    for k in range(len(rows)):
        own, axes, expected = hessian[rows[k]], range(len(image)), 0.0
        for i in axes:
            total = 0.0
            for j in axes:
                total += own[i, j] * move[k, j]
            image[i], expected = total, expected + move[k, i] * total
        if expected > 0:
            share = 0.8 * expected / (expected - seen[k]) if seen[k] < 0.2 * expected else 1.0
            damped = share * seen[k] + (1 - share) * expected
            for i in axes:
                change[k, i] = share * change[k, i] + (1 - share) * image[i]
            for i in axes:
                for j in axes:
                    own[i, j] += change[k, i] * change[k, j] / damped - image[i] * image[j] / expected


@kernel
def _solve(
    hessian: FloatArray,
    rows: IntArray,
    gradient: FloatArray,
    lowest: FloatArray,
    highest: FloatArray,
    is_free: BoolArray,
    free: IntArray,
    system: FloatArray,
    steps: FloatArray,
) -> None:
    """A primal active-set method: go towards the free coordinates' Newton point, and hold each that meets a bound.

    The last column of `system` is its right side, and then its solution.
    """
    size = len(free)
    for k in range(len(rows)):
        own, step, count = hessian[rows[k]], steps[k], 0
        for i in range(size):
            free[count] = i
            count += is_free[k, i]
        while count:
            for a in range(count):
                i, total = free[a], 0.0
                for j in range(size):
                    total += own[i, j] * step[j]
                    system[a, j] = own[i, free[j]] if j < count else 0.0
                system[a, size] = -gradient[k, i] - total
            for a in range(count):
                least = 1e-12 * own[free[a], free[a]] + 1e-14
                system[a, a] = pivot = system[a, a] if system[a, a] > least else least
                for b in range(a + 1, count):
                    factor = system[b, a] / pivot
                    for c in range(a + 1, size + 1):
                        system[b, c] -= factor * system[a, c]
            share, blocked = 1.0, -1
            for a in range(count - 1, -1, -1):
                i, newton = free[a], system[a, size]
                for b in range(a + 1, count):
                    newton -= system[a, b] * system[b, size]
                system[a, size] = newton = newton / system[a, a]
                reach = ((highest[k, i] if newton > 0 else lowest[k, i]) - step[i]) / newton
                if newton != 0 and reach < share:
                    share, blocked = reach if reach > 0 else 0.0, a
            for a in range(count):
                # Overshoot by a hair, so that clipping lands on the bound exactly.
                step[free[a]] = (step[free[a]] + share * system[a, size]) * (1 + 1e-12 if a == blocked else 1.0)
            count = count - 1 if blocked >= 0 else 0
            free[blocked] = free[count]
