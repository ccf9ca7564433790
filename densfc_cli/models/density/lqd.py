"""The log quantile density model, LQD (Kokoszka et al. 2019, section 2.2).

A density f, with distribution function F and quantile function Q, becomes a curve without constraints and a number:

    Y(s) = -ln f(Q(s)),  c = F(0)                         eqs. 8 and 9, algorithm 1
    Y_t(s) ≈ μ(s) + Σ_j ξ_tj v_j(s)                       the principal components of a window's curves
    Q(s) = ∫ from c to s of exp Y,  f(Q(s)) = exp -Y(s)   the way back, algorithm 2

The scores ξ_j and the logit of c are forecast. After definition 2.1 the authors offer two other anchors: F(x₀) at
any point inside every density's support, which is the key `anchor`, and the quantile Q(s₀), which is `level`.
A window with a density that does not reach x₀ is anchored by the median Q(1/2).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, blocks
from densfc_cli.core.errors import OptionError
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.grid import cell_edges
from densfc_cli.distributions.periods import Periods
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
_LEAST_ANCHOR_LEVEL = 0.001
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
    anchor: float = option(0.0, "the return, in percent, at which the distribution function is forecast", (-1e4, 1e4))
    level: float = option(0.0, "forecast the quantile at this level instead; 0 to go by anchor", (0, 0.999))

    def __post_init__(self) -> None:
        if self.anchor and self.level:
            raise OptionError("lqd has one anchor. Give the key anchor or the key level, and drop the other.")
        if 0 < self.level < _LEAST_ANCHOR_LEVEL:
            raise OptionError(f"lqd knows no quantile at level={self.level:g}. Give {_LEAST_ANCHOR_LEVEL} or more.")

    def prepare(self, periods: Periods) -> None:
        periods.derived(_cdf_at, self.anchor)
        periods.derived(_quantiles_at, self.level or 0.5)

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

        anchor = self._anchor(gridded, window)
        return _LqdComponents(transforms, gridded.x, mean, coarse_components, components, anchor, self.tails)

    def _anchor(self, gridded: GriddedPeriods, window: slice) -> "_Anchor":
        cdf = gridded.periods.derived(_cdf_at, self.anchor)[gridded.rows]
        is_inside = np.abs(cdf[window] - 0.5) < 0.5 - _LEVEL_STEP
        if is_inside.all() and not self.level:
            levels = np.clip(cdf, _LEVEL_STEP, 1 - _LEVEL_STEP)
            return _Anchor(np.log(levels / (1 - levels)), point=self.anchor)
        level = self.level or 0.5
        return _Anchor(gridded.periods.derived(_quantiles_at, level)[gridded.rows], level=level)

    def fit_dynamics(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return fit_scores(scores, self.scores)


class _Transforms(NamedTuple):
    """Each period's curve Y, and the table of its distribution function that Y was made from."""

    curves: FloatArray  # [period, level]
    coarse_curves: FloatArray  # [period, coarse level]
    nodes: FloatArray  # [period, node], like the next
    cdfs: FloatArray

    def take(self, rows: slice) -> "_Transforms":
        return _Transforms(*(values[rows] for values in self))


class _Anchor(NamedTuple):
    """What places a density, which Y does not: the logit of F at a fixed point, or else Q at a fixed level."""

    by_period: FloatArray
    point: float | None = None
    level: float = 0.5


@dataclass(frozen=True, eq=False)
class _LqdComponents(Reduction):
    """The scores are those of the components, and then the anchor."""

    transforms: _Transforms
    x: FloatArray
    mean: FloatArray  # μ
    coarse_components: FloatArray  # [coarse level, component]
    components: FloatArray  # v: [component, level]
    anchor: _Anchor
    tails: Tails

    def scores(self, window: slice) -> FloatArray:
        centred = self.transforms.coarse_curves[window] - self.mean[_COARSE]
        return np.column_stack((centred @ self.coarse_components, self.anchor.by_period[window]))

    def density(self, scores: FloatArray) -> FloatArray:
        curve = self.mean + scores[:-1] @ self.components
        if self.anchor.point is None:
            return from_lqd(curve, self.anchor.level, quantile=scores[-1], x=self.x, tails=self.tails)
        level = 1 / (1 + np.exp(-scores[-1]))
        return from_lqd(curve, level, quantile=self.anchor.point, x=self.x, tails=self.tails)

    def parameters(self) -> dict[str, float]:
        parameters: dict[str, float] = {"components": len(self.components), "anchored_at_zero": self.anchor.point == 0}
        return parameters | ({"anchor": self.anchor.point} if self.anchor.point else {})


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
    count = len(periods)
    curves = np.empty((count, len(_LEVELS)))
    nodes, cdfs = np.empty((2, count, _NODES))

    def transform_batch(batch: slice) -> None:
        nodes[batch], cdfs[batch] = periods.tabulated(np.arange(batch.start, batch.stop), _NODES)
        for row in range(batch.start, batch.stop):
            curves[row] = to_lqd(nodes[row], cdfs[row])

    thread_map(transform_batch, blocks(count, _PERIODS_PER_BATCH))
    return _Transforms(curves, curves[:, _COARSE].copy(), nodes, cdfs)


def _cdf_at(periods: Periods, point: float) -> FloatArray:
    return periods.cdf(np.arange(len(periods)), np.array([point]))[:, 0]


def _quantiles_at(periods: Periods, level: float) -> FloatArray:
    transforms = periods.derived(_transform_periods)
    return np.array([np.interp(level, cdf, x) for x, cdf in zip(transforms.nodes, transforms.cdfs, strict=True)])
