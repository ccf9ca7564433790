"""A forecast scale times a pooled shape: filtered historical simulation (Barone-Adesi et al. 1999) of whole densities.

With ŝ_t the scale that `har_scale` forecast for period t, ŝ the one that it forecasts now, and m the window's mean
return, each of the window's densities is carried over to the coming period:

    g_t(x) = k_t f_t(m + k_t (x - m)),    k_t = ŝ_t / ŝ.

So the g_t hold the errors of the scale's forecast, and whatever skew and tails the series has. Let A and G be their
weighted arithmetic and geometric means. A is the law of one return, and so has the right VaR. The density that is
nearest to the g_t by symmetric Kullback-Leibler divergence is Jeffreys' centroid (Nielsen 2013),

    J = A / W(A e^(1 + λ) / G),

where W is Lambert's function and λ makes J integrate to one. Its tails are too thin for a VaR, since most periods have
no return there. The forecast mixes A, J and a little of a t law, for returns beyond any in the window.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from densfc_cli.core.arrays import BoolArray, FloatArray, blocks
from densfc_cli.core.kernels import kernel
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.grid import GridDensity, cell_edges, cell_widths
from densfc_cli.distributions.periods import Periods
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Predict, Specification, option
from densfc_cli.models.density.har_scale import ScaleHar, Scales, measure_scales
from densfc_cli.models.density.history import DensityHistory
from densfc_cli.models.history import History
from densfc_cli.models.schedule import Schedule

_NODES = 384  # at which a period's distribution function is tabulated
_PERIODS_PER_BATCH = 128
_HALF_WEIGHT_AGE = 60  # periods
_LIKE_SCALE = 0.3  # a period counts most if ln k is within about this of zero
_UNLIKE_WEIGHT = 0.05  # and this much besides, so that a scale without precedent still has a shape
_DENSITY_FLOOR = 1e-12  # times the uniform density on the grid; below it, a cell's mass is rounding
_NEWTON_STEPS = 8
_TAIL_MASS = 0.001
_TAIL_NU = 3
_TAIL_WIDTH = 2.0  # in forecast scales


@dataclass(frozen=True)
class HarDensity(Specification):
    """The window's densities, each rescaled by a HAR forecast of the scale, and pooled. The default for densities."""

    target = TargetKind.DENSITY
    supports_multistep = True

    centroid: float = option(0.5, "the weight of the density with the least KLD; 0 to set limits by", (0, 1))

    def roll(self, history: History, schedule: Schedule, horizon: int) -> tuple[Estimates, Predict]:
        assert isinstance(history, DensityHistory)
        schedule = schedule.counted_from(-history.offset)
        periods = history.periods
        scales = periods.derived(measure_scales)
        tables = periods.derived(_tabulate_periods)
        grids = np.empty((len(schedule), periods.grid_points))
        densities = np.empty((horizon, *grids.shape))

        def forecast_refit(fit: int) -> dict[str, float]:
            """Between refits the grid, the regressions and the pooled periods stay, and the scale moves."""
            fitted = slice(schedule.fits.start[fit], schedule.fits.stop[fit])
            rows = np.flatnonzero(schedule.fit_of == fit)
            x = periods.grid(periods.extent(fitted))
            grids[rows] = x
            hars = [ScaleHar.fit(scales.take(fitted), step + 1, history.is_intraday) for step in range(horizon)]
            for step, har in enumerate(hars):
                pool = _Pool.of(tables, scales, fitted, har)
                for row in rows:
                    window = slice(schedule.windows.start[row], schedule.windows.stop[row])
                    log_scale = har.forecasts(scales.take(window))[-1]
                    densities[step, row] = pool.density(x, log_scale, self.centroid)
            return hars[0].parameters()

        used_fits = np.unique(schedule.fit_of)
        by_fit = thread_map(forecast_refit, used_fits.tolist())
        columns = {name: np.full(len(schedule.fits), np.nan) for name in by_fit[0]}
        for name, values in columns.items():
            values[used_fits] = [parameters[name] for parameters in by_fit]
        by_horizon = [GridDensity.of(grids, density) for density in densities]
        return Estimates.of(len(schedule.fits), columns), lambda rows, steps: by_horizon[steps - 1][rows]


