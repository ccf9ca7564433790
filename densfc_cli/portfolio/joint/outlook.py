"""The factors' own forecasts at a run of a book's origins, and the sums of them that the book's law needs."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray
from densfc_cli.core.dates import ONE_WEEK
from densfc_cli.distributions.score_spline import ScoreSpline
from densfc_cli.distributions.spline_pieces import KNOTS
from densfc_cli.models.returns.pretrained.outputs import USUAL_LOG_SLOPES
from densfc_cli.portfolio.joint import moments as m
from densfc_cli.portfolio.joint import outline as o
from densfc_cli.portfolio.joint.assets import LEVEL_HALF_LIVES, SHAPE_STEP, AssetForecasts
from densfc_cli.portfolio.joint.factors import Factors
from densfc_cli.portfolio.joint.past import Past
from densfc_cli.portfolio.market import Market

TINY = 1e-150  # added to a divisor that is zero only where its dividend is

_NEWCOMER = 1.5  # a new listing's standard deviation, over the median of the others'
_NEWCOMER_ALONE = 3.0  # percent a day, where there are no others
_NEWCOMER_PRIOR_DAYS = 5
_WEEKS = 4  # in which an asset's rows are counted against the book's days
USUAL_SHAPE = USUAL_LOG_SLOPES - np.log(ScoreSpline(np.zeros(1), USUAL_LOG_SLOPES[None]).sd())


@dataclass(frozen=True, eq=False)
class Outlook:
    """As `AssetForecasts`, without gaps and over some of the book's days. Arrays are [origin, factor]."""

    means: FloatArray
    sds: FloatArray
    ordinary_sds: FloatArray
    shapes: FloatArray  # [origin, factor, knot]
    levels: FloatArray  # [origin, factor, half-life]
    is_borrowed: BoolArray
    clustering: FloatArray

    @classmethod
    def of(
        cls,
        market: Market,
        assets: Mapping[str, AssetForecasts],
        past: Past,
        factors: Factors,
        origins: IntArray,
        steps: int,
    ) -> Self:
        size = len(origins), len(factors.symbols)
        means, sds, ordinary_sds = np.empty((3, *size))
        shapes = np.empty((*size, len(KNOTS)))
        levels = np.empty((*size, len(LEVEL_HALF_LIVES)))
        recent_rows = np.empty(size, np.int64)
        dates = market.dates[origins]
        both_ends = np.array([dates, dates - _WEEKS * ONE_WEEK])
        for factor, symbol in enumerate(factors.symbols):
            asset = assets[symbol]
            rows, earlier_rows = market.prices[symbol].rows_at(both_ends)
            recent_rows[:, factor] = rows - earlier_rows
            stored = steps - 1, asset.stored_rows(symbol, rows)
            means[:, factor] = asset.means[stored]
            sds[:, factor] = asset.sds[stored]
            ordinary_sds[:, factor] = asset.ordinary_sds[stored]
            shapes[:, factor] = asset.shapes[stored]
            levels[:, factor] = asset.levels[stored[1]]
        shapes *= SHAPE_STEP

        is_borrowed = np.isnan(sds)
        for row in np.flatnonzero(is_borrowed.any(axis=1)):
            young = is_borrowed[row]
            others = ordinary_sds[row, ~young & ~factors.is_rate] / np.sqrt(steps)
            units = past.units[past.rows_of(factors.symbols)[young], : origins[row] + 1]
            sds[row, young] = ordinary_sds[row, young] = newcomer_sds(units, others) * np.sqrt(steps)
        means[is_borrowed] = 0.0
        levels[is_borrowed] = sds[is_borrowed, None] / np.sqrt(steps)
        shapes[is_borrowed] = USUAL_SHAPE
        stretch = _rows_a_day(market.dates, origins, recent_rows, steps)
        widening = np.sqrt(stretch)
        clustering = past.clustering[past.rows_of(factors.symbols)[None], origins[:, None]].astype(np.float64)
        return cls(means * stretch, sds * widening, ordinary_sds * widening, shapes, levels, is_borrowed, clustering)


def newcomer_sds(units: Array, others: FloatArray) -> FloatArray:
    """Daily, from the `units` of each newcomer's few days, and the daily standard deviations of the other assets."""
    prior = _NEWCOMER * np.median(others) if len(others) else _NEWCOMER_ALONE
    days = (units > 0).sum(axis=1)
    last_units = units[np.arange(len(units)), -1 - (units[:, ::-1] > 0).argmax(axis=1)].astype(np.float64)
    return np.asarray(np.sqrt((days * last_units**2 + _NEWCOMER_PRIOR_DAYS * prior**2) / (days + _NEWCOMER_PRIOR_DAYS)))


