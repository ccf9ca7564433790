"""The rows of one symbol, gathered batch by batch from files of one form, and joined with those of other files."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.screens import has_numbers
from densfc_cli.io.columns.roles import Roles, describe_roles
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.streaming.chunks import Chunk, concatenated, copied, is_condensed, row_count
from densfc_cli.io.streaming.observations import ROW_BITS, Observations
from densfc_cli.io.streaming.options import Condenser
from densfc_cli.io.streaming.parsing import OPTIONAL_ROLES, Parsed, is_densfc_table, main_role
from densfc_cli.io.streaming.shared_rows import SharedRows
from densfc_cli.io.streaming.spilling import SpilledChunk, SpillFile
from densfc_cli.io.timestamps.clock import Clock

_RANGE_ROLES = frozenset(("high", "low"))  # which only some of a symbol's files may have


@dataclass(eq=False)
class SymbolBuffer:
    sources: list[Source]  # without their rows; the last is being read
    roles: Roles
    condenser: Condenser | None
    remarks: Remarks = field(default_factory=Remarks)
    error: InputError | None = None  # once there is one, no more rows are added
    rows_in_files: int = 0
    rows_with_value: int = 0  # in the main role
    aware: bool = False  # these two as in a Clock
    zone: str | None = None
    stamp_format: str | None = None
    roles_with_values: set[str] = field(default_factory=set)  # of the optional roles
    ignored: dict[str, str] = field(default_factory=dict)  # optional roles that could not be read, and why
    chunks: list[Chunk] = field(default_factory=list)
    spilled: tuple[SpilledChunk, ...] = ()  # the chunks before those
    shared: SharedRows | None = None  # if the source is a wide table

    @property
    def source(self) -> Source:
        return self.sources[0]

    def twin(self) -> "SymbolBuffer":
        """One with the same rows, which joining may use up in its place. `copy.copy` takes ten times as long."""
        twin = object.__new__(SymbolBuffer)
        vars(twin).update(vars(self))
        return twin

    def add(self, parsed: Parsed, rows_in_file: int) -> None:
        """Add what was parsed of so many more rows of the last source."""
        chunk = parsed.chunk
        self.rows_in_files += rows_in_file
        if row_count(chunk) == 0:
            return
        is_first = self.rows_with_value == 0
        if not is_first and parsed.aware != self.aware:
            place = self.sources[-1].place(int(chunk["row"][0]))
            self.error = InputError(f"{place}: some stamps have a zone, and others none. Export them all alike.")
            return
        self.aware = parsed.aware
        self.zone = parsed.zone if is_first or parsed.zone == self.zone else None
        self.rows_with_value += row_count(chunk)
        self.ignored = parsed.ignored | self.ignored
        if parsed.remarks.notes or parsed.remarks.warnings:
            self.remarks.notes += [note for note in parsed.remarks.notes if note not in self.remarks.notes]
            self.remarks.warnings += [text for text in parsed.remarks.warnings if text not in self.remarks.warnings]
        for role in OPTIONAL_ROLES:
            if role not in self.roles_with_values and role in chunk and has_numbers(chunk[role]):
                self.roles_with_values.add(role)
        source_number = len(self.sources) - 1
        if source_number:
            chunk["row"] = chunk["row"] + (source_number << ROW_BITS)
        if self.condenser is None or self.condenser.lets_pass(chunk):
            self.chunks.append(chunk)
        else:
            self.chunks += self.condenser.push(copied(chunk))

    def finish(self) -> None:
        """Take the rows that the condenser still holds back."""
        if self.condenser:
            self.chunks += self.condenser.finish()

    def spill(self, file: SpillFile) -> None:
        """Move the chunks to disk."""
        if self.chunks:
            self.spilled += (file.write(concatenated(self.chunks)),)
            self.chunks = []

    def drain(self) -> Iterator[Chunk]:
        """All the chunks in order. The buffer lets go of those in memory."""
        for spilled in self.spilled:
            yield spilled.read()
        chunks = self.chunks
        self.chunks = []
        yield from chunks

    def usable_roles(self) -> set[str]:
        """The optional roles that have values, and no bad cell."""
        return self.roles_with_values - self.ignored.keys()


def joined(symbol: str, buffers: list[SymbolBuffer]) -> Observations:
    """One symbol's rows from every file that has some. The buffers are used up."""
    first = buffers[0]
    remarks = Remarks()
    stamp_format = None
    chunks: list[Chunk] = []
    sources: list[Source] = []
    shared: dict[int, SharedRows] = {}
    usable_roles = set().union(*(buffer.usable_roles() for buffer in buffers))
    for buffer in buffers:
        _refuse_unusable(symbol, buffer)
        if buffer is not first and ("time" not in first.roles or _form(buffer) != _form(first)):
            raise InputError(
                f"{first.source.path} and {buffer.source.path} both hold {symbol}, in different forms.\n"
                "Pass one of them, or give both the same columns and time zone."
            )
        _report_reading(buffer, remarks)
        stamp_format = buffer.stamp_format or stamp_format
        lacking_roles = usable_roles - buffer.usable_roles()
        for chunk in buffer.drain():
            blanks = {role: np.full(row_count(chunk), np.nan) for role in lacking_roles}
            origins = chunk["row"] + (len(sources) << ROW_BITS) if sources else chunk["row"]
            chunks.append(chunk | blanks | {"row": origins})
        if buffer.shared:
            shared[len(sources)] = buffer.shared
        sources += buffer.sources

    values = concatenated(chunks)
    origins = values.pop("row")
    for role in set(OPTIONAL_ROLES) - usable_roles:
        values.pop(role, None)
    clock = None
    if "time" in values:
        # Offsets of zero are UTC only if no other file has other offsets.
        zone = first.zone if all(buffer.zone == first.zone for buffer in buffers) else None
        clock = Clock(values.pop("time"), values.pop("wall"), first.aware, zone)

    condensers = [buffer.condenser for buffer in buffers if buffer.condenser]
    steps = [condenser.step for condenser in condensers if condenser.step is not None]
    return Observations(
        symbol,
        tuple(sources),
        first.roles,
        origins,
        clock,
        values,
        remarks,
        stamp_format=stamp_format,
        condensed_step=min(steps) if is_condensed(values) else None,
        steps_back=sum(condenser.steps_back for condenser in condensers),
        shared=shared,
    )


