"""Reading the dates known in advance once for a run, and handing each symbol's task its own."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from densfc_cli.core.errors import counted, listing
from densfc_cli.core.log import log
from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.side_tables.spellings import Spellings
from densfc_cli.io.side_tables.table import side_files
from densfc_cli.market.event_files import EVERY_SYMBOL, read_events
from densfc_cli.market.events import Events
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import InputOptions

Dates = defaultdict[str, list[int]]  # by symbol, in days since 1970


def with_their_events(loaders: list[Loader], options: InputOptions, runtime: Runtime) -> list[Loader]:
    """Those of --events."""
    symbols = [load.symbol for load in loaders if load.symbol]
    if not options.events or not symbols:
        return loaders
    spellings = Spellings(symbols)
    files = side_files(options.events, "--events")
    if runtime.checkpoints:
        runtime.checkpoints.depend_on(files)
    reports: Dates = defaultdict(list)
    others: Dates = defaultdict(list)
    unknown: dict[str, None] = {}
    for file in files:
        rows = read_events(file, spellings, options.date_format)
        for note in rows.notes:
            log.info("%s: %s", file, note)
        days = rows.dates.astype("M8[D]").view(np.int64).tolist()
        for name, day, is_report in zip(rows.symbols, days, rows.is_report.tolist(), strict=True):
            symbol = name if name == EVERY_SYMBOL else spellings.match(name)
            if symbol is None:
                unknown[name] = None
            else:
                (reports if is_report else others)[symbol].append(day)
    _describe(str(options.events), reports, others, spellings)
    _warn_of_unknown(str(options.events), list(unknown), {*reports, *others} - {EVERY_SYMBOL}, spellings)
    return [replace(load, events=_events_of(load.symbol, reports, others)) if load.symbol else load for load in loaders]


def _events_of(symbol: str, reports: Dates, others: Dates) -> Events:
    return Events(
        reports=np.array(sorted({*reports[symbol], *reports[EVERY_SYMBOL]}), np.int64).view("M8[D]"),
        others=np.array(sorted({*others[symbol], *others[EVERY_SYMBOL]}), np.int64).view("M8[D]"),
    )


def _describe(file: str, reports: Dates, others: Dates, spellings: Spellings) -> None:
    named = {*reports, *others}
    symbols_with_events = len(spellings.symbols) if EVERY_SYMBOL in named else len(named)
    log.info(
        "%s: %s of earnings and %s, for %s of %s",
        file,
        counted(sum(len(set(dates)) for dates in reports.values()), "report"),
        counted(sum(len(set(dates)) for dates in others.values()), "other event"),
        f"{symbols_with_events:,}",
        counted(len(spellings.symbols), "symbol"),
    )


def _warn_of_unknown(file: str, unknown: list[str], matched: set[str], spellings: Spellings) -> None:
    """A file of events often has more symbols than the run. But BRK.B beside BRK-B is one, whose events are lost."""
    near_misses = {name: symbol for name in unknown if (symbol := spellings.near_miss(name))}
    for name, symbol in near_misses.items():
        log.warning("%s: the events of %s were not applied to %s; if it is meant, spell it so", file, name, symbol)
    if unknown and not matched and not near_misses:
        log.warning(
            "%s has events of %s, and none of %s; spell the symbols as the prices do, or leave them empty for all",
            file,
            listing(unknown, 4),
            listing(spellings.symbols, 4),
        )
