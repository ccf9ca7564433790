"""The backtest of a target that is itself a density: a day's intraday returns, or a period's cross-section."""

from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.backtest.driver import OK, Run
from densfc_cli.backtest.plan import Plan, Schedule
from densfc_cli.backtest.results import Extras, Results, by_origin, density_table, forecast_table, params_table, remark
from densfc_cli.backtest.subjects import Subject
from densfc_cli.backtest.summary import summarise
from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, Windows, edges_of, runs, text_array
from densfc_cli.core.errors import OptionError, counted
from densfc_cli.core.tables import Table, stack
from densfc_cli.distributions.grid import GridDensity
from densfc_cli.distributions.periods import Periods, Smoothing, with_floor
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.market.panels.cross_sections import FEWEST_RETURNS, Samples
from densfc_cli.models.density.base import DensityModel, forecast_densities
from densfc_cli.models.density.baselines import MeanDensity
from densfc_cli.models.registry import LabelledModel

STAND_IN = "mean-density"
_PLAUSIBLE = 3.0  # how many times wider than its window's widest density a forecast may be, or the reverse
_MOST_VALUES = 2 * 10**8  # in one list column, which the table holds in memory several times over


@dataclass(frozen=True, eq=False)
class Densities(Subject):
    samples: Samples
    periods: Periods

    @classmethod
    def of(cls, samples: Samples, models: list[LabelledModel], plan: Plan, smoothing: Smoothing) -> "Densities":
        samples, periods = periods_of(samples, smoothing)
        plan, dates = replace(plan, first_window=samples.frequency.first_window), samples.dates
        plan.check(models)
        for _ in range(plan.horizon):
            dates = np.append(dates, samples.after(dates))
        return cls(samples.symbol, samples.name, samples.remarks, plan, dates, samples.frequency.noun, samples, periods)

    def forecast(self, models: list[LabelledModel], stops: IntArray, extras: Extras) -> Results:
        return _tabulate(self, models, stops, extras.densities == "all")

    def contents(self, steps: slice) -> list[Array]:
        edges = edges_of(self.samples.counts)
        return [self.samples.counts[steps], self.samples.returns[edges[steps.start] : edges[steps.stop]]]


def backtest_densities(samples: Samples, models: list[LabelledModel], plan: Plan, smoothing: Smoothing) -> Results:
    subject = Densities.of(samples, models, plan, smoothing)
    return subject.forecast(models, subject.stops(), Extras())


def _tabulate(subject: Densities, models: list[LabelledModel], stops: IntArray, with_grids: bool) -> Results:
    samples, periods, plan, dates = subject.samples, subject.periods, subject.plan, subject.dates
    schedule = plan.schedule(stops, DensityModel.window)
    if (values := len(models) * len(stops) * plan.horizon * len(periods.grid(periods.extent(slice(1))))) > _MOST_VALUES:
        raise OptionError(
            f"The forecasts would hold {values:,} grid values. Lower --grid or --horizon, or pass --start."
        )
    forecasts, params, grids, outcomes = [], [], [], list[dict[str, Array]]()
    for named in models:
        assert isinstance(named.model, DensityModel)
        key = {"symbol": samples.symbol, "target": plan.target, "model": named.label}
        x, densities, horizons = _run(named.model, periods, schedule, plan)
        # Every model has the same windows, and so the same grids.
        outcomes = outcomes or [_outcomes(periods, x, stops + step) for step in range(plan.horizon)]
        tables = []
        for step, run in enumerate(horizons):
            when = {"origin": dates[stops - 1], "date": dates[stops + step], "horizon": step + 1}
            table = forecast_table(key | when, run, outcomes[step]["observed"])
            tables.append(
                replace(table, columns=table.columns | {"grid": x, "density": densities[step]} | outcomes[step])
            )
        forecasts.append(by_origin(tables))
        fitted = params_table(key, horizons[0], dates, std_errors=False)
        params.append(fitted.take(~np.isnan(fitted["value"])))
        if with_grids:
            rows = np.arange(len(stops))
            grids.append(by_origin([density_table(t, run, rows) for t, run in zip(tables, horizons, strict=True)]))
        remark(samples.remarks, named.label, forecasts[-1])
    _remark_beyond(samples, forecasts[0])
    return Results(stack(forecasts), stack(params), stack(grids) if grids else None)


