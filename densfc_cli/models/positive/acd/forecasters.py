"""The ACD models as forecasters: Forstinger's (2018) six methods of chapter 4, and her proposals of chapter 6.

    x[t] = exp(g(t/n)) ψ[t] ε[t]    (eq. 4.2)

A forecast takes logarithms, removes the trend g if the model has one, and applies the transform if it has one.
It forecasts what is left by `method`, and then undoes those steps on the quantiles.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.core.errors import OptionError
from densfc_cli.distributions.exponentiated import Exponentiated, normal_quantiles
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.limits import Limit
from densfc_cli.models.base import option
from densfc_cli.models.detrending import fit_trends, trends_from_estimates, with_columns
from densfc_cli.models.positive.acd import sinh_arcsinh
from densfc_cli.models.positive.acd.bootstrap import bootstrap_log_quantiles, law_log_quantiles, log_residuals_by_window
from densfc_cli.models.positive.acd.kalman import log_acd_projection
from densfc_cli.models.positive.acd.keys import AcdKeys, LogAcdKeys, SemiAcdKeys, SemiLogAcdKeys
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood
from densfc_cli.models.positive.acd.limits import MEAN_LIMITS, TAIL_LIMITS
from densfc_cli.models.positive.acd.local_blocks import FEWEST_RECENT, mean_block_length, recent_count
from densfc_cli.models.positive.acd.orders import fit_best_orders
from densfc_cli.models.positive.base import PositiveModel, extrapolate
from densfc_cli.models.trend_keys import TrendKeys

Columns = dict[str, FloatArray]  # estimates by name, with a value for each window

_DAYS_PER_LAG = 5


@dataclass(frozen=True)
class _AcdForecaster(AcdKeys, PositiveModel):
    """The steps of a forecast. By itself it has neither a trend nor a transform."""

    method: Literal["bootstrap", "block", "local-block", "law", "kalman"] = option(
        "bootstrap", "future errors: residuals singly, in blocks or in recent blocks; from dist; or kalman's log-normal"
    )
    block: int = option(0, "mean length of a block; 0 for the window's cube root, or local-block's choice", (0, 1000))
    recent: int = option(0, "local-block draws from so many of the last residuals; 0 to choose", (0, 1_000_000))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.block and self.method not in ("block", "local-block"):
            raise OptionError(f"block={self.block} is for method=block or local-block. Add one, or drop the key.")
        if self.recent and self.method != "local-block":
            raise OptionError(f"recent={self.recent} is for method=local-block. Add that, or drop the key.")
        if 0 < self.recent < FEWEST_RECENT:
            raise OptionError(f"recent={self.recent} is too few residuals for a law. Give {FEWEST_RECENT} or more.")

    @property
    def fewest_days(self) -> int:
        model = self._largest_model
        return max(super().fewest_days, _DAYS_PER_LAG * (model.p + model.q))

    @property
    def limits(self) -> tuple[Limit, ...]:
        of_tails = TAIL_LIMITS.get(self.dist, ()) if self.method == "law" else ()
        return (*MEAN_LIMITS.get(self.dist, ()), *of_tails)

    def estimate(self, values: FloatArray, windows: Windows, seed: int) -> Estimates:
        logs, trend_columns = self._fit_trend(np.log(values), windows)
        logs, transform_columns = self._fit_transform(logs, windows)
        x = np.exp(logs)
        estimates = fit_best_orders(self.likelihoods(), x, windows)
        block_columns = self._choose_local_blocks(x, windows, estimates) if self.method == "local-block" else {}
        return with_columns(estimates, trend_columns | transform_columns | block_columns)

    def quantiles(
        self, values: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int
    ) -> FloatArray:
        logs, future_trend = self._remove_trend(np.log(values), windows, estimates, horizon)
        return self._detrended_quantiles(logs, windows, estimates, horizon, seed) + future_trend[..., None]

    def distribution(self, quantiles: FloatArray) -> Exponentiated:
        return Exponentiated.with_lognormal_tails(quantiles)

    @property
    def _largest_model(self) -> AcdLikelihood:
        """Estimates of any order are written as this model's."""
        return self.likelihoods()[-1]

    def _fit_trend(self, logs: FloatArray, windows: Windows) -> tuple[FloatArray, Columns]:
        """The logarithms less their trend, and the trend's estimates."""
        return logs, {}

    def _fit_transform(self, logs: FloatArray, windows: Windows) -> tuple[FloatArray, Columns]:
        """The transformed logarithms, and the transform's estimates."""
        return logs, {}

    def _remove_trend(
        self, logs: FloatArray, windows: Windows, estimates: Estimates, horizon: int
    ) -> tuple[FloatArray, FloatArray]:
        """The logarithms less their trend, and the trend's future as [step, window]."""
        return logs, np.zeros((horizon, len(windows)))

    def _detrended_quantiles(
        self, logs: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int
    ) -> FloatArray:
        return self._quantiles_by_method(logs, windows, estimates, horizon, seed)

    def _quantiles_by_method(
        self, logs: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int
    ) -> FloatArray:
        """[step, window, level]: the future of logarithms whose exponentials follow the ACD."""
        model = self._largest_model
        if self.method == "kalman":
            projection = log_acd_projection(model, logs, windows, estimates, horizon)
            return normal_quantiles(projection.mean, projection.sd)
        x = np.exp(logs)
        if self.method == "law" and self.dist != "empirical":
            return law_log_quantiles(model, x, windows, estimates, horizon, seed)
        recent = estimates["recent"] if self.method == "local-block" else np.full(len(windows), np.inf)
        mean_block = self._mean_block(windows, estimates)
        return bootstrap_log_quantiles(model, x, windows, estimates, horizon, seed, mean_block, recent)

    def _choose_local_blocks(self, x: FloatArray, windows: Windows, estimates: Estimates) -> Columns:
        """Each window's `block` and `recent`, where the keys leave them open."""
        model = self._largest_model
        columns = {name: np.full(len(windows), np.nan) for name in ("block", "recent")}
        with np.errstate(all="ignore"):
            psi, _ = model.filter(x, windows, estimates)
            by_window = log_residuals_by_window(model, x, psi, windows)
        for window, log_residuals in enumerate(by_window):
            if np.isfinite(log_residuals).all():
                recent = min(self.recent or recent_count(log_residuals), len(log_residuals))
                columns["recent"][window] = recent
                columns["block"][window] = self.block or mean_block_length(log_residuals[-recent:])
        return columns

    def _mean_block(self, windows: Windows, estimates: Estimates) -> FloatArray:
        if self.method == "local-block":
            return estimates["block"]
        if self.method != "block":
            return np.ones(len(windows))
        if self.block:
            return np.full(len(windows), float(self.block))
        return np.cbrt(windows.lengths)


