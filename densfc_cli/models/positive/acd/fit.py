"""An ACD model fitted to one whole series, with its trend and the checks of its residuals."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.core.threads import thread_map
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.positive.acd.keys import AcdKeys, SemiAcdKeys
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood, lowest_bic
from densfc_cli.models.positive.acd.trends import Piece, daily_patterns, pooled_pattern, series_trend
from densfc_cli.smoothing.lag_window import autocovariances

LAGS = 20


@dataclass(frozen=True, eq=False)
class Days:
    """What durations have besides their values."""

    edges: IntArray
    begins: FloatArray  # in seconds after the day's midnight


@dataclass(frozen=True, eq=False)
class AcdFit:
    """observed = trend × conditional_mean × residual. Without a trend, `trend` is one and there are no pieces."""

    likelihood: AcdLikelihood  # of the chosen orders
    estimates: Estimates  # one row, for observed / trend
    observed: FloatArray
    trend: FloatArray
    pieces: list[Piece]
    conditional_mean: FloatArray
    following: float  # the conditional mean one step after the last value

    @property
    def failure(self) -> str:
        if self.pieces and np.ptp(self.adjusted) < 1e-7:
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
        """Of the observed values, given the trend."""
        return float(self.estimates["loglik"][0] - np.log(self.trend).sum())

    @property
    def pit(self) -> FloatArray:
        law = self.likelihood.law
        return np.asarray(law.cdf(np.log(self.residuals)[None], self.estimates.columns(law.shape_names))[0])

    def diagnostics(self) -> dict[str, tuple[float, float]]:
        """Each test's statistic and p-value."""
        residuals, n, fitted = self.residuals, len(self.observed), self.likelihood.p + self.likelihood.q
        lags = max(min(LAGS, n // 4), fitted + 1)
        gaps = np.sort(self.pit) - np.arange(n) / n
        distance = float(max(gaps.max(), 1 / n - gaps.min()))
        tests = {
            "ljung_box_adjusted": ljung_box(self.adjusted, lags),
            "ljung_box": ljung_box(residuals, lags, fitted),
            "ljung_box_squared": ljung_box(residuals**2, lags),
            "kolmogorov": (distance, float(special.kolmogorov(math.sqrt(n) * distance))),
        }
        if not self.likelihood.law.shape_names:
            # Engle and Russell's variance of 8 holds where the errors' mean is known. Fitting it leaves 4.
            excess = math.sqrt(n) * float(residuals.var() / residuals.mean() ** 2 - 1) / 2
            tests["dispersion"] = excess, math.erfc(abs(excess) / math.sqrt(2))
        return tests


def fit_acd(keys: AcdKeys, x: FloatArray, days: Days | None = None) -> AcdFit:
    """`x` is positive: durations if it has `days`, and else a regular series. Check the result's `failure`."""
    pieces = _pieces(keys, x, days) if isinstance(keys, SemiAcdKeys) else []
    trend = np.concatenate([piece.trend.values for piece in pieces]) if pieces else np.ones(len(x))
    adjusted, whole, candidates = x / trend, Windows.whole(len(x)), keys.likelihoods()
    fits = thread_map(lambda candidate: candidate.fit(adjusted, whole), candidates)
    best = int(lowest_bic(candidates, fits, whole)[0])
    with np.errstate(all="ignore"):
        means, following = candidates[best].filter(adjusted, whole, fits[best])
    return AcdFit(candidates[best], fits[best], x, trend, pieces, means, float(following[0]))


def ljung_box(values: FloatArray, lags: int, fitted: int = 0) -> tuple[float, float]:
    n, gamma = len(values), autocovariances(values)[: lags + 1]
    statistic = float(n * (n + 2) * np.sum((gamma[1:] / gamma[0]) ** 2 / (n - np.arange(1, lags + 1))))
    return statistic, float(special.chdtrc(lags - fitted, statistic))


def _pieces(keys: SemiAcdKeys, x: FloatArray, days: Days | None) -> list[Piece]:
    if days is None:
        return [series_trend(keys, x)]
    return [pooled_pattern(keys, x, days.begins)] if keys.pattern == "pooled" else daily_patterns(keys, x, days.edges)
