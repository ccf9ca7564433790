"""A look at the first rows of a column, for the clues that its name does not give."""

from collections import Counter

import pyarrow as pa

from densfc_cli.io.arrow import Column
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.timestamps.zoned_text import has_zone, wall_text

SAMPLE_ROWS = 200


def sample_of(source: Source, name: str) -> Column:
    return source.column(name)[:SAMPLE_ROWS]


def first_cell(source: Source, name: str) -> str:
    """The first cell that is not empty, as text; '' if the sample has none."""
    return next(iter(sample_cells(source, name)), "")


def distinct_names(source: Source) -> list[str]:
    """For each column, what `Source.column` knows it by: its name, or its position if others have that name."""
    counts = Counter(source.names)
    return [name if counts[name] == 1 else str(position) for position, name in enumerate(source.names, 1)]


def sample_cells(source: Source, name: str) -> list[str]:
    """The sample's cells that are not empty, as text."""
    column = sample_of(source, name)
    try:
        cells = (wall_text(column) if has_zone(column) else column.cast(pa.string())).to_pylist()
    except pa.ArrowException:
        return []
    return [cell.strip() for cell in cells if cell and cell.strip()]
