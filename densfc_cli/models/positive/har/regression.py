"""A regression that learns day by day: robust, from a prior, and with coefficients that may drift."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.models.positive.har.recursions import exponential_averages, robust_kalman

_OVERLAP = 0.7  # errors of k steps overlap, so that k to this power of them count as one


@dataclass(frozen=True)
class Term:
    """A coefficient's prior, and how it moves. The standard deviations are in those of the errors."""

    mean: float
    sd: float
    drift: float = 0.0  # the standard deviation of a day's change
    decay: float = 1.0
    relative_drift: float = 0.0  # more drift, as a share of its size: it frees one that the prior has far too small


@dataclass(frozen=True, eq=False)
class Regression:
    """A row for each day, as things stood after its outcome."""

    coefficients: FloatArray  # [day, term]
    variances: FloatArray  # of the coefficients
    errors: FloatArray  # of the forecast from the day before, in its standard deviations
    scales: FloatArray  # the errors' standard deviation, without the part that is due to the coefficients


def regress(
    regressors: FloatArray, outcomes: FloatArray, terms: Sequence[Term], scale: float = 1.0, noise: float = 1.0
) -> Regression:
    """`scale` is a first guess at the errors' size. An outcome counts as 1 / `noise` of an independent one."""
    state = np.array([term.mean for term in terms])
    covariance = np.diag([term.sd**2 for term in terms])
    decay = np.array([term.decay for term in terms])
    drift = np.array([term.drift**2 for term in terms])
    relative_drift = np.array([term.relative_drift**2 for term in terms])
    states = np.empty(regressors.shape)
    variances = np.empty(regressors.shape)
    errors = np.empty(len(outcomes))
    scales = np.empty(len(outcomes))
    data = (np.ascontiguousarray(regressors), np.ascontiguousarray(outcomes), noise, scale)
    dynamics = (decay, drift, relative_drift)
    robust_kalman(*data, *dynamics, state, covariance, np.empty(len(terms)), states, variances, errors, scales)
    return Regression(states, variances, errors, scales)


def regress_ahead(
    regressors: FloatArray, outcomes: FloatArray, terms: Sequence[Term], steps: int
) -> tuple[FloatArray, FloatArray]:
    """The coefficients that are known at each origin, and their variances.

    `regressors` have a row for each origin, and `outcomes` lack the last `steps`, which lie in the future.
    """
    fitted = regress(regressors[: len(outcomes)], outcomes, terms, noise=steps**_OVERLAP)
    waiting = (len(regressors) - len(outcomes), 1)
    means = np.tile([term.mean for term in terms], waiting)
    variances = np.tile([term.sd**2 for term in terms], waiting)
    return np.vstack((means, fitted.coefficients)), np.vstack((variances, fitted.variances))


def rates_of(half_lives: Sequence[float]) -> FloatArray:
    """The weight of the newest day in exponential averages of these half-lives. That of 0 is the day itself."""
    return np.array([1 - 0.5 ** (1 / days) if days else 1.0 for days in half_lives])


def averages_of(values: FloatArray, half_lives: Sequence[float]) -> FloatArray:
    """[day, half-life]."""
    averages = np.empty((len(values), len(half_lives)))
    exponential_averages(np.ascontiguousarray(values), rates_of(half_lives), averages)
    return averages
