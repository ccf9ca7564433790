"""The ACD models as forecasters: Forstinger's (2018) six methods of chapter 4, and her proposals of chapter 6."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.core.errors import OptionError
from densfc_cli.distributions.exponentiated import Exponentiated, normal_quantiles
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import option
from densfc_cli.models.detrending import chosen_trends, trends_again, with_columns
from densfc_cli.models.positive.acd import sinh_arcsinh as sas
from densfc_cli.models.positive.acd.bootstrap import simulated_logs
from densfc_cli.models.positive.acd.kalman import log_acd_projection
from densfc_cli.models.positive.acd.keys import AcdKeys, LogAcdKeys, SemiAcdKeys, SemiLogAcdKeys
from densfc_cli.models.positive.acd.orders import fit_best
from densfc_cli.models.positive.base import LevelModel, extended
from densfc_cli.models.trend_keys import TrendKeys


@dataclass(frozen=True)
class _Forecaster(AcdKeys, LevelModel):
    method: Literal["bootstrap", "block", "law", "kalman"] = option(
        "bootstrap", "future errors: residuals one by one or in blocks, draws from dist, or kalman's log-normal ones"
    )
    block: int = option(0, "mean length of a block; 0 for the cube root of the window", (0, 1000))

    def __post_init__(self) -> None:
        if self.block and self.method != "block":
            raise OptionError(f"block={self.block} is for method=block. Add that, or drop the key.")

    @property
    def fewest_days(self) -> int:
        largest = self.likelihoods()[-1]
        return max(20, 5 * (largest.p + largest.q))

    def is_overconfident(self, horizon: int) -> bool:
        return isinstance(self, TrendKeys) and horizon > 1

    def estimate(self, values: FloatArray, days: Windows, seed: int) -> Estimates:
        y, more = np.log(values), dict[str, FloatArray]()
        if isinstance(self, TrendKeys):
            trend, more = chosen_trends(self, y, days)
            y = y - _raised(trend, y, days)
        if self._is_transformed:
            parameters = sas.fit_sas(y, days)
            y, more = sas.transformed(y, days, parameters), more | dict(zip(sas.NAMES, parameters.T, strict=True))
        return with_columns(fit_best(self.likelihoods(), np.exp(y), days), more)

    def quantiles(self, values: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int) -> FloatArray:
        y, ahead = np.log(values), np.zeros((1, len(days)))
        if isinstance(self, Extension) and isinstance(self, TrendKeys):
            trend = _raised(trends_again(self, y, days, estimates), y, days)
            y, ahead = y - trend, extended(trend, days, horizon) if self.extend == "linear" else trend[days.stop - 1]
        if not self._is_transformed:
            return self._of_adjusted(y, days, estimates, horizon, seed) + ahead[..., None]
        parameters = estimates.columns(sas.NAMES)
        found = self._of_adjusted(sas.transformed(y, days, parameters), days, estimates, horizon, seed)
        return sas.restored(found, parameters) + ahead[..., None]

    def distribution(self, quantiles: FloatArray) -> Exponentiated:
        return Exponentiated.with_lognormal_tails(quantiles)

    @property
    def _is_transformed(self) -> bool:
        return False

    def _of_adjusted(self, y: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int) -> FloatArray:
        mean_block = np.full(len(days), float(self.block)) if self.block else np.cbrt(days.lengths)
        block = {"bootstrap": np.ones(len(days)), "block": mean_block}.get(self.method)
        return simulated_logs(self.likelihoods()[-1], np.exp(y), days, estimates, horizon, seed, block)


@dataclass(frozen=True)
class Acd(_Forecaster):
    """ACD(p, q): a positive value is its conditional mean times an error (Engle and Russell 1998)."""

    method: Literal["bootstrap", "block", "law"] = option(
        "bootstrap", "future errors: residuals one by one or in blocks, or draws from dist"
    )


@dataclass(frozen=True)
class LogAcd(LogAcdKeys, _Forecaster):
    """The first-type Log-ACD: the ACD recursion in logarithms (Bauwens and Giot 2000)."""

    transform: Literal["none", "sas"] = option("none", "sas: forecast the sinh-arcsinh transform of the logarithms")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == "kalman":
            if self.dist not in (AcdKeys.dist, "lognormal"):
                raise OptionError(f"method=kalman takes log-normal errors. Drop dist={self.dist}, or use method=law.")
            object.__setattr__(self, "dist", "lognormal")

    @property
    def _is_transformed(self) -> bool:
        return self.transform == "sas"

    def _of_adjusted(self, y: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int) -> FloatArray:
        if self.method != "kalman":
            return super()._of_adjusted(y, days, estimates, horizon, seed)
        return normal_quantiles(*log_acd_projection(self.likelihoods()[-1], y, days, estimates, horizon)[:2])


@dataclass(frozen=True)
class Extension:
    extend: Literal["linear", "flat"] = option("linear", "the trend goes on by its last increment, or stays")


@dataclass(frozen=True)
class SemiAcd(Extension, SemiAcdKeys, Acd):
    """A smooth trend or daily pattern times an ACD (Forstinger 2018, chapters 2 and 4)."""


@dataclass(frozen=True)
class SemiLogAcd(Extension, LogAcd, SemiLogAcdKeys):
    """A smooth trend or daily pattern times a Log-ACD (Forstinger 2018, chapters 3 and 4)."""


def _raised(trend: FloatArray, y: FloatArray, days: Windows) -> FloatArray:
    """So that the adjusted values have mean one, as in `TrendKeys.scale`."""
    return np.asarray(trend + days.spread(np.log(days.average(np.exp(y - trend)))))
