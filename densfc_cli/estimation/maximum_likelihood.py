"""Maximum likelihood on many windows: the search, and robust standard errors for those who ask."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.optimiser import best_starts, minimise

_WINDOWS_TOGETHER = 512
_STEP = 1e-5


class Problems(ABC):
    """The likelihoods of some windows, each standardised. `x` has a point for each of `rows`."""

    days: Windows  # those that each likelihood sums over
    lower: FloatArray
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
        """As they are reported, in the units of the returns."""

    @abstractmethod
    def logliks(self, rows: IntArray, x: FloatArray) -> FloatArray:
        """A column for each likelihood that is reported, in the units of the returns."""

    def is_admissible(self, rows: IntArray, x: FloatArray) -> BoolArray:
        """Whether the points meet what the bounds cannot express."""
        return np.ones(len(rows), bool)


def estimate(
    series: FloatArray,
    windows: Windows,
    pose: Callable[[Windows, FloatArray], Problems],
    names: list[str],
    failures: dict[str, Array] | None = None,
) -> Estimates:
    """Fit each window that `failures` spares. `pose` gets windows and their standard deviations.

    `names` are those of the parameters and then of the likelihoods. The column `converged` is added.
    """
    level, unit = windows.moments(series)
    failures = {"the returns are constant": ~(unit > 1e-9 * np.abs(level))} | (failures or {})
    posed = np.flatnonzero(~np.any(list(failures.values()), axis=0))
    pieces = [posed[block] for block in windows[posed].shares(_WINDOWS_TOGETHER)]
    values, converged = np.full((len(windows), len(names)), np.nan), np.zeros(len(windows), bool)

    def search(piece: IntArray) -> FloatArray:
        problems = pose(windows[piece], unit[piece])
        found = minimise(
            problems.loss, best_starts(problems.loss, problems.candidates()), problems.lower, problems.upper
        )
        for batch in problems.days.batches():
            rows, x = np.arange(batch.start, batch.stop), found.x[batch]
            values[piece[batch]] = np.hstack((problems.parameters(rows, x), problems.logliks(rows, x)))
            converged[piece[batch]] = found.converged[batch] & problems.is_admissible(rows, x)
        return found.x

    ends = thread_map(search, pieces)

    def std_errors(wanted: IntArray) -> FloatArray:
        errors = np.full((len(windows), len(names) + 1), np.nan)

        def fill(number: int) -> None:
            piece = pieces[number]
            if len(rows := np.flatnonzero(np.isin(piece, wanted) & converged[piece])):
                problems = pose(windows[piece], unit[piece])
                for batch in problems.days[rows].batches():
                    found = _sandwich(problems, rows[batch], ends[number][rows[batch]])
                    errors[piece[rows[batch]], : found.shape[1]] = found

        thread_map(fill, range(len(pieces)))
        return errors[wanted]

    columns = dict(zip(names, values.T, strict=True)) | {"converged": 1.0 * converged}
    return Estimates.of(len(windows), columns, failures | {"the fit did not converge": ~converged}, std_errors)


def _sandwich(problems: Problems, rows: IntArray, x: FloatArray) -> FloatArray:
    """The standard errors from H⁻¹ S'S H⁻¹ (White 1982), by central differences.

    A coordinate at a bound counts as known, and a parameter that no other moves has no error. Nor has any
    parameter of a window whose Hessian is not positive definite.
    """
    days, identity = problems.days[rows], np.eye(x.shape[1])
    free = (x > problems.lower) & (x < problems.upper)

    def slopes(function: Callable[[IntArray, FloatArray], FloatArray]) -> FloatArray:
        changes = [function(rows, x + step) - function(rows, x - step) for step in _STEP * identity[:, None] * free]
        return np.stack(changes, axis=-1) / (2 * _STEP)

    hessian = slopes(lambda rows, x: problems.loss(rows, x)[1])
    hessian = np.where(free[:, :, None] & free[:, None, :], (hessian + hessian.transpose(0, 2, 1)) / 2, identity)
    sound = np.asarray(np.isfinite(hessian).all(axis=(1, 2)))
    sound[sound] = np.linalg.eigvalsh(hessian[sound])[:, 0] > 1e-9
    reach = np.matmul(slopes(problems.parameters), np.linalg.inv(np.where(sound[:, None, None], hessian, identity)))
    scores = np.split(slopes(problems.terms), days.edges[1:-1])
    errors = np.array(
        [np.linalg.norm(own @ gain.T, axis=0) / len(own) for own, gain in zip(scores, reach, strict=True)]
    )
    return np.where(sound[:, None] & (errors > 0), errors, np.nan)
