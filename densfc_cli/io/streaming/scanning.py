"""One pass through files, which sorts their rows by symbol. A bad cell spoils its own symbol, and no other."""

import secrets
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from densfc_cli.core.arrays import IntArray, runs
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import categories
from densfc_cli.io.columns.roles import Roles, check_roles
from densfc_cli.io.formats.sources import Source, batches_of
from densfc_cli.io.streaming.condensing import Condenser
from densfc_cli.io.streaming.parsing import Parser, Selection, main_role, take
from densfc_cli.io.streaming.symbol_buffer import SymbolBuffer, joined
from densfc_cli.market.options import InputOptions

MOST_HELD = 2_000_000  # rows of a panel that stay in memory, where there is a folder for the rest
_CHUNK_ROWS = 20  # as many as take the memory of an empty chunk


@dataclass(frozen=True, eq=False)
class Scan:
    sources: tuple[Source, ...]  # without their rows, and all of one form
    roles: Roles
    options: InputOptions
    row_groups: Sequence[int] | None = None
    hint: str | None = None  # how an earlier run read the stamps

    def piles(
        self, scratch: Path | None = None, only: str | None = None, every_row: bool = False, spill_all: bool = False
    ) -> dict[str, SymbolBuffer]:
        """By symbol. Ticks are condensed, unless `every_row`. What does not fit in memory goes to `scratch`."""
        piles, spellings, held = dict[str, SymbolBuffer](), dict[str, str](), 0
        for source in self.sources:
            parser, notes, seen = Parser(source, self.roles, self.options, self.hint), list(source.notes), set[str]()
            may_condense = not (every_row or parser.is_own) and parser.main == "price" and "time" in self.roles
            cell = self.options.cell() if may_condense else 0
            for batch in batches_of(source.path, self.row_groups):
                check_roles(batch, self.roles, self.options.roles)
                names, codes = self._symbols(batch)
                for symbol in (name for name in names if name not in seen and only in (None, name)):
                    if symbol not in piles:
                        piles[symbol] = SymbolBuffer([], self.roles, Condenser(cell) if cell else None)
                        piles[symbol].remarks.warnings += _doubts(batch, symbol, spellings) if codes is not None else []
                    piles[symbol].sources.append(own_source(source, symbol))
                    seen.add(symbol)
                _sort_batch(parser, batch, [piles.get(symbol) for symbol in names], codes)
                notes += batch.notes
                held += batch.table.num_rows + _CHUNK_ROWS * len(names)
                if scratch and len(piles) > 1 and held > MOST_HELD:
                    _spill(piles, scratch)
                    held = 0
            settled = {"stamps": how} if (how := parser.stamps.settled) else {}
            notes += [f"stamps read as {how}"] if how else []
            for remarks in (piles[symbol].remarks for symbol in seen):
                remarks.notes += [note for note in dict.fromkeys(notes) if note not in remarks.notes]
                remarks.settled |= settled
        for pile in piles.values():
            pile.finish()
        piles = self._named(piles) if "symbol" in self.roles else piles
        if scratch and (spill_all or len(piles) > 1):
            _spill(piles, scratch)
        return piles

    def _symbols(self, batch: Source) -> tuple[list[str], IntArray | None]:
        """The batch's symbols, and each row's index into them; None if the file has no such column."""
        if "symbol" not in self.roles:
            return [self.options.symbol or batch.stem], None
        names, codes = categories(batch.column(self.roles["symbol"][0]))
        names = [as_symbol(name, batch) for name in names]
        distinct = {name: code for code, name in enumerate(dict.fromkeys(names))}
        return list(distinct), codes if len(distinct) == len(names) else np.array([distinct[n] for n in names])[codes]

    def _named(self, piles: dict[str, SymbolBuffer]) -> dict[str, SymbolBuffer]:
        """Without empty rows, and without a lone line of prose that looked like a symbol."""
        if (unnamed := piles.pop("", None)) and unnamed.error:
            raise unnamed.error
        if unnamed and unnamed.kept:
            raise InputError(
                f"{joined('', [unnamed]).place(0)}: the symbol is missing. Fill it in, or remove that row."
            )
        if not (named := {name: pile for name, pile in piles.items() if pile.kept or pile.error or pile.rows > 1}):
            column = self.roles[main_role(self.roles)][0]
            raise InputError(f"{self.sources[0].path}: '{column}' has no values. Pick another with --column.")
        return named


def as_symbol(text: str, source: Source) -> str:
    """An accent may be stored with its letter or after it."""
    return unicodedata.normalize("NFC", text.strip() if source.separator and not source.kind else text)


def own_source(source: Source, symbol: str) -> Source:
    """With this symbol's share of the metadata alone. Format 1 had a table of calendars, and one of day ends."""
    about = {key: source.about[key] for key in ("table", "options") if key in source.about}
    old = {name: source.about.get(f"{name}s", {}).get(symbol) for name in ("calendar", "day_end")}
    facts = source.about.get("symbols", {}).get(symbol) or {name: value for name, value in old.items() if value}
    return replace(source, about=about | {"symbols": {symbol: facts}}) if source.about else source


def _sort_batch(parser: Parser, batch: Source, piles: list[SymbolBuffer | None], codes: IntArray | None) -> None:
    everything = np.arange(batch.table.num_rows)
    if len(piles) > 1:
        assert codes is not None
        try:
            parsed = parser.parse(Selection(batch, everything))
        except InputError:
            parsed = None
        if parsed and not parsed.ignored:
            counts, own = np.bincount(codes), codes[parsed.chunk["row"] - batch.first_row]
            groups = dict(_groups(own))
            for code, pile in enumerate(piles):
                if pile and not pile.error:
                    pile.add(replace(parsed, chunk=take(parsed.chunk, groups.get(code, everything[:0]))), counts[code])
            return
    for code, rows in _groups(codes) if codes is not None and len(piles) > 1 else [(0, everything)][: len(piles)]:
        if (pile := piles[code]) and not pile.error:
            try:
                pile.add(parser.parse(Selection(batch, rows)), len(rows))
            except InputError as error:
                if codes is None:
                    raise
                pile.error = InputError(str(error))


def _groups(codes: IntArray) -> Iterator[tuple[int, IntArray]]:
    # NumPy sorts 16-bit keys by radix, in linear time.
    order = np.argsort(codes.astype(np.uint16) if codes.max(initial=0) < 1 << 16 else codes, kind="stable")
    return ((int(codes[order[run.start]]), order[run]) for run in runs(codes[order]))


def _spill(piles: dict[str, SymbolBuffer], scratch: Path) -> None:
    for pile in piles.values():
        pile.spill(scratch / secrets.token_hex(8))


def _doubts(source: Source, symbol: str, spellings: dict[str, str]) -> Iterator[str]:
    """Warnings about a symbol's spelling. `spellings` gathers those seen so far."""
    other = spellings.setdefault(unicodedata.normalize("NFKC", symbol).casefold().strip(". "), symbol)
    if other != symbol:
        yield f"kept apart from '{other}'; if they are one symbol, spell them alike in {source.path}"
    if not source.is_unicode and not symbol.isascii():
        yield f"{source.path} is not UTF-8, and was read as Windows-1252; if this name is garbled, save it as UTF-8"
