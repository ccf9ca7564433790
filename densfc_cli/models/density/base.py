"""What every model of densities does: reduce a window to a few series, forecast those, and restore a density."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, blocks, text_array
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.grid import GridDensity, cell_widths
from densfc_cli.distributions.periods import Periods
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Predict, Specification
from densfc_cli.models.density.history import DensityHistory
from densfc_cli.models.history import History
from densfc_cli.models.schedule import Schedule
from densfc_cli.timeseries.dynamics import Dynamics

_FITS_TOGETHER = 64
_FLOOR = 1e-8  # of the uniform density on the grid


@dataclass(frozen=True, eq=False)
class Frame:
    """A run of periods on one grid. Windows count from its first period."""

    periods: Periods
    rows: slice
    x: FloatArray
    seed: int = 0

    @cached_property
    def widths(self) -> FloatArray:
        return cell_widths(self.x)

    @cached_property
    def densities(self) -> FloatArray:
        """[period, point], each scaled to the mass that lies on the grid; uniform if there is none."""
        found = self.periods.on_grid(np.arange(self.rows.start, self.rows.stop), self.x)[0]
        found[~found.any(axis=1)] = 1.0
        return np.asarray(found / (found * self.widths).sum(axis=1, keepdims=True))

    @cached_property
    def log_densities(self) -> FloatArray:
        return np.asarray(np.log(np.maximum(self.densities, _FLOOR / (self.x[-1] - self.x[0]))))


class Reduction(ABC):
    """A map between densities and a few numbers, fitted on one window."""

    @abstractmethod
    def scores(self, window: slice) -> FloatArray:
        """[period, score]."""

    @abstractmethod
    def density(self, scores: FloatArray) -> FloatArray:
        """On the frame's grid. What it has below zero is cut off, and the rest is scaled to one."""

    def parameters(self) -> dict[str, float]:
        return {}


class DensityModel(Specification, ABC):
    """Forecasts the density of a period's returns. No window's result may depend on the other windows."""

    target = TargetKind.DENSITY
    supports_multistep = True

    def prepare(self, periods: Periods) -> None:
        """Work out what belongs to each period and to no window, before the threads ask for it."""

    @abstractmethod
    def reduce(self, frame: Frame, window: slice) -> Reduction: ...

    @abstractmethod
    def fit(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        """A model for each window's scores."""

    def roll(self, history: History, schedule: Schedule, horizon: int) -> tuple[Estimates, Predict]:
        """A refit holds its window's densities, too many to keep for all. So each forecasts as soon as it is made."""
        assert isinstance(history, DensityHistory)
        schedule = schedule.counted_from(-history.offset)
        windows, fits = schedule.windows, schedule.fits
        found = forecast_densities(self, history.periods, windows, fits, schedule.fit_of, horizon, history.seed)
        by_fit = [found.parameters.get(fit, {}) for fit in range(len(fits))]
        names = tuple(dict.fromkeys(name for parameters in by_fit for name in parameters))
        values = np.array([[parameters.get(name, np.nan) for name in names] for parameters in by_fit], float)
        estimates = Estimates(names, values, text_array(len(fits), ""), is_ragged=True)
        by_horizon = [GridDensity.of(found.x, density) for density in found.density]
        return estimates, lambda rows, steps: by_horizon[steps - 1][rows]


@dataclass(frozen=True, eq=False)
class Forecasts:
    x: FloatArray  # [window, point]
    density: FloatArray  # [horizon - 1, window, point]; NaN where most of a forecast lies beyond its grid
    parameters: dict[int, dict[str, float]] = field(default_factory=dict)  # by fit


def forecast_densities(
    model: DensityModel, periods: Periods, windows: Windows, fits: Windows, fit_of: IntArray, horizon: int, seed: int
) -> Forecasts:
    """A density for each window, by the grid, the components and the score models of its fit, fits[fit_of]."""
    model.prepare(periods)
    used = np.unique(fit_of)
    extents = {fit: periods.extent(slice(fits.start[fit], fits.stop[fit])) for fit in used.tolist()}
    points = len(periods.grid(extents[used[0]]))
    out = Forecasts(np.empty((len(windows), points)), np.empty((horizon, len(windows), points)))

    def work(batch: IntArray) -> None:
        members = {fit: np.flatnonzero(fit_of == fit) for fit in batch.tolist()}
        frames: dict[int, Frame] = {}
        for extent in {extents[fit] for fit in members}:
            sharing = [fit for fit in members if extents[fit] == extent]
            last = max(windows.stop[members[fit]].max() for fit in sharing)
            frame = Frame(periods, slice(int(fits.start[sharing].min()), int(last)), periods.grid(extent), seed)
            frames |= dict.fromkeys(sharing, frame)
        spans = {fit: _within(frames[fit], fits, fit) for fit in members}
        reductions = [model.reduce(frames[fit], spans[fit]) for fit in members]
        fitted = [reduction.scores(spans[fit]) for fit, reduction in zip(members, reductions, strict=True)]
        for fit, reduction, own, dynamics in zip(members, reductions, fitted, model.fit(fitted), strict=True):
            frame = frames[fit]
            out.parameters[fit] = reduction.parameters() | dynamics.parameters()
            for row in members[fit].tolist():
                window = _within(frame, windows, row)
                scores = own if window == spans[fit] else reduction.scores(window)
                out.x[row] = frame.x
                for step in range(horizon):
                    curve = np.maximum(reduction.density(dynamics.ahead(scores, step + 1)), 0)
                    mass = (curve * frame.widths).sum()
                    out.density[step, row] = curve / mass if mass > 0.5 else np.nan

    with np.errstate(all="ignore"):
        thread_map(work, [used[block] for block in blocks(len(used), _FITS_TOGETHER)])
    return out


def _within(frame: Frame, windows: Windows, row: int) -> slice:
    return slice(int(windows.start[row]) - frame.rows.start, int(windows.stop[row]) - frame.rows.start)
