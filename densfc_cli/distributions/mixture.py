"""A linear pool of any distributions."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, Rows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.levels import normal_pdf

_MOST_STEPS = 100


@dataclass(frozen=True, eq=False)
class Mixture(Distribution):
    """Row i is a draw from row i of members[j], chosen with probability weights[i, j]."""

    members: tuple[Distribution, ...]
    weights: FloatArray

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(tuple(member[rows] for member in self.members), self.weights[rows])

    def logpdf(self, x: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            logs = np.log(self.weights.T)
        return np.asarray(
            np.logaddexp.reduce([m.logpdf(x) + w[:, None] for m, w in zip(self.members, logs, strict=True)])
        )

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.clip(self._mixed(member.cdf(x) for member in self.members), 0, 1)

    def cdf_and_pdf(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        below, density = map(self._mixed, zip(*(member.cdf_and_pdf(x) for member in self.members), strict=True))
        return np.clip(below, 0, 1), density

    def partial_mean(self, x: FloatArray) -> FloatArray:
        return self._mixed(member.partial_mean(x) for member in self.members)

    def mean(self) -> FloatArray:
        return self._mixed(member.mean()[:, None] for member in self.members)[:, 0]

    def sd(self) -> FloatArray:
        mean = self.mean()
        return np.sqrt(self._mixed((m.sd() ** 2 + (m.mean() - mean) ** 2)[:, None] for m in self.members))[:, 0]

    def ppf(self, levels: FloatArray) -> FloatArray:
        """Newton's method on the normal score of the distribution function, between the members' own quantiles."""
        own = [member.ppf(levels) for member in self.members]
        x, low, high = (a.ravel() for a in (self._mixed(own), np.min(own, axis=0), np.max(own, axis=0)))
        row = np.repeat(np.arange(len(self)), levels.shape[-1])
        target, unit = np.broadcast_to(special.ndtri(levels), own[0].shape).ravel(), self.sd()[row]
        going = np.flatnonzero(high > low)
        for _ in range(_MOST_STEPS):
            if len(going) == 0:
                break
            at = x[going]
            below, density = self[row[going]].cdf_and_pdf(at[:, None])
            score = special.ndtri(below[:, 0])
            is_below = score < target[going]
            low[going], high[going] = np.where(is_below, at, low[going]), np.where(is_below, high[going], at)
            with np.errstate(all="ignore"):
                step = (target[going] - score) * normal_pdf(score) / density[:, 0]
            is_close = np.abs(step) < 1e-6 * unit[going]
            inside = (at + step > low[going]) & (at + step < high[going])
            x[going] = np.where(is_close | inside, at + step, (low[going] + high[going]) / 2)
            going = going[~is_close & (high[going] - low[going] > 1e-12 * unit[going])]
        return x.reshape(len(self), -1)

    def _mixed(self, values: Iterable[FloatArray]) -> FloatArray:
        return np.asarray(sum(weight[:, None] * own for own, weight in zip(values, self.weights.T, strict=True)))
