"""The last word on a run's remarks, which takes all its symbols at once. It changes no number."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from densfc_cli.core.dates import ONE_WEEK
from densfc_cli.core.remarks import Remarks
from densfc_cli.market.quality.accepting import Accepted, accept
from densfc_cli.market.quality.shared_moves import excuse_shared_moves
from densfc_cli.market.quality.stopping import end_of, have_stopped

STOPPED = "stopped"  # the checks that only a panel can judge
LATE_START = "late_start"

_NEW_STOP = ONE_WEEK  # for which a stop is new, where no record says what an earlier run has seen
_FEWEST_IN_OUTAGE = 3  # symbols


@dataclass(frozen=True)
class Verdict:
    stopped: set[str] = field(default_factory=set)  # the symbols whose data has ended while the panel's goes on
    too_old: dict[str, str] = field(default_factory=dict)  # the error of each symbol that fails --max-age


def judge(
    panel: Mapping[str, Remarks], accepted: Accepted, warns_of_stops: bool, known_end: np.datetime64 | None = None
) -> Verdict:
    """Turn the warnings that the panel or --accept explains into notes, and remark on the symbols that have stopped.

    `panel` has each symbol's remarks. `known_end` is the last day of the panel as an earlier run saw it.
    """
    too_old = {symbol: remarks.too_old for symbol, remarks in panel.items() if remarks.too_old}
    for symbol, error in too_old.items():
        panel[symbol].warnings.remove(error)
    excuse_shared_moves(list(panel.values()))
    _excuse_late_listings(panel)
    stopped = _report_stops(panel, warns_of_stops, known_end)
    for symbol, remarks in panel.items():
        accept(accepted, symbol, remarks)
    # A delisting does not fail --max-age night after night. But a panel that is stale as a whole excuses nobody.
    if len(too_old) < len(panel):
        for symbol in stopped & too_old.keys():
            if not any(finding.check == STOPPED and finding.is_open.any() for finding in panel[symbol].findings):
                del too_old[symbol]
    return Verdict(stopped, too_old)


def _excuse_late_listings(panel: Mapping[str, Remarks]) -> None:
    """No --start suits a symbol that was listed after the others began."""
    firsts = {symbol: remarks.footprint.first for symbol, remarks in panel.items() if remarks.footprint}
    earliest = min(firsts.values(), default=None)
    for symbol, first in firsts.items():
        for finding in panel[symbol].findings:
            if finding.check == LATE_START and first != earliest:
                panel[symbol].close(finding, finding.is_open.copy())


def _report_stops(panel: Mapping[str, Remarks], warns: bool, known_end: np.datetime64 | None) -> set[str]:
    by_symbol = {symbol: remarks.footprint for symbol, remarks in panel.items() if remarks.footprint}
    footprints = list(by_symbol.values())
    if len(footprints) < 2:
        return set()
    end = end_of(footprints)
    now = have_stopped(footprints, end)
    before = have_stopped(footprints, end - _NEW_STOP if known_end is None else min(known_end, end))
    ending_on = Counter(footprint.last for footprint in footprints)
    stopped = set()
    for (symbol, footprint), has_stopped, had_stopped in zip(by_symbol.items(), now, before, strict=True):
        ends = f"its data ends on {footprint.last}, and the panel's on {end}"
        if has_stopped:
            stopped.add(symbol)
            # Most of a panel is not delisted on one day: a feed is broken, or the last date is wrong.
            is_outage = ending_on[footprint.last] >= max(_FEWEST_IN_OUTAGE, len(footprints) // 2 + 1)
            is_new = is_outage or not had_stopped
            detail = f"has stopped: {ends}, so it gets no current forecast"
            if is_new:
                detail += "; unless it was delisted or halted, check its feed"
            dates = np.array([footprint.last])
            panel[symbol].add_finding(STOPPED, dates, "kept", detail, warns=warns and is_new)
        elif footprint.last < end:
            panel[symbol].notes.append(f"{ends}; its market was taken to be closed since")
    return stopped
