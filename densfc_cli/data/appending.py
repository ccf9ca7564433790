"""`ingest --append`: one symbol's new rows joined to its stored tables, as if all had come in one file.

Where both have a time, the new rows win. What only the stored tables have is kept.
"""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from densfc_cli.base.arrays import BoolArray, DateArray, FloatArray
from densfc_cli.base.errors import InputError, counted
from densfc_cli.data.clock import DAY, midnights
from densfc_cli.data.daily import daily_dates
from densfc_cli.data.earlier import Held
from densfc_cli.data.loading import dated, finished, is_daily, with_durations
from densfc_cli.data.observations import Observations
from densfc_cli.data.options import InputOptions
from densfc_cli.data.series import Series, daily_from_bars
from densfc_cli.data.splicing import (
    WHOLE_HISTORY,
    is_fresh,
    spliced_bars,
    spliced_days,
    spliced_durations,
    spliced_ticks,
)
from densfc_cli.data.tables import Table

_HOW_READ = ("daily", "step", "label", "night", "calendar", "day_end", "units", "rv_factor")


@dataclass(frozen=True, eq=False)
class Stored:
    """A symbol in the outputs. The daily table is read only for what bars cannot tell: the counts of ticks."""

    main: Held
    daily: Held | None
    durations: Held | None
    wants_daily: bool


def appended(rows: Observations, options: InputOptions, stored: Stored) -> Series:
    old, facts = stored.main.table(), stored.main.facts
    if series := _spanning(replace(rows, remarks=copy.deepcopy(rows.remarks)), options, old, facts):
        _report(series, old, stored.main)
        return series
    if old.kind == "daily" and (old["bars"] > 0).any() and "bars" not in rows.values:
        raise InputError(f"{stored.main.name} lacks the bars that new days continue. Append to them, with -o too.")
    if "daily" not in facts and "step" not in facts:
        raise InputError(f"{stored.main.name} does not record how {rows.symbol} was read. {WHOLE_HISTORY}")
    if np.ptp(rows.stamps.time) >= 3 * DAY and is_daily(rows, options) != (old.kind == "daily"):
        raise InputError(f"{rows.name} and {stored.main.name} are not both daily or both intraday. Write another file.")
    rows.remarks.settled |= {key: facts[key] for key in _HOW_READ if key in facts}
    if old.kind == "daily":
        series, goes_on = _with_days(rows, options, old, stored.main)
    else:
        series, goes_on = _with_bars(rows, options, old, stored)
    _report(series, old, stored.main)
    return finished(series, rows, options, None if goes_on else facts["complete"])


def _spanning(rows: Observations, options: InputOptions, old: Table, facts: dict[str, Any]) -> Series | None:
    """The rows' own series, if they hold all that is stored."""
    first, last = midnights(old["date"][[0, -1]])
    if rows.stamps.wall.min() >= first + 2 * DAY or rows.stamps.wall.max() < last - DAY:
        return None
    series, sampled = dated(rows, options)
    if (series.bars is None and old.kind == "bars") or not np.isin(old["date"], series.daily["date"]).all():
        return None
    span = series.remarks.settled
    if (
        "first" in facts
        and "first" in span
        and (
            span["first"] > facts["first"]
            or [span["last"], span["last_ties"][0]] < [facts["last"], facts["last_ties"][0]]
        )
    ):
        return None
    if series.bars is not None and old.kind == "bars":
        traded = old["timestamp"][~old["filled"]]
        if series.bars["timestamp"][0] > traded[0] or series.bars["timestamp"][-1] < traded[-1]:
            return None
    return finished(with_durations(series, sampled, options)[0], rows, options)


def _with_days(rows: Observations, options: InputOptions, old: Table, held: Held) -> tuple[Series, bool]:
    before = old["close"][old["date"] < daily_dates(rows, options)[0].min()]
    series, _ = dated(rows, options, before[-1] if len(before) else np.nan)
    new = with_durations(series, None, options)[0].daily
    if np.isnan(new["close"]).all() != np.isnan(old["close"]).all():
        raise InputError(f"Of {rows.name} and {held.name}, one has prices and the other returns. Pass the same column.")
    _refuse_rescaled(rows, held, old["date"], old["close"], new["date"], new["close"])
    daily, goes_on = spliced_days(old, new), bool(new["date"][-1] >= old["date"][-1])
    if goes_on and "complete" in new.columns:
        daily.columns["complete"] = (daily["date"] < daily["date"][-1]) | new["complete"][-1]
    return replace(series, daily=daily), goes_on


