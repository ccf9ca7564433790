"""The `status` column: whether a forecast is its model's, a stand-in's, or missing, and why."""

import numpy as np

from densfc_cli.core.arrays import Array, text_array
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.market.quality.tonight import FALLBACKS

OK = "ok"
_MISSING = "missing"


def fallback(stand_in: str, reason: str) -> str:
    return f"fallback to {stand_in}: {reason}"


def missing(reason: str) -> str:
    return f"{_MISSING}: {reason}"


def of_pool(members: dict[str, Array], weight_failures: Array) -> Array:
    """From each member's status, by its label. A member that is missing hides every other fault."""
    status = text_array(len(weight_failures), OK)
    is_troubled = np.any([weight_failures != "", *(column != OK for column in members.values())], axis=0)
    for row in np.flatnonzero(is_troubled):
        faults = [
            column[row].replace(": ", f": in {label}, ", 1) for label, column in members.items() if column[row] != OK
        ]
        if weight_failures[row]:
            faults.append(fallback("equal weights", weight_failures[row]))
        status[row] = next((fault for fault in faults if fault.startswith(_MISSING)), "; ".join(faults))
    return status


def report(remarks: Remarks, label: str, forecasts: Table) -> None:
    """A finding for each status of a model's forecasts but ok."""
    is_troubled = forecasts["status"] != OK
    if not is_troubled.any():
        return
    first_origin, last_origin = forecasts["origin"][[0, -1]]
    for (status,), rows in forecasts.take(is_troubled).groups("status"):
        extent = f"{len(rows):,} of {counted(len(forecasts), 'forecast')}, first for {rows['date'][0]}"
        if rows["origin"][-1] == last_origin != first_origin:
            extent += ", and the latest among them"
        remarks.add_finding(FALLBACKS, rows["origin"], "replaced", f"{label}: {status} ({extent})")
