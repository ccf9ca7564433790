"""The model confidence set of Hansen, Lunde and Nason (2011)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, blocks
from densfc_cli.evaluation.test_result import REPLICATIONS, generator, simulated_p, successes

SET_LEVEL = 0.10  # a 90% set

# From each model's mean loss and row of resampled errors, round by round: a statistic, its null law, and who goes.
Rounds = Iterator[tuple[float, FloatArray, int]]


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Resampled mean losses. One serves any choice of its columns."""

    errors: FloatArray
    factors: FloatArray

    @classmethod
    def of(cls, losses: FloatArray, horizon: int, seed: int) -> "Bootstrap":
        block = max(float(np.cbrt(len(losses))), 3.0 * (horizon - 1))
        return cls(_resampled_errors(losses, block, seed), _inflation(len(losses), block, seed))

    def __getitem__(self, columns: slice) -> "Bootstrap":
        return Bootstrap(self.errors[:, columns], self.factors)


def _resampled_errors(losses: FloatArray, block: float, seed: int) -> FloatArray:
    """Each column's mean less its sample mean, in each stationary bootstrap sample (Politis and Romano 1994)."""
    days, random = len(losses), generator(seed, "confidence set")
    # A block's sum is a difference of two running sums, also where it wraps around, as the centred losses sum to 0.
    centred, errors = losses - losses.mean(axis=0), np.empty((REPLICATIONS, losses.shape[1]))
    running = np.cumsum(centred, axis=0) - centred
    for rows in blocks(REPLICATIONS, max(200_000 // days, 1)):
        size = (rows.stop - rows.start) * days
        cuts = np.sort(np.concatenate((np.arange(0, size, days), successes(random, size, 1 / block))))
        sample, first = cuts // days * days, random.integers(days, size=len(cuts))
        after = (first + np.diff(cuts, append=size)) % days
        ends = np.bincount(np.append(sample + after, sample + first), np.repeat([1.0, -1.0], len(cuts)), size)
        errors[rows] = ends.reshape(-1, days) @ running / days
    return errors


def _inflation(days: int, block: float, seed: int) -> FloatArray:
    """A factor for each replication of the statistic, which tends to 1 as the record grows.

    The bootstrap's variance is too small by (2 block - 1) / days, and has about days / block degrees of freedom.
    Left alone, the 90% set of five equal models over 100 days drops one in 18% of samples.
    """
    freedom = days / block
    noise = generator(seed, "inflation").chisquare(freedom, REPLICATIONS) / freedom
    return np.asarray((noise * (1 - (2 * block - 1) / days)) ** -0.5)


def set_p_values(losses: FloatArray, bootstrap: Bootstrap, method: str) -> FloatArray:
    """For each column of losses, the highest level at which the set holds it. Equal columns count as one model."""
    unit = np.abs(losses).mean() or 1.0
    twin = np.array([np.argmax(np.abs(losses - column[:, None]).max(axis=0) <= 1e-10 * unit) for column in losses.T])
    distinct, p_values, highest = np.unique(twin), np.ones(len(twin)), 0.0
    means, errors = losses.mean(axis=0)[distinct] / unit, bootstrap.errors.T[distinct] / unit
    for statistic, null, worst in METHODS[method](means, errors):
        p_values[distinct[worst]] = highest = max(highest, simulated_p(statistic, null * bootstrap.factors))
    return np.asarray(p_values[twin])


def _studentised(differences: FloatArray, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
    spread = np.maximum(np.sqrt(np.vecdot(errors, errors) / REPLICATIONS), 1e-13)
    return differences / spread, errors / spread[:, None]


def _against_the_average(means: FloatArray, errors: FloatArray) -> Rounds:
    left = np.arange(len(means))
    while len(left) > 1:
        t, null = _studentised(means[left] - means[left].mean(), errors[left] - errors[left].mean(axis=0))
        yield float(t.max()), null.max(axis=0), int(left[t.argmax()])
        left = np.delete(left, t.argmax())


def _in_pairs(means: FloatArray, errors: FloatArray) -> Rounds:
    first, second = np.triu_indices(len(means), 1)
    t, null = _studentised(means[first] - means[second], errors[first] - errors[second])
    left, null = np.arange(len(t)), np.abs(null)
    while len(left):
        pair = left[np.abs(t[left]).argmax()]
        worst = int(first[pair] if t[pair] > 0 else second[pair])
        yield float(abs(t[pair])), null[left].max(axis=0), worst
        left = left[(first[left] != worst) & (second[left] != worst)]


METHODS: dict[str, Callable[[FloatArray, FloatArray], Rounds]] = {"T_max": _against_the_average, "T_R": _in_pairs}
