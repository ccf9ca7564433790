"""Sequences of VaR breaches, or hits, in a form that makes thousands of simulated ones cheap to test."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, edges_of
from densfc_cli.evaluation.monte_carlo import REPLICATIONS, bernoulli_successes, random_stream

DQ_LAGS = 4  # of the hits, in the dynamic quantile test


@dataclass(frozen=True, eq=False)
class HitSequences:
    """Where the hits are, and the sums that a regression on their lags needs."""

    rate: float  # at which hits are due
    counts: IntArray  # [sequence]: the number of hits
    day: IntArray  # [hit]: its day within its sequence
    lag_sums: FloatArray  # [lag, sequence]: of the lags 0 to DQ_LAGS, over the regression's days
    lag_products: FloatArray  # [lag, lag, sequence]: of those lags with each other, centred

    @classmethod
    def single(cls, hits: BoolArray, rate: float) -> "HitSequences":
        return cls.from_positions(np.flatnonzero(hits), 1, len(hits), rate)

    @classmethod
    def from_positions(cls, positions: IntArray, count: int, days: int, rate: float) -> "HitSequences":
        """From the positions of the hits in `count` sequences that are laid end to end."""
        sequence, day = np.divmod(positions, days)
        is_hit = np.zeros(count * days + DQ_LAGS, bool)
        is_hit[positions] = True
        # A product of two lags counts the pairs of hits that lie so far apart.
        products = np.empty((DQ_LAGS + 1, DQ_LAGS + 1, count))
        for gap in range(DQ_LAGS + 1):
            paired = np.flatnonzero(is_hit[positions - gap]) if gap else slice(None)
            pair_sequence = sequence[paired]
            later_day = day[paired]
            all_pairs = np.bincount(pair_sequence, minlength=count)
            # Only the few pairs near an end can lie outside a lag's regression.
            near_end = np.flatnonzero((later_day < DQ_LAGS) | (later_day >= days - DQ_LAGS))
            for lag in range(DQ_LAGS + 1 - gap):
                is_outside = (later_day[near_end] < DQ_LAGS - lag) | (later_day[near_end] >= days - lag)
                pairs = all_pairs - np.bincount(pair_sequence[near_end[is_outside]], minlength=count)
                products[lag, lag + gap] = pairs
                products[lag + gap, lag] = pairs
        sums = np.diagonal(products).T  # a hit is its own square
        centred = products - sums[:, None] * sums / (days - DQ_LAGS)
        return cls(rate, np.bincount(sequence, minlength=count), day, sums, centred)

    def total(self, of_hits: Array) -> FloatArray:
        """Each sequence's sum of a value that is given for every hit."""
        has_hits, first_hits = self._first_hits
        totals = np.zeros(len(self.counts))
        totals[has_hits] = np.add.reduceat(of_hits, first_hits)
        return totals

    @cached_property
    def _first_hits(self) -> tuple[IntArray, IntArray]:
        """The sequences that have hits, and where the hits of each begin."""
        has_hits = np.flatnonzero(self.counts)
        return has_hits, edges_of(self.counts)[has_hits]


@lru_cache(maxsize=12)
def null_sequences(days: int, rate: float, seed: int) -> HitSequences:
    """The breaches of a correct forecast, REPLICATIONS times over."""
    positions = bernoulli_successes(random_stream(seed, "breaches"), REPLICATIONS * days, rate)
    return HitSequences.from_positions(positions, REPLICATIONS, days, rate)
