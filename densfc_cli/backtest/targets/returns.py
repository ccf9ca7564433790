"""A daily log return as the target."""

from collections.abc import Callable, Iterable

import numpy as np

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.targets.base import Columns, ScalarTarget, body_of, variance_is_off
from densfc_cli.backtest.targets.dates import with_next_dates
from densfc_cli.backtest.targets.regressors import review_regressors
from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray, Windows, edges_of, median
from densfc_cli.core.dates import weekdays
from densfc_cli.core.errors import InputError
from densfc_cli.market.calendars.detection import FIRST_DAYS
from densfc_cli.market.days.range_variances import DEFAULT_RANGE_MEASURE, RANGE_MEASURES
from densfc_cli.market.days.realized import MEASURES, measures_of
from densfc_cli.market.series import Series, still_days
from densfc_cli.models.history import History
from densfc_cli.models.registry import LabelledModel, with_their_members
from densfc_cli.models.returns.measures import RANGE_FOR_RV

# The inputs that are known in advance, each as a function of the dates.
KNOWN_AHEAD: dict[str, Callable[[DateArray], Array]] = {"weekday": weekdays}
_FROM_CLOSE = {"to_high": "high", "to_low": "low"}  # inputs that are the move from the close to these prices
_OTHER_MODELS = "or use a model of daily returns, such as garch, gjr, ewma or hs"


class ReturnTarget(ScalarTarget):
    stand_in = "ewma"

    @classmethod
    def of(cls, series: Series, models: list[LabelledModel], plan: Plan) -> "ReturnTarget":
        for entry in models:
            _check_members(series, entry)
            _check_needs(series, entry)
        models = with_their_members(models)
        inputs = [name for entry in models for name in entry.model.inputs]
        with_rv = list(dict.fromkeys(entry.label for entry in models if _measure_of(entry) == "rv"))
        if with_rv and _has_ranges_for_rv(series):
            inputs.append(RANGE_FOR_RV)
            _report_ranges_for_rv(series, with_rv)
        history = history_of(series, plan.seed, inputs, plan.horizon)
        review_regressors(series, history, models, plan)
        early = [entry.model.new_listing_days or 0 for entry in models]
        soonest = max(early) if all(early) else None
        return cls(series.symbol, series.name, series.remarks, plan, history, "daily return", new_listing_days=soonest)

    def outcomes(self, stops: IntArray, steps: int) -> FloatArray:
        """Summed over the days."""
        returns = np.concatenate((self.history.returns, [np.nan] * steps))
        if steps == 1:
            return returns[stops]
        days = Windows(stops, stops + steps)
        return days.total(returns[days.positions()])

    def yardsticks(self, windows: Windows) -> Columns:
        if not windows.start.any():  # expanding windows share one running total
            return {"root_mean_square": np.sqrt(np.cumsum(self.history.returns**2)[windows.stop - 1] / windows.stop)}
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
    event_dates = {"reports": series.events.reports, "other_events": series.events.others}
    inputs = list(inputs)
    events = {name: _on_steps(event_dates[name], dates) for name in inputs if len(event_dates.get(name, ()))}
    wanted = [name for name in inputs if name not in event_dates]
    by_day = {name: values[first:].copy() for name, values in _daily_inputs(series, wanted).items()}
    return History(
        values=returns,
        dates=dates,
        inputs=by_day,
        known_ahead={name: of_dates(dates) for name, of_dates in KNOWN_AHEAD.items()} | events,
        bar_returns=bar_returns,
        bar_edges=edges_of(counts),
        bars_per_day=median(counts[:FIRST_DAYS]) if len(counts) else 0.0,
        has_rv=bool((by_day["rv"][:FIRST_DAYS] >= 0).any()),
        seed=seed,
    )


def _on_steps(events: DateArray, dates: DateArray) -> BoolArray:
    """Whether each step has an event. One on a day without trading counts for the next."""
    steps = np.searchsorted(dates, events[(events >= dates[0]) & (events <= dates[-1])])
    return np.bincount(steps, minlength=len(dates)) > 0


