"""The keys of the ACD models, which `fit-acd` and the forecasting models share, and what they select."""

import itertools
from dataclasses import dataclass
from typing import ClassVar, Literal

from densfc_cli.core.errors import OptionError
from densfc_cli.distributions.positive_laws import POSITIVE_LAWS
from densfc_cli.models.base import Specification, option
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood
from densfc_cli.models.trend_keys import TrendKeys

PositiveDist = Literal["exponential", "weibull", "burr", "gengamma", "lognormal", "empirical"]

_MOST_LAGS_BY_BIC = 3


@dataclass(frozen=True)
class AcdKeys(Specification):
    """ACD(p, q): a positive value is its conditional mean times an error (Engle and Russell 1998)."""

    log: ClassVar[bool] = False

    p: Literal["1", "2", "3", "4", "5", "bic"] = option("1", "lags of the observation; bic tries 1 to 3")
    q: Literal["0", "1", "2", "3", "4", "5", "bic"] = option("1", "lags of the conditional mean; bic tries 0 to 3")
    dist: PositiveDist = option(
        "exponential", "law of the errors; empirical is that of the exponential fit's residuals"
    )
    estimator: Literal["ml", "ef"] = option("ml", "maximum likelihood, or estimating functions, which need no law")

    def __post_init__(self) -> None:
        if self.estimator == "ef":
            if self.dist not in (AcdKeys.dist, "empirical"):
                raise OptionError(f"estimator=ef assumes no law of the errors. Drop it, or drop dist={self.dist}.")
            object.__setattr__(self, "dist", "empirical")
        if isinstance(self, TrendKeys):
            self.check_trend_keys()

    def likelihoods(self) -> list[AcdLikelihood]:
        """One for each order to try, with the largest last. Choose among their fits with `lowest_bic`."""
        p_values = range(1, _MOST_LAGS_BY_BIC + 1) if self.p == "bic" else [int(self.p)]
        q_values = range(_MOST_LAGS_BY_BIC + 1) if self.q == "bic" else [int(self.q)]
        law = POSITIVE_LAWS["exponential" if self.dist == "empirical" else self.dist]
        orders = itertools.product(p_values, q_values)
        return [AcdLikelihood(self.log, p, q, law, self.estimator == "ef") for p, q in orders]


@dataclass(frozen=True)
class LogAcdKeys(AcdKeys):
    """The first-type Log-ACD: the ACD recursion in logarithms (Bauwens and Giot 2000)."""

    log = True


@dataclass(frozen=True)
class SemiAcdKeys(TrendKeys, AcdKeys):
    """A smooth trend or daily pattern times an ACD (Forstinger 2018, chapter 2)."""

    pattern: Literal["daily", "pooled"] = option("daily", "for durations: each day's own pattern, or one for all")


@dataclass(frozen=True)
class SemiLogAcdKeys(SemiAcdKeys):
    """A smooth trend or daily pattern times a Log-ACD (Forstinger 2018, chapter 3)."""

    log = True


ACD_FAMILIES: dict[str, type[AcdKeys]] = {
    "acd": AcdKeys,
    "log-acd": LogAcdKeys,
    "semi-acd": SemiAcdKeys,
    "semi-log-acd": SemiLogAcdKeys,
}
