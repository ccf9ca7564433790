"""What a Parquet file's metadata would say of a frame: its calendars, and the options that made it.

A result carries that in `DataFrame.attrs`. `pd.concat` drops attrs that differ, and polars has none, so this process
also remembers a hash of each row that it has returned. A frame is then parted into the results that its rows are from,
which are read as their files would be. Where neither tells, and it could change a number, the caller is warned.
"""

import json
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from densfc_cli.core.arrays import Array, BoolArray
from densfc_cli.core.tables import METADATA_KEY, SIGNATURES, SYMBOLS_KEY
from densfc_cli.io.arrow import categories, floats, to_arrow
from densfc_cli.io.formats.own_metadata import OWN_KEYS, key_values_in

MARKET_KINDS = ("bars", "daily")
FORECASTS = "forecasts"
_FIGURES = {"bars": ("price", "return"), "daily": ("close", "return"), FORECASTS: ("mean", "sd")}  # that tell a row
_MOST_ROWS = 10_000_000  # that are remembered, at 8 bytes each
_MOST_RESULTS = 5_000
# They choose what is forecast, and say nothing of how prices were read.
_OPTIONS_OF_THE_PLAN = ("models", "window", "refit_every", "start", "latest", "seed", "horizon", "levels", "date_to")


@dataclass(frozen=True, eq=False)
class Provenance:
    metadata: dict[bytes, bytes]

    @cached_property
    def about(self) -> dict[str, Any]:
        return dict(json.loads(self.metadata[METADATA_KEY]))

    @cached_property
    def symbols(self) -> dict[str, Any]:
        return dict(json.loads(self.metadata.get(SYMBOLS_KEY, "{}")))

    @property
    def kind(self) -> str | None:
        return self.about.get("table")

    @property
    def has_calendar(self) -> bool:
        return self.kind in MARKET_KINDS and any(state.get("calendar") for state in self.symbols.values())

    def bearing_on(self, symbol: str) -> object:
        """The part that may change this symbol's numbers."""
        if self.kind == FORECASTS:
            return {name: value for name, value in self.about["options"].items() if name not in _OPTIONS_OF_THE_PLAN}
        state = self.symbols.get(symbol, {})
        return state.get("calendar"), state.get("day_end")


@dataclass(frozen=True, eq=False)
class _Returned:
    provenance: Provenance
    hashes: Array  # of its rows, sorted

    def holds(self, hashes: Array) -> BoolArray:
        positions = np.searchsorted(self.hashes, hashes).clip(max=len(self.hashes) - 1)
        return np.asarray(self.hashes[positions] == hashes)


_returned: list[_Returned] = []  # the latest first


def as_frame(table: Any) -> pd.DataFrame:
    """As `pd.read_parquet` would give it, with its metadata in `attrs`: as text, which pandas copies quickly."""
    frame: pd.DataFrame = table.to_pandas()
    provenance = carried_by(table, table)
    if provenance is None or provenance.kind not in _FIGURES or provenance.kind != kind_of(table):
        return frame
    if provenance.kind == FORECASTS:
        provenance = Provenance({METADATA_KEY: provenance.metadata[METADATA_KEY]})  # the rest is for updates alone
    frame.attrs = {key.decode(): text.decode() for key, text in provenance.metadata.items()}
    if (hashes := _row_hashes(table)) is not None and len(hashes):
        _remember(_Returned(provenance, np.sort(hashes)))
    return frame


def kind_of(table: Any) -> str | None:
    """Which of the tables that densfc reads back it is, by its columns."""
    return next((kind for kind in _FIGURES if set(SIGNATURES[kind]) <= set(table.column_names)), None)


def carried_by(frame: Any, table: Any) -> Provenance | None:
    """What is in a pandas frame's attrs, or else in the schema of its Arrow table."""
    metadata = table.schema.metadata or {}
    if isinstance(frame, pd.DataFrame | pd.Series):
        metadata = key_values_in(frame.attrs)
    if METADATA_KEY not in metadata:
        return None
    return Provenance({key: metadata[key] for key in OWN_KEYS if key in metadata})


