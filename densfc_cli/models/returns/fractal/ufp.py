"""The parametric unifractal model, AR-UFP."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.laws import LAWS, LocationScale, StudentT, nu_from_kurtosis
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.fractal.base import Unifractal, day_samples
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.autoregression import ar_names, fewest_rows, fit_ar, predict_ar, unless_collapsed
from densfc_cli.timeseries.likelihood import Likelihood
from densfc_cli.timeseries.variance import Constant

_MOST_ZEROS = 1 / 3


@dataclass(frozen=True)
class Ufp(Unifractal):
    """Student t, by autoregressions on each day's fit to rescaled intraday returns (Hallam and Olmo 2013)."""

    dynamics: Literal["parameters", "moments"] = option("parameters", "what the autoregressions follow")

    @property
    def fewest_days(self) -> int:
        return max(20, fewest_rows(self.lags))

    def fit(self, history: History, windows: Windows) -> Estimates:
        columns, failures = self.fit_scaling(history, windows, fewest_rows(self.lags))
        days = self.usable_days(history, windows)
        for name, series in self._series(history).items():
            columns |= zip(ar_names(f"{name}_", self.lags), fit_ar(series, days, self.lags).T, strict=True)
        return Estimates.of(len(windows), columns, failures)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> LocationScale:
        days = self.usable_days(history, windows)
        location, size, tails = (
            predict_ar(series, days, estimates.columns(ar_names(f"{name}_", self.lags)))
            for name, series in self._series(history).items()
        )
        series = self._series(history)
        if self.dynamics == "moments":
            size = unless_collapsed(size, series["log_variance"], days, self.lags)
            sd, nu = np.exp(size / 2), nu_from_kurtosis(np.exp(tails))
        else:
            lowest, highest = StudentT.shape_bounds[0]
            nu = 1 / np.clip(tails, 1 / highest, 1 / lowest)
            sd = np.exp(unless_collapsed(2 * size, 2 * series["log_scale"], days, self.lags) / 2) * np.sqrt(
                nu / (nu - 2)
            )
        factor = self.factor(estimates)
        return LocationScale.student_t(factor * location, factor * sd, nu)

    def _series(self, history: History) -> dict[str, FloatArray]:
        return history.derived(_moments if self.dynamics == "moments" else _t_fits)


def _t_fits(history: History) -> dict[str, FloatArray]:
    """Each day's maximum-likelihood t, in forms that an autoregression cannot take out of range."""
    samples = history.derived(day_samples)
    fits = Likelihood(Arma(0, 0), Constant(), LAWS["t"]).fit(samples.points, samples.days)
    # Where many bars stand still, the likelihood collapses onto them. Such a day's t matches its moments instead.
    by_moments = (samples.zeros > _MOST_ZEROS) | (fits.failures != "")
    location = np.where(by_moments, samples.mean, fits["const"])
    variance = np.where(by_moments, samples.sd**2, fits["variance"])
    nu = np.where(by_moments, nu_from_kurtosis(np.exp(history.derived(_moments)["log_kurtosis"])), fits["nu"])
    return {"location": location, "log_scale": np.log(variance * (nu - 2) / nu) / 2, "inverse_nu": 1 / nu}


def _moments(history: History) -> dict[str, FloatArray]:
    samples = history.derived(day_samples)
    z = (samples.points - samples.days.spread(samples.mean)) / samples.days.spread(samples.sd)
    return {
        "mean": samples.mean,
        "log_variance": 2 * np.log(samples.sd),
        "log_kurtosis": np.log(samples.days.average((z * z) ** 2)),
    }
