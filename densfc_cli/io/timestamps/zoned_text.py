"""Arrow's stamps with a zone, as text. Arrow's own cast would look the zone up in the system's files."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import IntArray
from densfc_cli.io.arrow import Column, flags, integers, joined, text_column, to_arrow
from densfc_cli.io.timestamps.clock import MINUTE, SECOND
from densfc_cli.io.timestamps.offsets import known_zone, offsets_at

_NANOSECONDS_IN = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}


def has_zone(column: Column) -> bool:
    return bool(pa.types.is_timestamp(column.type) and column.type.tz)


def wall_text(column: Column) -> Column:
    """Like 2024-03-04 09:35:00, on the zone's clock."""
    return _shifted_text(column, _offsets(column))


def text_with_offsets(column: Column) -> Column:
    """Like 2024-03-04 09:35:00-0500, and with Z in UTC."""
    # Local mean times have seconds in their offsets. They go from the time as well, so that the instant stays.
    minutes = np.trunc(_offsets(column) / MINUTE).astype(np.int64)
    distinct = pc.dictionary_encode(to_arrow(minutes))
    endings = ["Z" if column.type.tz == "UTC" else _spelled(offset) for offset in distinct.dictionary.to_pylist()]
    return joined([_shifted_text(column, minutes * MINUTE), text_column(endings).take(distinct.indices)], "")


def _offsets(column: Column) -> IntArray:
    is_valid = flags(column.is_valid())
    time = integers(column.cast(pa.timestamp("ns", column.type.tz)))
    offsets = np.zeros(len(column), np.int64)
    # A zone that is not known is refused when the stamps are read. Until then, they are shown in UTC.
    offsets[is_valid] = offsets_at(time[is_valid], known_zone(column.type.tz) or "UTC")
    return offsets


def _shifted_text(column: Column, offsets: IntArray) -> Column:
    unit = column.type.unit
    wall = pc.add(column.cast(pa.int64()), to_arrow(offsets // _NANOSECONDS_IN[unit]))
    return wall.cast(pa.timestamp(unit)).cast(pa.string())


def _spelled(offset_minutes: int) -> str:
    hours, minutes = divmod(abs(offset_minutes), 60)
    return f"{'-' if offset_minutes < 0 else '+'}{hours:02}{minutes:02}"
