"""The assets of a cross-section, from a long panel, a file for each, or a wide file with a column for each."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import InputError, counted, listing
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.io.columns.contents import is_counter, numbers_in, telling
from densfc_cli.io.columns.lookup import given_columns
from densfc_cli.io.columns.roles import Roles, describe_roles, find_roles, usual_roles
from densfc_cli.io.columns.unknown_names import bar_among, number_columns
from densfc_cli.io.columns.wide import WideTable
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import PERCENT_SUFFIX, Source, open_source
from densfc_cli.io.numbers import has_percent_signs
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.streaming.scanning import Scan
from densfc_cli.io.streaming.symbol_buffer import SymbolBuffer, joined
from densfc_cli.io.streaming.wide_scanning import WideParser
from densfc_cli.io.vocabulary import CLOSES, plain
from densfc_cli.market.options import InputOptions
from densfc_cli.market.panels.wide_tables import picked_table
from densfc_cli.market.rows.ordering import without_unfinished
from densfc_cli.market.scan_options import scan_options

_TIME_COLUMNS = ("date", "month", "week", "period", "time", "timestamp", "datetime", "__index_level_0__")
_COLUMNS_OF_ONE_ASSET = {"high", "close", "adj close", "price", "return", "volume"}
_LONGEST_RISE = 30  # periods: so many values that are all positive are no returns
_LEAST_POSITIVE = 0.9  # the share of a wide file's cells that marks them as prices
_NEAR_ONE = 0.03  # how close to 1 the median of gross returns lies
_COLUMNS_TO_SEARCH = 20  # for percent signs


def read_assets(paths: Sequence[Input], options: InputOptions, remarks: Remarks) -> list[Observations]:
    """Each has a clock, and either prices or returns as the file gives them."""
    sources = [open_source(path) for path in paths]
    for source in sources:
        if source.kind == "bars":
            raise InputError(f"{source.path} holds bars. Pass the table of `densfc ingest --daily` instead.")
    choice = SymbolChoice.of(options.symbols, options.exclude)
    if len(sources) == 1 and (table := picked_table(sources[0], options)):
        return _wide_assets(sources[0], table, options, choice, remarks)
    if len(sources) == 1 and not _is_long(sources[0], options):
        return _wide_assets(sources[0], _whole_table(sources[0], options), options, choice, remarks)
    return _long_assets(sources, options, choice, remarks)


def _is_long(source: Source, options: InputOptions) -> bool:
    """Whether the file has a row for each asset and date, and not a column for each asset."""
    if source.kind or source.about or options.roles.keys() - {"time"}:
        return True
    symbol_columns = usual_roles(source, options.roles).get("symbol")
    # SYM is also a ticker, whose column holds numbers.
    return symbol_columns not in (None, ["SYM"])


def _long_assets(
    sources: list[Source], options: InputOptions, choice: SymbolChoice, remarks: Remarks
) -> list[Observations]:
    buffers: dict[str, list[SymbolBuffer]] = {}
    role = ""
    for number, source in enumerate(sources):
        roles = find_roles(source, options.roles, needs_time=True, wants_traded_close=bool(options.actions))
        previous_role = role
        role = _price_or_return(source, roles)
        if number and role != previous_role:
            raise InputError(
                f"{sources[number - 1].path} has {previous_role}s and {source.path} has {role}s. "
                "Give every asset the same."
            )
        keys: Roles = {name: roles[name] for name in ("time", "symbol") if name in roles}
        remarks.notes += [*source.notes, f"columns {describe_roles(keys | {role: roles[role]})}"]
        # As a plain value, the column may be dated by months or years, and brings no other column with it.
        scan_roles = keys | {"value": roles[role]}
        if source.kind and "complete" in source.names:
            scan_roles["complete"] = ["complete"]
        scan = Scan((source.without_rows(),), scan_roles, scan_options(options))
        for symbol, buffer in scan.buffers().items():
            buffers.setdefault(symbol, []).append(buffer)
    assets = [without_unfinished(joined(symbol, buffers[symbol]), options) for symbol in choice.pick(list(buffers))]
    remarks.warnings += [f"{asset.symbol}: {text}" for asset in assets for text in asset.remarks.warnings]
    return [
        replace(asset, roles={role: asset.roles["value"]}, values={role: asset.values["value"]}) for asset in assets
    ]


def _price_or_return(source: Source, roles: Roles) -> str:
    if "price" not in roles or source.has_total_returns:
        return "return"
    # densfc's own daily table has no prices where it was made from returns.
    prices = numbers_in(source, roles["price"][0], None) if source.kind else None
    lacks_prices = prices is not None and np.isnan(prices).all()
    return "return" if lacks_prices and "return" in roles else "price"


def _whole_table(source: Source, options: InputOptions) -> WideTable:
    """Since a cross-section is asked for, every column but the time is an asset. Its values will tell their role."""
    _refuse_single_asset(source)
    time = _time_columns(source, options)
    if names := bar_among(number_columns(source, set(time))):
        raise InputError(
            f"{source.path}: {listing(names)} are like the open, high, low and close of one asset.\n"
            "Pass a file for each asset, or name each asset's column with --column price=NAME."
        )
    columns = [name for name in source.names if name not in time and not _holds_row_numbers(source, name)]
    return WideTable(tuple(time), "value", tuple(columns))


def _holds_row_numbers(source: Source, name: str) -> bool:
    """As pandas writes them."""
    numbers = None if name else numbers_in(source, name, None)
    return numbers is not None and is_counter(telling(numbers))


def _wide_assets(
    source: Source, table: WideTable, options: InputOptions, choice: SymbolChoice, remarks: Remarks
) -> list[Observations]:
    # As plain values, the columns may be dated by months or years.
    chosen = replace(table, role="value", columns=tuple(choice.pick(table.columns)))
    parser = WideParser(source, chosen, scan_options(options))
    parser.distribute(source)
    for buffer in parser.buffers.values():
        if buffer.error:
            raise _unreadable_column(buffer.error)
    is_named = table.is_picked or choice.wanted
    columns = [joined(name, [buffer]) for name, buffer in parser.buffers.items() if buffer.rows_with_value or is_named]
    if table.is_picked:
        role = table.role
    else:
        role = "price" if _are_prices(source, [column.values["value"] for column in columns], options) else "return"
    has_percent = any(has_percent_signs(source.column(name)) for name in chosen.columns[:_COLUMNS_TO_SEARCH])
    unit = PERCENT_SUFFIX if has_percent else ""

    assets = []
    for column in columns:
        name = column.symbol
        values = column.values["value"]
        if role == "return" and len(values) >= _LONGEST_RISE and (values > 0).all():
            raise InputError(
                f"{source.path}: '{name}' is always positive, unlike returns. Pass --exclude {shlex.quote(name)}."
            )
        # Messages name all the columns by the first asset's.
        assets.append(replace(column, roles={role: [f"{name}, ...{unit}"]}, values={role: values}, remarks=Remarks()))
    names = listing((asset.symbol for asset in assets), 4)
    remarks.notes += source.notes
    remarks.notes.append(f"time={'+'.join(table.time)}, and {role}s in {counted(len(assets), 'column')}: {names}")
    return assets


def _refuse_single_asset(source: Source) -> None:
    for name in source.names:
        if name.strip().lower() in _COLUMNS_OF_ONE_ASSET or plain(name) in CLOSES:
            raise InputError(
                f"{source.path} has a column '{name}' and no column of symbols, like the file of one asset.\n"
                "Name that column with --column symbol=NAME, pass a file for each asset, or give each asset a column."
            )


def _time_columns(source: Source, options: InputOptions) -> list[str]:
    """Those that the user named, or the first that is named like one, or else the file's first."""
    if "time" in options.roles:
        return given_columns(source, "time", options.roles["time"])
    named_like_one = (name for name in source.names if name.strip().lower() in _TIME_COLUMNS or name in source.index)
    return [next(named_like_one, source.names[0])]


def _are_prices(source: Source, columns: list[FloatArray], options: InputOptions) -> bool:
    """Whether a wide file holds prices, and not returns. Gross returns are refused."""
    cells = np.concatenate([np.empty(0), *columns])
    is_positive = telling(cells) > 0
    if len(is_positive) == 0:
        return False
    if options.input_units:
        if is_positive.all():
            raise InputError(f"{source.path}: every value is positive, like prices. For prices, drop --input-units.")
        return False
    if is_positive.mean() < _LEAST_POSITIVE:
        return False
    medians = (np.median(values) for values in columns)
    if all(abs(median - 1) < _NEAR_ONE for median in medians):
        raise InputError(f"{source.path}: every column lies around 1, like gross returns. Convert them to log returns.")
    return True


def _unreadable_column(error: InputError) -> InputError:
    if re.search("Pass --(missing|abs-prices)", str(error)):
        return error
    fault = str(error).splitlines()[0].removesuffix(" Pick another with --column.")
    fix = "Mend that cell, or --exclude the column. If it names the assets, pass --column symbol=NAME."
    return InputError(f"{fault}\n{fix}")
