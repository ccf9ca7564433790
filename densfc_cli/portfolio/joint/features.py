"""A first law of a book, and the features that correct it. Each feature is 0 for a book of one asset.

The diversification ratio is the root mean square of a book's past over the sum of its positions'. It is 1 for one
asset, and 0 for a perfect hedge. With D that of the past profits at a half-life of 80 days:

    variance = (D · Σ |w| ordinary sd)² · (the lagged terms) + Σ w² (the variance due to a report)

What is measured over a few days comes of the book's outline (outline.py), and so not of the size of any weight.
No feature changes when all weights are scaled. Negating them changes the sign of the odd ones, and of no other.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.distributions.spline_pieces import KNOTS
from densfc_cli.portfolio.joint import moments as m
from densfc_cli.portfolio.joint import outline as o
from densfc_cli.portfolio.joint.assets import LEVEL_HALF_LIVES
from densfc_cli.portfolio.joint.outlook import TINY, USUAL_SHAPE, Moments, Sums
from densfc_cli.portfolio.joint.steady import LongPast, steadiness, tails_of

Features = dict[str, FloatArray]

_BASE = m.HALF_LIVES.index(80)
_TREND_UNIT = o.HALF_LIVES.index(20)  # trends are measured in this volatility
_LEAST_RATIO = 1e-12  # so that a perfect hedge has a logarithm
_PRIOR_CORRELATION = 0.3  # between all assets, while the whole book has few days
_PRIOR_FADING_DAYS = 10
_OVERFITTING_POSITIONS = 100  # so many can be weighted to have half of their true variance in the past
_CLOSE_HEDGE = 0.1  # a ratio below which the differences between the assets' forecasts are mostly noise
_TWIN_VARIANCE = 0.1  # of that of independent positions: well below it, the assets share their reports too
_LAG_NOISE = 0.06  # about the standard error of an autocorrelation
_SOME_SPREAD = 0.3  # of diversification: well below it, a book is as good as one asset, whatever its outline
_SHAPING = ("one", "spread", "concentration", "heat_320", "level_5", "trend_6")  # they bear on the tails too
_CENTRE, _SHOULDER, _TAIL = np.searchsorted(KNOTS, [0.0, 2.0, 3.5])


@dataclass(frozen=True, eq=False)
class FirstLaw:
    """A batch of books, each with some risk."""

    sd: FloatArray
    mean: FloatArray  # over the sd
    shape: FloatArray  # [book, knot]
    width: Features
    even: Features  # for the peak and the tails
    odd: Features  # for the mean and the skew
    long_past: LongPast

    @classmethod
    def of(cls, sums: Sums, pasts: Moments, days: IntArray, steps: int) -> Self:
        """Each book's past has so many `days`."""
        moments = pasts.slow
        direction = sums.net / sums.gross  # 1 if all is long, and 0 if hedged
        concentration = sums.squares / sums.gross**2  # the squared ratio of independent positions
        profit_ratios = _ratios(moments[:, m.PROFIT_SQUARES], sums.past_profits, direction, concentration, days)
        score_ratios = _ratios(moments[:, m.SCORE_SQUARES], sums.past_scores, direction, concentration, days)
        ratio = profit_ratios[:, _BASE]
        spread = 1 - ratio**2
        trust = ratio**2 / (ratio**2 + _CLOSE_HEDGE**2 * spread)
        maturity = 1 - np.exp(-days / (3 * _PRIOR_FADING_DAYS))

        score_square = moments[:, m.SCORE_SQUARES][:, -1] + (_LEAST_RATIO * sums.gross) ** 2
        lag = maturity * (moments[:, m.LAGGED_PRODUCT] / score_square - sums.autocorrelation / sums.squares)
        clear_lag = lag**3 / (lag**2 + _LAG_NOISE**2)
        # Beyond -1/2 an autocorrelation cannot come of closing hours.
        lagged_terms = 1 + (1 - 1 / steps) * np.tanh(2 * clear_lag)
        ordinary = (ratio * sums.ordinary) ** 2 * lagged_terms
        apartness = np.tanh(ratio**2 / concentration / _TWIN_VARIANCE)
        reports = np.maximum(sums.reports, 0) * apartness
        sd = np.sqrt(ordinary + reports)
        ordinary_share = ordinary / sd**2
        mean = trust * sums.mean / sd
        shape = sums.shape / sums.variance[:, None]

        views = {"lag": lag, "clear_lag": clear_lag}
        conditions = {"one": np.ones(len(sd)), "spread": spread, "concentration": concentration}
        for index, half_life in enumerate(m.HALF_LIVES):
            if index != _BASE:
                views[f"profits_{half_life}"] = _log_ratio(profit_ratios[:, index], ratio)
            views[f"scores_{half_life}"] = trust * _log_ratio(score_ratios[:, index], ratio)
            conditions[f"heat_{half_life}"] = _log_ratio(sums.gross, sums.past_profits[:, index])
        latest = _latest(sums, pasts, direction, concentration, days)
        kurtosis = moments[:, m.FOURTH_POWER] / score_square**2
        even_shape = (shape + shape[:, ::-1]) / 2
        kurtoses = {
            "kurtosis": maturity * np.tanh((kurtosis - 3) / 2),
            "assets_kurtosis": maturity * np.tanh((sums.kurtosis / sums.squares - 3) / 2),
        }
        tails = {
            "shoulders": 3 * (even_shape[:, _SHOULDER] - even_shape[:, _CENTRE]),
            "tails": 3 * (even_shape[:, _TAIL] - even_shape[:, _SHOULDER]),
        }
        skews = {"direction": direction, "assets_skew": 3 * (shape[:, _SHOULDER] - shape[:, ::-1][:, _SHOULDER])}
        lasting = {name: (conditions | latest)[name] for name in _SHAPING} | kurtoses | tails
        views |= _times(-np.expm1(-spread / _SOME_SPREAD), latest)
        width = _times(ordinary_share, _by_direction(views | _times(spread, conditions | kurtoses), direction))
        even = _times(spread * ordinary_share, _by_direction(lasting, direction))
        odd = _times(spread * ordinary_share, _by_direction(skews, direction))
        of_reports = {"reports": spread * (1 - ordinary_share)}
        long_past = LongPast(
            weight=steadiness(sums.clustering / sums.gross, spread) * ordinary_share**2,
            sd=profit_ratios[:, -1] * sums.past_profits[:, -1] * np.sqrt(steps * lagged_terms) / sd,
            tails=tails_of(kurtosis, sums.root_kurtosis / sums.roots, concentration, steps),
            convexity=ratio * sums.convexity / sums.variance,
        )
        # What is peculiar to one asset's law, such as a jump that is due, averages out among many.
        averaging = spread * ordinary_share * (1 - concentration)
        first_shape = shape + averaging[:, None] * (USUAL_SHAPE - shape)
        return cls(sd, mean, first_shape, width | of_reports, even | of_reports, odd, long_past)


