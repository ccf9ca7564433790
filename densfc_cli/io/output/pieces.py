"""Some rows of a table, as a rule one symbol's, and how the pieces of a file fall into row groups."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from densfc_cli.core.arrays import edges_of
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.arrow import to_arrow
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.conversion import Form, as_arrow, common_schema, conformed, form_of, from_arrow
from densfc_cli.io.output.sources import Columns, Deferred, Encoded, InMemory, Source, StoredFile, rows_of

# A symbol with this many rows gets row groups of its own, and can be read alone. Smaller ones share a group.
_FEWEST_ROWS = 1024
_FEWEST_ROWS_OF_LISTS = 240  # which hold ten times the values: a year of forecasts


class Span(NamedTuple):
    source: Source
    start: int  # of its rows
    stop: int


Run = tuple[Span, ...]  # rows that stay together in a row group


@dataclass(frozen=True, eq=False)
class Piece:
    """It only says where its rows are, so making, joining and pickling one reads nothing."""

    kind: str
    rows: int
    runs: tuple[Run, ...]
    is_apart: bool = False  # whether each run is a row group of its own, however short. If not, there is one run

    @classmethod
    def of(cls, table: Table) -> "Piece":
        rows = len(table)
        if any(len(values) != rows for values in table.columns.values()):
            raise ValueError(f"the columns of the table {table.kind} differ in length")
        return cls(table.kind, rows, ((Span(Columns(table, form_of(table)), 0, rows),),))

    @classmethod
    def deferred(cls, kind: str, rows: int, schema: Any, read: Callable[[], Any]) -> "Piece":
        """Of the Arrow table that `read` gives."""
        return cls(kind, rows, ((Span(Deferred(read, schema), 0, rows),),))

    @classmethod
    def of_row_groups(cls, kind: str, file: Input | StoredFile, groups: Iterable[int]) -> "Piece":
        """Of one or more row groups of a Parquet file. They stay as they are, and are copied without being decoded."""
        stored = file if isinstance(file, StoredFile) else StoredFile.of(file)
        first_rows = stored.first_rows
        sources = [Encoded(stored, group, first_rows[group + 1] - first_rows[group]) for group in groups]
        runs = tuple((Span(source, 0, source.rows),) for source in sources)
        return cls(kind, sum(source.rows for source in sources), runs, is_apart=True)

    @classmethod
    def joined(cls, parts: Sequence["Piece"]) -> "Piece":
        """One below the other. Parts that are apart keep their row groups, and the rows between them make one."""
        runs: list[Run] = []
        for is_apart, neighbours in groupby(parts, lambda part: part.is_apart):
            their_runs = [run for part in neighbours for run in part.runs]
            runs += their_runs if is_apart else [tuple(span for run in their_runs for span in run)]
        rows = sum(part.rows for part in parts)
        return cls(parts[0].kind, rows, tuple(runs), any(part.is_apart for part in parts))

    def apart(self) -> "Piece":
        """The same rows, which share no row group with any others."""
        return replace(self, is_apart=True)

    def row_groups(self) -> list["Piece"]:
        """A piece for each row group of one that is apart."""
        return [Piece(self.kind, length_of(run), (run,), self.is_apart) for run in self.runs]

    def sliced(self, start: int, stop: int) -> "Piece":
        """Rows `start` to `stop`. They are not apart, and so may share a row group with their new neighbours."""
        spans = []
        before = 0
        for span in self.spans:
            first = span.start + max(start - before, 0)
            last = min(span.start + stop - before, span.stop)
            if first < last:
                spans.append(Span(span.source, first, last))
            before += span.stop - span.start
        # Without rows, it still has columns.
        run = tuple(spans) or (Span(self.runs[0][0].source, 0, 0),)
        return Piece(self.kind, length_of(run), (run,))

    @property
    def spans(self) -> list[Span]:
        return [span for run in self.runs for span in run]

    @property
    def schema(self) -> Any:
        return schema_of_spans(self.spans)

    @property
    def stands_alone(self) -> bool:
        """Whether its runs are row groups. That depends on its rows alone, so every engine writes the same groups."""
        if self.is_apart or self.rows >= _FEWEST_ROWS:
            return True
        return self.rows >= _FEWEST_ROWS_OF_LISTS and any(map(pa.types.is_list, self.schema.types))

    def verify(self) -> None:
        """InputError if a stored row group that it refers to is damaged. Copying it would not show that."""
        for source, _, _ in self.spans:
            if isinstance(source, Encoded) and isinstance(source.file, StoredFile):
                source.file.verify(source.group)

    def arrow(self) -> Any:
        return gathered(self.spans, self.schema)

    def table(self) -> Table:
        return from_arrow(self.kind, self.arrow())


def length_of(spans: Iterable[Span]) -> int:
    return sum(span.stop - span.start for span in spans)


def schema_of_spans(spans: Iterable[Span]) -> Any:
    return common_schema(span.source.schema for span in spans)


def whole_group(run: Run) -> Encoded | None:
    """The encoded row group that holds just these rows."""
    source, start, stop = run[0]
    return source if len(run) == 1 and isinstance(source, Encoded) and stop - start == source.rows else None


def stacked(pieces: Iterable[Piece]) -> Table:
    """As `stack` of their tables."""
    return stack([Piece.joined(neighbours).table() for neighbours in _of_one_schema(pieces)])


def _of_one_schema(pieces: Iterable[Piece]) -> Iterator[list[Piece]]:
    """Neighbours that are small enough to be converted together."""
    neighbours: list[Piece] = []
    rows = 0
    schema = None
    for piece in pieces:
        last_schema = schema
        schema = piece.schema
        if neighbours and (rows >= _FEWEST_ROWS or not (schema is last_schema or schema.equals(last_schema))):
            yield neighbours
            neighbours = []
            rows = 0
        neighbours.append(piece)
        rows += piece.rows
    if neighbours:
        yield neighbours


def row_groups_of(pieces: Iterable[Piece]) -> Iterator[Run]:
    """The rows of each row group of a file of these pieces. None is empty."""
    shared: list[Span] = []
    shared_rows = 0
    for piece in pieces:
        stands_alone = piece.stands_alone
        if shared_rows and (stands_alone or shared_rows >= _FEWEST_ROWS):
            yield tuple(shared)
            shared = []
            shared_rows = 0
        if stands_alone:
            yield from (run for run in piece.runs if length_of(run))
        elif piece.rows:
            shared += piece.spans
            shared_rows += piece.rows
    if shared_rows:
        yield tuple(shared)


def converted_together(spans: Iterable[Span]) -> dict[Source, Span]:
    """Where each of their NumPy tables is in Arrow, once the small ones of each form are one table."""
    by_form: dict[Form | Columns, list[Columns]] = defaultdict(list)
    for source in dict.fromkeys(span.source for span in spans if isinstance(span.source, Columns)):
        by_form[source.form if len(source.table) < _FEWEST_ROWS else source].append(source)
    places: dict[Source, Span] = {}
    for sources in by_form.values():
        converted = InMemory(as_arrow([source.table for source in sources]), sources[0].schema)
        start = 0
        for source in sources:
            places[source] = Span(converted, start, start + len(source.table))
            start += len(source.table)
    return places


def relocated(span: Span, places: dict[Source, Span]) -> Span:
    """The same rows, if their source has moved into one of these places."""
    place = places.get(span.source)
    return span if place is None else Span(place.source, place.start + span.start, place.start + span.stop)


def gathered(spans: Sequence[Span], schema: Any) -> Any:
    """Their rows as an Arrow table of this schema. The work in Arrow is for each source, and not for each span."""
    places = converted_together(spans)
    spans = _merged(relocated(span, places) for span in spans)
    extents: dict[Source, tuple[int, int]] = {}
    for source, start, stop in spans:
        first, last = extents.get(source, (start, stop))
        extents[source] = min(first, start), max(last, stop)
    tables = [conformed(rows_of(source, start, stop), schema) for source, (start, stop) in extents.items()]
    arrow = tables[0] if len(tables) == 1 else pa.concat_tables(tables)
    if len(extents) == len(spans):
        return arrow

    table_starts = edges_of(np.array([len(table) for table in tables]))[:-1].tolist()
    shifts = {
        source: table_start - extents[source][0] for source, table_start in zip(extents, table_starts, strict=True)
    }
    starts = np.array([shifts[span.source] + span.start for span in spans])
    lengths = np.array([span.stop - span.start for span in spans])
    rows = np.repeat(starts - edges_of(lengths)[:-1], lengths) + np.arange(lengths.sum())
    return arrow.take(to_arrow(rows))


def _merged(spans: Iterable[Span]) -> list[Span]:
    """Those that continue one another, as one."""
    merged: list[Span] = []
    for span in spans:
        if merged and merged[-1].stop == span.start and merged[-1].source == span.source:
            merged[-1] = Span(span.source, merged[-1].start, span.stop)
        else:
            merged.append(span)
    return merged
