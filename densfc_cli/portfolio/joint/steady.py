"""Markets whose volatility has never clustered, such as a simulation with independent days.

The networks have learnt from real assets, and so expect fat tails, a skew and a volatility that moves. Where years
show none of that, a book's own long past says more, and its law gives way to a Student's t that is fitted to it.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray
from densfc_cli.distributions.score_spline import ScoreSpline
from densfc_cli.distributions.spline_pieces import KNOTS

_STEADY_CLUSTERING = 1.15  # up to which all is chance
_REAL_CLUSTERING = 1.55  # from which the networks alone count
_LEAST_SPREAD = 0.08  # of diversification: well below it, a book is as good as one asset, and has that one's law
_NOISE = 0.25  # a forecast this far from the long past, in logs, begins to be news
_NU = 5
_NORMAL_KURTOSIS = 2.7  # of scores, which their own unit holds down
_T_KURTOSIS = 3.75  # likewise, with `_NU` degrees of freedom
_FEW_POSITIONS = 8  # at which the book's own kurtosis has a third of the weight
_HEAVIEST_TAILS = 2.0  # in units of that t's


@dataclass(frozen=True, eq=False)
class LongPast:
    """What it says of a batch of books."""

    weight: FloatArray  # from 0 to 1
    sd: FloatArray  # over the first law's
    tails: FloatArray  # 0 for a normal law's, and 1 for the t's
    convexity: FloatArray  # the skew of the log slopes that comes of compounding

    def applied_to(self, law: ScoreSpline) -> ScoreSpline:
        rows = np.flatnonzero(self.weight > 0)
        if len(rows) == 0:
            return law
        weight = self.weight[rows]
        sd = law[rows].sd()
        gap = np.log(sd / self.sd[rows])
        shape = self.tails[rows, None] * _t_log_slopes() + self.convexity[rows, None] * KNOTS
        steady_sd = sd * np.exp(-gap * np.exp(-((gap / _NOISE) ** 2)))
        steady = ScoreSpline(np.zeros(len(rows)), shape)
        steady = steady.times(steady_sd / steady.sd())
        means = law.location.copy()
        log_slopes = law.log_slopes.copy()
        means[rows] *= 1 - weight
        log_slopes[rows] += weight[:, None] * (steady.log_slopes - log_slopes[rows])
        return ScoreSpline(means, log_slopes)


def steadiness(clustering: FloatArray, spread: FloatArray) -> FloatArray:
    place = np.clip((_REAL_CLUSTERING - clustering) / (_REAL_CLUSTERING - _STEADY_CLUSTERING), 0, 1)
    return np.asarray(place * place * (3 - 2 * place) * -np.expm1(-np.maximum(spread, 0) / _LEAST_SPREAD))


def tails_of(of_book: FloatArray, of_assets: FloatArray, concentration: FloatArray, steps: int) -> FloatArray:
    """From the kurtosis of the daily scores. Sums of days are nearer to the normal.

    The book's own counts only as its positions grow many: among a few, one day in the tail would sway their shares.
    """
    kurtosis = of_assets + (1 - concentration) ** _FEW_POSITIONS * (of_book - of_assets)
    tails = (kurtosis - _NORMAL_KURTOSIS) / (_T_KURTOSIS - _NORMAL_KURTOSIS)
    return np.asarray(np.clip(tails, 0, _HEAVIEST_TAILS) / steps**0.7)


@cache
def _t_log_slopes() -> FloatArray:
    """Q'(z) = φ(z) / f(Q(z)), up to a constant."""
    quantiles = special.stdtrit(_NU, special.ndtr(KNOTS))
    return np.asarray((_NU + 1) / 2 * np.log1p(quantiles**2 / _NU) - KNOTS**2 / 2)
