"""What the tests with a simulated null law share."""

import math
import zlib

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray

REPLICATIONS = 1999  # with the sample itself 2,000, so that the usual levels are met exactly
_TIE_TOLERANCE = 1e-9


def random_stream(seed: int, purpose: str) -> np.random.Generator:
    """A stream that depends on nothing else, so that no symbol or model changes another's draws."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def bernoulli_successes(random: np.random.Generator, trials: int, rate: float) -> IntArray:
    """The positions of the successes among independent trials, drawn by the geometric gaps between them."""
    # Ten standard deviations above the expected count, so that the gaps reach past the last trial.
    gap_count = int(trials * rate + 10 * math.sqrt(trials * rate)) + 100
    positions = np.cumsum(random.geometric(rate, gap_count)) - 1
    return np.asarray(positions[positions < trials])


def simulated_p_value(statistic: float, null_draws: FloatArray) -> float:
    """(1 + exceedances) / (1 + replications), for the upper tail. Ties count as exceedances."""
    exceedances = int((null_draws >= statistic - _TIE_TOLERANCE * (1 + abs(statistic))).sum())
    return (1 + exceedances) / (1 + len(null_draws))
