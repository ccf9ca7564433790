"""Whether the three proposals of Forstinger's section 6.4 help, by the trials that she suggests."""

import itertools

import numpy as np
from scipy import stats
from scipy.signal import lfilter

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.models.positive.acd.keys import AcdKeys, PositiveDist, SemiAcdKeys
from densfc_cli.simulation.durations import SemiAcdProcess
from densfc_cli.smoothing.local_factor import adapted_pattern
from studies.common import joined, markdown, publish
from studies.levels import SERIES, losses, read
from studies.semi_acd import MODELS, STUDIED_PATTERNS, average_squared_error

PAGE = "replication/forstinger.md"
PATTERN_DAYS = 50
PATTERN_LENGTH = 8000
PATTERNS = STUDIED_PATTERNS | {"burst": lambda t: 1 - 0.7 * np.exp(-(((t - 0.65) / 0.05) ** 2))}

SAMPLES = 200
SAMPLE_LENGTH = 2000
LAWS: dict[str, tuple[PositiveDist, stats.distributions.rv_frozen]] = {
    "exponential": ("exponential", stats.expon()),
    "Weibull, shape 0.6": ("weibull", stats.weibull_min(0.6)),
    "Weibull, shape 2": ("weibull", stats.weibull_min(2)),
    "log-normal, σ = 1": ("lognormal", stats.lognorm(1)),
    "Burr, kappa = 2, sigma2 = 0.5": ("burr", stats.burr12(2, 2)),
}

METHODS = ("bootstrap", "block", "local-block", "kalman")
WINDOW = 1000
ORIGINS = 40
STEPS = 10
SPACING = 12  # days between origins


def local_factor() -> None:
    keys = SemiAcdKeys()
    cells: dict[str, list[str]] = {name: [] for name in PATTERNS}
    for name, (alpha, beta) in itertools.product(PATTERNS, MODELS):
        process = SemiAcdProcess(alpha, beta, PATTERNS[name])
        errors = []
        for day in process.draw(PATTERN_LENGTH, PATTERN_DAYS, np.random.default_rng(0)):
            begins = np.append(0, day.ends[:-1])
            fixed = keys.daily_pattern(begins, day.ends - begins)
            adapted = adapted_pattern(keys.local_polynomial, begins, day.ends - begins, fixed)
            errors.append([average_squared_error(trend.values, day) for trend in (fixed, adapted)])
        before, after = np.transpose(errors)
        rase = np.sqrt([before.mean(), after.mean()])
        cells[name] += [joined(rase, 3), _change(rase[1] / rase[0], after, before)]
    header = ["pattern", "RASE, ACD 1: global, local", "change (t)", "RASE, ACD 2: global, local", "change (t)"]
    publish(PAGE, "local-factor", markdown(header, [[name, *row] for name, row in cells.items()]))


def estimating_functions() -> None:
    alpha, beta = MODELS[0]
    windows = Windows.between(SAMPLE_LENGTH * np.arange(SAMPLES + 1))
    rows = []
    for name, (dist, law) in LAWS.items():
        x = law.rvs((SAMPLES, SAMPLE_LENGTH), random_state=np.random.default_rng(0)) / law.mean()
        psi = np.ones(SAMPLES)
        for t in range(SAMPLE_LENGTH):
            x[:, t] *= psi
            psi = 1 - alpha - beta + alpha * x[:, t] + beta * psi
        variants = (AcdKeys(), AcdKeys(estimator="ef"), AcdKeys(dist=dist))
        fits = [keys.likelihoods()[0].fit(x.ravel(), windows) for keys in variants]
        errors = [np.sqrt(np.mean((fit.columns(["alpha1", "beta1"]) - (alpha, beta)) ** 2, axis=0)) for fit in fits]
        failed = sum(int((fit.failures != "").sum()) for fit in fits)
        rows.append([name, *(joined(error, 4) for error in errors), failed])
    header = ["errors", "exponential likelihood", "`estimator=ef`", "the true law's likelihood", "failed fits"]
    publish(PAGE, "estimating-functions", markdown(header, rows))


def local_blocks() -> None:
    days = WINDOW + ORIGINS * SPACING
    shocks = np.random.default_rng(0).standard_normal(days)
    spreads = {"steady": np.full(days, 0.2), "rising": 0.2 * np.exp(3 * np.linspace(-0.8, 0.2, days))}
    series = {f"simulated, {name}": np.exp(lfilter([1, -0.3], [1, -0.8], sd * shocks)) for name, sd in spreads.items()}
    series |= {f"{name}, {target}": read(name, target)["value"] for name, target in SERIES}
    rows = []
    for name, values in series.items():
        stops = len(values) - SPACING * np.arange(ORIGINS, 0, -1)
        texts = [f"semi-log-acd:dist=lognormal,method={method}" for method in METHODS]
        tables = [losses(text, values, stops, STEPS, WINDOW) for text in texts]
        baseline, *others = (table["crps"].reshape(STEPS, ORIGINS).mean(axis=0) for table in tables)
        changes = [_change(crps.mean() / baseline.mean(), crps, baseline) for crps in others]
        rows.append([name, *changes, ", ".join(f"{1 - table['outside'].mean():.0%}" for table in tables)])
    header = ["series", *(f"`{method}`" for method in METHODS[1:]), "in 90%: `bootstrap`, and those three"]
    publish(PAGE, "local-blocks", markdown(header, rows))


def _change(ratio: float, after: FloatArray, before: FloatArray) -> str:
    """With the t statistic of the paired losses."""
    if np.array_equal(after, before):
        return "the same"
    return f"{ratio - 1:+.1%} ({stats.ttest_rel(after, before).statistic:.1f})"


def main() -> None:
    local_factor()
    estimating_functions()
    local_blocks()
