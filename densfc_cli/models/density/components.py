"""Functional principal components of curves that are known at the points of a grid."""

import numpy as np
from scipy.linalg import eigh

from densfc_cli.core.arrays import FloatArray

MOST_COMPONENTS = 10  # when their number goes by the share of the variance
_NEGLIGIBLE_SHARE = 1e-12  # a component with less of the variance is rounding


def principal_components(centred: FloatArray, most: int) -> tuple[FloatArray, FloatArray]:
    """Up to `most` orthonormal components [point, component], largest first, and each one's share of the variance.

    They are the eigenvectors of X'X, for the curves X[period, point]. With fewer periods than points, XX' is the
    smaller matrix. It has the same eigenvalues λ, and its eigenvector v gives the component X'v / √λ.
    """
    periods, points = centred.shape
    has_fewer_periods = periods < points
    products = centred @ centred.T if has_fewer_periods else centred.T @ centred
    size = len(products)
    total = np.trace(products)
    eigenvalues, eigenvectors = eigh(products, subset_by_index=(max(size - most, 0), size - 1), check_finite=False)
    largest_first = np.flatnonzero(eigenvalues > _NEGLIGIBLE_SHARE * total)[::-1]
    eigenvalues = eigenvalues[largest_first]
    components = eigenvectors[:, largest_first]
    if has_fewer_periods:
        components = centred.T @ components / np.sqrt(eigenvalues)
    return with_fixed_signs(components), eigenvalues / total


def select_components(centred: FloatArray, count: int, share: float) -> FloatArray:
    """The first `count` components or, if that is 0, the fewest that hold `share` of the variance.

    This is the explained variance criterion of Kokoszka et al. (2019, section 2.1, step 3).
    """
    components, shares = principal_components(centred, count or MOST_COMPONENTS)
    if count == 0:
        count = int((np.cumsum(shares) < share).sum()) + 1
    return components[:, :count].copy()


def with_fixed_signs(components: FloatArray) -> FloatArray:
    """Make each column's largest entry positive, so that rounding cannot flip a reported score."""
    largest = components[np.abs(components).argmax(axis=0), np.arange(components.shape[1])]
    return np.asarray(components * np.sign(largest))