class _Tables(NamedTuple):
    """Each period's distribution function, on nodes of its own. Both are [period, node]."""

    nodes: FloatArray
    cdf: FloatArray


def _tabulate_periods(periods: Periods) -> _Tables:
    tables = _Tables(*np.empty((2, len(periods), _NODES)))

    def tabulate_batch(batch: slice) -> None:
        tables.nodes[batch], tables.cdf[batch] = periods.tabulated(np.arange(batch.start, batch.stop), _NODES)

    thread_map(tabulate_batch, blocks(len(periods), _PERIODS_PER_BATCH))
    return tables


class _Pool(NamedTuple):
    """The periods of a window whose scale had a forecast."""

    tables: _Tables
    log_scales: FloatArray  # ln ŝ_t
    centre: float  # m
    is_still: BoolArray

    @classmethod
    def of(cls, tables: _Tables, scales: Scales, window: slice, har: ScaleHar) -> "_Pool":
        pooled = slice(window.start + har.lead, window.stop)
        log_scales = har.forecasts(scales.take(window))[: -har.lead]
        centre = float(scales.mean[window].mean())
        return cls(_Tables(tables.nodes[pooled], tables.cdf[pooled]), log_scales, centre, scales.is_still[pooled])

    def density(self, x: FloatArray, log_scale: float, centroid_weight: float) -> FloatArray:
        """The forecast on the grid x, given ln ŝ."""
        log_ratios = self.log_scales - log_scale
        ages = np.arange(len(log_ratios))[::-1]
        weights = (np.exp(-((log_ratios / _LIKE_SCALE) ** 2) / 2) + _UNLIKE_WEIGHT) / (ages + _HALF_WEIGHT_AGE)
        if not self.is_still.all():
            weights[self.is_still] = 0
        weights /= weights.sum()

        edges = cell_edges(x) - self.centre
        widths = cell_widths(x)
        masses = np.empty((len(weights), len(x)))
        _cell_masses(*self.tables, np.exp(log_ratios), self.centre, edges, masses)
        np.maximum(masses, _DENSITY_FLOOR * widths / widths.sum(), out=masses)
        mean = weights @ masses
        mean_log = weights @ np.log(masses)

        pooled = (1 - centroid_weight) * mean / mean.sum() + centroid_weight * jeffreys_centroid(mean, mean_log)
        tails = np.diff(special.stdtr(_TAIL_NU, edges / (_TAIL_WIDTH * np.exp(log_scale))))
        mass = (1 - _TAIL_MASS) * pooled + _TAIL_MASS * np.maximum(tails, 0)
        return np.asarray(mass / mass.sum() / widths)


def jeffreys_centroid(mean: FloatArray, mean_log: FloatArray) -> FloatArray:
    """The masses q, of total one, with the least mean of Σ (p - q) ln(p / q), given the means of p and of ln p.

    Wright's ω(u) is W(e^u), without the overflow. Newton's method finds λ, in which the total is convex.
    """
    log_ratio = np.log(mean) - mean_log
    multiplier = 0.0
    for _ in range(_NEWTON_STEPS):
        divisor = special.wrightomega(log_ratio + 1 + multiplier)
        centroid = mean / divisor
        multiplier += (centroid.sum() - 1) / (centroid / (1 + divisor)).sum()
    return np.asarray(centroid / centroid.sum())


@kernel
def _cell_masses(
    nodes: FloatArray, cdf: FloatArray, ratios: FloatArray, centre: float, edges: FloatArray, out: FloatArray
) -> None:
    """Fill out[period, cell] with the period's mass between consecutive points centre + ratio · edge.

    Its distribution function is linear between its nodes, and flat beyond them.
    """
    last = nodes.shape[1] - 1
    for period in range(len(ratios)):
        node = 0
        below = 0.0
        for edge in range(len(edges)):
            x = min(max(centre + ratios[period] * edges[edge], nodes[period, 0]), nodes[period, last])
            while node < last - 1 and nodes[period, node + 1] < x:
                node += 1
            share = (x - nodes[period, node]) / (nodes[period, node + 1] - nodes[period, node])
            level = cdf[period, node] + share * (cdf[period, node + 1] - cdf[period, node])
            if edge:
                out[period, edge - 1] = level - below
            below = level
