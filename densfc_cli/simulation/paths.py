"""Returns summed over several days, by simulating a model's paths."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, IntArray, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.levels import LEVELS, Z_GRID
from densfc_cli.distributions.tabulated import Tabulated, sample_quantiles_of

PATHS = 20_000
_NORMAL_STRATA = special.ndtri((np.arange(PATHS) + 0.5) / PATHS)  # the medians of PATHS equally likely slices
_ORIGINS_PER_TASK = 2  # few enough for their paths to stay in the processor's cache
# Parts of the random generator's key. The last keeps these draws apart from other uses of the seed.
_SHOCK_STREAM = 0
_NOISE_STREAM = 1
_RETURN_PATHS_KEY = 1


@dataclass(frozen=True, eq=False)
class Day:
    """One simulated day's random numbers."""

    shock: FloatArray  # [origin, path]: draws from the law of the errors
    noise: FloatArray  # [path]: standard normal, for the error of a realized measure


# From some origins and their simulated days to each day's returns, as [origin, path].
Walk = Callable[[slice, Iterator[Day]], Iterator[FloatArray]]


def summed_paths(errors: Distribution, walk: Walk, horizon: int, seed: int) -> list[Distribution]:
    """The distributions of the returns summed over 2 to `horizon` days, by Latin hypercube sampling.

    Each day takes one draw from each of PATHS equally likely slices of the errors' law, in an order that depends
    on the seed and the day alone. So all origins share their random numbers, and no horizon depends on a longer one.
    """
    error_quantiles = errors.ppf(LEVELS[None])

    def quantiles_of_sums(origins: slice) -> FloatArray:
        """[horizon, origin, level]"""
        strata = np.array([np.interp(_NORMAL_STRATA, Z_GRID, row) for row in error_quantiles[origins]])
        daily_returns = walk(origins, _days(strata, horizon, seed))
        total = next(daily_returns)
        sample_quantiles = []
        for _ in range(1, horizon):
            total = total + next(daily_returns)
            sample_quantiles.append(sample_quantiles_of(total))
        smoothed = Tabulated.of_sample_quantiles(np.concatenate(sample_quantiles))
        return smoothed.quantiles.reshape(horizon - 1, len(strata), -1)

    by_task = thread_map(quantiles_of_sums, blocks(len(errors), _ORIGINS_PER_TASK))
    return [Tabulated(quantiles) for quantiles in np.concatenate(by_task, axis=1)]


def _days(strata: FloatArray, horizon: int, seed: int) -> Iterator[Day]:
    for day in range(horizon):
        shock = strata.take(_permutation(seed, day, _SHOCK_STREAM), axis=1)
        yield Day(shock, _noise(seed, day))


@cache
def _permutation(seed: int, day: int, stream: int) -> IntArray:
    return np.random.default_rng([seed, day, stream, _RETURN_PATHS_KEY]).permutation(PATHS)


@cache
def _noise(seed: int, day: int) -> FloatArray:
    return np.asarray(_NORMAL_STRATA[_permutation(seed, day, _NOISE_STREAM)])
