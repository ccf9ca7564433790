"""Maximum likelihood on many windows at once, with robust standard errors on request."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.optimiser import best_starts, minimise
from densfc_cli.estimation.standard_errors import (
    central_differences,
    free_hessians,
    is_positive_definite,
    sandwich_std_errors,
)

_WINDOWS_PER_TASK = 512
_ROUNDING_SHARE = 1e-9  # a standard deviation below this share of the mean is rounding error


class WindowLikelihoods(ABC):
    """The likelihoods of some windows, each standardised so that its coordinates are of order one.

    In every method, `rows` numbers some of the windows, perhaps with repeats, and `x` has a point for each of them.
    """

    days: Windows  # those that each likelihood sums over
    lower: FloatArray  # the bounds of the coordinates, which all windows share
    upper: FloatArray

    @abstractmethod
    def candidates(self) -> FloatArray:
        """[window, group, candidate, coordinate]. A search starts from the best candidate of each group."""

    @abstractmethod
    def loss(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Minus the mean log-likelihood, and its gradient."""

    @abstractmethod
    def terms(self, rows: IntArray, x: FloatArray) -> FloatArray:
        """Each day's log-likelihood, laid end to end."""

    @abstractmethod
    def parameters(self, rows: IntArray, x: FloatArray) -> FloatArray:
        """The parameters as they are reported, in the units of the returns."""

    @abstractmethod
    def logliks(self, rows: IntArray, x: FloatArray) -> FloatArray:
        """A column for each log-likelihood that is reported, in the units of the returns."""

    def is_admissible(self, rows: IntArray, x: FloatArray) -> BoolArray:
        """Whether the points meet the constraints that the bounds cannot express."""
        return np.ones(len(rows), bool)

    def gradient_near(self, rows: IntArray, x: FloatArray) -> Callable[[FloatArray], FloatArray]:
        """The loss's gradient at points close to `x`, whose differences give the standard errors their Hessian."""
        return lambda points: self.loss(rows, points)[1]


def estimate(
    series: FloatArray,
    windows: Windows,
    likelihoods_of: Callable[[Windows, FloatArray], WindowLikelihoods],
    names: list[str],
    failures: dict[str, Array] | None = None,
) -> Estimates:
    """Maximise the likelihood of each window that is neither constant nor among the `failures`.

    `likelihoods_of` is given some windows and their standard deviations. `names` are those of the parameters and
    then of the log-likelihoods. The column `converged` is added.
    """
    mean, sd = windows.moments(series)
    is_constant = ~(sd > _ROUNDING_SHARE * np.abs(mean))
    failures = {"the returns are constant": is_constant} | (failures or {})
    fittable_rows = np.flatnonzero(~np.any(list(failures.values()), axis=0))
    tasks = [fittable_rows[share] for share in windows[fittable_rows].shares(_WINDOWS_PER_TASK)]
    values = np.full((len(windows), len(names)), np.nan)
    converged = np.zeros(len(windows), bool)

    def fit(task: IntArray) -> FloatArray:
        optima, values[task], converged[task] = _maximise(likelihoods_of(windows[task], sd[task]))
        return optima

    optima_by_task = thread_map(fit, tasks)

    def std_errors(wanted_rows: IntArray) -> FloatArray:
        errors = np.full((len(windows), len(columns)), np.nan)

        def fill(number: int) -> None:
            task = tasks[number]
            wanted = np.flatnonzero(np.isin(task, wanted_rows) & converged[task])
            if len(wanted) == 0:
                return
            likelihoods = likelihoods_of(windows[task], sd[task])
            for batch in likelihoods.days[wanted].batches():
                rows = wanted[batch]
                of_parameters = _std_errors(likelihoods, rows, optima_by_task[number][rows])
                errors[task[rows], : of_parameters.shape[1]] = of_parameters

        thread_map(fill, range(len(tasks)))
        return errors[wanted_rows]

    columns = dict(zip(names, values.T, strict=True)) | {"converged": converged.astype(np.float64)}
    return Estimates.of(len(windows), columns, failures | {"the fit did not converge": ~converged}, std_errors)


def _maximise(likelihoods: WindowLikelihoods) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Each window's best point, its parameters and log-likelihoods there, and whether that is a usable maximum."""
    starts = best_starts(likelihoods.loss, likelihoods.candidates())
    optimum = minimise(likelihoods.loss, starts, likelihoods.lower, likelihoods.upper)
    reported = []
    is_admissible = np.empty(len(starts), bool)
    for batch in likelihoods.days.batches():
        rows = np.arange(batch.start, batch.stop)
        x = optimum.x[batch]
        reported.append(np.hstack((likelihoods.parameters(rows, x), likelihoods.logliks(rows, x))))
        is_admissible[batch] = likelihoods.is_admissible(rows, x)
    return optimum.x, np.vstack(reported), optimum.converged & is_admissible


def _std_errors(likelihoods: WindowLikelihoods, rows: IntArray, x: FloatArray) -> FloatArray:
    """The sandwich standard errors of these windows, as [window, parameter].

    A coordinate at a bound counts as known, and a parameter that depends on no other coordinate gets NaN. So does
    every parameter of a window whose Hessian is not positive definite.
    """
    is_free = (x > likelihoods.lower) & (x < likelihoods.upper)
    hessians = free_hessians(likelihoods.gradient_near(rows, x), x, is_free)
    jacobians = central_differences(partial(likelihoods.parameters, rows), x, is_free)
    daily_scores = central_differences(partial(likelihoods.terms, rows), x, is_free)
    scores = np.split(daily_scores, likelihoods.days[rows].edges[1:-1])

    errors = np.full(jacobians.shape[:2], np.nan)
    for window in np.flatnonzero(is_positive_definite(hessians)):
        errors[window] = sandwich_std_errors(hessians[window], scores[window], jacobians[window])
    return np.where(errors > 0, errors, np.nan)
