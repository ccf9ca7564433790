"""Daily rows that share a date because they are of several series, such as the share classes of one ticker."""

from contextlib import closing

import numpy as np
import pyarrow as pa

from densfc_cli.core.arrays import IntArray
from densfc_cli.core.errors import InputError, counted
from densfc_cli.io.arrow import categories, to_arrow
from densfc_cli.io.columns.contents import numbers_in
from densfc_cli.io.columns.sampling import distinct_names
from densfc_cli.io.columns.unknown_names import column_option
from densfc_cli.io.formats.sources import Source, batches_of
from densfc_cli.io.streaming.observations import ROW_BITS, Observations
from densfc_cli.io.streaming.parsing import main_role
from densfc_cli.io.timestamps.clock import DAY

_MOST_CORRECTIONS = 0.02  # the share of rows that may be corrections of others
_FEWEST_DATES = 3  # over which numbers must recur to be the codes of series


def check_one_series(rows: Observations) -> None:
    """Refuse rows of one date and different values that another column tells apart. A rare one gets a warning."""
    if rows.clock is None or rows.condensed_step is not None or rows.sources[0].kind:
        return
    wall = rows.clock.wall
    if wall is rows.clock.time and rows.clock.least_step > 0:
        return
    if wall[0] % DAY or (wall[1:] > wall[:-1]).all() or (wall % DAY).any():
        return
    order = np.argsort(wall, kind="stable")
    values = rows.values[main_role(rows.roles)][order]
    source_numbers = rows.origins[order] >> ROW_BITS
    conflicts = order[1:][(np.diff(wall[order]) == 0) & (values[1:] != values[:-1]) & (np.diff(source_numbers) == 0)]
    if len(conflicts) == 0:
        return
    first = int(conflicts[0])
    column = _telling_column(rows, first)
    if column is None:
        return
    fault = f"{counted(len(conflicts), 'row')} of {rows.symbol} with the date of another, and a different '{column}'"
    option = column_option("symbol", *rows.roles.get("symbol", ()), column)
    if len(conflicts) > _MOST_CORRECTIONS * len(rows):
        raise InputError(f"{rows.place(first)}: {fault}.\nPass {option}, to make each series a symbol.")
    detail = f"{fault}, first at {rows.place(first)}; to keep the series apart, pass {option}"
    rows.remarks.add_finding("mixed_series", rows.dates(conflicts), "dropped", detail)


def _telling_column(rows: Observations, conflict: int) -> str | None:
    """The column that tells apart the rows of each date, in the batch that holds this row. Text wins over numbers."""
    source_number, conflict_row = divmod(int(rows.origins[conflict]), 1 << ROW_BITS)
    with closing(batches_of(rows.sources[source_number].path)) as batches:
        batch = next(batch for batch in batches if conflict_row < batch.first_row + batch.table.num_rows)
    batch_rows = rows.origins - (source_number << ROW_BITS) - batch.first_row
    is_in_batch = (batch_rows >= 0) & (batch_rows < batch.table.num_rows)
    _, date_codes = np.unique(rows.stamps.wall[is_in_batch], return_inverse=True)
    taken = {name for names in rows.roles.values() for name in names}
    names = [name for name in distinct_names(batch) if name not in taken]
    names.sort(key=lambda name: numbers_in(batch, name, None) is not None)
    return next((name for name in names if _tells_apart(batch, name, batch_rows[is_in_batch], date_codes)), None)


def _tells_apart(batch: Source, name: str, rows: IntArray, date_codes: IntArray) -> bool:
    """Whether no date has one of the column's values twice, and those recur from date to date."""
    cells = batch.column(name).take(to_arrow(rows))
    dates = int(date_codes.max()) + 1
    if pa.types.is_nested(cells.type) or dates == len(rows):
        return False
    labels, codes = categories(cells)
    if len(np.unique(date_codes * len(labels) + codes)) < len(rows):
        return False
    if dates < _FEWEST_DATES:
        return numbers_in(batch, name, None) is None and not any(":" in label for label in labels)
    return 2 * len(labels) <= len(rows)
