"""The test of unifractality against multifractality (Hallam 2013, chapter 4)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.scaling.multifractal import Multifractal
from densfc_cli.scaling.resampling import NoiseBootstrap, replicate, shuffler

Null = Literal["fgn", "shuffle"]

STATISTICS = ("dH_inf", "dH_avg", "dtau_inf", "dtau_avg")
LEVELS = (0.10, 0.05, 0.01)
_TOWARDS_REJECTION = np.array([-1.0, 1.0, -1.0, 1.0])


@dataclass(frozen=True, eq=False)
class Result:
    """All NaN for a series whose scaling cannot be estimated."""

    values: FloatArray  # one for each statistic
    p_values: FloatArray
    critical: FloatArray  # [level, statistic]
    hurst: float
    flat: int
    segments: int


def statistics(hurst: FloatArray, q: FloatArray) -> FloatArray:
    """Eqs. 4.3.1 to 4.3.3, for each row of H(q) on an even grid: the slope of H and the curvature of τ."""
    step, tau = q[1] - q[0], q * hurst - 1
    slope = (hurst[:, 2:] - hurst[:, :-2]) / (2 * step)
    curvature = (tau[:, 2:] - 2 * tau[:, 1:-1] + tau[:, :-2]) / step**2
    return np.column_stack([f for d in (slope, curvature) for f in (d.min(axis=1), np.abs(d).mean(axis=1))])


class UnifractalityTest:
    """For series of one length."""

    def __init__(self, estimator: Multifractal, length: int, null: Null, reps: int, seed: int) -> None:
        self.estimator, self._null, self._reps, self._seed = estimator, null, reps, seed
        self._noise = NoiseBootstrap(self._measure, length, reps, seed)
        self._simple = replace(estimator, q=np.array([2.0]))

    def run(self, returns: FloatArray, groups: IntArray) -> Result:
        """The shuffled null moves a return only among those with its number in `groups`."""
        simple = self._simple.estimate(returns[None])
        hurst, values = float(simple.hurst[0, 0]), self._measure(returns[None])[0]
        counts = int(simple.flat[0]), int(simple.segments[0])
        if not np.isfinite(values).all():
            unknown = np.full((len(LEVELS), len(STATISTICS)), np.nan)
            return Result(unknown[0], unknown[0], unknown, np.nan, *counts)
        if self._null == "fgn":
            replications = self._noise.at(hurst)[1]
        else:
            replications = replicate(self._measure, shuffler(returns, groups), len(returns), self._reps, [self._seed])
        # A shuffle without an estimate counts against rejection, as does one that ties with the data.
        ranked = np.sort(np.nan_to_num(replications * _TOWARDS_REJECTION, nan=np.inf), axis=0)[::-1]
        exceedances = (ranked >= values * _TOWARDS_REJECTION - 1e-10).sum(axis=0)
        # The value beyond which p is at most the level. Too few replications have none.
        rank = np.floor(np.array(LEVELS) * (self._reps + 1) + 1e-9).astype(int) - 1
        critical = np.where(rank[:, None] >= 0, ranked[rank] * _TOWARDS_REJECTION, np.nan)
        return Result(values, (1 + exceedances) / (1 + self._reps), critical, hurst, *counts)

    def _measure(self, returns: FloatArray) -> FloatArray:
        return statistics(self.estimator.exponents(returns), self.estimator.q)
