"""Rows on one clock, in order, and each once. Whatever is changed is counted."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array, IntArray, Windows, edges_of, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.io.streaming.observations import ROW_BITS, Observations
from densfc_cli.io.timestamps.clock import Clock
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.condensing import NeedsEveryRow, checked_tallies

# Rows with the time of another and a different value pass for corrections, up to the larger of these two.
_MOST_CONFLICTS = 3
_MOST_CONFLICT_SHARE = 0.02
# Like ticks in an overlap pass for chance, below the larger of these two.
_FEWEST_REPEATS = 10
_LEAST_REPEAT_SHARE = 0.25


def in_zone(rows: Observations, zone: str | None, options: InputOptions) -> Observations:
    """On that zone's clock. Stamps without a zone must not have been sorted yet."""
    clock = rows.stamps
    if zone is None or zone == clock.zone:
        return rows
    if clock.aware:
        return replace(rows, clock=Clock.at(clock.time, zone))
    if rows.steps_back and clock.is_ever_unclear(zone):
        raise NeedsEveryRow
    localized = clock.localized(zone, rows.place, options.repeated_hour)
    values = dict(rows.values)
    if "since" in values:
        values["since"] = values["since"] + localized.time - clock.time
    return replace(rows, clock=localized, values=values)


def timestamp_zone(clock: Clock) -> str | None:
    """The zone of a table's timestamps. Offsets that name no zone are written as UTC."""
    if not clock.aware:
        return None
    return clock.zone or "UTC"


def in_time_order(rows: Observations) -> Observations:
    """Oldest first. Rows with one stamp keep their order, which in a file that runs newest first is reversed."""
    if not rows.steps_back and rows.stamps.least_step >= 0:
        return checked_tallies(rows)
    steps = np.diff(rows.stamps.time)
    # Files may be named in any order, so a step from one to the next is no fault.
    within_file = np.diff(rows.origins >> ROW_BITS) == 0
    back = np.flatnonzero((steps < 0) & within_file)
    is_newest_first = len(back) > 0 and not rows.steps_back and not ((steps > 0) & within_file).any()
    if is_newest_first:
        detail = "reversed the rows, which ran newest first"
        rows.remarks.add_finding("newest_first", None, "sorted", detail, warns=False, count=len(rows))
        rows = rows[np.arange(len(rows))[::-1]]
    elif count := len(back) + rows.steps_back:
        where = f", first at {rows.place(back[0] + 1)}" if len(back) else ""
        detail = f"sorted the rows, which went back in time {counted(count, 'time')}{where}"
        dates = None if rows.steps_back else rows.dates(back + 1)
        rows.remarks.add_finding("unsorted_rows", dates, "sorted", detail, count=count)
    if (rows.stamps.time[1:] < rows.stamps.time[:-1]).any():
        rows = rows[np.argsort(rows.stamps.time, kind="stable")]
    return checked_tallies(rows)


def without_unfinished(rows: Observations, options: InputOptions) -> Observations:
    """One column of densfc's daily table, without the day that was still trading."""
    complete = rows.values.get("complete")
    if options.closed or complete is None or complete.all() or len(rows) == 1:
        return rows
    date = rows.dates(~complete)[0]
    is_routine = IngestState.stored_in(rows.sources[-1], rows.symbol).calendar in ("24h", "fx")
    remarks = rows.remarks.notes if is_routine else rows.remarks.warnings
    remarks.append(f"left out {date}, which was unfinished when it was ingested; or pass --closed")
    return rows[complete]


