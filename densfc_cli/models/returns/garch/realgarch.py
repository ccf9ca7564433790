"""The log-linear Realized GARCH(p, q), for residuals with variance h and standardised errors z, and a measure x:

    ln h[t] = omega + Σ alpha_j ln x[t-j] + Σ beta_i ln h[t-i]             (the variance equation)
    ln x[t] = xi + phi ln h[t] + eta1 z[t] + eta2 (z[t]² - 1) + u[t]       (the measurement equation)

Hansen, Huang and Shek (2012); at p = q = 1, equation 10 of Yao, Huang and Cai (2023). u is normal with standard
deviation sigma_u. h and x are reported in percent squared. The first max(p, q) variances are the backcast.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.laws import Score
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.limits import Limit
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.base import GarchWithMeasure
from densfc_cli.models.returns.measures import RealizedMeasure
from densfc_cli.timeseries.linear_filter import LinearFilter
from densfc_cli.timeseries.variance import Bounds, Filtered, NextVariance, Samples, Variance, simulator_in_logs, single

# The columns of the parameters. The measurement equation's come last, and are counted from the end.
_OMEGA = 0
_XI, _PHI, _ETA1, _ETA2, _SIGMA_U = range(-5, 0)
_VARIANCE_EQUATION = slice(None, _XI)
_SLOPES = slice(_OMEGA + 1, _XI)  # the alphas, then the betas
_MEASUREMENT_EQUATION = slice(_XI, None)

_MEASUREMENT_BOUNDS = {
    "xi": (-20.0, 20.0),
    "phi": (0.1, 5.0),
    "eta1": (-2.0, 2.0),
    "eta2": (-2.0, 2.0),
    "sigma_u": (-5.0, 2.0),  # of its logarithm
}
# At phi's upper bound the variance is merely steady, which does no harm.
_PHI_LIMIT = Limit("phi", "the measure does not follow the variance", low=0.15)
_ALPHA_BETA_STARTS = ((0.1, 0.87), (0.3, 0.65), (0.5, 0.3))
_XI_STARTS = (0.0, -0.5, -1.0)  # a measure that leaves out the night, or jumps, lies below the variance
_MEASUREMENT_START = {"phi": 1.0, "eta1": 0.0, "eta2": 0.1, "sigma_u": -0.7}
_COMMON_ROOT = 0.7
_LOG_2PI = math.log(2 * math.pi)


@dataclass(frozen=True)
class RealGarch(GarchWithMeasure):
    """Realized GARCH: returns and a realized measure, modelled jointly (Hansen, Huang and Shek 2012)."""

    p: int = option(1, "lags of the variance", (1, 2))
    q: int = option(1, "lags of the realized measure", (1, 5))

    @property
    def limits(self) -> tuple[Limit, ...]:
        persistence = Limit("beta + phi * alpha", "the variance explodes", high=1.0, measure=self._persistence)
        return (*super().limits, _PHI_LIMIT, persistence)

    def variance(self, history: History) -> Variance:
        return RealizedGarchVariance(self.realized_measure(history), self.p, self.q)

    def _persistence(self, estimates: Estimates) -> FloatArray:
        """Σ beta_i + phi Σ alpha_j: the sum of ln h's own slopes, once the measurement equation is put in for ln x."""
        alpha = estimates.columns([f"alpha{lag}" for lag in range(1, self.q + 1)]).sum(axis=1)
        beta = estimates.columns([f"beta{lag}" for lag in range(1, self.p + 1)]).sum(axis=1)
        return np.asarray(beta + estimates["phi"] * alpha)


