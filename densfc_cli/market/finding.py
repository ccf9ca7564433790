"""Which symbols the inputs hold, and for each a loader that any process can run."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from densfc_cli.core.errors import InputError, WriteError, listing
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.io.columns.roles import find_roles
from densfc_cli.io.columns.wide import WideTable
from densfc_cli.io.formats.input import Input, as_input
from densfc_cli.io.formats.sources import Source, head_of, row_groups_by
from densfc_cli.io.streaming.neighbours import Neighbours, neighbours_in
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.streaming.scanning import Scan, as_symbol, narrowed_to
from densfc_cli.io.streaming.shared_dates import check_one_series
from densfc_cli.io.streaming.spare_time import with_readable_time
from densfc_cli.io.streaming.symbol_buffer import SymbolBuffer, joined
from densfc_cli.market.events import Events
from densfc_cli.market.loading import series_of
from densfc_cli.market.options import InputOptions
from densfc_cli.market.panels.holidays import review_holidays
from densfc_cli.market.panels.wide_tables import expected_content, shared_units, wide_table
from densfc_cli.market.positive_series import target_roles
from densfc_cli.market.regressor_columns import refuse_regressor_as_price, without_regressors
from densfc_cli.market.rows.condensing import NeedsEveryRow
from densfc_cli.market.scan_options import scan_options
from densfc_cli.market.series import Series

Result = TypeVar("Result")
Runner = Callable[[Sequence[Callable[[], Any]]], Iterable[Any]]  # runs tasks, and gives their results in order

_FEWEST_SCANS = 16  # enough to share out among workers
_MOST_FILES_PER_SCAN = 128
_MOST_PEERS = 100  # columns of a wide table that are read only to compare holidays


@dataclass(frozen=True, eq=False)
class Location:
    """Where files hold a symbol. A panel in no order has been sorted into buffers; other files are not yet read."""

    scan: Scan
    buffer: SymbolBuffer | None = None
    neighbours: Neighbours | None = None  # with whose row groups the symbol's may be read

    @property
    def is_named_by_file(self) -> bool:
        return "symbol" not in self.scan.roles and not self.scan.options.symbol and not self.scan.wide

    def read(self, symbol: str, every_row: bool) -> SymbolBuffer:
        # The rows of a wide table are never condensed.
        if self.buffer and (not every_row or self.scan.wide):
            # Joining uses a buffer up, and a loader may be run twice.
            return self.buffer.twin()
        if self.neighbours and not every_row and (buffer := self.neighbours.buffer_of(symbol)):
            return buffer
        return self.scan.buffers(only=symbol, every_row=every_row)[symbol]


Contents = dict[str, Location] | InputError  # of a file: where each symbol is, or why it cannot be read


@dataclass(frozen=True, eq=False)
class Loader:
    """Reads one symbol. It raises InputError for that symbol or its file, and for no other."""

    symbol: str | None  # None for a file that cannot be read
    options: InputOptions
    locations: tuple[Location, ...] = ()
    error: InputError | None = None
    events: Events | None = None  # those of --events

    def __call__(self) -> Series:
        series = self.read(series_of)
        return replace(series, events=self.events) if self.events else series

    def read(self, make: Callable[[Observations, InputOptions], Result]) -> Result:
        """What `make` gives for the symbol's rows: for the condensed ones, or for all if it asks for them."""
        if self.error:
            raise self.error
        try:
            return self._made(make, every_row=False)
        except NeedsEveryRow:
            # Outside the handler, the traceback no longer keeps the first rows in memory.
            pass
        return self._made(make, every_row=True)

    @property
    def sources(self) -> list[Source]:
        return [source for location in self.locations for source in location.scan.sources]

    @property
    def inputs(self) -> list[Input]:
        return [source.path for source in self.sources]

    @property
    def is_named_by_file(self) -> bool:
        return any(location.is_named_by_file for location in self.locations)

    @property
    def is_from_wide_table(self) -> bool:
        return any(location.scan.wide for location in self.locations)

    def _made(self, make: Callable[[Observations, InputOptions], Result], every_row: bool) -> Result:
        assert self.symbol is not None
        rows = joined(self.symbol, [location.read(self.symbol, every_row) for location in self.locations])
        check_one_series(rows)
        result = make(rows, self.options)
        if isinstance(result, Series):
            review_holidays(result, rows, self.options)
        return result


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
    """A loader for each symbol and for each file that cannot be read, in order of appearance.

    `run` shares out the work on the files, the folder `scratch` takes what panels overflow, and `hint` is how an
    earlier run read the stamps.
    """
    choice = SymbolChoice.of(options.symbols, options.exclude)
    inspected = list(run([partial(_inspect, as_input(path), options, choice, needs_time, hint) for path in paths]))
    inspected = _with_shared_scans(inspected)
    scans = [item for item in inspected if isinstance(item, Scan)]
    scanned = list(run([partial(_scan_contents, scan, scratch, spill_all=len(paths) > 1) for scan in scans]))
    contents_by_scan = dict(zip(scans, scanned, strict=True))
    all_contents: list[Contents] = []
    for item in inspected:
        all_contents += contents_by_scan[item] if isinstance(item, Scan) else [item]
    loaders = _loaders(all_contents, options)
    return loaders if choice.is_everything else _chosen(loaders, choice, options)


