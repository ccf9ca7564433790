"""The tables that densfc writes: named NumPy columns, and what is stored beside them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from densfc_cli.core.arrays import Array, IntArray, Rows, runs, text_array

FORMAT_VERSION = 5
METADATA_KEY = b"densfc"  # in a Parquet footer: the format, the version, the table and the options
SYMBOLS_KEY = b"densfc.symbols"  # and what --append or --update must know of each symbol
ACTION_COLUMNS = ("split", "dividend")  # of bars and days whose returns include them
TRAINING_SCALES = ("train_mae", "train_rmse", "train_mean")  # columns of the forecasts of a positive series
# The values of a published record's column `timing`: whether a row was made before its day had begun.
IN_TIME = "in time"
LATE = "late"
UNKNOWN_TIMING = "unknown"

# A CSV file has no metadata, so these columns identify the tables that densfc reads back.
SIGNATURES = {
    "bars": ("symbol", "date", "timestamp", "price", "return", "volume", "open", "filled"),
    "daily": ("symbol", "date", "close", "return", "overnight", "rv", "bars", "volume", "filled"),
    "durations": ("symbol", "date", "timestamp", "duration", "price", "volume"),
    "forecasts": ("symbol", "target", "model", "origin", "date", "horizon", "observed", "quantiles"),
}


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. Text is an object array, a null NaN or NaT, and a list a row of a matrix."""

    kind: str
    columns: dict[str, Array]
    zone: str | None = None  # of the timestamps, which are then UTC instants
    about: dict[str, Any] = field(default_factory=dict)  # what its file's metadata said

    @classmethod
    def of(cls, kind: str, columns: dict[str, Any], zone: str | None = None) -> "Table":
        """A table in which single values stand for whole columns."""
        length = next((len(values) for values in columns.values() if np.ndim(values)), 1)
        return cls(kind, {name: _column(values, length) for name, values in columns.items()}, zone)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def take(self, rows: Rows) -> "Table":
        return replace(self, columns={name: values[rows] for name, values in self.columns.items()})

    def groups(self, *names: str) -> Iterator[tuple[tuple[Any, ...], "Table"]]:
        """The rows of each distinct key, in order of first appearance."""
        key = np.zeros(len(self), np.int64)
        for name in names:
            key = _codes(key * len(self) + _codes(self[name]))
        order = np.argsort(key, kind="stable")
        for run in runs(key[order]):
            group = self.take(order[run])
            yield tuple(group[name][:1].tolist()[0] for name in names), group


def stack(tables: Sequence[Table]) -> Table:
    """Tables of one kind, one below the other. Numbers that some lack are null, and several zones become UTC."""
    first = tables[0]
    if len(tables) == 1:
        return first
    zones = {table.zone for table in tables}
    columns = {
        name: np.concatenate([t[name] if name in t.columns else np.full(len(t), np.nan) for t in tables])
        for name in dict.fromkeys(name for table in tables for name in table.columns)
    }
    return Table(first.kind, columns, first.zone if len(zones) == 1 else "UTC")


def _column(values: Any, length: int) -> Array:
    if isinstance(values, str):
        return text_array(length, values)
    array = np.asarray(values)
    if array.ndim == 0:
        return np.full(length, array)
    return array.astype(object) if array.dtype.kind == "U" else array


def _codes(values: Array) -> IntArray:
    seen: dict[Any, int] = {}
    return np.array([seen.setdefault(value, len(seen)) for value in values.tolist()], np.int64)
