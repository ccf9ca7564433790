"""The likelihood of a mean, a variance recursion and an innovation law, on many windows at once."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, Windows, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.laws import Law, LocationScale
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.maximum_likelihood import Problems, estimate
from densfc_cli.simulation.paths import Day, Walk
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.variance import LANES, Samples, Variance

_DAYS_TOGETHER = 100_000  # enough that threads seldom wait for the interpreter, and few enough for the outer cache


@dataclass(frozen=True, eq=False)
class Likelihood:
    mean: Arma
    variance: Variance
    law: Law

    @property
    def names(self) -> list[str]:
        return [*self.mean.names, *self.variance.names, *self.law.shape_names]

    def fit(self, series: FloatArray, windows: Windows, failures: dict[str, Array] | None = None) -> Estimates:
        """The estimates, then `loglik` and `converged`. The windows in `failures` are passed over."""
        logliks = ["loglik", "loglik_returns"] if self.variance.is_joint else ["loglik"]
        return estimate(series, windows, partial(WindowLikelihood, self, series), [*self.names, *logliks], failures)

    def predict(self, series: FloatArray, windows: Windows, estimates: Estimates) -> LocationScale:
        location, scale = np.empty((2, len(windows)))

        def work(rows: slice) -> None:
            samples, mean, variance = self._standardised(series, windows[rows], estimates.take(rows))
            residuals, following = self.mean.filter(series, samples.days, samples.unit, mean)
            location[rows] = following * samples.unit
            scale[rows] = np.sqrt(self.variance.filter(residuals, samples, variance).following) * samples.unit

        thread_map(work, windows.batches(_DAYS_TOGETHER))
        return LocationScale(self.law, location, scale, estimates.columns(self.law.shape_names))

    def walk(self, series: FloatArray, windows: Windows, estimates: Estimates, factor: FloatArray) -> Walk:
        """The returns after each window, times `factor`, for `summed_paths`."""
        samples, mean, variance = self._standardised(series, windows, estimates)

        def walk(rows: slice, future: Iterator[Day]) -> Iterator[FloatArray]:
            own, days, unit = samples[rows], samples.days[rows], samples.unit[rows, None]
            residuals, _ = self.mean.filter(series, days, own.unit, mean[rows])
            filtered = self.variance.filter(residuals, own, variance[rows])
            step, h = self.variance.stepper(own, variance[rows], filtered), filtered.following[:, None]
            const, *slopes = mean[rows].T[:, :, None]
            returns = deque((series[days.stop - 1 - lag, None] / unit for lag in range(self.mean.ar)), self.mean.ar)
            errors = deque((residuals[days.edges[1:] - 1 - lag, None] for lag in range(self.mean.ma)), self.mean.ma)
            for day in future:
                error = np.sqrt(h) * day.shock
                value = const + sum(a * b for a, b in zip(slopes, (*returns, *errors), strict=True)) + error
                yield value * (unit * factor[rows, None])
                returns.appendleft(value)
                errors.appendleft(error)
                h = step(h, day.shock, day.noise)

        return walk

    def _standardised(
        self, series: FloatArray, windows: Windows, estimates: Estimates
    ) -> tuple[Samples, FloatArray, FloatArray]:
        """The samples, and the parameters of the mean and the variance in each window's own unit."""
        sd = windows.moments(series)[1]
        unit = np.where(sd > 0, sd, 1.0)
        mean, variance, shape = self.split(estimates.columns(self.names))
        mean = self.mean.rescaled(mean, 1 / unit)
        variance = self.variance.rescaled(variance - self.variance.centring(variance, self.law, shape), 1 / unit)
        return WindowLikelihood(self, series, windows, unit).samples, mean, variance

    def split(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The columns of the mean, of the variance and of the law."""
        a = len(self.mean.names)
        b = a + len(self.variance.names)
        return x[:, :a].copy(), x[:, a:b].copy(), x[:, b:].copy()


class WindowLikelihood(Problems):
    """The likelihood on these windows. Shapes enter by their reciprocals, in which it is far nearer to quadratic."""

    def __init__(self, model: Likelihood, series: FloatArray, windows: Windows, unit: FloatArray) -> None:
        self.model, self.series = model, series
        mean = model.mean
        self.days = mean.samples(windows)
        self.mean_start = mean.rescaled(mean.start(series, windows), 1 / unit)
        backcast = np.empty(len(windows))
        for rows in self.days.batches():
            residuals, _ = mean.filter(series, self.days[rows], unit[rows], self.mean_start[rows])
            backcast[rows] = model.variance.backcast(residuals, self.days[rows])
        self.samples, self.searched = Samples(self.days, unit, backcast), model.variance.smoothed()
        shape_bounds = [(1 / high, 1 / low) for low, high in model.law.shape_bounds]
        self.lower, self.upper = np.array([*mean.bounds, *model.variance.bounds, *shape_bounds]).T

    def candidates(self) -> FloatArray:
        grid = self.model.variance.starts()
        shape = (len(self.days), *grid.shape[:2])
        parts = self.mean_start[:, None, None], grid, 1 / np.array(self.model.law.shape_start)
        return np.concatenate([np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts], axis=3)

    def loss(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """One pass forward through the three parts, and one back."""
        model, samples, n = self.model, self.samples[rows], self.days.lengths[rows]
        mean, coordinates, inverse_shape = model.split(x)
        parameters, constants = self.searched.parameters(coordinates), model.law.constants(1 / inverse_shape)
        together = LANES * -(-_DAYS_TOGETHER // (LANES * int(n.max())))
        parts = [self._passes(samples[b], mean[b], parameters[b], constants[b]) for b in blocks(len(rows), together)]
        loglik, sums, d_mean, d_variance = map(np.concatenate, zip(*parts, strict=True))
        loglik, d_shape = model.law.completed(loglik, sums, constants, n)
        gradient = np.hstack((d_mean, self.searched.chain(coordinates, d_variance), -d_shape / inverse_shape**2))
        return -loglik / n, -gradient / n[:, None]

    def terms(self, rows: IntArray, x: FloatArray) -> FloatArray:
        return np.asarray(np.sum(self._terms(self.searched, rows, x), axis=0))

    def parameters(self, rows: IntArray, x: FloatArray) -> FloatArray:
        model, unit = self.model, self.samples.unit[rows]
        mean, coordinates, inverse_shape = model.split(x)
        variance, shape = model.variance.rescaled(model.variance.parameters(coordinates), unit), 1 / inverse_shape
        variance = variance + model.variance.centring(variance, model.law, shape)
        return np.hstack((model.mean.rescaled(mean, unit), variance, shape))

    def logliks(self, rows: IntArray, x: FloatArray) -> FloatArray:
        days = self.days[rows]
        returns, *measure = (days.total(terms) for terms in self._terms(self.model.variance, rows, x))
        returns = returns - days.lengths * np.log(self.samples.unit[rows])
        return np.column_stack([*(returns + own for own in measure), returns])

    def is_admissible(self, rows: IntArray, x: FloatArray) -> BoolArray:
        samples = self.samples[rows]
        residuals, parameters, _ = self._unpacked(samples, x)
        return self.model.variance.is_invertible(residuals, samples, parameters)

    def _passes(
        self, samples: Samples, mean: FloatArray, parameters: FloatArray, constants: FloatArray
    ) -> tuple[FloatArray, ...]:
        """All of the loss that goes day by day. It is kept to kernels, during which other threads can run."""
        model, days = self.model, samples.days
        residuals, _ = model.mean.filter(self.series, days, samples.unit, mean)
        filtered = self.searched.filter(residuals, samples, parameters)
        score = model.law.score(residuals, filtered.variances, constants, days)
        d_variance = self.searched.gradient(residuals, samples, parameters, filtered, score)
        d_mean = model.mean.gradient(self.series, days, samples.unit, mean, residuals, score.d_residuals)
        return score.loglik, score.sums, d_mean, d_variance

    def _terms(self, variance: Variance, rows: IntArray, x: FloatArray) -> list[FloatArray]:
        """Each day's log density of its return and, in a joint model, of its realized measure."""
        samples = self.samples[rows]
        residuals, parameters, shape = self._unpacked(samples, x)
        filtered = variance.filter(residuals, samples, parameters)
        # A row for each window, so that the law's constants are worked out once for each.
        inside = np.arange(samples.days.lengths.max()) < samples.days.lengths[:, None]
        sd, z = np.sqrt(filtered.variances), np.zeros(inside.shape)
        z[inside] = residuals / sd
        returns = self.model.law.logpdf(z, shape)[inside] - np.log(sd)
        return [returns, variance.measurement(residuals, samples, parameters, filtered)][: 1 + variance.is_joint]

    def _unpacked(self, samples: Samples, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The residuals, the variance's parameters and the law's."""
        mean, coordinates, inverse_shape = self.model.split(x)
        residuals, _ = self.model.mean.filter(self.series, samples.days, samples.unit, mean)
        return residuals, self.model.variance.parameters(coordinates), 1 / inverse_shape
