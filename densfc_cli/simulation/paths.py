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
from densfc_cli.distributions.tabulated import Tabulated, seen_in

PATHS = 20_000
_SCORES = special.ndtri((np.arange(PATHS) + 0.5) / PATHS)
_ORIGINS_TOGETHER = 2  # few enough for their paths to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Day:
    """One simulated day's random numbers."""

    shock: FloatArray  # [origin, path]: draws from the law of the errors
    noise: FloatArray  # [path]: standard normal, for a realized measure's own error


# From some origins and their simulated days to each day's returns, as [origin, path].
Walk = Callable[[slice, Iterator[Day]], Iterator[FloatArray]]


def summed_paths(errors: Distribution, walk: Walk, horizon: int, seed: int) -> list[Distribution]:
    """The laws of the returns summed over 2 to `horizon` days.

    Each day takes one draw from each of PATHS equally likely slices of the errors' law, in an order that depends
    on the seed and the day alone. So all origins share their luck, and no horizon depends on a longer one.
    """
    quantiles = errors.ppf(LEVELS[None])

    def work(rows: slice) -> FloatArray:
        slices = np.array([np.interp(_SCORES, Z_GRID, row) for row in quantiles[rows]])
        returns = walk(rows, (Day(slices.take(_order(seed, day, 0), 1), _noise(seed, day)) for day in range(horizon)))
        total = next(returns)
        seen = np.concatenate([seen_in(total := total + next(returns)) for _ in range(1, horizon)])
        return Tabulated.of_seen(seen).quantiles.reshape(horizon - 1, len(slices), -1)

    return list(map(Tabulated, np.hstack(thread_map(work, blocks(len(errors), _ORIGINS_TOGETHER)))))


@cache
def _order(seed: int, day: int, stream: int) -> IntArray:
    return np.random.default_rng([seed, day, stream, 1]).permutation(PATHS)


@cache
def _noise(seed: int, day: int) -> FloatArray:
    return np.asarray(_SCORES[_order(seed, day, 1)])
