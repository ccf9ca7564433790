"""From the networks' outputs to laws, in the origin's unit. Each law is a mean and the log slopes of a score spline.

Six coefficients c give a law's log slopes, as ln Q'(z) = usual(z) + Σ c[i] · shape[i](z). The day network gives them
for the first day. Each later day k adds to the squared slope at every knot:

    Q'[h](z)² = Q'[1](z)² + Σ (k = 2..h) ( ordinary[k](z)² + Σ (events on day k or the day before) event(z)² )

So every interval widens with the horizon. The coefficients of `ordinary[k]` are a constant and three terms that fade.
"""

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.core.kernels import kernel
from densfc_cli.distributions.spline_pieces import KNOTS

_SIZE = np.sqrt(KNOTS**2 + 0.5) - np.sqrt(0.5)  # |z|, rounded off at zero
USUAL_LOG_SLOPES = -0.35 + 0.3 * _SIZE + 0.03 * KNOTS**2  # of a daily return of variance about one
# All but the first leave the width much as it is, and are of a size that makes a coefficient of one an ordinary change.
SHAPES = np.array(
    [
        np.ones(len(KNOTS)),  # the width
        0.1 * KNOTS,  # the skew
        0.2 * (_SIZE - 0.4),  # the shoulders
        0.05 * (KNOTS**2 - 2.6 * _SIZE + 0.3),  # the far tails
        0.03 * KNOTS * (_SIZE - 0.8),  # their skew
        0.2 * (np.exp(-2 * KNOTS**2) - 0.45 + 0.35 * (_SIZE - 0.4)),  # the peak
    ]
)
_SHAPE_COUNT = len(SHAPES)
LARGEST_SHAPE = 4.0  # of the coefficients but the width's
# The training data are survivors. Without this, the 99% VaR of networks trained to 2012 failed on 1.2% of later days.
_LEFT_TAIL_MARGIN = 0.04 * np.maximum(-KNOTS - 0.5, 0)
MEAN_STEP = 0.05  # the mean for an output of one
FADING_DAYS = (np.inf, 2.0, 8.0, 30.0)  # in which each term of an ordinary day falls to 1/e
EVENT_TERMS = 4  # two kinds, on the day and on the next


def first_day(outputs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The means, and the log slopes as [row, knot]."""
    return MEAN_STEP * outputs[:, 0], _log_slopes(outputs[:, 1:]) + _LEFT_TAIL_MARGIN


def later_days(
    outputs: FloatArray, first_means: FloatArray, first_log_slopes: FloatArray, events: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """The same of the sums over 2, 3, ... days, as [day, row] and [day, row, knot].

    `events` is [kind, row, day], from the first day ahead to the last.
    """
    terms = outputs[:, 1:].reshape(len(outputs), -1, len(SHAPES)).transpose(1, 0, 2)
    ordinary_terms = terms[: len(FADING_DAYS)]
    event_terms = terms[len(FADING_DAYS) :]
    days = events.shape[2] - 1
    log_slopes = np.empty((days, *first_log_slopes.shape))
    squares = np.exp(2 * first_log_slopes)
    for day in range(days):
        coefficients = (np.exp(-day / np.array(FADING_DAYS))[:, None, None] * ordinary_terms).sum(axis=0)
        squares += np.exp(2 * _log_slopes(coefficients))
        for applies, term in zip((*events[:, :, day + 1], *events[:, :, day]), event_terms, strict=True):
            if applies.any():
                squares[applies] += np.exp(2 * _log_slopes(term[applies]))
        log_slopes[day] = np.log(squares) / 2
    return first_means + MEAN_STEP * outputs[:, 0] * np.arange(1, days + 1)[:, None], log_slopes


def _log_slopes(coefficients: FloatArray) -> FloatArray:
    bounded = np.array(coefficients, order="C")
    bounded[:, 1:] = LARGEST_SHAPE * np.tanh(coefficients[:, 1:] / LARGEST_SHAPE)
    log_slopes = np.empty((len(coefficients), len(KNOTS)))
    _add_shapes(bounded, USUAL_LOG_SLOPES, SHAPES, log_slopes)
    return log_slopes


@kernel
def _add_shapes(coefficients: FloatArray, usual: FloatArray, shapes: FloatArray, log_slopes: FloatArray) -> None:
    for row in range(len(coefficients)):
        for knot in range(len(usual)):
            total = usual[knot]
            for shape in range(_SHAPE_COUNT):
                total += coefficients[row, shape] * shapes[shape, knot]
            log_slopes[row, knot] = total
