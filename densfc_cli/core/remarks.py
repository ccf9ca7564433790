"""What was assumed, found or changed on the way to a result."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import numpy as np

from densfc_cli.core.arrays import DateArray
from densfc_cli.core.tables import Table

Value = TypeVar("Value")
Action = Literal["kept", "dropped", "sorted", "filled", "replaced"]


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
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # what the user should look into
    findings: list[Finding] = field(default_factory=list)
    settled: dict[str, Any] = field(default_factory=dict)  # how the rows were read, as JSON for later runs

    def found(
        self, check: str, dates: DateArray | None, action: Action, detail: str, warns: bool = True, count: int = 0
    ) -> None:
        """Say it, and enter it in the quality report. `count` is for cases that lack a date each."""
        dates = np.array(["NaT"], "M8[D]") if dates is None or len(dates) == 0 else dates
        self.findings.append(Finding(check, int(count or len(dates)), dates.min(), dates.max(), action, detail))
        (self.warnings if warns else self.notes).append(detail)

    def known_until(self, date: np.datetime64) -> None:
        """An earlier run has warned of the faults up to this date, and a nightly job must not fail on them again."""
        for finding in self.findings:
            if finding.detail in self.warnings and finding.first <= date:
                self.warnings.remove(finding.detail)
                if finding.last <= date:
                    self.notes.append(finding.detail)
                else:
                    self.warnings.append(f"{finding.detail} (the latest on {finding.last})")

    def settle(self, question: str, decide: Callable[[], Value]) -> Value:
        """Decide once. Rows that are appended are too few to decide by, and get the answer of those before them."""
        if question not in self.settled:
            self.settled[question] = decide()
        answer: Value = self.settled[question]
        return answer

    def report(self, symbol: str) -> Table:
        kinds = {"check": "O", "count": "i8", "first": "M8[D]", "last": "M8[D]", "action": "O", "detail": "O"}
        columns = {name: np.array([getattr(f, name) for f in self.findings], kind) for name, kind in kinds.items()}
        return Table.of("quality", {"symbol": symbol} | columns)
