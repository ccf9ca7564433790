"""The autoregression on realized variance."""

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
    among,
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
        return max(20, fewest_rows(self.lags))

    def fit(self, history: History, windows: Windows) -> Estimates:
        series, days = _log_rv(history, windows)
        columns = dict(zip(ar_names("", self.lags), fit_ar(series, days, self.lags).T, strict=True))
        failures = {
            UNITS_DISAGREE: units_disagree(history, windows),
            "too few days have a realized variance": days.lengths < fewest_rows(self.lags),
        }
        return Estimates.of(len(windows), {"mean": windows.moments(history.returns)[0]} | columns, failures)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> LocationScale:
        series, days = _log_rv(history, windows)
        log_variance = predict_ar(series, days, estimates.columns(ar_names("", self.lags)))
        log_variance = unless_collapsed(log_variance, series, days, self.lags)
        # A day whose variance is unknown, unlike a flat one, may have been a wild one.
        is_current = ~np.isnan(history.rv[windows.stop - 1]) & ~units_disagree(history, windows)
        return LocationScale.normal(estimates["mean"], np.where(is_current, np.exp(log_variance / 2), np.nan))

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        """Each later day's variance follows the autoregression, with normal errors like the window's own."""
        day, (series, days) = self.predict(history, windows, estimates), _log_rv(history, windows)
        coefficients = estimates.columns(ar_names("", self.lags))

        def walk(rows: slice, future: Iterator[Day]) -> Iterator[FloatArray]:
            const, *slopes = coefficients[rows].T[:, :, None]
            spread = residual_sd(series, days[rows], coefficients[rows])[:, None]
            recent = [series[np.maximum(days.stop[rows] - lag, 0), None] for lag in range(1, self.lags + 1)]
            log_variance = 2 * np.log(day.scale[rows, None])
            for one in future:
                yield day.location[rows, None] + np.exp(log_variance / 2) * one.shock
                recent = [log_variance + spread * one.noise, *recent[:-1]]
                log_variance = const + sum(slope * past for slope, past in zip(slopes, recent, strict=True))

        return summed_paths(day.errors(), walk, horizon, history.seed)


def _log_rv(history: History, windows: Windows) -> tuple[FloatArray, Windows]:
    """Still days are passed over like holidays: their logarithms would swamp the rest."""
    usable = (history.rv > 0) & ~history.still
    return np.log(history.rv[usable]), among(usable, windows)
