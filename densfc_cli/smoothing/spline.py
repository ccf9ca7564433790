"""The least-squares cubic spline with evenly spaced knots (Engle and Russell 1998), to compare the smoother with."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows, blocks


@dataclass(frozen=True)
class Spline:
    """Time runs from 0 to 1."""

    knots: int = 8  # between the ends

    def fit(self, t: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The spline at `t`, and a local mean of y that is positive wherever y is."""
        size, parts = self.knots + 4, blocks(len(t), 20_000)
        products, totals = np.zeros((size, size)), np.zeros(size)
        for rows in parts:
            basis = self._basis(t[rows])
            products += basis.T @ basis
            totals += y[rows] @ basis
        means = totals / np.maximum(products.sum(axis=1), 1e-300)
        coefficients = np.column_stack((np.linalg.pinv(products, hermitian=True) @ totals, means))
        fit, mean = np.vstack([self._basis(t[rows]) @ coefficients for rows in parts]).T
        return fit, mean

    def weights(self, t: FloatArray, bins: Windows, at: FloatArray) -> FloatArray:
        """[point, bin]: the weight that the spline gives each observation, were those of a bin at their mean time."""
        basis = self._basis(bins.average(t))
        return np.asarray(self._basis(at) @ np.linalg.pinv(basis.T * bins.lengths @ basis, hermitian=True) @ basis.T)

    def _basis(self, t: FloatArray) -> FloatArray:
        """Uniform cubic B-splines, which sum to one."""
        distance = np.abs(t[:, None] * (self.knots + 1) - np.arange(-1, self.knots + 3))
        outer, inner = np.maximum(2 - distance, 0), np.maximum(1 - distance, 0)
        return np.asarray((outer * outer * outer - 4 * inner * inner * inner) / 6)
