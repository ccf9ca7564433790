"""Scores of single forecasts, from their stored quantiles.

Lower is better for all but the log score, log f(y), which the forecast table holds. VaR and ES are positive losses.
"""

from collections.abc import Callable, Collection

import numpy as np

from densfc_cli.core.arrays import FloatArray, blocks
from densfc_cli.distributions.levels import LEVELS, Z_GRID, Z_STEP, normal_pdf, normal_ppf, quantile_at_score
from densfc_cli.io.forecasts.risk_columns import USUAL_LEVELS

# Gneiting and Ranjan (2011), as functions of the quantile's level.
WEIGHTS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "crps": np.ones_like,
    "crps_centre": lambda level: level * (1 - level),
    "crps_left": lambda level: (1 - level) ** 2,
    "crps_right": lambda level: level**2,
    "crps_tails": lambda level: (2 * level - 1) ** 2,
}
CONFIDENCES = USUAL_LEVELS

_MASSES = np.array([weight(LEVELS) * normal_pdf(Z_GRID) * Z_STEP for weight in WEIGHTS.values()])  # [score, level]
_BLOCK_ROWS = 128  # whose quantiles stay in the processor's cache


def tail_scores(suffixes: Collection[str]) -> tuple[str, ...]:
    """The names of the losses of the VaR and ES with these suffixes."""
    return tuple(f"{score}_{suffix}" for score in ("quantile_loss", "fz0") for suffix in suffixes)


TAIL_SCORES = tail_scores(CONFIDENCES)
SCORES = (*WEIGHTS, "log_score", *TAIL_SCORES)


def as_loss(score: str, values: FloatArray) -> FloatArray:
    """A score's values, turned so that lower is better."""
    return -values if score == "log_score" else values


def crps(quantiles: FloatArray, observed: FloatArray) -> dict[str, FloatArray]:
    """2 ∫ (1{y ≤ Q(a)} - a) (Q(a) - y) w(a) da for each weighting w (Hallam and Olmo 2013, eq. 4.1).

    It is in the outcome's units. In z, where a = Φ(z), the integrand is smooth but for a kink at the outcome.
    The trapezoid rule is then all but exact, once the Euler-Maclaurin term for that kink is added.
    """
    integrals = np.empty((len(observed), len(WEIGHTS)))
    above = np.empty(len(observed), np.int64)
    for rows in blocks(len(observed), _BLOCK_ROWS):
        excess = quantiles[rows] - observed[rows, None]
        is_below = excess < 0
        above[rows] = is_below.view(np.uint8).sum(axis=1, dtype=np.uint8)  # 201 levels fit in a byte
        excess *= np.where(is_below, -2 * LEVELS, 2 * (1 - LEVELS))
        integrals[rows] = np.vecdot(excess[:, None, :], _MASSES)

    # The outcome lies at `share` of the way from the quantile before `above` to that one.
    row = np.arange(len(observed))
    is_inside = (above > 0) & (above < len(LEVELS))
    above = np.clip(above, 1, len(LEVELS) - 1)
    before = quantiles[row, above - 1]
    rise = np.where(is_inside, quantiles[row, above] - before, 0.0)
    share = np.divide(observed - before, rise, out=np.zeros(len(row)), where=is_inside)
    kink = (share**2 - share + 1 / 6) * rise
    return {
        name: integral + kink * ((1 - share) * mass[above - 1] + share * mass[above])
        for name, integral, mass in zip(WEIGHTS, integrals.T, _MASSES, strict=True)
    }


def central_interval(quantiles: FloatArray, coverage: float) -> tuple[FloatArray, FloatArray]:
    """The ends of the interval that holds this share of each forecast, and leaves as much out on either side."""
    z = float(normal_ppf(np.array((1 + coverage) / 2)))
    return quantile_at_score(quantiles, -z), quantile_at_score(quantiles, z)


def quantile_loss(var: FloatArray, observed: FloatArray, tail: float) -> FloatArray:
    """The pinball loss (a - 1{y < q}) (y - q) of the quantile q = -VaR at the level a = `tail`.

    Koenker and Bassett (1978).
    """
    return np.asarray((tail - (observed < -var)) * (observed + var))


def fz0(var: FloatArray, es: FloatArray, observed: FloatArray, tail: float) -> FloatArray:
    """Fissler and Ziegel's joint loss of VaR and ES, in the form FZ0 of Patton, Ziegel and Chen (2019).

        max(-y - VaR, 0) / (a ES) + VaR / ES + log ES - 1,    a = `tail`

    It is defined where the ES is a loss, and NaN elsewhere.
    """
    es = np.where(es > 0, es, np.nan)
    return np.asarray(np.maximum(-observed - var, 0) / (tail * es) + var / es + np.log(es) - 1)
