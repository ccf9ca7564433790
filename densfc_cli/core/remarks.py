"""What was assumed, found or changed on the way to a result."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from densfc_cli.core.arrays import DateArray
from densfc_cli.core.tables import Table

Action = Literal["kept", "dropped", "sorted", "filled", "replaced"]

_REPORT_DTYPES = {"check": "O", "count": "i8", "first": "M8[D]", "last": "M8[D]", "action": "O", "detail": "O"}


@dataclass(frozen=True)
class Finding:
    """A row of the quality report."""

    check: str
    count: int
    first: np.datetime64  # the dates of the first case and of the last
    last: np.datetime64
    action: Action
    detail: str


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # what is routine
    warnings: list[str] = field(default_factory=list)  # what the user should look into
    findings: list[Finding] = field(default_factory=list)

    def add_finding(
        self, check: str, dates: DateArray | None, action: Action, detail: str, *, warns: bool = True, count: int = 0
    ) -> None:
        """Enter a fault in the quality report, and say its `detail` as a warning or a note.

        `dates` has the date of each case. Where the cases lack a date each, `count` says how many they are.
        """
        if dates is None or len(dates) == 0:
            dates = np.array(["NaT"], "M8[D]")
        self.findings.append(Finding(check, int(count or len(dates)), dates.min(), dates.max(), action, detail))
        if warns:
            self.warnings.append(detail)
        else:
            self.notes.append(detail)

    def known_until(self, date: np.datetime64) -> None:
        """Turn the warnings of faults up to this date into notes.

        An earlier run has warned of them, and a nightly job must not fail on them again.
        """
        for finding in self.findings:
            if finding.detail in self.warnings and finding.first <= date:
                self.warnings.remove(finding.detail)
                if finding.last <= date:
                    self.notes.append(finding.detail)
                else:
                    self.warnings.append(f"{finding.detail} (the latest on {finding.last})")

    def report(self, symbol: str) -> Table:
        """The quality table, with a row for each finding."""
        columns = {
            name: np.array([getattr(finding, name) for finding in self.findings], dtype)
            for name, dtype in _REPORT_DTYPES.items()
        }
        return Table.of("quality", {"symbol": symbol} | columns)
