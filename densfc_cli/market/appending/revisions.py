"""What `ingest --append` must tell of new rows that do not go with the stored ones."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, Clock
from densfc_cli.market.appending.splicing import WHOLE_HISTORY
from densfc_cli.market.calendars import detection
from densfc_cli.market.loading import is_daily
from densfc_cli.market.options import InputOptions
from densfc_cli.market.series import Series

_ENOUGH_ROWS = 50  # to tell ticks from bars
_LONE_REVISION = 0.05  # the most that one shared price may differ by, and pass for a correction


def refuse_other_kind(rows: Observations, options: InputOptions, old: Table, held: StoredSymbol) -> None:
    """Few rows often cannot show whether they are days, bars or ticks. Those that can must be what is stored."""
    facts, time = held.metadata, np.sort(rows.stamps.time[: detection.STEP_ROWS])
    if old.kind == "daily" and (old["bars"] > 0).any() and "bars" not in rows.values:
        raise InputError(f"{held.name} lacks the bars that new days continue. Append to them, with -o too.")
    if "daily" not in facts and "step" not in facts:
        raise InputError(f"{held.name} does not record how {rows.symbol} was read. {WHOLE_HISTORY}")
    stored = kind = "daily rows" if old.kind == "daily" else "bars" if facts["step"] else "ticks"
    looks_daily = is_daily(rows, options)
    is_midnight = not (rows.stamps.wall % DAY).any() and facts.get("calendar") not in ("fx", "24h")
    if looks_daily and (time[-1] - time[0] >= 3 * DAY or is_midnight):
        kind = "daily rows"
    elif (
        not looks_daily
        and "date" not in rows.values
        and len(run_edges(time)) > (3 if old.kind == "daily" else _ENOUGH_ROWS)
    ):
        step = detection.bar_step(Clock(time, time), "open" in rows.values)
        kind = "bars" if step else "ticks"
    if kind != stored:
        raise InputError(f"{rows.name} holds {kind}, and {held.name} was made from {stored}. Write to another file.")


def refuse_rescaled(name: str, held: StoredSymbol, old: Table, new: Table, time: str, price: str) -> None:
    """A vendor that adjusts for a split or a dividend rescales all earlier prices, and a join would show a jump."""
    _, at, new_at = np.intersect1d(old[time], new[time], assume_unique=True, return_indices=True)
    if len(at) == 0:
        return
    ratios = new[price][new_at] / old[price][at]
    for is_joined, near in ((at[0] > 0, ratios[:3]), (at[-1] < len(old) - 1, ratios[::-1][:3])):
        if is_joined and (np.abs(near - 1) > (1e-7 if len(near) == 3 else _LONE_REVISION)).all():
            raise InputError(
                f"{name}: its prices are {near[0]:.6g} times those in {held.name}, as after an adjustment.\n"
                f"{WHOLE_HISTORY}"
            )


def report_changes(series: Series, old: Table, held: StoredSymbol) -> None:
    """Say what is new, and warn of what was stored otherwise."""
    remarks, last, facts = series.remarks, old["date"][-1], held.metadata
    is_bars = old.kind == "bars" and series.bars is not None
    now, time, noun = (series.bars or series.daily, "timestamp", "bar") if is_bars else (series.daily, "date", "day")
    at = np.minimum(np.searchsorted(now[time], old[time]), len(now) - 1)
    revised: BoolArray = now[time][at] != old[time]
    for name in ("price", "volume") if is_bars else ("close", "rv", "volume", "return"):
        differs = ~np.isclose(now[name][at], old[name], rtol=1e-9, atol=0, equal_nan=True)
        revised |= differs & (name != "return" or np.isnan(old["close"]))
    # The last stored bar or day may have been caught while it formed.
    revised[-1] &= facts.get("complete", False) and remarks.settled.get("last") == facts.get("last")
    dates, is_whole = old["date"][revised], facts.get("complete", True)
    remarks.known_until(min(dates[:1] - 1, default=last - (not is_whole)))
    if len(dates):
        detail = f"the input revises {counted(len(dates), noun)} of {held.name}, first on {dates[0]}; took the input's"
        remarks.found("revised_history", dates, "replaced", detail)
    remarks.notes.append(f"appended {counted(int((series.daily['date'] > last).sum()), 'new day')} after {last}")
