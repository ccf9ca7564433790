"""What only ticks can tell, stored and new made into one: the daily counts of trades, and the durations."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array, DateArray, run_edges
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.io.timestamps.clock import SECOND
from densfc_cli.market.appending.splicing import is_fresh, nearest_rows, overlaid
from densfc_cli.market.appending.stored import WHOLE_HISTORY, StoredTable
from densfc_cli.market.bars.intraday import Sampled
from densfc_cli.market.calendars.hours import Sessions
from densfc_cli.market.ingest_state import DayTicks
from densfc_cli.market.trades.durations import TICK_COLUMNS, Ticks

_STAMP_ROUNDING = 1000  # nanoseconds: stamps are stored to the microsecond


def spliced_tick_columns(
    dates: DateArray, stored: StoredSymbol | None, sampled: Sampled, sessions: Sessions
) -> tuple[dict[str, Array], DayTicks]:
    """The daily table's columns of ticks on these dates, and the totals of the last."""
    ticks = sampled.ticks
    assert ticks is not None
    old = StoredTable.read(stored) if stored else None
    if (
        old is None
        or old.state.last_day_ticks is None
        or old.state.span is None
        or not np.isin(dates, np.append(old.table["date"], ticks.date)).all()
    ):
        raise InputError(
            f"--daily has no Parquet file with the counts of {sampled.rows.symbol}'s ticks. {WHOLE_HISTORY}"
        )
    old_days = redated(Table("daily", {name: old.table[name] for name in ("date", *TICK_COLUMNS)}), dates)
    input_days = ticks.date[run_edges(ticks.date)[:-1]]
    totals = ticks.totals()

    last_stored_day = old_days["date"][-1]
    adds_to_last_day = is_fresh(sampled, old.span) & (ticks.date == last_stored_day)
    if adds_to_last_day.any():
        continued = _continued(old.state.last_day_ticks, old.span.last, ticks[adds_to_last_day], sessions)
        day = int(np.searchsorted(input_days, last_stored_day))
        if totals.ticks[day] < continued.ticks:
            totals.set_day(day, continued)

    new_days = _without_partial_days(Table("daily", {"date": input_days} | totals.daily_columns()), old_days)
    all_days = overlaid(old_days, new_days, "date")
    is_wanted = np.isin(all_days["date"], dates)
    last_day_ticks = totals.of_day(-1) if dates[-1] in new_days["date"] else old.state.last_day_ticks
    return {name: all_days[name][is_wanted] for name in TICK_COLUMNS}, last_day_ticks


def redated(stored: Table, dates: DateArray) -> Table:
    """With its last day among these dates. A night session moves on, once its date turns out to be a holiday."""
    last_day = stored["date"][-1:]
    moved = np.where(stored["date"] == last_day, dates[nearest_rows(dates, last_day)], stored["date"])
    return replace(stored, columns=stored.columns | {"date": moved})


def _continued(stored: DayTicks, last_stamp: int, later: Ticks, sessions: Sessions) -> DayTicks:
    """A day's stored totals with its later ticks, and with the duration that links them within a session."""
    next_stamp = int(later.rows.stamps.time[0])
    last_session, next_session = np.searchsorted(sessions.close, [last_stamp, next_stamp])
    link = next_stamp - last_stamp if last_session == next_session else 0
    added = later.totals().of_day(0)
    return DayTicks(
        ticks=stored.ticks + added.ticks,
        durations=stored.durations + added.durations + int(link > 0),
        total_duration=stored.total_duration + added.total_duration + link,
    )


def _without_partial_days(new: Table, old: Table) -> Table:
    """The input may hold only a part of its first day, and of its last. Then more trades are stored of that day."""
    dates = new["date"]
    old_rows = nearest_rows(old["date"], dates)
    has_fewer_trades = (old["date"][old_rows] == dates) & (old["trades"][old_rows] > new["trades"])
    return new.take(~(has_fewer_trades & np.isin(dates, dates[[0, -1]])))


def spliced_durations(stored: StoredSymbol | None, new: Table, sampled: Sampled, dates: DateArray) -> Table:
    """By whole days, since each event depends on those before it in its session. `dates` are those of all the bars."""
    old = StoredTable.read(stored) if stored else None
    if old is None or old.state.span is None or old.state.last_day is None:
        raise InputError(f"--durations has no Parquet file with {sampled.rows.symbol}'s durations. {WHOLE_HISTORY}")
    lacking = dates[(dates > np.datetime64(old.state.last_day)) & ~np.isin(dates, sampled.dates)]
    if len(lacking):
        raise InputError(f"{old.name} lacks {lacking[0]}, which was appended without it. Pass the ticks from that day.")

    old = replace(old, table=redated(old.table, dates))
    first_day, last_day = sampled.dates[[0, -1]]
    first_stamp, last_stamp = sampled.rows.stamps.time[[0, -1]]
    if _has_duration_before(old.table, first_day, first_stamp):
        if (is_fresh(sampled, old.span) & (sampled.dates == first_day)).any():
            raise InputError(
                f"{sampled.rows.name} begins in the middle of {first_day}. For --durations, pass all of that day."
            )
        new = new.take(new["date"] != first_day)
    last_day_ends = old.table["timestamp"][old.table["date"] == last_day].view(np.int64)
    if (last_day_ends > last_stamp).any():
        new = new.take(new["date"] != last_day)
    return replace(overlaid(old.table, new, "date", order="timestamp"), zone=old.table.zone)


def _has_duration_before(durations: Table, date: np.datetime64, stamp: int) -> bool:
    """Whether that day's first duration starts before the stamp."""
    first = durations.take(np.flatnonzero(durations["date"] == date)[:1])
    start = first["timestamp"].view(np.int64) - np.rint(first["duration"] * SECOND).astype(np.int64)
    return bool((start < stamp - _STAMP_ROUNDING).any())
