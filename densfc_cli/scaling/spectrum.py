"""What every estimator of scaling gives."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The estimates for some series or windows, as [row, q]. NaN where there is none."""

    hurst: FloatArray
    alpha: FloatArray  # τ'(q)
    prefactor: FloatArray  # c(q) in F_q(s)^q = c(q) s^(τ(q) + 1)
    log_fluctuations: FloatArray  # [row, q, scale]
    flat: IntArray  # [row]: the segments without a move
    segments: IntArray  # [row]: all of them

    @classmethod
    def unknown(cls, moments: int, scales: int) -> Self:
        row, nothing = np.full((1, moments), np.nan), np.zeros(1, np.int64)
        return cls(row, row, row, np.full((1, moments, scales), np.nan), nothing, nothing)

    @classmethod
    def stack(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
