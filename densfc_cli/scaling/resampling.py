"""The law of an estimate under simulated or shuffled returns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, blocks, run_edges
from densfc_cli.core.kernels import kernel
from densfc_cli.core.threads import thread_map
from densfc_cli.simulation.fractal import fractional_noise

Draw = Callable[[np.random.Generator, int], FloatArray]  # so many series, as rows
Statistic = Callable[[FloatArray], FloatArray]  # a row of figures for each series

_LOWEST_HURST = 0.02
_HIGHEST_HURST = 0.98
_HURST_STEP = 0.005
_RETURNS_TOGETHER = 160_000
_STREAMS = 256  # of random numbers: about the most that are seeded, however many the replications


def replicate(statistic: Statistic, draw: Draw, length: int, reps: int, seed: list[int]) -> FloatArray:
    """The statistic of `reps` drawn series. Only a few are held at a time, in streams that do not depend on --jobs."""
    batch_size = _series_together(length, multiple_of=2)
    stream_size = max(_series_together(length, multiple_of=8), reps // _STREAMS)

    def run_stream(stream: slice) -> FloatArray:
        rng = np.random.Generator(np.random.SFC64([*seed, stream.start]))
        batches = blocks(stream.stop - stream.start, batch_size)
        return np.concatenate([statistic(draw(rng, batch.stop - batch.start)) for batch in batches])

    return np.concatenate(thread_map(run_stream, blocks(reps, stream_size)))


def _series_together(length: int, multiple_of: int) -> int:
    return multiple_of * max(_RETURNS_TOGETHER // (multiple_of * length), 1)


class Replications(NamedTuple):
    hurst: float  # as simulated
    statistics: FloatArray  # [replication, figure]


class NoiseBootstrap:
    """Replications on fractional Gaussian noise of one length (Hallam 2013, section 4.4.2).

    H is rounded to a grid that is fine beside its standard error, so that series with like H share replications.
    """

    def __init__(self, statistic: Statistic, length: int, reps: int, seed: int) -> None:
        self._statistic = statistic
        self._length = length
        self._reps = reps
        self._seed = seed
        self._by_node: dict[int, Replications] = {}

    def at(self, hurst: float) -> Replications:
        node = round(min(max(hurst, _LOWEST_HURST), _HIGHEST_HURST) / _HURST_STEP)
        if node not in self._by_node:
            rounded = node * _HURST_STEP
            # What the paths of a pair share is a slow swell, which estimates of scaling all but ignore.
            draw = fractional_noise(self._length, rounded).draw_in_pairs
            statistics = replicate(self._statistic, draw, self._length, self._reps, [self._seed, node])
            self._by_node[node] = Replications(rounded, statistics)
        return self._by_node[node]

    def interval(self, estimates: FloatArray, hurst: float) -> FloatArray:
        """The lower and the upper 95% basic bootstrap limits of estimates of H. They allow for the estimator's bias."""
        if np.isnan(hurst):
            return np.full((2, len(estimates)), np.nan)
        replications = self.at(hurst)
        errors = replications.statistics - replications.hurst
        return np.asarray(estimates - np.quantile(errors, (0.975, 0.025), axis=0))


def shuffler(returns: FloatArray, groups: IntArray) -> Draw:
    """Random orders of the returns, in which each moves only among the places of its group."""
    places = np.argsort(groups, kind="stable")
    edges = run_edges(groups[places])

    def draw(rng: np.random.Generator, count: int) -> FloatArray:
        series = np.tile(returns, (count, 1))
        _shuffle(series, places, edges, rng.random(series.shape))
        return series

    return draw


@kernel
def _shuffle(series: FloatArray, places: IntArray, edges: IntArray, uniform: FloatArray) -> None:
    """Fisher and Yates's shuffle within each group of places."""
    for row in range(len(series)):
        for group in range(len(edges) - 1):
            first = edges[group]
            for i in range(first + 1, edges[group + 1]):
                here = places[i]
                there = places[first + int(uniform[row, i] * (i - first + 1))]
                series[row, here], series[row, there] = series[row, there], series[row, here]
