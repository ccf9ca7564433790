"""Robust standard errors of both stages, from each day's influence on the estimates (Newey and McFadden 1994, 6.1).

    first stage     (X'X)⁻¹ x[t] u[t]                            for terms X and errors u
    second stage    H⁻¹ (score[t] + G · the first's influence)

H is minus the second stage's Hessian, and G the derivative of its summed scores in the first stage's slopes. A
variance is the sum of the squared influences. The priors must be flat.
"""

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.estimation.standard_errors import central_differences, is_positive_definite
from densfc_cli.models.returns.har.second_stage import LAW

_LAW_PARAMETERS = 3  # drift, 1 / nu and skew, which follow the slopes of the extras and the level
_LEAST_EIGENVALUE = 1e-10  # relative to the largest; a smaller one is the rounding of terms that repeat one another


def first_stage_influence(terms: FloatArray, errors: FloatArray) -> FloatArray:
    """[day, term]. It is solved for terms of one size, so that their units do not matter."""
    scaled, sizes = _of_one_size(terms)
    return np.asarray((scaled * errors[:, None]) @ _pseudo_inverse(scaled.T @ scaled) / sizes)


def is_identified(terms: FloatArray) -> BoolArray:
    """Whether each term is other than a combination of the rest. If not, its slope has no standard error."""
    scaled, _ = _of_one_size(terms)
    products = scaled.T @ scaled
    return np.isclose((_pseudo_inverse(products) @ products).diagonal(), 1.0, atol=1e-3)


def _of_one_size(terms: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The terms over their sizes, and those sizes."""
    sizes = np.linalg.norm(terms, axis=0)
    sizes[sizes == 0] = 1.0
    return terms / sizes, sizes


def _pseudo_inverse(products: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.pinv(products, _LEAST_EIGENVALUE, hermitian=True))


def second_stage_influence(
    residuals: FloatArray,
    terms: FloatArray,
    extras: FloatArray,
    of_first_stage: FloatArray,
    optimum: FloatArray,
    is_free: BoolArray,
) -> FloatArray:
    """[day, parameter], in the order of `optimum`. It is NaN at a bound, and everywhere if H is not positive definite.

    `residuals` are the returns over the first stage's forecast of their scale. `terms` and `extras` have a row a day.
    """
    days = len(residuals)
    in_variance = np.column_stack((extras, np.ones(days)))
    log_variances = in_variance @ optimum[:-_LAW_PARAMETERS]
    slopes, curvatures = _daily_derivatives(residuals, log_variances, optimum[-_LAW_PARAMETERS:])

    # From the parameters to a day's log variance and law, as [day, argument, parameter].
    jacobian = np.zeros((days, 1 + _LAW_PARAMETERS, len(optimum)))
    jacobian[:, 0, :-_LAW_PARAMETERS] = in_variance
    jacobian[:, 1:, -_LAW_PARAMETERS:] = np.eye(_LAW_PARAMETERS)
    jacobian = jacobian[:, :, is_free]
    scores = (slopes[:, :, None] * jacobian).sum(axis=1)
    d_scores = curvatures @ jacobian
    hessian = -(jacobian.mT @ d_scores).sum(axis=0)
    cross = terms.T @ d_scores[:, 0]

    influence = np.full((days, len(optimum)), np.nan)
    if is_positive_definite(hessian[None] / days)[0]:
        influence[:, is_free] = (scores + of_first_stage @ cross) @ np.linalg.inv(hessian)
    return influence


def _daily_derivatives(
    residuals: FloatArray, log_variances: FloatArray, law: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The first and second derivatives of each day's log density in its log variance, drift, 1 / nu and skew."""
    point = np.append(0.0, law)[None]
    is_free = np.ones(point.shape, bool)

    def log_densities(x: FloatArray) -> FloatArray:
        shift, drift, inverse_nu, skew = x[0]
        log_sd = (log_variances + shift) / 2
        z = residuals * np.exp(-log_sd) - drift
        return np.asarray(LAW.logpdf(z[None], np.array([[1 / inverse_nu, skew]]))[0] - log_sd)

    def slopes(x: FloatArray) -> FloatArray:
        return central_differences(log_densities, x, is_free)

    return slopes(point), central_differences(slopes, point, is_free)
