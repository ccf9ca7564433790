"""What every model of densities does, and how it is rolled through a backtest.

On each refit's window it reduces the densities to a few series of scores, and fits a time series model to those.
A forecast of the scores is then mapped back to a density.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray, blocks, text_array
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.grid import GridDensity
from densfc_cli.distributions.periods import GridExtent, Periods
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Predict, Specification
from densfc_cli.models.density.history import DensityHistory
from densfc_cli.models.density.reduction import GriddedPeriods, Reduction
from densfc_cli.models.history import History
from densfc_cli.models.schedule import Schedule
from densfc_cli.timeseries.dynamics import Dynamics

_REFITS_PER_BATCH = 64  # they share one search for their dynamics, and are in memory together
_LEAST_MASS_ON_GRID = 0.5


class DensityModel(Specification, ABC):
    """Forecasts the density of a period's returns. No window's result may depend on the other windows."""

    target = TargetKind.DENSITY
    supports_multistep = True

    def prepare(self, periods: Periods) -> None:
        """Work out what belongs to each period and to no window, before the threads ask for it."""

    @abstractmethod
    def reduce(self, gridded: GriddedPeriods, window: slice) -> Reduction:
        """Estimate the map between densities and scores on one window."""

    @abstractmethod
    def fit_dynamics(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        """A time series model for each window's scores [period, score]."""

    def roll(self, history: History, schedule: Schedule, horizon: int) -> tuple[Estimates, Predict]:
        assert isinstance(history, DensityHistory)
        in_whole_series = schedule.counted_from(-history.offset)
        estimates, by_horizon = forecast_densities(self, history.periods, in_whole_series, horizon, history.seed)
        return estimates, lambda rows, steps: by_horizon[steps - 1][rows]


def forecast_densities(
    model: DensityModel, periods: Periods, schedule: Schedule, horizon: int, seed: int
) -> tuple[Estimates, list[GridDensity]]:
    """The estimates of each refit, and for each horizon from 1 the density that follows each window.

    A forecast has the grid, the reduction and the dynamics of its refit. It is NaN where most of it lies beyond
    that grid, or its scores beyond a limit. A refit holds its window's densities, too many to keep for all, so each
    batch forecasts at once.
    """
    model.prepare(periods)
    grids = np.empty((len(schedule), periods.grid_points))
    densities = np.empty((horizon, *grids.shape))
    parameters: list[dict[str, float]] = [{} for _ in range(len(schedule.fits))]
    failures = text_array(len(schedule.fits), "")

    def forecast_batch(fits: list[int]) -> None:
        rows_of = {fit: np.flatnonzero(schedule.fit_of == fit) for fit in fits}
        gridded = _put_on_grids(periods, schedule, rows_of, seed)
        windows = [gridded[fit].window(schedule.fits, fit) for fit in fits]
        refits = _fit_batch(model, [gridded[fit] for fit in fits], windows)
        for fit, refit in zip(fits, refits, strict=True):
            parameters[fit] = refit.parameters()
            failures[fit] = refit.failure()
            for row in rows_of[fit].tolist():
                grids[row] = refit.gridded.x
                refit.forecast(refit.gridded.window(schedule.windows, row), out=densities[:, row])

    used_fits = np.unique(schedule.fit_of).tolist()
    with np.errstate(all="ignore"):
        thread_map(forecast_batch, [used_fits[block] for block in blocks(len(used_fits), _REFITS_PER_BATCH)])
    return _ragged_estimates(parameters, failures), [GridDensity.of(grids, density) for density in densities]


@dataclass(frozen=True, eq=False)
class _Refit:
    """A model as estimated on one window."""

    gridded: GriddedPeriods
    window: slice
    reduction: Reduction
    scores: FloatArray  # of that window
    dynamics: Dynamics

    def parameters(self) -> dict[str, float]:
        return self.reduction.parameters() | self.dynamics.parameters()

    def failure(self) -> str:
        """Why the forecast that follows its own window makes no sense, or ''."""
        return self.reduction.breached_limit(self.dynamics.ahead(self.scores, 1))

    def forecast(self, window: slice, out: FloatArray) -> None:
        """Fill out[horizon - 1, point] with the densities that follow this window, which may be a later one."""
        scores = self.scores if window == self.window else self.reduction.scores(window)
        for step in range(len(out)):
            future_scores = self.dynamics.ahead(scores, step + 1)
            if self.reduction.breached_limit(future_scores):
                out[step] = np.nan
                continue
            curve = np.maximum(self.reduction.density(future_scores), 0)
            mass = (curve * self.gridded.widths).sum()
            out[step] = curve / mass if mass > _LEAST_MASS_ON_GRID else np.nan


def _put_on_grids(
    periods: Periods, schedule: Schedule, rows_of: dict[int, IntArray], seed: int
) -> dict[int, GriddedPeriods]:
    """For each refit, the periods that it and its rows of the schedule read. Refits with one grid share them."""
    fits_by_extent: dict[GridExtent, list[int]] = {}
    for fit in rows_of:
        extent = periods.extent(slice(schedule.fits.start[fit], schedule.fits.stop[fit]))
        fits_by_extent.setdefault(extent, []).append(fit)

    gridded: dict[int, GriddedPeriods] = {}
    for extent, fits in fits_by_extent.items():
        start = int(schedule.fits.start[fits].min())
        stop = int(max(schedule.windows.stop[rows_of[fit]].max() for fit in fits))
        gridded |= dict.fromkeys(fits, GriddedPeriods(periods, slice(start, stop), periods.grid(extent), seed))
    return gridded


def _fit_batch(model: DensityModel, gridded: list[GriddedPeriods], windows: list[slice]) -> list[_Refit]:
    """Reduce each window's densities, and fit the dynamics of all their scores together."""
    reductions = [model.reduce(periods, window) for periods, window in zip(gridded, windows, strict=True)]
    scores = [reduction.scores(window) for reduction, window in zip(reductions, windows, strict=True)]
    dynamics = model.fit_dynamics(scores)
    return [_Refit(*parts) for parts in zip(gridded, windows, reductions, scores, dynamics, strict=True)]


def _ragged_estimates(by_fit: list[dict[str, float]], failures: Array) -> Estimates:
    """Refits differ in their number of scores, so each has NaN for the parameters that only others have."""
    names = tuple(dict.fromkeys(name for parameters in by_fit for name in parameters))
    values = np.array([[parameters.get(name, np.nan) for name in names] for parameters in by_fit], float)
    return Estimates(names, values, failures, is_ragged=True)