def _rows_a_day(dates: DateArray, origins: IntArray, recent_rows: IntArray, steps: int) -> FloatArray:
    """Each factor's rows in the book's next days, over their number. Beside stocks, a coin's Monday has three."""
    recent_days = origins + 1 - np.searchsorted(dates, dates[origins] - _WEEKS * ONE_WEEK, "right")
    extra_rows = np.clip(np.rint((recent_rows - np.maximum(recent_days, 5 * _WEEKS)[:, None]) / _WEEKS), 0, 2)
    weekdays = np.minimum((dates[origins].view(np.int64) + 3) % 7, 4)
    weekends = (weekdays + steps) // 5
    return np.asarray(1 + extra_rows * weekends[:, None] / steps)


@dataclass(frozen=True, eq=False)
class Moments:
    """Of some books or factors, with the moments along the last axis."""

    slow: FloatArray  # of their own past
    fast: FloatArray  # of their outline's

    @classmethod
    def blank(cls, *shape: int) -> Self:
        return cls(np.empty((*shape, m.MOMENTS)), np.empty((*shape, o.MOMENTS)))

    def of_rows(self, rows: BoolArray) -> Self:
        """`rows` runs over all the other axes, flattened."""
        return type(self)(self.slow.reshape(len(rows), -1)[rows], self.fast.reshape(len(rows), -1)[rows])


@dataclass(frozen=True, eq=False)
class Sums:
    """Sums over a book's factors, or their terms. With w a weight, v is w times tomorrow's ordinary sd."""

    gross: FloatArray  # |v|
    net: FloatArray  # v
    squares: FloatArray  # v²
    past_profits: FloatArray  # [..., half-life]: |w| times the root mean square of the returns
    past_scores: FloatArray  # [..., half-life]: |v| times that of the scores
    autocorrelation: FloatArray  # v² times that of the scores
    kurtosis: FloatArray  # likewise
    roots: FloatArray  # √|v|
    root_kurtosis: FloatArray  # √|v| times the same kurtosis, for a mean that depends little on any one weight
    clustering: FloatArray  # |v| times the factor's
    # These are of the factors in the outline, each counted once.
    outline_sd: FloatArray  # tomorrow's ordinary one
    outline_closes: FloatArray  # [..., half-life]: the root mean square of the returns
    outline_fine: FloatArray  # likewise, of the parts of the days
    levels: FloatArray  # [..., half-life]: the recent volatility
    # These are of the whole horizon.
    mean: FloatArray
    ordinary: FloatArray  # |w| times the ordinary sd
    reports: FloatArray  # w² times the variance that is due to a report
    variance: FloatArray  # w² times all the variance
    convexity: FloatArray  # that times the sd as a fraction, which is negative for a short
    shape: FloatArray  # [..., knot]: the variance times the shape, which is mirrored for a short

    @classmethod
    def terms(
        cls,
        weights: FloatArray,
        signs: FloatArray,
        day_sds: FloatArray,
        pasts: Moments,
        outlook: Outlook,
        cells: tuple[Array, ...],
    ) -> Self:
        """Of the factors at some `cells` of the arrays [origin, factor], at these weights and signs in the outline."""
        moments = pasts.slow[cells]
        fast = pasts.fast[cells]
        members = np.abs(signs)
        sds = outlook.sds[cells]
        ordinary_sds = outlook.ordinary_sds[cells]
        shapes = outlook.shapes[cells]
        sizes = np.abs(weights)
        v = weights * day_sds[cells]
        variance = (weights * sds) ** 2
        score_square = moments[..., m.SCORE_SQUARES][..., -1] + TINY
        kurtosis = moments[..., m.FOURTH_POWER] / score_square**2
        return cls(
            gross=np.abs(v),
            net=v,
            squares=v * v,
            past_profits=sizes[..., None] * np.sqrt(moments[..., m.PROFIT_SQUARES]),
            past_scores=np.abs(v)[..., None] * np.sqrt(moments[..., m.SCORE_SQUARES]),
            autocorrelation=v * v * moments[..., m.LAGGED_PRODUCT] / score_square,
            kurtosis=v * v * kurtosis,
            roots=np.sqrt(np.abs(v)),
            root_kurtosis=np.sqrt(np.abs(v)) * kurtosis,
            clustering=np.abs(v) * outlook.clustering[cells],
            outline_sd=members * day_sds[cells],
            outline_closes=members[..., None] * np.sqrt(fast[..., o.SQUARES]),
            outline_fine=members[..., None] * np.sqrt(fast[..., o.FINE_SQUARES]),
            levels=members[..., None] * outlook.levels[cells],
            mean=weights * outlook.means[cells],
            ordinary=sizes * ordinary_sds,
            reports=weights**2 * (sds**2 - ordinary_sds**2),
            variance=variance,
            convexity=variance * np.sign(weights) * sds / 100,
            shape=variance[..., None] * np.where(weights[..., None] < 0, shapes[..., ::-1], shapes),
        )

    @property
    def arrays(self) -> list[FloatArray]:
        return [getattr(self, entry.name) for entry in fields(self)]

    def total(self, axis: int) -> Self:
        return type(self)(*(terms.sum(axis=axis) for terms in self.arrays))
