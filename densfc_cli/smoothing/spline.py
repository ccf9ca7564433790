"""The least-squares cubic spline with evenly spaced knots (Engle and Russell 1998), to compare the smoother with."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows, blocks

_ROWS_TOGETHER = 20_000  # of the basis, which is dense


@dataclass(frozen=True)
class Spline:
    """g(t) = Σ c_j B_j(t), where the B are cubic B-splines and time runs from 0 to 1."""

    knots: int = 8  # between the ends

    def fit(self, t: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The spline at `t`, and a local mean of y that is positive wherever y is.

        The local mean is the spline whose c_j is the mean of y under the weights B_j.
        """
        size = self.knots + 4
        batches = blocks(len(t), _ROWS_TOGETHER)
        gram = np.zeros((size, size))
        totals = np.zeros(size)
        for rows in batches:
            basis = self._basis(t[rows])
            gram += basis.T @ basis
            totals += y[rows] @ basis
        least_squares = np.linalg.pinv(gram, hermitian=True) @ totals
        weighted_means = totals / np.maximum(gram.sum(axis=1), 1e-300)
        coefficients = np.column_stack((least_squares, weighted_means))
        fit, local_mean = np.vstack([self._basis(t[rows]) @ coefficients for rows in batches]).T
        return fit, local_mean

    def weights(self, t: FloatArray, bins: Windows, at: FloatArray) -> FloatArray:
        """[point, bin]: the weight that the spline gives each observation, were those of a bin at their mean time."""
        basis = self._basis(bins.average(t))
        gram = basis.T * bins.lengths @ basis
        return np.asarray(self._basis(at) @ np.linalg.pinv(gram, hermitian=True) @ basis.T)

    def _basis(self, t: FloatArray) -> FloatArray:
        """[time, j]: B_j = ((2 - d)₊³ - 4 (1 - d)₊³) / 6 at d spacings from knot j. Each row sums to one."""
        distance = np.abs(t[:, None] * (self.knots + 1) - np.arange(-1, self.knots + 3))
        outer = np.maximum(2 - distance, 0)
        inner = np.maximum(1 - distance, 0)
        return np.asarray((outer * outer * outer - 4 * inner * inner * inner) / 6)
