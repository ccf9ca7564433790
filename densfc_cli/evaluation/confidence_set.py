"""The model confidence set of Hansen, Lunde and Nason (2011).

Each round tests that the remaining models have equal expected loss, and removes the worst. With L[i] a model's mean
loss, and standard errors from a stationary bootstrap, the two statistics are

    T_max = max over i of (L[i] - mean of L) / se          T_R = max over i, j of |L[i] - L[j]| / se

A model's p-value is the highest of the rounds up to its removal, and 1 for the last. A small one speaks against it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, blocks
from densfc_cli.evaluation.monte_carlo import REPLICATIONS, bernoulli_successes, random_stream, simulated_p_value

SET_LEVEL = 0.10  # a 90% set

_DAYS_PER_BATCH = 200_000  # of the bootstrap samples that are drawn at once
_MOST_SHARED_DAYS = 6000  # of a record whose samples are kept for the next: 24 MB
# These two are shares of the mean absolute loss.
_TWIN_TOLERANCE = 1e-10
_LEAST_STD_ERROR = 1e-13


class _Round(NamedTuple):
    statistic: float
    null_draws: FloatArray
    worst_model: int


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Resampled mean losses. One bootstrap serves any choice of its columns."""

    errors: FloatArray  # [replication, column]: the resampled mean less the sample's
    inflation: FloatArray  # [replication]: the small-sample factor on the statistic

    @classmethod
    def of(cls, losses: FloatArray, horizon: int, seed: int, effective_days: int | None = None) -> "Bootstrap":
        """`losses` is [day, column]. A block's mean length is the cube root of the days, or thrice their overlap.

        Where the days differ in weight, `effective_days` takes the place of their number.
        """
        days = effective_days or len(losses)
        block_length = max(float(np.cbrt(days)), 3.0 * (horizon - 1))
        return cls(_resampled_errors(losses, block_length, seed), _inflation(days, block_length, seed))

    def __getitem__(self, columns: slice) -> "Bootstrap":
        return Bootstrap(self.errors[:, columns], self.inflation)


def set_p_values(losses: FloatArray, bootstrap: Bootstrap, method: str) -> FloatArray:
    """For each column of losses, the highest level at which the set holds it. Equal columns count as one model."""
    unit = np.abs(losses).mean() or 1.0
    first_twin = np.array(
        [np.argmax(np.abs(losses - column[:, None]).max(axis=0) <= _TWIN_TOLERANCE * unit) for column in losses.T]
    )
    distinct = np.unique(first_twin)
    means = losses.mean(axis=0)[distinct] / unit
    errors = bootstrap.errors.T[distinct] / unit
    p_values = np.ones(len(first_twin))
    highest = 0.0
    for statistic, null_draws, worst_model in METHODS[method](means, errors):
        highest = max(highest, simulated_p_value(statistic, null_draws * bootstrap.inflation))
        p_values[distinct[worst_model]] = highest
    return np.asarray(p_values[first_twin])


def _resampled_errors(losses: FloatArray, block_length: float, seed: int) -> FloatArray:
    """Each column's mean less its sample mean, in each stationary bootstrap sample (Politis and Romano 1994)."""
    days = len(losses)
    # A block's sum is a difference of two running sums, also where it wraps around, as the centred losses sum to 0.
    centred = losses - losses.mean(axis=0)
    sum_before = np.cumsum(centred, axis=0) - centred
    draw = _shared_block_ends if days <= _MOST_SHARED_DAYS else _block_ends
    sums: FloatArray = np.concatenate([signs.astype(float) @ sum_before for signs in draw(days, block_length, seed)])
    return sums / days


@lru_cache(maxsize=4)
def _shared_block_ends(days: int, block_length: float, seed: int) -> list[Array]:
    """Records of one length have the same samples, which cost more to draw than to use."""
    return list(_block_ends(days, block_length, seed))


def _block_ends(days: int, block_length: float, seed: int) -> Iterator[Array]:
    """Batches of [sample, day]: the blocks that stop before the day, less those that begin with it."""
    random = random_stream(seed, "confidence set")
    for batch in blocks(REPLICATIONS, max(_DAYS_PER_BATCH // days, 1)):
        # The batch's samples lie end to end. A block begins with each sample, and at random within it.
        size = (batch.stop - batch.start) * days
        successes = bernoulli_successes(random, size, 1 / block_length)
        cuts = np.sort(np.concatenate((np.arange(0, size, days), successes)), kind="stable")
        sample_start = cuts // days * days
        first_day = random.integers(days, size=len(cuts))
        stop_day = (first_day + np.diff(cuts, append=size)) % days
        signs = np.zeros(size, np.int16)
        np.add.at(signs, sample_start + stop_day, np.int16(1))
        np.subtract.at(signs, sample_start + first_day, np.int16(1))
        yield signs.reshape(-1, days)


def _inflation(days: int, block_length: float, seed: int) -> FloatArray:
    """A factor for each replication of the statistic, which tends to 1 as the record grows.

    With blocks of length b, the bootstrap's variance is too small by (2 b - 1) / days, and has about days / b degrees
    of freedom. Left alone, the 90% set of five equal models over 100 days drops one in 18% of samples.
    """
    freedom = days / block_length
    noise = random_stream(seed, "inflation").chisquare(freedom, REPLICATIONS) / freedom
    return np.asarray((noise * (1 - (2 * block_length - 1) / days)) ** -0.5)


def _studentised(differences: FloatArray, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The t statistics of differences in mean loss, and a row of replications for each."""
    std_errors = np.maximum(np.sqrt(np.vecdot(errors, errors) / REPLICATIONS), _LEAST_STD_ERROR)
    return differences / std_errors, errors / std_errors[:, None]


def _rounds_against_average(means: FloatArray, errors: FloatArray) -> Iterator[_Round]:
    remaining = np.arange(len(means))
    while len(remaining) > 1:
        excess = means[remaining] - means[remaining].mean()
        t, null_t = _studentised(excess, errors[remaining] - errors[remaining].mean(axis=0))
        yield _Round(float(t.max()), null_t.max(axis=0), int(remaining[t.argmax()]))
        remaining = np.delete(remaining, t.argmax())


def _rounds_in_pairs(means: FloatArray, errors: FloatArray) -> Iterator[_Round]:
    first, second = np.triu_indices(len(means), 1)
    t, null_t = _studentised(means[first] - means[second], errors[first] - errors[second])
    null_t = np.abs(null_t)
    pairs = np.arange(len(t))
    while len(pairs):
        widest = pairs[np.abs(t[pairs]).argmax()]
        worst = int(first[widest] if t[widest] > 0 else second[widest])
        yield _Round(float(abs(t[widest])), null_t[pairs].max(axis=0), worst)
        pairs = pairs[(first[pairs] != worst) & (second[pairs] != worst)]


# Each takes the models' mean losses, and their resampled errors as [model, replication].
METHODS: dict[str, Callable[[FloatArray, FloatArray], Iterator[_Round]]] = {
    "T_max": _rounds_against_average,
    "T_R": _rounds_in_pairs,
}
