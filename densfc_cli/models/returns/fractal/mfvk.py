"""The multifractal model, AR-MFVK (Hallam 2013, section 3.3).

Each run of `days` days gives a daily variance σ², in percent squared, and a kurtosis k (scaling/daily_moments.py).

    ln σ²[t+1] = α + Σ φ[i] ln σ²[t-i],   ln k[t+1] = β + Σ ψ[i] ln k[t-i]    (eq. 3.3.3), or one VAR of both
    return[t+1] ~ Student t with mean 0, variance σ²[t+1] and ν = (4k - 6) / (k - 3)    (eq. 3.3.5 and 3.3.6)

Every run of days lies wholly inside the window, so a window of 250 days holds 241 estimates of 10 days each.
"""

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
from densfc_cli.scaling.scales import EQUITY_BARS, BlockRange
from densfc_cli.timeseries.autoregression import (
    among_usable_days,
    ar_names,
    fewest_rows,
    fit_ar,
    fit_var,
    predict_ar,
    predict_var,
)

_SERIES = ("log_variance", "log_kurtosis")
# The days to each estimate of the moments, as in Hallam (2013).
_EQUITY_DAYS = 10
_FX_DAYS = 20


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
        return fewest_rows(self.lags, len(_SERIES) if self.dynamics == "var" else 1)

    def fit(self, history: History, windows: Windows) -> Estimates:
        log_moments, runs = self._moments(history, windows)
        if self.dynamics == "var":
            coefficients = fit_var(log_moments, runs, self.lags).reshape(len(runs), -1)
        else:
            coefficients = np.hstack([fit_ar(series, runs, self.lags) for series in log_moments.T])
        columns = dict(zip(self._names, coefficients.T, strict=True))
        return Estimates.of(len(runs), columns, {"too few days have a move": runs.lengths < self._fewest_estimates})

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        log_moments, runs = self._moments(history, windows)
        coefficients = estimates.columns(self._names).reshape(len(runs), len(_SERIES), -1)  # [window, equation, term]
        if self.dynamics == "var":
            log_variance, log_kurtosis = predict_var(log_moments, runs, coefficients).T
        else:
            log_variance, log_kurtosis = (
                predict_ar(series, runs, coefficients[:, equation]) for equation, series in enumerate(log_moments.T)
            )
        nu = nu_from_kurtosis(np.exp(log_kurtosis))
        return LocationScale.student_t(np.zeros(len(runs)), np.exp(log_variance / 2), nu)

    @property
    def _names(self) -> list[str]:
        if self.dynamics == "ar":
            return [name for series in _SERIES for name in ar_names(f"{series}_", self.lags)]
        terms = ["const", *(f"on_{series}{lag}" for lag in range(1, self.lags + 1) for series in _SERIES)]
        return [f"{series}_{term}" for series in _SERIES for term in terms]

    def _moments(self, history: History, windows: Windows) -> tuple[FloatArray, Windows]:
        """The log moments of every run of days, and the runs that lie inside each window."""
        days = self.days or (_EQUITY_DAYS if history.bars_per_day <= EQUITY_BARS else _FX_DAYS)
        span = self.scales or BlockRange(1, max(round(history.bars_per_day), 2))
        moving_days = among_usable_days(~history.still, windows)
        runs = Windows(moving_days.start, np.maximum(moving_days.stop - days + 1, moving_days.start))
        return history.derived(_log_moments, days, span, self.shuffles), runs


def _log_moments(history: History, days: int, span: BlockRange, shuffles: int) -> FloatArray:
    """[run, series]: the _SERIES of every run of so many days. Still days are passed over, like holidays."""
    bars = np.diff(history.bar_edges)
    moving = ~history.still
    bar_returns = history.bar_returns[np.repeat(moving, bars)]
    edges = edges_of(bars[moving])
    runs = Windows(edges[: max(len(edges) - days, 0)], edges[days:])
    moments = daily_moments(bar_returns, runs, days, span.log_spaced(), shuffles, history.seed)
    return np.log(np.column_stack((moments.variance, moments.kurtosis)))
