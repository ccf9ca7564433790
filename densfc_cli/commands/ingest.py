"""`densfc ingest`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from densfc_cli.commands.common import Outcome, settings
from densfc_cli.commands.merge_outputs import Output, add_outputs, warn_of_new_names
from densfc_cli.commands.symbols import Products, Work, find_symbols, refuse_mixed_zones, run_tasks
from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.core.tables import Table
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.io.output.existing import ExistingOutput, open_existing
from densfc_cli.market.appending.append import Stored, appended
from densfc_cli.market.appending.metadata import metadata_of, stamp_format_of
from densfc_cli.market.days.realized import with_measures
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import InputOptions
from densfc_cli.report.cells import MOST_DAYS
from densfc_cli.report.terminal.ingest import ingest_panels

_MAY_DIFFER = ("date_from", "date_to", "date_format", "repeated_hour", "symbol", "closed", "max_age")


@dataclass(frozen=True)
class Request:
    output: str | None
    daily: str | None
    durations: str | None
    event: str | None
    quality: str | None
    append: bool
    plot: str | None

    @property
    def tables(self) -> list[str | None]:
        return [self.output, self.daily, self.durations, self.quality]


def run(inputs: Sequence[str], options: InputOptions, request: Request) -> Outcome:
    if request.event and not request.durations:
        raise OptionError("--event says which durations to write. Add --durations FILE, or drop it.")
    options = replace(options, event=request.event or "trade") if request.durations else options
    paths = find_inputs(inputs)
    outcome = Outcome.claiming(settings(options), request.tables, request.plot, paths)
    main, daily, durations = _earlier(request, outcome) if request.append else (None, None, None)
    stored = main.symbols if main else {}
    loaders = find_symbols(paths, options, outcome, hint=stamp_format_of(h.metadata for h in stored.values()))
    warn_of_new_names(loaders, main)
    works = []
    for load in loaders:
        first, *others = (file.symbols.get(load.symbol or "") if file else None for file in (main, daily, durations))
        own = Stored(first, others[0], others[1], bool(request.daily)) if first else None
        works.append(Work(load.symbol, load.inputs, partial(_work, request, load, own)))
    products = run_tasks(works, outcome)
    kind = _kind(products, main) if request.output else "daily"
    refuse_mixed_zones(products, "bars")
    refuse_mixed_zones(products, "durations")
    outputs = [Output(request.output, kind, main), Output(request.daily, "daily", daily)]
    add_outputs(outcome, products, [*outputs, Output(request.durations, "durations", durations)])
    outcome.add_pieces(request.quality, products.pieces("quality"))
    if not any(request.tables):
        outcome.panels = ingest_panels(products.table("daily"), products.table("quality"))
    if request.plot:
        from densfc_cli.report.plots.series import daily_figure

        bars = products.table("few_bars") if products.pieces("few_bars") else None
        outcome.add_plot(request.plot, lambda: daily_figure(products.table("daily"), bars))
    return outcome


def _earlier(
    request: Request, outcome: Outcome
) -> tuple[ExistingOutput | None, ExistingOutput | None, ExistingOutput | None]:
    """The file that new rows continue, and the stored daily and durations tables."""
    main = open_existing(request.output or request.daily, ("bars", "daily"), "--append")
    daily = open_existing(request.daily, ("daily",), "--append", "--daily") if request.daily else None
    durations = (
        open_existing(request.durations, ("durations",), "--append", "--durations") if request.durations else None
    )
    for file in (main, daily, durations):
        if file:
            file.check_options(outcome.options, _MAY_DIFFER + ("event",) * (file is not durations), "--append")
    if main is None and (other := daily or durations):
        raise InputError(f"{other.name} is there, and {request.output} is not. Put it back, or drop --append.")
    return main, daily, durations


def _work(request: Request, load: Loader, stored: Stored | None) -> SymbolResult:
    series = load.read(partial(appended, stored=stored)) if stored else load()
    tables: dict[str, Table | None] = {"bars": series.bars if request.output else None, "durations": series.durations}
    if request.daily or request.plot or series.bars is None or not any(request.tables):
        days = with_measures(series.daily, series.bars)
        # One order of columns, whichever way the table came about.
        last = [name for name in ("trades", "mean_duration", "complete") if name in days.columns]
        tables["daily"] = replace(
            days, columns={n: days[n] for n in [*(n for n in days.columns if n not in last), *last]}
        )
    tables["few_bars"] = series.bars if request.plot and len(series.daily) <= MOST_DAYS else None
    tables["quality"] = series.remarks.report(series.symbol)
    made = {name: table for name, table in tables.items() if table is not None}
    return SymbolResult.of(series.symbol, made, series.remarks, metadata=metadata_of(series))


def _kind(products: Products, earlier: ExistingOutput | None) -> str:
    """Of the table of -o: bars, or the daily table if the input is daily."""
    kinds = {"bars" if "bars" in product.pieces else "daily": product.symbol for product in reversed(products)}
    kinds = ({earlier.kind: earlier.name} if earlier else {}) | kinds
    if len(kinds) > 1:
        raise InputError(
            f"{kinds['daily']} is daily and {kinds['bars']} is intraday, so they cannot share -o.\n"
            "Ingest them one kind at a time, or write only --daily."
        )
    return next(iter(kinds))
