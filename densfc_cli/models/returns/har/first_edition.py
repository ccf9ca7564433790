"""`auto:edition=1`: exponential averages of variance and leverage, shrunk towards what most assets do.

With m a day's measure of variance in percent squared, and `base` the mean of ln m so far:

    f[t] = base + Σ slope · (ln average of m - base) + slope · leverage + a weekday's term + const
    ln sd[t+1]² = f[t] + level + return_leverage · leverage + slope · surprise
    return[t+1] = sd[t+1] · (drift + a skew-t error)

f forecasts ln m[t+1], and its sum is over a short, a middle and a long exponential average. The leverage is an
exponential sum of the standardised returns z, with variance one. The surprise is an exponential average of how far
|z| has exceeded its mean. two_stage.py fits both equations.

Its numbers are promised never to change. The constants were chosen on 5-minute bars of EUR/USD, SPY, Petrobras and
the Shanghai Composite.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.kernels import kernel
from densfc_cli.models.history import History
from densfc_cli.models.returns.har.design import Advance, Design, LawPriors, Prior
from densfc_cli.models.returns.har.two_stage import TwoStage
from densfc_cli.models.returns.measures import RealizedMeasure


class Term(NamedTuple):
    decay: float  # the weight of a day relative to the day after it
    prior_slope: float


class Recipe(NamedTuple):
    averages: dict[str, Term]  # of the measure
    leverage: Term
    prior_precision: float  # of those slopes: a prior weighs as much as so many days of a term of size one
    surprise_slope: float  # its prior mean


REALIZED = Recipe(
    averages={
        "short": Term(decay=0.0, prior_slope=0.27),
        "middle": Term(decay=0.7, prior_slope=0.42),
        "long": Term(decay=0.95, prior_slope=0.26),
    },
    leverage=Term(decay=0.7, prior_slope=-0.1),
    prior_precision=150.0,
    surprise_slope=0.5,
)
# Squared returns are far noisier than a realized variance, so the averages are longer and the priors firmer.
DAILY = Recipe(
    averages={
        "short": Term(decay=0.8, prior_slope=0.35),
        "middle": Term(decay=0.95, prior_slope=0.35),
        "long": Term(decay=0.99, prior_slope=0.25),
    },
    leverage=Term(decay=0.85, prior_slope=-0.12),
    prior_precision=400.0,
    surprise_slope=0.4,
)
_WEEKDAY_TERMS = tuple(f"after_{day}" for day in ("mon", "tue", "wed", "thu", "fri", "sat", "sun"))
_WEEKDAY_PRECISION_SHARE = 0.5  # of the recipe's

# The second stage's priors. A precision is one over the variance.
_RETURN_LEVERAGE_PRIOR = Prior(mean=0.0, precision=40.0)
_SURPRISE_PRECISION = 12.0
_INVERSE_NU_PRIOR = Prior(mean=1 / 6, precision=225.0)
# Where falls raise volatility, as in equities, returns also earn a premium and lean to the left. So these two priors
# move with the first stage's slope of leverage, from no drift and no skew.
_DRIFT_PER_LEVERAGE = -0.25
_DRIFT_PRECISION = 2000.0
_SKEW_PER_LEVERAGE = 0.6
_SKEW_PRECISION = 120.0

# The measure.
_NIGHT_WEIGHT = 0.2  # of the first bar's square: one return says little of the days to come
_USUAL_BARS_DECAY = 0.95  # of the average number of bars, to which a short day is scaled up
_LARGEST_SCALING_UP = 2
_FLOOR_SHARE = 0.05  # of the measure's recent average: the log of a nearly still day would swamp the rest
_FLOOR_DECAY = 0.9  # of that average

# The standardised returns.
_MEAN_ABS_Z = 0.8  # about a standard normal's
_LARGEST_Z = 3.0
_TINY = 1e-12  # stands in for a mean |z| of zero
_SURPRISE_DECAY = 0.97
_SURPRISE_GAIN = (1 - _SURPRISE_DECAY) * 2 / _MEAN_ABS_Z  # so that the surprise is a change in log variance


@dataclass(frozen=True)
class FirstEdition(TwoStage):
    """Averages of realized variance or squared returns, leverage and skew-t errors, shrunk to priors."""

    window = None
    warm_up = 5

    @property
    def fewest_days(self) -> int:
        return 30

    def term_priors(self, history: History) -> dict[str, Prior]:
        recipe = _recipe(history)
        terms = recipe.averages | {"leverage": recipe.leverage}
        priors = {name: Prior(term.prior_slope, recipe.prior_precision) for name, term in terms.items()}
        weekday_prior = Prior(0.0, _WEEKDAY_PRECISION_SHARE * recipe.prior_precision)
        return priors | dict.fromkeys(_WEEKDAY_TERMS, weekday_prior) | {"const": Prior()}

    def extra_priors(self, history: History) -> dict[str, Prior]:
        surprise_prior = Prior(_recipe(history).surprise_slope, _SURPRISE_PRECISION)
        return {"return_leverage": _RETURN_LEVERAGE_PRIOR, "surprise": surprise_prior}

    def law_priors(self, slopes: dict[str, float]) -> LawPriors:
        return LawPriors(
            drift=Prior(_DRIFT_PER_LEVERAGE * slopes["leverage"], _DRIFT_PRECISION),
            inverse_nu=_INVERSE_NU_PRIOR,
            skew=Prior(1 + _SKEW_PER_LEVERAGE * slopes["leverage"], _SKEW_PRECISION),
        )

    def realized_measure(self, history: History) -> RealizedMeasure:
        return history.derived(_raw_measure)

    def design(self, history: History, days: slice) -> Design:
        recipe = _recipe(history)
        measure = self._adjusted_measure(history, days)
        base = _expanding_mean(np.log(measure))
        averages = {name: np.log(_average(measure, term.decay)) - base for name, term in recipe.averages.items()}

        # The returns are standardised by the priors' forecast, so that the design needs no estimates.
        prior_forecast = base + sum(term.prior_slope * averages[name] for name, term in recipe.averages.items())
        z = history.returns[days] * np.exp(-_day_before(prior_forecast) / 2)
        z = _rescaled_and_clipped(z, np.maximum(_expanding_mean(np.abs(z)), _TINY))
        leverage = _decaying_sum(z, recipe.leverage.decay) * np.sqrt(1 - recipe.leverage.decay**2)
        surprise = _decaying_sum(np.abs(z) - _expanding_mean(np.abs(z)), _SURPRISE_DECAY) * _SURPRISE_GAIN

        is_weekday = history.known_ahead["weekday"][days] == np.arange(len(_WEEKDAY_TERMS))[:, None]
        regressors = averages | dict(zip(_WEEKDAY_TERMS, is_weekday, strict=True))
        regressors |= {"leverage": leverage, "return_leverage": leverage, "surprise": surprise}
        return Design(measure, base, regressors | {"const": np.ones(len(z))})

    def advance(self, history: History, days: slice, design: Design) -> Advance:
        recipe = _recipe(history)
        base = design.base[-1]
        averages = {name: np.exp(design.regressors[name][-1] + base) for name in recipe.averages}
        leverage = design.regressors["leverage"][-1]
        surprise = design.regressors["surprise"][-1]

        def step(measure: FloatArray, z: FloatArray, sd: FloatArray) -> dict[str, FloatArray]:
            nonlocal leverage, surprise
            if not history.has_rv:
                measure = (sd * z) ** 2
            for name, term in recipe.averages.items():
                averages[name] = term.decay * averages[name] + (1 - term.decay) * measure
            z = _rescaled_and_clipped(z, np.abs(z).mean())
            leverage = recipe.leverage.decay * leverage + z * np.sqrt(1 - recipe.leverage.decay**2)
            surprise = _SURPRISE_DECAY * surprise + (np.abs(z) - np.abs(z).mean()) * _SURPRISE_GAIN
            regressors = {name: np.log(average) - base for name, average in averages.items()}
            return regressors | {"leverage": leverage, "return_leverage": leverage, "surprise": surprise}

        return step

    def _adjusted_measure(self, history: History, days: slice) -> FloatArray:
        """The measure with short days scaled up to the usual length, and with a floor."""
        measure = self.realized_measure(history).variance[days]
        if history.bars_per_day:
            bars = history.inputs["bars"][days]
            measure = measure * np.clip(_average(bars, _USUAL_BARS_DECAY) / bars, 1, _LARGEST_SCALING_UP)
        floor = _FLOOR_SHARE * _day_before(_average(measure, _FLOOR_DECAY))
        return np.asarray(np.maximum(measure, floor))


def _recipe(history: History) -> Recipe:
    return REALIZED if history.has_rv else DAILY


def _raw_measure(history: History) -> RealizedMeasure:
    """The realized variance with less weight on the night; or a daily file's `rv`; or else squared returns."""
    if history.bars_per_day:
        first_bars = history.bar_returns[history.bar_edges[:-1]]
        return RealizedMeasure.of(history, history.rv - (1 - _NIGHT_WEIGHT) * first_bars**2)
    if history.has_rv:
        return RealizedMeasure.of(history, history.rv)
    return RealizedMeasure(history.returns**2, usable=history.returns != 0, known=np.ones(len(history), bool))


def _rescaled_and_clipped(z: FloatArray, mean_abs_z: FloatArray) -> FloatArray:
    return np.clip(_MEAN_ABS_Z * z / mean_abs_z, -_LARGEST_Z, _LARGEST_Z)


def _day_before(values: FloatArray) -> FloatArray:
    """The first day has none before it, and keeps its value."""
    return np.append(values[0], values[:-1])


def _expanding_mean(values: FloatArray) -> FloatArray:
    return _average(values, decay=1.0)


def _average(values: FloatArray, decay: float) -> FloatArray:
    """The mean of each value and those before it, with weights that fall by `decay` a day."""
    return _decaying_sum(values, decay) / _decaying_sum(np.ones(len(values)), decay)


def _decaying_sum(values: FloatArray, decay: float) -> FloatArray:
    """sum[t] = values[t] + decay · sum[t-1]."""
    sums = values.copy()
    _accumulate(sums, decay)
    return sums


@kernel
def _accumulate(sums: FloatArray, decay: float) -> None:
    for t in range(1, len(sums)):
        sums[t] += decay * sums[t - 1]
