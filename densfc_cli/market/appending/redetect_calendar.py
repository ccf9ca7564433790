"""A stored history that is younger than the weeks which decide its hours and labels. Each --append decides anew."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import Clock
from densfc_cli.market.appending.splicing import clock_like
from densfc_cli.market.calendars.detection import FIRST_DAYS
from densfc_cli.market.calendars.hours import Exchange, FixedHours
from densfc_cli.market.loading import dated
from densfc_cli.market.options import InputOptions
from densfc_cli.market.series import Series

_FIX = "Ingest the whole history again, best with --calendar and --label."


def is_read_alike(facts: dict[str, Any], settled: dict[str, Any], names: tuple[str, ...] = ("label",)) -> bool:
    return all(facts.get(name) == settled.get(name) for name in ("calendar", "day_end", *names))


def decided_again(rows: Observations, options: InputOptions, old: Table, held: StoredSymbol) -> Series | None:
    """The series of all the rows, if they show that the stored ones were misread; None if those stand."""
    facts, days = held.metadata, np.unique(old["date"])
    if len(days) >= FIRST_DAYS or "date" in rows.values or "price" not in rows.values:
        return None
    # Bars of the input's own length give its rows back. Others show the hours, and no more.
    is_whole = facts["step"] == facts["interval"]
    has_hours = isinstance(options.hours, Exchange | FixedHours)
    if facts["step"] and not (is_whole or options.label or has_hours):
        rows.remarks.warnings.append(
            f"{counted(len(days), 'day')} told that stamps mark the {facts['label']} of a bar, which is a guess; "
            "ingest the whole history again with --label"
        )
    if has_hours:
        return None
    both = _with_stored(rows, old, facts)
    both.remarks.settled |= {
        name: facts[name] for name in ("daily", "step", *["label"] * (not is_whole)) if name in facts
    }
    series = dated(both, replace(options, event=None), facts["previous"] or np.nan)[0]
    bars, settled = series.bars or old, series.remarks.settled
    at = np.minimum(np.searchsorted(bars["timestamp"], old["timestamp"]), len(bars) - 1)
    if is_read_alike(facts, settled) and (bars["date"][at] == old["date"]).all():
        rows.remarks.settled |= {"night": settled["night"]} if "night" in settled else {}
        return None
    if not is_whole or facts["has_outside"]:
        raise InputError(
            f"With {rows.name}, the hours or labels look other than {held.name}'s few days showed.\n{_FIX}"
        )
    series.remarks.notes.append(f"{held.name}'s few days had shown other hours or labels, and were sampled again")
    return series


def _with_stored(rows: Observations, old: Table, facts: dict[str, Any]) -> Observations:
    """The stored bars as rows of the input, and the input's own. Of two rows with one stamp, the input's stays."""
    old, given = old.take(~old["filled"]), rows.stamps
    time = old["timestamp"].view(np.int64) - (facts["step"] if facts.get("label") == "start" else 0)
    clock = clock_like(time, given if given.aware or old.zone is None else Clock.at(time[:1], old.zone))
    clock = clock if given.aware else Clock(clock.wall, clock.wall)
    kept = ~np.isin(clock.time, given.time)
    columns = {"time": given.time, "wall": given.wall, "row": rows.origins}
    columns |= {name: rows.values[name] for name in ("price", "open", "volume") if name in rows.values}
    stored = old.columns | {"time": clock.time, "wall": clock.wall, "row": np.zeros(len(old), np.int64)}
    order = np.argsort(np.append(clock.time[kept], given.time), kind="stable")
    merged = {name: np.append(stored[name][kept], values)[order] for name, values in columns.items()}
    stamps, remarks = replace(given, time=merged.pop("time"), wall=merged.pop("wall")), copy.deepcopy(rows.remarks)
    return Observations(rows.symbol, rows.sources, rows.roles, merged.pop("row"), stamps, merged, remarks)
