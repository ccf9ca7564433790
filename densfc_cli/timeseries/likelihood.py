"""The likelihood of an ARMA mean, a variance recursion and an innovation law, on many windows at once.

    e[t] = y[t] - mean[t]
    z[t] = e[t] / √h[t]
    loglik = Σ ln f(z[t]) - ln h[t] / 2

f is the law's density. A joint model adds the log density of its realized measure. Each window's returns y are
divided by their standard deviation for the search, and all that is reported is in the units of the returns again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, Windows, blocks
from densfc_cli.core.threads import thread_map
from densfc_cli.distributions.laws import Law, LocationScale
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.maximum_likelihood import WindowLikelihoods, estimate
from densfc_cli.simulation.paths import PATHS, Day, Walk
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.variance import LANES, Bounds, Pass, Samples, Variance

_DAYS_PER_BATCH = 100_000  # enough that threads seldom wait for the interpreter, and few enough for the outer cache


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A model of returns in its three parts: it fits, forecasts and simulates."""

    mean: Arma
    variance: Variance
    law: Law
    shape_bounds: Bounds | None = None  # for the search, in place of the law's

    @property
    def names(self) -> list[str]:
        return [*self.mean.names, *self.variance.names, *self.law.shape_names]

    def fit(self, series: FloatArray, windows: Windows, failures: dict[str, Array] | None = None) -> Estimates:
        """The estimates, then `loglik` and `converged`. The windows in `failures` are passed over."""
        logliks = ["loglik", "loglik_returns"] if self.variance.is_joint else ["loglik"]
        return estimate(series, windows, partial(WindowLikelihood, self, series), [*self.names, *logliks], failures)

    def predict(self, series: FloatArray, windows: Windows, estimates: Estimates) -> LocationScale:
        """The distribution of the return after each window."""
        location = np.empty(len(windows))
        scale = np.empty(len(windows))

        def fill(rows: slice) -> None:
            samples, mean_parameters, variance_parameters = self._standardised(
                series, windows[rows], estimates.take(rows)
            )
            residuals, next_mean = self.mean.filter(series, samples.days, samples.unit, mean_parameters)
            filtered = self.variance.filter(residuals, samples, variance_parameters)
            location[rows] = next_mean * samples.unit
            scale[rows] = np.sqrt(filtered.next_variance) * samples.unit

        thread_map(fill, windows.batches(_DAYS_PER_BATCH))
        return LocationScale(self.law, location, scale, estimates.columns(self.law.shape_names))

    def walk(self, series: FloatArray, windows: Windows, estimates: Estimates, factor: FloatArray) -> Walk:
        """The simulated returns after each window, times `factor`, for `summed_paths`."""
        all_samples, mean_parameters, variance_parameters = self._standardised(series, windows, estimates)

        def walk(rows: slice, future: Iterator[Day]) -> Iterator[FloatArray]:
            samples = all_samples[rows]
            residuals, _ = self.mean.filter(series, samples.days, samples.unit, mean_parameters[rows])
            filtered = self.variance.filter(residuals, samples, variance_parameters[rows])
            next_return = self.mean.simulator(series, samples.days, samples.unit, mean_parameters[rows], residuals)
            next_variance = self.variance.simulator(samples, variance_parameters[rows], filtered)
            scale = samples.unit * factor[rows]
            h = np.repeat(filtered.next_variance[:, None], PATHS, axis=1)
            for day in future:
                yield next_return(h, day.shock, scale)
                h = next_variance(h, day.shock, day.noise)

        return walk

    def split(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The columns of the mean, of the variance and of the law, each contiguous for the kernels."""
        mean_stop = len(self.mean.names)
        variance_stop = mean_stop + len(self.variance.names)
        return x[:, :mean_stop].copy(), x[:, mean_stop:variance_stop].copy(), x[:, variance_stop:].copy()

    def _standardised(
        self, series: FloatArray, windows: Windows, estimates: Estimates
    ) -> tuple[Samples, FloatArray, FloatArray]:
        """The samples, and the parameters that the mean's and the variance's filters take, in each window's unit."""
        _, sd = windows.moments(series)
        unit = np.where(sd > 0, sd, 1.0)
        mean_parameters, reported, shape = self.split(estimates.columns(self.names))
        variance_parameters = reported - self.variance.centring(reported, self.law, shape)
        samples = WindowLikelihood(self, series, windows, unit).samples
        return (
            samples,
            self.mean.rescaled(mean_parameters, 1 / unit),
            self.variance.in_sample_units(variance_parameters, samples),
        )


class WindowLikelihood(WindowLikelihoods):
    """A model's likelihood on these windows, as the optimiser sees it.

    A point `x` holds the mean's parameters, the variance's coordinates, and the reciprocals of the law's shapes, in
    which the likelihood is far nearer to quadratic.
    """

    def __init__(self, model: Likelihood, series: FloatArray, windows: Windows, unit: FloatArray) -> None:
        self.model = model
        self.series = series
        self.smooth_variance = model.variance.smoothed()
        self.days = model.mean.samples(windows)
        self.mean_start = model.mean.rescaled(model.mean.start(series, windows), 1 / unit)
        self.samples = Samples(self.days, unit, self._backcast(unit), model.variance.column_units(self.days))
        inverse_shape_bounds = [(1 / high, 1 / low) for low, high in model.shape_bounds or model.law.shape_bounds]
        self.lower, self.upper = np.array([*model.mean.bounds, *model.variance.bounds, *inverse_shape_bounds]).T

    def candidates(self) -> FloatArray:
        variance_starts = self.model.variance.starts()
        groups, group_size, _ = variance_starts.shape
        parts = (self.mean_start[:, None, None], variance_starts, 1 / np.array(self.model.law.shape_start))
        broadcast = [np.broadcast_to(part, (len(self.days), groups, group_size, part.shape[-1])) for part in parts]
        return np.concatenate(broadcast, axis=-1)

    def loss(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        samples = self.samples[rows]
        samples_per_batch = LANES * ceil(_DAYS_PER_BATCH / (LANES * int(samples.days.lengths.max())))
        return self._loss(self.smooth_variance, samples, samples_per_batch, x)

    def gradient_near(self, rows: IntArray, x: FloatArray) -> Callable[[FloatArray], FloatArray]:
        samples = self.samples[rows]
        residuals, parameters, _ = self._residuals_and_parameters(samples, x)
        variance = self.smooth_variance.without_corners_at(residuals, samples, parameters)
        return lambda points: self._loss(variance, samples, len(rows), points)[1]

    def terms(self, rows: IntArray, x: FloatArray) -> FloatArray:
        of_returns, of_measure = self._log_densities(self.smooth_variance, rows, x)
        return of_returns if of_measure is None else of_returns + of_measure

    def parameters(self, rows: IntArray, x: FloatArray) -> FloatArray:
        variance = self.model.variance
        unit = self.samples.unit[rows]
        mean_parameters, coordinates, inverse_shape = self.model.split(x)
        shape = 1 / inverse_shape
        variance_parameters = variance.in_series_units(variance.parameters(coordinates), self.samples[rows])
        reported = variance_parameters + variance.centring(variance_parameters, self.model.law, shape)
        return np.hstack((self.model.mean.rescaled(mean_parameters, unit), reported, shape))

    def logliks(self, rows: IntArray, x: FloatArray) -> FloatArray:
        """`loglik`, and for a joint model the returns' part of it too."""
        days = self.days[rows]
        of_unit = days.lengths * np.log(self.samples.unit[rows])
        if self.model.variance.in_one_pass(self.model.mean, self.model.law):
            return (-days.lengths * self.loss(rows, x)[0] - of_unit)[:, None]
        of_returns, of_measure = self._log_densities(self.model.variance, rows, x)
        loglik_returns = days.total(of_returns) - of_unit
        if of_measure is None:
            return loglik_returns[:, None]
        return np.column_stack((loglik_returns + days.total(of_measure), loglik_returns))

    def is_admissible(self, rows: IntArray, x: FloatArray) -> BoolArray:
        samples = self.samples[rows]
        residuals, variance_parameters, _ = self._residuals_and_parameters(samples, x)
        return self.model.variance.is_invertible(residuals, samples, variance_parameters)

    def _backcast(self, unit: FloatArray) -> FloatArray:
        """Each window's starting variance. It is from the least-squares residuals, so the search does not move it."""
        backcast = np.empty(len(self.days))
        for rows in self.days.batches():
            days = self.days[rows]
            residuals, _ = self.model.mean.filter(self.series, days, unit[rows], self.mean_start[rows])
            backcast[rows] = self.model.variance.backcast(residuals, days)
        return backcast

    def _loss(
        self, variance: Variance, samples: Samples, samples_per_batch: int, x: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        law = self.model.law
        n = samples.days.lengths
        mean_parameters, coordinates, inverse_shape = self.model.split(x)
        variance_parameters = variance.parameters(coordinates)
        constants = law.constants(1 / inverse_shape)

        if one_pass := variance.in_one_pass(self.model.mean, law):
            loglik, sums, d_mean, d_variance = one_pass(
                self.series, samples, mean_parameters, variance_parameters, constants
            )
        else:
            by_batch = [
                self._forward_and_back(
                    variance, samples[batch], mean_parameters[batch], variance_parameters[batch], constants[batch]
                )
                for batch in blocks(len(x), samples_per_batch)
            ]
            loglik, sums, d_mean, d_variance = map(np.concatenate, zip(*by_batch, strict=True))

        loglik, d_shape = law.completed(loglik, sums, constants, n)
        d_coordinates = variance.chain(coordinates, d_variance)
        d_inverse_shape = -d_shape / inverse_shape**2
        gradient = np.hstack((d_mean, d_coordinates, d_inverse_shape))
        return -loglik / n, -gradient / n[:, None]

    def _forward_and_back(
        self,
        variance: Variance,
        samples: Samples,
        mean_parameters: FloatArray,
        variance_parameters: FloatArray,
        constants: FloatArray,
    ) -> Pass:
        """Forward through the mean, the variance and the law for the likelihood, and back for its gradient.

        This is all of the loss that goes day by day. It is kept to kernels, during which other threads can run.
        """
        mean = self.model.mean
        days = samples.days
        residuals, _ = mean.filter(self.series, days, samples.unit, mean_parameters)
        filtered = variance.filter(residuals, samples, variance_parameters)
        score = self.model.law.score(residuals, filtered.variances, constants, days)
        d_variance = variance.gradient(residuals, samples, variance_parameters, filtered, score)
        d_mean = mean.gradient(self.series, days, samples.unit, mean_parameters, residuals, score.d_residuals)
        return Pass(score.loglik, score.sums, d_mean, d_variance)

    def _log_densities(self, variance: Variance, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray | None]:
        """Each day's log density of its return and, in a joint model, of its realized measure."""
        samples = self.samples[rows]
        residuals, parameters, shape = self._residuals_and_parameters(samples, x)
        filtered = variance.filter(residuals, samples, parameters)
        sd = np.sqrt(filtered.variances)
        # z is padded to a row for each window, so that the law's constants are worked out once for each.
        lengths = samples.days.lengths
        is_day = np.arange(lengths.max()) < lengths[:, None]
        z = np.zeros(is_day.shape)
        z[is_day] = residuals / sd
        of_returns = self.model.law.logpdf(z, shape)[is_day] - np.log(sd)
        if not variance.is_joint:
            return of_returns, None
        return of_returns, variance.measurement_logpdf(residuals, samples, parameters, filtered)

    def _residuals_and_parameters(self, samples: Samples, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The residuals, the variance's parameters and the law's shapes at these points."""
        mean_parameters, coordinates, inverse_shape = self.model.split(x)
        residuals, _ = self.model.mean.filter(self.series, samples.days, samples.unit, mean_parameters)
        return residuals, self.model.variance.parameters(coordinates), 1 / inverse_shape
