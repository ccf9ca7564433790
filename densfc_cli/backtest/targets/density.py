"""A density as the target: that of a day's intraday returns, or of a period's cross-section."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from densfc_cli.backtest.model_run import ModelRun
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.targets.base import Columns, ForecastTarget
from densfc_cli.backtest.targets.dates import extended
from densfc_cli.core.arrays import Array, FloatArray, IntArray, Windows, edges_of, runs, text_array
from densfc_cli.core.errors import OptionError, counted
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import CROSS_SECTION
from densfc_cli.distributions.grid import GridDensity
from densfc_cli.distributions.periods import Periods, Smoothing, floored_bandwidths
from densfc_cli.market.panels.cross_sections import FEWEST_RETURNS, Samples
from densfc_cli.models.base import Specification
from densfc_cli.models.density.baselines import MeanDensity
from densfc_cli.models.density.har_density import HarDensity
from densfc_cli.models.density.history import DensityHistory
from densfc_cli.models.registry import LabelledModel
from densfc_cli.models.schedule import Schedule

_PLAUSIBLE = 3.0  # how many times wider than its window's widest density a forecast may be, or the reverse
_MOST_VALUES = 2 * 10**8  # in one list column, which the table holds in memory several times over
_NOTABLE_MASS = 0.01  # of an outcome, beyond its forecast's grid
# A density at the grid's end, times that end's distance from the median. It is 2 to 10 times the mass that was cut off.
_NOTABLE_CUT = 0.01
_FEWEST_SPANS = 10  # of the horizon in a window, for `har-density` to learn how large its errors are


@dataclass(frozen=True, eq=False)
class DensityTarget(ForecastTarget):
    stand_in = "mean-density"

    history: DensityHistory
    _observed: dict[Hashable, Columns] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, samples: Samples, models: list[LabelledModel], plan: Plan, smoothing: Smoothing) -> "DensityTarget":
        samples, bandwidths = _with_bandwidths(samples, smoothing)
        plan = replace(plan, first_window=samples.frequency.first_window)
        plan.check(models)
        edges = edges_of(samples.counts)
        history = DensityHistory(
            values=Windows.between(edges).average(samples.returns),
            dates=extended(samples.dates, samples.after, plan.horizon),
            inputs={"bars": samples.counts},
            bar_returns=samples.returns,
            bar_edges=edges,
            seed=plan.seed,
            periods=Periods(samples.returns, samples.counts, bandwidths, smoothing),
            is_intraday=plan.target != CROSS_SECTION,
        )
        return cls(samples.symbol, samples.name, samples.remarks, plan, history, samples.frequency.noun)

    def outcomes(self, stops: IntArray, steps: int) -> FloatArray:
        """The outcome is a whole density, which `extra_columns` gives. It has no PIT and no log score."""
        return np.full(len(stops), np.nan)

    def yardsticks(self, windows: Windows) -> Columns:
        """The least standard deviation of a period in each window, and the most about the window's mean."""
        periods = self.history.periods
        mean, sd = periods.samples.moments(periods.points)
        sd = np.hypot(sd, periods.kernel_sd)
        spans = [slice(start, stop) for start, stop in zip(windows.start, windows.stop, strict=True)]
        return {
            "narrowest": np.array([periods.kernel_sd[span].min() for span in spans]),
            "widest": np.array([np.hypot(sd[span], mean[span] - mean[span].mean()).max() for span in spans]),
        }

    def faults(
        self,
        model: Specification,
        summary: Columns,
        outcomes: FloatArray,
        yardsticks: Columns,
        steps: int,
        is_fallback: bool,
    ) -> Array:
        sd = summary["sd"]
        faults = text_array(len(sd), "")
        # The mean of a window's densities cannot stray from them.
        if not (is_fallback or isinstance(model, MeanDensity)):
            is_off = (sd > _PLAUSIBLE * yardsticks["widest"]) | (sd < yardsticks["narrowest"] / _PLAUSIBLE)
            faults[is_off] = "the forecast is far wider or narrower than any in its window"
            faults[np.isnan(sd)] = "most of the forecast lies beyond its grid, or its shape beyond a limit"
        return faults

    def stand_in_schedule(self, failed: Schedule) -> Schedule:
        """A refit sets the grid, which all models must share."""
        return failed

    def extra_columns(self, runs: list[ModelRun], windows: Windows) -> list[Columns]:
        by_horizon = []
        for step, run in enumerate(runs):
            grid, density = self._curves(run)
            # Models with the same windows have the same grids, so the outcomes are put on them once.
            key = windows.start.tobytes(), windows.stop.tobytes(), step
            if key not in self._observed:
                self._observed[key] = self.observed_on(grid, windows.stop + step)
            by_horizon.append({"grid": grid, "density": density} | self._observed[key])
        return by_horizon

    def check_size(self, forecasts: int) -> None:
        values = forecasts * self.history.periods.grid_points
        if values > _MOST_VALUES:
            raise OptionError(
                f"The forecasts would hold {values:,} grid values. Lower --grid or --horizon, or pass --start."
            )

    def remark_on_model(self, entry: LabelledModel, forecasts: Table, windows: Windows) -> None:
        if not isinstance(entry.model, HarDensity):
            return
        if entry.model.centroid:
            self.remarks.notes.append(
                f"{entry.label}: its tails are thinned for a lower kld, so its VaR and ES tend to be too low; "
                "to set limits, pass -m har-density:centroid=0"
            )
        longest_horizon = int(windows.lengths[-1]) // _FEWEST_SPANS
        if self.plan.horizon > longest_horizon:
            self.remarks.warnings.append(
                f"{entry.label}: beyond {counted(longest_horizon, self.step_noun)} ahead, its window is too short "
                "to show its errors, and its VaR tends to be too low; lower --horizon, or give a longer window"
            )
        # The grid of --grid ends at the window's extreme returns, as that of Kokoszka et al. does.
        if self.history.periods.smoothing.grid is None:
            self._remark_on_cuts(entry.label, forecasts)

    def _remark_on_cuts(self, label: str, forecasts: Table) -> None:
        """A forecast ends with its grid, which the scale can outgrow, above all between refits."""
        distances = np.abs(forecasts["grid"][:, [0, -1]] - forecasts["median"][:, None])
        is_cut = (distances * forecasts["density"][:, [0, -1]] > _NOTABLE_CUT).any(axis=1)
        origins = np.unique(forecasts["origin"][is_cut])
        if len(origins) == 0:
            return
        detail = (
            f"{label}: the grid cuts off a tail at {counted(len(origins), 'origin')}, first {origins[0]}, "
            "so VaR and ES are too low there"
        )
        has_old_grids = self.plan.refit_every > 1
        if has_old_grids:
            detail += "; a lower --refit-every renews the grid sooner"
        self.remarks.add_finding("cut_tails", origins, "kept", detail, warns=has_old_grids or bool(is_cut[-1]))

    def remark_on_outcomes(self, forecasts: Table) -> None:
        dates = np.unique(forecasts["date"][forecasts["observed_beyond"] > _NOTABLE_MASS])
        if len(dates):
            self.remarks.notes.append(
                f"over {_NOTABLE_MASS:.0%} of the outcome lies beyond the grid in "
                f"{counted(len(dates), self.step_noun)}, first {dates[0]}; the scores count it as missed"
            )

    def _curves(self, run: ModelRun) -> tuple[FloatArray, FloatArray]:
        """Each forecast's grid, and its density there."""
        grid, density = np.empty((2, len(run.stops), self.history.periods.grid_points))
        for rows, forecasts in run.distributions(np.arange(len(run.stops))):
            assert isinstance(forecasts, GridDensity)
            grid[rows] = forecasts.x[forecasts.rows]
            density[rows] = forecasts.density[forecasts.rows]
        return grid, density

    def observed_on(self, grid: FloatArray, steps: IntArray) -> Columns:
        """Of each of these steps that is known: its mean return, and its density on its forecast's grid."""
        known = steps[steps < len(self)]
        density = np.full(grid.shape, np.nan)
        mean, beyond, bandwidth = np.full((3, len(grid)), np.nan)
        grid_numbers = edges_of((grid[1:] != grid[:-1]).any(axis=1))
        for rows in runs(grid_numbers[: len(known)]):
            density[rows], beyond[rows] = self.history.periods.on_grid(known[rows], grid[rows.start])
        mean[: len(known)] = self.history.values[known]
        bandwidth[: len(known)] = self.history.periods.bandwidth[known]
        return {
            "observed": mean,
            "observed_density": density,
            "observed_beyond": beyond,
            "observed_bandwidth": bandwidth,
        }


def _with_bandwidths(samples: Samples, smoothing: Smoothing) -> tuple[Samples, FloatArray]:
    """The samples that have a kernel density, and its bandwidth."""
    samples = samples.without(samples.counts < FEWEST_RETURNS, f"with fewer than {FEWEST_RETURNS} returns")
    by_rule = smoothing.bandwidths(samples.returns, Windows.between(edges_of(samples.counts)))
    bandwidths = floored_bandwidths(by_rule)
    is_widened = bandwidths > by_rule
    if is_widened.any():
        samples.remarks.notes.append(
            f"widened the bandwidth of {counted(int(is_widened.sum()), samples.frequency.noun)} that hardly moved, "
            f"first {samples.dates[is_widened][0]}"
        )
    return samples.without(bandwidths == 0, "before any whose returns differ"), bandwidths[bandwidths > 0]
