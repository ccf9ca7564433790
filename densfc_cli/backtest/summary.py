"""Everything that the tables hold of a forecast, derived from its distribution in this one place."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.levels import LEVELS, MEDIAN, interpolate

CONFIDENCE = {"95": 0.95, "975": 0.975, "99": 0.99}
GRID_POINTS = 401

Summary = dict[str, FloatArray]


def blank(count: int) -> Summary:
    names = ["mean", "sd", "median", *(f"{risk}_{level}" for risk in ("var", "es") for level in CONFIDENCE)]
    summary = {name: np.full(count, np.nan) for name in (*names, "pit", "log_score")}
    summary["quantiles"] = np.full((count, len(LEVELS)), np.nan)
    return summary


def summarise(distribution: Distribution, observed: FloatArray, has_losses: bool = True) -> Summary:
    """Without VaR and ES, unless the target `has_losses`."""
    pieces = blocks(len(observed), 128)
    parts = thread_map(lambda rows: _summarise(distribution[rows], observed[rows], has_losses), pieces)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _summarise(distribution: Distribution, observed: FloatArray, has_losses: bool) -> Summary:
    quantiles = np.maximum.accumulate(distribution.ppf(LEVELS[None]), axis=1)
    summary = {"mean": distribution.mean(), "sd": distribution.sd(), "median": quantiles[:, MEDIAN]}
    confidence = np.array([list(CONFIDENCE.values())])
    risks = {"var": distribution.value_at_risk, "es": distribution.expected_shortfall} if has_losses else {}
    for risk, measure in risks.items():
        summary |= {f"{risk}_{level}": column for level, column in zip(CONFIDENCE, measure(confidence).T, strict=True)}
    known = ~np.isnan(observed)
    at = np.where(known, observed, summary["median"])[:, None]
    summary["pit"] = np.where(known, distribution.cdf(at)[:, 0], np.nan)
    summary["log_score"] = np.where(known, distribution.logpdf(at)[:, 0], np.nan)
    summary["quantiles"] = quantiles
    return summary


def on_grid(distribution: Distribution, quantiles: FloatArray) -> FloatArray:
    """[3, forecast, point]: x, and the density and the distribution function there."""

    def work(rows: slice) -> FloatArray:
        x = _grid(quantiles[rows])
        return np.array([x, distribution[rows].pdf(x), distribution[rows].cdf(x)])

    return np.concatenate(thread_map(work, blocks(len(quantiles), 128)), axis=1)


def _grid(quantiles: FloatArray) -> FloatArray:
    """From the lowest stored quantile to the highest: even in the body, and widening along fat tails."""
    centre = quantiles[:, MEDIAN, None]
    width = (interpolate(quantiles, 1.0) - interpolate(quantiles, -1.0))[:, None] / 2
    low, high = (np.arcsinh((quantiles[:, end, None] - centre) / width) for end in (0, -1))
    return np.asarray(centre + width * np.sinh(low + (high - low) * np.linspace(0, 1, GRID_POINTS)))