@dataclass(frozen=True)
class Acd(_AcdForecaster):
    """ACD(p, q): a positive value is its conditional mean times an error (Engle and Russell 1998).

    x[t] = ψ[t] ε[t], with ψ[t] = omega + Σ alpha_j x[t-j] + Σ beta_k ψ[t-k] (Forstinger 2018, eq. 4.1).
    """

    method: Literal["bootstrap", "block", "local-block", "law"] = option(
        "bootstrap", "future errors: residuals singly, in blocks or in recent blocks; or draws from dist"
    )


@dataclass(frozen=True)
class LogAcd(LogAcdKeys, _AcdForecaster):
    """The first-type Log-ACD: the ACD recursion in logarithms (Bauwens and Giot 2000).

    x[t] = ψ[t] ε[t], with ln ψ[t] = omega + Σ alpha_j ln x[t-j] + Σ beta_k ln ψ[t-k].
    """

    transform: Literal["none", "sas", "sas-sw"] = option(
        "none", "forecast the logarithms' sinh-arcsinh transform, fitted by Jarque-Bera or by Shapiro-Wilk"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == "kalman":
            if self.estimator == "ef":
                raise OptionError("method=kalman takes log-normal errors, and estimator=ef no law. Drop one of them.")
            default_dist = AcdKeys.dist
            if self.dist not in (default_dist, "lognormal"):
                raise OptionError(f"method=kalman takes log-normal errors. Drop dist={self.dist}, or use method=law.")
            object.__setattr__(self, "dist", "lognormal")

    def _fit_transform(self, logs: FloatArray, windows: Windows) -> tuple[FloatArray, Columns]:
        if self.transform == "none":
            return logs, {}
        fit = sinh_arcsinh.fit_by_shapiro_wilk if self.transform == "sas-sw" else sinh_arcsinh.fit
        parameters = fit(logs, windows)
        columns = dict(zip(sinh_arcsinh.NAMES, parameters.T, strict=True))
        return sinh_arcsinh.transform(logs, windows, parameters), columns

    def _detrended_quantiles(
        self, logs: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int
    ) -> FloatArray:
        if self.transform == "none":
            return self._quantiles_by_method(logs, windows, estimates, horizon, seed)
        parameters = estimates.columns(sinh_arcsinh.NAMES)
        transformed = sinh_arcsinh.transform(logs, windows, parameters)
        quantiles = self._quantiles_by_method(transformed, windows, estimates, horizon, seed)
        return sinh_arcsinh.invert(quantiles, parameters)


@dataclass(frozen=True)
class _WithTrend(TrendKeys):
    """Overrides the steps of `_AcdForecaster` that concern the trend, and so comes first among a model's bases."""

    extend: Literal["linear", "flat"] = option("linear", "the trend goes on by its last increment, or stays")

    def is_overconfident(self, horizon: int) -> bool:
        return horizon > 1

    def _fit_trend(self, logs: FloatArray, windows: Windows) -> tuple[FloatArray, Columns]:
        trend, columns = fit_trends(self, logs, windows)
        return logs - _shifted_for_mean_one(trend, logs, windows), columns

    def _remove_trend(
        self, logs: FloatArray, windows: Windows, estimates: Estimates, horizon: int
    ) -> tuple[FloatArray, FloatArray]:
        trend = _shifted_for_mean_one(trends_from_estimates(self, logs, windows, estimates), logs, windows)
        if self.extend == "linear":
            return logs - trend, extrapolate(trend, windows, horizon)
        return logs - trend, np.tile(trend[windows.stop - 1], (horizon, 1))


@dataclass(frozen=True)
class SemiAcd(_WithTrend, SemiAcdKeys, Acd):
    """A smooth trend or daily pattern times an ACD (Forstinger 2018, chapters 2 and 4).

    x[t] = exp(g(t/n)) y[t], where y follows `Acd` (eq. 4.2).
    """


@dataclass(frozen=True)
class SemiLogAcd(_WithTrend, LogAcd, SemiLogAcdKeys):
    """A smooth trend or daily pattern times a Log-ACD (Forstinger 2018, chapters 3 and 4).

    ln x[t] = g(t/n) + ln y[t], where y follows `LogAcd` (eq. 4.3).
    """


def _shifted_for_mean_one(trend: FloatArray, logs: FloatArray, windows: Windows) -> FloatArray:
    """Each window's trend, plus the constant that leaves exp(logs - trend) a mean of one."""
    return np.asarray(trend + windows.spread(np.log(windows.average(np.exp(logs - trend)))))
