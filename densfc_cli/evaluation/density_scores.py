"""Distances between a forecast density g and the observed one f, on a grid (Kokoszka et al. 2019, section 3.3).

Lower is better. With KL(f, g) = ∫ f log(f / g):

    kld               KL(f, g) + KL(g, f)
    jsd               sqrt((KL(f, m) + KL(g, m)) / 2), where m = (f + g) / 2
    jsd_geometric     the same, where m is sqrt(f g) scaled to integrate to one
    l1, l2, linf      ∫ |f - g|,  sqrt(∫ (f - g)²),  max |f - g|
    l1_sum, l2_sum    l1 and l2 as plain sums over the grid's points, so that they grow with their number
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.distributions.grid import cell_widths

GRID_SUMS = ("l1_sum", "l2_sum")
DENSITY_SCORES = ("kld", "jsd", "jsd_geometric", "l1", "l2", "linf", *GRID_SUMS)
_LEAST_DENSITY = 1e-18  # Kokoszka et al.'s 1e-16, which is for returns as fractions


def density_scores(
    x: FloatArray, forecast: FloatArray, observed: FloatArray, beyond: FloatArray
) -> dict[str, FloatArray]:
    """One value for each row. Returns are in percent, and the two sums are for returns as fractions.

    `beyond` is the observed mass outside the grid. It is one more cell, as wide as the grid, with no forecast mass.
    """
    widths = cell_widths(x)
    grid_span = x[:, -1] - x[:, 0]
    gap = np.abs(forecast - observed)
    p = _cell_masses(observed, widths, beyond, grid_span)
    q = _cell_masses(forecast, widths, 0.0, grid_span)
    return {
        "kld": ((p - q) * np.log(p / q)).sum(axis=1),
        "jsd": _jensen_shannon(p, q, (p + q) / 2),
        "jsd_geometric": _jensen_shannon(p, q, _normalised(np.sqrt(p * q))),
        "l1": (gap * widths).sum(axis=1) + beyond,
        "l2": np.sqrt((gap**2 * widths).sum(axis=1)),
        "linf": gap.max(axis=1),
        "l1_sum": 100 * (gap.sum(axis=1) + beyond * (x.shape[1] - 1) / grid_span),
        "l2_sum": 100 * np.sqrt((gap**2).sum(axis=1)),
    }


def _cell_masses(
    density: FloatArray, widths: FloatArray, beyond: FloatArray | float, grid_span: FloatArray
) -> FloatArray:
    """The mass of each cell, and last of the one outside the grid. None is zero, so that every log is finite."""
    inside = np.maximum(density, _LEAST_DENSITY) * widths
    outside = np.maximum(beyond, _LEAST_DENSITY * grid_span)
    return _normalised(np.column_stack((inside, outside)))


def _normalised(masses: FloatArray) -> FloatArray:
    return np.asarray(masses / masses.sum(axis=1, keepdims=True))


def _jensen_shannon(p: FloatArray, q: FloatArray, middle: FloatArray) -> FloatArray:
    """The square root of equation 13 in Kokoszka et al. (2019)."""
    divergence = (p * np.log(p / middle) + q * np.log(q / middle)).sum(axis=1) / 2
    return np.asarray(np.sqrt(np.maximum(divergence, 0)))
