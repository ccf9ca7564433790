"""What a command returns."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from densfc_cli.core.tables import Table
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.io.formats.input import Input, table_input
from densfc_cli.io.output.encoding import as_one_table
from densfc_cli.io.output.pieces import Piece, stacked
from densfc_cli.report.cells import Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class CommandResult:
    """Tables by name, and the means to show them. Use it while its `Runtime` lasts, whose checkpoints may hold rows."""

    options: dict[str, Any] = field(default_factory=dict)  # that made it, for a file's metadata
    pieces: dict[str, list[Piece]] = field(default_factory=dict)  # of each table, as a rule one for each symbol
    complete: bool = True  # whether no symbol and no figure is missing
    symbol_metadata: dict[str, dict[str, Any]] = field(default_factory=dict)  # by table, then by symbol
    breaches: list[str] = field(default_factory=list)  # a line for each limit that a latest forecast passes
    # These are made only when they are asked for.
    summary: Callable[[], list[Panel]] = list
    figure: "Callable[[], Figure] | None" = None
    report: Callable[[], str] | None = None

    @classmethod
    def of_symbols(cls, options: dict[str, Any], results: Iterable[SymbolResult], complete: bool) -> "CommandResult":
        pieces = defaultdict(list)
        for result in results:
            for name, piece in result.pieces.items():
                pieces[name].append(piece)
        return cls(options, dict(pieces), complete)

    def add_table(self, name: str, table: Table) -> None:
        self.pieces[name] = [Piece.of(table)]

    def table(self, name: str) -> Table:
        return stacked(self.pieces[name])

    def arrow(self, name: str) -> Any:
        """The table as its Parquet file would hold it, metadata included."""
        return as_one_table(self.pieces[name], self.options, self.symbol_metadata.get(name, {}))

    def as_input(self, name: str) -> Input:
        """The table for another command to read."""
        return table_input(self.arrow(name), name)


def recorded_options(*groups: Any, **others: Any) -> dict[str, Any]:
    """The fields of these dataclasses, and the other options, where they are set."""
    options = {
        entry.name: getattr(group, entry.name)
        for group in groups
        for entry in dataclasses.fields(group)
        if entry.init and entry.repr
    }
    return {name: value for name, value in (options | others).items() if value not in (None, ())}
