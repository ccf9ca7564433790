"""Forstinger's chapter 2 on our own patterns, and the size of the tests against a constant level."""

import itertools

import numpy as np
from scipy.signal import lfilter

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.models.positive.acd.keys import AcdKeys, SemiAcdKeys
from densfc_cli.models.positive.acd.trends import daily_patterns, series_trend
from densfc_cli.simulation.durations import PATTERNS, Pattern, SemiAcdProcess, SimulatedDay
from studies.common import joined, markdown, publish

PAGE = "replication/forstinger.md"
REPS = 40
SIZE_REPS = 400
STUDIED_PATTERNS: dict[str, Pattern] = {
    "hump": PATTERNS["hump"],
    "dip": PATTERNS["dip"],
    "parabola": lambda t: 1 - 3.8 * (t - 0.5) ** 2,
    "sine": lambda t: 0.12 + np.sin(np.pi * t) ** 2,
}
SMOOTHERS = (SemiAcdKeys(), SemiAcdKeys(inflation="optimal"), SemiAcdKeys(smoother="spline"))
MODELS = ((0.09, 0.87), (0.14, 0.82))
LENGTHS = (8000, 16_000, 32_000)
SERIES = ((100, 0), (100, 0.6), (1000, 0), (1000, 0.6), (1000, 0.9))


def optimal_bandwidth(process: SemiAcdProcess, n: int) -> float:
    """Equations 2.10 and 2.11, with the integrals over the inner 90% of the day."""
    t, alpha, total = np.linspace(0.05, 0.95, 2001), process.alpha, process.alpha + process.beta
    factor = ((1 - process.beta) / (1 - total)) ** 2 * (1 - total**2) / (1 - total**2 - alpha**2)
    m = process.pattern
    assert callable(m)
    step = 1e-4
    bend = (m(t + step) - 2 * m(t) + m(t - step)) / step**2
    return float(35 * factor * np.mean(m(t) ** 2) / np.mean(bend**2) / n) ** 0.2


def average_squared_error(pattern: FloatArray, day: SimulatedDay) -> float:
    """Equation 2.16, for a pattern that averages one over the trades."""
    n = len(pattern)
    return float(np.mean((n * (pattern - day.trend)[n // 20 : -n // 20]) ** 2))


def replicate(process: SemiAcdProcess, n: int, rep: int) -> dict[str, FloatArray]:
    (day,) = process.draw(n, 1, np.random.default_rng([n, rep]))
    t = np.append(0, day.ends[:-1])
    x = day.ends - t
    trends = [keys.daily_pattern(t, x) for keys in SMOOTHERS]
    adjusted = np.concatenate((x / day.trend, x / trends[0].values, x))
    fits = AcdKeys().likelihoods()[0].fit(adjusted, Windows.between(np.arange(4) * n))
    return {
        "bandwidths": np.array([trend.bandwidth for trend in trends[:2]]),
        "errors": np.array([average_squared_error(trend.values, day) for trend in trends]),
        "estimates": fits.columns(["alpha1", "beta1"]),
        "failed": np.array([not trends[0].converged, not trends[1].converged, any(fits.failures)]),
    }


def simulation() -> None:
    rows = []
    failed = np.zeros(3, int)
    for name, (alpha, beta), n in itertools.product(STUDIED_PATTERNS, MODELS, LENGTHS):
        process = SemiAcdProcess(alpha, beta, STUDIED_PATTERNS[name])
        days = [replicate(process, n, rep) for rep in range(REPS)]
        best = optimal_bandwidth(process, n)
        found = {figure: np.array([day[figure] for day in days]) for figure in days[0]}
        failed += found["failed"].sum(axis=0)
        errors = (np.sqrt(squares.mean(axis=0)) for squares in ((found["bandwidths"] - best) ** 2, found["errors"]))
        cells = [joined(cell, 3) for cell in ([best], found["bandwidths"].mean(axis=0), *errors)]
        known, *estimated = np.mean((found["estimates"] - (alpha, beta)) ** 2, axis=0)
        efficiencies = [joined(100 * known / squared_errors, 0) for squared_errors in estimated]
        rows.append([name, joined((alpha, beta)), f"{n:,}", *cells, *efficiencies])
    header = ["pattern", "α, β", "N", "b_A", "mean b", "RMSE of b", "RASE, and the spline's"]
    note = (
        f"Of {REPS * len(rows):,} days, the bandwidth did not converge on {failed[0]} under `stable` and {failed[1]} "
        f"under `optimal`, and an ACD fit on {failed[2]}."
    )
    publish(PAGE, "semi-acd", f"{markdown([*header, 'Semi-ACD α, β', 'ACD α, β'], rows)}\n\n{note}")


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
