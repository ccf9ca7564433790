"""The rows of one symbol's tables, matched by their keys."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from densfc_cli.core.arrays import Array, IntArray, run_edges
from densfc_cli.core.tables import Table

FORECAST_KEY = ("model", "origin", "horizon")
ABSENT = -1

_FEW_ROWS = 400  # for which a dictionary is quicker than sorting


def find_rows(rows: Table, among: Table, key: Sequence[str]) -> IntArray:
    """For each of `rows`, the first row of `among` with the same key, or ABSENT."""
    if not len(rows) or not len(among):
        return np.full(len(rows), ABSENT)
    if len(rows) + len(among) <= _FEW_ROWS:
        row_of = {values: row for row, values in reversed(list(enumerate(_keys(among, key))))}
        return np.array([row_of.get(values, ABSENT) for values in _keys(rows, key)])
    first_rows = np.zeros(len(among) + len(rows), np.int64)
    for name in key:
        values = np.concatenate((among[name], rows[name]))
        first_rows = first_occurrences(first_rows * len(values) + first_occurrences(values))
    found = first_rows[len(among) :]
    return np.where(found < len(among), found, ABSENT)


def first_occurrences(values: Array) -> IntArray:
    """Where each value first stands. Only the heads of runs are sorted, since a key's column is mostly runs."""
    if 0 < len(values) <= _FEW_ROWS:
        row_of: dict[Any, int] = {}
        return np.array([row_of.setdefault(value, row) for row, value in enumerate(values.tolist())])
    edges = run_edges(values)
    heads = edges[:-1]
    _, first_heads, distinct_of_head = np.unique(values[heads], return_index=True, return_inverse=True)
    return np.repeat(heads[first_heads][distinct_of_head], np.diff(edges))


def _keys(table: Table, key: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    return zip(*(table[name].tolist() for name in key), strict=True)
