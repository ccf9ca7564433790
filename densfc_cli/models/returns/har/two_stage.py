"""Models that regress tomorrow's log realized measure on today's terms, and then fit the returns to that forecast.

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
from densfc_cli.models.returns.har.second_stage import LAW, LAW_NAMES, calibrate, standardised
from densfc_cli.models.returns.measures import RealizedMeasure
from densfc_cli.simulation.paths import Day, summed_paths
from densfc_cli.timeseries.autoregression import unless_collapsed

_WINDOWS_TOGETHER, _CHUNK = 256, 32

# From a simulated day's measure, standardised return and sd, along each path, to that day's terms and extras.
# None stands for a term that is held at the window's mean.
Advance = Callable[[FloatArray, FloatArray, FloatArray], tuple[list[FloatArray | None], list[FloatArray]]]


class Prior(NamedTuple):
    mean: float = 0.0
    precision: float = 1e-6  # in the regression, as a sum of squares; in the second stage, as an inverse variance


class Design(NamedTuple):
    """A row for each day, from that day and the ones before it. A row forecasts the day after."""

    measure: FloatArray
    base: FloatArray  # the log measure that the terms are added to
    terms: FloatArray  # [day, term], of the regression
    extras: FloatArray  # [day, extra], of the second stage


@dataclass(frozen=True)
class TwoStage(Model):
    supports_multistep = True

    @abstractmethod
    def terms(self, history: History) -> dict[str, Prior]: ...

    def extras(self, history: History) -> dict[str, Prior]:
        return {}

    @property
    @abstractmethod
    def warm_up(self) -> int:
        """The first days of a window, whose terms have too little behind them to learn from."""

    @abstractmethod
    def measured(self, history: History) -> RealizedMeasure: ...

    @abstractmethod
    def design(self, history: History, days: slice) -> Design: ...

    @abstractmethod
    def advance(self, history: History, days: slice, design: Design) -> Advance:
        """What carries the terms on after these days."""

    @abstractmethod
    def law_priors(self, slopes: dict[str, float]) -> tuple[Prior, Prior, Prior]:
        """Those of the drift, of 1/nu and of the skew, given the regression's slopes."""

    def fit(self, history: History, windows: Windows) -> Estimates:
        windows, failures = self.measured(history).to_fit(history, windows, self.fewest_days - 5)
        names = [*self.terms(history), *self.extras(history), *LAW_NAMES]
        values, converged = np.full((len(windows), len(names)), np.nan), np.zeros(len(windows), bool)
        posed = np.flatnonzero(~np.any(list(failures.values()), axis=0))

        def work(block: slice) -> None:
            rows = posed[block]
            values[rows], converged[rows] = self._fit(history, windows[rows])

        thread_map(work, windows[posed].shares(_WINDOWS_TOGETHER))
        columns = dict(zip(names, values.T, strict=True))
        columns["nu"] = 1 / columns.pop("inverse_nu")
        return Estimates.of(len(windows), columns, failures | {"the fit did not converge": ~converged})

    def predict(self, history: History, windows: Windows, estimates: Estimates) -> LocationScale:
        windows, factor = self.measured(history).to_predict(history, windows, self.fewest_days - 5)
        last = [(d.measure[-5:], d.base[-1], d.terms[-1], d.extras[-1]) for _, d in self._designs(history, windows)]
        recent, base, terms, extras = (np.array(part) for part in zip(*last, strict=True))
        expected = base + (terms * estimates.columns(list(self.terms(history)))).sum(axis=1)
        # Squared returns are too noisy for a few of them to show a forecast up.
        if history.has_rv:
            each = Windows.between(np.arange(len(windows) + 1) * recent.shape[1])
            expected = unless_collapsed(expected, np.log(recent).ravel(), each, 1)
        log_variance = expected + estimates["level"]
        sd = factor * np.exp((log_variance + (extras * estimates.columns(list(self.extras(history)))).sum(axis=1)) / 2)
        return LocationScale(LAW, estimates["drift"] * sd, sd, estimates.columns(("nu", "skew")))

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        day = self.predict(history, windows, estimates)
        windows, _ = self.measured(history).to_predict(history, windows, self.fewest_days - 5)

        def walk(rows: slice, future: Iterator[Day]) -> Iterator[FloatArray]:
            designs = zip(range(rows.start, rows.stop), self._designs(history, windows[rows]), strict=True)
            paths = [self._path(history, *own, estimates.take(slice(row, row + 1))) for row, own in designs]
            sd, drift = day.scale[rows, None], estimates["drift"][rows, None]
            known = np.where(np.isnan(sd), np.nan, 1.0)
            for one in future:
                yield sd * (drift + one.shock)
                sd = known * np.array(
                    [step(z, own, one.noise) for step, z, own in zip(paths, one.shock, sd, strict=True)]
                )

        return summed_paths(day.errors(), walk, horizon, history.seed)

    def _shared_designs(self, history: History, windows: Windows) -> Iterator[tuple[slice, Design, IntArray]]:
        """For each run of windows that start together: the longest's days and design, and where each stops."""
        for run in runs(windows.start):
            days = slice(int(windows.start[run.start]), int(windows.stop[run].max()))
            yield days, self.design(history, days), windows.stop[run]

    def _designs(self, history: History, windows: Windows) -> Iterator[tuple[slice, Design]]:
        """Each window's days and design."""
        for days, whole, stops in self._shared_designs(history, windows):
            for stop in stops.tolist():
                yield slice(days.start, stop), Design(*(part[: stop - days.start] for part in whole))

    def training_rows(self, history: History, days: slice) -> IntArray:
        """The rows of a window's design whose next day is in the window, and moved."""
        usable = self.measured(history).usable[days]
        return self.warm_up + np.flatnonzero(usable[self.warm_up + 1 :])

    def _fit(self, history: History, windows: Windows) -> tuple[FloatArray, BoolArray]:
        tables, counts, products = [], [], []
        for days, design, stops in self._shared_designs(history, windows):
            rows = self.training_rows(history, days)
            terms, base, returns = design.terms[rows], design.base[rows], history.returns[days][rows + 1]
            tables.append(np.vstack((returns, base, terms.T, design.extras[rows].T)))
            counts.append(np.searchsorted(rows, stops - days.start - 1))
            products.append(_products(np.column_stack((terms, np.log(design.measure[rows + 1]) - base)), counts[-1]))
        names, (mean, precision) = list(self.terms(history)), np.array(list(self.terms(history).values())).T
        normal = np.concatenate(products)[:, :-1] + np.column_stack((np.diag(precision), precision * mean))
        slopes = np.linalg.solve(normal[:, :, :-1], normal[:, :, -1:])[:, :, 0]

        table, extras = np.vsplit(np.ascontiguousarray(np.hstack(tables)), [len(names) + 2])
        first = np.repeat(edges_of(np.array([own.shape[1] for own in tables]))[:-1], [len(own) for own in counts])
        samples = Windows(first, first + np.concatenate(counts))
        residuals = standardised(table[0], table[1:], samples, np.column_stack((np.ones(len(slopes)), slopes)))
        levels, more = np.log(np.pi / 2 * samples.average(np.abs(residuals)) ** 2), self.extras(history).values()
        priors = [
            [*more, Prior(level), *self.law_priors(dict(zip(names, own, strict=True)))]
            for level, own in zip(levels.tolist(), slopes.tolist(), strict=True)
        ]
        found = calibrate(residuals, extras, samples, np.array(priors))
        return np.hstack((slopes, found.x)), found.converged

    def _path(self, history: History, days: slice, design: Design, estimates: Estimates) -> Callable[..., FloatArray]:
        """From a simulated day's errors and sd to the next sd. The measure follows the return's size and sign."""
        slopes, more = estimates.columns(list(self.terms(history)))[0], estimates.columns(list(self.extras(history)))[0]
        level, rows = estimates["level"][0], self.training_rows(history, days)
        if len(rows) < 5:
            return lambda z, sd, noise: np.full(len(z), np.nan)
        fitted = design.base + design.terms @ slopes
        z = history.returns[days][rows + 1] * np.exp(-(fitted + design.extras @ more + level)[rows] / 2)
        news, surprise = np.column_stack((np.ones(len(z)), *_news(z))), np.log(design.measure[rows + 1]) - fitted[rows]
        effect = np.linalg.solve(news.T @ news + 1e-9 * np.eye(3), surprise @ news)
        spread, usual, advance = (
            (surprise - news @ effect).std(),
            design.terms[rows].mean(axis=0),
            self.advance(history, days, design),
        )
        expected = fitted[-1]

        def step(z: FloatArray, sd: FloatArray, noise: FloatArray) -> FloatArray:
            nonlocal expected
            sign, size = _news(z)
            terms, extras = advance(
                np.exp(expected + effect[0] + effect[1] * sign + effect[2] * size + spread * noise), z, sd
            )
            expected = design.base[-1] + sum(
                b * (m if x is None else x) for b, x, m in zip(slopes, terms, usual, strict=True)
            )
            return np.asarray(np.exp((expected + level + sum(b * x for b, x in zip(more, extras, strict=True))) / 2))

        return step


def _products(rows: FloatArray, counts: IntArray) -> FloatArray:
    """X'X of the first so many rows. They are summed in chunks from the first, which the windows then share."""
    chunks = np.zeros((len(rows) // _CHUNK + 1, _CHUNK, rows.shape[1]))
    chunks.reshape(-1, rows.shape[1])[: len(rows)] = rows
    whole, spare = np.divmod(counts, _CHUNK)
    rest = np.where((np.arange(_CHUNK) < spare[:, None])[:, :, None], chunks[whole], 0.0)
    before = np.zeros((len(chunks) + 1, rows.shape[1], rows.shape[1]))
    np.cumsum(chunks.mT @ chunks, axis=0, out=before[1:])
    return np.asarray(before[whole] + rest.mT @ rest)


def _news(z: FloatArray) -> tuple[FloatArray, FloatArray]:
    clipped = np.clip(z, -5, 5)
    return clipped, np.abs(clipped)
