"""The one optimiser: projected quasi-Newton within bounds, on many independent problems in step.

Every operation is row by row, so a problem's path is the same whatever it is batched with.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.estimation.optimiser_steps import State, advance, aim, held

# From the numbers of some problems and a point for each, to values and gradients. Both should be of order one.
Objective = Callable[[IntArray, FloatArray], tuple[FloatArray, FloatArray]]

_GAIN = 1e-13  # stop when the quadratic model promises less
_STALLED_GAIN = 1e-6  # a search that can go no further has converged if the model promises less than this
_MOST_STEPS = 400
_STEPS_TO_MEASURE = 30
_DIFFERENCE = 1e-6
_MET = 0.03  # two searches that come this close in every coordinate would end together


@dataclass(frozen=True, eq=False)
class Optimum:
    x: FloatArray
    value: FloatArray
    converged: BoolArray


def minimise(objective: Objective, starts: FloatArray, lower: FloatArray, upper: FloatArray) -> Optimum:
    """Search from each of starts[problem, :], and keep each problem's best end."""
    problems, tries, size = starts.shape
    problem = np.repeat(np.arange(problems), tries)
    with np.errstate(all="ignore"):
        search = _Search(lambda rows, x: objective(problem[rows], x), starts.reshape(-1, size), lower, upper)
        search.run(tries)
    ends = search.state
    value = np.where(np.isfinite(ends.value), ends.value, np.inf).reshape(problems, tries)
    # Ends that differ by rounding alone are one optimum, and a search that converged on it stands for all.
    close = value <= value.min(axis=1, keepdims=True) + _STALLED_GAIN
    rank = np.where(close & search.converged.reshape(problems, tries), value - 1, value)
    best = np.arange(problems) * tries + rank.argmin(axis=1)
    return Optimum(ends.x[best], ends.value[best], search.converged[best])


def best_starts(objective: Objective, candidates: FloatArray) -> FloatArray:
    """Of candidates[problem, group, :], the best of each group."""
    problems, groups, members, size = candidates.shape
    with np.errstate(all="ignore"):
        value, _ = objective(np.repeat(np.arange(problems), groups * members), candidates.reshape(-1, size))
    choice = np.nan_to_num(value, nan=np.inf).reshape(problems, groups, members).argmin(axis=2)
    return np.take_along_axis(candidates, choice[:, :, None, None], axis=2)[:, :, 0]


def minimise_on_simplex(objective: Objective, problems: int, size: int) -> Optimum:
    """Weights that are not negative and sum to one, from equal ones."""

    def on_cone(rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        total = x.sum(axis=1, keepdims=True)
        value, gradient = objective(rows, x / total)
        along = (gradient * x).sum(axis=1, keepdims=True) / total
        return value + (total[:, 0] - 1) ** 2 / 2, (gradient - along) / total + total - 1

    found = minimise(on_cone, np.full((problems, 1, size), 1 / size), np.zeros(size), np.full(size, 2.0))
    return Optimum(found.x / found.x.sum(axis=1, keepdims=True), found.value, found.converged)


class _Search:
    def __init__(self, objective: Objective, start: FloatArray, lower: FloatArray, upper: FloatArray) -> None:
        self.objective = objective
        count, size = start.shape
        x = np.clip(start, lower, upper)
        value, gradient = objective(np.arange(count), x)
        self.state = State(
            lower.copy(),
            upper.copy(),
            x,
            value,
            gradient,
            hessian=np.empty((count, size, size)),
            direction=np.zeros((count, size)),
            stride=np.ones(count),
            gain=np.full(count, np.inf),
        )
        self.measured = np.zeros(count, bool)  # whether the Hessian was measured at this very point
        self.converged = np.zeros(count, bool)

    def run(self, tries: int) -> None:
        state = self.state
        rows = np.flatnonzero(np.isfinite(state.value + state.gradient.sum(axis=1)))
        self._measure(rows)
        for step in range(1, _MOST_STEPS):
            stalled, measured, gain = state.stride[rows] < 1e-7, self.measured[rows], state.gain[rows]
            self.converged[rows] = (gain < _GAIN) | (stalled & measured & (gain < _STALLED_GAIN))
            going = ~self.converged[rows] & ~(stalled & measured) & ~self._is_following(rows, tries)
            # Updates drift from the true curvature: measure it again after a stall, and now and then.
            self._measure(rows[going & ~measured & (stalled | (step % _STEPS_TO_MEASURE == 0))])
            rows = rows[going]
            if len(rows) == 0:
                return
            x = np.clip(state.x[rows] + state.stride[rows, None] * state.direction[rows], state.lower, state.upper)
            taken = rows[advance(state, rows, x, *self.objective(rows, x))]
            self.measured[taken] = False
            aim(state, taken)
        self.converged[rows] = state.gain[rows] < _STALLED_GAIN

    def _is_following(self, rows: IntArray, tries: int) -> BoolArray:
        """Whether each search has met another of its problem that is further down."""
        if tries == 1:
            return np.zeros(len(rows), bool)
        state, others = self.state, (rows - rows % tries)[:, None] + np.arange(tries)
        met = np.abs(state.x[others] - state.x[rows, None]).max(axis=2) < _MET
        return np.asarray((met & (state.value[others] < state.value[rows, None] - _STALLED_GAIN)).any(axis=1))

    def _measure(self, rows: IntArray) -> None:
        """The Hessian by differences of the gradient, with its eigenvalues made positive."""
        if len(rows) == 0:
            return
        state = self.state
        x, gradient, identity = state.x[rows], state.gradient[rows], np.eye(state.x.shape[1])
        steps = np.where(x + _DIFFERENCE > state.upper, -_DIFFERENCE, _DIFFERENCE)[:, :, None]
        points = x[:, None, :] + steps * identity
        _, gradients = self.objective(np.repeat(rows, len(identity)), points.reshape(-1, len(identity)))
        hessian = (gradients.reshape(points.shape) - gradient[:, None, :]) / steps
        hessian = np.where(np.isfinite(hessian).all(axis=(1, 2), keepdims=True), hessian, identity)
        # Only the free coordinates' curvature guides the search, so those held at a bound must not bend it.
        fixed = held(state, x, gradient)
        crossing = (fixed[:, :, None] | fixed[:, None, :]) & (identity == 0)
        values, vectors = np.linalg.eigh(np.where(crossing, 0.0, hessian + hessian.transpose(0, 2, 1)) / 2)
        scaled = vectors * np.maximum(np.abs(values), 1e-6)[:, None, :]
        state.hessian[rows] = (vectors[:, :, None, :] * scaled[:, None, :, :]).sum(axis=3)
        self.measured[rows] = True
        aim(state, rows)
