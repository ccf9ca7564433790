"""A batch's rows, parsed and handed to the buffers of their symbols. A bad cell spoils its own symbol, and no other."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from densfc_cli.core.arrays import IntArray, runs
from densfc_cli.core.errors import InputError
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.streaming.chunks import copied, row_count, take
from densfc_cli.io.streaming.parsing import Parser, Selection
from densfc_cli.io.streaming.symbol_buffer import SymbolBuffer

_FEWEST_ROWS_A_SYMBOL = 1000  # in a batch, for its rows to cost more than its handling
_MOST_BATCH_BYTES = 1 << 27


class Batches:
    """A file's batches, joined where they hold few rows of each symbol, as those of a market sorted by date do.

    Otherwise every batch would take a step for every symbol, and the time would grow with the square of the symbols.
    """

    def __init__(self, batches: Iterator[Source], most_rows: int) -> None:
        self.symbol_count = 0  # in the last batch, for the caller to set
        self._batches = batches
        self._most_rows = most_rows

    def __iter__(self) -> Iterator[Source]:
        waiting: list[Source] = []
        rows = 0
        size = 0
        for batch in self._batches:
            waiting.append(batch)
            rows += batch.table.num_rows
            is_enough = self.symbol_count <= 1 or rows >= min(
                self.symbol_count * _FEWEST_ROWS_A_SYMBOL, self._most_rows
            )
            if not is_enough:
                size += batch.table.get_total_buffer_size()
            if is_enough or size >= _MOST_BATCH_BYTES:
                yield _joined(waiting)
                rows = 0
                size = 0
        if waiting:
            yield _joined(waiting)


def _joined(batches: list[Source]) -> Source:
    """Consecutive batches as one. The list is emptied."""
    last = batches.pop()
    if not batches:
        return last
    table = pa.concat_tables([batch.table for batch in (*batches, last)])
    notes = [note for batch in (*batches, last) for note in batch.notes]
    joined = replace(last, table=table, first_row=batches[0].first_row, notes=notes)
    batches.clear()
    return joined


def distribute(parser: Parser, batch: Source, buffers: list[SymbolBuffer | None], codes: IntArray | None) -> None:
    """Parse a batch into its symbols' buffers, which `codes` index. A symbol that is not wanted has None."""
    all_rows = np.arange(batch.table.num_rows)
    if codes is not None and len(buffers) > 1:
        if _distribute_at_once(parser, Selection(batch, all_rows), buffers, codes):
            return
        order = _order_by_code(codes)
        rows_by_code = {int(codes[order[run.start]]): order[run] for run in runs(codes[order])}
    else:
        rows_by_code = {0: all_rows} if buffers else {}
    for code, rows in rows_by_code.items():
        buffer = buffers[code]
        if buffer is None or buffer.error:
            continue
        try:
            buffer.add(parser.parse(Selection(batch, rows)), len(rows))
        except InputError as error:
            if codes is None:
                raise
            # A copy has no traceback to keep the batch in memory.
            buffer.error = InputError(str(error))


def _distribute_at_once(parser: Parser, whole: Selection, buffers: list[SymbolBuffer | None], codes: IntArray) -> bool:
    """The quick way, which parses all symbols together. False if a bad cell must first be traced to its symbol."""
    try:
        parsed = parser.parse(whole)
    except InputError:
        return False
    if parsed.ignored:
        return False
    chunk = parsed.chunk
    is_grouped = not np.count_nonzero(codes[1:] < codes[:-1])
    rows_in_file = np.diff(_edges(codes, len(buffers))) if is_grouped else np.bincount(codes)
    if row_count(chunk) < len(codes):
        codes = codes[chunk["row"] - whole.batch.first_row]
    if not is_grouped:
        order = _order_by_code(codes)
        chunk = take(chunk, order)
        parsed = replace(parsed, chunk={})
        codes = codes[order]
    edges = _edges(codes, len(buffers)).tolist()
    # A slice keeps the whole batch in memory, which is a waste unless all its symbols are wanted.
    are_all_wanted = None not in buffers
    for code, (buffer, rows) in enumerate(zip(buffers, rows_in_file.tolist(), strict=True)):
        if buffer and not buffer.error:
            part = take(chunk, slice(edges[code], edges[code + 1]))
            buffer.add(parsed.with_chunk(part if are_all_wanted else copied(part)), rows)
    return True


def _edges(sorted_codes: IntArray, count: int) -> IntArray:
    """Where the rows of each code begin, and where the last one's end."""
    return sorted_codes.searchsorted(np.arange(count + 1))


def _order_by_code(codes: IntArray) -> IntArray:
    # NumPy sorts 16-bit keys by radix, in linear time.
    keys = codes.astype(np.uint16) if codes.max(initial=0) < 1 << 16 else codes
    return np.argsort(keys, kind="stable")
