"""A Parquet file: its footer, which is read once, and its rows in batches."""

import json
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from densfc_cli.core.errors import InputError, NoRowsError
from densfc_cli.io import limits
from densfc_cli.io.arrow import Column, categories, flags, integers, to_arrow
from densfc_cli.io.formats.headers import Header, header_of_tuples
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.int96 import int96_unit, int96_zones
from densfc_cli.io.formats.own_metadata import metadata_in_attrs, own_metadata
from densfc_cli.io.formats.unpacking import file_version, is_packed, unpacked_bytes
from densfc_cli.io.timestamps.offsets import known_zone

GroupsByValue = dict[str, list[int]]  # the row groups in which each value of a column stands

_MOST_BATCH_CELLS = 1 << 23
_BYTES_A_CELL = 8
_TEXT_TYPES = (pa.string(), pa.large_string())
_READ_BUFFER_BYTES = 1 << 20
# A frequency of pandas, as NumPy's unit and the number of those in a period.
_PERIOD_UNITS = {"D": ("D", 1), "M": ("M", 1), "Q-DEC": ("M", 3), "Y-DEC": ("Y", 1), "A-DEC": ("Y", 1)}


@dataclass(frozen=True)
class Footer:
    data: bytes | None  # the whole file, if it is in memory or had to be unpacked
    metadata: Any  # pyarrow's
    header: Header
    about: dict[str, Any]  # densfc's own metadata
    about_rows: dict[str, Any]  # that, or else what pandas kept of it: enough to read the file, but not to add to it
    index: tuple[str, ...]  # the columns that pandas had as its index
    starts: list[int]  # the first row of each row group, and then the number of rows
    zones: dict[str, str]  # of the columns of stamps whose zone Arrow misses, or gives in another spelling
    text_columns: frozenset[str]  # that no other column is named like
    groups_by_column: dict[str, GroupsByValue | None] = field(default_factory=dict)  # filled as they are asked for

    @property
    def all_groups(self) -> range:
        return range(len(self.starts) - 1)

    def rows_in(self, groups: Iterable[int]) -> int:
        return sum(self.starts[group + 1] - self.starts[group] for group in groups)


# Weak, so that no cache keeps a table alive once its caller has let go of it.
_FOOTERS_IN_MEMORY: WeakKeyDictionary[Input, Footer] = WeakKeyDictionary()


def footer_of(file: Input) -> Footer:
    if not file.is_in_memory:
        return _footer_on_disk(file, file_version(file))
    footer = _FOOTERS_IN_MEMORY.get(file)
    if footer is None:
        footer = _FOOTERS_IN_MEMORY[file] = _read_footer(file, file.content)
    return footer


def open_parquet(file: Input) -> AbstractContextManager[Any]:
    """pyarrow's reader, without parsing the footer again."""
    footer = footer_of(file)
    return _reader(file, footer.data, footer.metadata)


