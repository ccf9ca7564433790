"""The rows of one symbol, gathered batch by batch from files of one form, and joined with those of other files."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from densfc_cli.core.errors import InputError, counted, writing_to
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.columns.roles import Roles, describe_roles
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.streaming.condensing import TALLIES, Condenser, concatenated
from densfc_cli.io.streaming.observations import ROW_BITS, Observations
from densfc_cli.io.streaming.parsing import OPTIONAL, Chunk, Parsed, is_own_table, main_role
from densfc_cli.io.timestamps.clock import Clock


@dataclass(eq=False)
class SymbolBuffer:
    sources: list[Source]  # without their rows; the last is being read
    roles: Roles
    condenser: Condenser | None
    remarks: Remarks = field(default_factory=Remarks)
    error: InputError | None = None
    rows: int = 0  # in the files
    kept: int = 0  # those with a main value
    aware: bool = False
    zone: str | None = None
    has_values: set[str] = field(default_factory=set)  # of the optional roles
    ignored: dict[str, str] = field(default_factory=dict)
    chunks: list[Chunk] = field(default_factory=list)
    spilled: Path | None = None  # the file of the chunks before those

    @property
    def source(self) -> Source:
        return self.sources[0]

    def add(self, parsed: Parsed, rows: int) -> None:
        """What was parsed of so many more rows."""
        chunk = parsed.chunk
        self.rows += rows
        if len(chunk["row"]) == 0:
            return
        if self.kept and parsed.aware != self.aware:
            place = self.sources[-1].place(int(chunk["row"][0]))
            self.error = InputError(f"{place}: some stamps have a zone, and others none. Export them all alike.")
            return
        self.aware, self.zone = parsed.aware, parsed.zone if not self.kept or parsed.zone == self.zone else None
        self.kept += len(chunk["row"])
        self.ignored = parsed.ignored | self.ignored
        self.has_values |= {r for r in set(OPTIONAL) - self.has_values if r in chunk and not np.isnan(chunk[r]).all()}
        if len(self.sources) > 1:
            chunk["row"] = chunk["row"] + (len(self.sources) - 1 << ROW_BITS)
        self.chunks += self.condenser.push(chunk) if self.condenser else [chunk]

    def finish(self) -> None:
        self.chunks += self.condenser.finish() if self.condenser else []

    def spill(self, path: Path) -> None:
        if not self.chunks:
            return
        chunk, self.chunks, self.spilled = concatenated(self.chunks), [], self.spilled or path
        with writing_to(path.parent), self.spilled.open("ab") as file:
            np.save(
                file, np.rec.fromarrays(list(chunk.values()), [(n, v.dtype) for n, v in chunk.items()]).view(np.ndarray)
            )

    def drain(self) -> Iterator[Chunk]:
        if self.spilled:
            with self.spilled.open("rb") as file:
                while file.peek(1):
                    records = np.load(file)
                    yield {name: records[name].copy() for name in records.dtype.names}
        chunks, self.chunks = self.chunks, []
        yield from chunks

    def used(self) -> list[str]:
        return sorted(self.has_values - self.ignored.keys())


def joined(symbol: str, piles: list[SymbolBuffer]) -> Observations:
    """One symbol's rows from every file that has some. The piles are used up."""
    remarks, first, chunks, sources = Remarks(), piles[0], [], list[Source]()
    for pile in piles:
        _check(symbol, pile, remarks)
        if pile is not first and ("time" not in first.roles or _form(pile) != _form(first)):
            raise InputError(
                f"{first.source.path} and {pile.source.path} both hold {symbol}, in different forms.\n"
                "Pass one of them, or give both the same columns and time zone."
            )
        chunks += [chunk | {"row": chunk["row"] + (len(sources) << ROW_BITS)} for chunk in pile.drain()]
        sources += pile.sources
    values = concatenated(chunks)
    for role in set(OPTIONAL) - set(first.used()):
        values.pop(role, None)
    # Offsets of zero are UTC only if no other file has other offsets.
    zone = first.zone if all(pile.zone == first.zone for pile in piles) else None
    clock = Clock(values.pop("time"), values.pop("wall"), first.aware, zone) if "time" in values else None
    condensers = [pile.condenser for pile in piles if pile.condenser and pile.condenser.step is not None]
    step = min(condenser.step or 0 for condenser in condensers) if TALLIES[0] in values else None
    back = sum(condenser.steps_back for condenser in condensers)
    return Observations(symbol, tuple(sources), first.roles, values.pop("row"), clock, values, remarks, step, back)


def _form(pile: SymbolBuffer) -> object:
    own = pile.source.kind if is_own_table(pile.source, pile.roles) else None
    return pile.aware, "time" in pile.roles, main_role(pile.roles), own, pile.used()


def _check(symbol: str, pile: SymbolBuffer, remarks: Remarks) -> None:
    source, roles, main = pile.source, pile.roles, main_role(pile.roles)
    if pile.error:
        raise pile.error
    if not pile.kept:
        option = "--target" if main == "value" else "--column"
        raise InputError(f"{source.path}: '{roles[main][0]}' has no values for {symbol}. Pick another with {option}.")
    remarks.notes += pile.remarks.notes
    remarks.warnings += pile.remarks.warnings
    remarks.settled |= pile.remarks.settled
    is_own = is_own_table(source, roles)
    remarks.notes.append(f"densfc's own {source.kind} table" if is_own else f"columns {describe_roles(roles)}")
    if empty := pile.rows - pile.kept:
        remarks.found("empty_rows", None, "dropped", f"dropped {counted(empty, 'row')} without a {main}", False, empty)
    remarks.warnings += [f"ignored the {role} column. {why}" for role, why in pile.ignored.items()]
