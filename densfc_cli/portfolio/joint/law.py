"""A book's law: the first law, with corrections that are linear in its features (`python -m studies.fit_books`).

profit = sd · Q(Z),   ln Q'(z) = shape(z) + Σ c[i] · SHAPES[i](z),   c[i] = Σ (a + b (1 - 1/√days)) · feature
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, Rows
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.score_spline import ScoreSpline
from densfc_cli.models.returns.pretrained.outputs import SHAPES
from densfc_cli.portfolio.joint.features import Features, FirstLaw

COEFFICIENTS_FILE = Path(__file__).with_name("coefficients.json")
# What is corrected, and by which features. After the mean they follow `SHAPES`.
OUTPUTS = {
    "mean": "odd",
    "width": "width",
    "skew": "odd",
    "shoulders": "even",
    "tails": "even",
    "tail_skew": "odd",
    "peak": "even",
}
_MEAN_STEP = 0.1  # standard deviations, for a correction of one


@dataclass(frozen=True, eq=False)
class BookLaw(Distribution):
    """The law of scale · X. A scale of 0 is a book without risk, which makes 0 for certain and has no density."""

    scale: FloatArray
    standard: ScoreSpline  # of X

    @classmethod
    def of(cls, first: FirstLaw, steps: int, has_risk: BoolArray) -> Self:
        """`first` has the books that have risk."""
        corrections = [_correction(name, getattr(first, kind), steps) for name, kind in OUTPUTS.items()]
        standard = first.long_past.applied_to(corrected(first.mean, first.shape, np.array(corrections)))
        law = cls.riskless(len(has_risk))
        law.put(has_risk, cls(first.sd, standard))
        return law

    @classmethod
    def riskless(cls, count: int) -> Self:
        return cls(np.zeros(count), ScoreSpline(np.zeros(count), np.zeros((count, SHAPES.shape[1]))))

    def put(self, rows: Rows, laws: Self) -> None:
        """Only while it is being built, since a spline keeps what it has worked out."""
        self.scale[rows] = laws.scale
        self.standard.location[rows] = laws.standard.location
        self.standard.log_slopes[rows] = laws.standard.log_slopes

    def __len__(self) -> int:
        return len(self.scale)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.scale[rows], self.standard[rows])

    def logpdf(self, x: FloatArray) -> FloatArray:
        return np.where(self._has_risk, self.standard.logpdf(x / self._divisor) - np.log(self._divisor), np.nan)

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.where(self._has_risk, self.standard.cdf(x / self._divisor), np.heaviside(x, 1.0))

    def ppf(self, levels: FloatArray) -> FloatArray:
        return np.where(self._has_risk, self._divisor * self.standard.ppf(levels), 0.0)

    def partial_mean(self, x: FloatArray) -> FloatArray:
        return np.where(self._has_risk, self._divisor * self.standard.partial_mean(x / self._divisor), 0.0)

    def mean(self) -> FloatArray:
        return self.scale * self.standard.mean()

    def sd(self) -> FloatArray:
        return self.scale * self.standard.sd()

    def value_at_risk(self, confidence: FloatArray) -> FloatArray:
        return super().value_at_risk(confidence) + 0.0  # which turns -0 into 0

    def expected_shortfall(self, confidence: FloatArray) -> FloatArray:
        return super().expected_shortfall(confidence) + 0.0

    @property
    def _has_risk(self) -> BoolArray:
        return np.asarray(self.scale[:, None] != 0)

    @property
    def _divisor(self) -> FloatArray:
        return np.where(self._has_risk, self.scale[:, None], 1.0)


def corrected(mean: FloatArray, shape: FloatArray, corrections: FloatArray) -> ScoreSpline:
    """`corrections` is [output, book]."""
    for coefficients, basis in zip(corrections[1:], SHAPES, strict=True):
        shape = shape + coefficients[:, None] * basis
    return ScoreSpline(mean + _MEAN_STEP * corrections[0], shape)


def remoteness(steps: int) -> float:
    """0 for one day, and towards 1 for many."""
    return float(1 - steps**-0.5)


def _correction(output: str, features: Features, steps: int) -> FloatArray:
    total = np.zeros(len(next(iter(features.values()))))
    for name, (at_one_day, change) in _coefficients().get(output, {}).items():
        total += (at_one_day + change * remoteness(steps)) * features[name]
    return total


@cache
def _coefficients() -> dict[str, dict[str, list[float]]]:
    return dict(json.loads(COEFFICIENTS_FILE.read_text()))
