"""The one optimiser: a quasi-Newton method within bounds, on many independent problems in step.

A search measures its Hessian by differences, heads for the minimum of its quadratic model within the bounds,
backtracks until the value falls enough, and updates the Hessian by BFGS (Nocedal and Wright 2006). One call of the
objective serves every search that is still going. Every operation is row by row, so a problem's path is the same
whatever it is batched with.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.estimation.optimiser_steps import (
    SearchState,
    accept_or_backtrack,
    choose_direction,
    is_at_active_bound,
    largest_coordinates,
)

# From the numbers of some problems and a point for each, to values and gradients. Both should be of order one.
Objective = Callable[[IntArray, FloatArray], tuple[FloatArray, FloatArray]]

_TOLERANCE = 1e-13  # a search has converged when its quadratic model promises a smaller decrease
_LOOSE_TOLERANCE = 1e-6  # the same, for a search that can go no further
_SHORTEST_STEP = 1e-7  # a search whose step length falls below this has stalled
_MAX_ITERATIONS = 400
_ITERATIONS_PER_HESSIAN = 30
_DIFFERENCE_STEP = 1e-6
_LEAST_EIGENVALUE = 1e-6
_MERGING_DISTANCE = 0.03  # two searches that come this close in every coordinate would end together
_LARGEST_RAW_WEIGHT = 2.0  # any bound above one would do, since the sum is drawn to one


@dataclass(frozen=True, eq=False)
class Optimum:
    """A row for each problem."""

    x: FloatArray
    value: FloatArray
    converged: BoolArray


def minimise(objective: Objective, starts: FloatArray, lower: FloatArray, upper: FloatArray) -> Optimum:
    """Search from each of starts[problem, start, coordinate], and keep each problem's best end."""
    with np.errstate(all="ignore"):
        searches = _Searches(objective, starts, lower, upper)
        searches.run()
    return searches.best_of_each_problem()


def best_starts(objective: Objective, candidates: FloatArray) -> FloatArray:
    """The lowest point of each group in candidates[problem, group, candidate, coordinate]."""
    problems, groups, group_size, dimension = candidates.shape
    problem_of = np.repeat(np.arange(problems), groups * group_size)
    with np.errstate(all="ignore"):
        values, _ = objective(problem_of, candidates.reshape(-1, dimension))
    best = np.nan_to_num(values, nan=np.inf).reshape(problems, groups, group_size).argmin(axis=2)
    return np.take_along_axis(candidates, best[:, :, None, None], axis=2).squeeze(axis=2)


