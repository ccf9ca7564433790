"""Which of one symbol's findings are new or bear on tonight's forecast. The others become notes."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.remarks import Finding, Remarks
from densfc_cli.market.quality.jumps import SURE_JUMP

NEW_DAYS = 5  # trading days for which a finding is new, where no record says what an earlier run has seen
FALLBACKS = "fallbacks"  # the check of forecasts that are not their model's

_HALF_LIFE = 15  # days, of a return's weight in the variance of a model that forgets
_DISTORTION = 0.2  # the part by which a variance must be off: a tenth of the VaR
_USUAL_WINDOW = 1000  # days
_FALSE_RETURNS = ("spikes", "splits", "unit_changes", "jumps", "unapplied_splits", "large_dividends")
# Faults of the whole file, whose cases are only its symptoms. They bear for as long as one lies in the last year.
_MISREADINGS = ("likely_padding", "reflected_dividends")
_YEAR = 365 * ONE_DAY
# One such value can bend a slope for as long as it lies in the window.
_FALSE_REGRESSOR = "regressor_outliers"


def focus_on_tonight(
    remarks: Remarks, dates: DateArray, returns: FloatArray | None, window: int | None = None, has_record: bool = False
) -> None:
    """For a run that forecasts from the last of these dates. `remarks.known` is what a record has seen, if any.

    `returns` are those of the dates, if returns are forecast. `window` is the most days that a model is fitted on
    with equal weights, or None if all the models forget.
    """
    if remarks.known is not None:
        remarks.known_until(remarks.known)  # again, for what was found since
    elif not has_record and len(dates) > NEW_DAYS:
        remarks.known_until(dates[-NEW_DAYS - 1])
    for finding in remarks.findings:
        if finding.action == "sorted":
            remarks.close(finding, np.isnat(finding.dates))
        elif finding.check == FALLBACKS:
            remarks.reopen(finding, finding.dates == dates[-1])
        elif finding.check in _MISREADINGS and not has_record:
            remarks.reopen(finding, finding.dates > dates[-1] - _YEAR)
        elif finding.check == _FALSE_REGRESSOR and window and not has_record:
            remarks.reopen(finding, finding.dates >= dates[-window:][0])
        elif finding.check == "stale_runs" and returns is not None and not has_record:
            remarks.reopen(finding, _deflating(finding, dates, returns))
    if returns is not None:
        _reopen_false_returns(remarks, dates, returns, window)


def _fading_weights(count: int) -> FloatArray:
    return np.asarray(0.5 ** (np.arange(count)[::-1] / _HALF_LIFE))


def _deflating(finding: Finding, dates: DateArray, returns: FloatArray) -> BoolArray:
    """Whether the days of each stale run, which is dated by its last, still have a fifth of the weight."""
    weights = _fading_weights(len(returns))
    stops = np.searchsorted(dates, finding.dates, side="right")
    after_moves = np.append(0, np.flatnonzero(returns != 0) + 1)
    starts = after_moves[np.searchsorted(after_moves, stops, side="right") - 1]
    shares = np.append(0, np.cumsum(weights)) / weights.sum()
    return np.asarray(shares[stops] - shares[starts] > _DISTORTION)


def _reopen_false_returns(remarks: Remarks, dates: DateArray, returns: FloatArray, window: int | None) -> None:
    """A suspect return r on day t distorts the forecast while w[t] r² > 0.2 Σ w[s] r[s]², over the sound days s.

    The weights w halve every 15 days. For a model with a window they may also be 1 within it.
    """
    suspects = [finding for finding in remarks.findings if finding.check in _FALSE_RETURNS and len(finding.dates)]
    if not suspects:
        return
    squares = np.nan_to_num(returns) ** 2
    sound_squares = squares.copy()
    for finding in suspects:
        days = finding.moves.shown_on if finding.moves else finding.dates
        sound_squares[np.isin(dates, np.append(finding.dates, days))] = 0
    ages = np.arange(len(dates))[::-1]
    fading = _fading_weights(len(dates))
    for finding in suspects:
        rows = np.minimum(np.searchsorted(dates, finding.dates), len(dates) - 1)
        excess = finding.moves.sizes**2 if finding.moves else squares[rows]
        if finding.check == "spikes":
            excess = 2 * excess  # there and back
        elif finding.check == "jumps":
            excess = np.where(excess > SURE_JUMP**2, excess, 0)  # a smaller one is as a rule news
        # No market moves a hundredfold, so a change of unit is worth mending whatever the model.
        length = window or (_USUAL_WINDOW if finding.check == "unit_changes" else 0)
        for weights in (fading, ages < length):
            remarks.reopen(finding, weights[rows] * excess > _DISTORTION * (weights * sound_squares).sum())
