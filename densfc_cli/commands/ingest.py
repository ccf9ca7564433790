"""`densfc ingest`: the tables `series`, `daily`, `durations` and `quality`.

`series` is the table of -o: the bars, or the daily table if the input is daily.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from densfc_cli.commands.empty_exports import split_off_empty, stale_feeds, without_empty_symbols
from densfc_cli.commands.merge_outputs import merge_with_existing, stale_before, warn_of_new_names
from densfc_cli.commands.result import CommandResult, recorded_options
from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import ACTION_COLUMNS, Table
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult, refuse_mixed_zones, whole_table
from densfc_cli.execution.tasks import Task, find_symbols, run_tasks
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.existing import ExistingOutput, open_existing
from densfc_cli.market.appending.append import StoredOutputs, appended
from densfc_cli.market.appending.metadata import metadata_of, stamp_format_of
from densfc_cli.market.days.range_variances import RANGE_MEASURES
from densfc_cli.market.days.realized import MEASURES, with_measures
from densfc_cli.market.duration_events import Event
from densfc_cli.market.finding import Loader
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import OPTIONS_OF_ONE_RUN, InputOptions, StoredRoles
from densfc_cli.market.panels.holidays import review_appended
from densfc_cli.market.rows.extremes import RANGE_COLUMNS
from densfc_cli.market.series import Series
from densfc_cli.report.cells import MOST_DAYS
from densfc_cli.report.terminal.ingest import ingest_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GROWING = ("series", "daily", "durations")  # the tables that --append adds to
_MAY_DIFFER = (*OPTIONS_OF_ONE_RUN, "date_from", "date_format", "repeated_hour")  # between --append's runs
_LAST_COLUMNS = (
    *RANGE_COLUMNS,
    *MEASURES,
    *RANGE_MEASURES,
    *ACTION_COLUMNS,
    "trades",
    "mean_duration",
    "complete",
)  # of the daily table


@dataclass(frozen=True)
class Request:
    tables: tuple[str, ...] = ("series",)  # those that are wanted; none for the summary alone
    event: str | None = None
    plot: bool = False

    def __post_init__(self) -> None:
        if self.event:
            if "durations" not in self.tables:
                raise OptionError("--event says which durations to write. Add --durations FILE, or drop it.")
            Event.parse(self.event)

    def reading(self, options: InputOptions) -> InputOptions:
        return replace(options, event=self.event or "trade") if "durations" in self.tables else options


def run(
    inputs: Sequence[Input],
    options: InputOptions,
    request: Request,
    runtime: Runtime,
    existing: dict[str, ExistingOutput] | None = None,
) -> CommandResult:
    """With the `existing` outputs, by table, it adds the inputs' rows to theirs."""
    options = request.reading(options)
    existing = existing or {}
    main = existing.get("series")
    stamp_format = stamp_format_of(rows.metadata for rows in main.symbols.values()) if main else None
    inputs, empty = split_off_empty(inputs, main)
    finding = replace(without_empty_symbols(options, empty), stored_roles=_stored_roles(main))
    loaders = find_symbols(inputs, finding, runtime, stamp_format=stamp_format) if inputs else []
    if not any(main and file.stem in main.symbols for file in empty) and loaders:
        warn_of_new_names(loaders, main)
    last_days = _last_days(main)
    tasks = [
        Task(load.symbol, load.inputs, partial(_ingest, request, load, _stored(existing, load.symbol or ""), last_days))
        for load in loaders
    ]
    long_stale = stale_before(main, options.max_age) if main and options.max_age else set()
    tasks += [task for task in stale_feeds(empty, loaders, main, options) if task.symbol not in long_stale]
    if not tasks:
        return _nothing_added()
    symbols, complete = run_tasks(tasks, runtime, warns_of_stops=bool(options.max_age), stored=main)
    if "series" in request.tables:
        kind = _kind_of_series(symbols, main)
        symbols = [replace(symbol, pieces=symbol.pieces | {"series": symbol.pieces[kind]}) for symbol in symbols]
    refuse_mixed_zones(symbols, "bars")
    refuse_mixed_zones(symbols, "durations")
    # --max-age has judged the inputs. A stored symbol that none of them stands for has left the panel.
    result = CommandResult.of_symbols(recorded_options(replace(options, max_age=None)), symbols, complete)
    merge_with_existing(result, symbols, [table for table in _GROWING if table in request.tables], existing)
    result.summary = lambda: ingest_panels(whole_table(symbols, "daily"), whole_table(symbols, "quality"))
    result.figure = partial(_figure, symbols) if request.plot else None
    return result


