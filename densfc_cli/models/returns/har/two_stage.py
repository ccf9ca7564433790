"""Models that regress tomorrow's log realized measure on today's terms, and then fit the returns to that forecast.

    ln measure[t+1] = f[t] + an error,  f[t] = base[t] + Σ slope · term[t]    (first_stage.py)
    ln sd[t+1]²     = f[t] + level + Σ b · extra[t]                           (second_stage.py)
    return[t+1]     = sd[t+1] · (drift + z),  z skew-t with mean 0 and variance 1

The regression learns the dynamics from a precise measure. The second stage, by maximum likelihood, learns how large
the returns are beside it, their mean, and their skew-t law. Both may be shrunk towards priors.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows, edges_of, runs
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.laws import LocationScale
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model
from densfc_cli.models.history import History
from densfc_cli.models.returns.har.design import Advance, Design, LawPriors, Prior
from densfc_cli.models.returns.har.first_stage import cross_products, ridge_slopes
from densfc_cli.models.returns.har.second_stage import (
    LAW,
    LAW_NAMES,
    bounds_of,
    posterior_mode,
    rough_levels,
    standardised,
)
from densfc_cli.models.returns.har.std_errors import first_stage_influence, is_identified, second_stage_influence
from densfc_cli.models.returns.har.volatility_paths import FEWEST_ROWS, VolatilityPaths
from densfc_cli.models.returns.measures import RealizedMeasure
from densfc_cli.simulation.paths import Day, summed_paths
from densfc_cli.timeseries.autoregression import unless_collapsed

_WINDOWS_TOGETHER = 256
_SPARE_DAYS = 5  # of the shortest window, which may lack a measure
_RECENT_DAYS = 5  # whose measures a forecast may not fall far below


class _SharedDesign(NamedTuple):
    """Windows that start together share the design of the longest, since no row depends on a later one."""

    days: slice
    design: Design
    lengths: IntArray  # of the windows


class _TrainingSet(NamedTuple):
    """The training rows of a shared design. Each window has the first so many."""

    counts: IntArray  # [window]
    xx: FloatArray  # [window, term, term]
    xy: FloatArray  # [window, term]
    next_returns: FloatArray  # [row]
    base_and_terms: FloatArray  # [1 + term, row]
    extras: FloatArray  # [extra, row]
    targets: FloatArray  # [row]: the next day's log measure, less the base


@dataclass(frozen=True)
class TwoStage(Model):
    supports_multistep = True

    @abstractmethod
    def term_priors(self, history: History) -> dict[str, Prior]:
        """The first stage's regressors, in the order of the estimates, and the priors of their slopes."""

    def extra_priors(self, history: History) -> dict[str, Prior]:
        """The same for the second stage."""
        return {}

    @abstractmethod
    def law_priors(self, slopes: dict[str, float]) -> LawPriors:
        """These may depend on the first stage's slopes."""

    @property
    @abstractmethod
    def warm_up(self) -> int:
        """The first days of a window, whose terms have too little behind them to learn from."""

    @abstractmethod
    def realized_measure(self, history: History) -> RealizedMeasure: ...

    @abstractmethod
    def design(self, history: History, days: slice) -> Design: ...

    @abstractmethod
    def advance(self, history: History, days: slice, design: Design) -> Advance:
        """What carries the regressors on after these days."""

    def fit(self, history: History, windows: Windows) -> Estimates:
        windows, failures = self.realized_measure(history).to_fit(history, windows, self._fewest_measures)
        fittable_rows = np.flatnonzero(~np.any(list(failures.values()), axis=0))
        names = [*self.term_priors(history), *self.extra_priors(history), *LAW_NAMES]
        values = np.full((len(windows), len(names)), np.nan)
        converged = np.zeros(len(windows), bool)

        def fit_share(share: slice) -> None:
            rows = fittable_rows[share]
            values[rows], converged[rows] = self._fit_stages(history, windows[rows])

        thread_map(fit_share, windows[fittable_rows].shares(_WINDOWS_TOGETHER))
        columns = dict(zip(names, values.T, strict=True))
        columns["nu"] = 1 / columns.pop("inverse_nu")
        return Estimates.of(len(windows), columns, failures | {"the fit did not converge": ~converged})

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> LocationScale:
        windows, one_or_nan = self.realized_measure(history).to_predict(history, windows, self._fewest_measures)
        recent_measures, base, terms, extras = self._at_origins(history, windows)
        log_measure = base + (terms * estimates.columns(list(self.term_priors(history)))).sum(axis=1)
        # Squared returns and ranges are too noisy for a few of them to show a forecast up.
        if history.has_rv and not self.realized_measure(history).is_range:
            recent_days = Windows.between(np.arange(len(windows) + 1) * _RECENT_DAYS)
            log_measure = unless_collapsed(log_measure, np.log(recent_measures).ravel(), recent_days, 1)
        adjustment = (extras * estimates.columns(list(self.extra_priors(history)))).sum(axis=1)
        sd = one_or_nan * np.exp((log_measure + estimates["level"] + adjustment) / 2)
        return LocationScale(LAW, estimates["drift"] * sd, sd, estimates.columns(("nu", "skew")))

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        first_day = self.predict(history, windows, estimates)
        windows, _ = self.realized_measure(history).to_predict(history, windows, self._fewest_measures)

        def walk(rows: slice, future: Iterator[Day]) -> Iterator[FloatArray]:
            steppers = list(self._steppers(history, windows[rows], estimates.take(rows)))
            drift = estimates["drift"][rows, None]
            sd = first_day.scale[rows, None]
            one_or_nan = np.where(np.isnan(sd), np.nan, 1.0)
            for day in future:
                yield sd * (drift + day.shock)
                origins = zip(steppers, day.shock, sd, strict=True)
                sd = one_or_nan * np.array([next_sd(z, last_sd, day.noise) for next_sd, z, last_sd in origins])

        return summed_paths(first_day.errors(), walk, horizon, history.seed)

    def std_errors(self, history: History, windows: Windows, estimates: Estimates, rows: IntArray) -> FloatArray:
        """Of these rows of what `fit` gave for the windows, if the priors are flat."""
        windows, _ = self.realized_measure(history).to_fit(history, windows, self._fewest_measures)
        errors = np.full(estimates.values.shape, np.nan)
        term_names = list(self.term_priors(history))
        extra_priors = self.extra_priors(history)
        lower, upper = bounds_of(extra_priors.values())
        for row in rows[estimates.failures[rows] == ""].tolist():
            (training,) = self._training_sets(history, windows[row : row + 1])
            fitted = dict(zip(estimates.names, estimates.values[row], strict=True))
            fitted["inverse_nu"] = 1 / fitted["nu"]
            base = training.base_and_terms[0]
            terms = training.base_and_terms[1:].T
            forecasts = terms @ np.array([fitted[name] for name in term_names])
            first = first_stage_influence(terms, training.targets - forecasts)

            optimum = np.array([fitted[name] for name in (*extra_priors, *LAW_NAMES)])
            is_free = ~(np.isclose(optimum, lower) | np.isclose(optimum, upper))
            residuals = training.next_returns * np.exp(-(base + forecasts) / 2)
            second = second_stage_influence(residuals, terms, training.extras.T, first, optimum, is_free)
            sizes = np.linalg.norm(np.hstack((first, second)), axis=0)
            sizes[np.flatnonzero(~is_identified(terms))] = np.nan
            by_name = dict(zip((*term_names, *extra_priors, *LAW_NAMES), sizes, strict=True))
            by_name["nu"] = by_name["inverse_nu"] * fitted["nu"] ** 2
            errors[row] = [by_name[name] for name in estimates.names]
        return errors[rows]

    @property
    def _fewest_measures(self) -> int:
        return self.fewest_days - _SPARE_DAYS

    def _shared_designs(self, history: History, windows: Windows) -> Iterator[_SharedDesign]:
        for run in runs(windows.start):
            days = slice(int(windows.start[run.start]), int(windows.stop[run].max()))
            yield _SharedDesign(days, self.design(history, days), windows.lengths[run])

    def _training_rows(self, history: History, days: slice) -> IntArray:
        """The rows of a window's design whose next day is in the window, and moved."""
        usable = self.realized_measure(history).usable[days]
        return self.warm_up + np.flatnonzero(usable[self.warm_up + 1 :])

    def _training_sets(self, history: History, windows: Windows) -> Iterator[_TrainingSet]:
        term_names = self.term_priors(history).keys()
        extra_names = self.extra_priors(history).keys()
        for days, design, lengths in self._shared_designs(history, windows):
            rows = self._training_rows(history, days)
            counts = np.searchsorted(rows, lengths - 1)
            base = design.base[rows]
            terms = design.matrix(term_names)[rows]
            extras = design.matrix(extra_names)[rows]
            targets = np.log(design.measure[rows + 1]) - base
            xx, xy = cross_products(terms, targets, counts)
            next_returns = history.returns[days][rows + 1]
            yield _TrainingSet(counts, xx, xy, next_returns, np.vstack((base, terms.T)), extras.T, targets)

    def _fit_stages(self, history: History, windows: Windows) -> tuple[FloatArray, BoolArray]:
        """[window, parameter]: the estimates of both stages; and whether the second converged."""
        sets = list(self._training_sets(history, windows))
        xx = np.concatenate([part.xx for part in sets])
        xy = np.concatenate([part.xy for part in sets])
        slopes = ridge_slopes(xx, xy, self.term_priors(history).values())

        samples = _samples(sets)
        returns = np.concatenate([part.next_returns for part in sets])
        base_and_terms = np.ascontiguousarray(np.hstack([part.base_and_terms for part in sets]))
        base_slopes = np.ones(len(slopes))
        residuals = standardised(returns, base_and_terms, samples, np.column_stack((base_slopes, slopes)))

        extras = np.hstack([part.extras for part in sets])
        priors = self._second_stage_priors(history, slopes, rough_levels(residuals, samples))
        optimum = posterior_mode(residuals, extras, samples, priors)
        return np.hstack((slopes, optimum.x)), optimum.converged

    def _second_stage_priors(self, history: History, slopes: FloatArray, levels: FloatArray) -> list[list[Prior]]:
        """Each window's. The level's prior is flat, and only says where the search starts."""
        term_names = self.term_priors(history).keys()
        extra_priors = self.extra_priors(history).values()
        return [
            [*extra_priors, Prior(level), *self.law_priors(dict(zip(term_names, window_slopes, strict=True)))]
            for level, window_slopes in zip(levels.tolist(), slopes.tolist(), strict=True)
        ]

    def _at_origins(self, history: History, windows: Windows) -> Iterator[FloatArray]:
        """For each window: the measures of its last days; and its last day's base, terms and extras."""
        term_names = self.term_priors(history).keys()
        extra_names = self.extra_priors(history).keys()
        parts = []
        for _, design, lengths in self._shared_designs(history, windows):
            origins = lengths - 1
            recent_measures = design.measure[lengths[:, None] + np.arange(-_RECENT_DAYS, 0)]
            terms = design.matrix(term_names)[origins]
            extras = design.matrix(extra_names)[origins]
            parts.append((recent_measures, design.base[origins], terms, extras))
        return map(np.concatenate, zip(*parts, strict=True))

    def _steppers(
        self, history: History, windows: Windows, estimates: Estimates
    ) -> Iterator[Callable[[FloatArray, FloatArray, FloatArray], FloatArray]]:
        """For each window, the `next_sd` of its simulated paths."""
        designs = (
            (slice(days.start, days.start + length), design.first_days(length))
            for days, design, lengths in self._shared_designs(history, windows)
            for length in lengths.tolist()
        )
        for window, (days, design) in enumerate(designs):
            rows = self._training_rows(history, days)
            if len(rows) < FEWEST_ROWS:
                yield _unknown_sd
                continue
            term_slopes = {name: estimates[name][window] for name in self.term_priors(history)}
            extra_slopes = {name: estimates[name][window] for name in self.extra_priors(history)}
            level = estimates["level"][window]
            advance = self.advance(history, days, design)
            yield VolatilityPaths(
                history.returns[days], design, rows, term_slopes, extra_slopes, level, advance
            ).next_sd


def _samples(sets: list[_TrainingSet]) -> Windows:
    """Each window's range of rows, once the training sets are laid end to end."""
    set_starts = edges_of(np.array([len(part.next_returns) for part in sets]))[:-1]
    starts = np.repeat(set_starts, [len(part.counts) for part in sets])
    return Windows(starts, starts + np.concatenate([part.counts for part in sets]))


def _unknown_sd(z: FloatArray, sd: FloatArray, noise: FloatArray) -> FloatArray:
    return np.full(len(z), np.nan)
