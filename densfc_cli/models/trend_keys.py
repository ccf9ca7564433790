"""The keys of a smooth trend, which semi-garch and the models of a positive series share."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.models.base import option
from densfc_cli.smoothing.lag_window import buhlmann, fixed_window
from densfc_cli.smoothing.local import KERNELS, WIDEST, LocalPolynomial
from densfc_cli.smoothing.plug_in import Inflation, PlugIn, Trend, VarianceFactor, kept_positive
from densfc_cli.smoothing.spline import Spline
from densfc_cli.timeseries.long_run import ar_factor, arma_factor


@dataclass(frozen=True)
class TrendKeys:
    """The keys of a smooth trend, for any model that has one."""

    smoother: Literal["local", "spline"] = option("local", "a local polynomial, or a cubic spline")
    degree: Literal["1", "3"] = option("1", "of the local polynomial")
    kernel: Literal["uniform", "epanechnikov", "bisquare", "triweight"] = option("bisquare", "its weights")
    bandwidth: float = option(0.0, "half a window, as a share of the span; 0 for the plug-in's", (0, WIDEST))
    inflation: Literal["auto", "optimal", "naive", "stable", "multiplicative"] = option(
        "auto", "the plug-in's rule for its pilot; auto is stable for durations, else optimal"
    )
    factor: Literal["auto", "window", "buhlmann", "ar", "arma"] = option(
        "auto", "estimator of the variance factor; auto is window for durations, else buhlmann"
    )
    cf: float = option(6.0, "factor=window sums cf n^(1/3) lags", (0, 100))
    enlarge: bool = option(False, "estimate the variance factor from a wider fit")
    start: float = option(0.1, "the plug-in's first bandwidth", (0.001, WIDEST))
    knots: int = option(8, "inner knots of the spline", (0, 50))

    def plug_in(self, durations: bool = False) -> PlugIn:
        usual: Inflation = "stable" if durations else "optimal"
        window = partial(fixed_window, width=self.cf)
        factors: dict[str, VarianceFactor] = {"window": window, "buhlmann": buhlmann, "ar": ar_factor}
        factors |= {"arma": arma_factor, "auto": window if durations else buhlmann}
        smoother = LocalPolynomial(int(self.degree), KERNELS[self.kernel])
        inflation = usual if self.inflation == "auto" else self.inflation
        return PlugIn(smoother, inflation, factors[self.factor], self.enlarge, self.start)

    def trend(self, y: FloatArray) -> Trend:
        """g in y[t] = g(t/n) + e[t]. For a positive series, y is its logarithm."""
        plug_in = self.plug_in()
        if self.smoother == "local":
            return plug_in.trend(y, self.bandwidth)
        fit = Spline(self.knots).fit(np.linspace(0, 1, len(y)), y)[0]
        return Trend(fit, np.nan, plug_in.variance_factor(y - fit))

    def scale(self, x: FloatArray) -> Trend:
        """The trend of a positive series: that of its logarithms, raised so that x / trend has mean one."""
        return as_scale(self.trend(np.log(x)), x)

    def daily_pattern(self, t: FloatArray, x: FloatArray) -> Trend:
        """The local mean of durations that begin at the times of day `t`, from 0 to 1."""
        plug_in = self.plug_in(durations=True)
        if self.smoother == "local":
            return plug_in.pattern(t, x, self.bandwidth)
        fit, lifted = kept_positive(*Spline(self.knots).fit(t, x))
        return Trend(fit, np.nan, plug_in.variance_factor(x / fit), lifted=lifted)


def as_scale(log_trend: Trend, x: FloatArray) -> Trend:
    level = np.exp(log_trend.values)
    return replace(log_trend, values=level * np.mean(x / level))