def _inspect(
    path: Input, options: InputOptions, choice: SymbolChoice, needs_time: bool, stamp_format: str | None
) -> Contents | Scan:
    """A file's symbols, if its head or its footer tells them; or else the scan that will."""
    if options.symbol:
        path = path.under_symbol_option()
    try:
        head = head_of(path)
        searched = without_regressors(head, options)
        if table := wide_table(searched, options, choice):
            return _wide_scan(head, table, options, choice, needs_time, stamp_format)
        if options.target:
            roles = target_roles(head, options, needs_time)
        else:
            expected = expected_content(head, options)
            roles = find_roles(searched, options.roles, needs_time, bool(options.actions), expected)
            refuse_regressor_as_price(head, roles, options)
        source = head.without_rows()
        scan = with_readable_time(Scan((source,), roles, scan_options(options, stamp_format)), head)
        if "symbol" not in roles:
            return {options.symbol or head.stem: Location(scan)}
        symbol_column = roles["symbol"][0]
        if options.symbol:
            raise InputError(f"{path} names its symbols in the column '{symbol_column}'. Drop --symbol.")
        groups_by_symbol = row_groups_by(path, symbol_column) if len(roles["symbol"]) == 1 else None
        if not groups_by_symbol or not all(symbol and symbol == as_symbol(symbol, head) for symbol in groups_by_symbol):
            return scan
        neighbours = neighbours_in(scan, groups_by_symbol) if not choice.wanted else {}
        return {
            symbol: Location(
                replace(scan, sources=(narrowed_to(source, symbol),), row_groups=groups), None, neighbours.get(symbol)
            )
            for symbol, groups in groups_by_symbol.items()
        }
    except InputError as error:
        return {} if path.stem in choice.excluded else InputError(str(error))


