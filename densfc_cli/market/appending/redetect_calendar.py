"""A stored history that is younger than the weeks which decide its hours and labels. Each --append decides anew."""

import copy
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import Clock
from densfc_cli.market.appending.rounding import SINGLE_PRECISION
from densfc_cli.market.appending.splicing import clock_like, nearest_rows, traded_bars
from densfc_cli.market.appending.stored import WHOLE_HISTORY, StoredTable
from densfc_cli.market.calendars.detection import FIRST_DAYS
from densfc_cli.market.calendars.hours import Exchange, FixedHours
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.loading import dated_series
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.evening_stamps import evening_start, on_their_evenings
from densfc_cli.market.rows.extremes import row_extremes, stored_extremes
from densfc_cli.market.series import Series


def redetected_series(rows: Observations, options: InputOptions, state: IngestState, old: StoredTable) -> Series | None:
    """The series of all the rows, if they show that the stored bars were misread.

    None if those stand. Then `state`, in which the new rows will be read, gets the night that all the rows show.
    """
    day_count = len(np.unique(old.table["date"]))
    if day_count >= FIRST_DAYS or rows.are_stored_bars or "price" not in rows.values:
        return None
    if isinstance(options.hours, Exchange | FixedHours):
        return None
    # Bars of the input's own length give its rows back. Others show the hours, and no more.
    bars_are_raw_rows = old.state.step == old.state.interval
    if old.state.step and not (bars_are_raw_rows or options.label):
        rows.remarks.warnings.append(
            f"{counted(day_count, 'day')} told that stamps mark the {old.state.label} of a bar, which is a guess; "
            "ingest the whole history again with --label"
        )

    evening = state.evening or evening_start(rows)
    rows = on_their_evenings(replace(rows, remarks=copy.deepcopy(rows.remarks)), evening)
    trial = IngestState(
        night=old.state.night if state.evening else None,
        stamp_format=rows.stamp_format,
        is_daily=old.state.is_daily,
        step=old.state.step,
        label=None if bars_are_raw_rows else old.state.label,
    )
    previous_close = old.span.previous_close or np.nan
    series, _ = dated_series(_with_stored(rows, old), replace(options, event=None), trial, previous_close)
    if trial.has_hours_and_label_of(old.state) and _keeps_dates(series.bars or old.table, old.table):
        if trial.night is not None:
            state.night = trial.night
        return None
    if not bars_are_raw_rows or old.state.has_outside:
        raise InputError(
            f"With {rows.name}, the hours or labels look other than {old.name}'s few days showed.\n"
            "Ingest the whole history again, best with --calendar and --label."
        )
    _refuse_other_prices(rows, old)
    trial.evening = evening
    series.remarks.notes.append(f"{old.name}'s few days had shown other hours or labels, and were sampled again")
    return series


def _refuse_other_prices(rows: Observations, old: StoredTable) -> None:
    """Bars that are sampled again cannot be rescaled too. The last stored one may have been caught while it formed."""
    bars = traded_bars(old.table).take(slice(-1))
    stamps = _as_stamped(bars, old.state, rows.stamps)
    _, old_rows, new_rows = np.intersect1d(stamps.time, rows.stamps.time, return_indices=True)
    if len(old_rows) == 0 or old_rows[0] == 0:
        return
    ratio = rows.values["price"][new_rows[0]] / bars["price"][old_rows[0]]
    if abs(ratio - 1) > SINGLE_PRECISION:
        raise InputError(f"{rows.name}: its prices are {ratio:.6g} times those in {old.name}.\n{WHOLE_HISTORY}")


def _keeps_dates(bars: Table, old_bars: Table) -> bool:
    """Whether every stored bar still falls on its trading day."""
    rows = nearest_rows(bars["timestamp"], old_bars["timestamp"])
    return bool((bars["date"][rows] == old_bars["date"]).all())


def _with_stored(rows: Observations, old: StoredTable) -> Observations:
    """The input's rows, and the stored bars as more of them. Of two rows with one stamp, the input's stays."""
    bars = traded_bars(old.table)
    stamps = rows.stamps
    old_stamps = _as_stamped(bars, old.state, stamps)
    kept = ~np.isin(old_stamps.time, stamps.time)
    order = np.argsort(np.append(old_stamps.time[kept], stamps.time), kind="stable")

    def merged(stored: Array, new: Array) -> Array:
        return np.append(stored[kept], new)[order]

    clock = replace(stamps, time=merged(old_stamps.time, stamps.time), wall=merged(old_stamps.wall, stamps.wall))
    origins = merged(np.zeros(len(bars), np.int64), rows.origins)
    roles = [role for role in ("price", "open", "volume") if role in rows.values]
    values: dict[str, Array] = {role: merged(bars[role], rows.values[role]) for role in roles}
    extremes = row_extremes(rows.values, are_ticks=not old.state.step)
    values["high"], values["low"] = map(merged, stored_extremes(bars.columns), extremes)
    return Observations(rows.symbol, rows.sources, rows.roles, origins, clock, values, rows.remarks)


def _as_stamped(bars: Table, state: IngestState, stamps: Clock) -> Clock:
    """The stamps that the stored bars would have in the input, whose own are `stamps`."""
    time = bars["timestamp"].view(np.int64)
    if state.label == "start" and state.step:
        time = time - state.step
    if stamps.aware:
        return clock_like(time, stamps)
    wall = Clock.at(time, bars.zone).wall if bars.zone else time
    return Clock(wall, wall)
