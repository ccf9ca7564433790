"""The rows of one symbol's tables, matched by their keys."""

from collections.abc import Sequence

import numpy as np

from densfc_cli.core.arrays import Array, IntArray, run_edges
from densfc_cli.core.tables import Table

FORECAST_KEY = ("model", "origin", "horizon")
ABSENT = -1


def find_rows(rows: Table, among: Table, key: Sequence[str]) -> IntArray:
    """For each of `rows`, the first row of `among` with the same key, or ABSENT."""
    if not len(rows) or not len(among):
        return np.full(len(rows), ABSENT)
    first_rows = np.zeros(len(among) + len(rows), np.int64)
    for name in key:
        values = np.concatenate((among[name], rows[name]))
        first_rows = first_occurrences(first_rows * len(values) + first_occurrences(values))
    found = first_rows[len(among) :]
    return np.where(found < len(among), found, ABSENT)


def first_occurrences(values: Array) -> IntArray:
    """Where each value first stands. Only the heads of runs are sorted, since a key's column is mostly runs."""
    edges = run_edges(values)
    heads = edges[:-1]
    _, first_heads, distinct_of_head = np.unique(values[heads], return_index=True, return_inverse=True)
    return np.repeat(heads[first_heads][distinct_of_head], np.diff(edges))
