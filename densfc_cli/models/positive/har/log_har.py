"""`log-har`: the default for a positive daily series."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows, text_array
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.distributions.base import Distribution
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Predict, Specification
from densfc_cli.models.history import History
from densfc_cli.models.positive.har import day_kinds
from densfc_cli.models.positive.har.error_law import exponentiated
from densfc_cli.models.positive.har.stretch import LAW, PARAMETERS, Stretch
from densfc_cli.models.schedule import Schedule

# A rolling window of at least so many steps begins with its first new week or month, which costs it a tenth at most.
_ROUNDED_FROM = {"M8[W]": 70, "M8[M]": 310}


@dataclass(frozen=True)
class LogHar(Specification):
    """A HAR of the logarithm, with weekdays, expiries, holidays, half days, --events and, for a variance, leverage. Its
    law is skewed and fat-tailed, and as wide as its recent errors.

    It learns day by day from a prior, in one pass for all the windows that begin together, and so is always refitted.
    seasons.py, centres.py, widths.py and error_law.py have the equations.
    """

    target = TargetKind.POSITIVE
    needs = "a positive series"
    supports_multistep = True
    window = None

    @property
    def forgets(self) -> bool:
        return True

    @property
    def inputs(self) -> tuple[str, ...]:
        return day_kinds.DAYS_AHEAD, day_kinds.KINDS_AHEAD, day_kinds.NATURE, day_kinds.RETURN

    def roll(self, history: History, schedule: Schedule, horizon: int) -> tuple[Estimates, Predict]:
        windows = schedule.windows
        fits = schedule.fits
        starts = _starts(history, windows)
        fit_starts = _starts(history, fits)
        laws = np.empty((horizon, len(windows), len(LAW)))
        values = np.empty((len(fits), len(PARAMETERS)))
        std_errors = np.empty(values.shape)
        for start in np.union1d(starts, fit_starts):
            rows = np.flatnonzero(starts == start)
            fit_rows = np.flatnonzero(fit_starts == start)
            origins = windows.stop[rows] - 1 - start
            fit_origins = fits.stop[fit_rows] - 1 - start
            stretch = Stretch(history.between(start, start + np.append(origins, fit_origins).max() + 1))
            first_step = stretch.step(1)
            estimated, errors = stretch.parameters(first_step)
            values[fit_rows] = estimated[fit_origins]
            std_errors[fit_rows] = errors[fit_origins]
            laws[0, rows] = first_step.laws[origins]
            for steps in range(2, horizon + 1) if len(rows) else ():
                laws[steps - 1, rows] = stretch.step(steps).laws[origins]
            laws[:, rows[~stretch.has_moved[origins]]] = np.nan

        def predict(rows: IntArray, steps: int) -> Distribution:
            return exponentiated(*laws[steps - 1, rows].T)

        def std_errors_of(rows: IntArray) -> FloatArray:
            return std_errors[rows]

        return Estimates(PARAMETERS, values, text_array(len(fits), ""), std_errors_of, is_ragged=True), predict


def _starts(history: History, windows: Windows) -> IntArray:
    """Where each window's pass begins."""
    starts = windows.start.copy()
    is_rolling = windows.start + history.offset > 0
    for unit, fewest_steps in _ROUNDED_FROM.items():
        periods = history.dates[: len(history)].astype(unit)
        rows = is_rolling & (windows.lengths >= fewest_steps)
        starts[rows] = np.searchsorted(periods, periods[windows.start[rows]], side="right")
    return starts
