"""EGARCH(1,1) and EGARCH-X, for residuals with conditional variance h and standardised errors z:

    ln h[t] = omega + alpha z[t-1] + gamma (|z[t-1]| - E|z|) + beta ln h[t-1] + phi ln x[t-1]

Nelson (1991). Only EGARCH-X has the term in the realized measure x. h and x are reported in percent squared.

alpha is the sign effect and gamma the size effect, as in rugarch and in Table 2 of Yao, Huang and Cai (2023). Their
equations 8 and 9 name the two the other way round, and leave -gamma E|z| within omega.
"""

import itertools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, Windows
from densfc_cli.distributions.laws import Law, Score
from densfc_cli.estimation.limits import Limit
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch import egarch_kernels
from densfc_cli.models.returns.garch.base import SHOCK_SWINGS, GarchWithMeasure, GarchWithRegressors
from densfc_cli.models.returns.garch.columns import Columns
from densfc_cli.models.returns.garch.egarch_kernels import (
    ALPHA,
    BETA,
    GAMMA,
    OMEGA,
    PHI,
    TILE_DAYS,
    Inputs,
    Lanes,
    Path,
)
from densfc_cli.timeseries.variance import (
    LANES,
    Bounds,
    Filtered,
    NextVariance,
    Samples,
    Variance,
    simulator_in_logs,
    single,
)

# Without a realized measure, a negative gamma would make every large move calm the forecast.
_BOUNDS = {"omega": (-10.0, 10.0), "alpha": (-1.0, 1.0), "gamma": (0.0, 2.0), "beta": (0.0, 0.9999)}
_BOUNDS_X = _BOUNDS | {"gamma": (-1.0, 2.0), "phi": (0.0, 2.0)}
_SLOPE_BOUNDS = (-5.0, 5.0)  # for a column of standard deviation one
_LIMITS = (Limit("alpha", SHOCK_SWINGS, low=-0.9, high=0.9), Limit("gamma", SHOCK_SWINGS, low=-0.9, high=1.8))
_LIMITS_X = (*_LIMITS, Limit("phi", SHOCK_SWINGS, high=1.8))
# A group with a long memory and one with a short, as for GARCH. Each start is gamma and beta, and for EGARCH-X phi.
_STARTS = (((0.08, 0.98), (0.2, 0.94)), ((0.15, 0.7), (0.2, 0.2)))
_STARTS_X = (((0.08, 0.93, 0.05), (0.05, 0.75, 0.2)), ((0.05, 0.4, 0.4), (0.1, 0.1, 0.3)))
_MEASURE_GAP = 0.2  # how far ln x starts below ln h
_SMOOTHING = 0.01  # in standard deviations
_LARGE_SHOCK = 4.0  # in standard deviations
_SHOCK_MEMORY = 5  # days for which a variance that a shock has wrongly calmed stays too low
_TYPICAL_MEAN_ABS = 0.78  # near E|z| under every law


@dataclass(frozen=True)
class Egarch(GarchWithRegressors):
    """EGARCH(1,1) with an ARMA mean (Nelson 1991)."""

    @property
    def limits(self) -> tuple[Limit, ...]:
        return (*super().limits, *_LIMITS)

    def ordinary_variance(self, columns: dict[str, FloatArray]) -> Variance:
        return EgarchWithColumns(columns=Columns(columns, is_centred=True)) if columns else EgarchVariance()


@dataclass(frozen=True)
class EgarchX(GarchWithMeasure):
    """EGARCH(1,1) that also follows the last day's realized measure (Yao, Huang and Cai 2023)."""

    supports_multistep = False  # nothing says how the measure goes on

    @property
    def limits(self) -> tuple[Limit, ...]:
        return (*super().limits, *_LIMITS_X)

    def variance(self, history: History) -> Variance:
        return EgarchVariance(np.log(self.realized_measure(history).variance))


