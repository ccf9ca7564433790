"""Some rows of one symbol, as named arrays of equal length.

A chunk has `row`, each row's number in its file; `time` and `wall`, as in a Clock, if the file has stamps; and the
values. In a condensed chunk, a row also stands for those that were dropped just before it, and has three tallies:

    stands_for     how many rows of the file, itself included
    hidden_stamps  how many distinct stamps among them no kept row shows
    since          the time of the kept row before them
"""

import numpy as np

from densfc_cli.core.arrays import Array, Rows

Chunk = dict[str, Array]

_CLOCKS = ("time", "wall")


def row_count(chunk: Chunk) -> int:
    return len(chunk["row"])


def is_condensed(chunk: Chunk) -> bool:
    return "stands_for" in chunk


def shares_clocks(chunk: Chunk) -> bool:
    """Whether `time` and `wall` are one array, as they are for stamps without a zone."""
    return "wall" in chunk and chunk["wall"] is chunk["time"]


def take(chunk: Chunk, rows: Rows) -> Chunk:
    if not shares_clocks(chunk):
        return {name: values[rows] for name, values in chunk.items()}
    time = chunk["time"][rows]
    return {name: time if name in _CLOCKS else values[rows] for name, values in chunk.items()}


def copied(chunk: Chunk) -> Chunk:
    """With arrays of its own in the place of views, which keep their whole batch in memory."""
    return {name: values if values.base is None else values.copy() for name, values in chunk.items()}


def concatenated(chunks: list[Chunk]) -> Chunk:
    """The columns that all the chunks have. It empties them as it goes, so that no column is held twice for long."""
    if len(chunks) == 1:
        return chunks[0]
    if any(is_condensed(chunk) for chunk in chunks):
        for chunk in chunks:
            if not is_condensed(chunk):
                chunk["stands_for"] = np.ones(row_count(chunk), np.int32)
                chunk["hidden_stamps"] = np.zeros(row_count(chunk), np.int32)
                chunk["since"] = chunk["time"]
    shared = [name for name in chunks[0] if all(name in chunk for chunk in chunks)]
    has_one_clock = all(map(shares_clocks, chunks))
    joined: Chunk = {}
    for name in shared:
        parts = [chunk.pop(name) for chunk in chunks]
        joined[name] = joined["time"] if name == "wall" and has_one_clock else np.concatenate(parts)
    return joined