class RealizedGarchVariance(Variance):
    """The coordinates are the parameters, except that sigma_u enters by its logarithm.

    With p = 2 the betas enter by their partial autocorrelations r, which keeps the filter stable:

        beta1 = r1 (1 - r2)
        beta2 = r2
    """

    is_joint = True

    def __init__(self, measure: RealizedMeasure, p: int, q: int) -> None:
        self.log_measure = np.log(measure.variance)
        self.has_measure = measure.usable.astype(np.float64)
        self.p = p
        self.q = q
        self.recursion = LinearFilter(inputs=q, states=p)
        self.alpha_columns = slice(1, 1 + q)
        self.beta1_column = 1 + q
        self.beta2_column = 2 + q  # if p = 2

        self.bounds_by_name = {"omega": (-10.0, 10.0), "alpha1": (0.0, 2.0)}
        self.bounds_by_name |= {f"alpha{lag}": (-2.0, 2.0) for lag in range(2, q + 1)}
        self.bounds_by_name["beta1"] = (0.0, 0.9999)
        if p == 2:
            self.bounds_by_name["beta2"] = (-0.99, 0.99)
        self.bounds_by_name |= _MEASUREMENT_BOUNDS

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.bounds_by_name)

    @property
    def bounds(self) -> Bounds:
        return tuple(self.bounds_by_name.values())

    def starts(self) -> FloatArray:
        """With two lags of each kind, a factor 1 - root·L on both sides changes nothing, but leads to other peaks."""
        roots = (0.0, _COMMON_ROOT) if self.p > 1 and self.q > 1 else (0.0,)
        return np.array([self._starts_with_root(root) for root in roots])

    def _starts_with_root(self, root: float) -> list[list[float]]:
        """Models of order (1, 1) in which ln h has mean zero, with the variance equation multiplied by 1 - root·L."""
        starts = []
        for alpha, beta in _ALPHA_BETA_STARTS:
            for xi in _XI_STARTS:
                start = _MEASUREMENT_START | {
                    "omega": -alpha * xi * (1 - root),
                    "alpha1": alpha,
                    "alpha2": -alpha * root,
                    "beta1": (beta + root) / (1 + beta * root),
                    "beta2": -beta * root,
                    "xi": xi,
                }
                starts.append([start.get(name, 0.0) for name in self.names])
        return starts

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        parameters = coordinates.copy()
        parameters[:, _SIGMA_U] = np.exp(coordinates[:, _SIGMA_U])
        if self.p == 2:
            parameters[:, self.beta1_column] *= 1 - coordinates[:, self.beta2_column]
        return parameters

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        gradient[:, _SIGMA_U] *= np.exp(coordinates[:, _SIGMA_U])
        if self.p == 2:
            r1 = coordinates[:, self.beta1_column]
            r2 = coordinates[:, self.beta2_column]
            gradient[:, self.beta2_column] -= gradient[:, self.beta1_column] * r1
            gradient[:, self.beta1_column] *= 1 - r2
        return gradient

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        shift = 2 * np.log(factor)  # of both ln h and ln x
        rescaled = parameters.copy()
        rescaled[:, _OMEGA] += shift * (1 - parameters[:, _SLOPES].sum(axis=1))
        rescaled[:, _XI] += shift * (1 - parameters[:, _PHI])
        return rescaled

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        """The variance equation is a linear filter of ln x, in which the residuals have no part."""
        coefficients = self._filter_coefficients(samples, parameters)
        log_h, next_log_h = self.recursion.run(
            self.log_measure, samples.days, np.ones(len(parameters)), coefficients, first=np.log(samples.backcast)
        )
        return Filtered(np.exp(log_h), np.exp(next_log_h), intermediates=log_h)

    def measurement_logpdf(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered
    ) -> FloatArray:
        days = samples.days.positions()
        xi, phi, eta1, eta2, sigma_u = samples.days.spread(parameters[:, _MEASUREMENT_EQUATION]).T
        log_x = self.log_measure[days] - samples.days.spread(samples.log_variance_unit)
        log_h = filtered.intermediates
        z = residuals / np.sqrt(filtered.variances)
        u = log_x - xi - phi * log_h - eta1 * z - eta2 * (z * z - 1)
        return np.asarray(-self.has_measure[days] * ((u / sigma_u) ** 2 + _LOG_2PI + 2 * np.log(sigma_u)) / 2)

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        days = samples.days
        log_h = filtered.intermediates
        log_unit = samples.log_variance_unit
        measurement_equation = parameters[:, _MEASUREMENT_EQUATION].copy()
        d_measurement_equation = np.empty_like(measurement_equation)
        _add_measurement(
            self.log_measure,
            self.has_measure,
            days.start,
            log_unit,
            days.edges,
            residuals,
            log_h,
            filtered.variances,
            measurement_equation,
            score,
            d_measurement_equation,
        )
        d_log_h = score.d_variances
        coefficients = self._filter_coefficients(samples, parameters)
        d_variance_equation = self.recursion.gradient(
            self.log_measure, days, np.ones(len(parameters)), coefficients, log_h, d_log_h
        )
        # The alphas act through the filter's omega too.
        d_variance_equation[:, self.alpha_columns] -= (d_variance_equation[:, _OMEGA] * log_unit)[:, None]
        return np.hstack((d_variance_equation, d_measurement_equation))

    def simulator(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> NextVariance:
        omega, *slopes, xi, phi, eta1, eta2, sigma_u = single(parameters).T[:, :, None]
        last_measures = [self.log_measure[samples.days.stop - lag] for lag in range(1, self.q + 1)]
        recent_log_x = deque((single(log_x - samples.log_variance_unit)[:, None] for log_x in last_measures), self.q)
        recent_log_h = deque([single(filtered.intermediates[samples.last_days, None])], maxlen=self.p)

        def next_log_variance(log_h: Array, z: Array, noise: Array) -> Array:
            log_x = xi + phi * log_h + eta1 * z + eta2 * (z * z - 1) + sigma_u * noise
            recent_log_h.appendleft(log_h)
            recent_log_x.appendleft(log_x)
            lagged = (*recent_log_x, *recent_log_h)
            return np.asarray(omega + sum(slope * term for slope, term in zip(slopes, lagged, strict=True)))

        return simulator_in_logs(next_log_variance)

    def _filter_coefficients(self, samples: Samples, parameters: FloatArray) -> FloatArray:
        """The variance equation for ln x in the series' unit, which spares each window a copy of it."""
        coefficients = parameters[:, _VARIANCE_EQUATION].copy()
        coefficients[:, _OMEGA] -= samples.log_variance_unit * coefficients[:, self.alpha_columns].sum(axis=1)
        return coefficients


@kernel
def _add_measurement(
    log_measure: FloatArray,
    has_measure: FloatArray,
    start: IntArray,
    log_unit: FloatArray,
    edges: IntArray,
    residuals: FloatArray,
    log_variances: FloatArray,
    variances: FloatArray,
    parameters: FloatArray,
    score: Score,
    gradient: FloatArray,
) -> None:
    """Add the measurement equation's log-likelihood to the score, and fill the gradient in its five parameters.

    A day with a measure adds -(u² / sigma_u² + ln 2π + 2 ln sigma_u) / 2. The score's derivatives in h are
    overwritten by those in ln h.
    """
    for w in range(len(parameters)):
        days = slice(edges[w], edges[w + 1])
        e = residuals[days]
        log_h = log_variances[days]
        h = variances[days]
        d_e = score.d_residuals[days]
        d_h = score.d_variances[days]
        log_x = log_measure[start[w] :]
        is_measured = has_measure[start[w] :]
        xi = parameters[w, _XI] + log_unit[w]  # for ln x in the series' unit
        phi = parameters[w, _PHI]
        eta1 = parameters[w, _ETA1]
        eta2 = parameters[w, _ETA2]
        sigma_u = parameters[w, _SIGMA_U]

        measured_days = 0.0
        sum_of_squares = 0.0  # of u / sigma_u
        d_xi = d_phi = d_eta1 = d_eta2 = 0.0
        for t in range(len(e)):
            inverse_sd = 1 / math.sqrt(h[t])
            z = e[t] * inverse_sd
            u = log_x[t] - xi - phi * log_h[t] - eta1 * z - eta2 * (z * z - 1)
            d_fitted = is_measured[t] * u / sigma_u**2  # in ln x - u
            d_z = d_fitted * (eta1 + 2 * eta2 * z)
            measured_days += is_measured[t]
            sum_of_squares += d_fitted * u
            d_xi += d_fitted
            d_phi += d_fitted * log_h[t]
            d_eta1 += d_fitted * z
            d_eta2 += d_fitted * (z * z - 1)
            d_residual = d_e[t] + d_z * inverse_sd
            d_log_h = d_h[t] * h[t] + d_fitted * phi - d_z * z / 2
            d_e[t] = d_residual
            d_h[t] = d_log_h
        score.loglik[w] -= (sum_of_squares + measured_days * (_LOG_2PI + 2 * math.log(sigma_u))) / 2
        gradient[w, _XI] = d_xi
        gradient[w, _PHI] = d_phi
        gradient[w, _ETA1] = d_eta1
        gradient[w, _ETA2] = d_eta2
        gradient[w, _SIGMA_U] = (sum_of_squares - measured_days) / sigma_u
