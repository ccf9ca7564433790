"""The law of an estimate under simulated or shuffled returns."""

from collections.abc import Callable

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, blocks, run_edges
from densfc_cli.core.kernels import kernel
from densfc_cli.core.threads import thread_map
from densfc_cli.simulation.fractal import fractional_noise

Draw = Callable[[np.random.Generator, int], FloatArray]  # so many series, as rows
Measure = Callable[[FloatArray], FloatArray]  # a row of figures for each series

_HURST_STEP = 0.005
_RETURNS_TOGETHER = 160_000


def replicate(measure: Measure, draw: Draw, length: int, reps: int, seed: list[int]) -> FloatArray:
    """`measure` of so many drawn series. Only a few are held at a time, in streams that do not depend on --jobs."""
    batch = 2 * max(_RETURNS_TOGETHER // (2 * length), 1)
    to_a_stream = max(8 * max(_RETURNS_TOGETHER // (8 * length), 1), reps // 256)

    def work(stream: slice) -> FloatArray:
        rng = np.random.Generator(np.random.SFC64([*seed, stream.start]))
        sizes = (part.stop - part.start for part in blocks(stream.stop - stream.start, batch))
        return np.concatenate([measure(draw(rng, size)) for size in sizes])

    return np.concatenate(thread_map(work, blocks(reps, to_a_stream)))


class NoiseBootstrap:
    """Replications on fractional Gaussian noise of one length.

    H is rounded to a grid that is fine beside its standard error, so that series with like H share replications.
    """

    def __init__(self, measure: Measure, length: int, reps: int, seed: int) -> None:
        self._measure, self._length, self._reps, self._seed = measure, length, reps, seed
        self._known: dict[int, FloatArray] = {}

    def at(self, hurst: float) -> tuple[float, FloatArray]:
        """The H that was simulated, and the replications."""
        steps = round(min(max(hurst, 0.02), 0.98) / _HURST_STEP)
        if steps not in self._known:
            noise = fractional_noise(self._length, steps * _HURST_STEP)
            # What the paths of a pair share is a slow swell, which estimates of scaling all but ignore.
            draw = noise.draw_in_pairs
            self._known[steps] = replicate(self._measure, draw, self._length, self._reps, [self._seed, steps])
        return steps * _HURST_STEP, self._known[steps]

    def interval(self, estimates: FloatArray, hurst: float) -> FloatArray:
        """The 95% basic bootstrap limits of estimates of H. They allow for the estimator's bias."""
        if np.isnan(hurst):
            return np.full((2, len(estimates)), np.nan)
        truth, replications = self.at(hurst)
        return np.asarray(estimates - np.quantile(replications - truth, (0.975, 0.025), axis=0))


def shuffler(returns: FloatArray, groups: IntArray) -> Draw:
    """Random orders of the returns, in which each moves only among the places of its own group."""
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
                here, there = places[i], places[first + int(uniform[row, i] * (i - first + 1))]
                series[row, here], series[row, there] = series[row, there], series[row, here]