def _form(buffer: SymbolBuffer) -> object:
    """What files must share for their rows to be joined."""
    table_kind = buffer.source.kind if is_densfc_table(buffer.source, buffer.roles) else None
    return (
        buffer.aware,
        "time" in buffer.roles,
        main_role(buffer.roles),
        table_kind,
        buffer.usable_roles() - _RANGE_ROLES,
    )


def _refuse_unusable(symbol: str, buffer: SymbolBuffer) -> None:
    if buffer.error:
        raise buffer.error
    if not buffer.rows_with_value:
        role = main_role(buffer.roles)
        column = buffer.roles[role][0]
        option = "--target" if role == "value" else "--column"
        raise InputError(f"{buffer.source.path}: '{column}' has no values for {symbol}. Pick another with {option}.")


def _report_reading(buffer: SymbolBuffer, remarks: Remarks) -> None:
    """Say which columns were read, and what was left out."""
    remarks.notes += buffer.remarks.notes
    remarks.warnings += buffer.remarks.warnings
    if is_densfc_table(buffer.source, buffer.roles):
        remarks.notes.append(f"densfc's own {buffer.source.kind} table")
    else:
        remarks.notes.append(f"columns {describe_roles(buffer.roles)}")
    if empty_rows := buffer.rows_in_files - buffer.rows_with_value:
        detail = f"dropped {counted(empty_rows, 'row')} without a {main_role(buffer.roles)}"
        remarks.add_finding("empty_rows", None, "dropped", detail, warns=False, count=empty_rows)
    remarks.warnings += [f"ignored the {role} column. {why}" for role, why in buffer.ignored.items()]
