"""The zones of Parquet's INT96 stamps. The type has no room for one, and Arrow reads it as having none."""

import base64
import json
from typing import Any

import pyarrow as pa


def int96_zones(metadata: Any) -> dict[str, str]:
    """The zone of each INT96 column that holds UTC instants, from pyarrow's metadata of a file.

    Spark and Hive store UTC, and Impala the wall clock. Arrow and pandas record which of the two they were given.
    """
    names = [column.path for column in metadata.schema if column.physical_type == "INT96"]
    if not names or (metadata.created_by or "").lower().startswith("impala"):
        return {}
    recorded = _recorded_zones(metadata.metadata or {})
    return {name: zone for name in names if (zone := recorded.get(name, "UTC"))}


def int96_unit(metadata: Any) -> str:
    """Spark keeps microseconds. Read as nanoseconds, its years 1 and 9999 would wrap round to plausible ones."""
    is_from_spark = metadata is not None and b"org.apache.spark.version" in (metadata.metadata or {})
    return "us" if is_from_spark else "ns"


def _recorded_zones(key_values: dict[bytes, bytes]) -> dict[str, str | None]:
    """None for a column that the writer knew to have no zone."""
    if b"ARROW:schema" in key_values:
        schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(key_values[b"ARROW:schema"])))
        return {field.name: getattr(field.type, "tz", None) for field in schema}
    columns = json.loads(key_values.get(b"pandas", "{}")).get("columns", ())
    return {column.get("name"): (column.get("metadata") or {}).get("timezone") for column in columns}
