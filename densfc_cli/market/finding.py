"""Which symbols the inputs hold, and for each a loader that any process can run."""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from densfc_cli.core.errors import InputError, WriteError
from densfc_cli.io.columns.roles import find_roles
from densfc_cli.io.formats.input import Input, as_input
from densfc_cli.io.formats.sources import head_of, row_groups_by
from densfc_cli.io.streaming.condensing import NeedsEveryRow
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.streaming.scanning import Scan, as_symbol, own_source
from densfc_cli.io.streaming.symbol_buffer import SymbolBuffer, joined
from densfc_cli.market.loading import series_of
from densfc_cli.market.options import InputOptions
from densfc_cli.market.positive_series import target_roles
from densfc_cli.market.series import Series

Result = TypeVar("Result")
Runner = Callable[[Sequence[Callable[[], Any]]], Iterable[Any]]

_FEWEST_SCANS, _MOST_FILES = 16, 128  # enough scans to share out, and the files of one


@dataclass(frozen=True, eq=False)
class Part:
    """Where files hold a symbol. A panel in no order has been sorted into piles; other files are not yet read."""

    scan: Scan
    pile: SymbolBuffer | None = None

    def read(self, symbol: str, every_row: bool) -> SymbolBuffer:
        if self.pile and not every_row:
            return copy.copy(self.pile)
        return self.scan.piles(only=symbol, every_row=every_row)[symbol]


Found = dict[str, Part] | InputError


@dataclass(frozen=True, eq=False)
class Loader:
    """It raises InputError for its own symbol or file, and for no other."""

    symbol: str | None  # None for a file that cannot be read
    parts: tuple[Part, ...] = ()
    error: InputError | None = None

    def __call__(self) -> Series:
        return self.read(series_of)

    def read(self, make: Callable[[Observations, InputOptions], Result]) -> Result:
        if self.error:
            raise self.error
        options = self.parts[0].scan.options
        try:
            return make(self._rows(False), options)
        except NeedsEveryRow:
            pass
        return make(self._rows(True), options)

    @property
    def inputs(self) -> list[Input]:
        return [source.path for part in self.parts for source in part.scan.sources]

    @property
    def is_named_by_file(self) -> bool:
        return any("symbol" not in part.scan.roles and not part.scan.options.symbol for part in self.parts)

    def _rows(self, every_row: bool) -> Observations:
        assert self.symbol is not None
        return joined(self.symbol, [part.read(self.symbol, every_row) for part in self.parts])


def _in_turn(tasks: Sequence[Callable[[], Any]]) -> Iterable[Any]:
    return (task() for task in tasks)


def find_series(
    paths: Sequence[Input | Path],
    options: InputOptions,
    needs_time: bool = True,
    run: Runner = _in_turn,
    scratch: Path | None = None,
    hint: str | None = None,
) -> list[Loader]:
    """In order of appearance. `run` shares out the looking into files, and `scratch` takes what panels overflow."""
    looks = list(run([partial(_look, as_input(path), options, needs_time, hint) for path in paths]))
    steps = _in_groups(looks)
    piled = iter(list(run([partial(_sort, step, scratch, len(paths) > 1) for step in steps if isinstance(step, Scan)])))
    results = [one for step in steps for one in (next(piled) if isinstance(step, Scan) else [step])]
    found: dict[str | int, list[Part] | InputError] = {}
    for number, parts in enumerate(results):
        if isinstance(parts, InputError):
            found[number] = parts
            continue
        for symbol, part in parts.items():
            others = found.setdefault(symbol, [])
            assert isinstance(others, list)
            if others and not (_may_be_joined(others[0]) and _may_be_joined(part)):
                raise InputError(
                    f"{others[0].scan.sources[0].path} and {part.scan.sources[0].path} both give the symbol {symbol}.\n"
                    f"Rename one, pass only one, or join them with --symbol {symbol}."
                )
            others.append(part)
    return [
        Loader(None, error=parts) if isinstance(parts, InputError) else Loader(str(key), tuple(parts))
        for key, parts in found.items()
    ]


def _may_be_joined(part: Part) -> bool:
    return bool("symbol" in part.scan.roles or part.scan.options.symbol)


def _look(path: Input, options: InputOptions, needs_time: bool, hint: str | None) -> Found | Scan:
    """A file's symbols, if its head or its footer tells them; or else the scan that will."""
    try:
        head = head_of(path)
        roles = (
            target_roles(head, options, needs_time) if options.target else find_roles(head, options.roles, needs_time)
        )
        scan = Scan((head.without_rows(),), roles, options, hint=hint)
        if "symbol" not in roles:
            return {options.symbol or head.stem: Part(scan)}
        if options.symbol:
            raise InputError(f"{path} names its symbols in the column '{roles['symbol'][0]}'. Drop --symbol.")
        groups = row_groups_by(path, roles["symbol"][0])
        if not groups or not all(symbol and symbol == as_symbol(symbol, head) for symbol in groups):
            return scan
        return {
            symbol: Part(replace(scan, sources=(own_source(scan.sources[0], symbol),), row_groups=own))
            for symbol, own in groups.items()
        }
    except InputError as error:
        return InputError(str(error))


def _in_groups(looks: list[Found | Scan]) -> list[Found | Scan]:
    """Neighbours of one form share a scan, so that a file for each day does not make a pile for each day."""
    most, steps = min(len(looks) // _FEWEST_SCANS, _MOST_FILES), list[Found | Scan]()
    for look in looks:
        last = steps[-1] if steps else None
        if isinstance(look, Scan) and isinstance(last, Scan) and len(last.sources) < most and _are_alike(last, look):
            steps[-1] = replace(last, sources=last.sources + look.sources)
        else:
            steps.append(look)
    return steps


def _are_alike(one: Scan, other: Scan) -> bool:
    return one.roles == other.roles and one.sources[0].names == other.sources[0].names


def _sort(scan: Scan, scratch: Path | None, spill_all: bool) -> list[Found]:
    try:
        piles = scan.piles(scratch, spill_all=spill_all)
    except WriteError:
        raise
    except InputError as error:
        if len(scan.sources) == 1:
            return [InputError(str(error))]
        return [found for one in scan.sources for found in _sort(replace(scan, sources=(one,)), scratch, spill_all)]
    return [{symbol: Part(replace(scan, sources=tuple(pile.sources)), pile) for symbol, pile in piles.items()}]
