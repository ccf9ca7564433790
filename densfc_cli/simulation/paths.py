"""Returns summed over several days, by simulating a model's paths."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from densfc_cli.core.arrays import Array, FloatArray, blocks
from densfc_cli.core.kernels import kernel
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.levels import LEVELS, Z_GRID
from densfc_cli.distributions.tabulated import Tabulated, sample_ranks
from densfc_cli.simulation.order_statistics import order_statistics

PATHS = 20_000
_NORMAL_STRATA = special.ndtri((np.arange(PATHS) + 0.5) / PATHS)  # the medians of PATHS equally likely slices
_PIECE_OF_STRATUM = np.searchsorted(Z_GRID, _NORMAL_STRATA) - 1  # between the stored levels
_STRATA_PER_PIECE = np.bincount(_PIECE_OF_STRATUM, minlength=len(Z_GRID) - 1)
_PLACE_IN_PIECE = _NORMAL_STRATA - Z_GRID[_PIECE_OF_STRATUM]
_RANKS = sample_ranks(PATHS)
_ORIGINS_PER_TASK = 4  # few enough for their paths to stay in the processor's cache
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

    def statistics_of_sums(origins: slice) -> FloatArray:
        """[horizon, origin, rank]"""
        daily_returns = walk(origins, _days(_strata(error_quantiles[origins]), horizon, seed))
        total = next(daily_returns).copy()
        statistics = []
        for _ in range(1, horizon):
            total += next(daily_returns)
            statistics.append(order_statistics(total, _RANKS))
        return np.array(statistics)

    by_task = thread_map(statistics_of_sums, blocks(len(errors), _ORIGINS_PER_TASK))
    return [Tabulated.of_order_statistics(statistics, PATHS) for statistics in np.concatenate(by_task, axis=1)]


def _strata(quantiles: FloatArray) -> FloatArray:
    """[origin, slice]: the median of each slice of the laws, linear in the normal score between their quantiles."""
    strata = np.repeat(np.diff(quantiles) / np.diff(Z_GRID), _STRATA_PER_PIECE, axis=1)
    strata *= _PLACE_IN_PIECE
    strata += np.repeat(quantiles[:, :-1], _STRATA_PER_PIECE, axis=1)
    return strata


def _days(strata: FloatArray, horizon: int, seed: int) -> Iterator[Day]:
    for day in range(horizon):
        shock = np.empty_like(strata)
        _shuffle(strata, _permutation(seed, day, _SHOCK_STREAM), shock)
        yield Day(shock, _noise(seed, day))


@kernel
def _shuffle(strata: FloatArray, order: Array, out: FloatArray) -> None:
    """`strata.take(order, axis=1)`, in a third of its time."""
    for origin in range(len(strata)):
        for path in range(len(order)):
            out[origin, path] = strata[origin, order[path]]


@cache
def _permutation(seed: int, day: int, stream: int) -> Array:
    return np.random.default_rng([seed, day, stream, _RETURN_PATHS_KEY]).permutation(PATHS).astype(np.uint32)


@cache
def _noise(seed: int, day: int) -> FloatArray:
    return np.asarray(_NORMAL_STRATA[_permutation(seed, day, _NOISE_STREAM)])
