"""The log quantile density model (Kokoszka et al. 2019, section 2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.grid import cell_edges, stretched
from densfc_cli.distributions.periods import Periods
from densfc_cli.models.base import option
from densfc_cli.models.density.base import DensityModel, Frame, Reduction
from densfc_cli.models.density.components import MOST_COMPONENTS, principal
from densfc_cli.models.density.score_models import fit_scores
from densfc_cli.timeseries.dynamics import Dynamics, Forecaster

Tails = Literal["cut", "exponential"]

STEP = 1 / 3000
LEVELS = np.arange(1, 3000) * STEP
_COARSE = slice(11, None, 24)  # the levels that the scores are read from
_NODES = 1024


def to_lqd(x: FloatArray, below: FloatArray) -> FloatArray:
    """Y(s) = -ln f(Q(s)) at LEVELS, from the distribution function at x (algorithm 1)."""
    mass = np.diff(below)
    held = mass > 1e-10
    return np.asarray(np.interp(LEVELS, (below[:-1] + mass / 2)[held], np.log(np.diff(x)[held] / mass[held])))


def from_lqd(curve: FloatArray, level: float, quantile: float, x: FloatArray, tails: Tails) -> FloatArray:
    """The density on x whose log quantile density is `curve`, and Q(level) = quantile (algorithm 2).

    The curve says nothing of the outer 1/3000 on each side. That mass is left out, or decays from the last height.
    """
    slope, edges = np.exp(curve), cell_edges(x)
    quantiles = np.concatenate(([0.0], np.cumsum(slope[1:] + slope[:-1]))) * STEP / 2
    quantiles += quantile - np.interp(level, LEVELS, quantiles)
    place = np.interp(edges, quantiles, np.arange(len(LEVELS)))
    step = np.minimum(np.nan_to_num(place).astype(np.int64), len(LEVELS) - 2)
    # Between two levels the log density is a line, or else the tails would be staircases.
    rise = curve[step] - curve[step + 1]
    rise[np.abs(rise) < 1e-12] = 1e-12
    mass = STEP * np.diff(step + np.expm1(rise * (place - step)) / np.expm1(rise))
    if tails == "exponential":
        mass += np.diff(STEP * np.exp(np.minimum(edges - quantiles[0], 0) / (STEP * slope[0])))
        mass -= np.diff(STEP * np.exp(np.minimum(quantiles[-1] - edges, 0) / (STEP * slope[-1])))
    return np.asarray(mass / np.diff(edges))


class _Transforms(NamedTuple):
    curves: FloatArray
    coarse: FloatArray
    at_zero: FloatArray  # F(0)
    median: FloatArray


def _transforms(periods: Periods) -> _Transforms:
    """Each period on nodes of its own, so that its curve owes nothing to any window's grid."""
    count, centre = len(periods), periods.samples.average(periods.points)
    reach = np.minimum(periods.reach, 5 * periods.kernel_sd)
    low, high = periods.lowest - reach - centre, periods.highest + reach - centre
    curves, median = np.empty((count, len(LEVELS))), np.empty(count)

    def work(block: slice) -> None:
        rows = np.arange(block.start, block.stop)
        nodes = centre[rows, None] + stretched(low[rows], high[rows], 10 * periods.kernel_sd[rows], _NODES)
        for row, x, below in zip(rows, nodes, periods.cdf(rows, nodes), strict=True):
            curves[row], median[row] = to_lqd(x, below), np.interp(0.5, below, x)

    thread_map(work, blocks(count, 128))
    return _Transforms(curves, curves[:, _COARSE].copy(), periods.cdf(np.arange(count), np.zeros(1))[:, 0], median)


@dataclass(frozen=True)
class Lqd(DensityModel):
    """Principal components of the log quantile densities, and the probability of a loss (Kokoszka et al. 2019)."""

    scores: Forecaster = option("arima", "forecaster of the components' scores")
    share: float = option(0.85, f"of the variance that the components hold; {MOST_COMPONENTS} at most", (0.01, 1))
    components: int = option(0, "their number; 0 to go by share", (0, 50))
    tails: Tails = option("cut", "beyond the outer 1/3000 of each side")

    def prepare(self, periods: Periods) -> None:
        periods.derived(_transforms)

    def reduce(self, frame: Frame, window: slice) -> Reduction:
        own = _Transforms(*(values[frame.rows] for values in frame.periods.derived(_transforms)))
        mean = own.curves[window].mean(axis=0)
        centred = own.coarse[window] - mean[_COARSE]
        reading = principal(centred, self.components, self.share)
        scores = centred @ reading
        weights = (scores / (scores**2).sum(axis=0)).T
        components = weights @ own.curves[window] - np.outer(weights.sum(axis=1), mean)
        holds_zero = bool((np.abs(own.at_zero[window] - 0.5) < 0.5 - STEP).all())
        return _Quantiles(own, frame.x, mean, reading, components, holds_zero, self.tails)

    def fit(self, scores: Sequence[FloatArray]) -> list[Dynamics]:
        return fit_scores(scores, self.scores)


@dataclass(frozen=True, eq=False)
class _Quantiles(Reduction):
    """The last score fixes the location: the logit of F(0) if every density holds zero, and else the median."""

    transforms: _Transforms
    x: FloatArray
    mean: FloatArray
    reading: FloatArray  # [coarse level, component]
    components: FloatArray  # [component, level]
    holds_zero: bool
    tails: Tails

    def scores(self, window: slice) -> FloatArray:
        share = np.clip(self.transforms.at_zero[window], STEP, 1 - STEP)
        location = np.log(share / (1 - share)) if self.holds_zero else self.transforms.median[window]
        return np.column_stack(((self.transforms.coarse[window] - self.mean[_COARSE]) @ self.reading, location))

    def density(self, scores: FloatArray) -> FloatArray:
        level, quantile = (1 / (1 + np.exp(-scores[-1])), 0.0) if self.holds_zero else (0.5, scores[-1])
        return from_lqd(self.mean + scores[:-1] @ self.components, level, quantile, self.x, self.tails)

    def parameters(self) -> dict[str, float]:
        return {"components": len(self.components), "anchored_at_zero": self.holds_zero}
