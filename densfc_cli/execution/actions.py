"""Reading splits and dividends once for a run, and handing each symbol's task its own."""

from dataclasses import replace
from functools import partial

from densfc_cli.core.errors import InputError, NoRowsError, listing
from densfc_cli.core.log import log
from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.formats.input import Input
from densfc_cli.io.side_tables.spellings import Spellings
from densfc_cli.io.side_tables.table import side_files
from densfc_cli.market.actions.reading import UNNAMED, lists_actions, read_actions
from densfc_cli.market.corporate_actions import Actions, KnownActions
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import InputOptions


def with_their_actions(loaders: list[Loader], options: InputOptions, runtime: Runtime) -> list[Loader]:
    """Those of --actions; or else those that the price files list, to be reported."""
    price_files = {source.path: source for load in loaders for source in load.sources}
    if options.actions:
        files = runtime.reachable(side_files(options.actions, "--actions"))
        if runtime.checkpoints:
            runtime.checkpoints.depend_on(files)
    else:
        files = [file for file, source in price_files.items() if lists_actions(source)]
    if not files or not price_files:
        return loaders
    price_paths = {file.path.resolve() for file in price_files}
    readers = [partial(_read, file, options, file.path.resolve() in price_paths) for file in files]
    by_file = dict(zip(files, runtime.engine.run(readers), strict=True))
    by_symbol = _by_symbol(by_file, [load.symbol for load in loaders if load.symbol], options)
    with_actions = []
    for load in loaders:
        actions = by_symbol.get(load.symbol or "", Actions.none())
        known = KnownActions(given=actions) if options.actions else KnownActions(listed=actions)
        with_actions.append(replace(load, options=replace(load.options, known_actions=known)))
    return with_actions


def _read(file: Input, options: InputOptions, holds_prices: bool) -> dict[str, Actions] | InputError:
    try:
        return read_actions(file, options.roles, options.date_format) if holds_prices else _read_apart(file, options)
    except NoRowsError:
        return {}  # as on a night without actions
    except InputError as error:
        return InputError(str(error))


def _read_apart(file: Input, options: InputOptions) -> dict[str, Actions]:
    """--date-format describes the prices' file, and applies to another only where that leaves its dates open."""
    try:
        return read_actions(file, {}, None)
    except InputError:
        if not options.date_format:
            raise
    return read_actions(file, {}, options.date_format)


def _by_symbol(
    by_file: dict[Input, dict[str, Actions] | InputError], symbols: list[str], options: InputOptions
) -> dict[str, Actions]:
    """A file without symbols is of the one that it is named after, or else of the run's only one."""
    spellings = Spellings(symbols)
    by_symbol: dict[str, Actions] = {}
    unknown = []
    for file, contents in by_file.items():
        if isinstance(contents, InputError):
            if options.actions:
                raise contents
            log.info("%s has columns of splits or dividends, which could not be read", file)
            continue
        for name, actions in contents.items():
            if name == UNNAMED and len(symbols) == 1 and (len(by_file) == 1 or options.symbol):
                symbol: str | None = symbols[0]
            else:
                name = name or file.stem
                symbol = spellings.match(name)
            if symbol is not None:
                by_symbol[symbol] = actions.over(by_symbol.get(symbol, Actions.none()))
            elif UNNAMED in contents and len(by_file) == 1 and options.actions:
                raise InputError(
                    f"{file} names no symbol, and the prices are of {listing(symbols, 4)}.\n"
                    "Add a column symbol, or name the file after its symbol."
                )
            else:
                unknown.append(name)
    if options.actions and unknown and not by_symbol:
        log.warning("%s has actions of %s, and none of %s", options.actions, listing(unknown, 4), listing(symbols, 4))
    elif options.actions:
        _warn_of_near_misses(unknown, spellings, options.actions)
    return by_symbol


def _warn_of_near_misses(unknown: list[str], spellings: Spellings, file: str) -> None:
    """A file of actions often has more symbols than the run. But BRK.B beside BRK-B is one, whose actions are lost."""
    for name in unknown:
        if symbol := spellings.near_miss(name):
            log.warning("%s: the actions of %s were not applied to %s; if it is meant, spell it so", file, name, symbol)
