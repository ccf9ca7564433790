"""What a forecast table lacks, from its quantiles alone.

Between the given levels the quantile function is a monotone cubic in z = Φ⁻¹(level), which is exact for a normal
forecast. Beyond them each tail is exponential, and meets it without a kink.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import PNL, RETURN
from densfc_cli.distributions.levels import LEVELS, Z_GRID, Z_STEP, normal_cdf, normal_pdf, normal_ppf
from densfc_cli.evaluation.monte_carlo import random_stream
from densfc_cli.io.forecasts.risk_columns import USUAL_LEVELS, risk_columns, risk_levels, tail_rate

# The values of the column `basis`, which says how a row's figures came about. Each makes more of them approximate.
EXACT = 0
LATE_OUTCOME = 1  # the PIT and the log score are interpolated
QUANTILES_ONLY = 2  # so are the moments, the VaR and the ES

_GRID_MASSES = normal_pdf(Z_GRID) * Z_STEP
_LEVEL_TOLERANCE = 1e-6  # relative
_TAIL_DEPTHS = (np.arange(200) + 0.5) / 50  # midpoints of the four units of z below the VaR, over which the ES is taken
_FIRST_DAY = np.datetime64("1600-01-01")  # before any date that can be read


def completed(forecasts: Table, seed: int, extra_suffixes: Iterable[str] = ()) -> Table:
    """The table with its quantiles at LEVELS, every figure that they allow, and the columns has_forecast and basis.

    The long form gets VaR and ES with the `extra_suffixes` too.
    """
    foreign_levels = forecasts.about.get("levels")  # None unless the file was in the long form
    is_foreign = foreign_levels is not None
    given = forecasts["quantiles"]
    observed = forecasts["observed"]
    is_return = (forecasts["target"] == RETURN) | (forecasts["target"] == PNL)

    columns = {name: values.copy() if values.ndim == 1 else values for name, values in forecasts.columns.items()}
    columns["has_forecast"] = ~np.isnan(given[:, 0])
    columns["basis"] = np.full(len(given), QUANTILES_ONLY if is_foreign else EXACT)
    if foreign_levels is not None:
        columns["quantiles"] = _on_the_grid(foreign_levels, given)
        columns |= {name: np.full(len(given), np.nan) for name in risk_columns(extra_suffixes)}
    on_grid = columns["quantiles"]
    confidences = risk_levels(columns)

    lacks_summary = is_return & np.isnan(sum(columns[name] for name in ("mean", "sd", *risk_columns(USUAL_LEVELS))))
    rows = columns["has_forecast"] & (lacks_summary | is_foreign)
    if rows.any():
        columns["basis"][rows] = QUANTILES_ONLY
        levels = LEVELS if foreign_levels is None else foreign_levels
        _fill_nulls(columns, rows, _moments_and_risk(levels, given[rows], on_grid[rows], confidences))
    for name in risk_columns(confidences):
        columns[name][~is_return] = np.nan

    if "timing" in columns:
        rows = _were_interpolated(forecasts)
        columns["basis"][rows] = np.maximum(columns["basis"][rows], LATE_OUTCOME)
    rows = ~np.isnan(observed + on_grid[:, 0]) & np.isnan(columns["pit"] + columns["log_score"])
    if rows.any():
        columns["basis"][rows] = np.maximum(columns["basis"][rows], LATE_OUTCOME)
        pit, log_score = pit_and_log_score(on_grid[rows], observed[rows])
        if foreign_levels is not None:
            uniforms = _daily_uniforms(forecasts["date"][rows], seed)
            pit = _randomised_pit(foreign_levels, given[rows], observed[rows], uniforms)
        _fill_nulls(columns, rows, {"pit": pit, "log_score": log_score})
    return replace(forecasts, columns=columns, about={})


def _were_interpolated(record: Table) -> IntArray:
    """The rows of a published record whose PIT and log score are, to the bit, those of their quantiles.

    The record does that where the model no longer makes the forecast. For a normal law it loses nothing.
    """
    rows = np.flatnonzero(~np.isnan(record["pit"] + record["quantiles"][:, 0]))
    if not len(rows):
        return rows
    scored = record.take(rows)
    pit, log_score = pit_and_log_score(scored["quantiles"], scored["observed"])
    is_normal = np.isclose(pit, normal_cdf((scored["observed"] - scored["mean"]) / scored["sd"]), rtol=1e-9, atol=0)
    return np.asarray(rows[(pit == scored["pit"]) & (log_score == scored["log_score"]) & ~is_normal])


def quantile_function(levels: FloatArray, quantiles: FloatArray, z: FloatArray) -> FloatArray:
    """Each row's quantiles at the levels Φ(z)."""
    from scipy.interpolate import PchipInterpolator
    from scipy.special import log_ndtr, ndtr

    knots = normal_ppf(levels)
    values: FloatArray = PchipInterpolator(knots, quantiles, axis=1)(np.clip(z, knots[0], knots[-1]))
    for side, outer, inner in ((-1, 0, 1), (1, -1, -2)):
        # In an exponential tail the quantile is linear in the log of the mass beyond it.
        edge = -side * knots[outer]
        slope = (quantiles[:, outer] - quantiles[:, inner]) / (knots[outer] - knots[inner])
        tail_scale = slope * ndtr(edge) / normal_pdf(edge)
        depth = np.maximum(log_ndtr(edge) - log_ndtr(-side * z), 0)
        values += side * np.outer(tail_scale, depth)
    return values


