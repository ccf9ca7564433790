"""The test of unifractality against multifractality (Hallam 2013, chapter 4).

Under the null H(q) is constant and τ(q) = q H(q) - 1 is straight. Under the alternative H falls and τ is concave.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.scaling.multifractal import MultifractalEstimator
from densfc_cli.scaling.resampling import NoiseBootstrap, replicate, shuffler

Null = Literal["fgn", "shuffle"]

# Each statistic, and whether it rejects when low (-1) or when high (1).
_REJECTING_SIDES = {"dH_inf": -1.0, "dH_avg": 1.0, "dtau_inf": -1.0, "dtau_avg": 1.0}
STATISTICS = tuple(_REJECTING_SIDES)
LEVELS = (0.10, 0.05, 0.01)

_TIE = 1e-10


@dataclass(frozen=True, eq=False)
class UnifractalityResult:
    """All NaN for a series whose scaling cannot be estimated."""

    values: FloatArray  # one for each of STATISTICS
    p_values: FloatArray
    critical: FloatArray  # [level, statistic]
    hurst: float  # H(2)
    flat: int  # the segments without a move
    segments: int  # all of them


def statistics(hurst: FloatArray, q: FloatArray) -> FloatArray:
    """[series, statistic], from each row of H(q) on an even grid, by central differences (eq. 4.3.1 to 4.3.3)."""
    step = q[1] - q[0]
    tau = q * hurst - 1
    slope = (hurst[:, 2:] - hurst[:, :-2]) / (2 * step)
    curvature = (tau[:, 2:] - 2 * tau[:, 1:-1] + tau[:, :-2]) / step**2
    by_name = {
        "dH_inf": slope.min(axis=1),
        "dH_avg": np.abs(slope).mean(axis=1),
        "dtau_inf": curvature.min(axis=1),
        "dtau_avg": np.abs(curvature).mean(axis=1),
    }
    return np.column_stack([by_name[name] for name in STATISTICS])


class UnifractalityTest:
    """For series of one length. p = (1 + the replications that are as extreme) / (1 + reps).

    The replications are of fractional Gaussian noise with the series' H(2), or of its returns in random orders.
    """

    def __init__(self, estimator: MultifractalEstimator, length: int, null: Null, reps: int, seed: int) -> None:
        self.estimator = estimator
        self._null = null
        self._reps = reps
        self._seed = seed
        self._noise = NoiseBootstrap(self._statistics, length, reps, seed)
        self._second_order = replace(estimator, q=np.array([2.0]))

    def run(self, returns: FloatArray, groups: IntArray) -> UnifractalityResult:
        """The shuffled null moves a return only among those with its number in `groups`."""
        spectrum = self._second_order.estimate(returns[None])
        values = self._statistics(returns[None])[0]
        if np.isfinite(values).all():
            hurst = spectrum.hurst.item()
            p_values, critical = _compare(values, self._replications(returns, groups, hurst))
        else:
            hurst = np.nan
            values = p_values = np.full(len(STATISTICS), np.nan)
            critical = np.full((len(LEVELS), len(STATISTICS)), np.nan)
        return UnifractalityResult(values, p_values, critical, hurst, spectrum.flat.item(), spectrum.segments.item())

    def _statistics(self, returns: FloatArray) -> FloatArray:
        return statistics(self.estimator.exponents(returns), self.estimator.q)

    def _replications(self, returns: FloatArray, groups: IntArray, hurst: float) -> FloatArray:
        if self._null == "fgn":
            return self._noise.at(hurst).statistics
        return replicate(self._statistics, shuffler(returns, groups), len(returns), self._reps, [self._seed])


def _compare(values: FloatArray, replications: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The p-values, and the critical values beyond which p is at most each level. Too few replications give none."""
    reps = len(replications)
    sides = np.array(list(_REJECTING_SIDES.values()))
    # A shuffle without an estimate counts against rejection, as does one that ties with the data.
    most_extreme_first = np.sort(np.nan_to_num(replications * sides, nan=np.inf), axis=0)[::-1]
    exceedances = (most_extreme_first >= values * sides - _TIE).sum(axis=0)
    rank = np.floor(np.array(LEVELS) * (reps + 1) + 1e-9).astype(int) - 1
    critical = np.where(rank[:, None] >= 0, most_extreme_first[rank] * sides, np.nan)
    return (1 + exceedances) / (1 + reps), critical
