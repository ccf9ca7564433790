"""Distances between a forecast density and the one observed, on a grid (Kokoszka et al. 2019, section 3.3)."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.distributions.grid import cell_widths

GRID_SUMS = ("l1_sum", "l2_sum")
DENSITY_SCORES = ("kld", "jsd", "jsd_geometric", "l1", "l2", "linf", *GRID_SUMS)
FLOOR = 1e-18  # the paper's 1e-16, which is for returns as fractions


def density_scores(
    x: FloatArray, forecast: FloatArray, observed: FloatArray, beyond: FloatArray
) -> dict[str, FloatArray]:
    """One value for each row. Returns are in percent, and the two sums are for returns as fractions.

    `beyond` is the observed mass outside the grid. It is one more cell, as wide as the grid, with no forecast mass.
    """
    widths, gap = cell_widths(x), np.abs(forecast - observed)
    least = FLOOR * (x[:, -1] - x[:, 0])
    p, q = (
        np.column_stack((np.maximum(density, FLOOR) * widths, np.maximum(outside, least)))
        for density, outside in ((observed, beyond), (forecast, 0.0))
    )
    p, q = _closed(p), _closed(q)
    return {
        "kld": ((p - q) * np.log(p / q)).sum(axis=1),
        "jsd": _jensen_shannon(p, q, (p + q) / 2),
        "jsd_geometric": _jensen_shannon(p, q, _closed(np.sqrt(p * q))),
        "l1": (gap * widths).sum(axis=1) + beyond,
        "l2": np.sqrt((gap**2 * widths).sum(axis=1)),
        "linf": gap.max(axis=1),
        "l1_sum": 100 * (gap.sum(axis=1) + beyond * (x.shape[1] - 1) / (x[:, -1] - x[:, 0])),
        "l2_sum": 100 * np.sqrt((gap**2).sum(axis=1)),
    }


def _closed(masses: FloatArray) -> FloatArray:
    return np.asarray(masses / masses.sum(axis=1, keepdims=True))


def _jensen_shannon(p: FloatArray, q: FloatArray, middle: FloatArray) -> FloatArray:
    """The square root of equation 13."""
    return np.asarray(np.sqrt(np.maximum((p * np.log(p / middle) + q * np.log(q / middle)).sum(axis=1) / 2, 0)))
