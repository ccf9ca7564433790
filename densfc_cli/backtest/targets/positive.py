"""A positive series as the target: a volume, a realized variance, or any column."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from densfc_cli.backtest.model_run import ModelRun
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.targets.base import Columns, ScalarTarget, body_of, variance_is_off
from densfc_cli.backtest.targets.dates import frequency_in, with_next_dates
from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, Windows
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.market.calendars.frequency import DAILY
from densfc_cli.market.series import Series
from densfc_cli.models.base import Specification
from densfc_cli.models.history import History
from densfc_cli.models.registry import LabelledModel, with_their_members

_DEFAULTS = {DAILY.noun: "log-har"}
_WEEKS = (5, 6, 7)  # in steps
_RECENT_STEPS = 60
_FEWEST_SPANS = 20  # of the horizon in a window, for `log-har` to learn how far a wandering series goes
_SOUND_STEPS = 10  # up to which its priors will do
_WANDERING = 5.0  # a window's standard deviation over that of its changes; a volume's is 1 to 3


class PositiveTarget(ScalarTarget):
    stand_in = "rcs"
    has_losses = False
    raw_data = "values"

    @classmethod
    def of(cls, series: Series, models: list[LabelledModel], plan: Plan) -> "PositiveTarget":
        table = _dated_values(series)
        frequency = frequency_in(table["date"])
        plan = replace(plan, first_window=frequency.first_window)
        plan.check(models)
        dates = with_next_dates(series, table["date"], plan.horizon)
        inputs = {}
        if any(entry.model.inputs for entry in with_their_members(models)):
            from densfc_cli.backtest.targets.day_inputs import day_inputs, expected_after_last  # for `log-har` alone

            inputs = day_inputs(series, table["date"], plan.horizon, is_daily=frequency == DAILY)
            if frequency == DAILY:
                dates[len(table) :] = expected_after_last(table["date"], inputs)
        history = History(table["value"].astype(float), dates, inputs, seed=plan.seed)
        return cls(series.symbol, series.name, series.remarks, plan, history, frequency.noun)

    def outcomes(self, stops: IntArray, steps: int) -> FloatArray:
        return np.append(self.history.values, np.full(steps, np.nan))[stops + steps - 1]

    def yardsticks(self, windows: Windows) -> Columns:
        """Of the logarithms."""
        logs = np.log(self.history.values)
        mean, sd = windows.moments(logs)
        _, sd_of_changes = _changes_in(windows).moments(np.diff(logs))
        sds = [sd_of_changes]
        for lag in _WEEKS:
            recent = Windows(np.maximum(windows.start, windows.stop - _RECENT_STEPS), windows.stop - lag)
            sds.append(recent.moments(logs[lag:] - logs[:-lag])[1])
        return {
            "mean": mean,
            "sd": sd,
            "sd_of_changes": sd_of_changes,
            "narrowest": sd_of_changes,
            "sd_of_weekly_changes": np.min(sds, axis=0),
            "length": windows.lengths.astype(float),
        }

    def faults(
        self,
        model: Specification,
        summary: Columns,
        outcomes: FloatArray,
        yardsticks: Columns,
        steps: int,
        is_fallback: bool,
    ) -> Array:
        """A model that knows the weekdays, and forgets a wild past, may be as narrow as the last weeks allow."""
        if model.inputs and not is_fallback:
            yardsticks = yardsticks | {"narrowest": yardsticks["sd_of_weekly_changes"]}
        return super().faults(model, summary, outcomes, yardsticks, steps, is_fallback)

    def implausible(self, summary: Columns, yardsticks: Columns, steps: int, factor: float) -> dict[str, BoolArray]:
        """In logarithms: not far narrower than one change, nor far wider than the window or a random walk."""
        low, high = body_of(summary)
        median = summary["median"]
        width = np.where(low > 0, np.log(high / low), (high - low) / median) / 4
        narrowest = yardsticks["narrowest"] ** 2
        widest = np.maximum(yardsticks["sd"] ** 2, steps * yardsticks["sd_of_changes"] ** 2)
        has_plausible_width = (width**2 > narrowest / factor) & (width**2 < factor * widest)
        reach = factor * (yardsticks["sd"] * (1 + steps / yardsticks["length"])) ** 2
        has_plausible_median = (np.log(median) - yardsticks["mean"]) ** 2 < reach
        return {
            variance_is_off(factor): ~has_plausible_width,
            "the median lies far from the window's values": ~has_plausible_median,
        }

    def remark_on_model(self, entry: LabelledModel, forecasts: Table, windows: Windows) -> None:
        """`log-har` expects a series to come back, until many spans of the horizon have shown that it does not."""
        longest_horizon = max(int(windows.lengths[-1]) // _FEWEST_SPANS, _SOUND_STEPS)
        if not entry.model.inputs or self.plan.horizon <= longest_horizon:
            return
        logs = np.log(self.history.values[windows.start[-1] : windows.stop[-1]])
        if logs.std() > _WANDERING * np.diff(logs).std():
            self.remarks.warnings.append(
                f"{entry.label}: the series trends or wanders, and is too short for this model to forecast it "
                f"beyond {counted(longest_horizon, self.step_noun)}; lower --horizon, or pass -m rcs"
            )

    def extra_columns(self, runs: list[ModelRun], windows: Windows) -> list[Columns]:
        """Each window's mean, and the errors in it of forecasting no change (Hyndman and Koehler 2006)."""
        values = self.history.values
        mean_error, sd_of_errors = _changes_in(windows).moments(np.abs(np.diff(values)))
        mean, _ = windows.moments(values)
        scales = {"train_mae": mean_error, "train_rmse": np.hypot(mean_error, sd_of_errors), "train_mean": mean}
        return [scales] * len(runs)


def default_model(series: Series, stored: Iterable[StoredSymbol | None] = ()) -> str:
    """The model to use when none is named, with a note that says so.

    A symbol that is `stored` goes on with the model of its rows, which may have been the default of another release.
    """
    frequency = frequency_in(_dated_values(series)["date"])
    name = _DEFAULTS.get(frequency.noun, "average" if frequency.months else "log-acd:dist=lognormal")
    default = f"the default for one value a {frequency.noun}"
    rows = next((rows for rows in stored if rows and rows.places), None)
    stored_name = str(rows.last_rows().table()["model"][-1]) if rows else name
    if rows and stored_name != name:
        series.remarks.notes.append(
            f"no -m was given, so the model stays {stored_name}, as in {rows.name}; "
            f"{name}, now {default}, needs a new file"
        )
    else:
        series.remarks.notes.append(f"no -m was given, so the model is {name}, {default}")
    return stored_name


def _dated_values(series: Series) -> Table:
    """They must be one a day at most: a forecast's key holds dates."""
    assert series.target is not None
    if "timestamp" in series.target.columns:
        raise InputError(
            f"{series.name} has several values of {series.target.kind} a day, and `forecast` takes one at most.\n"
            "Pass --target volume, rv, trades or mean-duration for a daily series, or run `densfc fit-acd --horizon K`."
        )
    return series.target


def _changes_in(windows: Windows) -> Windows:
    """The same windows of the series' first differences."""
    return Windows(windows.start, windows.stop - 1)
