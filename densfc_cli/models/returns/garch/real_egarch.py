"""Realized EGARCH, for residuals with conditional variance h and standardised errors z, and a realized measure x:

    ln h[t+1] = omega + beta ln h[t] + tau1 z[t] + tau2 (z[t]² - 1) + gamma u[t]
    ln x[t] = xi + ln h[t] + delta1 z[t] + delta2 (z[t]² - 1) + u[t]

Hansen and Huang (2016), with one measure, whose slope on ln h is fixed at one. u is normal with standard deviation
sigma_u, and is zero on a day without a usable measure. h and x are reported in percent squared.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.laws import Score
from densfc_cli.estimation.limits import Limit
from densfc_cli.models.base import option
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.base import SHOCK_SWINGS, GarchWithMeasure
from densfc_cli.models.returns.measures import RealizedMeasure
from densfc_cli.timeseries.variance import Filtered, NextVariance, Samples, Variance, simulator_in_logs, single

_BOUNDS = {
    "omega": (-10.0, 10.0),
    "beta": (0.0, 0.9999),
    "tau1": (-1.0, 1.0),
    "tau2": (0.0, 0.5),
    "gamma": (0.0, 1.0),
    "xi": (-20.0, 20.0),
    "delta1": (-2.0, 2.0),
    "delta2": (-2.0, 2.0),
    "sigma_u": (-5.0, 2.0),  # of its logarithm
}
_LIMITS = (Limit("tau1", SHOCK_SWINGS, low=-0.9, high=0.9), Limit("tau2", SHOCK_SWINGS, high=0.45))
_RECORD = np.dtype([(name, np.float64) for name in _BOUNDS], align=True)
_COMMON_START = {"omega": 0.0, "tau1": 0.0, "tau2": 0.03, "delta1": 0.0, "delta2": 0.1, "sigma_u": -0.7}
_BETA_GAMMA_STARTS = ((0.98, 0.15), (0.95, 0.35), (0.8, 0.35))
_XI_STARTS = (0.0, -0.5, -1.0)  # a measure that leaves out the night, or jumps, lies below the variance
_LOG_2PI = math.log(2 * math.pi)


@dataclass(frozen=True)
class RealEgarch(GarchWithMeasure):
    """Realized EGARCH: a realized measure, and leverage in the variance itself (Hansen and Huang 2016)."""

    ma: int = option(0, "moving-average order of the mean", (0, 5))

    @property
    def limits(self) -> tuple[Limit, ...]:
        return (*super().limits, *_LIMITS)

    def variance(self, history: History) -> Variance:
        return RealizedEgarchVariance(self.realized_measure(history))


class _Path(NamedTuple):
    """Each array has an element for each residual."""

    log_h: FloatArray
    inverse_sd: FloatArray
    u: FloatArray
    has_measure: FloatArray  # 1 or 0


@kernel
def _filter(
    residuals: FloatArray, log_x: FloatArray, edges: IntArray, parameters: Array, state: FloatArray, path: _Path
) -> None:
    """Fill `path`, and take `state` from ln h on each sample's first day to ln h on the day after its last."""
    for w in range(len(state)):
        p = parameters[w]
        log_h = state[w]
        for t in range(edges[w], edges[w + 1]):
            path.log_h[t] = log_h
            path.inverse_sd[t] = math.exp(-log_h / 2)
            z = residuals[t] * path.inverse_sd[t]
            path.u[t] = path.has_measure[t] * (log_x[t] - p.xi - log_h - p.delta1 * z - p.delta2 * (z * z - 1))
            log_h = p.omega + p.beta * log_h + p.tau1 * z + p.tau2 * (z * z - 1) + p.gamma * path.u[t]
        state[w] = log_h


