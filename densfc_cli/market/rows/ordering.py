"""Rows on one clock, in order, and each once. Whatever is changed is counted."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array, IntArray, Windows, edges_of, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.io.streaming.condensing import NeedsEveryRow, checked_tallies
from densfc_cli.io.streaming.observations import ROW_BITS, Observations
from densfc_cli.io.timestamps.clock import Clock
from densfc_cli.market.options import InputOptions

_FEWEST_REPEATS = 10


def in_zone(rows: Observations, zone: str | None, options: InputOptions) -> Observations:
    """On that zone's clock. Stamps without a zone must not have been sorted yet."""
    clock = rows.stamps
    if zone is None or zone == clock.zone:
        return rows
    if clock.aware:
        return replace(rows, clock=Clock.at(clock.time, zone))
    if rows.steps_back and clock.is_ever_unclear(zone):
        raise NeedsEveryRow
    moved = clock.localized(zone, rows.place, options.repeated_hour)
    since = {"since": rows.values["since"] + moved.time - clock.time} if "since" in rows.values else {}
    return replace(rows, clock=moved, values=rows.values | since)


def in_time_order(rows: Observations) -> Observations:
    steps = np.diff(rows.stamps.time)
    # Files may be named in any order.
    within = np.diff(rows.origins >> ROW_BITS) == 0
    back = np.flatnonzero((steps < 0) & within)
    if len(back) and not (rows.steps_back or ((steps > 0) & within).any()):
        rows.remarks.found(
            "newest_first", None, "sorted", "reversed the rows, which ran newest first", False, len(rows)
        )
        rows = rows[np.arange(len(rows))[::-1]]
    elif count := len(back) + rows.steps_back:
        where = f", first at {rows.place(back[0] + 1)}" if len(back) else ""
        detail = f"sorted the rows, which went back in time {counted(count, 'time')}{where}"
        rows.remarks.found(
            "unsorted_rows", None if rows.steps_back else rows.dates(back + 1), "sorted", detail, count=count
        )
    if (rows.stamps.time[1:] < rows.stamps.time[:-1]).any():
        rows = rows[np.argsort(rows.stamps.time, kind="stable")]
    return checked_tallies(rows)


def without_unfinished(rows: Observations, options: InputOptions) -> Observations:
    """One column of densfc's daily table, without the day that was still trading."""
    if options.closed or "complete" not in rows.values or rows.values["complete"].all() or len(rows) == 1:
        return rows
    date = rows.dates(~rows.values["complete"])[0]
    rows.remarks.warnings.append(f"left out {date}, which was unfinished when it was ingested; or pass --closed")
    return rows[rows.values["complete"]]


def without_duplicates(rows: Observations, keys: Array) -> Observations:
    """The last row of each key. Many rows that disagree are not one series, and are refused."""
    repeated = keys[1:] == keys[:-1]
    if not repeated.any():
        return rows
    if rows.condensed_step is not None:
        raise NeedsEveryRow
    values = next(rows.values[role] for role in ("price", "return", "value") if role in rows.values)
    conflicts = np.flatnonzero(repeated & (values[1:] != values[:-1]))
    if len(conflicts) > max(3, 0.02 * len(rows)):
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
        rows.remarks.found("conflicting_duplicates", rows.dates(conflicts), "dropped", detail)
    if len(exact := np.flatnonzero(repeated & (values[1:] == values[:-1]))):
        detail = f"dropped {counted(len(exact), 'duplicate row')}, first at {rows.place(exact[0] + 1)}"
        rows.remarks.found("exact_duplicates", rows.dates(exact), "dropped", detail)
    return rows[run_edges(keys)[1:] - 1]


def without_repeats(rows: Observations) -> Observations:
    """Sorted ticks, without those that came twice because two files or exports overlap.

    Like trades often share a stamp, so a tick is dropped only where most of an overlap stands twice.
    """
    steps = np.diff(rows.origins)
    if (steps > 0).all() or (steps < 0).all():
        return rows
    time, in_files = rows.stamps.time, np.argsort(rows.origins, kind="stable")
    moves = np.diff(time[in_files])
    turns = moves < 0 if (moves > 0).sum() >= (moves < 0).sum() else moves > 0
    stretches = Windows.between(run_edges(edges_of(turns | (np.diff(rows.origins[in_files] >> ROW_BITS) != 0))))
    ends = np.sort([time[in_files[stretches.start]], time[in_files[stretches.stop - 1]]], axis=0)
    depth = np.searchsorted(np.sort(ends[0]), time, "right") - np.searchsorted(np.sort(ends[1]), time)
    shared, stretch = np.flatnonzero(depth > 1), np.empty(len(rows), np.int64)
    stretch[in_files] = stretches.spread(np.arange(len(stretches)))
    keys = [
        time[shared],
        *(np.nan_to_num(rows.values[r][shared]) for r in ("price", "return", "volume") if r in rows.values),
    ]
    # The second like tick of one stretch repeats the second of another, and not the first.
    rank = _places_among_equals([*keys, stretch[shared]])
    repeats = shared[_places_among_equals([*keys, rank]) > 0]
    if len(repeats) < max(_FEWEST_REPEATS, len(shared) / 4):
        return rows
    if rows.condensed_step is not None:
        raise NeedsEveryRow
    detail = f"dropped {counted(len(repeats), 'tick')} that came twice, first at {rows.place(repeats[0])}"
    rows.remarks.found("exact_duplicates", rows.dates(repeats), "dropped", detail)
    return rows[np.setdiff1d(np.arange(len(rows)), repeats, assume_unique=True)]


def _places_among_equals(keys: list[Array]) -> IntArray:
    """For each row, how many before it have the same keys."""
    order, places = np.lexsort(keys[::-1]), np.empty(len(keys[0]), np.int64)
    groups = Windows.between(
        run_edges(edges_of(np.any([np.diff(key[order]) != 0 for key in keys], axis=0))[: len(order)])
    )
    places[order] = np.arange(len(order)) - groups.spread(groups.start)
    return places