def read_parquet(
    file: Input, batch_rows: int | None, groups: Sequence[int] | None, labels: Sequence[str] = ()
) -> Generator[tuple[int, Any], None, None]:
    """Each batch's first row and its table, from these row groups or all. Without `batch_rows`, they are read whole.

    The columns of text that `labels` names come as dictionaries.
    """
    footer = footer_of(file)
    if footer.starts[-1] <= 0 or not footer.header.names:
        raise NoRowsError(f"{file} has no rows. Export the data again.")
    if groups is None:
        groups = footer.all_groups
    width = max(footer.metadata.num_columns, 1)
    if batch_rows is None:
        limits.check_in_memory(file, _BYTES_A_CELL * width * footer.rows_in(groups))
    else:
        batch_rows = max(min(batch_rows, _MOST_BATCH_CELLS // width), 1)
    encoded = [name for name in labels if name in footer.text_columns]
    with _reader(file, footer.data, footer.metadata, encoded) as reader:
        # A batch has one first row, so it cannot span a row group that is left out.
        for run in _consecutive_runs(groups):
            if batch_rows is None or footer.rows_in(run) <= batch_rows:
                tables: Iterable[Any] = [reader.read_row_groups(run, use_threads=False)]
            else:
                batches = reader.iter_batches(batch_rows, run, use_threads=False)
                tables = (pa.Table.from_batches([batch]) for batch in batches)
            first_row = footer.starts[run[0]]
            for table in tables:
                if table.num_rows:
                    cleaned = _cleaned(file, table, footer.zones)
                    yield first_row * footer.header.symbol_count, footer.header.stacked(cleaned)
                first_row += table.num_rows


def groups_by_statistics(file: Input, column: str) -> GroupsByValue | None:
    """The row groups of each value of a text column, if the statistics show one value in each."""
    footer = footer_of(file)
    if footer.header.symbols:
        return None
    if column not in footer.groups_by_column:
        footer.groups_by_column[column] = _single_valued_groups(footer.metadata, column)
    return footer.groups_by_column[column]


def groups_holding(file: Input, column: str) -> GroupsByValue:
    """The row groups of each value of a text column. Where a group may hold several values, the column is read."""
    groups = groups_by_statistics(file, column)
    if groups is not None:
        return groups
    groups = {}
    with open_parquet(file) as reader:
        for group in range(reader.num_row_groups):
            values, _ = categories(reader.read_row_group(group, [column])[column])
            for value in values:
                groups.setdefault(value, []).append(group)
    return groups


def _consecutive_runs(groups: Iterable[int]) -> list[list[int]]:
    runs: list[list[int]] = []
    for group in groups:
        if runs and runs[-1][-1] == group - 1:
            runs[-1].append(group)
        else:
            runs.append([group])
    return runs


def _single_valued_groups(metadata: Any, column: str) -> GroupsByValue | None:
    schema = metadata.schema
    positions = [position for position in range(metadata.num_columns) if schema.column(position).path == column]
    if len(positions) != 1 or schema.column(positions[0]).logical_type.type != "STRING":
        return None
    groups: GroupsByValue = {}
    for group in range(metadata.num_row_groups):
        row_group = metadata.row_group(group)
        if row_group.num_rows == 0:
            continue
        statistics = row_group.column(positions[0]).statistics
        if not (statistics and statistics.has_min_max and statistics.has_null_count):
            return None
        if statistics.null_count or statistics.min_raw != statistics.max_raw:
            return None
        groups.setdefault(statistics.min_raw.decode(errors="replace"), []).append(group)
    return groups


@contextmanager
def _reader(file: Input, data: bytes | None, metadata: Any = None, encoded: Sequence[str] = ()) -> Iterator[Any]:
    """Whatever goes wrong while it is open is reported as damage to the file."""
    try:
        with pa.OSFile(bytes(file.path)) if data is None else pa.BufferReader(data) as source:
            # Without a buffer, a column of a large row group would be read in one piece.
            yield pq.ParquetFile(
                source,
                metadata=metadata,
                read_dictionary=encoded or None,
                pre_buffer=False,
                page_checksum_verification=True,
                buffer_size=_READ_BUFFER_BYTES,
                coerce_int96_timestamp_unit=int96_unit(metadata),
            )
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{file} is a damaged or incomplete Parquet file. Write or copy it again.") from error


@lru_cache(maxsize=32)
def _footer_on_disk(file: Input, _version: object) -> Footer:
    return _read_footer(file, unpacked_bytes(file) if is_packed(file) else None)


def _read_footer(file: Input, data: bytes | None) -> Footer:
    with _reader(file, data) as reader:
        metadata = reader.metadata
        schema = reader.schema_arrow
        names = schema.names
        zones = _zones_to_set(schema, metadata)
        key_values = metadata.metadata or {}
        about = own_metadata(file, key_values)
        about_rows = about or metadata_in_attrs(file, key_values, names)
        index_columns = json.loads(key_values.get(b"pandas", "{}")).get("index_columns", ())
    limits.check_columns(file, len(names))
    index = tuple(name for name in index_columns if name in names)
    starts = [0, *accumulate(metadata.row_group(group).num_rows for group in range(metadata.num_row_groups))]
    header = header_of_tuples(names)
    texts = [name for name, kind in zip(names, schema.types, strict=True) if kind in _TEXT_TYPES]
    text_columns = frozenset(() if header.symbols or len(set(names)) < len(names) else texts)
    return Footer(data, metadata, header, about, about_rows, index, starts, zones, text_columns)


def _zones_to_set(schema: Any, metadata: Any) -> dict[str, str]:
    """A zone that is not known stays as it is, and is refused only if its column is read."""
    as_read = {column.name: column.type.tz for column in schema if pa.types.is_timestamp(column.type)}
    of_int96 = int96_zones(metadata) if None in as_read.values() else {}
    zones = {name: zone or of_int96.get(name) for name, zone in as_read.items()}
    spelled = {name: known_zone(zone) or zone for name, zone in zones.items() if zone}
    return {name: zone for name, zone in spelled.items() if zone != as_read[name]}


def _cleaned(file: Input, table: Any, zones: dict[str, str]) -> Any:
    """Without metadata, which may be large; with its text checked, its zones set, and dates for pandas' periods."""
    table = table.replace_schema_metadata(None)
    for position, schema_field in enumerate(table.schema):
        column = table[position]
        kind = schema_field.type
        tags = schema_field.metadata or {}
        # A period is an extension type once pandas has been imported, and until then integers with tags.
        if getattr(kind, "extension_name", None) == "pandas.period":
            ordinals = pa.chunked_array([chunk.storage for chunk in column.chunks], pa.int64())
            table = table.set_column(position, schema_field.name, _period_starts(file, ordinals, kind.freq))
        elif tags.get(b"ARROW:extension:name") == b"pandas.period":
            frequency = json.loads(tags[b"ARROW:extension:metadata"]).get("freq")
            table = table.set_column(position, schema_field.name, _period_starts(file, column, frequency))
        elif schema_field.name in zones and pa.types.is_timestamp(kind):
            zoned = column.cast(pa.timestamp(kind.unit, zones[schema_field.name]))
            table = table.set_column(position, schema_field.name, zoned)
        elif pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_dictionary(kind):
            column.validate(full=True)
    return table


def _period_starts(file: Input, ordinals: Column, frequency: str) -> Column:
    if frequency not in _PERIOD_UNITS:
        raise InputError(f"{file} has pandas periods of '{frequency}'. Save them as times, with to_timestamp().")
    unit, units_a_period = _PERIOD_UNITS[frequency]
    dates = (integers(ordinals) * units_a_period).astype(f"M8[{unit}]").astype("M8[D]")
    return to_arrow(np.where(flags(ordinals.is_valid()), dates, np.datetime64("NaT", "D")))
