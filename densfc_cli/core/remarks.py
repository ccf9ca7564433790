"""What was assumed, found or changed on the way to a result."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray
from densfc_cli.core.footprint import Footprint
from densfc_cli.core.tables import Table

Action = Literal["kept", "dropped", "sorted", "filled", "replaced"]

OTHER = "other"  # the report's check for a warning that is of no particular days
# The checks of what a run changes in a stored output. Their cases are new, however old their dates.
RESTATED = "restated_forecasts"
DROPPED = "dropped_forecasts"
CORRECTED = "corrected_outcomes"
REMOVED = "removed_outcomes"
UNFILLED = "unfilled_nights"
LOST_PARAMS = "lost_params"
CHANGES_OF_RECORD = (RESTATED, DROPPED, CORRECTED, REMOVED, UNFILLED, LOST_PARAMS)

_NO_DATE = np.datetime64("NaT", "D")
_REPORT_DTYPES = {"check": "O", "count": "i8", "first": "M8[D]", "last": "M8[D]", "action": "O", "detail": "O"}


@dataclass(frozen=True, eq=False)
class Moves:
    """The returns that are a finding's cases."""

    times: IntArray  # as in a `Footprint`
    sizes: FloatArray  # in percent
    shown_on: DateArray  # the first day whose data shows each: a spike takes the next price


@dataclass(frozen=True, eq=False)
class Finding:
    """A row of the quality report. It is a warning for as long as one of its cases is open."""

    check: str
    count: int
    first: np.datetime64  # the dates of the first case and of the last
    last: np.datetime64
    action: Action
    detail: str
    dates: DateArray  # of each case; none if it never was a warning, and one NaT if they lack dates
    is_open: BoolArray
    moves: Moves | None = None


@dataclass(frozen=True)
class Waiting:
    """Why a sound series has no forecast."""

    error: str  # where that is a failure
    note: str  # where it is routine
    is_too_short: bool  # or else it ends before --start


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # what is routine
    warnings: list[str] = field(default_factory=list)  # what the user should look into
    findings: list[Finding] = field(default_factory=list)
    known: np.datetime64 | None = None  # the last day that an earlier run has seen
    footprint: Footprint | None = None
    too_old: str | None = None  # the error of --max-age, while the panel may yet excuse it

    def add_finding(
        self,
        check: str,
        dates: DateArray | None,
        action: Action,
        detail: str,
        *,
        warns: bool = True,
        count: int = 0,
        moves: Moves | None = None,
    ) -> None:
        """Enter a fault in the quality report, and say its `detail` as a warning or a note.

        `dates` has the date of each case. Where the cases lack a date each, `count` says how many they are.
        """
        if dates is None or len(dates) == 0:
            dates = np.array([_NO_DATE])
        cases = dates if warns else dates[:0].copy()
        is_open = np.ones(len(cases), bool)
        count = int(count or len(dates))
        first = dates[dates.argmin()]
        last = dates[dates.argmax()]
        self.findings.append(Finding(check, count, first, last, action, detail, cases, is_open, moves))
        if warns:
            self.warnings.append(detail)
        else:
            self.notes.append(detail)

    def close(self, finding: Finding, cases: BoolArray, reason: str | None = None) -> None:
        """These cases need no one's attention. With the last open one, the warning becomes a note."""
        if not (finding.is_open & cases).any():
            return
        finding.is_open[cases] = False
        if not finding.is_open.any() and finding.detail in self.warnings:
            self.warnings.remove(finding.detail)
            self.notes.append(f"{finding.detail} ({reason})" if reason else finding.detail)

    def reopen(self, finding: Finding, cases: BoolArray) -> None:
        """These cases are a warning, however old they are."""
        if cases.any() and finding.detail in self.notes:
            self.notes.remove(finding.detail)
            self.warnings.append(finding.detail)
        finding.is_open[cases] = True

    def known_until(self, date: np.datetime64) -> None:
        """Turn the warnings of faults up to this date into notes.

        An earlier run has warned of them, and a nightly job must not fail on them again.
        """
        self.known = date
        for finding in self.findings:
            if finding.check not in CHANGES_OF_RECORD:
                self.close(finding, (finding.moves.shown_on if finding.moves else finding.dates) <= date)

    def other_warnings(self) -> list[str]:
        """Those that are no finding's."""
        details = {finding.detail for finding in self.findings}
        return [warning for warning in dict.fromkeys(self.warnings) if warning not in details]

    def report(self, symbol: str) -> Table:
        """The quality table, with a row for each finding and for each other warning."""
        others = Remarks()
        for warning in self.other_warnings():
            others.add_finding(OTHER, None, "kept", warning)
        columns = {
            name: np.array([getattr(finding, name) for finding in self.findings + others.findings], dtype)
            for name, dtype in _REPORT_DTYPES.items()
        }
        return Table.of("quality", {"symbol": symbol} | columns)
