"""The result of a statistical test, and the reasons why a test cannot be run."""

import math
from typing import NamedTuple

FEWEST_DAYS = 20  # for a test of one-step forecasts; K-step forecasts overlap, and need K times as many
MISSING_SCORE = "the score is missing for some forecasts"


class TestResult(NamedTuple):
    """A descriptive figure is a statistic without a p-value."""

    statistic: float = math.nan
    p_value: float = math.nan
    note: str = ""  # why a figure is missing, or how to read it


# pytest would collect the class by its name, from any test that imports it.
TestResult.__test__ = False  # type: ignore[attr-defined]

# Keyed by the test's name and its level: a confidence, a coverage or a risk aversion, or None if it has none.
ResultsByTest = dict[tuple[str, float | None], TestResult]


def too_short(days: int, horizon: int) -> TestResult | None:
    """The result to give if the record is too short for any test."""
    fewest = FEWEST_DAYS * horizon
    return TestResult(note=f"fewer than {fewest} forecasts") if days < fewest else None


def overlapping_or_too_short(days: int, horizon: int) -> TestResult | None:
    """The result to give if the record does not allow a test whose null law needs independent days."""
    if horizon > 1:
        return TestResult(note="the test holds for one-step forecasts only")
    return too_short(days, horizon)


def normal_upper_tail(z: float) -> float:
    """1 - Φ(z), without SciPy's import time."""
    return math.erfc(z / math.sqrt(2)) / 2