def periods_of(samples: Samples, smoothing: Smoothing) -> tuple[Samples, Periods]:
    """The samples that have a density, and those densities."""
    samples = samples.without(samples.counts < FEWEST_RETURNS, f"with fewer than {FEWEST_RETURNS} returns")
    own = smoothing.bandwidths(samples.returns, Windows.between(edges_of(samples.counts)))
    floored = with_floor(own)
    if (raised := floored > own).any():
        samples.remarks.notes.append(
            f"widened the bandwidth of {counted(int(raised.sum()), samples.frequency.noun)} that hardly moved, "
            f"first {samples.dates[raised][0]}"
        )
    samples = samples.without(floored == 0, "before any whose returns differ")
    return samples, Periods(samples.returns, samples.counts, floored[floored > 0], smoothing)


def _run(
    model: DensityModel, periods: Periods, schedule: Schedule, plan: Plan
) -> tuple[FloatArray, FloatArray, list[Run]]:
    """The grids, the densities [horizon - 1, origin, point], and a run for each horizon."""
    windows, fits, fit_of = schedule.windows, schedule.fits, schedule.fit_of
    found = forecast_densities(model, periods, windows, fits, fit_of, plan.horizon, plan.seed)
    names = list(dict.fromkeys(name for fit in range(len(fits)) for name in found.parameters[fit]))
    values = np.array([[found.parameters[fit].get(name, np.nan) for name in names] for fit in range(len(fits))], float)
    estimates = Estimates(tuple(names), values, text_array(len(fits), ""))
    narrowest, widest = _widths(periods, windows)
    horizons = []
    for density in found.density:
        status, sd = text_array(len(windows), OK), GridDensity.of(found.x, density).sd()
        if not isinstance(model, MeanDensity):
            is_off = (sd > _PLAUSIBLE * widest) | (sd < narrowest / _PLAUSIBLE)
            status[is_off] = f"fallback to {STAND_IN}: the forecast is far wider or narrower than any in its window"
            status[np.isnan(sd)] = f"fallback to {STAND_IN}: most of the forecast lies beyond its grid"
        if len(failed := np.flatnonzero(status != OK)):
            instead = forecast_densities(MeanDensity(), periods, windows[failed], fits, fit_of[failed], 1, plan.seed)
            density[failed] = instead.density[0]
        distribution, source = GridDensity.of(found.x, density), np.zeros(len(windows), np.int64)
        summary = summarise(distribution, np.full(len(windows), np.nan))
        horizons.append(Run(windows.stop, summary, status, source, distribution.__getitem__, estimates, fits.stop))
    return found.x, found.density, horizons


def _widths(periods: Periods, windows: Windows) -> tuple[FloatArray, FloatArray]:
    """For each window, the least standard deviation of a period, and the most about the window's own mean."""
    mean, sd = periods.samples.moments(periods.points)
    sd = np.hypot(sd, periods.kernel_sd)
    spans = [slice(a, b) for a, b in zip(windows.start, windows.stop, strict=True)]
    widest = [np.hypot(sd[span], mean[span] - mean[span].mean()).max() for span in spans]
    return np.array([periods.kernel_sd[span].min() for span in spans]), np.array(widest)


def _outcomes(periods: Periods, x: FloatArray, targets: IntArray) -> dict[str, Array]:
    """Of each target period that is known: its mean return, and its density on its forecast's grid."""
    density, (mean, beyond, bandwidth) = np.full(x.shape, np.nan), np.full((3, len(x)), np.nan)
    known = int((targets < len(periods)).sum())
    changes: BoolArray = np.asarray((x[1:] != x[:-1]).any(axis=1))
    for run in runs(edges_of(changes)[:known]):
        density[run], beyond[run] = periods.on_grid(targets[run], x[run.start])
    mean[:known] = periods.samples.average(periods.points)[targets[:known]]
    bandwidth[:known] = periods.bandwidth[targets[:known]]
    return {"observed": mean, "observed_density": density, "observed_beyond": beyond, "observed_bandwidth": bandwidth}


def _remark_beyond(samples: Samples, forecasts: Table) -> None:
    if len(dates := np.unique(forecasts["date"][forecasts["observed_beyond"] > 0.01])):
        samples.remarks.notes.append(
            f"over 1% of the outcome lies beyond the grid in {counted(len(dates), samples.frequency.noun)}, "
            f"first {dates[0]}; the scores count it as missed"
        )
