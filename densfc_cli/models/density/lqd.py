"""The log quantile density model, LQD (Kokoszka et al. 2019, section 2.2).

A density f, with distribution function F and quantile function Q, becomes a curve without constraints and a number:

    Y(s) = -ln f(Q(s)),  c = F(0)                         eqs. 8 and 9, algorithm 1
    Y_t(s) ≈ μ(s) + Σ_j ξ_tj v_j(s)                       the principal components of a window's curves
    Q(s) = ∫ from c to s of exp Y,  f(Q(s)) = exp -Y(s)   the way back, algorithm 2

The scores ξ_j and the logit of c are forecast. The anchor c needs zero in every density's support. A window in
which it is not is anchored by the median Q(1/2), as the paper suggests after its definition 2.1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.grid import cell_edges, stretched_grids
from densfc_cli.distributions.periods import EVEN_KERNEL_SDS, Periods
from densfc_cli.models.base import option
from densfc_cli.models.density.base import DensityModel
from densfc_cli.models.density.components import MOST_COMPONENTS, select_components
from densfc_cli.models.density.reduction import GriddedPeriods, Reduction
from densfc_cli.models.density.score_models import Forecaster, fit_scores
from densfc_cli.timeseries.dynamics import Dynamics

Tails = Literal["cut", "exponential"]

_LEVEL_STEP = 1 / 3000
_LEVELS = np.arange(1, 3000) * _LEVEL_STEP  # the s at which Y is known
_COARSE = slice(11, None, 24)  # 125 evenly spaced levels, which are enough to find the scores
_NODES = 1024  # at which a period's F is evaluated
_NODE_REACH = 5  # kernel standard deviations beyond the extreme returns, far past the outer levels
_PERIODS_PER_BATCH = 128
_NEGLIGIBLE_MASS = 1e-10  # between two nodes; its logarithm would be rounding
_LEAST_RISE = 1e-12  # of the log density between two levels, so that a flat piece is not 0/0


@dataclass(frozen=True)
class Lqd(DensityModel):
    """Principal components of the log quantile densities, and the probability of a loss (Kokoszka et al. 2019)."""

    scores: Forecaster = option("arima", "forecaster of the components' scores")
    share: float = option(0.85, f"of the variance that the components hold; {MOST_COMPONENTS} at most", (0.01, 1))
    components: int = option(0, "their number; 0 to go by share", (0, 50))
    tails: Tails = option("cut", "beyond the outer 1/3000 of each side")

    def prepare(self, periods: Periods) -> None:
        periods.derived(_transform_periods)

    def reduce(self, gridded: GriddedPeriods, window: slice) -> Reduction:
        transforms = gridded.periods.derived(_transform_periods).take(gridded.rows)
        curves = transforms.curves[window]
        mean = curves.mean(axis=0)
        centred = transforms.coarse_curves[window] - mean[_COARSE]
        coarse_components = select_components(centred, self.components, self.share)

        # A component at every level is the regression of the centred curves on its scores.
        scores = centred @ coarse_components
        weights = (scores / (scores**2).sum(axis=0)).T  # [component, period]
        components = weights @ curves - np.outer(weights.sum(axis=1), mean)

        is_zero_inside = np.abs(transforms.cdf_at_zero[window] - 0.5) < 0.5 - _LEVEL_STEP
        anchored_at_zero = bool(is_zero_inside.all())
        return _LqdComponents(transforms, gridded.x, mean, coarse_components, components, anchored_at_zero, self.tails)

    def fit_dynamics(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return fit_scores(scores, self.scores)


class _Transforms(NamedTuple):
    """Each period's curve Y, and both of its possible anchors."""

    curves: FloatArray  # [period, level]
    coarse_curves: FloatArray  # [period, coarse level]
    cdf_at_zero: FloatArray
    median: FloatArray

    def take(self, rows: slice) -> "_Transforms":
        return _Transforms(*(values[rows] for values in self))