def minimise_on_simplex(objective: Objective, problems: int, size: int) -> Optimum:
    """Minimise over `size` weights that are not negative and sum to one, starting from equal ones.

    The search is over x ≥ 0, for the minimum of f(x / Σx) + (Σx - 1)² / 2. The penalty fixes the scale of x, which
    f ignores.
    """

    def penalised(rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        total = x.sum(axis=1, keepdims=True)
        value, gradient = objective(rows, x / total)
        mean_gradient = (gradient * x).sum(axis=1, keepdims=True) / total
        penalty = (total.ravel() - 1) ** 2 / 2
        return value + penalty, (gradient - mean_gradient) / total + total - 1

    equal_weights = np.full((problems, 1, size), 1 / size)
    optimum = minimise(penalised, equal_weights, np.zeros(size), np.full(size, _LARGEST_RAW_WEIGHT))
    return Optimum(optimum.x / optimum.x.sum(axis=1, keepdims=True), optimum.value, optimum.converged)


class _Searches:
    """One search from each start of each problem. `rows` number the searches, and a problem's are adjacent."""

    def __init__(self, objective: Objective, starts: FloatArray, lower: FloatArray, upper: FloatArray) -> None:
        self.objective = objective
        self.problems, self.starts_per_problem, dimension = starts.shape
        self.problem_of = np.repeat(np.arange(self.problems), self.starts_per_problem)
        count = len(self.problem_of)
        x = np.clip(starts.reshape(-1, dimension), lower, upper)
        value, gradient = self._evaluate(np.arange(count), x)
        self.state = SearchState(
            lower=lower.copy(),
            upper=upper.copy(),
            x=x,
            value=value,
            gradient=gradient,
            hessian=np.empty((count, dimension, dimension)),
            direction=np.zeros((count, dimension)),
            step_length=np.ones(count),
            promised_decrease=np.full(count, np.inf),
        )
        self.has_fresh_hessian = np.zeros(count, bool)  # whether it was measured at this very point
        self.converged = np.zeros(count, bool)

    def run(self) -> None:
        state = self.state
        rows = np.flatnonzero(np.isfinite(state.value + state.gradient.sum(axis=1)))
        self._measure_hessians(rows)
        for iteration in range(1, _MAX_ITERATIONS):
            is_stalled = state.step_length[rows] < _SHORTEST_STEP
            is_fresh = self.has_fresh_hessian[rows]
            is_stuck = is_stalled & is_fresh
            decrease = state.promised_decrease[rows]
            self.converged[rows] = (decrease < _TOLERANCE) | (is_stuck & (decrease < _LOOSE_TOLERANCE))
            goes_on = ~self.converged[rows] & ~is_stuck & ~self._trails_another(rows)
            # Updates drift from the true curvature: measure it again after a stall, and at intervals.
            is_due = is_stalled | (iteration % _ITERATIONS_PER_HESSIAN == 0)
            self._measure_hessians(rows[goes_on & ~is_fresh & is_due])
            rows = rows[goes_on]
            if len(rows) == 0:
                return
            self._try_steps(rows)
        self.converged[rows] = state.promised_decrease[rows] < _LOOSE_TOLERANCE

    def best_of_each_problem(self) -> Optimum:
        state = self.state
        by_problem = (self.problems, self.starts_per_problem)
        values = np.where(np.isfinite(state.value), state.value, np.inf).reshape(by_problem)
        # Ends that differ by rounding alone are one optimum, and a search that converged on it stands for all.
        is_lowest = values <= values.min(axis=1, keepdims=True) + _LOOSE_TOLERANCE
        is_preferred = is_lowest & self.converged.reshape(by_problem)
        best_start = np.where(is_preferred, values - 1, values).argmin(axis=1)
        rows = np.arange(self.problems) * self.starts_per_problem + best_start
        return Optimum(state.x[rows], state.value[rows], self.converged[rows])

    def _evaluate(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.objective(self.problem_of[rows], x)

    def _try_steps(self, rows: IntArray) -> None:
        """One trial of each search's line search."""
        state = self.state
        step = state.step_length[rows, None] * state.direction.take(rows, axis=0)
        trial = (state.x.take(rows, axis=0) + step).clip(state.lower, state.upper)
        value, gradient = self._evaluate(rows, trial)
        moved_rows = accept_or_backtrack(state, rows, trial, value, gradient)
        self.has_fresh_hessian[moved_rows] = False
        choose_direction(state, moved_rows)

    def _trails_another(self, rows: IntArray) -> BoolArray:
        """Whether each search has come close to another of its problem that is further down."""
        if self.starts_per_problem == 1:
            return np.zeros(len(rows), bool)
        state = self.state
        first_sibling = rows - rows % self.starts_per_problem
        siblings = first_sibling[:, None] + np.arange(self.starts_per_problem)
        is_lower = state.value[siblings] < state.value[rows, None] - _LOOSE_TOLERANCE
        trailing, leading = np.nonzero(is_lower)
        gaps = state.x.take(siblings[trailing, leading], axis=0) - state.x.take(rows[trailing], axis=0)
        trails = np.zeros(len(rows), bool)
        trails[trailing[largest_coordinates(gaps) < _MERGING_DISTANCE]] = True
        return trails

    def _measure_hessians(self, rows: IntArray) -> None:
        """Replace these searches' Hessians by measured ones, and choose their directions afresh."""
        if len(rows) == 0:
            return
        state = self.state
        x = state.x[rows]
        gradient = state.gradient[rows]
        hessians = self._forward_differences(rows, x, gradient)
        # Only the free coordinates' curvature guides the search, so those at a bound must not bend it.
        is_fixed = is_at_active_bound(state, x, gradient)
        is_cross_term = (is_fixed[:, :, None] | is_fixed[:, None, :]) & ~np.eye(x.shape[1], dtype=bool)
        symmetric = (hessians + hessians.transpose(0, 2, 1)) / 2
        state.hessian[rows] = _positive_definite(np.where(is_cross_term, 0.0, symmetric))
        self.has_fresh_hessian[rows] = True
        choose_direction(state, rows)

    def _forward_differences(self, rows: IntArray, x: FloatArray, gradient: FloatArray) -> FloatArray:
        """The Hessians from differences of the gradient, or the identity where those are not finite."""
        dimension = x.shape[1]
        identity = np.eye(dimension)
        leaves_bounds = x + _DIFFERENCE_STEP > self.state.upper
        steps = np.where(leaves_bounds, -_DIFFERENCE_STEP, _DIFFERENCE_STEP)[:, :, None]
        points = x[:, None, :] + steps * identity
        _, gradients = self._evaluate(np.repeat(rows, dimension), points.reshape(-1, dimension))
        hessians = (gradients.reshape(points.shape) - gradient[:, None, :]) / steps
        return np.where(np.isfinite(hessians).all(axis=(1, 2), keepdims=True), hessians, identity)


def _positive_definite(matrices: FloatArray) -> FloatArray:
    """V |Λ| V' for each symmetric matrix V Λ V', with no eigenvalue left near zero."""
    is_bent = ~_has_positive_pivots(matrices - _LEAST_EIGENVALUE * np.eye(matrices.shape[1]))
    eigenvalues, vectors = np.linalg.eigh(matrices[is_bent])
    scaled = vectors * np.maximum(np.abs(eigenvalues), _LEAST_EIGENVALUE)[:, None, :]
    mended = matrices.copy()
    mended[is_bent] = (vectors[:, :, None, :] * scaled[:, None, :, :]).sum(axis=3)
    return mended


def _has_positive_pivots(matrices: FloatArray) -> BoolArray:
    """Whether each symmetric matrix is positive definite. Elimination tells that far sooner than its eigenvalues."""
    remainder = matrices.transpose(1, 2, 0).copy()  # [row, column, matrix]
    is_positive = np.ones(len(matrices), bool)
    while len(remainder):
        pivot = remainder[0, 0]
        is_positive &= pivot > 0
        remainder = remainder[1:, 1:] - remainder[1:, :1] * (remainder[:1, 1:] / pivot)
    return is_positive