def without_duplicates(rows: Observations, keys: Array) -> Observations:
    """The last row of each of the sorted keys. Many rows that disagree are not one series, and are refused."""
    repeated = keys[1:] == keys[:-1]
    if not repeated.any():
        return rows
    if rows.condensed_step is not None:
        raise NeedsEveryRow
    values = next(rows.values[role] for role in ("price", "return", "value") if role in rows.values)
    same_value = values[1:] == values[:-1]
    conflicts = np.flatnonzero(repeated & ~same_value)
    if len(conflicts) > max(_MOST_CONFLICTS, _MOST_CONFLICT_SHARE * len(rows)):
        raise InputError(
            f"{rows.place(conflicts[0] + 1)} is one of {counted(len(conflicts), 'row')} "
            "with the time of another and a different value.\n"
            "Name the column of symbols with --column symbol=NAME, or a finer time with --column time=NAME."
        )
    if len(conflicts):
        detail = (
            f"{counted(len(conflicts), 'row')} had the time of another and a different value, "
            f"first at {rows.place(conflicts[0] + 1)}; kept the later row"
        )
        rows.remarks.add_finding("conflicting_duplicates", rows.dates(conflicts), "dropped", detail)
    exact = np.flatnonzero(repeated & same_value)
    if len(exact):
        detail = f"dropped {counted(len(exact), 'duplicate row')}, first at {rows.place(exact[0] + 1)}"
        rows.remarks.add_finding("exact_duplicates", rows.dates(exact), "dropped", detail)
    return rows[run_edges(keys)[1:] - 1]


def without_repeats(rows: Observations) -> Observations:
    """Sorted ticks, without those that came twice because two files or exports overlap.

    Like trades often share a stamp, so a tick is dropped only where most of an overlap stands twice.
    """
    origin_steps = np.diff(rows.origins)
    if (origin_steps > 0).all() or (origin_steps < 0).all():
        return rows
    export, overlap = _exports_and_overlap(rows)
    roles = [role for role in ("price", "return", "volume") if role in rows.values]
    keys = [rows.stamps.time[overlap], *(np.nan_to_num(rows.values[role][overlap]) for role in roles)]
    # The second like tick of one export repeats the second of another, and not the first.
    rank_in_export = _rank_among_equals([*keys, export[overlap]])
    repeats = overlap[_rank_among_equals([*keys, rank_in_export]) > 0]
    if len(repeats) < max(_FEWEST_REPEATS, _LEAST_REPEAT_SHARE * len(overlap)):
        return rows
    if rows.condensed_step is not None:
        raise NeedsEveryRow
    detail = f"dropped {counted(len(repeats), 'tick')} that came twice, first at {rows.place(repeats[0])}"
    rows.remarks.add_finding("exact_duplicates", rows.dates(repeats), "dropped", detail)
    return rows[np.setdiff1d(np.arange(len(rows)), repeats, assume_unique=True)]


def _exports_and_overlap(rows: Observations) -> tuple[IntArray, IntArray]:
    """The number of each sorted row's export, and the rows at times that several exports cover.

    An export is a stretch of one file in which time runs one way.
    """
    time = rows.stamps.time
    file_order = np.argsort(rows.origins, kind="stable")
    steps = np.diff(time[file_order])
    runs_forwards = (steps > 0).sum() >= (steps < 0).sum()
    turns_back = steps < 0 if runs_forwards else steps > 0
    changes_file = np.diff(rows.origins[file_order] >> ROW_BITS) != 0
    export_in_file_order = edges_of(turns_back | changes_file)
    export = np.empty(len(rows), np.int64)
    export[file_order] = export_in_file_order

    exports = Windows.between(run_edges(export_in_file_order))
    top = time[file_order[exports.start]]
    bottom = time[file_order[exports.stop - 1]]
    begun = np.searchsorted(np.sort(np.minimum(top, bottom)), time, "right")
    ended = np.searchsorted(np.sort(np.maximum(top, bottom)), time)
    return export, np.flatnonzero(begun - ended > 1)


def _rank_among_equals(keys: list[Array]) -> IntArray:
    """For each row, how many before it have the same keys."""
    order = np.lexsort(keys[::-1])
    differs = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    group_numbers = edges_of(differs)[: len(order)]
    groups = Windows.between(run_edges(group_numbers))
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order)) - groups.spread(groups.start)
    return ranks
