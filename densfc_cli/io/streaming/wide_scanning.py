"""One pass through a wide table, which reads its times once and gives each column to its own symbol."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.columns.roles import Roles, marked_if_percent
from densfc_cli.io.columns.wide import WideTable
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.streaming.options import ScanOptions
from densfc_cli.io.streaming.parsing import Parsed, Parser, Selection
from densfc_cli.io.streaming.shared_rows import ColumnComparer
from densfc_cli.io.streaming.symbol_buffer import SymbolBuffer


class WideParser(Parser):
    """Reads the batches of one file into `buffers`, which has one for each column."""

    def __init__(self, head: Source, table: WideTable, options: ScanOptions) -> None:
        self.time_roles: Roles = {"time": list(table.time)} if table.time else {}
        super().__init__(head, self.time_roles | {table.role: list(table.columns[:1])}, options)
        self.table = table
        self.parsers = {name: Parser(head, {table.role: [name]}, options) for name in table.columns}
        self.buffers = {
            name: SymbolBuffer([head], self.time_roles | {table.role: [name]}, None) for name in table.columns
        }
        self.comparer = ColumnComparer(has_returns=table.role == "return")
        self._last_rows: dict[str, int] = {}  # of each column, the last that had a value

    def distribute(self, batch: Source) -> None:
        parsed_columns = self._parsed_columns(batch)
        cells = {name: (parsed.chunk["row"], parsed.chunk[self.table.role]) for name, parsed in parsed_columns.items()}
        self.comparer.add(batch.first_row, batch.table.num_rows, cells | self._cells_of_peers(batch))
        has_value = np.zeros(batch.table.num_rows, bool)
        for parsed in parsed_columns.values():
            has_value[parsed.chunk["row"] - batch.first_row] = True
        # A row without values needs no time.
        rows = np.flatnonzero(has_value)
        positions = np.cumsum(has_value) - 1  # of each of the batch's rows among those
        remarks = Remarks()
        clock = self._zoned_clock(Selection(batch, rows), remarks) if self.table.time and len(rows) else None
        for name, parsed in parsed_columns.items():
            buffer = self.buffers[name]
            if self.table.role == "return" and not buffer.rows_with_value:
                buffer.roles["return"] = [marked_if_percent(batch, name)]
            if clock is not None:
                is_full = len(parsed.chunk["row"]) == len(rows)
                stamps = clock if is_full else clock[positions[parsed.chunk["row"] - batch.first_row]]
                times = {"time": stamps.time, "wall": stamps.wall}
                parsed = replace(parsed, chunk=parsed.chunk | times, aware=clock.aware, zone=clock.zone)
            parsed.remarks.notes += remarks.notes
            parsed.remarks.warnings += remarks.warnings
            buffer.add(parsed, self._rows_spanned(name, parsed.chunk["row"]))

    def _parsed_columns(self, batch: Source) -> dict[str, Parsed]:
        """Those that have values. A bad cell spoils its own column, and no other."""
        every_row = Selection(batch, np.arange(batch.table.num_rows))
        parsed_columns = {}
        for name, buffer in self.buffers.items():
            if buffer.error:
                continue
            try:
                parsed = self.parsers[name].parse(every_row)
            except InputError as error:
                # A copy has no traceback to keep the batch in memory.
                buffer.error = InputError(str(error))
                continue
            if len(parsed.chunk["row"]):
                parsed_columns[name] = parsed
        return parsed_columns

    def _cells_of_peers(self, batch: Source) -> dict[str, tuple[IntArray, FloatArray]]:
        """The rows with values, and those values. A bad cell is no fault in a column that is only compared."""
        every_row = Selection(batch, np.arange(batch.table.num_rows))
        cells = {}
        for name in self.table.peers:
            try:
                values = every_row.numbers(name, missing_codes=self.options.missing_codes)
            except InputError:
                continue
            rows = np.flatnonzero(~np.isnan(values))
            if len(rows):
                cells[name] = (rows + batch.first_row, values[rows])
        return cells

    def _rows_spanned(self, name: str, rows: IntArray) -> int:
        """How many rows these add to a column's life. The empty cells before and after that are no missing values."""
        previous_row = self._last_rows.get(name, int(rows[0]) - 1)
        self._last_rows[name] = int(rows[-1])
        return int(rows[-1]) - previous_row
