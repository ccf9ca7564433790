"""The autoregression on realized variance, which is the benchmark of Hallam and Olmo (2013, section 4.2).

    ln rv[t+1] = const + Σ φ[k] ln rv[t+1-k] + an error,  by least squares
    return[t+1] ~ Normal(the window's mean return, exp(the forecast of ln rv[t+1]))

rv is in percent squared.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.laws import LocationScale
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model, option
from densfc_cli.models.history import History
from densfc_cli.models.returns.measures import UNITS_DISAGREE, units_disagree
from densfc_cli.simulation.paths import Day, summed_paths
from densfc_cli.timeseries.autoregression import (
    among_usable_days,
    ar_names,
    fewest_rows,
    fit_ar,
    predict_ar,
    residual_sd,
    unless_collapsed,
)


@dataclass(frozen=True)
class ArRv(Model):
    """Normal, with an autoregression on log realized variance (Andersen, Bollerslev, Diebold and Labys 2003)."""

    needs = "realized variance"
    window = 250
    supports_multistep = True

    lags: int = option(5, "order of the autoregression", (1, 60))

    @property
    def fewest_days(self) -> int:
        return max(super().fewest_days, fewest_rows(self.lags))

    def fit(self, history: History, windows: Windows) -> Estimates:
        log_rv, days = _log_rv(history, windows)
        mean_return, _ = windows.moments(history.returns)
        coefficients = dict(zip(self._names, fit_ar(log_rv, days, self.lags).T, strict=True))
        failures = {
            UNITS_DISAGREE: units_disagree(history, windows),
            "too few days have a realized variance": days.lengths < fewest_rows(self.lags),
        }
        return Estimates.of(len(windows), {"mean": mean_return} | coefficients, failures)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> LocationScale:
        log_rv, days = _log_rv(history, windows)
        log_variance = predict_ar(log_rv, days, estimates.columns(self._names))
        log_variance = unless_collapsed(log_variance, log_rv, days, self.lags)
        # A last day whose variance is unknown, unlike a still one, may have been turbulent.
        is_current = ~np.isnan(history.rv[windows.stop - 1]) & ~units_disagree(history, windows)
        return LocationScale.normal(estimates["mean"], np.where(is_current, np.exp(log_variance / 2), np.nan))

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        """Each later day's variance follows the autoregression, with normal errors as large as the window's."""
        first_day = self.predict(history, windows, estimates)
        log_rv, days = _log_rv(history, windows)
        coefficients = estimates.columns(self._names)

        def walk(rows: slice, future: Iterator[Day]) -> Iterator[FloatArray]:
            const, *slopes = coefficients[rows].T[:, :, None]
            error_sd = residual_sd(log_rv, days[rows], coefficients[rows])[:, None]
            lagged = [log_rv[np.maximum(days.stop[rows] - lag, 0), None] for lag in range(1, self.lags + 1)]
            log_variance = 2 * np.log(first_day.scale[rows, None])
            for day in future:
                yield first_day.location[rows, None] + np.exp(log_variance / 2) * day.shock
                lagged = [log_variance + error_sd * day.noise, *lagged[:-1]]
                log_variance = const + sum(slope * past for slope, past in zip(slopes, lagged, strict=True))

        return summed_paths(first_day.errors(), walk, horizon, history.seed)

    @property
    def _names(self) -> list[str]:
        return ar_names("", self.lags)


def _log_rv(history: History, windows: Windows) -> tuple[FloatArray, Windows]:
    """The series, and the windows in it. Still days are passed over like holidays: their logs would swamp the rest."""
    usable = (history.rv > 0) & ~history.still
    return np.log(history.rv[usable]), among_usable_days(usable, windows)
