"""The width of a forecast: the usual size of its errors, times a regression on what makes them larger."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.models.positive.har.day_kinds import is_any_of
from densfc_cli.models.positive.har.recursions import SD_PER_MEAN_ERROR
from densfc_cli.models.positive.har.regression import Term, averages_of, regress_ahead

_HALF_LIVES = (2, 10, 50)  # days, of the averages of the last surprises' sizes
_TERMS = (
    Term(0.07, 0.08),  # those three averages
    Term(0.08, 0.1),
    Term(0.04, 0.1),
    Term(0.18, 0.25),  # the standard error of the day's effects
    Term(0.05, 0.07),  # their size
    Term(0.18, 0.3),  # a report
    Term(0.0, 0.3),  # another event
    Term(0.0, 0.2),  # a weekend
    Term(0.86, 0.1),
)
_LARGEST_SIZE = 4.0  # of an error, in usual ones
_LEAST_WIDTH = 0.4  # of the usual one
_USUAL_HALF_LIFE = 700
_PRIOR_GROWTH = 0.13  # the power of the steps by which errors grow, until the series has shown it
_PRIOR_DAYS = 30


def recent_sizes(surprises: FloatArray) -> FloatArray:
    """[origin, average]: by how much the last standardised surprises were larger than usual."""
    sizes = SD_PER_MEAN_ERROR * np.minimum(np.abs(surprises), _LARGEST_SIZE)
    return averages_of(sizes - 1, _HALF_LIVES)


def widths(
    errors: FloatArray, recent: FloatArray, effects: FloatArray, effect_errors: FloatArray, kinds: IntArray, steps: int
) -> FloatArray:
    """At each origin, in units of a day's surprise, as are `effects` and `errors`. Those lack the last `steps`."""
    sizes = SD_PER_MEAN_ERROR * np.abs(errors)
    # A random walk's errors grow with the root of the steps.
    bounded = np.minimum(sizes, _LARGEST_SIZE * np.sqrt(steps))
    padded = np.concatenate((np.full(_PRIOR_DAYS + steps, steps**_PRIOR_GROWTH), bounded))
    usual = averages_of(padded, [_USUAL_HALF_LIFE])[_PRIOR_DAYS : _PRIOR_DAYS + len(kinds), 0]
    regressors = np.column_stack(
        (
            recent,
            np.minimum(effect_errors, _LARGEST_SIZE),
            np.minimum(np.abs(effects), _LARGEST_SIZE),
            is_any_of(kinds, "report", "after_report"),
            is_any_of(kinds, "event", "after_event"),
            is_any_of(kinds, "saturday", "sunday"),
            np.ones(len(kinds)),
        )
    ).astype(float)
    coefficients, _ = regress_ahead(regressors, sizes / usual[: len(sizes)], _TERMS, steps)
    return np.asarray(usual * np.maximum((regressors * coefficients).sum(axis=1), _LEAST_WIDTH))
