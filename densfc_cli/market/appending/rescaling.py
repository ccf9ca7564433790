"""Stored prices brought to the scale of an input that its vendor has adjusted, so that no return changes."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import BoolArray
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.vocabulary import ADJUSTED, plain
from densfc_cli.market.appending.overlap import Overlap, price_column, time_column, traded, traded_rows
from densfc_cli.market.appending.rounding import last_place
from densfc_cli.market.appending.stored import WHOLE_HISTORY, StoredTable
from densfc_cli.market.appending.volumes import with_volumes_rescaled, with_volumes_rounded
from densfc_cli.market.ingest_state import Rescaling
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.extremes import RANGE_COLUMNS
from densfc_cli.market.rows.spikes import unusual

_LAST_ROWS = 3  # of the overlap; if all differ, the stored prices after them are on another scale


def on_one_scale(
    old: StoredTable, new: Table, rows: Observations, options: InputOptions, is_forming: bool, is_partial: bool = False
) -> tuple[StoredTable, Table]:
    """The stored table on the input's scale; and the input's, with the stored prices where only rounding differs.

    `is_forming` if the last stored row may have been caught before its close. `is_partial` if the input may hold only
    the end of its first bar.
    """
    if np.isnan(new[price_column(new)]).all():
        return old, new
    overlap = _overlap(old, new)
    is_last = overlap.old_rows == len(traded(old.table)) - 1
    if is_partial:
        overlap.new[overlap.new_rows == 0, 1:] = np.nan
    if is_forming and is_last.any():
        if len(overlap) == 1 and _only_went_on(overlap, old):
            return old, new
        if len(overlap) > 1:
            overlap = overlap[~is_last]
    if len(overlap) == 0:
        return old, new

    has_changed = overlap.has_changed(_was_rescaled(old, overlap))
    ends_early = overlap.old_rows[-1] < len(traded(old.table)) - 1 - is_forming
    evidence = overlap.evidence(has_changed)
    if evidence != "unchanged" and ends_early and has_changed[-_LAST_ROWS:].all():
        raise InputError(f"{_comparison(overlap, old, rows)}, and it ends before them.\n{_fix(overlap, old)}")
    if evidence == "in doubt" and overlap.old_rows[0] > 0:
        raise InputError(
            f"{_comparison(overlap, old, rows)}, which may be a revision or an adjustment for a split or a dividend.\n"
            f"{_fix(overlap, old)}"
        )
    if evidence == "rescaled":
        _refuse_with_actions(overlap, old, rows, options)
        is_rescaled = overlap.agrees_with_row(0)[:, 0] & has_changed
        # The latest such row fixes the ratio, so that the return after it is exactly the vendor's.
        return _rescaled(old, new, overlap, int(np.flatnonzero(is_rescaled)[-1]), rows)
    if old.state.rescaling is None:
        return old, new
    is_same = _was_rescaled(old, overlap) & ~has_changed
    table = with_volumes_rounded(old.table, new, overlap[is_same])
    return replace(old, table=table), _with_stored_prices(new, table, overlap, is_same)


def as_replaced(old: StoredTable, new: Table, rows: Observations, options: InputOptions) -> StoredTable:
    """What to hold a whole new history against: the stored table, with the new prices where no return has changed."""
    if new.kind != old.table.kind or np.isnan(new[price_column(new)]).all():
        return old
    overlap = _overlap(old, new)
    if len(overlap) < 2:
        return old
    was_rescaled = _was_rescaled(old, overlap)
    has_changed = overlap.has_changed(was_rescaled)
    is_same = was_rescaled & ~has_changed
    typical = int(np.argsort(overlap.ratios)[len(overlap) // 2])
    agrees = overlap.agrees_with_row(typical)[:, 0]
    table = old.table
    if (agrees & has_changed).mean() > 0.5 and not _keeps_traded_closes(old, rows, options):
        is_same = agrees
        ratio = overlap.ratios[typical]
        table = with_volumes_rescaled(table, new, overlap[agrees], ratio, np.ones(len(table), bool))
        rows.remarks.notes.append(f"the input's prices are {ratio:.6g} times those in {old.name}, as if adjusted")
    if not is_same.any():
        return old
    table = with_volumes_rounded(table, new, overlap[is_same])
    reverse = replace(overlap, old_rows=overlap.new_rows, new_rows=overlap.old_rows)
    table = _with_stored_prices(table, new, reverse, is_same)
    if table.kind == "bars":
        table = _with_gaps_filled(table, new)
    return replace(old, table=table)


def _overlap(old: StoredTable, new: Table) -> Overlap:
    return Overlap.of(traded(old.table), traded(new), old.state.rescaling)


def _was_rescaled(old: StoredTable, overlap: Overlap) -> BoolArray:
    if old.state.rescaling is None:
        return np.zeros(len(overlap), bool)
    return old.state.rescaling.covers(old.table[time_column(old.table)][traded_rows(old.table)[overlap.old_rows]])


def _only_went_on(overlap: Overlap, old: StoredTable) -> bool:
    """Whether the one shared row, which was still forming, may differ by later trading alone."""
    has_changed = overlap.has_changed(_was_rescaled(old, overlap))
    if overlap.evidence(has_changed) == "rescaled":
        return False
    if not np.isnan(overlap.old[0, 1] + overlap.new[0, 1]):
        return bool(overlap.agrees(1.0)[0, 1] or not has_changed[0])
    closes = traded(old.table)[price_column(old.table)]
    return not unusual(np.abs(100 * np.log(overlap.ratios)), closes, np.array([len(closes)]))[0]


def _comparison(overlap: Overlap, old: StoredTable, rows: Observations) -> str:
    date = traded(old.table)["date"][overlap.old_rows[0]]
    return f"{rows.name}: on {date} its prices are {overlap.ratios[0]:.6g} times those in {old.name}"


def _fix(overlap: Overlap, old: StoredTable) -> str:
    dates = traded(old.table)["date"]
    start = dates[max(overlap.old_rows[0] - 2, 0)]
    return f"Pass the rows from {start} or earlier up to the latest, or else the whole history."


def _keeps_traded_closes(old: StoredTable, rows: Observations, options: InputOptions) -> bool:
    """Whether returns come from closes as traded and their actions. An adjustment would then count twice."""
    if old.actions is not None and len(old.actions):
        return True
    is_adjusted = any(plain(name) in ADJUSTED for name in rows.roles["price"])
    return bool(options.actions or old.actions is not None) and not is_adjusted


def _refuse_with_actions(overlap: Overlap, old: StoredTable, rows: Observations, options: InputOptions) -> None:
    if _keeps_traded_closes(old, rows, options):
        raise InputError(
            f"{_comparison(overlap, old, rows)}, as after an adjustment, but with --actions closes stay as traded.\n"
            f"Pass the prices as traded. If the vendor has none: {WHOLE_HISTORY.lower()}"
        )


def _rescaled(
    old: StoredTable, new: Table, overlap: Overlap, anchor: int, rows: Observations
) -> tuple[StoredTable, Table]:
    """The stored prices times the ratio of the shared row `anchor`, up to the rows that the input has unchanged."""
    table = old.table
    ratio = float(overlap.ratios[anchor])
    has_ratio = overlap.agrees_with_row(anchor)[:, 0]
    # A vendor who adjusts late has left the ex-date and the rows after it as they were.
    is_later = (np.arange(len(overlap)) > anchor) & overlap.agrees(1.0)[:, 0] & ~has_ratio
    stop = traded_rows(table)[overlap.old_rows[is_later][0]] if is_later.any() else len(table)
    is_scaled = np.arange(len(table)) < stop
    has_ratio &= is_scaled[traded_rows(table)[overlap.old_rows]]

    columns = dict(table.columns)
    for name in (price_column(table), *RANGE_COLUMNS):
        if name in columns:
            columns[name] = np.where(is_scaled, ratio * columns[name], columns[name])
    scaled = with_volumes_rescaled(replace(table, columns=columns), new, overlap[has_ratio], ratio, is_scaled)

    span = old.state.span
    if span:
        span = replace(span, previous_close=ratio * span.previous_close)
    rescaling = _record(old, stop - 1, ratio, float(overlap.ratio_errors[anchor]))
    state = replace(old.state, rescaling=rescaling, span=span)
    _report(old, stop, ratio, rows.remarks)
    return replace(old, table=scaled, state=state), _with_stored_prices(new, scaled, overlap, has_ratio)


def _record(old: StoredTable, last_row: int, ratio: float, ratio_error: float) -> Rescaling:
    """Of this rescaling up to that row, and of the earlier ones."""
    table = old.table
    earlier = old.state.rescaling
    closes = table[price_column(table)]
    # The first rescaling may find any digits, and a later one finds the vendor's in the rows since.
    as_written = closes[~earlier.covers(table[time_column(table)])] if earlier else closes
    rounding = float(last_place(as_written, closes[[last_row]])[0]) / 2
    until = int(table[time_column(table)][last_row].astype("M8[ns]").astype(np.int64))
    return Rescaling(
        until=max(until, earlier.until) if earlier else until,
        relative_error=ratio_error + (earlier.relative_error if earlier else 0.0),
        absolute_error=ratio * max(rounding, earlier.absolute_error if earlier else 0.0),
    )


def _report(old: StoredTable, stop: int, ratio: float, remarks: Remarks) -> None:
    """Of the stored rows before `stop`."""
    table = old.table
    date = table["date"][stop - 1]
    noun = "bar" if table.kind == "bars" else "day"
    detail = (
        f"the input's prices are {ratio:.6g} times the stored ones up to {date}, as after an adjustment for a split "
        f"or a dividend; rescaled {counted(int(stop), noun)} of {old.name}, whose returns stay"
    )
    remarks.add_finding("rescaled_history", np.array([date]), "replaced", detail, warns=False, count=int(stop))
    if stop < len(table):
        remarks.warnings.append(
            f"the input adjusts late for an action on {table['date'][stop]}, and so revises that day's stored return"
        )


def _with_stored_prices(new: Table, old: Table, overlap: Overlap, is_same: BoolArray) -> Table:
    """With the stored closes and returns in these shared rows, and the stored ranges where only rounding differs."""
    old_rows = traded_rows(old)[overlap.old_rows[is_same]]
    new_rows = traded_rows(new)[overlap.new_rows[is_same]]
    close = price_column(new)
    # Each of the two prices may have been rounded the other way than its close was.
    tolerance = 2 * overlap.ratio_errors[is_same] + np.abs(new[close][new_rows] / old[close][old_rows] - 1)
    columns = {}
    for name in (close, *RANGE_COLUMNS, "return", "overnight"):
        if name not in new.columns or name not in old.columns:
            continue
        stored = old[name][old_rows]
        is_taken = np.ones(len(stored), bool)
        if name in RANGE_COLUMNS:
            is_taken = np.abs(new[name][new_rows] / stored - 1) <= tolerance
        columns[name] = new[name].copy()
        columns[name][new_rows[is_taken]] = stored[is_taken]
    return replace(new, columns=new.columns | columns)


def _with_gaps_filled(bars: Table, new: Table) -> Table:
    """With the new prices in the bars that are empty in both tables, since those only repeat another's."""
    _, rows, new_rows = np.intersect1d(bars["timestamp"], new["timestamp"], assume_unique=True, return_indices=True)
    is_empty = bars["filled"][rows] & new["filled"][new_rows]
    prices = bars["price"].copy()
    prices[rows[is_empty]] = new["price"][new_rows[is_empty]]
    return replace(bars, columns=bars.columns | {"price": prices})
