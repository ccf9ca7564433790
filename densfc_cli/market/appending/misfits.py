"""Stored bars that new ones cannot be joined to, since their days or their stamps follow other rules."""

import numpy as np

from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, MINUTE, Clock
from densfc_cli.market.appending.splicing import clock_like, traded_bars
from densfc_cli.market.appending.stored import WHOLE_HISTORY, StoredTable
from densfc_cli.market.bars.intraday import Sampled
from densfc_cli.market.bars.misdated import begins_without_ranges, misdating, raw_clock
from densfc_cli.market.calendars.hours import Exchange
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.evening_stamps import evening_start

_ROUND_TIME = 5 * MINUTE
_WHOLE_HISTORY_OR_ANOTHER_FILE = f"{WHOLE_HISTORY} Without it, keep that file and write the new rows to another."


def refuse_unmoved_evenings(rows: Observations, old: StoredTable) -> None:
    """Version 0.2.0 sorted an evening that carries its trading date after the day that it opens."""
    if old.state.evening or rows.are_stored_bars or not begins_without_ranges(old.table.columns):
        return
    start = evening_start(rows)
    if start is not None and (_on_inputs_clock(traded_bars(old.table), rows).wall % DAY > start).any():
        raise InputError(
            f"The evenings of {rows.name} carry the date of the day that they open, "
            f"and {old.name} has its evenings after that day.\n{_WHOLE_HISTORY_OR_ANOTHER_FILE}"
        )


def refuse_misdated_bars(rows: Observations, options: InputOptions, old: StoredTable) -> None:
    if not begins_without_ranges(old.table.columns):
        return
    clock = raw_clock(_ends_of(old.table), old.state, has_tz=options.tz is not None)
    advice = (
        f"{WHOLE_HISTORY} Without it, ingest {old.name} itself into a new file, "
        "with any --calendar, --tz and --interval that it had, and append to that."
    )
    if clock is None:
        clock = _on_inputs_clock(old.table, rows)
        advice = _WHOLE_HISTORY_OR_ANOTHER_FILE
    if fault := misdating(old.table.columns, clock, old.state):
        raise InputError(f"{old.name} {fault}.\n{advice}")


def refuse_other_grid(sampled: Sampled, old: StoredTable) -> None:
    """Where an exchange opens at 09:59, version 0.2.0 counted from there, and moved round bars to later stamps."""
    if not (isinstance(sampled.hours, Exchange) and sampled.hours.has_round_opens) or sampled.interval % _ROUND_TIME:
        return
    is_odd = old.table["timestamp"].view(np.int64) % _ROUND_TIME != 0
    if begins_without_ranges(old.table.columns) and is_odd.mean() > 0.5:
        raise InputError(
            f"{old.name} counts its bars from an opening at an odd minute, and those of {sampled.rows.name} "
            f"end at round times.\n{_WHOLE_HISTORY_OR_ANOTHER_FILE}"
        )


def refuse_disorder(bars: Table, name: str, old: StoredTable) -> None:
    """The last guard of a splice, whatever the cause. `name` is the input's."""
    is_wrong = (bars["timestamp"][1:] <= bars["timestamp"][:-1]) | (bars["date"][1:] < bars["date"][:-1])
    if is_wrong.any():
        raise InputError(
            f"{name} and {old.name} give bars different trading days, near {bars['date'][np.argmax(is_wrong)]}.\n"
            f"{_WHOLE_HISTORY_OR_ANOTHER_FILE}"
        )


def _ends_of(bars: Table) -> Clock:
    time = bars["timestamp"].view(np.int64)
    return Clock.at(time, bars.zone) if bars.zone else Clock(time, time)


def _on_inputs_clock(bars: Table, rows: Observations) -> Clock:
    if bars.zone is None or not rows.stamps.aware:
        return _ends_of(bars)
    return clock_like(bars["timestamp"].view(np.int64), rows.stamps[np.argsort(rows.stamps.time, kind="stable")])
