"""The symbols that --append and --update find stored, and do not make again. Their rows are carried over."""

from dataclasses import dataclass
from typing import Any

from densfc_cli.base.errors import counted, listing
from densfc_cli.data.earlier import Earlier
from densfc_cli.pipelines.common import Outcome, log
from densfc_cli.pipelines.symbols import Products


@dataclass(frozen=True)
class Output:
    file: str | None
    table: str  # its name in a product
    earlier: Earlier | None = None


def add_outputs(outcome: Outcome, products: Products, outputs: list[Output]) -> None:
    """Stored symbols keep their places, and new ones follow."""
    made = {product.symbol: product for product in products}
    for output in outputs:
        stored = output.earlier.symbols if output.earlier else {}
        pieces, facts = [], dict[str, Any]()
        for symbol in stored | made:
            if symbol in made and output.table in made[symbol].pieces:
                pieces.append(made[symbol].pieces[output.table])
                facts[symbol] = made[symbol].facts
            elif symbol in stored:
                pieces.append(stored[symbol].piece())
                facts[symbol] = stored[symbol].facts
        outcome.add_pieces(output.file, pieces, facts)
        if output is outputs[0] and (kept := [symbol for symbol in stored if symbol not in made]):
            log.info("%s keeps %s as before: %s", output.file, counted(len(kept), "symbol"), listing(kept, 6))
