"""Simulated series, of a wider range than the real ones: constant or fickle volatility, any tails, skew and leverage.

They teach the networks to believe an asset's own long history where it is unlike the usual.
"""

from collections.abc import Iterator

import numpy as np

from densfc_cli.models.returns.pretrained.days import Days
from training.views import View, some_inputs_of

_SERIES = 150
_DAYS = 2000
_BARS = 39
_WEIGHT = 0.4


def simulated_views(rng: np.random.Generator) -> Iterator[View]:
    for _ in range(_SERIES):
        yield View(some_inputs_of(_simulated(rng), rng, chance=0.6), _WEIGHT)


def _simulated(rng: np.random.Generator) -> Days:
    night_share = rng.choice((0.01, rng.uniform(0.1, 0.4)))
    shares = np.append(night_share, np.full(_BARS, (1 - night_share) / _BARS))
    nu = 1 / rng.uniform(0.01, 0.28)
    mixing = np.sqrt((nu - 2) / rng.chisquare(nu, _DAYS))
    skew = rng.normal(0, 0.25) * (mixing - mixing.mean())
    moves = mixing[:, None] * rng.standard_normal((_DAYS, _BARS + 1)) * np.sqrt(shares) + skew[:, None] * shares
    moves *= _volatilities(moves.sum(axis=1), rng)[:, None]
    path = moves.cumsum(axis=1)
    returns = path[:, -1]
    no_events = np.zeros(_DAYS, bool)
    return Days(
        dates=np.busday_offset("2005-01-03", rng.integers(500) + np.arange(_DAYS)),
        returns=returns,
        overnight=moves[:, 0],
        to_high=path.max(axis=1) - returns,
        to_low=path.min(axis=1) - returns,
        volume=np.exp(0.3 * rng.standard_normal(_DAYS)) * (0.5 + np.abs(returns)) ** rng.uniform(0, 0.5),
        rv=(moves[:, 1:] ** 2).sum(axis=1),
        reports=no_events,
        other_events=no_events,
    )


def _volatilities(shocks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Constant, or of a GJR-GARCH, or stochastic with leverage."""
    family = rng.choice(("constant", "garch", "stochastic"), p=(0.15, 0.45, 0.4))
    persistence = 1 - np.exp(rng.uniform(np.log(0.008), np.log(0.2)))
    leverage = rng.choice((0.0, rng.uniform(-0.3, 0.9)))
    variances = np.ones(_DAYS)
    if family == "garch":
        alpha = rng.uniform(0.03, 0.15)
        growth = persistence - alpha + alpha * (1 - leverage * np.sign(shocks)) * shocks**2
        for day in range(1, _DAYS):
            variances[day] = 1 - persistence + growth[day - 1] * variances[day - 1]
    elif family == "stochastic":
        news = np.sqrt(1 - leverage**2) * rng.standard_normal(_DAYS) - leverage * np.clip(shocks, -4, 4)
        news *= rng.uniform(0.3, 1.0) * np.sqrt(1 - persistence**2)
        for day in range(1, _DAYS):
            variances[day] = variances[day - 1] ** persistence * np.exp(news[day - 1])
    return np.sqrt(variances)
