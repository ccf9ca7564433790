"""A look at the first rows of a column, for the clues that its name does not give."""

import pyarrow as pa

from densfc_cli.io.arrow import Column
from densfc_cli.io.formats.sources import Source

SAMPLE_ROWS = 200


def sample_of(source: Source, name: str) -> Column:
    return source.column(name)[:SAMPLE_ROWS]


def first_cell(source: Source, name: str) -> str:
    """The first cell that is not empty, as text; '' if the sample has none."""
    column = sample_of(source, name)
    try:
        cells = column.cast(pa.string()).to_pylist()
    except pa.ArrowException:
        return ""
    return next((cell.strip() for cell in cells if cell and cell.strip()), "")
