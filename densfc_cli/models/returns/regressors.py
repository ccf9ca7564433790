"""Regressors in the variance: columns of the input, lagged by a day, and events, which are known ahead.

Each model says how they enter its equation. Here is what the models share: missing values, the windows that
cannot show an effect, and a column's course after the origin.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows, edges_of, text_array
from densfc_cli.core.regressors import regressor_key
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.laws import LocationScale
from densfc_cli.distributions.tabulated import Tabulated
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model
from densfc_cli.models.history import History
from densfc_cli.models.returns.regressor_keys import (
    EVENT_INPUTS,
    FEWEST_EVENTS,
    LOG,
    MOST_DAYS_HELD,
    RegressorKeys,
    Term,
)

# A few events that happened to be calm must not lower the risk of the next.
EFFECT_BOUNDS = (0.0, 7.0)

_SPARE_DAYS = 5  # of the shortest window, which may lack a value


@dataclass(frozen=True, eq=False)
class Column:
    """A term on every day. A day without a value takes the last one before it."""

    values: FloatArray
    is_known: BoolArray

    @classmethod
    def of(cls, history: History, term: Term) -> "Column":
        raw = history.inputs[regressor_key(term.column)]
        is_known = raw > 0 if term.power == LOG else np.isfinite(raw)
        # The days before the first value get a 1, and are cut from every window.
        filled = np.where(is_known, raw, 1.0)[_last_true(is_known)]
        return cls(np.log(filled) if term.power == LOG else filled**term.power, is_known)


def event_flags(history: History) -> dict[str, BoolArray]:
    """The days that each of EVENT_EFFECTS applies to, as far as the horizon."""
    flags = {}
    for kind, name in EVENT_INPUTS.items():
        is_event = history.known_ahead.get(name, np.zeros(len(history.dates), bool))
        flags[f"{kind}_day"] = is_event
        flags[f"{kind}_next"] = np.append(False, is_event[:-1])
    return flags


def expected_after(values: FloatArray, days: int) -> float:
    """A column so many days after the last of these values, by its linear projection on that one.

        mean + rho(days) · (last - mean)

    rho is the autocorrelation at that lag, or zero if that is negative. An implied volatility is all but held, and
    a noisy measure soon forgets its last day.
    """
    mean = values.mean()
    return float(mean + _autocorrelation(values, days) * (values[-1] - mean))


def expected_amount_after(values: FloatArray, days: int) -> float:
    """The same for an amount like a variance, whose few spikes would hide its memory. It is exact for a lognormal one.

        mean(x) · last^rho / mean(x^rho)

    rho is the autocorrelation of ln x. A column with a zero takes the linear projection.
    """
    if values.min() <= 0:
        return expected_after(values, days)
    powers = values ** _autocorrelation(np.log(values), days)
    return float(values.mean() * powers[-1] / powers.mean())


def _autocorrelation(values: FloatArray, lag: int) -> float:
    """Zero if it is negative, or the values are constant."""
    centred = values - values.mean()
    sum_of_squares = (centred**2).sum()
    return float(max((centred[lag:] * centred[:-lag]).sum() / sum_of_squares, 0.0)) if sum_of_squares > 0 else 0.0


@dataclass(frozen=True)
class WithRegressors(RegressorKeys, Model):
    """Gives the keys `x` and `events` to the model that follows it among a class's bases.

    A window is fitted without the regressors whose effect it cannot show, and has no estimates of those.
    """

    @abstractmethod
    def estimate_names(self, history: History) -> list[str]:
        """All that `fit` reports."""

    def informative_days(self, history: History, windows: Windows) -> Windows:
        """The days of each window that its fit learns from."""
        return windows

    def columns(self, history: History) -> dict[str, Column]:
        return {term.name: history.derived(Column.of, term) for term in self.terms}

    def flags(self, history: History) -> dict[str, BoolArray]:
        return {name: history.derived(event_flags)[name] for name in self.effects}

    def fit(self, history: History, windows: Windows) -> Estimates:
        if not self._has_regressors:
            return super().fit(history, windows)
        windows, has_too_few = self._trimmed(history, windows)
        regressors = np.array([*self.columns(history), *self.effects])
        is_shown = self._is_shown(history, self.informative_days(history, windows))
        parts = []
        for pattern in np.unique(is_shown[~has_too_few], axis=0):
            rows = np.flatnonzero((is_shown == pattern).all(axis=1) & ~has_too_few)
            parts.append((rows, self._without(regressors[~pattern].tolist()).fit_all(history, windows[rows])))
        return _merged(self.estimate_names(history), len(windows), parts)

    def fit_all(self, history: History, windows: Windows) -> Estimates:
        """On windows that show the effect of every regressor."""
        return super().fit(history, windows)

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> LocationScale:
        if self._has_regressors:
            windows, factors = self._to_predict(history, windows, estimates, 1)
            return self._first_day(history, windows, self._with_zeros(estimates)).times(factors[0])
        return self._first_day(history, windows, estimates)

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        if not self._has_regressors:
            return super().predict_ahead(history, windows, estimates, horizon)
        windows, factors = self._to_predict(history, windows, estimates, horizon)
        sums: list[Distribution] = []
        forecasts = super().predict_ahead(history, windows, self._with_zeros(estimates), horizon)
        for forecast, factor in zip(forecasts, factors[1:], strict=True):
            assert isinstance(forecast, Tabulated)
            sums.append(Tabulated(factor[:, None] * forecast.quantiles))
        return sums

    @property
    def _has_regressors(self) -> bool:
        return bool(self.x or self.events)

    def _first_day(self, history: History, windows: Windows, estimates: Estimates) -> LocationScale:
        forecast = super().predict(history, windows, estimates)  # type: ignore[safe-super]
        assert isinstance(forecast, LocationScale)
        return forecast

    def _without(self, regressors: list[str]) -> Self:
        return replace(self, left_out=frozenset(regressors))

    def _trimmed(self, history: History, windows: Windows) -> tuple[Windows, BoolArray]:
        """The windows from the first day on which every column has a value; and which have too few such days."""
        is_known = np.ones(len(history), bool)
        for column in self.columns(history).values():
            is_known &= column.is_known
        known_days = np.append(np.flatnonzero(is_known), len(history))
        start = known_days[np.searchsorted(known_days, windows.start)]
        has_too_few = _counts(is_known, windows.start, windows.stop) < self.fewest_days - _SPARE_DAYS
        return Windows(np.where(has_too_few, windows.start, start), windows.stop), has_too_few

    def _is_shown(self, history: History, days: Windows) -> BoolArray:
        """[window, regressor]: whether a column changes before the last day, or there are events and other days."""
        is_shown = []
        for column in self.columns(history).values():
            changes = np.diff(column.values, prepend=np.nan) != 0
            is_shown.append(_counts(changes, days.start + 1, days.stop - 1) > 0)
        for flags in self.flags(history).values():
            # Whether the first day follows an event is not the window's to know.
            events = _counts(flags, days.start + 1, days.stop)
            is_shown.append(np.minimum(events, days.lengths - 1 - events) >= FEWEST_EVENTS)
        return np.column_stack(is_shown)

    def _to_predict(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> tuple[Windows, FloatArray]:
        """The windows to filter, and [horizon, window]: NaN where there can be no forecast, and else 1.

        There is none from a column that has stopped, or across an event whose effect has no estimate.
        """
        windows, has_too_few = self._trimmed(history, windows)
        is_lost = np.tile(has_too_few, (horizon, 1))
        for name, column in self.columns(history).items():
            has_stopped = _counts(column.is_known, windows.stop - MOST_DAYS_HELD - 1, windows.stop) == 0
            is_lost |= has_stopped & ~np.isnan(estimates[name])
        for name, flags in self.flags(history).items():
            is_ahead = flags[windows.stop + np.arange(horizon)[:, None]]
            is_lost |= np.logical_or.accumulate(is_ahead) & np.isnan(estimates[name])
        return windows, np.where(is_lost, np.nan, 1.0)

    def _with_zeros(self, estimates: Estimates) -> Estimates:
        """A regressor that was left out has no effect."""
        is_regressor = np.isin(estimates.names, [*(term.name for term in self.terms), *self.effects])
        return replace(estimates, values=np.where(is_regressor & np.isnan(estimates.values), 0.0, estimates.values))


def _merged(names: list[str], count: int, parts: list[tuple[IntArray, Estimates]]) -> Estimates:
    """The estimates of `count` windows, from those of some ascending rows each. The other rows have failed."""
    values = np.full((count, len(names)), np.nan)
    failures = text_array(count, "too few days have a value of every column of x")
    places = [np.array([names.index(name) for name in part.names]) for _, part in parts]
    for (rows, part), columns in zip(parts, places, strict=True):
        values[np.ix_(rows, columns)] = part.values
        failures[rows] = part.failures

    def std_errors(wanted: IntArray) -> FloatArray:
        errors = np.full(values.shape, np.nan)
        for (rows, part), columns in zip(parts, places, strict=True):
            assert part.std_errors is not None
            chosen = np.flatnonzero(np.isin(rows, wanted))
            errors[np.ix_(rows[chosen], columns)] = part.std_errors(chosen)
        return errors[wanted]

    return Estimates(tuple(names), values, failures, std_errors, is_ragged=True)


def _counts(flags: BoolArray, start: IntArray, stop: IntArray) -> IntArray:
    """How many flags are set in each range."""
    before = edges_of(flags)
    return np.asarray(before[stop] - before[np.minimum(start, stop)])


def _last_true(flags: BoolArray) -> IntArray:
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags)), 0))
