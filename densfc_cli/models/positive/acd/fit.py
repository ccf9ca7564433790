"""An ACD model fitted to one whole series, in two stages: the trend, and then the ACD of the adjusted values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.limits import within_limits
from densfc_cli.models.positive.acd.coverage import Coverage, empirical_pit
from densfc_cli.models.positive.acd.diagnostics import excess_dispersion, kolmogorov, ljung_box, shapiro_wilk
from densfc_cli.models.positive.acd.keys import AcdKeys, SemiAcdKeys
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood
from densfc_cli.models.positive.acd.limits import MEAN_LIMITS, TAIL_LIMITS
from densfc_cli.models.positive.acd.orders import lowest_bic
from densfc_cli.models.positive.acd.trends import TrendPiece, daily_patterns, pooled_pattern, series_trend

_LJUNG_BOX_LAGS = 20
_VALUES_PER_LAG = 4  # a short series is tested at fewer lags
_SMALLEST_ADJUSTED_RANGE = 1e-7


@dataclass(frozen=True, eq=False)
class DurationTimes:
    """What durations have besides their values."""

    edges: IntArray  # where each day's durations begin, and where the last day's end
    begins: FloatArray  # when each duration begins, in seconds after its day's midnight


@dataclass(frozen=True, eq=False)
class AcdFit:
    """observed = trend × conditional_mean × residual (Forstinger 2018, eqs. 2.1 and 3.1).

    Without a trend, `trend` is one and there are no pieces.
    """

    likelihood: AcdLikelihood  # of the chosen orders
    estimates: Estimates  # one row, for observed / trend
    observed: FloatArray
    trend: FloatArray
    pieces: list[TrendPiece]
    conditional_mean: FloatArray
    next_conditional_mean: float  # one step after the last value
    breached_limit: str  # why the fitted law makes no sense, or ''
    dist: str  # the name of the law that `pit` rests on

    @property
    def failure(self) -> str:
        """Why the fit cannot be used, or ''."""
        if self.pieces and np.ptp(self.adjusted) < _SMALLEST_ADJUSTED_RANGE:
            return "the trend runs through every value"
        return str(self.estimates.failures[0])

    @property
    def adjusted(self) -> FloatArray:
        return self.observed / self.trend

    @property
    def residuals(self) -> FloatArray:
        return self.adjusted / self.conditional_mean

    @property
    def loglik(self) -> float:
        """That of the observed values, given the trend."""
        return float(self.estimates["loglik"][0] - np.log(self.trend).sum())

    @property
    def bic(self) -> float:
        return float(len(self.likelihood.names) * np.log(len(self.observed)) - 2 * self.loglik)

    @property
    def coverage(self) -> Coverage:
        return Coverage.of(self.pit)

    @cached_property
    def pit(self) -> FloatArray:
        """The fitted law's distribution function at each residual."""
        if self.dist == "empirical":
            return empirical_pit(self.residuals)
        law = self.likelihood.law
        shape = self.estimates.columns(law.shape_names)
        return np.asarray(law.cdf_of_log(np.log(self.residuals)[None], shape)[0])

    def diagnostics(self) -> dict[str, tuple[float, float]]:
        """Each test's statistic and p-value."""
        residuals = self.residuals
        fitted_terms = self.likelihood.p + self.likelihood.q
        lags = max(min(_LJUNG_BOX_LAGS, len(residuals) // _VALUES_PER_LAG), fitted_terms + 1)
        tests = {
            "ljung_box_adjusted": ljung_box(self.adjusted, lags),
            "ljung_box": ljung_box(residuals, lags, fitted_terms),
            "ljung_box_squared": ljung_box(residuals**2, lags),
        }
        if self.dist != "empirical":
            tests["kolmogorov"] = kolmogorov(self.pit)
        if self.dist == "exponential":
            tests["dispersion"] = excess_dispersion(residuals)
        # Forstinger tests the values and their logarithms (Table B4.1), and those without their trend (section 6.2).
        tests["shapiro_wilk_observed"] = shapiro_wilk(self.observed)
        tests["shapiro_wilk_log_observed"] = shapiro_wilk(np.log(self.observed))
        if self.pieces:
            tests["shapiro_wilk_log_adjusted"] = shapiro_wilk(np.log(self.adjusted))
        tests["shapiro_wilk_log_residual"] = shapiro_wilk(np.log(residuals))
        return tests


def fit_acd(keys: AcdKeys, x: FloatArray, days: DurationTimes | None = None) -> AcdFit:
    """`x` is positive: durations if it has `days`, and else a regular series. Check the result's `failure`."""
    return fit_given_trend(keys, x, _trend_pieces(keys, x, days))


def fit_given_trend(keys: AcdKeys, x: FloatArray, pieces: list[TrendPiece]) -> AcdFit:
    """The second stage alone."""
    trend = np.concatenate([piece.trend.values for piece in pieces]) if pieces else np.ones(len(x))
    adjusted = x / trend

    whole = Windows.whole(len(x))
    candidates = keys.likelihoods()
    fits = thread_map(lambda candidate: candidate.fit(adjusted, whole), candidates)
    best = int(lowest_bic(candidates, fits, whole)[0])
    with np.errstate(all="ignore"):
        psi, next_psi = candidates[best].filter(adjusted, whole, fits[best])
    limits = (*MEAN_LIMITS.get(keys.dist, ()), *TAIL_LIMITS.get(keys.dist, ()))
    breached_limit = str(within_limits(fits[best], limits).failures[0])
    return AcdFit(candidates[best], fits[best], x, trend, pieces, psi, float(next_psi[0]), breached_limit, keys.dist)


def _trend_pieces(keys: AcdKeys, x: FloatArray, days: DurationTimes | None) -> list[TrendPiece]:
    if not isinstance(keys, SemiAcdKeys):
        return []
    if days is None:
        return [series_trend(keys, x)]
    if keys.pattern == "pooled":
        return [pooled_pattern(keys, x, days.begins)]
    return daily_patterns(keys, x, days.edges)
