"""The one rolling driver: fit, predict, check each forecast, and put a marked stand-in where one fails."""

from collections.abc import Callable
from functools import partial

import numpy as np

from densfc_cli.backtest import status
from densfc_cli.backtest.model_run import BY_MODEL, BY_STAND_IN, MISSING, ModelRun, batches
from densfc_cli.backtest.summary import blank_summary, summarise
from densfc_cli.backtest.targets.base import ForecastTarget
from densfc_cli.core.arrays import Array, FloatArray, IntArray, text_array
from densfc_cli.distributions.base import Distribution
from densfc_cli.models.base import Predict, Specification
from densfc_cli.models.history import History
from densfc_cli.models.registry import parse_model
from densfc_cli.models.schedule import Schedule


def run_model(model: Specification, target: ForecastTarget, schedule: Schedule) -> list[ModelRun]:
    """A run for each horizon from 1, all from the same estimates."""
    # A window that cannot be forecast shows as NaN, and is marked in its status.
    with np.errstate(all="ignore"):
        driver = _Driver(model, target, schedule)
        return [driver.run(steps) for steps in range(1, target.plan.horizon + 1)]


class _Driver:
    def __init__(self, model: Specification, target: ForecastTarget, schedule: Schedule) -> None:
        self.model = model
        self.target = target
        self.schedule = schedule
        self.horizon = target.plan.horizon
        # The model is handed no step after the last origin, and none that no window needs.
        first = int(schedule.fits.start.min())
        stop = int(schedule.windows.stop.max())
        self.history = target.history.derived(History.between, first, stop, self.horizon)
        self.models_schedule = schedule.counted_from(first)
        self.estimates, self.predict = model.roll(self.history, self.models_schedule, self.horizon)
        self.yardsticks = target.yardsticks(schedule.windows)
        self._stand_ins: dict[bytes, Predict] = {}  # by the rows that failed, which most horizons share

    def run(self, steps: int) -> ModelRun:
        count = len(self.schedule)
        summary = blank_summary(count, self.target.more_levels)
        source = np.full(count, BY_MODEL)
        predictors = {BY_MODEL: self.predict}

        def predict(rows: IntArray) -> Distribution:
            return predictors[source[rows[0]]](rows, steps)

        forecast = partial(self._forecast, summary, predict, steps)
        reasons = self.estimates.failures[self.schedule.fit_of]
        fitted = np.flatnonzero(reasons == "")
        reasons[fitted] = forecast(fitted, is_fallback=False)

        statuses = text_array(count, status.OK)
        failed = np.flatnonzero(reasons != "")
        if len(failed):
            source[failed] = BY_STAND_IN
            predictors[BY_STAND_IN] = self._stand_in(failed)
            is_replaced = forecast(failed, is_fallback=True) == ""
            replaced = failed[is_replaced]
            lost = failed[~is_replaced]
            statuses[replaced] = [status.fallback(self.target.stand_in, reason) for reason in reasons[replaced]]
            statuses[lost] = [status.missing(reason) for reason in reasons[lost]]
            source[lost] = MISSING
        stops = self.schedule.windows.stop
        return ModelRun(stops, summary, statuses, source, predict, self.estimates, self.schedule.fits.stop)

    def _forecast(
        self,
        summary: dict[str, FloatArray],
        predict: Callable[[IntArray], Distribution],
        steps: int,
        rows: IntArray,
        is_fallback: bool,
    ) -> Array:
        """Fill these rows of the summary. Return what is wrong with each, or '' where it was filled."""
        windows = self.schedule.windows
        outcomes = self.target.outcomes(windows.stop, steps)
        faults = text_array(len(windows), "")
        longest = int(windows.lengths.max()) if is_fallback or self.model.predicts_from_windows else 1
        for batch in batches(rows, longest):
            figures = summarise(predict(batch), outcomes[batch], self.target.risk_levels)
            yardsticks = {name: values[batch] for name, values in self.yardsticks.items()}
            faults[batch] = self.target.faults(self.model, figures, outcomes[batch], yardsticks, steps, is_fallback)
            is_sound = faults[batch] == ""
            for name, values in figures.items():
                summary[name][batch] = values
            if not is_sound.all():
                for name in figures:
                    summary[name][batch[~is_sound]] = np.nan
        return faults[rows]

    def _stand_in(self, failed: IntArray) -> Predict:
        """The forecasts of the target's stand-in for these rows."""
        key = failed.tobytes()
        if key not in self._stand_ins:
            schedule = self.target.stand_in_schedule(self.models_schedule.take(failed))
            _, predict = parse_model(self.target.stand_in).model.roll(self.history, schedule, self.horizon)
            self._stand_ins[key] = lambda rows, steps: predict(np.searchsorted(failed, rows), steps)
        return self._stand_ins[key]
