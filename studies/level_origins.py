"""Forstinger's Tables 4.1, B4.1 and A6.2, from her own origins and with her own point forecasts."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import MEDIAN
from densfc_cli.evaluation.accuracy import overall
from densfc_cli.evaluation.scores import central_interval
from densfc_cli.models.positive.acd.fit import fit_acd
from densfc_cli.models.positive.acd.keys import SemiAcdKeys
from studies.common import joined, markdown, publish
from studies.levels import COUNTRIES, METHODS, SERIES, STEPS, losses, read

PAGE = "replication/forstinger.md"
FIRST_DAY = np.datetime64("2006-01-02")
LAST_DAY = np.datetime64("2014-09-30")
HORIZONS = (50, 100)

YEARS_AHEAD = 5
LEVEL = 0.95
# Forstinger's mean EoPoFI.
GROWTH_MODELS = {"llr": 1.5625, "rcs": 0.25, "rsl": 0.25, "rll": 0.375, "c4": 0.25}
SIMULATED_YEARS = 60
SIMULATIONS = 200


def on_her_dates() -> dict[str, FloatArray]:
    """The two volumes, and the one variance that goes back so far."""
    tables = {f"{name}, {target}": read(name, target) for name, target in SERIES[:3]}
    return {name: t["value"][(t["date"] >= FIRST_DAY) & (t["date"] <= LAST_DAY)] for name, t in tables.items()}


def point_forecasts(series: dict[str, FloatArray]) -> None:
    rows = []
    for method, (of_volumes, of_variances) in METHODS.items():
        text = f"{method}{',' if ':' in method else ':'}p=bic,q=bic"
        tables = [losses(text, x, np.array([len(x) - STEPS]), STEPS, None) for x in series.values()]
        dax, shanghai, variance = (_her_mase(table, "kalman" in method) for table in tables)
        scores = [overall(tables[-1].take(tables[-1]["step"] <= k)) for k in HORIZONS]
        of_intervals = ([score[name] for score in scores] for name in ("interval_length", "eopofi"))
        rows.append([f"`{method}`", *map(joined, (dax, shanghai, of_volumes, variance, of_variances, *of_intervals))])
    published = "Forstinger"
    header = ["model", "DAX volume", "Shanghai volume", published, "S&P 500 variance", published, "length", "EoPoFI"]
    publish(PAGE, "levels", markdown(header, rows))


def _her_mase(table: Table, is_kalman: bool) -> list[float]:
    """A bootstrap's point forecast is its mean, and Kalman's the exponential of the mean logarithm."""
    point = table["quantiles"][:, MEDIAN] if is_kalman else table["mean"]
    errors = np.abs(table["observed"] - point) / table["train_mae"]
    return [errors[table["step"] <= k].mean() for k in HORIZONS]


def normality(series: dict[str, FloatArray]) -> None:
    rows = []
    for name, x in series.items():
        fit = fit_acd(SemiAcdKeys(), x)
        band = fit.pieces[0].band
        assert band is not None
        tests = fit.diagnostics()
        p_values = [f"{tests[f'shapiro_wilk_{of}'][1]:.1e}" for of in ("observed", "log_observed", "log_adjusted")]
        rows.append([name, f"{band.outside:.0%}", *p_values])
    header = ["series", "outside the band", "p, values", "p, logarithms", "p, logarithms less trend"]
    publish(PAGE, "normality", markdown(header, rows))


def growth_intervals() -> None:
    tables = [read("real_gdp", country) for country in COUNTRIES]
    series = [np.log(table["value"][table["date"] < np.datetime64("2015-01-01")]) for table in tables]
    rows = []
    for model, thesis in GROWTH_MODELS.items():
        misses = np.array([_misses(model, y).sum() for y in series])
        eopofi = np.abs(misses - YEARS_AHEAD * (1 - LEVEL)).mean()
        rows.append([f"`{model}`", f"{eopofi:.3f}", f"{thesis:.3f}"])
    covered = 1 - np.mean([_misses("llr", _trend_and_ar1(seed)) for seed in range(SIMULATIONS)], axis=0)
    note = (
        f"Under `llr`'s true model, its 95% intervals cover {covered[0]:.0%} of the outcomes after one year, "
        f"{covered[-1]:.0%} after five, and {covered.mean():.0%} in all."
    )
    publish(PAGE, "growth-intervals", f"{markdown(['model', 'EoPoFI', 'Forstinger'], rows)}\n\n{note}")


def _trend_and_ar1(seed: int) -> FloatArray:
    t = np.linspace(0, 1, SIMULATED_YEARS + YEARS_AHEAD)
    z = 0.02 * np.random.default_rng(seed).standard_normal(len(t))
    for year in range(1, len(t)):
        z[year] += 0.6 * z[year - 1]
    return np.asarray(10 + 2.5 * t - 0.5 * t * t + z)


def _misses(model: str, y: FloatArray) -> FloatArray:
    """1 for each of the last years that lies outside its interval."""
    table = losses(f"{model}:log=false", y, np.array([len(y) - YEARS_AHEAD]), YEARS_AHEAD, None)
    low, high = central_interval(table["quantiles"], LEVEL)
    return np.asarray((table["observed"] < low) | (table["observed"] > high), float)


def main() -> None:
    series = on_her_dates()
    point_forecasts(series)
    normality(series)
    growth_intervals()
