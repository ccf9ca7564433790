"""Every figure that the tables hold of a forecast, derived from its distribution in this one place."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.levels import LEVELS, MEDIAN, quantile_at_score

CONFIDENCE = {"95": 0.95, "975": 0.975, "99": 0.99}  # of VaR and ES, by the suffix of their columns
GRID_POINTS = 401
_ROWS_A_THREAD = 128


def blank_summary(count: int) -> dict[str, FloatArray]:
    risks = [f"{risk}_{suffix}" for risk in ("var", "es") for suffix in CONFIDENCE]
    summary = {name: np.full(count, np.nan) for name in ("mean", "sd", "median", *risks, "pit", "log_score")}
    summary["quantiles"] = np.full((count, len(LEVELS)), np.nan)
    return summary


def summarise(distribution: Distribution, outcomes: FloatArray, has_losses: bool) -> dict[str, FloatArray]:
    """Without VaR and ES, unless the target `has_losses`. An outcome of NaN has no PIT and no log score."""
    pieces = blocks(len(outcomes), _ROWS_A_THREAD)
    parts = thread_map(lambda rows: _summarise(distribution[rows], outcomes[rows], has_losses), pieces)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _summarise(distribution: Distribution, outcomes: FloatArray, has_losses: bool) -> dict[str, FloatArray]:
    quantiles = np.maximum.accumulate(distribution.ppf(LEVELS[None]), axis=1)
    summary = {"mean": distribution.mean(), "sd": distribution.sd(), "median": quantiles[:, MEDIAN]}
    if has_losses:
        confidences = np.array([list(CONFIDENCE.values())])
        value_at_risk = distribution.value_at_risk(confidences)
        shortfall = distribution.expected_shortfall(confidences)
        for column, suffix in enumerate(CONFIDENCE):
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

    parts = thread_map(evaluate, blocks(len(quantiles), _ROWS_A_THREAD))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _grid(quantiles: FloatArray) -> FloatArray:
    """From the lowest stored quantile to the highest: even in the body, and widening along fat tails."""
    centre = quantiles[:, MEDIAN, None]
    width = (quantile_at_score(quantiles, 1.0) - quantile_at_score(quantiles, -1.0))[:, None] / 2
    low = np.arcsinh((quantiles[:, :1] - centre) / width)
    high = np.arcsinh((quantiles[:, -1:] - centre) / width)
    return np.asarray(centre + width * np.sinh(low + (high - low) * np.linspace(0, 1, GRID_POINTS)))
