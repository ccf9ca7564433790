"""`ingest --append`: one symbol's new rows joined to its stored tables, as if all had come in one file.

Where both have a time, the new rows win. What only the stored tables have is kept.
"""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from densfc_cli.core.arrays import DateArray
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, dates_of, midnights
from densfc_cli.market.appending.redetect_calendar import decided_again, is_read_alike
from densfc_cli.market.appending.revisions import refuse_other_kind, refuse_rescaled, report_changes
from densfc_cli.market.appending.splicing import (
    WHOLE_HISTORY,
    is_fresh,
    spliced_bars,
    spliced_days,
    spliced_durations,
    spliced_ticks,
)
from densfc_cli.market.days.daily import daily_dates
from densfc_cli.market.loading import dated, ended, finished, with_durations
from densfc_cli.market.options import InputOptions
from densfc_cli.market.series import Series, daily_from_bars

Joined = tuple[Series, DateArray, bool]  # with the input's own dates, and whether it continues the last stored day

_HOW_READ = ("daily", "step", "label", "night", "calendar", "day_end", "units", "rv_factor")


@dataclass(frozen=True, eq=False)
class Stored:
    """A symbol in the outputs. The daily table is read only for what bars cannot tell: the counts of ticks."""

    main: StoredSymbol
    daily: StoredSymbol | None
    durations: StoredSymbol | None
    wants_daily: bool


def appended(rows: Observations, options: InputOptions, stored: Stored) -> Series:
    held = stored.main
    old, facts = held.table(), held.metadata
    if series := _spanning(replace(rows, remarks=copy.deepcopy(rows.remarks)), options, old, facts):
        report_changes(series, old, held)
        return series
    refuse_other_kind(rows, options, old, held)
    if old.kind == "bars" and (series := decided_again(rows, options, old, held)):
        return finished(series, rows, options)
    rows.remarks.settled |= {key: facts[key] for key in _HOW_READ if key in facts and key not in rows.remarks.settled}
    series, dates, goes_on = (_with_days if old.kind == "daily" else _with_bars)(rows, options, old, stored)
    last = old["date"][-1]
    if not (facts["complete"] or goes_on) and dates[-1] > last:
        detail = f"{last} was unfinished, and the input does not continue it; unless it was a half day, append it again"
        rows.remarks.found("unfinished_day", old["date"][-1:], "kept", detail)
    if dates[-1] < last:
        series = finished(series, rows, replace(options, closed=None), facts["complete"])
    else:
        series = finished(
            series, rows, options, True if facts["complete"] and dates[-1] == last and not goes_on else None
        )
    report_changes(series, old, held)
    return series


def _spanning(rows: Observations, options: InputOptions, old: Table, facts: dict[str, Any]) -> Series | None:
    """The rows' own series, if they hold all that is stored."""
    first, last = midnights(old["date"][[0, -1]])
    if rows.stamps.wall.min() >= first + 2 * DAY or rows.stamps.wall.max() < last - DAY:
        return None
    series, sampled = dated(rows, options)
    if series.bars is None and old.kind == "bars":
        return None
    settled = series.remarks.settled
    if "given" in facts and "given" in settled and not is_read_alike(facts, settled):
        # On other hours the days differ, and only the stamps themselves can be compared.
        holds_all = settled["given"][0] <= facts["given"][0] and settled["given"][1] >= facts["given"][1]
    elif "first" in facts and "first" in settled:
        ends = [[own["last"], own["last_ties"][0]] for own in (settled, facts)]
        holds_all = settled["first"] <= facts["first"] and ends[0] >= ends[1] and _has_days(series, old)
    elif series.bars is not None and old.kind == "bars":
        time, traded = series.bars["timestamp"], old["timestamp"][~old["filled"]]
        holds_all = time[0] <= traded[0] and time[-1] >= traded[-1] and _has_days(series, old)
    else:
        holds_all = _has_days(series, old)
    return finished(with_durations(series, sampled, options)[0], rows, options) if holds_all else None


def _has_days(series: Series, old: Table) -> bool:
    return bool(np.isin(old["date"], series.daily["date"]).all())


def _with_days(rows: Observations, options: InputOptions, old: Table, stored: Stored) -> Joined:
    held, before = stored.main, old["close"][old["date"] < daily_dates(rows, options)[0].min()]
    series, _ = dated(rows, options, before[-1] if len(before) else np.nan)
    new = with_durations(series, None, options)[0].daily
    if np.isnan(new["close"]).all() != np.isnan(old["close"]).all():
        raise InputError(f"Of {rows.name} and {held.name}, one has prices and the other returns. Pass the same column.")
    refuse_rescaled(rows.name, held, old if held.metadata["complete"] else old.take(slice(-1)), new, "date", "close")
    daily = spliced_days(old, new)
    if "complete" in new.columns and new["date"][-1] == daily["date"][-1]:
        daily.columns["complete"] = (daily["date"] < daily["date"][-1]) | new["complete"][-1]
    return replace(series, daily=daily), new["date"], not held.metadata["complete"] and old["date"][-1] in new["date"]


def _with_bars(rows: Observations, options: InputOptions, old: Table, stored: Stored) -> Joined:
    held, settled = stored.main, rows.remarks.settled
    if "price" not in rows.values:
        raise InputError(f"{rows.name} has returns and no prices, so its bars cannot be joined on. {WHOLE_HISTORY}")
    if "date" in rows.values:
        # densfc's own bars have one label and length, whatever those of the rows behind them were.
        settled.pop("step", None)
    seen = old.take(~old["filled"])
    before = seen["price"][seen["date"] <= dates_of(rows.stamps.wall.min(keepdims=True))]
    series, sampled = dated(replace(rows, before=before), options, sample_again=True)
    assert sampled is not None
    new = sampled.bars
    if (new.zone is None) != (old.zone is None):
        raise InputError(f"Of {rows.name} and {held.name}, only one has stamps with a zone. {WHOLE_HISTORY}")
    # The last bar of either may have been caught while it formed.
    whole = slice(None if sampled.step == sampled.interval else -1)
    refuse_rescaled(rows.name, held, seen.take(whole), new.take(~new["filled"]).take(whole), "timestamp", "price")
    bars, sessions = spliced_bars(old, held.metadata, sampled)
    daily, fresh = daily_from_bars(bars), is_fresh(sampled, held.metadata)
    if sampled.is_over and sampled.dates[-1] == daily["date"][-1]:
        daily = ended(daily)
    if sampled.ticks and stored.wants_daily:
        columns, settled["last_day_ticks"] = spliced_ticks(daily["date"], stored.daily, sampled, sessions)
        daily = replace(daily, columns=daily.columns | columns)
    series = with_durations(replace(series, daily=daily, bars=bars), sampled, options)[0]
    if series.durations is not None:
        series = replace(
            series, durations=spliced_durations(stored.durations, series.durations, sampled, daily["date"])
        )
    if settled["first"] >= held.metadata["first"]:
        settled |= {key: held.metadata[key] for key in ("first", "previous")}
    if "date" in rows.values:
        settled |= {key: held.metadata[key] for key in ("step", "label") if key in held.metadata}
    if not fresh.any():
        settled |= {key: held.metadata[key] for key in ("last", "last_ties")}
    given = *settled["given"], *held.metadata["given"]
    settled |= {
        "given": [min(given), max(given)],
        "has_outside": settled["has_outside"] or held.metadata["has_outside"],
    }
    return series, sampled.dates, bool((sampled.dates[fresh] == old["date"][-1]).any())
