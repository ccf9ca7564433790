"""A linear pool of any distributions: F(x) = Σ_j w_j F_j(x)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from densfc_cli.core.arrays import BoolArray, FloatArray, Rows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.levels import normal_pdf

# The search for a quantile ends at any of these. The last two are in standard deviations of the mixture.
_MOST_STEPS = 100
_SMALL_STEP = 1e-6
_NARROW_BRACKET = 1e-12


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
            log_weights = np.log(self.weights.T)
        terms = [
            member.logpdf(x) + log_weight[:, None] for member, log_weight in zip(self.members, log_weights, strict=True)
        ]
        return np.asarray(np.logaddexp.reduce(terms))

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.clip(self._weighted_sum(member.cdf(x) for member in self.members), 0, 1)

    def cdf_and_pdf(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        cdfs, densities = zip(*(member.cdf_and_pdf(x) for member in self.members), strict=True)
        return np.clip(self._weighted_sum(cdfs), 0, 1), self._weighted_sum(densities)

    def partial_mean(self, x: FloatArray) -> FloatArray:
        return self._weighted_sum(member.partial_mean(x) for member in self.members)

    def mean(self) -> FloatArray:
        return self._weighted_sum(member.mean()[:, None] for member in self.members)[:, 0]

    def sd(self) -> FloatArray:
        mean = self.mean()
        mean_squares = (member.sd() ** 2 + (member.mean() - mean) ** 2 for member in self.members)
        variance = self._weighted_sum(mean_square[:, None] for mean_square in mean_squares)
        return np.sqrt(variance)[:, 0]

    def ppf(self, levels: FloatArray) -> FloatArray:
        """Newton's method on the normal score Φ⁻¹(F(x)), which is nearly linear in x.

        The members' quantiles bracket the mixture's. A step that would leave the bracket halves it instead.
        """
        member_quantiles = [member.ppf(levels) for member in self.members]
        guesses = self._weighted_sum(member_quantiles)
        # From here on, an array has an entry for each pair of a row and a level.
        quantiles = guesses.ravel()
        low = np.min(member_quantiles, axis=0).ravel()
        high = np.max(member_quantiles, axis=0).ravel()
        target_score = np.broadcast_to(special.ndtri(levels), guesses.shape).ravel()
        row = np.repeat(np.arange(len(self)), levels.shape[-1])
        sd = self.sd()[row]

        unsolved = np.flatnonzero(high > low)
        for _ in range(_MOST_STEPS):
            if len(unsolved) == 0:
                break
            x = quantiles[unsolved]
            step, is_too_low = self[row[unsolved]]._newton_step(x, target_score[unsolved])
            lower = low[unsolved] = np.where(is_too_low, x, low[unsolved])
            upper = high[unsolved] = np.where(is_too_low, high[unsolved], x)

            proposal = x + step
            has_converged = np.abs(step) < _SMALL_STEP * sd[unsolved]
            is_in_bracket = (proposal > lower) & (proposal < upper)
            quantiles[unsolved] = np.where(has_converged | is_in_bracket, proposal, (lower + upper) / 2)
            unsolved = unsolved[~has_converged & (upper - lower > _NARROW_BRACKET * sd[unsolved])]
        return quantiles.reshape(len(self), -1)

    def _newton_step(self, x: FloatArray, target_score: FloatArray) -> tuple[FloatArray, BoolArray]:
        """Each row's step from x towards the quantile with that normal score, and whether x lies below it."""
        cdf, density = self.cdf_and_pdf(x[:, None])
        score = special.ndtri(cdf[:, 0])
        with np.errstate(all="ignore"):
            step = (target_score - score) * normal_pdf(score) / density[:, 0]
        return step, score < target_score

    def _weighted_sum(self, by_member: Iterable[FloatArray]) -> FloatArray:
        terms = (weight[:, None] * values for values, weight in zip(by_member, self.weights.T, strict=True))
        return np.asarray(sum(terms))