@dataclass(frozen=True, eq=False)
class _LqdComponents(Reduction):
    """The scores are those of the components, and then the anchor: the logit of F(0), or else the median."""

    transforms: _Transforms
    x: FloatArray
    mean: FloatArray  # μ
    coarse_components: FloatArray  # [coarse level, component]
    components: FloatArray  # v: [component, level]
    anchored_at_zero: bool
    tails: Tails

    def scores(self, window: slice) -> FloatArray:
        centred = self.transforms.coarse_curves[window] - self.mean[_COARSE]
        if self.anchored_at_zero:
            level = np.clip(self.transforms.cdf_at_zero[window], _LEVEL_STEP, 1 - _LEVEL_STEP)
            anchor = np.log(level / (1 - level))
        else:
            anchor = self.transforms.median[window]
        return np.column_stack((centred @ self.coarse_components, anchor))

    def density(self, scores: FloatArray) -> FloatArray:
        curve = self.mean + scores[:-1] @ self.components
        anchor = scores[-1]
        if self.anchored_at_zero:
            return from_lqd(curve, level=1 / (1 + np.exp(-anchor)), quantile=0.0, x=self.x, tails=self.tails)
        return from_lqd(curve, level=0.5, quantile=anchor, x=self.x, tails=self.tails)

    def parameters(self) -> dict[str, float]:
        return {"components": len(self.components), "anchored_at_zero": self.anchored_at_zero}


def to_lqd(x: FloatArray, cdf: FloatArray) -> FloatArray:
    """Y(s) = -ln f(Q(s)) at the levels, from the distribution function at x (algorithm 1).

    Between two points Y is ln(Δx / ΔF), at the level halfway between theirs.
    """
    mass = np.diff(cdf)
    middle_levels = cdf[:-1] + mass / 2
    has_mass = mass > _NEGLIGIBLE_MASS
    curve = np.log(np.diff(x)[has_mass] / mass[has_mass])
    return np.asarray(np.interp(_LEVELS, middle_levels[has_mass], curve))


def from_lqd(curve: FloatArray, level: float, quantile: float, x: FloatArray, tails: Tails) -> FloatArray:
    """The density on x whose log quantile density is `curve`, and which has Q(level) = quantile (algorithm 2).

    The curve says nothing of the outer 1/3000 on each side. That mass is left out, or decays from the last height.
    """
    quantile_density = np.exp(curve)
    trapezoids = quantile_density[1:] + quantile_density[:-1]
    quantiles = np.concatenate(([0.0], np.cumsum(trapezoids))) * _LEVEL_STEP / 2
    quantiles += quantile - np.interp(level, _LEVELS, quantiles)

    edges = cell_edges(x)
    mass = _mass_between(edges, quantiles, curve)
    if tails == "exponential":
        # With these mean lengths, the tails hold one step of mass each and meet the density without a jump.
        lower_length = _LEVEL_STEP * quantile_density[0]
        upper_length = _LEVEL_STEP * quantile_density[-1]
        mass += np.diff(_LEVEL_STEP * np.exp(np.minimum(edges - quantiles[0], 0) / lower_length))
        mass -= np.diff(_LEVEL_STEP * np.exp(np.minimum(quantiles[-1] - edges, 0) / upper_length))
    return np.asarray(mass / np.diff(edges))


def _mass_between(edges: FloatArray, quantiles: FloatArray, curve: FloatArray) -> FloatArray:
    """The probability between consecutive edges, without the tails beyond the outer quantiles.

    Between two quantiles the log density is a line, or else the tails would be staircases.
    """
    position = np.interp(edges, quantiles, np.arange(len(_LEVELS)))
    piece = np.minimum(np.nan_to_num(position).astype(np.int64), len(_LEVELS) - 2)
    rise = curve[piece] - curve[piece + 1]
    rise[np.abs(rise) < _LEAST_RISE] = _LEAST_RISE
    share_of_piece = np.expm1(rise * (position - piece)) / np.expm1(rise)
    return np.asarray(_LEVEL_STEP * np.diff(piece + share_of_piece))


def _transform_periods(periods: Periods) -> _Transforms:
    """Each period is evaluated on nodes around its mean, so that its curve owes nothing to any window's grid."""
    count = len(periods)
    centre = periods.samples.average(periods.points)
    reach = np.minimum(periods.reach, _NODE_REACH * periods.kernel_sd)
    low = periods.lowest - reach - centre
    high = periods.highest + reach - centre
    even_within = EVEN_KERNEL_SDS * periods.kernel_sd
    curves = np.empty((count, len(_LEVELS)))
    median = np.empty(count)

    def transform_batch(batch: slice) -> None:
        rows = np.arange(batch.start, batch.stop)
        nodes = centre[rows, None] + stretched_grids(low[rows], high[rows], even_within[rows], _NODES)
        for row, x, cdf in zip(rows, nodes, periods.cdf(rows, nodes), strict=True):
            curves[row] = to_lqd(x, cdf)
            median[row] = np.interp(0.5, cdf, x)

    thread_map(transform_batch, blocks(count, _PERIODS_PER_BATCH))
    cdf_at_zero = periods.cdf(np.arange(count), np.zeros(1))[:, 0]
    return _Transforms(curves, curves[:, _COARSE].copy(), cdf_at_zero, median)
