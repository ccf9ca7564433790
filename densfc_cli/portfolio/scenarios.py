"""Files of scenarios: dates to replay, or shocks to some symbols."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.formats.input import Input
from densfc_cli.io.side_tables.spellings import Spellings
from densfc_cli.io.side_tables.table import SYMBOL_NAMES, SideTable, read_side_table, side_files

_SHOCKS = "shock shocks shockpct shockpercent move change pctchange return choc schock"
_SYNONYMS = {
    "scenario": ("scenario", "scenarioname", "scenarios", "szenario", "escenario", "stress", "name"),
    "start": ("start", "startdate", "from", "fromdate", "datefrom", "begin", "first", "von", "debut", "date"),
    "end": ("end", "enddate", "to", "todate", "dateto", "until", "last", "bis", "ende", "fin"),
    "symbol": (*SYMBOL_NAMES, "factor"),
    "shock": _SHOCKS.split(),
}
_FORM = "Give each row a scenario, with either start and end, or symbol and shock."
_TOTAL_LOSS = -100.0  # percent


@dataclass(frozen=True)
class Replay:
    name: str
    start: np.datetime64
    end: np.datetime64  # not before the start


@dataclass(frozen=True)
class Shock:
    name: str
    moves: dict[str, float] = field(default_factory=dict)  # simple returns in percent, by the prices' symbol


Scenario = Replay | Shock


def read_scenarios(
    name: str | Input | list[Input], symbols: Sequence[str], remarks: Remarks, date_format: str | None = None
) -> list[Scenario]:
    """In order of appearance. A shock may be to any of `symbols`, those of the prices, whether held or not."""
    scenarios: dict[str, Scenario] = {}
    spellings = Spellings(symbols)
    for file in side_files(name, "--scenarios"):
        table = read_side_table(file, _SYNONYMS).without_totals("scenario", "shock")
        remarks.warnings += table.warnings_of_twins("scenario")
        remarks.notes += [f"{file}: {note}" for note in table.notes]
        if table.other_columns:
            remarks.notes.append(f"{file}: did not use the columns {listing(table.other_columns)}")
        has_usable_columns = ("start" in table and "end" in table) or ("symbol" in table and "shock" in table)
        if table.source.names and not has_usable_columns:
            raise table.lacks("starts and ends, or of symbols and shocks,", _FORM)
        if len(table) == 0:
            remarks.warnings.append(f"{file} has no scenarios, so none was tested; add some, or drop --scenarios")
            continue
        _add_rows(table, scenarios, spellings, date_format)
        _warn_of_fractions(table, remarks)
    return list(scenarios.values())


def shocked_symbols(scenarios: Sequence[Scenario]) -> list[str]:
    """Those whose prices a stress test needs, whether held or not."""
    shocks = [scenario for scenario in scenarios if isinstance(scenario, Shock)]
    return list(dict.fromkeys(symbol for shock in shocks for symbol in shock.moves))


def _add_rows(table: SideTable, scenarios: dict[str, Scenario], spellings: Spellings, date_format: str | None) -> None:
    names = table.texts("scenario") if "scenario" in table else [table.file.stem] * len(table)
    starts, ends = table.dates_together(("start", "end"), date_format)
    rows = zip(names, starts, ends, table.texts("symbol"), table.numbers("shock"), strict=True)
    for row, (name, start, end, symbol, shock) in enumerate(rows):
        place = table.place(row)
        is_given = (not np.isnat(start), not np.isnat(end), bool(symbol), not np.isnan(shock))
        is_replay = is_given == (True, True, False, False)
        if not name or not (is_replay or is_given == (False, False, True, True)):
            raise InputError(f"{place}: the row is neither a replay of dates nor a shock.\n{_FORM}")
        scenario = scenarios.get(name)
        if isinstance(scenario, Replay) or (scenario and is_replay):
            raise InputError(f"{place}: {name} is a scenario already, and a replay has one row. Rename one of them.")
        if is_replay and end < start:
            raise InputError(f"{place}: {name} ends on {end}, before it starts on {start}. Swap the dates.")
        if is_replay:
            scenarios[name] = Replay(name, start, end)
        else:
            scenarios[name] = _with_move(scenario or Shock(name), symbol, float(shock), spellings, place)


def _with_move(shock: Shock, name: str, move: float, spellings: Spellings, place: str) -> Shock:
    symbol = spellings.match(name)
    if symbol is None:
        raise InputError(
            f"{place}: the prices have no symbol '{name}'.\n"
            f"{spellings.hint(name)}Pass its prices too, or spell it as they do."
        )
    if symbol in shock.moves:
        raise InputError(f"{place}: {shock.name} shocks {symbol} twice. Keep one of the rows.")
    if not _TOTAL_LOSS <= move < np.inf:
        raise InputError(f"{place}: a price cannot move by {move:g}%. Give the shock in percent, from -100 up.")
    shock.moves[symbol] = move
    return shock


def _warn_of_fractions(table: SideTable, remarks: Remarks) -> None:
    largest = np.nan_to_num(np.abs(table.numbers("shock"))).max()
    if 0 < largest < 1 and not table.is_in_percent("shock"):
        remarks.warnings.append(
            f"{table.file}: shocks are in percent, and the largest is only {largest:g}%; "
            "write -20 for a fall of a fifth, or add percent signs if they are meant so"
        )
