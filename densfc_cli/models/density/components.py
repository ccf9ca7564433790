"""Functional principal components, from the smaller of the two matrices of products."""

import numpy as np
from scipy.linalg import eigh

from densfc_cli.core.arrays import FloatArray

MOST_COMPONENTS = 10


def leading(centred: FloatArray, most: int) -> tuple[FloatArray, FloatArray]:
    """Up to so many orthonormal components, as columns, and each one's share of the variance."""
    is_wide = centred.shape[1] > len(centred)
    products = centred @ centred.T if is_wide else centred.T @ centred
    size, total = len(products), np.trace(products)
    values, vectors = eigh(products, subset_by_index=(max(size - most, 0), size - 1), check_finite=False)
    kept = np.flatnonzero(values > 1e-12 * total)[::-1]
    values, vectors = values[kept], vectors[:, kept]
    return signed(centred.T @ vectors / np.sqrt(values) if is_wide else vectors), values / total


def principal(centred: FloatArray, count: int, share: float) -> FloatArray:
    """So many components or, for 0, the fewest that hold that share of the variance."""
    components, shares = leading(centred, count or MOST_COMPONENTS)
    return components[:, : count or int((np.cumsum(shares) < share).sum()) + 1].copy()


def signed(components: FloatArray) -> FloatArray:
    """With each column's largest entry positive, so that rounding cannot flip a reported score."""
    largest = components[np.abs(components).argmax(axis=0), np.arange(components.shape[1])]
    return np.asarray(components * np.sign(largest))
