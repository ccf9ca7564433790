"""Every figure that the tables hold of a forecast, derived from its distribution in this one place."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.levels import LEVELS, MEDIAN, quantile_at_score
from densfc_cli.io.forecasts.risk_columns import USUAL_LEVELS

GRID_POINTS = 401


def blank_summary(count: int, more_levels: dict[str, float]) -> dict[str, FloatArray]:
    levels = USUAL_LEVELS | more_levels
    risks = [f"{risk}_{suffix}" for risk in ("var", "es") for suffix in sorted(levels, key=levels.__getitem__)]
    summary = {name: np.full(count, np.nan) for name in ("mean", "sd", "median", *risks, "pit", "log_score")}
    summary["quantiles"] = np.full((count, len(LEVELS)), np.nan)
    return summary


def summarise(
    distribution: Distribution, outcomes: FloatArray, risk_levels: list[dict[str, float]]
) -> dict[str, FloatArray]:
    """With VaR and ES at each group of `risk_levels`. An outcome of NaN has no PIT and no log score."""
    pieces = blocks(len(outcomes), distribution.rows_together)
    if len(pieces) == 1:
        return _summarise(distribution, outcomes, risk_levels)
    parts = thread_map(lambda rows: _summarise(distribution[rows], outcomes[rows], risk_levels), pieces)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _summarise(
    distribution: Distribution, outcomes: FloatArray, risk_levels: list[dict[str, float]]
) -> dict[str, FloatArray]:
    quantiles = distribution.stored_quantiles()
    summary = {"mean": distribution.mean(), "sd": distribution.sd(), "median": quantiles[:, MEDIAN]}
    for levels in risk_levels:
        confidences = np.array([list(levels.values())])
        value_at_risk = distribution.value_at_risk(confidences)
        shortfall = distribution.expected_shortfall(confidences)
        for column, suffix in enumerate(levels):
            summary[f"var_{suffix}"] = value_at_risk[:, column]
            summary[f"es_{suffix}"] = shortfall[:, column]
    is_known = ~np.isnan(outcomes)
    x = np.where(is_known, outcomes, summary["median"])[:, None]
    summary["pit"] = np.where(is_known, distribution.cdf(x)[:, 0], np.nan)
    summary["log_score"] = np.where(is_known, distribution.logpdf(x)[:, 0], np.nan)
    summary["quantiles"] = quantiles
    return summary


def on_grid(distribution: Distribution, quantiles: FloatArray) -> dict[str, FloatArray]:
    """`x`, and the `pdf` and the `cdf` there, each as [forecast, point]."""

    def evaluate(rows: slice) -> dict[str, FloatArray]:
        x = _grid(quantiles[rows])
        return {"x": x, "pdf": distribution[rows].pdf(x), "cdf": distribution[rows].cdf(x)}

    parts = thread_map(evaluate, blocks(len(quantiles), distribution.rows_together))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _grid(quantiles: FloatArray) -> FloatArray:
    """From the lowest stored quantile to the highest: even in the body, and widening along fat tails."""
    centre = quantiles[:, MEDIAN, None]
    width = (quantile_at_score(quantiles, 1.0) - quantile_at_score(quantiles, -1.0))[:, None] / 2
    low = np.arcsinh((quantiles[:, :1] - centre) / width)
    high = np.arcsinh((quantiles[:, -1:] - centre) / width)
    return np.asarray(centre + width * np.sinh(low + (high - low) * np.linspace(0, 1, GRID_POINTS)))
