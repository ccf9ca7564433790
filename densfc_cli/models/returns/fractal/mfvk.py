"""The multifractal model, AR-MFVK."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows, edges_of
from densfc_cli.core.errors import OptionError
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.laws import LocationScale, nu_from_kurtosis
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model, option
from densfc_cli.models.history import History
from densfc_cli.scaling.daily_moments import daily_moments
from densfc_cli.scaling.scales import BlockRange
from densfc_cli.timeseries.autoregression import among, ar_names, fewest_rows, fit_ar, fit_var, predict_ar, predict_var

_SERIES = ("log_variance", "log_kurtosis")
_EQUITY_DAYS, _FX_DAYS = 10, 20


@dataclass(frozen=True)
class Mfvk(Model):
    """Student t, by autoregressions on the variance and kurtosis that multifractal scaling gives (Hallam 2013)."""

    needs = "bars"
    window = 250

    lags: int = option(5, "order of the autoregression", (1, 60))
    days: int = option(0, "days to each estimate; 0 for 10, or 20 with over 100 bars a day", (0, 250))
    dynamics: Literal["ar", "var"] = option("ar", "an autoregression for each moment, or one for both")
    shuffles: int = option(0, "random orders of the bars to average over; 0 keeps their own", (0, 100_000))
    scales: BlockRange | None = option(None, "of the partition function, in bars; one bar to one day")

    def __post_init__(self) -> None:
        if self.scales and self.scales.high < 4 * self.scales.low:
            raise OptionError(f"scales={self.scales} is too narrow to carry moments to a day. Span fourfold or more.")

    @property
    def fewest_days(self) -> int:
        return (self.days or _FX_DAYS) - 1 + self._fewest_estimates

    @property
    def _fewest_estimates(self) -> int:
        return fewest_rows(self.lags, 2 if self.dynamics == "var" else 1)

    def fit(self, history: History, windows: Windows) -> Estimates:
        series, rows = self._moments(history, windows)
        if self.dynamics == "var":
            coefficients = fit_var(series, rows, self.lags).reshape(len(rows), -1)
        else:
            coefficients = np.hstack([fit_ar(column, rows, self.lags) for column in series.T])
        columns = dict(zip(self._names, coefficients.T, strict=True))
        return Estimates.of(len(rows), columns, {"too few days have a move": rows.lengths < self._fewest_estimates})

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        series, rows = self._moments(history, windows)
        coefficients = estimates.columns(self._names).reshape(len(rows), 2, -1)
        if self.dynamics == "var":
            log_variance, log_kurtosis = predict_var(series, rows, coefficients).T
        else:
            log_variance, log_kurtosis = (predict_ar(series[:, k], rows, coefficients[:, k]) for k in range(2))
        return LocationScale.student_t(
            np.zeros(len(rows)), np.exp(log_variance / 2), nu_from_kurtosis(np.exp(log_kurtosis))
        )

    @property
    def _names(self) -> list[str]:
        if self.dynamics == "ar":
            return [name for series in _SERIES for name in ar_names(f"{series}_", self.lags)]
        terms = ["const", *(f"on_{series}{lag}" for lag in range(1, self.lags + 1) for series in _SERIES)]
        return [f"{series}_{term}" for series in _SERIES for term in terms]

    def _moments(self, history: History, windows: Windows) -> tuple[FloatArray, Windows]:
        """The log moments of every run of days, and the runs that lie inside each window."""
        days = self.days or (_EQUITY_DAYS if history.bars_per_day <= 100 else _FX_DAYS)
        span = self.scales or BlockRange(1, max(round(history.bars_per_day), 2))
        inside = among(~history.still, windows)
        runs = Windows(inside.start, np.maximum(inside.stop - days + 1, inside.start))
        return history.derived(_log_moments, days, span, self.shuffles), runs


def _log_moments(history: History, days: int, span: BlockRange, shuffles: int) -> FloatArray:
    counts, usable = np.diff(history.bar_edges), ~history.still
    bars, edges = history.bar_returns[np.repeat(usable, counts)], edges_of(counts[usable])
    runs = Windows(edges[: max(len(edges) - days, 0)], edges[days:])
    return np.log(daily_moments(bars, runs, days, span.log_spaced(), shuffles, history.seed))
