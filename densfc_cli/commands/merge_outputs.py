"""The symbols that --append and --update find stored, and do not make again. Their rows are carried over."""

from collections.abc import Iterable

import numpy as np

from densfc_cli.commands.result import CommandResult
from densfc_cli.core.errors import counted, listing
from densfc_cli.core.log import log
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.execution.tasks import existing_end
from densfc_cli.io.output.existing import PUBLISHED, ExistingOutput, StoredSymbol
from densfc_cli.io.output.pieces import Piece
from densfc_cli.io.timestamps.clock import parse_age
from densfc_cli.market.finding import Loader


def warn_of_new_names(loaders: list[Loader], existing: ExistingOutput | None) -> None:
    """A daily download is often named after its day, and not after its symbol."""
    if existing and all(load.is_named_by_file and load.symbol not in existing.symbols for load in loaders):
        log.warning(
            "%s is new to %s, and is added as a symbol of its own; if it continues %s, name that with --symbol",
            loaders[0].symbol,
            existing.name,
            listing(existing.symbols, 3),
        )


def merge_with_existing(
    result: CommandResult, symbols: list[SymbolResult], tables: Iterable[str], existing: dict[str, ExistingOutput]
) -> None:
    """Give these tables their stored symbols, which keep their places, and each symbol its metadata."""
    new = {symbol.symbol: symbol for symbol in symbols}
    main = next((file for file in existing.values() if file), None)
    carried = [symbol for symbol in main.symbols if symbol not in new] if main else []
    for table in tables:
        stored = existing[table].symbols if table in existing else {}
        pieces = result.pieces[table] = []
        metadata = result.symbol_metadata[table] = {}
        for symbol in stored | new:
            if symbol in new and table in new[symbol].pieces:
                pieces.append(new[symbol].pieces[table])
                metadata[symbol] = new[symbol].metadata
            elif symbol in stored:
                begins_record = result.options.get(PUBLISHED) and not existing[table].is_published
                pieces.append(_as_published(stored[symbol]) if begins_record else stored[symbol].piece())
                metadata[symbol] = stored[symbol].metadata
        # No history will come of a symbol that has stopped.
        lacking = [name for name in carried if name not in metadata and not (main and main.symbols[name].has_stopped)]
        if lacking and table in existing:
            log.warning("%s lacks %s; pass the whole history once", existing[table].name, listing(lacking, 6))
    if main and carried:
        log.info("%s keeps %s as before: %s", main.name, counted(len(carried), "symbol"), listing(carried, 6))


def _as_published(stored: StoredSymbol) -> Piece:
    from densfc_cli.backtest.record.stamps import published_rows  # which `ingest` has no use for

    return Piece.of(published_rows(stored))


def stale_before(existing: ExistingOutput, max_age: str) -> set[str]:
    """The symbols that were past --max-age when the file was written, while others went on. That run has said so."""
    end = existing_end(existing)
    if end is None:
        return set()
    oldest = str((end - np.timedelta64(parse_age(max_age), "ns")).astype("M8[D]"))
    records = existing.symbols.items()
    return {symbol for symbol, record in records if isinstance(record.metadata, dict) and record.last_day < oldest}
