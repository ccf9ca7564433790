"""Returns that are unknown, filled in from the book's other assets.

    score = rho · proxy + sqrt(1 - rho²) · residual

The proxy is a mean of the market (all the others) and of older assets, in which a close relative outweighs the rest.
rho is the correlation with it on the days that are known, drawn towards a stock's usual one with its market. The
residuals are standard normal numbers that the symbol and the date fix, so they are the same on every night.
"""

import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray
from densfc_cli.portfolio.joint.past import Matrix, Past

_MOST_DONORS = 32  # the oldest assets, among which a relative is sought
_USUAL_CORRELATION = 0.55
_PRIOR_DAYS = 10
_STANDARD_ERRORS = 2.0  # taken off a donor's correlation, since the best of many is partly luck
_LARGEST_CORRELATION = 1 - 1e-9
_RESIDUAL_DAYS = 8191  # after which the residuals repeat


@dataclass(frozen=True, eq=False)
class Filled:
    scores: Matrix
    units: Matrix
    residuals: Matrix  # the part of the scores that the proxy does not explain; 0 where they are known


def filled(past: Past, symbols: list[str], is_rate: BoolArray, days: slice, sds: FloatArray) -> Filled:
    """The oldest is filled first, and may then lend to the next. `sds` serve for series without any return."""
    rows = past.rows_of(symbols)
    scores = past.scores[rows, days]
    units = past.units[rows, days]
    residuals = np.zeros_like(scores)
    dates = past.dates[days]
    is_known = units > 0
    known_days = is_known.sum(axis=1)
    in_market = is_known & ~is_rate[:, None]
    market_sizes = in_market.sum(axis=0)
    market_totals = scores.sum(axis=0, dtype=np.float64, where=in_market)
    by_age = np.argsort(-known_days, kind="stable")
    for rank in np.flatnonzero(known_days[by_age] < len(dates)):
        row = by_age[rank]
        known = is_known[row]
        donors = by_age[: min(rank, _MOST_DONORS)]
        others = market_sizes - in_market[row]
        means = (market_totals - scores[row] * in_market[row]) / np.maximum(others, 1)
        market = np.where(others > 0, _standardised(means, others > 0), _residuals("", dates))
        candidates = np.vstack((market, scores[donors]), dtype=np.float64)
        usual = 0.0 if is_rate[row] else _USUAL_CORRELATION
        mix = _mix(scores[row, known], candidates[:, known])
        proxy = _standardised(np.einsum("c,cd->d", mix, candidates), np.ones(len(dates), bool))
        observed = _fisher_z(scores[row, known], proxy[None, known])[0]
        evidence = max(known_days[row] - 3, 0)
        rho = np.tanh((evidence * observed + _PRIOR_DAYS * np.arctanh(usual)) / (evidence + _PRIOR_DAYS))
        residuals[row, ~known] = np.sqrt(1 - rho * rho) * _residuals(symbols[row], dates[~known])
        scores[row, ~known] = rho * proxy[~known] + residuals[row, ~known]
        units[row, ~known] = _units(units[row], units[donors], mix, sds[row])[~known]
    return Filled(scores, units, residuals)


def _mix(scores: Matrix, candidates: FloatArray) -> FloatArray:
    """Signed weights that go with the square of the odds rho² / (1 - rho²). The market, first, always has some."""
    z = _fisher_z(scores, candidates)
    credible = np.maximum(np.abs(z) - _STANDARD_ERRORS / np.sqrt(max(len(scores) - 3, 1e-9)), 0)
    mix = np.sign(z) * np.sinh(credible) ** 4
    mix[0] = max(mix[0], np.sinh(np.arctanh(_USUAL_CORRELATION)) ** 4)
    return np.asarray(mix / np.abs(mix).sum())


def _fisher_z(scores: Matrix, candidates: FloatArray) -> FloatArray:
    """The inverse hyperbolic tangent of the correlation about zero with each candidate."""
    values = scores.astype(np.float64)
    sizes = np.sqrt(np.einsum("cd,cd->c", candidates, candidates) * (values * values).sum())
    correlations = np.einsum("cd,d->c", candidates, values) / np.where(sizes > 0, sizes, 1.0)
    return np.asarray(np.arctanh(np.clip(correlations, -_LARGEST_CORRELATION, _LARGEST_CORRELATION)))


def _units(units: Matrix, donor_units: Matrix, mix: FloatArray, sd: float) -> FloatArray:
    """They rise and fall with the donors', at the ratio of the days that are known."""
    level = np.ones(len(units))
    if len(donor_units):
        weights = np.abs(mix[1:]) + mix[0] / len(donor_units)
        level = np.exp(np.einsum("c,cd->d", weights, np.log(donor_units, dtype=np.float64)))
    known = units > 0
    total = (units[known] / level[known]).sum() + sd / level[-1]
    return np.asarray(level * total / (known.sum() + 1))


def _standardised(values: FloatArray, counts: BoolArray) -> FloatArray:
    squares = (values[counts] ** 2).sum()
    return values * np.sqrt(counts.sum() / squares) if squares > 0 else values


def _residuals(symbol: str, dates: DateArray) -> Matrix:
    return _residual_cycle(symbol)[dates.view(np.int64) % _RESIDUAL_DAYS]


@lru_cache(1024)
def _residual_cycle(symbol: str) -> Matrix:
    """NumPy keeps the stream of this generator the same from release to release."""
    return np.random.RandomState(zlib.crc32(symbol.encode())).standard_normal(_RESIDUAL_DAYS).astype(np.float32)
