"""Which symbols the inputs hold, and for each a loader that any process can run."""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from densfc_cli.base.errors import InputError, WriteError
from densfc_cli.data.condensing import NeedsEveryRow
from densfc_cli.data.files import Input, as_input
from densfc_cli.data.loading import series_of
from densfc_cli.data.observations import Observations
from densfc_cli.data.options import InputOptions
from densfc_cli.data.piles import Pile, joined
from densfc_cli.data.roles import find_roles
from densfc_cli.data.scanning import Scan, as_symbol, own_source
from densfc_cli.data.series import Series
from densfc_cli.data.sources import head_of, row_groups_by
from densfc_cli.data.targets import target_roles

Result = TypeVar("Result")
Runner = Callable[[Sequence[Callable[[], Any]]], Iterable[Any]]


@dataclass(frozen=True, eq=False)
class Part:
    """Where one file holds a symbol. A panel in no order has been sorted into piles; other files are not yet read."""

    scan: Scan
    pile: Pile | None = None

    def read(self, symbol: str, every_row: bool) -> Pile:
        if self.pile and not every_row:
            return copy.copy(self.pile)
        return self.scan.piles(only=symbol, every_row=every_row)[symbol]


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
        return [part.scan.source.path for part in self.parts]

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
    look = partial(_look, options=options, needs_time=needs_time, scratch=scratch, hint=hint, is_alone=len(paths) == 1)
    found: dict[str | int, list[Part] | InputError] = {}
    for number, parts in enumerate(run([partial(look, as_input(path)) for path in paths])):
        if isinstance(parts, InputError):
            found[number] = parts
            continue
        for symbol, part in parts.items():
            others = found.setdefault(symbol, [])
            assert isinstance(others, list)
            if others and not (_may_be_joined(others[0]) and _may_be_joined(part)):
                raise InputError(
                    f"{others[0].scan.source.path} and {part.scan.source.path} both give the symbol {symbol}.\n"
                    f"Rename one, pass only one, or join them with --symbol {symbol}."
                )
            others.append(part)
    return [
        Loader(None, error=parts) if isinstance(parts, InputError) else Loader(str(key), tuple(parts))
        for key, parts in found.items()
    ]


def _may_be_joined(part: Part) -> bool:
    return bool("symbol" in part.scan.roles or part.scan.options.symbol)


def _look(
    path: Input, options: InputOptions, needs_time: bool, scratch: Path | None, hint: str | None, is_alone: bool
) -> dict[str, Part] | InputError:
    try:
        head = head_of(path)
        roles = (
            target_roles(head, options, needs_time) if options.target else find_roles(head, options.roles, needs_time)
        )
        scan = Scan(head.without_rows(), roles, options, hint=hint)
        if "symbol" not in roles:
            return {options.symbol or head.stem: Part(scan)}
        if options.symbol:
            raise InputError(f"{path} names its symbols in the column '{roles['symbol'][0]}'. Drop --symbol.")
        groups = row_groups_by(path, roles["symbol"][0])
        if groups and all(symbol and symbol == as_symbol(symbol, head) for symbol in groups):
            return {
                symbol: Part(replace(scan, source=own_source(scan.source, symbol), row_groups=own))
                for symbol, own in groups.items()
            }
        piles = scan.piles(scratch, spill_all=not is_alone)
        return {symbol: Part(replace(scan, source=pile.source), pile) for symbol, pile in piles.items()}
    except WriteError:
        raise
    except InputError as error:
        return InputError(str(error))
