"""The centre of a forecast k steps ahead: a HAR of the adjusted logarithm a, with a regression for each k.

    (a[t+k] - m5[t]) / s[t] = Σ b_j (m_j[t] - m_j+1[t]) / s[t] + returns + harmonics of the year + constant + e

m0 to m5 are exponential averages of a, from the day itself to one of years, and s is the size of a day's surprise.
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray
from densfc_cli.models.positive.har.day_kinds import Nature, Prior
from densfc_cli.models.positive.har.recursions import SD_PER_MEAN_ERROR, level_averages
from densfc_cli.models.positive.har.regression import Term, averages_of, rates_of

_HALF_LIVES = (0, 1.5, 5, 20, 80, 700)  # days
# The weight of each average's lead over the next, at one step; and the power of k by which it falls.
_LEADS = {
    "day": (Prior(0.28, 0.1, 0.1), Prior(0.9, 0.6, 0)),
    "days": (Prior(0.6, 0.54, 0.1), Prior(0.52, 0.36, 0)),
    "week": (Prior(0.76, 0.77, 0.1), Prior(0.29, 0.18, 0)),
    "month": (Prior(0.9, 0.95, 0.1), Prior(0.1, 0.05, 0)),
    "quarter": (Prior(0.98, 0.96, 0.1), Prior(0.03, 0.04, 0)),
}
_LEAD_DRIFT = 0.001
_DOUBT_IF_UNKNOWN = 4.0  # how much wider those priors are for a column that may be anything, such as a random walk
_STRAY_BELOW = 3.0  # these four in units of s: see `level_averages`
_STRAY_ABOVE = 5.0
_SLACK = {Nature.VOLUME: 1.5, Nature.VARIANCE: 3.0}  # a variance comes back from a crisis, and no volume from a split
_JUMP = {Nature.VOLUME: 5.5, Nature.VARIANCE: 9.0}

_RETURN_HALF_LIVES = (0, 3, 15)
_RETURNS = {
    "return_day": Prior(0.0, -0.09, 0.06),
    "return_week": Prior(0.0, -0.17, 0.1),
    "return_month": Prior(0.0, 0.0, 0.07),
    "return_size": Prior(0.0, 0.12, 0.1),
}
_RETURN_FADING = 0.35  # the power of k by which their weights fall
_RETURN_SCALE_HALF_LIFE = 100
_LARGEST_RETURN = 4.0  # standard deviations

_HARMONICS = (1, 2, 3, 4, 6, 8, 12)  # cycles a year. Reports and the rolls of futures come by the quarter.
_HARMONIC_SD = {Nature.VOLUME: 0.025, Nature.VARIANCE: 0.008}
_HARMONIC_GROWTH = 0.3  # the power of k by which that grows
_YEAR = 365.25
_CONSTANT = Term(0.0, 0.03)

CENTRE_TERMS = (
    *_LEADS,
    *_RETURNS,
    *(f"{wave}{cycles}" for wave in ("sin", "cos") for cycles in _HARMONICS),
    "constant",
)


@dataclass(frozen=True, eq=False)
class Centres:
    nature: Nature
    anchor: FloatArray  # the slowest average
    regressors: FloatArray  # [origin, CENTRE_TERMS]

    @classmethod
    def of(
        cls, adjusted: FloatArray, scales: FloatArray, returns: FloatArray, dates: DateArray, nature: Nature
    ) -> "Centres":
        averages = np.empty((len(adjusted), len(_HALF_LIVES)))
        limits = (_STRAY_BELOW, _STRAY_ABOVE, _SLACK[nature.of_own_past], _JUMP[nature.of_own_past])
        level_averages(adjusted, scales, rates_of(_HALF_LIVES), *limits, np.zeros(len(_HALF_LIVES)), averages)
        leads = -np.diff(averages, axis=1) / scales[:, None]
        angles = 2 * np.pi / _YEAR * dates.astype(np.int64)[:, None] * np.array(_HARMONICS)
        regressors = (leads, _of_returns(returns), np.sin(angles), np.cos(angles), np.ones(len(adjusted)))
        return cls(nature, averages[:, -1], np.column_stack(regressors))

    def terms(self, steps: int) -> list[Term]:
        """The priors of the regression for so many steps."""
        like = self.nature.of_own_past
        doubt = _DOUBT_IF_UNKNOWN if self.nature is Nature.UNKNOWN else 1.0
        leads = [
            Term(weight.mean(like) / steps ** fading.mean(like), doubt * weight.sd, _LEAD_DRIFT)
            for weight, fading in _LEADS.values()
        ]
        returns = [Term(prior.mean(self.nature) / steps**_RETURN_FADING, prior.sd) for prior in _RETURNS.values()]
        harmonic = Term(0.0, _HARMONIC_SD[like] * steps**_HARMONIC_GROWTH)
        return [*leads, *returns, *[harmonic] * (2 * len(_HARMONICS)), _CONSTANT]


def _of_returns(returns: FloatArray) -> FloatArray:
    """Averages of the standardised return, and the excess of its size; 0 where there is none."""
    is_known = ~np.isnan(returns)
    returns = np.nan_to_num(returns)
    usual = SD_PER_MEAN_ERROR * averages_of(np.abs(returns), [_RETURN_SCALE_HALF_LIFE])[:, 0]
    scores = np.clip(returns / np.where(usual > 0, usual, 1.0), -_LARGEST_RETURN, _LARGEST_RETURN)
    signed = averages_of(scores, _RETURN_HALF_LIVES) / np.sqrt(rates_of(_RETURN_HALF_LIVES))
    sizes = np.abs(scores) - (is_known & (usual > 0)) / SD_PER_MEAN_ERROR
    return np.column_stack((signed, sizes))
