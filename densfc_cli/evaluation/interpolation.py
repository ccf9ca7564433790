"""What a forecast table lacks, from its quantiles alone.

Between the given levels the quantile function is a monotone cubic in z = Φ⁻¹(level), which is exact for a normal
forecast. Beyond them each tail is exponential, and meets it without a kink.
"""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, IntArray
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import LEVELS, Z_GRID, Z_STEP, normal_cdf, normal_pdf, normal_ppf
from densfc_cli.evaluation.scores import CONFIDENCES
from densfc_cli.evaluation.test_result import generator

# How a row's figures came about. Each step makes more of them approximate.
EXACT, LATE_OUTCOME, QUANTILES_ONLY = 0, 1, 2

_MASSES = normal_pdf(Z_GRID) * Z_STEP


def completed(forecasts: Table, seed: int) -> Table:
    """The table with its quantiles at LEVELS, every figure that they allow, and the columns `made` and `basis`."""
    levels = forecasts.about.get("levels")
    given, observed = forecasts["quantiles"], forecasts["observed"]
    columns = {name: values.copy() if values.ndim == 1 else values for name, values in forecasts.columns.items()}
    columns["made"] = made = ~np.isnan(given[:, 0])
    columns["basis"] = basis = np.full(len(given), EXACT if levels is None else QUANTILES_ONLY)
    if levels is not None:
        columns["quantiles"] = _on_the_grid(levels, given)
    risks = [f"{risk}_{name}" for risk in ("var", "es") for name in CONFIDENCES]
    is_return = forecasts["target"] == "return"
    lacking = is_return & np.isnan(sum(columns[name] for name in ("mean", "sd", *risks)))
    if (rows := made & (lacking | (levels is not None))).any():
        basis[rows] = QUANTILES_ONLY
        found = _summary(LEVELS if levels is None else levels, given[rows], columns["quantiles"][rows])
        _fill(columns, np.flatnonzero(rows), found)
    for name in risks:
        columns[name][~is_return] = np.nan
    rows = ~np.isnan(observed + columns["quantiles"][:, 0]) & np.isnan(columns["pit"] + columns["log_score"])
    if rows.any():
        basis[rows] = np.maximum(basis[rows], LATE_OUTCOME)
        pit, log_score = at_outcomes(columns["quantiles"][rows], observed[rows])
        if levels is not None:
            pit = _drawn_pit(levels, given[rows], observed[rows], _draws(forecasts["date"][rows], seed))
        _fill(columns, np.flatnonzero(rows), {"pit": pit, "log_score": log_score})
    return replace(forecasts, columns=columns, about={})


def quantile_function(levels: FloatArray, quantiles: FloatArray, z: FloatArray) -> FloatArray:
    """Each row's quantiles at the levels Φ(z)."""
    from scipy.interpolate import PchipInterpolator
    from scipy.special import log_ndtr, ndtr

    knots = normal_ppf(levels)
    values: FloatArray = PchipInterpolator(knots, quantiles, axis=1)(np.clip(z, knots[0], knots[-1]))
    for side, end, inner in ((-1, 0, 1), (1, -1, -2)):
        edge = -side * knots[end]
        slope = (quantiles[:, end] - quantiles[:, inner]) / (knots[end] - knots[inner])
        depth = np.maximum(log_ndtr(edge) - log_ndtr(-side * z), 0)
        values += side * np.outer(slope * ndtr(edge) / normal_pdf(edge), depth)
    return values


def at_outcomes(quantiles: FloatArray, observed: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The PIT and the log density, from quantiles at LEVELS. The density is NaN where they do not rise."""
    row = np.arange(len(observed))
    below = np.clip((quantiles < observed[:, None]).sum(axis=1) - 1, 0, len(LEVELS) - 2)
    rise = quantiles[row, below + 1] - quantiles[row, below]
    slopes = np.gradient(quantiles, Z_STEP, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.nan_to_num((observed - quantiles[row, below]) / rise, nan=0.5, posinf=np.inf, neginf=-np.inf)
        inside = np.clip(share, 0, 1)
        z = Z_GRID[below] + inside * Z_STEP
        slope = (1 - inside) * slopes[row, below] + inside * slopes[row, below + 1]
        decay = np.abs(share - inside) * Z_STEP * normal_pdf(Z_GRID[0]) / LEVELS[0]
        log_score = np.where(rise > 0, np.log(normal_pdf(z) / slope) - decay, np.nan)
    tail = normal_cdf(-np.abs(z)) * np.exp(-decay)
    return np.where(z < 0, tail, 1 - tail), log_score


def _on_the_grid(levels: FloatArray, quantiles: FloatArray) -> FloatArray:
    """NaN unless the levels take in both quartiles: the rest would be mostly invention."""
    if levels[0] > 0.25 or levels[-1] < 0.75:
        return np.full((len(quantiles), len(LEVELS)), np.nan)
    return np.maximum.accumulate(quantile_function(levels, quantiles, Z_GRID), axis=1)


def _summary(levels: FloatArray, given: FloatArray, grid: FloatArray) -> dict[str, FloatArray]:
    """Moments; each VaR whose level the given ones reach; and each ES of whose tail they cover four fifths."""
    mean = grid @ _MASSES / _MASSES.sum()
    summary = {"mean": mean, "sd": np.sqrt((grid - mean[:, None]) ** 2 @ _MASSES)}
    for name, confidence in CONFIDENCES.items():
        rate = round(1 - confidence, 9)
        edge = normal_ppf(np.array([rate]))
        if (same := np.isclose(levels, rate, rtol=1e-6, atol=0)).any():
            summary[f"var_{name}"] = -given[:, same.argmax()]
        elif levels[0] < rate < levels[-1]:
            summary[f"var_{name}"] = -quantile_function(levels, given, edge)[:, 0]
        if levels[0] <= rate / 5 * (1 + 1e-6) and not np.isnan(mean).any():
            z = edge - (np.arange(200) + 0.5) / 50
            summary[f"es_{name}"] = -quantile_function(levels, given, z) @ normal_pdf(z) / normal_pdf(z).sum()
    return summary


def _drawn_pit(levels: FloatArray, quantiles: FloatArray, observed: FloatArray, draws: FloatArray) -> FloatArray:
    """Uniform between the levels that enclose the outcome: exactly uniform for correct quantiles, however few."""
    edges = np.concatenate(([0.0], levels, [1.0]))
    low, high = (
        edges[(quantiles < observed[:, None]).sum(axis=1)],
        edges[(quantiles <= observed[:, None]).sum(axis=1) + 1],
    )
    return np.asarray(low + draws * (high - low))


def _draws(dates: DateArray, seed: int) -> FloatArray:
    """One for each calendar day, so that a row's draw does not depend on the other rows."""
    days = (dates - np.datetime64("1600-01-01")).astype(np.int64)
    return np.asarray(generator(seed, "pit").random(days.max() + 1)[days])


def _fill(columns: dict[str, FloatArray], rows: IntArray, found: dict[str, FloatArray]) -> None:
    for name, values in found.items():
        missing = np.isnan(columns[name][rows])
        columns[name][rows[missing]] = values[missing]
