"""Going through the symbols: a task for each, on any engine. One that fails is reported, and the rest go on."""

import datetime
import hashlib
import json
import os
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from densfc_cli import __version__
from densfc_cli.commands.common import PROGRESS, RUNTIME, Outcome, log
from densfc_cli.core.errors import InputError, OptionError, WriteError, counted, own_fault, under_strict, writing_to
from densfc_cli.core.tables import Table, stack
from densfc_cli.execution.engines import EngineError
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.encoding import Piece
from densfc_cli.market.finding import Loader, find_series
from densfc_cli.market.options import InputOptions

_SYMBOLS_IN_FULL = 10


@dataclass(frozen=True, eq=False)
class Work:
    symbol: str | None
    inputs: Sequence[Input]
    make: Callable[[], SymbolResult]  # it must pickle


@dataclass(frozen=True, eq=False)
class Task:
    make: Callable[[], SymbolResult]
    name: str | None  # of a symbol among others, which go on whatever befalls it
    strict: bool
    part: Path | None  # where the product is kept until the run ends

    def __call__(self) -> SymbolResult | InputError:
        if self.part and not self.part.parent.is_dir():
            raise EngineError(
                f"A worker does not see {self.part.parent.parent.parent}.\n"
                "Put inputs and outputs on storage that every machine mounts at the same path."
            )
        try:
            product = self.make()
        except WriteError:
            raise
        except InputError as error:
            return InputError(str(error))
        except Exception as error:
            if self.name is None or os.environ.get("DENSFC_DEBUG"):
                raise
            return InputError(f"{self.name}: {own_fault(error)}")
        if self.strict and (warnings := list(dict.fromkeys(product.warnings))):
            more = f" ({counted(len(warnings) - 1, 'more warning')} too)" * (len(warnings) > 1)
            return under_strict(f"{product.symbol}: {warnings[0]}{more}")
        return product.stored(self.part) if self.part else product


class Products(list[SymbolResult]):
    def pieces(self, name: str) -> list[Piece]:
        return [product.pieces[name] for product in self if name in product.pieces]

    def table(self, name: str) -> Table:
        """Whole, and so for plots and summaries only."""
        return stack([piece.table() for piece in self.pieces(name)])


def reachable(paths: Sequence[Input]) -> list[Input]:
    """As the workers must name them."""
    if not RUNTIME.get().engine.is_remote:
        return list(paths)
    if stream := next((path for path in paths if path.is_stream), None):
        raise OptionError(f"A cluster's workers cannot read {stream}. Save it to a file that they all see.")
    return [path.absolute() for path in paths]


def find_symbols(
    paths: Sequence[Input], options: InputOptions, outcome: Outcome, needs_time: bool = True, hint: str | None = None
) -> list[Loader]:
    runtime = RUNTIME.get()
    scratch = next((claim.scratch for claim in outcome.claims.values()), None)
    if scratch is None and not runtime.engine.is_remote:
        try:
            scratch = Path(runtime.exits.enter_context(tempfile.TemporaryDirectory(prefix="densfc-")))
        except OSError:
            log.info("No temporary folder is writable, so a panel stays in memory")
    return find_series(reachable(paths), options, needs_time, runtime.engine.run, scratch, hint)


def for_each_series(
    paths: Sequence[Input],
    options: InputOptions,
    outcome: Outcome,
    make: Callable[[Loader], SymbolResult],
    needs_time: bool = True,
) -> Products:
    loaders = find_symbols(paths, options, outcome, needs_time)
    return run_tasks([Work(load.symbol, load.inputs, partial(make, load)) for load in loaders], outcome)


def run_tasks(works: Sequence[Work], outcome: Outcome) -> Products:
    runtime, parts = RUNTIME.get(), _parts(works, outcome)
    done = {number: found for number, part in enumerate(parts) if part and (found := SymbolResult.restored(part))}
    if done:
        log.info("Resuming: %s of %s were done by an interrupted run", f"{len(done):,}", counted(len(works), "symbol"))
    tasks = [
        Task(work.make, work.symbol if len(works) > 1 else None, runtime.strict, parts[n])
        for n, work in enumerate(works)
        if n not in done
    ]
    results = runtime.engine.run(tasks)
    products, errors, said = Products(), [], set[str]()
    try:
        for number, symbol in enumerate(work.symbol for work in works):
            log.log(PROGRESS, "%s", f"{symbol or ''} ({number + 1:,} of {len(works):,})" if len(works) > 1 else symbol)
            result = done.get(number) or next(results)
            if isinstance(result, InputError):
                errors.append((symbol, result))
                continue
            # Past a panel's first symbols, only what is new is said.
            _say(result, () if len(products) < _SYMBOLS_IN_FULL else said)
            said.update(result.notes)
            products.append(replace(result, notes=[], warnings=[]))
    finally:
        results.close()
    if not products:
        raise InputError(str(errors[0][1]) + f" All {len(errors):,} symbols or files failed." * (len(errors) > 1))
    for failed, error in errors:
        log.error("left out: %s", str(error).replace("\n", " "), extra={"symbol": failed})
    outcome.complete &= not errors and all(product.complete for product in products)
    return products


def refuse_mixed_zones(products: Products, name: str) -> None:
    pieces = {product.symbol: product.pieces[name] for product in products if name in product.pieces}
    zoneless = [symbol for symbol, piece in pieces.items() if piece.schema.field("timestamp").type.tz is None]
    if 0 < len(zoneless) < len(pieces):
        raise InputError(f"The stamps of {zoneless[0]} have no zone, and others have. Give its zone with --tz.")


def _say(product: SymbolResult, known: Iterable[str]) -> None:
    for note in dict.fromkeys(product.notes):
        if note not in known:
            log.info("%s: %s", product.symbol, note, extra={"symbol": product.symbol})
    for warning in dict.fromkeys(product.warnings):
        log.warning("%s: %s", product.symbol, warning, extra={"symbol": product.symbol})


def _parts(works: Sequence[Work], outcome: Outcome) -> list[Path | None]:
    """A part's name holds all that its product depends on, so one of other data or options is never taken up."""
    if len(works) < 2 or not outcome.claims:
        return [None] * len(works)
    folder = next(iter(outcome.claims.values())).parts
    with writing_to(folder):
        folder.mkdir(exist_ok=True)
    outputs = [_state(claim.path) for claim in outcome.claims.values()]
    # Whether data is stale depends on the day too.
    today = str(datetime.date.today()) if "max_age" in outcome.options else None
    shared = [__version__, outcome.options, RUNTIME.get().invocation, outputs, today]
    names = [
        [shared, work.symbol, [(_state(file.path), file.member, file.sheet) for file in work.inputs]] for work in works
    ]
    return [folder / hashlib.sha256(json.dumps(name, default=str).encode()).hexdigest()[:32] for name in names]


def _state(path: Path) -> object:
    try:
        return str(path.resolve()), (state := path.stat()).st_size, state.st_mtime_ns
    except OSError:
        return str(path)