def _latest(sums: Sums, pasts: Moments, direction: FloatArray, concentration: FloatArray, days: IntArray) -> Features:
    """What the outline's latest days show, as far as it is like the book: by the square of their correlation."""
    squares = pasts.fast[:, o.SQUARES] + TINY
    of_closes = _ratios(squares, sums.outline_closes, direction, concentration, days)
    fine = _ratios(pasts.fast[:, o.FINE_SQUARES], sums.outline_fine, direction, concentration, days)
    features = {"fine": _log_ratio(fine[:, -1], of_closes[:, -1])}
    for index, half_life in enumerate(o.HALF_LIVES[:-1]):
        features[f"closes_{half_life}"] = _log_ratio(of_closes[:, index], of_closes[:, -1])
        features[f"fine_{half_life}"] = _log_ratio(fine[:, index], fine[:, -1])
        trend = np.tanh(pasts.fast[:, o.MEANS][:, index] * np.sqrt(half_life / 2 / squares[:, _TREND_UNIT]))
        features[f"trend_{half_life}"] = direction * trend
        features[f"squared_trend_{half_life}"] = trend**2
    for index, half_life in enumerate(LEVEL_HALF_LIVES):
        features[f"level_{half_life}"] = _log_ratio(sums.levels[:, index], sums.outline_sd)
    book_square = pasts.slow[:, m.PROFIT_SQUARES][:, _BASE] + TINY
    likeness = np.maximum(pasts.fast[:, o.PRODUCT], 0) ** 2 / (squares[:, -1] * book_square)
    return _times(likeness, features)


def _ratios(
    squares: FloatArray, undiversified: FloatArray, direction: FloatArray, concentration: FloatArray, days: IntArray
) -> FloatArray:
    """[book, half-life]. A few days cannot show a hedge, and nor can any number of days that of as many assets."""
    measured = np.minimum(squares / (undiversified**2 + TINY), 1.0)
    prior = _PRIOR_CORRELATION * direction**2 + (1 - _PRIOR_CORRELATION) * concentration
    prior_weight = np.exp(-(days - 1) / _PRIOR_FADING_DAYS)[:, None]
    blended = measured + prior_weight * (prior[:, None] - measured)
    crowding = ((1 / concentration - 1) / _OVERFITTING_POSITIONS) ** 2
    floor = concentration / 2 * crowding / (1 + crowding) * np.tanh(crowding * _OVERFITTING_POSITIONS) ** 2
    return np.asarray((blended**4 + floor[:, None] ** 4 + _LEAST_RATIO**8) ** (1 / 8))


def _log_ratio(first: FloatArray, second: FloatArray) -> FloatArray:
    """Bounded, so that no feature goes far beyond those that were fitted."""
    return np.asarray(2 * (first - second) / (np.abs(first) + np.abs(second) + TINY))


def _times(factor: FloatArray, features: Features) -> Features:
    return {name: factor * values for name, values in features.items()}


def _by_direction(features: Features, direction: FloatArray) -> Features:
    """Each again for books that lean one way, whose risk is the market's."""
    return features | {f"{name}_directed": values * direction**2 for name, values in features.items()}
