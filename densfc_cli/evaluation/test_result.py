"""What every test hands back, and what the simulated ones share."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray

FEWEST_DAYS = 20
REPLICATIONS = 1999
MISSING = "the score is missing for some forecasts"


class TestResult(NamedTuple):
    statistic: float = math.nan
    p_value: float = math.nan
    note: str = ""  # why a figure is missing


Findings = dict[tuple[str, float | None], TestResult]  # by test and level


def too_short(days: int, horizon: int) -> TestResult | None:
    fewest = FEWEST_DAYS * horizon
    return TestResult(note=f"fewer than {fewest} forecasts") if days < fewest else None


def obstacle(days: int, horizon: int) -> TestResult | None:
    """What stands in the way of a test whose null law needs independent days."""
    if horizon > 1:
        return TestResult(note="the test holds for one-step forecasts only")
    return too_short(days, horizon)


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A stream that depends on nothing else, so that no symbol or model changes another's draws."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def successes(random: np.random.Generator, trials: int, rate: float) -> IntArray:
    """Which of so many independent trials succeed, drawn by the gaps between them."""
    plenty = int(trials * rate + 10 * math.sqrt(trials * rate)) + 100
    positions = np.cumsum(random.geometric(rate, plenty)) - 1
    return np.asarray(positions[positions < trials])


def simulated_p(statistic: float, null: FloatArray) -> float:
    """(1 + exceedances) / (1 + replications), for the upper tail. Ties count as exceedances."""
    return (1 + int((null >= statistic - 1e-9 * (1 + abs(statistic))).sum())) / (1 + len(null))


def upper_tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2