def outputs_to_append(files: dict[str, str], options: InputOptions, request: Request) -> dict[str, ExistingOutput]:
    """What these files hold, by table. Without a file for `series`, new rows continue the daily table."""
    existing = {"series": open_existing(files.get("series") or files.get("daily"), ("bars", "daily"), "--append")}
    for table in ("daily", "durations"):
        if table in files:
            existing[table] = open_existing(files[table], (table,), "--append", f"--{table}")
    recorded = recorded_options(request.reading(options))
    present = {table: file for table, file in existing.items() if file}
    for table, file in present.items():
        file.check_options(recorded, _MAY_DIFFER if table == "durations" else (*_MAY_DIFFER, "event"), "--append")
    if present and "series" not in present:
        other = next(iter(present.values()))
        raise InputError(f"{other.name} is there, and {existing['series'].name} is not. Put it back, or drop --append.")
    return existing


def _nothing_added() -> CommandResult:
    """Without the tables that grow, so that their files stay untouched."""
    result = CommandResult()
    result.add_table("quality", Remarks().report(""))
    return result


def _stored_roles(main: ExistingOutput | None) -> StoredRoles | None:
    """Only returns have a unit on record. A damaged record is reported when its symbol is read."""
    if not main or main.kind != "daily":
        return None
    of_returns = set()
    of_prices = set()
    for symbol, stored in main.symbols.items():
        with suppress(InputError):
            state = IngestState.from_json(stored.metadata, main.name, symbol)
            if state.units:
                of_returns.add(symbol)
            elif state.is_daily:
                of_prices.add(symbol)
    if len(of_returns) > len(of_prices):
        return StoredRoles(are_mostly_returns=True, exceptions=frozenset(of_prices))
    return StoredRoles(are_mostly_returns=False, exceptions=frozenset(of_returns)) if of_prices else None


def _last_days(main: ExistingOutput | None) -> Counter[str]:
    records = main.symbols.values() if main else ()
    return Counter(stored.last_day for stored in records if isinstance(stored.metadata, dict))


def _stored(existing: dict[str, ExistingOutput], symbol: str) -> StoredOutputs | None:
    series, daily, durations = (
        existing[table].symbols.get(symbol) if table in existing else None for table in _GROWING
    )
    return StoredOutputs(series, daily, durations, "daily" in existing) if series else None


def _ingest(request: Request, load: Loader, stored: StoredOutputs | None, last_days: Counter[str]) -> SymbolResult:
    """`last_days` counts the stored symbols by the day on which they end."""
    series = load.read(partial(appended, stored=stored)) if stored else load()
    if stored and stored.main.last_day and series.bars is None:
        review_appended(series, stored.main.last_day, last_days if load.is_from_wide_table else Counter())
    tables: dict[str, Table] = {}
    if series.bars is not None and "series" in request.tables:
        tables["bars"] = series.bars
    if series.durations is not None:
        tables["durations"] = series.durations
    if series.bars is None or "daily" in request.tables or request.plot or not request.tables:
        tables["daily"] = _daily_table(series)
    if series.bars is not None and request.plot and len(series.daily) <= MOST_DAYS:
        tables["bars_to_plot"] = series.bars
    tables["quality"] = series.remarks.report(series.symbol)
    return SymbolResult.of(series.symbol, tables, series.remarks, metadata=metadata_of(series))


def _daily_table(series: Series) -> Table:
    """With the realized measures, and one order of columns whichever way the table came about."""
    days = with_measures(series.daily, series.bars)
    first = [name for name in days.columns if name not in _LAST_COLUMNS]
    last = [name for name in _LAST_COLUMNS if name in days.columns]
    return replace(days, columns={name: days[name] for name in first + last})


def _kind_of_series(symbols: list[SymbolResult], existing: ExistingOutput | None) -> str:
    """`bars` or `daily`, which must be the same for every symbol and for the existing file."""
    examples = {existing.kind: existing.name} if existing else {}
    for symbol in reversed(symbols):
        examples["bars" if "bars" in symbol.pieces else "daily"] = symbol.symbol
    if len(examples) > 1:
        raise InputError(
            f"{examples['daily']} is daily and {examples['bars']} is intraday, so they cannot share -o.\n"
            "Ingest them one kind at a time, or write only --daily."
        )
    return next(iter(examples))


def _figure(symbols: list[SymbolResult]) -> "Figure":
    from densfc_cli.report.plots.series import daily_figure

    has_few_days = any("bars_to_plot" in symbol.pieces for symbol in symbols)
    return daily_figure(whole_table(symbols, "daily"), whole_table(symbols, "bars_to_plot") if has_few_days else None)