def described(table: Any, provenance: Provenance | None) -> Any:
    """The table with this metadata of densfc's, and no other."""
    others = {key: value for key, value in (table.schema.metadata or {}).items() if key not in OWN_KEYS}
    return table.replace_schema_metadata(others | (provenance.metadata if provenance else {}))


def traced(table: Any, carried: Provenance | None) -> tuple[list[Any], list[str]]:
    """The parts of one of densfc's tables, each with its metadata; and the symbols for which that is in doubt."""
    if table.column_names.count("symbol") > 1:
        return [table], []
    symbols, codes = categories(table["symbol"])
    kind = kind_of(table)
    if carried and carried.kind == kind and (kind == FORECASTS or carried.symbols.keys() >= set(symbols)):
        return [described(table, carried)], []
    hashes = _row_hashes(table)
    candidates = [result for result in _returned if result.provenance.kind == kind]
    if hashes is None:
        return [described(table, None)], symbols
    sources: dict[Provenance | None, list[Array]] = {}
    in_doubt = []
    order = np.argsort(codes, kind="stable")
    for symbol, rows in zip(symbols, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=False):
        found, is_sure = _sources_of(symbol, hashes[rows], candidates)
        for provenance, is_from in found:
            sources.setdefault(provenance, []).append(rows[is_from])
        if not is_sure:
            in_doubt.append(symbol)
    if len(sources) <= 1:
        return [described(table, next(iter(sources), None))], in_doubt
    rows_by_source = {provenance: np.sort(np.concatenate(rows)) for provenance, rows in sources.items()}
    in_order = sorted(rows_by_source.items(), key=lambda source: source[1][0])
    return [described(table.take(to_arrow(rows)), provenance) for provenance, rows in in_order], in_doubt


def _sources_of(
    symbol: str, hashes: Array, candidates: list[_Returned]
) -> tuple[list[tuple[Provenance | None, BoolArray]], bool]:
    """As few results as hold a symbol's rows, each with the rows that it gives; and whether no other reading fits."""
    matches = [
        (result.provenance, result.holds(hashes))
        for result in candidates
        if result.provenance.kind == FORECASTS or symbol in result.provenance.symbols
    ]
    matches.sort(key=lambda match: -match[1].sum())
    found: list[tuple[Provenance | None, BoolArray]] = []
    is_sure = True
    is_left = np.ones(len(hashes), bool)
    for provenance, is_held in matches:
        if (rows := is_held & is_left).any():
            rivals = [other for other, is_also_held in matches if is_also_held[rows].all()]
            is_sure &= all(rival.bearing_on(symbol) == provenance.bearing_on(symbol) for rival in rivals)
            found.append((provenance, rows))
            is_left &= ~rows
    if is_left.any():
        # Rows that were edited or added must stay beside the others, for the reader to check one against the next.
        return [(None, np.ones(len(hashes), bool))], False
    return found, is_sure


def _row_hashes(table: Any) -> Array | None:
    """Of each row's symbol, date and two figures. None if the caller has made other types of those."""
    try:
        symbols, codes = categories(table["symbol"])
        days = floats(table["date"].cast(pa.date32()).cast(pa.int32()))
        columns = [days, *(floats(table[name]) for name in _FIGURES[str(kind_of(table))])]
    except (pa.ArrowException, KeyError):
        return None
    hashes = np.array([zlib.crc32(symbol.encode()) for symbol in symbols], np.uint64)[codes]
    for values in columns:
        hashes = pd.util.hash_array(hashes ^ np.nan_to_num(values).view(np.uint64))
    return hashes


def _remember(result: _Returned) -> None:
    """The oldest are forgotten first, and a call that is repeated takes no more room."""
    others = [
        other
        for other in _returned[: _MOST_RESULTS - 1]
        if other.provenance.metadata != result.provenance.metadata or not np.array_equal(other.hashes, result.hashes)
    ]
    rows = len(result.hashes) + np.cumsum([len(other.hashes) for other in others])
    _returned[:] = [result, *others[: np.searchsorted(rows, _MOST_ROWS)]]
