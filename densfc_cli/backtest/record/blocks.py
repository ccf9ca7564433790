"""How a symbol's long tables fall into row groups, so that a night decodes only the last few rows of each model.

Each row group is a block of one model's origins. The last is the tail, which holds the rows that await an outcome and
which each night writes again. When it has grown, its older rows are sealed into a block, and that takes in the blocks
before it unless they are far longer or span years. So a model has a few blocks, and one more for every four years or
so, and no night writes more than some years again. A short table has no blocks, and shares a row group with others.
"""

import zlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from densfc_cli.core.arrays import DateArray, run_edges, runs
from densfc_cli.core.tables import Table
from densfc_cli.io.output.encoding import MOST_ROWS
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.io.output.pieces import Piece

_BLOCKS = "blocks"  # in a symbol's metadata: by table, a description of each of its row groups

# A forecast has about 220 cells.
_FEWEST_CELLS = 50_000  # for each model, in all its tables, from which they have blocks
_SEALED_CELLS = 4_000  # or up to twice as many, so that the symbols are not all sealed on the same nights
_FAR_LONGER = 8  # times the rows
_FINAL_SPAN = np.timedelta64(4 * 365, "D")


@dataclass(frozen=True, eq=False)
class Block:
    model: str
    first: np.datetime64  # origin
    last: np.datetime64
    missing: int  # forecasts among its rows
    piece: Piece

    def as_json(self) -> list[Any]:
        return [self.model, str(self.first), str(self.last), self.missing, self.piece.rows]


Blocks = dict[str, list[Block]]  # by table


def stored_blocks(stored: StoredSymbol) -> list[Block] | None:
    """One for each of its places. None unless the row groups are as described: another tool may have cut them anew."""
    try:
        entries = stored.metadata[_BLOCKS][stored.kind]
        if [(rows, True) for *_, rows in entries] != [(place.stop, place.is_whole) for place in stored.places]:
            return None
        return [
            Block(model, np.datetime64(first, "D"), np.datetime64(last, "D"), int(missing), stored.piece_at(place))
            for (model, first, last, missing, _), place in zip(entries, stored.places, strict=True)
        ]
    except (KeyError, TypeError, ValueError):
        return None


def first_origin(stored: StoredSymbol) -> np.datetime64:
    blocks = stored_blocks(stored)
    return min(block.first for block in blocks) if blocks else np.datetime64(stored.table()["origin"].min())


def laid_out(tables: dict[str, Table], carried: Blocks, symbol: str, horizon: int) -> Blocks:
    """The blocks of those tables that are to have any. Each model's `carried` blocks come before its rows here."""
    cells = sum(map(_cells, tables.values()))
    is_short = cells < _FEWEST_CELLS or cells < _FEWEST_CELLS * len(runs(tables["forecasts"]["model"]))
    if is_short and not any(carried.values()):
        return {}
    sealed_cells = _SEALED_CELLS + zlib.crc32(symbol.encode(errors="replace")) % _SEALED_CELLS
    return {
        name: _blocks_of(table, carried.get(name, []), horizon, sealed_cells)
        for name, table in tables.items()
        if carried.get(name) or _is_in_order(table)
    }


def pieces_of(tables: dict[str, Table], blocks: Blocks) -> dict[str, Piece]:
    return {
        name: Piece.joined([block.piece for block in blocks[name]]) if blocks.get(name) else Piece.of(table)
        for name, table in tables.items()
    }


def described(blocks: Blocks) -> dict[str, Any]:
    """What the symbol's metadata gains, for `stored_blocks`."""
    return {_BLOCKS: {name: [block.as_json() for block in blocks[name]] for name in blocks}} if blocks else {}


def _cells(table: Table) -> int:
    return sum(values.size for values in table.columns.values())


def _is_in_order(table: Table) -> bool:
    """By model, and then by origin."""
    edges = run_edges(table["model"])
    steps_back = np.flatnonzero(table["origin"][1:] < table["origin"][:-1]) + 1
    return len(set(table["model"][edges[:-1]])) == len(edges) - 1 and set(steps_back) <= set(edges)


def _blocks_of(table: Table, carried: list[Block], horizon: int, sealed_cells: int) -> list[Block]:
    whole = Piece.of(table)
    origins = table["origin"]
    cells_a_row = _cells(table) // max(len(table), 1)

    def block_of(start: int, stop: int) -> Block:
        missing = int(np.isnan(table["mean"][start:stop]).sum()) if table.kind == "forecasts" else 0
        piece = whole.sliced(start, stop).apart()
        return Block(table["model"][start], origins[start], origins[stop - 1], missing, piece)

    by_model: dict[str, list[Block]] = {model: [] for model in table["model"][run_edges(table["model"])[:-1]]}
    for block in carried:
        by_model.setdefault(block.model, []).append(block)
    for rows in runs(table["model"]):
        blocks = by_model[table["model"][rows.start]]
        cuts = _cuts(origins[rows], horizon, sealed_cells // cells_a_row)
        *sealed, tail = (block_of(rows.start + start, rows.start + stop) for start, stop in pairwise(cuts))
        for block in sealed:
            _seal(blocks, block)
        blocks.append(tail)
    return [block for blocks in by_model.values() for block in blocks]


def _cuts(origins: DateArray, horizon: int, sealed_rows: int) -> list[int]:
    """Where one model's new blocks begin, and where the last ends. The tail keeps an origin for each horizon."""
    edges = run_edges(origins)
    tail_start = int(edges[max(len(edges) - 1 - horizon, 0)])
    cuts = [0]
    if tail_start >= sealed_rows:
        while cuts[-1] < tail_start:
            farthest = int(edges[edges.searchsorted(cuts[-1] + MOST_ROWS, "right") - 1])
            cuts.append(min(farthest, tail_start) if farthest > cuts[-1] else tail_start)
    return [*cuts, len(origins)]


def _seal(blocks: list[Block], new: Block) -> None:
    """Append it, as one with the latest blocks that are of about its size."""
    while blocks:
        old = blocks[-1]
        is_final = old.last - old.first >= _FINAL_SPAN or old.piece.rows + new.piece.rows > MOST_ROWS
        if is_final or old.piece.rows >= _FAR_LONGER * new.piece.rows:
            break
        piece = Piece.joined([block.piece.sliced(0, block.piece.rows) for block in (blocks.pop(), new)]).apart()
        new = Block(new.model, old.first, new.last, old.missing + new.missing, piece)
    blocks.append(new)
