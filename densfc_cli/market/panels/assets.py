"""The assets of a cross-section, from a long panel, a file for each, or a wide file with a column for each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import InputError, counted, listing
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.arrow import to_arrow
from densfc_cli.io.columns.roles import Roles, describe_roles, find_roles, usual_roles
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import PERCENT, Source, open_source
from densfc_cli.io.numbers import has_percent_signs, parse_numbers
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.streaming.parsing import read_stamps
from densfc_cli.io.streaming.scanning import Scan
from densfc_cli.io.streaming.symbol_buffer import SymbolBuffer, joined
from densfc_cli.io.vocabulary import CLOSES, plain
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.ordering import without_unfinished

_TIMES = ("date", "month", "week", "period", "time", "timestamp", "datetime", "__index_level_0__")
_OF_ONE_ASSET = {"high", "close", "adj close", "price", "return", "volume"}
_LONGEST_RISE = 30  # periods
_LEAST_POSITIVE = 0.9  # the share of a wide file's cells that marks them as prices


def read_assets(paths: Sequence[Input], options: InputOptions, remarks: Remarks) -> list[Observations]:
    """Each has a clock, and either prices or returns as the file gives them."""
    sources = [open_source(path) for path in paths]
    for source in sources:
        if source.kind == "bars":
            raise InputError(f"{source.path} holds bars. Pass the table of `densfc ingest --daily` instead.")
    if len(sources) == 1 and not _is_long(sources[0], options):
        return _wide(sources[0], options, remarks)
    parts: dict[str, list[SymbolBuffer]] = {}
    held: dict[str, Input] = {}
    for source in sources:
        roles = find_roles(source, options.roles, needs_time=True)
        # densfc's own daily table has no prices where it was made from returns.
        is_bare = source.kind and "price" in roles and np.isnan(_numbers(source, roles["price"][0])).all()
        role = "return" if "price" not in roles or (is_bare and "return" in roles) else "price"
        if role not in held and held:
            other, path = held.popitem()
            raise InputError(f"{path} has {other}s and {source.path} has {role}s. Give every asset the same.")
        held[role] = source.path
        used: Roles = {name: roles[name] for name in ("time", "symbol") if name in roles}
        remarks.notes += [*source.notes, f"columns {describe_roles(used | {role: roles[role]})}"]
        # As a plain value, the column may be dated by months or years, and brings no other column with it.
        used |= {"value": roles[role]} | (
            {"complete": ["complete"]} if source.kind and "complete" in source.names else {}
        )
        for symbol, pile in Scan((source.without_rows(),), used, options).piles().items():
            parts.setdefault(symbol, []).append(pile)
    assets = [without_unfinished(joined(symbol, own), options) for symbol, own in parts.items()]
    remarks.warnings += [f"{asset.symbol}: {text}" for asset in assets for text in asset.remarks.warnings]
    return [replace(a, roles={role: a.roles["value"]}, values={role: a.values["value"]}) for a in assets]


def _is_long(source: Source, options: InputOptions) -> bool:
    if source.kind or source.about or options.roles.keys() - {"time"}:
        return True
    # SYM is also a ticker, whose column holds numbers.
    return usual_roles(source, options.roles).get("symbol", ["SYM"]) != ["SYM"]


def _wide(source: Source, options: InputOptions, remarks: Remarks) -> list[Observations]:
    if fields := [name for name in source.names if name.strip().lower() in _OF_ONE_ASSET or plain(name) in CLOSES]:
        raise InputError(
            f"{source.path} has a column '{fields[0]}' and no column of symbols, like the file of one asset.\n"
            "Name that column with --column symbol=NAME, pass a file for each asset, or give each asset a column."
        )
    named = (name for name in source.names if name.strip().lower() in _TIMES or name in source.index)
    time = [next(named, source.names[0])]
    if "time" in options.roles:
        time = find_roles(source, options.roles | {"price": source.names[-1]}, True)["time"]
    columns = {name: _numbers(source, name) for name in source.names if name not in time}
    if (line_of := source.line_of) and len(held := np.flatnonzero(~np.isnan(list(columns.values())).all(axis=0))):
        # A spreadsheet's empty rows have no date either.
        source = replace(source, table=source.table.take(to_arrow(held)), line_of=lambda row: line_of(int(held[row])))
        columns = {name: values[held] for name, values in columns.items()}
    clock = read_stamps(source, time, options.date_format)
    if "" in columns and (np.diff(columns[""]) == 1).all():
        del columns[""]  # the row numbers that pandas writes
    cells = np.concatenate([np.empty(0), *columns.values()])
    cells = cells[~np.isnan(cells) & (cells != 0)]
    is_price = options.input_units is None and len(cells) > 0 and (cells > 0).mean() >= _LEAST_POSITIVE
    if is_price and all(abs(np.nanmedian(own) - 1) < 0.03 for own in columns.values() if not np.isnan(own).all()):
        raise InputError(f"{source.path}: every column lies around 1, like gross returns. Convert them to log returns.")
    if options.input_units and len(cells) and (cells > 0).all():
        raise InputError(f"{source.path}: every value is positive, like prices. For prices, drop --input-units.")
    role, assets = "price" if is_price else "return", []
    is_percent = any(has_percent_signs(source.column(name)) for name in list(columns)[:20])
    for name, values in columns.items():
        if len(rows := np.flatnonzero(~np.isnan(values))):
            if not is_price and len(rows) >= _LONGEST_RISE and (values[rows] > 0).all():
                raise InputError(f"{source.path}: '{name}' is always positive, unlike returns. Remove that column.")
            own = {role: values[rows]}
            roles = {role: [f"{name}, ...{PERCENT * is_percent}"]}
            assets.append(Observations(name, (source,), roles, rows, clock[rows], own, Remarks()))
    names = listing((asset.symbol for asset in assets), 4)
    remarks.notes += [*source.notes, f"time={'+'.join(time)}, and {role}s in {counted(len(assets), 'column')}: {names}"]
    return assets


def _numbers(source: Source, name: str) -> FloatArray:
    try:
        return parse_numbers(source.column(name), name, source.place, source.separator, source.mark)
    except InputError as error:
        fix = "Mend that cell or remove the column. If it names the assets, pass --column symbol=NAME."
        raise InputError(f"{str(error).splitlines()[0].removesuffix(' Pick another with --column.')}\n{fix}") from error