@dataclass(frozen=True, eq=False)
class EgarchVariance(Variance):
    """The filter takes omega - gamma E|z| for omega, so that it needs nothing of the law; `centring` undoes that.

    The first coordinate is omega with a typical E|z| in the place of the law's, which keeps it apart from gamma.
    The other coordinates are the parameters.
    """

    log_measure: FloatArray | None = None  # ln x on every day of the series, for EGARCH-X
    smoothing: float = 0.0  # |z| is a parabola within this of zero
    held_slopes: FloatArray | None = None  # of |z| in z, for each residual, in place of those at the residuals

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._bounds_by_name)

    @property
    def bounds(self) -> Bounds:
        return tuple(self._bounds_by_name.values())

    def starts(self) -> FloatArray:
        if self.log_measure is None:
            return np.array([[(0.0, 0.0, gamma, beta) for gamma, beta in group] for group in _STARTS])
        return np.array(
            [[(_MEASURE_GAP * phi, 0.0, gamma, beta, phi) for gamma, beta, phi in group] for group in _STARTS_X]
        )

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        parameters = coordinates.copy()
        parameters[:, OMEGA] -= _TYPICAL_MEAN_ABS * coordinates[:, GAMMA]
        return parameters

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        gradient[:, GAMMA] -= _TYPICAL_MEAN_ABS * gradient[:, OMEGA]
        return gradient

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        beta_plus_phi = parameters[:, BETA:].sum(axis=1)
        rescaled = parameters.copy()
        rescaled[:, OMEGA] += 2 * np.log(factor) * (1 - beta_plus_phi)
        return rescaled

    def centring(self, parameters: FloatArray, law: Law, shape: FloatArray) -> FloatArray:
        # A law of mean zero has E|z| = -2 E[z; z ≤ 0].
        mean_abs = -2 * law.partial_mean(np.zeros((len(shape), 1)), shape).ravel()
        centring = np.zeros_like(parameters)
        centring[:, OMEGA] = parameters[:, GAMMA] * mean_abs
        return centring

    def smoothed(self) -> Self:
        return replace(self, smoothing=_SMOOTHING)

    def without_corners_at(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Self:
        """Hold the slope of each day's |z|, so that |z| has no curvature.

        That curvature enters the Hessian times the derivative in ln h[t+1], whose mean is zero. It is 1 / smoothing
        on the few days within the rounding, and so would add only noise to the mean's standard errors.
        """
        path: Path = self.filter(residuals, samples, parameters).intermediates
        return replace(self, held_slopes=self._slopes_of_abs(residuals * path.inverse_sd))

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        path = Path(*(np.empty_like(residuals) for _ in Path._fields))
        log_h = np.log(samples.backcast)
        lanes = Lanes(*np.zeros((len(Lanes._fields), LANES)))
        tiles = np.zeros((2, TILE_DAYS, LANES))
        egarch_kernels.forward(self._inputs(residuals, samples, parameters), log_h, path, lanes, *tiles)
        next_variance = np.exp(log_h)

        # A straight line in z that suits ordinary days may slope the wrong way for a shock. That is no forecast.
        recent = samples.last_days[:, None] + np.arange(1 - _SHOCK_MEMORY, 1)  # [window, day]
        is_shock = np.abs(residuals[recent] * path.inverse_sd[recent]) > _LARGE_SHOCK
        day_after = np.column_stack((path.h[recent[:, 1:]], next_variance))
        least_ratio = np.where(residuals[recent] < 0, 1.0, 0.5)  # a rally may calm a market somewhat, but no crash
        next_variance[(is_shock & (day_after < least_ratio * path.h[recent])).any(axis=1)] = np.nan
        return Filtered(path.h, next_variance, path)

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        inputs = self._inputs(residuals, samples, parameters)
        scratch = np.empty(samples.days.lengths.max())
        gradient = np.empty_like(parameters)
        path: Path = filtered.intermediates
        egarch_kernels.backward(inputs, path, score, scratch, gradient)
        if self.held_slopes is not None:
            d_next_log_h = score.d_variances  # as the kernel leaves them
            d_abs_z = samples.days.spread(parameters[:, GAMMA]) * d_next_log_h
            slopes = self._slopes_of_abs(residuals * path.inverse_sd)
            score.d_residuals[:] += d_abs_z * (self.held_slopes - slopes) * path.inverse_sd
        return gradient

    def simulator(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> NextVariance:
        omega, alpha, gamma, beta = single(parameters).T[:, :, None]
        return simulator_in_logs(lambda log_h, z, _: omega + alpha * z + gamma * np.abs(z) + beta * log_h)

    def is_invertible(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> BoolArray:
        """Whether the mean of c² is below one, where c[t] is the derivative of ln h[t+1] in ln h[t].

            c[t] = beta - (alpha z[t] + gamma |z[t]|) / 2

        The mean of ln|c| is then negative, and so the filter forgets its start (Wintenberger 2013). A penalty in
        `egarch_kernels.backward` keeps the search to that region.
        """
        path: Path = self.filter(residuals, samples, parameters).intermediates
        z = residuals * path.inverse_sd
        alpha, gamma, beta = samples.days.spread(parameters[:, [ALPHA, GAMMA, BETA]]).T
        c = beta - (alpha * z + gamma * np.abs(z)) / 2
        return samples.days.average(c**2) < 1

    @property
    def _bounds_by_name(self) -> dict[str, tuple[float, float]]:
        return _BOUNDS if self.log_measure is None else _BOUNDS_X

    def _slopes_of_abs(self, z: FloatArray) -> FloatArray:
        """The derivative of the rounded |z|."""
        return np.clip(z / self.smoothing, -1.0, 1.0)

    def _inputs(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Inputs:
        return Inputs(
            residuals=residuals,
            edges=samples.days.edges,
            parameters=parameters,
            smoothing=self.smoothing,
            has_measure=self.log_measure is not None,
            log_measure=np.empty(0) if self.log_measure is None else self.log_measure,
            start=samples.days.start,
            log_variance_unit=samples.log_variance_unit,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class EgarchWithColumns(EgarchVariance):
    """With Σ slope_k x_k[t-1] in the place of phi ln x[t-1]. The kernels take that sum for ln x, and phi = 1."""

    columns: Columns

    def starts(self) -> FloatArray:
        return np.pad(super().starts(), ((0, 0), (0, 0), (0, len(self.columns))))

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        return np.hstack((super().rescaled(parameters[:, :PHI], factor), self.columns.slopes(parameters)))

    def column_units(self, days: Windows) -> FloatArray:
        return self.columns.units(days)

    def in_series_units(self, parameters: FloatArray, samples: Samples) -> FloatArray:
        return self.columns.in_their_units(super().in_series_units(parameters, samples), samples)

    def in_sample_units(self, parameters: FloatArray, samples: Samples) -> FloatArray:
        return super().in_sample_units(self.columns.standardised(parameters, samples), samples)

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        gradient = super().gradient(residuals, samples, parameters, filtered, score)
        d_next_log_h = score.d_variances  # as the kernel leaves them
        self.columns.slopes(gradient)[:] = self.columns.d_slopes(samples, d_next_log_h)
        return gradient

    def simulator(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> NextVariance:
        without_columns = super().simulator(samples, parameters[:, :PHI], filtered)
        steps = itertools.count(1)

        def next_variance(h: FloatArray, z: FloatArray, noise: FloatArray) -> FloatArray:
            push = self.columns.push_ahead(samples, parameters, next(steps))
            return np.asarray(without_columns(h, z, noise) * np.exp(push))

        return next_variance

    @property
    def _bounds_by_name(self) -> dict[str, tuple[float, float]]:
        return _BOUNDS | dict.fromkeys(self.columns.values, _SLOPE_BOUNDS)

    def _inputs(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Inputs:
        inputs = super()._inputs(residuals, samples, np.column_stack((parameters[:, :PHI], np.ones(len(parameters)))))
        return inputs._replace(
            has_measure=True,
            log_measure=self.columns.pushes(samples, parameters),
            start=samples.days.edges[:-1],
            log_variance_unit=np.zeros(len(parameters)),
        )
