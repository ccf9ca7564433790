"""Which forecasts rest on what was borrowed from other assets, and the notes that say so."""

import numpy as np

from densfc_cli.backtest.status import OK
from densfc_cli.core.arrays import Array, BoolArray, DateArray, text_array
from densfc_cli.core.errors import counted, listing
from densfc_cli.core.remarks import Remarks
from densfc_cli.portfolio.joint.run import Run

BORROWED = "borrowed"
_YEAR = 250  # days of returns, from which a history is no longer short
_GRACE_DAYS = 5  # by which a history may begin after the book's, as after a holiday
_STALE_DAYS = 3  # unknown in a row, after the standstill that counts as calm
_MOST_NAMED = 3


def status_of(run: Run) -> Array:
    past = run.sources.past
    origins = run.origins[:, None]
    first_known = past.first_known[run.past_rows]
    history = origins + 1 - first_known
    is_late = (history < min(_YEAR, run.sources.look_back)) & (first_known > first_known.min() + _GRACE_DAYS)
    is_short = is_late | run.tomorrow.is_borrowed
    is_stale = ~is_short
    for days_back in range(_STALE_DAYS):
        is_stale &= past.units[run.past_rows, np.maximum(origins - days_back, 0)] == 0
    marks = {"short history": is_short & (run.weights != 0), "stale price": is_stale & (run.weights != 0)}
    status = text_array(len(origins), OK)
    for row in np.flatnonzero(np.any(list(marks.values()), axis=(0, 2))):
        reasons = [f"{reason} of {_named(run, cases[row])}" for reason, cases in marks.items() if cases[row].any()]
        status[row] = f"{BORROWED}: {'; '.join(reasons)}"
    return status


def remarks_on(status: Array, dates: DateArray) -> Remarks:
    remarks = Remarks()
    marked = np.flatnonzero(status != OK)
    if len(marked):
        last = marked[-1]
        extent = f"{len(marked):,} of {counted(len(status), 'origin')}"
        remarks.notes.append(
            f"unknown returns are borrowed from the book's other assets at {extent}, last on {dates[last]} "
            f"({status[last].removeprefix(f'{BORROWED}: ')})"
        )
    return remarks


def _named(run: Run, is_named: BoolArray) -> str:
    return listing([run.factors.symbols[factor] for factor in np.flatnonzero(is_named)], _MOST_NAMED)
