"""The symbols that --append and --update find stored, and do not make again. Their rows are carried over."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from densfc_cli.commands.common import Outcome, log
from densfc_cli.commands.symbols import Products
from densfc_cli.core.errors import counted, listing
from densfc_cli.io.output.existing import ExistingOutput
from densfc_cli.io.timestamps.clock import parse_age
from densfc_cli.market.finding import Loader


@dataclass(frozen=True)
class Output:
    file: str | None
    table: str  # its name in a product
    earlier: ExistingOutput | None = None


def warn_of_new_names(loaders: list[Loader], earlier: ExistingOutput | None) -> None:
    """A daily download is often named after its day, and not after its symbol."""
    if earlier and all(load.is_named_by_file and load.symbol not in earlier.symbols for load in loaders):
        log.warning(
            "%s is new to %s, and is added as a symbol of its own; if it continues %s, name that with --symbol",
            *(loaders[0].symbol, earlier.name, listing(earlier.symbols, 3)),
        )


def add_outputs(outcome: Outcome, products: Products, outputs: list[Output]) -> None:
    """Stored symbols keep their places, and new ones follow."""
    made = {product.symbol: product for product in products}
    main = next((output.earlier for output in outputs if output.earlier), None)
    kept = [symbol for symbol in (main.symbols if main else ()) if symbol not in made]
    for output in outputs:
        stored = output.earlier.symbols if output.earlier else {}
        pieces, metadata = [], dict[str, Any]()
        for symbol in stored | made:
            if symbol in made and output.table in made[symbol].pieces:
                pieces.append(made[symbol].pieces[output.table])
                metadata[symbol] = made[symbol].metadata
            elif symbol in stored:
                pieces.append(stored[symbol].piece())
                metadata[symbol] = stored[symbol].metadata
        outcome.add_pieces(output.file, pieces, metadata)
        if output.file and (lacking := [symbol for symbol in kept if symbol not in metadata]):
            log.warning("%s lacks %s; pass the whole history once", output.file, listing(lacking, 6))
    if main and kept:
        log.info("%s keeps %s as before: %s", main.name, counted(len(kept), "symbol"), listing(kept, 6))
    if main and (age := outcome.options.get("max_age")):
        oldest = str(np.datetime64(time.time_ns() - parse_age(age), "ns").astype("M8[D]"))
        if stale := [symbol for symbol in kept if main.symbols[symbol].metadata.get("last_day", "") < oldest]:
            log.warning("%s has no new data of %s, which is past --max-age", main.name, listing(stale, 6))
