"""One pass through files, which sorts their rows by symbol. A bad cell spoils its own symbol, and no other."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from densfc_cli.core.arrays import IntArray
from densfc_cli.core.errors import InputError, counted, listing
from densfc_cli.io.columns.rival_prices import check_roles
from densfc_cli.io.columns.roles import Roles
from densfc_cli.io.columns.wide import WideTable
from densfc_cli.io.formats.sources import Source, batches_of
from densfc_cli.io.streaming.options import Condenser, ScanOptions
from densfc_cli.io.streaming.parsing import Parser, main_role
from densfc_cli.io.streaming.spilling import spill_file_in
from densfc_cli.io.streaming.splitting import Batches, distribute
from densfc_cli.io.streaming.symbol_buffer import SymbolBuffer, joined
from densfc_cli.io.streaming.wide_scanning import WideParser

MOST_ROWS_IN_MEMORY = 2_000_000  # of a panel, where there is a folder for the rest
_SYMBOL_JOINT = "-"  # between the cells of a symbol that is in several columns
_CHUNK_OVERHEAD = 20  # an empty chunk takes the memory of so many rows

Buffers = dict[str, SymbolBuffer]  # by symbol


@dataclass(frozen=True, eq=False)
class Scan:
    sources: tuple[Source, ...]  # without their rows, and all of one form
    roles: Roles
    options: ScanOptions
    row_groups: Sequence[int] | None = None  # the only ones to read, of a Parquet file
    wide: WideTable | None = None  # the columns that are a symbol each, of the one source
    notes: tuple[str, ...] = ()  # on how the roles were chosen

    def buffers(
        self, scratch: Path | None = None, only: str | None = None, every_row: bool = False, spill_all: bool = False
    ) -> Buffers:
        """Read the files into a buffer for each symbol, or for `only` one.

        Prices are condensed, unless `every_row`. A panel that does not fit in memory goes to the folder `scratch`,
        and with `spill_all` a single symbol does too.
        """
        if self.wide:
            return self._wide_buffers(self.wide, scratch, spill_all)
        buffers: Buffers = {}
        spellings: dict[str, str] = {}
        rows_in_memory = 0
        has_spilled = False
        for source in self.sources:
            parser = Parser(source, self.roles, self.options)
            notes = [*source.notes, *self.notes]
            in_this_file: Buffers = {}
            as_read = batches_of(source.path, self.row_groups, self.roles.get("symbol", ()), source.opening)
            batches = Batches(as_read, MOST_ROWS_IN_MEMORY)
            for batch in batches:
                check_roles(batch, self.roles, self.options.given_roles, self.options.wants_traded_close)
                symbols, codes = self._symbols(batch)
                batches.symbol_count = len(symbols)
                for symbol in symbols:
                    if symbol in in_this_file or only not in (None, symbol):
                        continue
                    if symbol not in buffers:
                        buffers[symbol] = SymbolBuffer([], self.roles, None if every_row else self._condenser(parser))
                        if codes is not None:
                            buffers[symbol].remarks.warnings += _spelling_warnings(batch, symbol, spellings)
                    buffers[symbol].sources.append(narrowed_to(source, symbol))
                    in_this_file[symbol] = buffers[symbol]
                distribute(parser, batch, [buffers.get(symbol) for symbol in symbols], codes)
                notes += batch.notes
                rows_in_memory += batch.table.num_rows + _CHUNK_OVERHEAD * len(symbols)
                if scratch and len(buffers) > 1 and rows_in_memory > MOST_ROWS_IN_MEMORY:
                    _spill(buffers, scratch)
                    rows_in_memory = 0
                    has_spilled = True
            _note_file(in_this_file, notes, parser.stamps.settled)

        for buffer in buffers.values():
            buffer.finish()
        if "symbol" in self.roles:
            buffers = self._real_symbols(buffers)
        # A small panel is handed to its tasks sooner than it is written and read.
        is_large_panel = len(buffers) > 1 and (has_spilled or rows_in_memory > MOST_ROWS_IN_MEMORY // 2)
        if scratch and (spill_all or is_large_panel):
            _spill(buffers, scratch)
        return buffers

    def _wide_buffers(self, table: WideTable, scratch: Path | None, spill_all: bool) -> Buffers:
        """Without the columns that have no values, unless the user picked them."""
        (source,) = self.sources
        parser = WideParser(source, table, self.options)
        notes = list(source.notes)
        cells_in_memory = 0
        for batch in batches_of(source.path):
            parser.distribute(batch)
            notes += batch.notes
            cells_in_memory += (batch.table.num_rows + _CHUNK_OVERHEAD) * len(table.columns)
            if scratch and cells_in_memory > MOST_ROWS_IN_MEMORY:
                _spill(parser.buffers, scratch)
                cells_in_memory = 0
        buffers = {
            as_symbol(name, source): buffer
            for name, buffer in parser.buffers.items()
            if buffer.rows_with_value or buffer.error or table.is_picked
        }
        if not buffers:
            raise InputError(f"{source.path} has no values under {listing(table.columns)}. Choose other columns.")
        notes.append(f"{source.path} is a wide table, with a symbol in each of {counted(len(buffers), 'column')}")
        if empty := [name for name in table.columns if as_symbol(name, source) not in buffers]:
            notes.append(f"{source.path} has no values under {listing(empty)}")
        _note_file(buffers, notes, parser.stamps.settled)
        shared = parser.comparer.shared_rows()
        for buffer in buffers.values():
            buffer.shared = shared
        # Once is enough for what concerns the whole file.
        next(iter(buffers.values())).remarks.warnings += table.warnings
        if scratch and (spill_all or len(buffers) > 1):
            _spill(buffers, scratch)
        return buffers

    def _condenser(self, parser: Parser) -> Condenser | None:
        has_raw_prices = parser.main_role == "price" and not parser.is_densfc_table
        if self.options.new_condenser and has_raw_prices and "time" in self.roles:
            return self.options.new_condenser()
        return None

    def _symbols(self, batch: Source) -> tuple[list[str], IntArray | None]:
        """The batch's symbols, and each row's index into them; None if the file has no such column."""
        if "symbol" not in self.roles:
            return [self.options.symbol or batch.stem], None
        symbols, codes = symbols_in(batch, self.roles["symbol"])
        code_of = {symbol: code for code, symbol in enumerate(dict.fromkeys(symbols))}
        if len(code_of) < len(symbols):
            codes = np.array([code_of[symbol] for symbol in symbols])[codes]
        return list(code_of), codes

    def _real_symbols(self, buffers: Buffers) -> Buffers:
        """Without empty rows, and without a lone line of prose that looked like a symbol."""
        unnamed = buffers.pop("", None)
        if unnamed and unnamed.error:
            raise unnamed.error
        if unnamed and unnamed.rows_with_value:
            place = joined("", [unnamed]).place(0)
            raise InputError(f"{place}: the symbol is missing. Fill it in, or remove that row.")
        real = {
            symbol: buffer
            for symbol, buffer in buffers.items()
            if buffer.rows_with_value or buffer.error or buffer.rows_in_files > 1
        }
        if not real:
            column = self.roles[main_role(self.roles)][0]
            raise InputError(f"{self.sources[0].path}: '{column}' has no values. Pick another with --column.")
        return real


def symbols_in(batch: Source, names: list[str]) -> tuple[list[str], IntArray]:
    """The symbols that these columns give together, perhaps some twice, and each row's index into them."""
    cells, codes = batch.categories(names[-1])
    symbols = [as_symbol(cell, batch) for cell in cells]
    if len(names) == 1:
        return symbols, codes
    starts, start_codes = symbols_in(batch, names[:-1])
    pairs, pair_codes = np.unique(start_codes.astype(np.int64) * len(symbols) + codes, return_inverse=True)
    parts = [(starts[pair // len(symbols)], symbols[pair % len(symbols)]) for pair in pairs]
    return [_SYMBOL_JOINT.join(filter(None, pair)) for pair in parts], pair_codes


def as_symbol(text: str, source: Source) -> str:
    """A cell's symbol, in one spelling: a text file may pad it, and an accent may come with its letter or after it."""
    may_be_padded = source.separator and not source.kind
    return unicodedata.normalize("NFC", text.strip() if may_be_padded else text)


def narrowed_to(source: Source, *symbols: str) -> Source:
    """Without the other symbols' metadata, so that a panel's is not sent to a worker once for each symbol."""
    if not source.about:
        return source
    about = dict(source.about)
    # Format 1 has the last two in place of the first.
    for key in ("symbols", "calendars", "day_ends"):
        by_symbol = about.get(key)
        if isinstance(by_symbol, dict):
            about[key] = {symbol: by_symbol[symbol] for symbol in symbols if symbol in by_symbol}
    return source.with_about(about)


def _note_file(buffers: Buffers, notes: list[str], stamp_format: str | None) -> None:
    """Tell each symbol of a file how that file was read."""
    if stamp_format:
        notes = [*notes, f"stamps read as {stamp_format}"]
    notes = list(dict.fromkeys(notes))
    for buffer in buffers.values():
        buffer.remarks.notes += [note for note in notes if note not in buffer.remarks.notes]
        buffer.stamp_format = stamp_format or buffer.stamp_format


def _spill(buffers: Buffers, scratch: Path) -> None:
    with spill_file_in(scratch) as file:
        for buffer in buffers.values():
            buffer.spill(file)


def _spelling_warnings(source: Source, symbol: str, spellings: dict[str, str]) -> Iterator[str]:
    """`spellings` gathers the symbols seen so far, each under a key that ignores case and stray dots."""
    key = unicodedata.normalize("NFKC", symbol).casefold().strip(". ")
    other = spellings.setdefault(key, symbol)
    if other != symbol:
        yield f"kept apart from '{other}'; if they are one symbol, spell them alike in {source.path}"
    if not source.is_encoding_sure and not symbol.isascii():
        yield f"{source.path} is not UTF-8, and was read as Windows-1252; if this name is garbled, save it as UTF-8"
