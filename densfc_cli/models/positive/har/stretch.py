"""The forecasts from every origin of one stretch of days, each from the days up to it."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.models.history import History
from densfc_cli.models.positive.har import day_kinds
from densfc_cli.models.positive.har.centres import CENTRE_TERMS, Centres
from densfc_cli.models.positive.har.day_kinds import Nature
from densfc_cli.models.positive.har.error_law import fitted_laws
from densfc_cli.models.positive.har.regression import regress_ahead
from densfc_cli.models.positive.har.seasons import EFFECTS, FIRST_DAYS, Seasons
from densfc_cli.models.positive.har.widths import recent_sizes, widths

LAW = ("median", "spread", "skew", "tails")  # of a forecast of the logarithm: see error_law.py
PARAMETERS = (*EFFECTS, *CENTRE_TERMS, *LAW[1:])

_SURPRISE_PER_NOISE = 1.3  # a day's surprise holds the moves of the level and the swing too
_SMALLEST_VARIATION = 1e-9  # of the logarithms: less is rounding


@dataclass(frozen=True, eq=False)
class Step:
    """A row for each origin, for one number of steps ahead."""

    laws: FloatArray  # [origin, LAW]
    coefficients: FloatArray  # [origin, CENTRE_TERMS]
    variances: FloatArray


class Stretch:
    def __init__(self, history: History) -> None:
        logs = np.log(history.values)
        dates = history.dates[: len(history)]
        nature = Nature(history.inputs[day_kinds.NATURE][0])
        self.base = np.median(logs[:FIRST_DAYS])
        self.logs = logs - self.base
        self.has_moved = np.maximum.accumulate(logs) - np.minimum.accumulate(logs) > _SMALLEST_VARIATION
        self.kinds = history.inputs[day_kinds.KINDS_AHEAD]
        self.days_ahead = history.inputs[day_kinds.DAYS_AHEAD]
        self.seasons = Seasons.of(self.logs, dates, self.kinds[:, 0], nature)
        self.scales = _SURPRISE_PER_NOISE * self.seasons.fitted.scales
        self.centres = Centres.of(self.seasons.adjusted, self.scales, history.inputs[day_kinds.RETURN], dates, nature)
        self.recent_sizes = recent_sizes(self.seasons.fitted.errors)

    def step(self, steps: int) -> Step:
        kinds = self.kinds[:, steps]
        scales = self.scales
        anchor = self.centres.anchor
        regressors = self.centres.regressors
        past = slice(max(len(kinds) - steps, 0))  # the origins whose outcomes lie in the stretch

        outcomes = (self.seasons.adjusted[steps:] - anchor[past]) / scales[past]
        coefficients, variances = regress_ahead(regressors, outcomes, self.centres.terms(steps), steps)
        effects, effect_errors = self.seasons.expected(kinds, self.days_ahead[:, steps])
        centres = anchor + effects + scales * (regressors * coefficients).sum(axis=1)

        errors = (self.logs[steps:] - centres[past]) / scales[past]
        width = widths(errors, self.recent_sizes, effects / scales, effect_errors / scales, kinds, steps)
        shift, spread, skew, tails = fitted_laws(errors / width[past], len(kinds), steps)
        median = self.base + centres + scales * width * shift
        return Step(np.column_stack((median, scales * width * spread, skew, tails)), coefficients, variances)

    def parameters(self, first_step: Step) -> tuple[FloatArray, FloatArray]:
        """[origin, PARAMETERS] and their standard errors. One whose regressor has never left zero is NaN."""
        fitted = self.seasons.fitted
        shapes = first_step.laws[:, 1:]
        values = np.hstack((fitted.coefficients[:, : len(EFFECTS)], first_step.coefficients, shapes))
        variances = np.hstack((fitted.variances[:, : len(EFFECTS)], first_step.variances, np.nan * shapes))
        regressors = np.hstack((self.seasons.regressors, self.centres.regressors, np.ones(shapes.shape)))
        values[~np.logical_or.accumulate(regressors != 0, axis=0)] = np.nan
        return values, np.sqrt(variances)
