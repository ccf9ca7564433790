"""The parametric unifractal model, AR-UFP (Hallam and Olmo 2013, sections 2.2 and 3.2).

Each day's bar returns, times c^H, get a location-scale t by maximum likelihood. Its location, log scale and 1/ν each
follow an autoregression, whose forecasts give tomorrow's t:

    return[t+1] = location + scale · t(ν),  so that  sd = scale · √(ν / (ν - 2))

With `dynamics=moments` the autoregressions follow the mean, the log variance and the log of the kurtosis k, and
ν = (4k - 6) / (k - 3).
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.laws import LAWS, LocationScale, StudentT, nu_from_kurtosis
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.limits import NU, within_limits
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.fractal.base import Unifractal, day_samples
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.autoregression import ar_names, fewest_rows, fit_ar, predict_ar, unless_collapsed
from densfc_cli.timeseries.likelihood import Likelihood
from densfc_cli.timeseries.variance import Constant

# Where more of the bars stand still, the likelihood collapses onto them. Such a day's t matches its moments instead.
_LARGEST_ZERO_SHARE = 1 / 3


@dataclass(frozen=True)
class Ufp(Unifractal):
    """Student t, by autoregressions on each day's fit to rescaled intraday returns (Hallam and Olmo 2013)."""

    dynamics: Literal["parameters", "moments"] = option("parameters", "what the autoregressions follow")

    @property
    def fewest_days(self) -> int:
        return max(super().fewest_days, fewest_rows(self.lags))

    def fit(self, history: History, windows: Windows) -> Estimates:
        columns, failures = self.fit_scaling(history, windows, fewest_rows(self.lags))
        days = self.usable_days(history, windows)
        for name, series in self._series(history).items():
            columns |= zip(ar_names(f"{name}_", self.lags), fit_ar(series, days, self.lags).T, strict=True)
        estimates = Estimates.of(len(windows), columns, failures)
        if self.dynamics == "moments":
            return estimates
        next_nu = replace(NU, measure=partial(self._next_nu, history, days))
        return within_limits(estimates, [next_nu])

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> LocationScale:
        days = self.usable_days(history, windows)
        series = self._series(history)
        forecasts = {
            name: predict_ar(values, days, estimates.columns(ar_names(f"{name}_", self.lags)))
            for name, values in series.items()
        }
        if self.dynamics == "moments":
            location = forecasts["mean"]
            nu = nu_from_kurtosis(np.exp(forecasts["log_kurtosis"]))
            log_variance = unless_collapsed(forecasts["log_variance"], series["log_variance"], days, self.lags)
            sd = np.exp(log_variance / 2)
        else:
            location = forecasts["location"]
            nu = _bounded_nu(forecasts["inverse_nu"])
            nu[nu < NU.low] = np.nan  # between refits; on the day of one, the fit has failed
            log_squared_scale = unless_collapsed(2 * forecasts["log_scale"], 2 * series["log_scale"], days, self.lags)
            sd = np.exp(log_squared_scale / 2) * np.sqrt(nu / (nu - 2))
        factor = self.factor(estimates)
        return LocationScale.student_t(factor * location, factor * sd, nu)

    def _next_nu(self, history: History, days: Windows, estimates: Estimates) -> FloatArray:
        coefficients = estimates.columns(ar_names("inverse_nu_", self.lags))
        return _bounded_nu(predict_ar(self._series(history)["inverse_nu"], days, coefficients))

    def _series(self, history: History) -> dict[str, FloatArray]:
        return history.derived(_moments if self.dynamics == "moments" else _t_fits)


def _bounded_nu(inverse_nu: FloatArray) -> FloatArray:
    ((lowest_nu, highest_nu),) = StudentT.shape_bounds
    return np.asarray(1 / np.clip(inverse_nu, 1 / highest_nu, 1 / lowest_nu))


def _t_fits(history: History) -> dict[str, FloatArray]:
    """Each day's maximum-likelihood t, in forms that an autoregression cannot take out of range."""
    samples = history.derived(day_samples)
    fits = Likelihood(Arma(0, 0), Constant(), LAWS["t"]).fit(samples.points, samples.days)
    by_moments = (samples.zero_share > _LARGEST_ZERO_SHARE) | (fits.failures != "")
    kurtosis = np.exp(history.derived(_moments)["log_kurtosis"])
    location = np.where(by_moments, samples.mean, fits["const"])
    variance = np.where(by_moments, samples.sd**2, fits["variance"])
    nu = np.where(by_moments, nu_from_kurtosis(kurtosis), fits["nu"])
    return {"location": location, "log_scale": np.log(variance * (nu - 2) / nu) / 2, "inverse_nu": 1 / nu}


def _moments(history: History) -> dict[str, FloatArray]:
    """Each day's sample moments."""
    samples = history.derived(day_samples)
    z = (samples.points - samples.days.spread(samples.mean)) / samples.days.spread(samples.sd)
    return {
        "mean": samples.mean,
        "log_variance": 2 * np.log(samples.sd),
        "log_kurtosis": np.log(samples.days.average((z * z) ** 2)),
    }
