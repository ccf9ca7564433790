"""What was assumed, found or changed on the way to a result."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

import numpy as np

from densfc_cli.data.tables import Table

Value = TypeVar("Value")
Action = Literal["kept", "dropped", "sorted", "filled", "replaced"]


@dataclass(frozen=True)
class Finding:
    """A row of the quality report."""

    check: str
    count: int
    first: np.datetime64  # the date of the first case
    action: Action
    detail: str


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # what the user should look into
    findings: list[Finding] = field(default_factory=list)
    settled: dict[str, Any] = field(default_factory=dict)  # how the rows were read, as JSON for later runs

    def found(self, check: str, count: int, first: Any, action: Action, detail: str, warns: bool = True) -> None:
        """Say it, and enter it in the quality report."""
        self.findings.append(Finding(check, int(count), np.datetime64(first or "NaT", "D"), action, detail))
        (self.warnings if warns else self.notes).append(detail)

    def settle(self, question: str, decide: Callable[[], Value]) -> Value:
        """Decide once. Rows that are appended are too few to decide by, and get the answer of those before them."""
        if question not in self.settled:
            self.settled[question] = decide()
        answer: Value = self.settled[question]
        return answer

    def report(self, symbol: str) -> Table:
        kinds = {"check": "O", "count": "i8", "first": "M8[D]", "action": "O", "detail": "O"}
        columns = {name: np.array([getattr(f, name) for f in self.findings], kind) for name, kind in kinds.items()}
        return Table.of("quality", {"symbol": symbol} | columns)