class RealizedEgarchVariance(Variance):
    """The coordinates are the parameters, except that sigma_u enters by its logarithm."""

    is_joint = True
    names = tuple(_BOUNDS)
    bounds = tuple(_BOUNDS.values())

    def __init__(self, measure: RealizedMeasure) -> None:
        self.log_measure = np.log(measure.variance)
        self.has_measure = measure.usable.astype(np.float64)

    def starts(self) -> FloatArray:
        starts = [
            _COMMON_START | {"beta": beta, "gamma": gamma, "xi": xi}
            for beta, gamma in _BETA_GAMMA_STARTS
            for xi in _XI_STARTS
        ]
        group = [[start[name] for name in self.names] for start in starts]
        return np.array([group])

    def parameters(self, coordinates: FloatArray) -> FloatArray:
        parameters = coordinates.copy()
        _by_name(parameters)["sigma_u"] = np.exp(_by_name(coordinates)["sigma_u"])
        return parameters

    def chain(self, coordinates: FloatArray, gradient: FloatArray) -> FloatArray:
        _by_name(gradient)["sigma_u"] *= np.exp(_by_name(coordinates)["sigma_u"])
        return gradient

    def rescaled(self, parameters: FloatArray, factor: FloatArray) -> FloatArray:
        rescaled = parameters.copy()
        p = _by_name(rescaled)
        p["omega"] += 2 * np.log(factor) * (1 - p["beta"])
        return rescaled

    def filter(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> Filtered:
        days = samples.days.positions()
        log_x = self.log_measure[days] - samples.days.spread(samples.log_variance_unit)
        # u overwrites ln x, day by day.
        path = _Path(np.empty_like(residuals), np.empty_like(residuals), u=log_x, has_measure=self.has_measure[days])
        log_h = np.log(samples.backcast)
        _filter(residuals, log_x, samples.days.edges, _by_name(parameters), log_h, path)
        return Filtered(1 / path.inverse_sd**2, np.exp(log_h), path)

    def gradient(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered, score: Score
    ) -> FloatArray:
        path: _Path = filtered.intermediates
        gradient = np.zeros_like(parameters)
        _gradient(residuals, samples.days.edges, _by_name(parameters), path, score, _by_name(gradient))
        return gradient

    def measurement_logpdf(
        self, residuals: FloatArray, samples: Samples, parameters: FloatArray, filtered: Filtered
    ) -> FloatArray:
        path: _Path = filtered.intermediates
        sigma_u = samples.days.spread(_by_name(parameters)["sigma_u"])
        return np.asarray(-path.has_measure * ((path.u / sigma_u) ** 2 + _LOG_2PI + 2 * np.log(sigma_u)) / 2)

    def simulator(self, samples: Samples, parameters: FloatArray, filtered: Filtered) -> NextVariance:
        omega, beta, tau1, tau2, gamma, _, _, _, sigma_u = single(parameters).T[:, :, None]

        def next_log_variance(log_h: Array, z: Array, noise: Array) -> Array:
            return np.asarray(omega + beta * log_h + tau1 * z + tau2 * (z * z - 1) + gamma * sigma_u * noise)

        return simulator_in_logs(next_log_variance)

    def is_invertible(self, residuals: FloatArray, samples: Samples, parameters: FloatArray) -> BoolArray:
        """Whether the mean of ln|c| is negative, where c[t] is the derivative of ln h[t+1] in ln h[t]."""
        path: _Path = self.filter(residuals, samples, parameters).intermediates
        _, beta, tau1, tau2, gamma, _, delta1, delta2, _ = samples.days.spread(parameters).T
        z = residuals * path.inverse_sd
        gamma = gamma * path.has_measure
        c = beta - gamma - z * (tau1 - gamma * delta1) / 2 - z * z * (tau2 - gamma * delta2)
        return samples.days.average(np.log(np.abs(c))) < 0


def _by_name(matrix: FloatArray) -> Array:
    """A view of contiguous [sample, parameter] as a record for each sample, whose fields are the parameters."""
    return matrix.view(_RECORD).squeeze(axis=1)


@kernel
def _gradient(
    residuals: FloatArray, edges: IntArray, parameters: Array, path: _Path, score: Score, gradient: Array
) -> None:
    """Add the measure's log-likelihood to the score, and sum the gradient by running `_filter` backwards.

    A day with a measure adds -(u² / sigma_u² + ln 2π + 2 ln sigma_u) / 2. `gradient` comes in as zeros.
    """
    for w in range(len(gradient)):
        p = parameters[w]
        d = gradient[w]
        precision = 1 / p.sigma_u**2
        d_next_log_h = 0.0  # the total derivative in ln h[t+1], through later days too
        measured_days = 0.0
        sum_of_squares = 0.0  # of u / sigma_u
        for t in range(edges[w + 1] - 1, edges[w] - 1, -1):
            z = residuals[t] * path.inverse_sd[t]
            u = path.u[t]
            d_u = path.has_measure[t] * (p.gamma * d_next_log_h - u * precision)
            d_z = d_next_log_h * (p.tau1 + 2 * p.tau2 * z) - d_u * (p.delta1 + 2 * p.delta2 * z)
            d.omega += d_next_log_h
            d.beta += d_next_log_h * path.log_h[t]
            d.tau1 += d_next_log_h * z
            d.tau2 += d_next_log_h * (z * z - 1)
            d.gamma += d_next_log_h * u
            d.xi -= d_u
            d.delta1 -= d_u * z
            d.delta2 -= d_u * (z * z - 1)
            measured_days += path.has_measure[t]
            sum_of_squares += u * u * precision
            score.d_residuals[t] += d_z * path.inverse_sd[t]
            d_next_log_h = score.d_variances[t] / path.inverse_sd[t] ** 2 + p.beta * d_next_log_h - d_u - d_z * z / 2
        score.loglik[w] -= (sum_of_squares + measured_days * (_LOG_2PI + 2 * math.log(p.sigma_u))) / 2
        d.sigma_u = (sum_of_squares - measured_days) / p.sigma_u
