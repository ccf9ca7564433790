"""A Parquet file: its footer, which is read once, and its rows in batches."""

import json
from collections.abc import Generator, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate, groupby
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import FORMAT_VERSION, METADATA_KEY, SYMBOLS_KEY
from densfc_cli.io import limits
from densfc_cli.io.arrow import categories, flags, integers, to_arrow
from densfc_cli.io.formats.headers import Header, header_of_tuples
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.unpacking import identity, is_packed, whole

_MOST_CELLS = 1 << 23  # of a batch
_PERIOD_UNITS = {"D": ("D", 1), "M": ("M", 1), "Q-DEC": ("M", 3), "Y-DEC": ("Y", 1), "A-DEC": ("Y", 1)}


@dataclass(frozen=True)
class Footer:
    data: bytes | None  # of a file that had to be unpacked
    metadata: Any
    header: Header
    about: dict[str, Any]
    index: tuple[str, ...]  # the columns that pandas had as its index
    starts: list[int]  # the first row of each row group, and the number of rows
    groups: dict[str, dict[str, list[int]] | None] = field(default_factory=dict)  # by column, once asked for


# Weak, so that no cache keeps a table alive once its caller has let go of it.
_FOOTERS_IN_MEMORY: WeakKeyDictionary[Input, Footer] = WeakKeyDictionary()


def footer_of(file: Input) -> Footer:
    if not file.is_in_memory:
        return _footer_on_disk(file, identity(file))
    footer = _FOOTERS_IN_MEMORY.get(file)
    if footer is None:
        footer = _FOOTERS_IN_MEMORY[file] = _read_footer(file, file.content)
    return footer


def opened(file: Input) -> AbstractContextManager[Any]:
    """pyarrow's reader, without parsing the footer again."""
    footer = footer_of(file)
    return _opened(file, footer.data, footer.metadata)


