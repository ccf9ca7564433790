"""The skewed t law of Fernández and Steel (1998), moved and stretched to mean 0 and variance 1."""

from typing import NamedTuple

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.distributions import t_kernels
from densfc_cli.distributions.laws import Law, Score, StudentT

_T = StudentT()


class _Raw(NamedTuple):
    """The law before it is standardised: a t of variance one, stretched by `skew` above 0 and by 1/`skew` below."""

    nu: FloatArray
    skew: FloatArray
    size: FloatArray  # E|T|
    mean: FloatArray
    sd: FloatArray

    @classmethod
    def of(cls, shape: FloatArray) -> "_Raw":
        nu, skew = shape[:, :1], shape[:, 1:]
        size = 2 * (nu - 2) / (nu - 1) * np.exp(_T.log_constant(nu))
        gap = skew - 1 / skew
        return cls(nu, skew, size, size * gap, np.sqrt(1 + (1 - size**2) * gap**2))

    @property
    def height(self) -> FloatArray:
        return np.asarray(2 / (self.skew + 1 / self.skew))

    def folded(self, z: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The side of the mode on which z lies (0 or 1), that side's stretch, and the t's point on its lower half."""
        u = self.sd * z + self.mean
        stretch = np.where(u < 0, 1 / self.skew, self.skew)
        return np.where(u < 0, 0.0, 1.0), stretch, -np.abs(u) / stretch


class SkewT(Law):
    """`skew` below 1 leans to the left. It is rugarch's `sstd`, and not arch's `skewt`."""

    shape_names = ("nu", "skew")
    shape_bounds = (*StudentT.shape_bounds, (0.2, 5.0))
    shape_start = (8.0, 1.0)

    def logpdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        raw = _Raw.of(shape)
        return np.log(raw.height * raw.sd) + _T.logpdf(raw.folded(z)[2], raw.nu)

    def cdf(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        raw = _Raw.of(shape)
        above, stretch, point = raw.folded(z)
        tail = raw.height * stretch * _T.cdf(point, raw.nu)
        return np.where(above, 1 - tail, tail)

    def ppf(self, levels: FloatArray, shape: FloatArray) -> FloatArray:
        raw = _Raw.of(shape)
        below = levels < 1 / (1 + raw.skew**2)
        stretch = np.where(below, 1 / raw.skew, raw.skew)
        point = special.stdtrit(raw.nu, np.where(below, levels, 1 - levels) / (raw.height * stretch))
        return np.asarray((np.where(below, point, -point) * stretch * np.sqrt(1 - 2 / raw.nu) - raw.mean) / raw.sd)

    def partial_mean(self, z: FloatArray, shape: FloatArray) -> FloatArray:
        raw = _Raw.of(shape)
        above, stretch, point = raw.folded(z)
        partial = above * raw.mean + raw.height * stretch**2 * _T.partial_mean(point, raw.nu)
        return np.asarray((partial - raw.mean * self.cdf(z, shape)) / raw.sd)

    def constants(self, shape: FloatArray, drift: FloatArray | float = 0.0) -> FloatArray:
        """With a `drift`, the likelihood is that of the law moved by so much."""
        return np.column_stack((*_Raw.of(shape), np.broadcast_to(drift, len(shape))))

    def score(self, residuals: FloatArray, variances: FloatArray, constants: FloatArray, samples: Windows) -> Score:
        return Score.of(t_kernels.skewed, 4, (residuals, variances, constants), samples)

    def completed(
        self, loglik: FloatArray, sums: FloatArray, constants: FloatArray, n: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        (nu, skew, size, mean, sd, _), (logs, pulls, pulls_z, pulls_size) = constants.T, sums.T
        constant = np.log(2 * sd / (skew + 1 / skew)) + _T.log_constant(nu)
        # The shapes act by themselves, and through the mean and the standard deviation that standardise the law.
        gap, d_sd, d_constant = skew - 1 / skew, n / sd - pulls_z, _T.d_log_constant(nu)
        d_size = -pulls * gap - d_sd * size * gap**2 / sd
        d_gap = -pulls * size + d_sd * (1 - size**2) * gap / sd
        d_nu = n * d_constant - logs / 2 + (sd * pulls_z + mean * pulls) / (2 * (nu - 2))
        d_nu += d_size * size * (d_constant + 1 / (nu - 2) - 1 / (nu - 1))
        d_skew = (pulls_size - n * gap / (skew + 1 / skew)) / skew + d_gap * (1 + skew**-2)
        return loglik + n * constant, np.column_stack((d_nu, d_skew))

    @staticmethod
    def d_drift(sums: FloatArray, constants: FloatArray) -> FloatArray:
        return np.asarray(constants[:, 4] * sums[:, 1])
