"""What a command makes of one symbol."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from densfc_cli.core.errors import InputError
from densfc_cli.core.remarks import Remarks, Waiting
from densfc_cli.core.tables import Table
from densfc_cli.io.output.pieces import Piece, stacked


@dataclass(frozen=True, eq=False)
class SymbolResult:
    symbol: str
    pieces: dict[str, Piece]  # its rows of each table, by the table's name
    remarks: Remarks = field(default_factory=Remarks)
    complete: bool = True  # whether every figure that was asked for is there
    metadata: dict[str, Any] = field(default_factory=dict)  # the JSON of what --append or --update must know of it
    waiting: Waiting | None = None
    has_stopped: bool = False  # whether its data has ended while the panel's goes on

    @classmethod
    def of(
        cls,
        symbol: str,
        tables: dict[str, Table],
        remarks: Remarks,
        complete: bool = True,
        metadata: dict[str, Any] | None = None,
    ) -> "SymbolResult":
        pieces = {name: Piece.of(table) for name, table in tables.items()}
        return cls(symbol, pieces, remarks, bool(complete), metadata or {})


def pieces_of(results: Iterable[SymbolResult]) -> list[Piece]:
    return [piece for result in results for piece in result.pieces.values()]


def with_pieces(results: Iterable[SymbolResult], pieces: Iterable[Piece]) -> list[SymbolResult]:
    """With these in the places of `pieces_of(results)`."""
    remaining = iter(pieces)
    return [replace(result, pieces={name: next(remaining) for name in result.pieces}) for result in results]


def whole_table(results: Iterable[SymbolResult], name: str) -> Table:
    """Every symbol's rows at once, and so for plots and summaries only."""
    return stacked(result.pieces[name] for result in results if name in result.pieces)


def refuse_mixed_zones(results: Iterable[SymbolResult], name: str) -> None:
    """One column cannot hold stamps with a zone and stamps without."""
    zones = {
        result.symbol: result.pieces[name].schema.field("timestamp").type.tz
        for result in results
        if name in result.pieces
    }
    zoneless = [symbol for symbol, zone in zones.items() if zone is None]
    if 0 < len(zoneless) < len(zones):
        raise InputError(f"The stamps of {zoneless[0]} have no zone, and others have. Give its zone with --tz.")
