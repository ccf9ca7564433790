"""What every estimator of scaling gives."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The estimates for some series or windows, as [row, q]. NaN where there is none.

    The fluctuation function of order q follows F_q(s) ∝ s^H(q), and the scaling function is τ(q) = q H(q) - 1.
    """

    hurst: FloatArray  # H(q)
    alpha: FloatArray  # τ'(q)
    prefactor: FloatArray  # c(q) in F_q(s)^q = c(q) s^(τ(q) + 1)
    log_fluctuations: FloatArray  # [row, q, scale]
    flat: IntArray  # [row]: the segments without a move
    segments: IntArray  # [row]: all of them

    @classmethod
    def of_hurst_alone(cls, hurst: FloatArray, log_fluctuations: FloatArray) -> Self:
        unknown = np.full(hurst.shape, np.nan)
        uncounted = np.zeros(len(hurst), np.int64)
        return cls(hurst, unknown, unknown, log_fluctuations, uncounted, uncounted)

    @classmethod
    def unknown(cls, moments: int, scales: int) -> Self:
        """One row without estimates."""
        return cls.of_hurst_alone(np.full((1, moments), np.nan), np.full((1, moments, scales), np.nan))

    @classmethod
    def stack(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
