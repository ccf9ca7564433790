"""Forstinger's chapter 2 on our own two patterns, and the size of the tests against a constant level."""

import itertools

import numpy as np
from scipy.signal import lfilter

from densfc_cli.core.arrays import Windows
from densfc_cli.models.positive.acd.keys import AcdKeys, SemiAcdKeys
from densfc_cli.models.positive.acd.trends import daily_patterns, series_trend
from densfc_cli.simulation.durations import PATTERNS, SemiAcdProcess
from studies.common import joined, markdown, publish

REPS, SIZE_REPS = 100, 400
MODELS = ((0.09, 0.87), (0.14, 0.82))
LENGTHS = (8000, 16_000, 32_000)
SERIES = ((100, 0), (100, 0.6), (1000, 0), (1000, 0.6), (1000, 0.9))


def optimal_bandwidth(process: SemiAcdProcess, n: int) -> float:
    """Equations 2.10 and 2.11, with the integrals over the inner 90% of the day."""
    t, alpha, total = np.linspace(0.05, 0.95, 2001), process.alpha, process.alpha + process.beta
    factor = ((1 - process.beta) / (1 - total)) ** 2 * (1 - total**2) / (1 - total**2 - alpha**2)
    m, step = PATTERNS[process.pattern], 1e-4
    bend = (m(t + step) - 2 * m(t) + m(t - step)) / step**2
    return float(35 * factor * np.mean(m(t) ** 2) / np.mean(bend**2) / n) ** 0.2


def replicate(process: SemiAcdProcess, n: int, rep: int) -> dict[str, np.ndarray]:
    (day,) = process.draw(n, 1, np.random.default_rng([n, rep]))
    x, t, inner = np.diff(day.ends, prepend=0), np.append(0, day.ends[:-1]), slice(n // 20, -n // 20)
    variants = SemiAcdKeys(), SemiAcdKeys(inflation="optimal"), SemiAcdKeys(smoother="spline")
    trends = [keys.daily_pattern(t, x) for keys in variants]
    fits = AcdKeys().likelihoods()[0].fit(np.concatenate((x / trends[0].values, x)), Windows.between(np.arange(3) * n))
    return {
        "bandwidths": np.array([trend.bandwidth for trend in trends[:2]]),
        "errors": np.array([np.mean((n * (trend.values - day.trend)[inner]) ** 2) for trend in trends]),
        "estimates": fits.columns(["alpha1", "beta1"]),
        "failed": np.array([not trends[0].converged, not trends[1].converged, any(fits.failures)]),
    }


def simulation() -> None:
    rows, failed = [], np.zeros(3, int)
    for pattern, (alpha, beta), n in itertools.product(("hump", "dip"), MODELS, LENGTHS):
        process = SemiAcdProcess(alpha, beta, pattern)
        days, best = [replicate(process, n, rep) for rep in range(REPS)], optimal_bandwidth(process, n)
        found = {name: np.array([day[name] for day in days]) for name in days[0]}
        failed += found["failed"].sum(axis=0)
        errors = (np.sqrt(squares.mean(axis=0)) for squares in ((found["bandwidths"] - best) ** 2, found["errors"]))
        cells = [best], found["bandwidths"].mean(axis=0), *errors, *found["estimates"].mean(axis=0)
        rows.append([pattern, joined((alpha, beta)), f"{n:,}", *(joined(cell, 3) for cell in cells)])
    header = ["pattern", "α, β", "N", "b_A", "mean b", "RMSE of b", "RASE, and the spline's"]
    note = (
        f"Of {REPS * len(rows):,} days, the bandwidth did not converge on {failed[0]} under `stable` and {failed[1]} "
        f"under `optimal`, and an ACD fit on {failed[2]}."
    )
    publish("replication.md", "semi-acd", f"{markdown([*header, 'Semi-ACD α, β', 'ACD α, β'], rows)}\n\n{note}")


def size() -> None:
    def series(n: int, phi: float, swing: float):
        def draw(rng: np.random.Generator):
            noise = lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.standard_normal(n + 100))[100:]
            return series_trend(SemiAcdKeys(), np.exp(noise + swing * np.sin(np.linspace(0, 2 * np.pi, n))))

        return draw

    def durations(pattern: str):
        def draw(rng: np.random.Generator):
            x = np.diff(SemiAcdProcess(pattern=pattern).draw(8000, 1, rng)[0].ends, prepend=0)
            return daily_patterns(SemiAcdKeys(), x, np.array([0, len(x)]))[0]

        return draw

    cases = {f"constant, AR(1) logs with φ = {phi}, n = {n:,}": series(n, phi, 0) for n, phi in SERIES}
    cases |= {"constant, `simulate acd --pattern flat`": durations("flat"), "`simulate acd`": durations("hump")}
    cases["a sine of half the noise's standard deviation, φ = 0.6, n = 1,000"] = series(1000, 0.6, 0.5)
    rows = []
    for name, draw in cases.items():
        bands = [draw(np.random.default_rng(rep)).band for rep in range(SIZE_REPS)]
        rejects = np.mean([(band.p_value < 0.05, band.outside > 0.05) for band in bands], axis=0)
        rows.append([name, *(f"{share:.0%}" for share in rejects)])
    publish("acd.md", "constant level", markdown(["data", "`p_value` < 0.05", "`outside` > 0.05"], rows))


def main() -> None:
    simulation()
    size()