def pit_and_log_score(quantiles: FloatArray, observed: FloatArray) -> tuple[FloatArray, FloatArray]:
    """F(y) = Φ(z) and log f(y) = log(φ(z) / Q'(z)) where Q(z) = y, from quantiles at LEVELS.

    A higher log score is better. It is NaN where the quantiles do not rise.
    """
    row = np.arange(len(observed))
    below = np.clip((quantiles < observed[:, None]).sum(axis=1) - 1, 0, len(LEVELS) - 2)
    rise = quantiles[row, below + 1] - quantiles[row, below]
    slopes = np.gradient(quantiles, Z_STEP, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        # The outcome's place in its piece lies outside [0, 1] only beyond the outermost quantiles.
        place = np.nan_to_num((observed - quantiles[row, below]) / rise, nan=0.5, posinf=np.inf, neginf=-np.inf)
        share = np.clip(place, 0, 1)
        z = Z_GRID[below] + share * Z_STEP
        slope = (1 - share) * slopes[row, below] + share * slopes[row, below + 1]
        tail_decay = np.abs(place - share) * Z_STEP * normal_pdf(Z_GRID[0]) / LEVELS[0]
        log_score = np.where(rise > 0, np.log(normal_pdf(z) / slope) - tail_decay, np.nan)
    tail_mass = normal_cdf(-np.abs(z)) * np.exp(-tail_decay)
    return np.where(z < 0, tail_mass, 1 - tail_mass), log_score


def _on_the_grid(levels: FloatArray, quantiles: FloatArray) -> FloatArray:
    """The quantiles at LEVELS. They are NaN unless `levels` take in both quartiles: they would be mostly invention."""
    if levels[0] > 0.25 or levels[-1] < 0.75:
        return np.full((len(quantiles), len(LEVELS)), np.nan)
    return np.maximum.accumulate(quantile_function(levels, quantiles, Z_GRID), axis=1)


def _moments_and_risk(
    levels: FloatArray, given: FloatArray, on_grid: FloatArray, confidences: dict[str, float]
) -> dict[str, FloatArray]:
    """The moments; each VaR whose level the given ones reach; and each ES of whose tail they cover four fifths."""
    mean = on_grid @ _GRID_MASSES / _GRID_MASSES.sum()
    figures = {"mean": mean, "sd": np.sqrt((on_grid - mean[:, None]) ** 2 @ _GRID_MASSES)}
    for name, confidence in confidences.items():
        rate = tail_rate(confidence)
        var_z = normal_ppf(np.array([rate]))
        is_var_level = np.isclose(levels, rate, rtol=_LEVEL_TOLERANCE, atol=0)
        if is_var_level.any():
            figures[f"var_{name}"] = -given[:, is_var_level.argmax()]
        elif levels[0] < rate < levels[-1]:
            figures[f"var_{name}"] = -quantile_function(levels, given, var_z)[:, 0]
        covers_tail = levels[0] <= rate / 5 * (1 + _LEVEL_TOLERANCE)
        if covers_tail and not np.isnan(mean).any():
            z = var_z - _TAIL_DEPTHS
            figures[f"es_{name}"] = -quantile_function(levels, given, z) @ normal_pdf(z) / normal_pdf(z).sum()
    return figures


def _randomised_pit(
    levels: FloatArray, quantiles: FloatArray, observed: FloatArray, uniforms: FloatArray
) -> FloatArray:
    """A draw between the levels that enclose the outcome: exactly uniform for correct quantiles, however few."""
    edges = np.concatenate(([0.0], levels, [1.0]))
    low = edges[(quantiles < observed[:, None]).sum(axis=1)]
    high = edges[(quantiles <= observed[:, None]).sum(axis=1) + 1]
    return np.asarray(low + uniforms * (high - low))


def _daily_uniforms(dates: DateArray, seed: int) -> FloatArray:
    """One draw for each calendar day, so that a row's draw does not depend on the other rows."""
    days = (dates - _FIRST_DAY).astype(np.int64)
    return np.asarray(random_stream(seed, "pit").random(days.max() + 1)[days])


def _fill_nulls(columns: dict[str, FloatArray], rows: BoolArray, figures: dict[str, FloatArray]) -> None:
    """Write figures of the chosen rows wherever the file gave none."""
    for name, values in figures.items():
        stored = columns[name][rows]
        columns[name][rows] = np.where(np.isnan(stored), values, stored)
