"""The columns of a published table that say when each row was made, and by which version."""

import time

import numpy as np

from densfc_cli import __version__
from densfc_cli.backtest.record.timing import DayStarts
from densfc_cli.core.arrays import Array
from densfc_cli.core.tables import UNKNOWN_TIMING, Table
from densfc_cli.io.output.existing import StoredSymbol


def now() -> np.datetime64:
    """In UTC, to the microsecond, as a file holds it."""
    return np.datetime64(time.time_ns() // 1000, "us")


def stamped(table: Table, day_starts: DayStarts, made_at: np.datetime64) -> Table:
    """Rows that this run has made. They need an `origin`."""
    instants = np.full(len(table), made_at, "M8[ns]")
    return _with_stamps(table, instants, __version__, day_starts.timing(table["origin"], instants))


def published_rows(stored: StoredSymbol) -> Table:
    """Rows from before the record began get the version that their file names, and no time."""
    table = stored.table()
    if "made_at" in table.columns:
        return table
    return _with_stamps(table, np.full(len(table), "NaT", "M8[ns]"), stored.version, UNKNOWN_TIMING)


def _with_stamps(table: Table, made_at: Array, version: str, timing: Array | str) -> Table:
    stamps = {"made_at": made_at, "version": version, "timing": timing}
    if "observed" in table.columns:
        stamps["published_date"] = table["date"]  # `date` is a guess until the outcome comes
    return Table.of(table.kind, table.columns | stamps, "UTC")