def read_parquet(file: Input, rows: int | None, groups: Sequence[int] | None) -> Generator[tuple[int, Any], None, None]:
    """Each batch's first row, and its table. Without a number of `rows`, the file is one batch."""
    footer = footer_of(file)
    starts, width = footer.starts, max(footer.metadata.num_columns, 1)
    if starts[-1] <= 0 or not footer.header.names:
        raise InputError(f"{file} has no rows. Export the data again.")
    chosen = range(len(starts) - 1) if groups is None else groups
    if rows is None:
        limits.check_in_memory(file, 8 * width * sum(starts[group + 1] - starts[group] for group in chosen))
    with opened(file) as reader:
        # A batch has one offset, so it cannot span a row group that is left out.
        for _, run in groupby(enumerate(chosen), key=lambda pair: pair[1] - pair[0]):
            adjacent = [group for _, group in run]
            first, size = starts[adjacent[0]], max(min(rows or 0, _MOST_CELLS // width), 1)
            if rows is None or starts[adjacent[-1] + 1] - first <= size:
                tables: Any = [reader.read_row_groups(adjacent, use_threads=False)]
            else:
                batches = reader.iter_batches(size, adjacent, use_threads=False)
                tables = (pa.Table.from_batches([batch]) for batch in batches)
            for table in tables:
                if table.num_rows:
                    yield first * footer.header.count, footer.header.stacked(_plain_table(file, table))
                first += table.num_rows


def groups_by(file: Input, column: str) -> dict[str, list[int]] | None:
    """The row groups of each value of a text column, if the statistics show one value in each."""
    footer = footer_of(file)
    if column not in footer.groups:
        footer.groups[column] = None if footer.header.symbols else _groups_by(footer.metadata, column)
    return footer.groups[column]


def groups_holding(file: Input, column: str) -> dict[str, list[int]]:
    """The same where groups may hold several values. The column is then read."""
    if (known := groups_by(file, column)) is not None:
        return known
    found: dict[str, list[int]] = {}
    with opened(file) as reader:
        for group in range(reader.num_row_groups):
            for value in categories(reader.read_row_group(group, [column])[column])[0]:
                found.setdefault(value, []).append(group)
    return found


def _groups_by(metadata: Any, column: str) -> dict[str, list[int]] | None:
    places = [n for n in range(metadata.num_columns) if metadata.schema.column(n).path == column]
    if len(places) != 1 or metadata.schema.column(places[0]).logical_type.type != "STRING":
        return None
    found: dict[str, list[int]] = {}
    for index in range(metadata.num_row_groups):
        if (group := metadata.row_group(index)).num_rows:
            stats = group.column(places[0]).statistics
            if not (stats and stats.has_min_max and stats.has_null_count) or stats.null_count:
                return None
            if stats.min_raw != stats.max_raw:
                return None
            found.setdefault(stats.min_raw.decode(errors="replace"), []).append(index)
    return found


@contextmanager
def _opened(file: Input, data: bytes | None, metadata: Any = None) -> Iterator[Any]:
    try:
        with pa.OSFile(bytes(file.path)) if data is None else pa.BufferReader(data) as source:
            # Without a buffer, a column of a large row group would be read in one piece.
            yield pq.ParquetFile(source, metadata=metadata, pre_buffer=False, buffer_size=1 << 20)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{file} is a damaged or incomplete Parquet file. Write or copy it again.") from error


@lru_cache(maxsize=4)
def _footer_on_disk(file: Input, _: object) -> Footer:
    return _read_footer(file, whole(file) if is_packed(file) else None)


def _read_footer(file: Input, data: bytes | None) -> Footer:
    with _opened(file, data) as reader:
        metadata, names = reader.metadata, reader.schema_arrow.names
        keys = metadata.metadata or {}
        about = json.loads(keys.get(METADATA_KEY, "{}"))
        if not isinstance(about, dict) or not isinstance(about.get("format", 0), int):
            raise ValueError("not densfc's metadata")
        if about.get("format", 0) > FORMAT_VERSION:
            raise InputError(
                f"{file} was written by densfc {about.get('version')} in format {about['format']}, "
                f"and this densfc reads up to format {FORMAT_VERSION}. Upgrade densfc."
            )
        if SYMBOLS_KEY in keys:
            about["symbols"] = json.loads(keys[SYMBOLS_KEY])
        index = json.loads(keys.get(b"pandas", "{}")).get("index_columns", ())
    limits.check_columns(file, len(names))
    starts = [0, *accumulate(metadata.row_group(n).num_rows for n in range(metadata.num_row_groups))]
    return Footer(data, metadata, header_of_tuples(names), about, tuple(n for n in index if n in names), starts)


def _plain_table(file: Input, table: Any) -> Any:
    """Without metadata, which may be large; with sound text, and with dates for the periods of pandas."""
    table = table.replace_schema_metadata(None)
    for place, column in enumerate(table.schema):
        kind, notes = column.type, column.metadata or {}
        if getattr(kind, "extension_name", None) == "pandas.period":
            cells = pa.chunked_array([chunk.storage for chunk in table[place].chunks], pa.int64())
            table = table.set_column(place, column.name, _period_starts(file, cells, kind.freq))
        elif notes.get(b"ARROW:extension:name") == b"pandas.period":
            frequency = json.loads(notes[b"ARROW:extension:metadata"]).get("freq")
            table = table.set_column(place, column.name, _period_starts(file, table[place], frequency))
        elif pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_dictionary(kind):
            table[place].validate(full=True)
    return table


def _period_starts(file: Input, column: Any, frequency: str) -> Any:
    if frequency not in _PERIOD_UNITS:
        raise InputError(f"{file} has pandas periods of '{frequency}'. Save them as times, with to_timestamp().")
    unit, length = _PERIOD_UNITS[frequency]
    dates = (integers(column) * length).astype(f"M8[{unit}]").astype("M8[D]")
    return to_arrow(np.where(flags(column.is_valid()), dates, np.datetime64("NaT")))