def _daily_inputs(series: Series, wanted: Iterable[str]) -> dict[str, Array]:
    """Those that every model gets, the realized measures that are at hand, and the wanted ones; NaN if unknown."""
    daily = series.daily
    at_hand = [name for name in MEASURES if name in daily.columns]
    inputs: dict[str, Array] = {"still": still_days(daily["rv"])}
    for name in dict.fromkeys(("rv", "bars", *at_hand, *wanted)):
        if name == RANGE_FOR_RV:
            values = _zero_if_still(RANGE_MEASURES[DEFAULT_RANGE_MEASURE](daily))
        elif name in RANGE_MEASURES:
            values = _zero_if_still(RANGE_MEASURES[name](daily))
        elif name in _FROM_CLOSE:
            values = 100 * np.log(daily.columns.get(_FROM_CLOSE[name], np.nan) / daily["close"])
        elif name in MEASURES:
            values = measures_of(daily, series.bars, [name])[name]
        else:
            values = daily.columns.get(name, np.full(len(daily), np.nan))
        inputs[name] = np.asarray(values, np.float64)
    return inputs


def _zero_if_still(variances: FloatArray) -> FloatArray:
    """The log of a range measure that is all but zero would swamp the rest."""
    return np.where(still_days(variances), 0.0, variances)


def _has_ranges_for_rv(series: Series) -> bool:
    """Whether ranges begin before any realized variance does, and the first weeks have none. Later rows have no say."""
    if series.bars is not None:
        return False
    days_with_range = np.flatnonzero(RANGE_MEASURES[DEFAULT_RANGE_MEASURE](series.daily) > 0)
    if len(days_with_range) == 0:
        return False
    last_deciding_day = max(days_with_range[0], FIRST_DAYS)
    return bool(np.isnan(series.daily["rv"][: last_deciding_day + 1]).all())


def _measure_of(entry: LabelledModel) -> str | None:
    """None for a model without that key."""
    return getattr(entry.model, "measure", None)


def _report_ranges_for_rv(series: Series, labels: list[str]) -> None:
    dates_with_rv = series.daily["date"][~np.isnan(series.daily["rv"])]
    note = f"for want of a realized variance, the measure of {', '.join(labels)} is {DEFAULT_RANGE_MEASURE}"
    if len(dates_with_rv):
        series.remarks.warnings.append(f"{note}; to use the one that begins later, pass --from {dates_with_rv[0]}")
    else:
        series.remarks.notes.append(f"{note}, from the days' highs and lows")


def _check_members(series: Series, pool: LabelledModel) -> None:
    for member in pool.members:
        try:
            _check_needs(series, member)
        except InputError as error:
            raise InputError(
                f"{error}\n{member.label} is a member of {pool.label}. Name others, as in pool:members=auto+gjr+hs."
            ) from None


def _check_needs(series: Series, entry: LabelledModel) -> None:
    measure = _measure_of(entry)
    if measure in RANGE_MEASURES:
        _check_ranges(series, entry.label, measure)
    elif series.bars is not None:
        return
    elif entry.model.needs == "bars":
        raise InputError(
            f"{entry.label} needs intraday bars, and {series.name} is daily.\nPass bars or ticks, {_OTHER_MODELS}."
        )
    elif measure in MEASURES and np.isnan(measures_of(series.daily, None, [measure])[measure]).all():
        raise InputError(
            f"{entry.label} needs intraday bars for measure={measure}, and {series.name} is daily.\n"
            "Pass bars or the table of `ingest --daily`, or in place of measure= pass --column rv=NAME."
        )
    elif entry.model.needs == "realized variance" and np.isnan(series.daily["rv"]).all():
        _check_without_rv(series, entry.label, takes_ranges=measure == "rv")


def _check_without_rv(series: Series, label: str, takes_ranges: bool) -> None:
    if takes_ranges and _has_ranges_for_rv(series):
        return
    ignored = next((text for text in series.remarks.warnings if text.startswith("ignored '")), None)
    why = f"({ignored})" if ignored else "with none"
    needs = "intraday bars or a realized variance"
    columns = "a column with --column rv=NAME"
    if takes_ranges:
        needs += ", or else highs and lows"
        columns += " or two with --column high=NAME --column low=NAME"
    raise InputError(
        f"{label} needs {needs}, and {series.name} is daily {why}.\nPass bars, name {columns}, {_OTHER_MODELS}."
    )


def _check_ranges(series: Series, label: str, measure: str) -> None:
    if (RANGE_MEASURES[measure](series.daily) > 0).any():
        return
    if (RANGE_MEASURES["parkinson"](series.daily) > 0).any():
        raise InputError(
            f"{label} needs opens for measure={measure}, and {series.name} has none, or only repeats of its closes.\n"
            "Pass measure=parkinson, which needs none, or name them with --column open=NAME."
        )
    raise InputError(
        f"{label} needs highs and lows for measure={measure}, and {series.name} has none.\n"
        f"Name them with --column high=NAME --column low=NAME, pass the raw bars or ticks, {_OTHER_MODELS}."
    )
