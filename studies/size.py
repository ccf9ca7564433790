"""The size and power of the tests of `evaluate`, on simulated GARCH returns. Needs no real data."""

from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np
import scoringrules
from scipy import stats

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.calibration import calibration
from densfc_cli.evaluation.comparison import gneiting_ranjan
from densfc_cli.evaluation.confidence_set import METHODS, SET_LEVEL, Bootstrap, set_p_values
from densfc_cli.evaluation.direction import anatolyev_gerko, pesaran_timmermann
from densfc_cli.evaluation.risk import risk
from densfc_cli.evaluation.scores import CONFIDENCES, TAIL_SCORES
from studies.common import markdown, publish

SAMPLES, POWER_SAMPLES, LENGTHS, NU = 1000, 200, (100, 250, 750), 6.0


@dataclass(frozen=True)
class Belief:
    """A forecast of a t law, given the true mean and standard deviation."""

    nu: float = NU
    scale: float = 1.0
    knows_mean: bool = True
    knows_variance: bool = True


@dataclass(frozen=True)
class Sample:
    observed: FloatArray
    mean: FloatArray
    sd: FloatArray


# Each fault, with the autocorrelation of the returns on which it is tried.
FAULTS = {
    "20% too narrow": (Belief(scale=0.8), 0.0),
    "normal tails": (Belief(nu=1e6), 0.0),
    "constant variance": (Belief(knows_variance=False), 0.0),
    "misses an AR(1) of 0.15": (Belief(knows_mean=False), 0.15),
}


def simulate(random: np.random.Generator, count: int, days: int, ar: float) -> list[Sample]:
    shocks = random.standard_t(NU, (days + 200, count)) * np.sqrt(1 - 2 / NU)
    returns, mean, variance = np.zeros_like(shocks), np.zeros_like(shocks), np.full_like(shocks, 2.0)
    for day in range(1, len(shocks)):
        mean[day] = ar * returns[day - 1]
        variance[day] = 0.04 + 0.1 * (returns[day - 1] - mean[day - 1]) ** 2 + 0.88 * variance[day - 1]
        returns[day] = mean[day] + np.sqrt(variance[day]) * shocks[day]
    return [Sample(*path) for path in zip(returns[200:].T, mean[200:].T, np.sqrt(variance[200:].T), strict=True)]


@cache
def standard_quantiles(nu: float) -> FloatArray:
    return stats.t.ppf(LEVELS, nu)


def forecasts(sample: Sample, belief: Belief) -> Table:
    mean = sample.mean * belief.knows_mean
    sd = belief.scale * (sample.sd if belief.knows_variance else np.full(len(mean), np.sqrt(np.mean(sample.sd**2))))
    nu, unit = belief.nu, sd * np.sqrt(1 - 2 / belief.nu)
    columns = {"observed": sample.observed, "sd": sd, "pit": stats.t.cdf((sample.observed - mean) / unit, nu)}
    columns["quantiles"] = mean[:, None] + unit[:, None] * standard_quantiles(nu)
    for name, confidence in CONFIDENCES.items():
        edge = stats.t.ppf(confidence, nu)
        beyond = stats.t.pdf(edge, nu) * (nu + edge**2) / ((nu - 1) * (1 - confidence))
        columns |= {f"var_{name}": unit * edge - mean, f"es_{name}": unit * beyond - mean}
    return Table.of("forecasts", columns | dict.fromkeys(TAIL_SCORES, 0.0))


def of_one_model(sample: Sample, belief: Belief, seed: int) -> dict[str, bool]:
    table = forecasts(sample, belief)
    findings = calibration(table, 1, seed) | risk(table, 1, seed)
    skipped = ("width", "pit_histogram", "marginal", "breaches", "quantile_loss", "fz0", "basel")
    return {
        f"`{test}`" + (f" {level}" if level else ""): verdict.p_value <= 0.05
        for (test, level), verdict in findings.items()
        if test not in skipped and level != 0.975
    }


def of_rivals(sample: Sample, seed: int, first_is_better: bool) -> dict[str, bool]:
    """Five models, whose means err at random. If the first is to be better, its mean does not."""
    random, days = np.random.default_rng(seed), len(sample.sd)
    errors = 0.25 * random.standard_normal((5, days)) * sample.sd
    errors[0] *= not first_is_better
    scale = sample.sd * np.sqrt(1 - 2 / NU)
    losses = scoringrules.crps_t(sample.observed, NU, sample.mean + errors, scale, backend="numpy").T
    resampled = Bootstrap.of(losses, 1, seed)
    # A trader who is mostly long, and short on wild days: the hard case for a test that assumes one variance.
    signs = np.sign(sample.mean + 0.1 * (1.6 - sample.sd + 0.3 * random.standard_normal(days)))
    return {
        "Gneiting-Ranjan": gneiting_ranjan(losses[:, 0], losses[:, 1]).p_value <= 0.05,
        **{
            f"90% confidence set drops a model, `{method}`": set_p_values(losses, resampled, method).min() <= SET_LEVEL
            for method in METHODS
        },
        "`pesaran_timmermann`": pesaran_timmermann(signs, sample.observed).p_value <= 0.05,
        "`anatolyev_gerko`": anatolyev_gerko(signs, sample.observed).p_value <= 0.05,
    }


def rates(rejections: list[dict[str, bool]]) -> dict[str, str]:
    counts = Counter(test for found in rejections for test, rejects in found.items() if rejects)
    return {test: f"{100 * counts[test] / len(rejections):.1f}" for test in rejections[0]}


def table(columns: dict[str, dict[str, str]]) -> str:
    tests = next(iter(columns.values()))
    return markdown(["test", *columns], ([test, *(column[test] for column in columns.values())] for test in tests))


def main() -> None:
    random = np.random.default_rng(0)
    alone, together = {}, {}
    for days in LENGTHS:
        samples = simulate(random, SAMPLES, days, 0.0)
        # A new seed now and then, so that the error of one simulated null law does not pass for the test's.
        alone[f"right, {days} days"] = rates([of_one_model(s, Belief(), i // 250) for i, s in enumerate(samples)])
        together[f"null, {days} days"] = rates([of_rivals(s, i, False) for i, s in enumerate(samples)])
    for fault, (belief, ar) in FAULTS.items():
        alone[fault] = rates([of_one_model(s, belief, 0) for s in simulate(random, POWER_SAMPLES, 750, ar)])
    samples = simulate(random, POWER_SAMPLES, 750, 0.15)
    together["alternative, 750 days"] = rates([of_rivals(s, i, True) for i, s in enumerate(samples)])
    publish("evaluation.md", "size and power", table(alone))
    publish("evaluation.md", "size and power of comparisons", table(together))
