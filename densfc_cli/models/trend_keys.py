"""The keys of a smooth trend, which semi-garch and the models of a positive series share."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import OptionError
from densfc_cli.models.base import option
from densfc_cli.smoothing.lag_window import buhlmann, fixed_window
from densfc_cli.smoothing.local import KERNEL_POWERS, WIDEST_BANDWIDTH, LocalPolynomial
from densfc_cli.smoothing.local_factor import adapted_pattern, adapted_trend
from densfc_cli.smoothing.plug_in import Inflation, PlugIn, VarianceFactor
from densfc_cli.smoothing.spline import Spline
from densfc_cli.smoothing.trend import Trend, keep_positive
from densfc_cli.timeseries.long_run import ar_factor, arma_factor


@dataclass(frozen=True)
class TrendKeys:
    """The keys of a smooth trend, for any model that has one."""

    smoother: Literal["local", "spline"] = option("local", "a local polynomial, or a cubic spline")
    degree: Literal["1", "3"] = option("1", "of the local polynomial")
    kernel: Literal["uniform", "epanechnikov", "bisquare", "triweight"] = option("bisquare", "its weights")
    bandwidth: float = option(0.0, "half a window, as a share of the span; 0 for the plug-in's", (0, WIDEST_BANDWIDTH))
    adaptive: bool = option(False, "vary the bandwidth along the span, by a local factor")
    inflation: Literal["auto", "optimal", "naive", "stable", "multiplicative"] = option(
        "auto", "the plug-in's rule for its pilot; auto is stable for durations, else optimal"
    )
    factor: Literal["auto", "window", "buhlmann", "ar", "arma"] = option(
        "auto", "estimator of the variance factor; auto is window for durations, else buhlmann"
    )
    cf: float = option(6.0, "factor=window sums cf n^(1/3) lags", (0, 100))
    enlarge: bool = option(False, "estimate the variance factor from a wider fit")
    start: float = option(0.1, "the plug-in's first bandwidth", (0.001, WIDEST_BANDWIDTH))
    knots: int = option(8, "inner knots of the spline", (0, 50))

    @property
    def local_polynomial(self) -> LocalPolynomial:
        return LocalPolynomial(int(self.degree), KERNEL_POWERS[self.kernel])

    def trend(self, y: FloatArray) -> Trend:
        """g in y[t] = g(t/n) + e[t] (Forstinger 2018, eq. 3.2). For a positive series, y is its logarithm."""
        plug_in = self._plug_in(auto_inflation="optimal", auto_factor="buhlmann")
        if self.smoother == "local":
            return self._adapted(y, plug_in.trend(y, self.bandwidth))
        fit, _ = Spline(self.knots).fit(np.linspace(0, 1, len(y)), y)
        return Trend(fit, np.nan, plug_in.variance_factor(y - fit))

    def local_trend_at(self, y: FloatArray, bandwidth: float) -> FloatArray:
        """The values of `trend`, with a bandwidth that was chosen before."""
        fit = Trend(self.local_polynomial.regular(y, bandwidth), bandwidth, variance_factor=np.nan)
        return self._adapted(y, fit).values

    def daily_pattern(self, t: FloatArray, x: FloatArray) -> Trend:
        """φ of Forstinger's eq. 2.1: the local mean of durations that begin at the times of day `t`, from 0 to 1."""
        plug_in = self._plug_in(auto_inflation="stable", auto_factor="window")
        if self.smoother == "local":
            trend = plug_in.pattern(t, x, self.bandwidth)
            return adapted_pattern(self.local_polynomial, t, x, trend) if self.adaptive else trend
        fit, local_mean = Spline(self.knots).fit(t, x)
        pattern, lifted = keep_positive(fit, local_mean)
        return Trend(pattern, np.nan, plug_in.variance_factor(x / pattern), lifted=lifted)

    def check_trend_keys(self) -> None:
        if self.adaptive and self.smoother == "spline":
            raise OptionError("adaptive=true varies a bandwidth, and smoother=spline has none. Drop one of them.")

    def _adapted(self, y: FloatArray, trend: Trend) -> Trend:
        return adapted_trend(self.local_polynomial, y, trend) if self.adaptive else trend

    def _plug_in(self, auto_inflation: Inflation, auto_factor: str) -> PlugIn:
        """The arguments say what `auto` stands for."""
        estimators: dict[str, VarianceFactor] = {
            "window": partial(fixed_window, width=self.cf),
            "buhlmann": buhlmann,
            "ar": ar_factor,
            "arma": arma_factor,
        }
        inflation = auto_inflation if self.inflation == "auto" else self.inflation
        factor = auto_factor if self.factor == "auto" else self.factor
        return PlugIn(self.local_polynomial, inflation, estimators[factor], self.enlarge, self.start)
