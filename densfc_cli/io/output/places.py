"""Where a Parquet file holds the rows of each symbol. One pass finds them all, and reads as little as it can."""

from collections import defaultdict
from typing import Any, NamedTuple

from densfc_cli.core.arrays import runs
from densfc_cli.io.arrow import categories
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.parquet import footer_of, open_parquet


class Place(NamedTuple):
    """A symbol's rows in one row group."""

    group: int
    start: int
    stop: int
    is_whole: bool = False  # whether they are all the group's rows
    is_mixed: bool = False  # whether other symbols' rows lie between them, as another tool may have sorted them


def places_by_value(file: Input, column: str) -> dict[str, list[Place]]:
    """Of each value of a text column. It is read only in the row groups whose statistics allow several values."""
    metadata = footer_of(file).metadata
    paths = [metadata.schema.column(position).path for position in range(metadata.num_columns)]
    places: dict[str, list[Place]] = defaultdict(list)
    with open_parquet(file) as reader:
        position = paths.index(column)
        for group in range(metadata.num_row_groups):
            row_group = metadata.row_group(group)
            if not row_group.num_rows:
                continue
            if (value := _only_value(row_group.column(position).statistics)) is not None:
                places[value].append(Place(group, 0, row_group.num_rows, is_whole=True))
                continue
            for value, place in _shared(group, reader.read_row_group(group, [column], use_threads=False)[column]):
                places[value].append(place)
    return dict(places)


def _only_value(statistics: Any) -> str | None:
    if not (statistics and statistics.has_min_max and statistics.has_null_count) or statistics.null_count:
        return None
    lowest = statistics.min_raw
    return lowest.decode(errors="replace") if isinstance(lowest, bytes) and lowest == statistics.max_raw else None


def _shared(group: int, column: Any) -> list[tuple[str, Place]]:
    values, codes = categories(column)
    # The codes count the values as they appear, so they fall only where one comes back.
    if (codes[1:] < codes[:-1]).any():
        return [(value, Place(group, 0, len(codes), is_mixed=True)) for value in values]
    stretches = zip(values, runs(codes), strict=True)
    return [(value, Place(group, rows.start, rows.stop, is_whole=len(values) == 1)) for value, rows in stretches]
