"""The skewed t law of Fernández and Steel (1998), moved and stretched to mean 0 and variance 1.

With g the density of the t of variance one, the raw law U has the density

    f(u) = 2 / (skew + 1 / skew) · g(u / stretch)

where the stretch is 1 / skew for u < 0, and else skew. The standardised error is z = (u - E U) / sd U.
"""

from typing import NamedTuple, Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows
from densfc_cli.distributions import t_kernels
from densfc_cli.distributions.laws import Law, Score, StudentT
from densfc_cli.distributions.t_quantiles import t_quantiles

_T = StudentT()


class _RawLaw(NamedTuple):
    """The law U, before it is standardised. Each field is a column, with a row for each distribution."""

    nu: FloatArray
    skew: FloatArray
    mean_abs_t: FloatArray  # E|T|, for the t of variance one
    mean: FloatArray
    sd: FloatArray

    @classmethod
    def of(cls, shape: FloatArray) -> Self:
        nu, skew = shape.T[:, :, None]
        mean_abs_t = 2 * (nu - 2) / (nu - 1) * np.exp(_T.log_constant(nu))
        asymmetry = skew - 1 / skew
        mean = mean_abs_t * asymmetry
        sd = np.sqrt(1 + (1 - mean_abs_t**2) * asymmetry**2)
        return cls(nu, skew, mean_abs_t, mean, sd)

    @property
    def normaliser(self) -> FloatArray:
        return np.asarray(2 / (self.skew + 1 / self.skew))

    def stretch(self, is_left: BoolArray) -> FloatArray:
        return np.where(is_left, 1 / self.skew, self.skew)

    def folded(self, z: FloatArray) -> tuple[BoolArray, FloatArray, FloatArray]:
        """Whether z lies left of the mode, that side's stretch, and the matching point on the t's lower half."""
        u = self.sd * z + self.mean
        is_left = u < 0
        stretch = self.stretch(is_left)
        return is_left, stretch, -np.abs(u) / stretch


class SkewT(Law):
    """`skew` below 1 leans to the left. It is rugarch's `sstd`, and not arch's `skewt`."""

    shape_names = ("nu", "skew")
    shape_bounds = (*StudentT.shape_bounds, (0.2, 5.0))
    shape_start = (8.0, 1.0)

    def logpdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        raw = _RawLaw.of(shape)
        _, _, t = raw.folded(z)
        return np.log(raw.normaliser * raw.sd) + _T.logpdf(t, raw.nu)

    def cdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        raw = _RawLaw.of(shape)
        is_left, stretch, t = raw.folded(z)
        tail = raw.normaliser * stretch * _T.cdf(t, raw.nu)
        return np.where(is_left, tail, 1 - tail)

    def ppf(self, levels: FloatArray, shape: FloatArray) -> FloatArray:
        raw = _RawLaw.of(shape)
        is_left = levels < 1 / (1 + raw.skew**2)
        stretch = raw.stretch(is_left)
        tail = np.where(is_left, levels, 1 - levels)
        t = t_quantiles(raw.nu, tail / (raw.normaliser * stretch))  # of the t of scale one, not variance one
        u = np.where(is_left, t, -t) * stretch * np.sqrt(1 - 2 / raw.nu)
        return np.asarray((u - raw.mean) / raw.sd)

    def partial_mean(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        raw = _RawLaw.of(shape)
        is_left, stretch, t = raw.folded(z)
        # Right of the mode, E[U; U ≤ u] is the whole mean less the upper tail's part.
        tail_part = raw.normaliser * stretch**2 * _T.partial_mean(t, raw.nu)
        raw_partial_mean = np.where(is_left, 0.0, raw.mean) + tail_part
        return np.asarray((raw_partial_mean - raw.mean * self.cdf(z, shape)) / raw.sd)

    def constants(self, shape: FloatArray, drift: FloatArray | float = 0.0) -> FloatArray:
        """The raw law's five fields, and a `drift`: the likelihood is that of the law moved by so much."""
        return np.column_stack((*_RawLaw.of(shape), np.broadcast_to(drift, len(shape))))

    def score(self, residuals: FloatArray, variances: FloatArray, constants: FloatArray, samples: Windows) -> Score:
        score = Score.empty(samples, t_kernels.SKEWED_SUMS)
        t_kernels.skewed(residuals, variances, samples.edges, constants, *score)
        return score

    def completed(
        self, loglik: FloatArray, sums: FloatArray, constants: FloatArray, n: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        nu, skew, mean_abs_t, mean, sd, _ = constants.T
        sum_log_ratio, sum_psi_z, sum_psi, sum_psi_abs_u = sums.T
        log_constant = np.log(2 * sd / (skew + 1 / skew)) + _T.log_constant(nu)
        asymmetry = skew - 1 / skew

        # The shapes act through the mean and the standard deviation that standardise the law.
        d_mean = -sum_psi
        d_sd = n / sd - sum_psi_z
        d_mean_abs_t = d_mean * asymmetry - d_sd * mean_abs_t * asymmetry**2 / sd
        d_asymmetry = d_mean * mean_abs_t + d_sd * (1 - mean_abs_t**2) * asymmetry / sd

        # They also act directly.
        d_t_constant = _T.d_log_constant(nu)
        sum_psi_u = sd * sum_psi_z + mean * sum_psi
        d_nu = n * d_t_constant - sum_log_ratio / 2 + sum_psi_u / (2 * (nu - 2))
        d_skew = (sum_psi_abs_u - n * asymmetry / (skew + 1 / skew)) / skew

        d_nu += d_mean_abs_t * mean_abs_t * (d_t_constant + 1 / (nu - 2) - 1 / (nu - 1))
        d_skew += d_asymmetry * (1 + skew**-2)
        return loglik + n * log_constant, np.column_stack((d_nu, d_skew))

    @staticmethod
    def d_drift(sums: FloatArray, constants: FloatArray) -> FloatArray:
        """Each log-likelihood's derivative in the drift."""
        *_, sd, _ = constants.T
        return np.asarray(sd * sums[:, t_kernels.SUM_PSI])
