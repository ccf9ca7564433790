"""The first of two stages: a ridge regression towards the priors, on many windows at once.

    slopes = (X'X + P)⁻¹ (X'y + P m)

m holds the priors' means, and the diagonal matrix P their precisions.
"""

from collections.abc import Collection

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.models.returns.har.design import Prior

_CHUNK = 32  # rows


def cross_products(terms: FloatArray, target: FloatArray, counts: IntArray) -> tuple[FloatArray, FloatArray]:
    """X'X as [window, term, term] and X'y as [window, term], for windows of the first so many rows.

    The rows are summed in chunks from the first, which the windows then share.
    """
    rows = np.column_stack((terms, target))
    width = rows.shape[1]
    chunks = np.zeros((len(rows) // _CHUNK + 1, _CHUNK, width))
    chunks.reshape(-1, width)[: len(rows)] = rows
    before_chunk = np.zeros((len(chunks) + 1, width, width))
    np.cumsum(chunks.mT @ chunks, axis=0, out=before_chunk[1:])

    last_chunk, rows_in_last = np.divmod(counts, _CHUNK)
    is_inside = np.arange(_CHUNK) < rows_in_last[:, None]
    remainder = np.where(is_inside[:, :, None], chunks[last_chunk], 0.0)
    products = before_chunk[last_chunk] + remainder.mT @ remainder
    return products[:, :-1, :-1], products[:, :-1, -1]


def ridge_slopes(xx: FloatArray, xy: FloatArray, priors: Collection[Prior]) -> FloatArray:
    """[window, term]: the posterior mode, from each window's X'X and X'y."""
    mean = np.array([prior.mean for prior in priors])
    precision = np.array([prior.precision for prior in priors])
    precision = precision + np.array([prior.relative_precision for prior in priors]) * xx.diagonal(axis1=1, axis2=2)
    slopes = np.linalg.solve(xx + precision[:, None] * np.eye(len(mean)), (xy + precision * mean)[:, :, None])
    return np.asarray(slopes[:, :, 0])