def _with_bars(rows: Observations, options: InputOptions, old: Table, stored: Stored) -> tuple[Series, bool]:
    held, settled = stored.main, rows.remarks.settled
    if "price" not in rows.values:
        raise InputError(f"{rows.name} has returns and no prices, so its bars cannot be joined on. {WHOLE_HISTORY}")
    if "date" in rows.values:
        # densfc's own bars have one label and length, whatever those of the rows behind them were.
        settled.pop("step", None)
    series, sampled = dated(rows, options, sample_again=True)
    assert sampled is not None
    new = sampled.bars
    if (new.zone is None) != (old.zone is None):
        raise InputError(f"Of {rows.name} and {held.name}, only one has stamps with a zone. {WHOLE_HISTORY}")
    seen, known = old.take(~old["filled"]), new.take(~new["filled"])
    _refuse_rescaled(rows, held, seen["timestamp"], seen["price"], known["timestamp"], known["price"])
    bars, sessions = spliced_bars(old, held.facts, sampled)
    daily = daily_from_bars(bars)
    goes_on = bool(is_fresh(sampled, held.facts).any())
    if sampled.is_over and goes_on:
        daily.columns["complete"] = np.ones(len(daily), bool)
    if sampled.ticks and stored.wants_daily:
        columns, settled["last_day_ticks"] = spliced_ticks(daily["date"], stored.daily, sampled, sessions)
        daily = replace(daily, columns=daily.columns | columns)
    series = with_durations(replace(series, daily=daily, bars=bars), sampled, options)[0]
    if series.durations is not None:
        series = replace(series, durations=spliced_durations(stored.durations, series.durations, sampled))
    if settled["first"] >= held.facts["first"]:
        settled |= {key: held.facts[key] for key in ("first", "previous")}
    if "date" in rows.values:
        settled |= {key: held.facts[key] for key in ("step", "label") if key in held.facts}
    if not goes_on:
        settled |= {key: held.facts[key] for key in ("last", "last_ties")}
    return series, goes_on or not held.facts["complete"]


def _refuse_rescaled(
    rows: Observations, held: Held, times: DateArray, prices: FloatArray, new_times: DateArray, new_prices: FloatArray
) -> None:
    """A vendor that adjusts for a split or a dividend rescales all earlier prices, and a join would show a jump."""
    _, old, new = np.intersect1d(times[:-1], new_times[:-1], assume_unique=True, return_indices=True)
    differs = ~np.isclose(prices[old[:3]], new_prices[new[:3]], rtol=1e-7, equal_nan=True)
    if len(old) > 1 and old[0] > 0 and differs.all():
        raise InputError(
            f"{rows.name}: its first prices are {new_prices[new[0]] / prices[old[0]]:.6g} times those in {held.name}, "
            f"as after an adjustment.\n{WHOLE_HISTORY}"
        )


def _report(series: Series, old: Table, held: Held) -> None:
    """Say what is new, and warn of what was stored otherwise."""
    remarks, last, facts = series.remarks, old["date"][-1], held.facts
    is_bars = old.kind == "bars" and series.bars is not None
    now, time, noun = (series.bars or series.daily, "timestamp", "bar") if is_bars else (series.daily, "date", "day")
    at = np.minimum(np.searchsorted(now[time], old[time]), len(now) - 1)
    revised: BoolArray = now[time][at] != old[time]
    for name in ("price", "volume") if is_bars else ("close", "rv", "volume", "return"):
        differs = ~np.isclose(now[name][at], old[name], rtol=1e-9, atol=0, equal_nan=True)
        revised |= differs & (name != "return" or np.isnan(old["close"]))
    # The last stored bar or day may have been caught while it formed.
    revised[-1] &= facts.get("complete", False) and remarks.settled.get("last") == facts.get("last")
    if revised.any():
        first = old["date"][revised][0]
        detail = (
            f"the input revises {counted(int(revised.sum()), noun)} of {held.name}, first on {first}; took the input's"
        )
        remarks.found("revised_history", revised.sum(), first, "replaced", detail)
    if not facts.get("complete", True) and series.daily["date"][-1] > last:
        own = now.take(now["date"] == last)
        if is_bars and own["timestamp"][~own["filled"]][-1] <= old["timestamp"][-1] < own["timestamp"][-1]:
            remarks.warnings.append(f"{last} was unfinished, and the input does not continue it; append that day again")
    added = int((series.daily["date"] > last).sum())
    remarks.notes.append(f"appended {counted(added, 'new day')} after {last}")