def _wide_scan(
    head: Source,
    table: WideTable,
    options: InputOptions,
    choice: SymbolChoice,
    needs_time: bool,
    stamp_format: str | None,
) -> Contents | Scan:
    """Only the chosen columns are read. The others are known by name, for the choice to be checked against."""
    if options.symbol:
        raise InputError(
            f"{head.path} has a column for each symbol. Drop --symbol, or keep one --column {table.role}=NAME."
        )
    if needs_time and not table.time:
        raise InputError(f"{head.path} has no time column among {listing(head.names)}. Pass --column time=NAME.")
    chosen = tuple(name for name in table.columns if choice.keeps(as_symbol(name, head)))
    unwanted = [name for name in table.columns if name not in chosen]
    others = tuple(as_symbol(name, head) for name in unwanted)
    peers = tuple(unwanted[:: len(unwanted) // _MOST_PEERS + 1])
    table = replace(table, columns=chosen, left_out=others, peers=peers, units=shared_units(head, table, options))
    scan = Scan((head.without_rows(),), {}, scan_options(options, stamp_format), wide=table)
    return scan if chosen else dict.fromkeys(others, Location(scan))


def _with_shared_scans(inspected: list[Contents | Scan]) -> list[Contents | Scan]:
    """Neighbours of one form share a scan, so that a file for each day does not make a buffer for each day."""
    most_files = min(len(inspected) // _FEWEST_SCANS, _MOST_FILES_PER_SCAN)
    shared: list[Contents | Scan] = []
    for item in inspected:
        last = shared[-1] if shared else None
        if isinstance(item, Scan) and isinstance(last, Scan) and len(last.sources) < most_files and _alike(last, item):
            shared[-1] = replace(last, sources=last.sources + item.sources)
        else:
            shared.append(item)
    return shared


def _alike(one: Scan, other: Scan) -> bool:
    return not one.wide and one.roles == other.roles and one.sources[0].names == other.sources[0].names


def _scan_contents(scan: Scan, scratch: Path | None, spill_all: bool) -> list[Contents]:
    """Run a scan. If one of its files is at fault, each is scanned alone, so that the others are not lost."""
    try:
        buffers = scan.buffers(scratch, spill_all=spill_all)
    except WriteError:
        raise
    except InputError as error:
        if len(scan.sources) == 1:
            return [InputError(str(error))]
        alone = [replace(scan, sources=(source,)) for source in scan.sources]
        return [contents for one in alone for contents in _scan_contents(one, scratch, spill_all)]
    left_out = dict.fromkeys(scan.wide.left_out if scan.wide else (), Location(scan))
    if scan.wide:
        # Each symbol's task carries its scan, and needs no list of the other columns.
        scan = replace(scan, wide=replace(scan.wide, columns=(), left_out=(), peers=()))
    locations = {
        symbol: Location(replace(scan, sources=tuple(buffer.sources)), buffer) for symbol, buffer in buffers.items()
    }
    return [locations | left_out]


def _loaders(all_contents: list[Contents], options: InputOptions) -> list[Loader]:
    locations: dict[str, list[Location]] = {}
    in_order: list[str | InputError] = []
    for contents in all_contents:
        if isinstance(contents, InputError):
            in_order.append(contents)
            continue
        for symbol, location in contents.items():
            if symbol in locations:
                _refuse_same_file_name(symbol, locations[symbol][0], location)
            else:
                locations[symbol] = []
                in_order.append(symbol)
            locations[symbol].append(location)
    return [
        _loader(item, locations[item], options) if isinstance(item, str) else Loader(None, options, error=item)
        for item in in_order
    ]


def _loader(symbol: str, locations: list[Location], options: InputOptions) -> Loader:
    """With the unit that the symbol's wide tables show for their returns, if they agree."""
    units = {location.scan.wide.units for location in locations if location.scan.wide} - {None}
    if len(units) == 1:
        options = replace(options, input_units=units.pop())
    return Loader(symbol, options, tuple(locations))


def _chosen(loaders: list[Loader], choice: SymbolChoice, options: InputOptions) -> list[Loader]:
    """The chosen symbols' loaders, and one that fails for each wanted symbol that is absent."""
    available = [load.symbol for load in loaders if load.symbol is not None]
    unreadable = [load for load in loaders if load.symbol is None]
    if not available and unreadable:
        return unreadable
    absences = choice.absences(available)
    if any(choice.keeps(symbol) for symbol in available):
        symbols = set(choice.pick_present(available))
    else:
        # Nothing is left, which is an error unless a file that may hold the wanted symbols has one of its own.
        symbols = set() if unreadable else set(choice.pick(available))
    chosen = [load for load in loaders if load.symbol in symbols]
    # A symbol that is named by its file is in no other, so that the others need not be readable.
    if chosen and choice.wanted and not absences and all(load.is_named_by_file for load in chosen):
        return chosen
    return chosen + unreadable + [Loader(None, options, error=InputError(fault)) for fault in absences.values()]


def _refuse_same_file_name(symbol: str, one: Location, other: Location) -> None:
    """That a file is named like a symbol of another is no sign that their rows belong together."""
    if one.is_named_by_file or other.is_named_by_file:
        raise InputError(
            f"{one.scan.sources[0].path} and {other.scan.sources[0].path} both give the symbol {symbol}.\n"
            f"Rename one, pass only one, or join them with --symbol {symbol}."
        )
