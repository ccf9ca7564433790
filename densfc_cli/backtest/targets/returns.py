"""A daily log return as the target."""

from collections.abc import Callable, Iterable

import numpy as np

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.targets.base import Columns, ScalarTarget, body_of, variance_is_off
from densfc_cli.backtest.targets.dates import with_next_dates
from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray, Windows, edges_of
from densfc_cli.core.errors import InputError
from densfc_cli.io.timestamps.clock import weekdays
from densfc_cli.market.calendars.detection import FIRST_DAYS
from densfc_cli.market.days.realized import MEASURES, measures_of
from densfc_cli.market.series import Series, still_days
from densfc_cli.models.history import History
from densfc_cli.models.registry import LabelledModel, with_their_members

# The inputs that are known in advance, each as a function of the dates.
KNOWN_AHEAD: dict[str, Callable[[DateArray], Array]] = {"weekday": weekdays}


class ReturnTarget(ScalarTarget):
    stand_in = "ewma"

    @classmethod
    def of(cls, series: Series, models: list[LabelledModel], plan: Plan) -> "ReturnTarget":
        models = with_their_members(models)
        for entry in models:
            _check_needs(series, entry)
        inputs = [name for entry in models for name in entry.model.inputs]
        history = history_of(series, plan.seed, inputs, plan.horizon)
        return cls(series.symbol, series.name, series.remarks, plan, history, "daily return")

    def outcomes(self, stops: IntArray, steps: int) -> FloatArray:
        """Summed over the days."""
        returns = np.append(self.history.returns, np.full(steps, np.nan))
        days = Windows(stops, stops + steps)
        return days.total(returns[days.positions()])

    def yardsticks(self, windows: Windows) -> Columns:
        mean, sd = windows.moments(self.history.returns)
        return {"root_mean_square": np.hypot(mean, sd)}

    def implausible(self, summary: Columns, yardsticks: Columns, steps: int, factor: float) -> dict[str, BoolArray]:
        """Both the variance and the quantiles must suit the window's returns."""
        low, high = body_of(summary)
        widths = np.array([summary["sd"], (high - low) / 4])
        ratios = (widths / (yardsticks["root_mean_square"] * np.sqrt(steps))) ** 2
        is_plausible = ((ratios > 1 / factor) & (ratios < factor)).all(axis=0)
        return {variance_is_off(factor): ~is_plausible}


def history_of(series: Series, seed: int = 0, inputs: Iterable[str] = (), horizon: int = 0) -> History:
    """The days that have a return: all but the first of a series of prices."""
    daily = series.daily
    first = int(np.isnan(daily["return"][0]))
    returns = daily["return"][first:].copy()
    dates = with_next_dates(series, daily["date"], horizon)[first:]
    if series.bars is None:
        counts = np.zeros(len(returns), np.int64)
        bar_returns = np.empty(0)
    else:
        counts = daily["bars"][first:]
        bar_returns = series.bars["return"][daily["bars"][:first].sum() :].copy()
    by_day = {name: values[first:].copy() for name, values in _daily_inputs(series, inputs).items()}
    return History(
        values=returns,
        dates=dates,
        inputs=by_day,
        known_ahead={name: of_dates(dates) for name, of_dates in KNOWN_AHEAD.items()},
        bar_returns=bar_returns,
        bar_edges=edges_of(counts),
        bars_per_day=float(np.median(counts[:FIRST_DAYS])) if len(counts) else 0.0,
        has_rv=bool((by_day["rv"][:FIRST_DAYS] >= 0).any()),
        seed=seed,
    )


def _daily_inputs(series: Series, wanted: Iterable[str]) -> dict[str, Array]:
    """Those that every model gets, the realized measures that are at hand, and the wanted ones; NaN if unknown."""
    daily = series.daily
    at_hand = [name for name in MEASURES if name in daily.columns]
    inputs: dict[str, Array] = {"still": still_days(daily["rv"])}
    for name in dict.fromkeys(("rv", "bars", *at_hand, *wanted)):
        if name in MEASURES:
            values = measures_of(daily, series.bars, [name])[name]
        else:
            values = daily.columns.get(name, np.full(len(daily), np.nan))
        inputs[name] = np.asarray(values, np.float64)
    return inputs


def _check_needs(series: Series, entry: LabelledModel) -> None:
    if series.bars is not None:
        return
    others = "or use a model of daily returns, such as garch, gjr, ewma or hs"
    if entry.model.needs == "bars":
        raise InputError(
            f"{entry.label} needs intraday bars, and {series.name} is daily.\nPass bars or ticks, {others}."
        )
    if entry.model.needs == "realized variance" and np.isnan(series.daily["rv"]).all():
        ignored = next((text for text in series.remarks.warnings if text.startswith("ignored '")), None)
        why = f"({ignored})" if ignored else "with none"
        raise InputError(
            f"{entry.label} needs intraday bars or a realized variance, and {series.name} is daily {why}.\n"
            f"Pass bars, name a column with --column rv=NAME, {others}."
        )
    for name in entry.model.inputs:
        if name in MEASURES and np.isnan(measures_of(series.daily, None, [name])[name]).all():
            raise InputError(
                f"{entry.label} needs intraday bars for measure={name}, and {series.name} is daily.\n"
                "Pass bars or the table of `ingest --daily`, or in place of measure= pass --column rv=NAME."
            )
