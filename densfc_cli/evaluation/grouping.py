"""Rows of a table of forecasts, taken without copying where they lie together. Its quantiles are large."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from densfc_cli.core.arrays import IntArray, run_edges
from densfc_cli.core.tables import Table


def groups(table: Table, *names: str) -> Iterator[tuple[tuple[Any, ...], Table]]:
    """The rows of each distinct key, in order of first appearance. They may share their memory with the table."""
    for key, rows in group_rows(table, *names).items():
        yield key, rows_of(table, rows)


def group_rows(table: Table, *names: str) -> dict[tuple[Any, ...], IntArray]:
    edges = np.unique(np.concatenate([run_edges(table[name]) for name in names]))
    keys = zip(*(table[name][edges[:-1]].tolist() for name in names), strict=True)
    rows = defaultdict(list)
    for key, (start, stop) in zip(keys, pairwise(edges.tolist()), strict=True):
        rows[key].append(np.arange(start, stop))
    return {key: np.concatenate(parts) for key, parts in rows.items()}


def rows_of(table: Table, rows: IntArray) -> Table:
    is_one_run = len(rows) and (np.diff(rows) == 1).all()
    return table.take(slice(rows[0], rows[-1] + 1) if is_one_run else rows)
