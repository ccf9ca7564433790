"""What the caller passes as data and as side tables, as the commands take it."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from densfc_cli.api import _provenance as provenance
from densfc_cli.api._errors import InputError
from densfc_cli.api._frames import as_arrow, is_frame, own_name, side_table
from densfc_cli.api._keywords import path_text
from densfc_cli.api._wording import SIDE_TABLES
from densfc_cli.core.errors import listing
from densfc_cli.core.log import log
from densfc_cli.core.tables import SIGNATURES
from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.io.formats.input import Input, table_input
from densfc_cli.io.formats.sources import head_of

TABLES_TO_READ = ("actions", "accept", "events", "holdings", "scenarios", "outcomes")  # keywords that take a frame
# A forecast table records its --actions, and this must not be taken for a file of that name.
_ACTIONS_LABEL = "<actions>"


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


@dataclass
class Inputs:
    """Those of one call."""

    keywords: Mapping[str, Any]
    names: list[str] = field(default_factory=list)  # of the files, frames and columns, which messages may show
    _by_identity: dict[int, Input] = field(default_factory=dict)

    def data(self, value: Any, keyword: str) -> tuple[str | Input, ...]:
        inputs: list[str | Input] = []
        for label, item in _labelled(value, keyword):
            if is_path(item):
                inputs.append(path_text(item))
            else:
                inputs += self._frame_inputs(item, label, keyword)
        if not inputs:
            raise InputError(f"`{keyword}` is empty. Pass a path or a frame.")
        self.names += map(str, inputs)
        return tuple(inputs)

    def side_table(self, value: Any, keyword: str) -> Input:
        label = _ACTIONS_LABEL if keyword == "actions" else keyword
        # The prices may list their own actions, and are then read by the same columns.
        if same := self._by_identity.get(id(value)):
            return replace(same, label=label)
        if keyword != "outcomes":
            return table_input(provenance.described(side_table(value, keyword), None), label)
        table = as_arrow(value, keyword)
        carried = provenance.carried_by(value, table) if provenance.kind_of(table) else None
        return table_input(provenance.described(table, carried), own_name(value) or label)

    def _frame_inputs(self, frame: Any, label: str, keyword: str) -> list[Input]:
        table = as_arrow(frame, keyword)
        if not (table.num_rows or self.keywords.get("append")):
            raise InputError(f"{label} has no rows. Check the filter that made it.")
        self.names += table.column_names
        parts = self._with_metadata(table, provenance.carried_by(frame, table), label)
        if len(parts) > 1:
            return [table_input(part, f"{label} (part {number})") for number, part in enumerate(parts, 1)]
        self._by_identity[id(frame)] = table_input(parts[0], label)
        return [self._by_identity[id(frame)]]

    def _with_metadata(self, table: Any, carried: provenance.Provenance | None, label: str) -> list[Any]:
        kind = provenance.kind_of(table)
        lacks_calendar = "calendar" in self.keywords and self.keywords["calendar"] is None
        if kind is None:
            if carried and carried.has_calendar and lacks_calendar:
                log.warning(
                    "%s lacks columns that ingest() gave it, and so is read as plain data, without its calendar; "
                    "keep them all, or pass --calendar again",
                    label,
                )
            return [provenance.described(table, None)]
        if kind == provenance.FORECASTS and self.keywords.get("outcomes") is None:
            return [provenance.described(table, carried)]  # only the reading of outcomes depends on it
        parts, in_doubt = provenance.traced(table, carried)
        if in_doubt and kind in provenance.MARKET_KINDS and lacks_calendar:
            log.warning(
                "%s no longer tells which calendar ingest() had for %s; pass its results or its Parquet files as "
                "they are, in a list if several, or else pass --calendar, as 'auto' if it had none",
                label,
                listing(in_doubt, 4),
            )
        elif in_doubt and kind == provenance.FORECASTS and not _is_ingested(self.keywords["outcomes"]):
            log.warning(
                "%s no longer tells how the prices of %s were read, or whether its returns are total returns; pass "
                "the results or the Parquet files of forecast() as they are, in a list if several, or pass as "
                "--outcomes what ingest() makes of the prices",
                label,
                listing(in_doubt, 4),
            )
        return parts


def _labelled(value: Any, keyword: str) -> list[tuple[str, Any]]:
    """Each path or frame, with the name that messages give it, which is also its symbol unless a column has one."""
    if isinstance(value, Mapping) and value and all(map(is_frame, value.values())):
        # A result with side tables stands for its main one.
        main, *others = value
        if main in ("series", "forecasts") and set(others) <= set(SIDE_TABLES):
            return [(keyword, value[main])]
        return [(str(symbol), frame) for symbol, frame in value.items()]
    if isinstance(value, Mapping) and any(map(is_path, value.values())):
        raise InputError(f"`{keyword}` is a dict with paths. Pass a list of paths, or a dict of frames by symbol.")
    is_collection = isinstance(value, list | tuple | Iterator) or type(value) is type({}.values())
    if is_collection and not is_frame(value):
        value = list(value)
        if all(is_path(item) or _is_table(item) for item in value):
            return [(own_name(item) or f"{keyword}[{position}]", item) for position, item in enumerate(value)]
    return [(own_name(value) or keyword, value)]


def _is_table(value: Any) -> bool:
    """As against a row or a number, a list of which is one table."""
    is_series = isinstance(value, Iterable) and hasattr(value, "to_frame")
    return is_frame(value) or is_series or hasattr(value, "__arrow_c_stream__")


def _is_ingested(outcomes: Any) -> bool:
    """Whether the outcomes are a table of ingest(), whose returns need no options to be read."""
    if is_path(outcomes):
        return head_of(find_inputs([path_text(outcomes)])[0]).kind is not None
    names = set(getattr(outcomes, "column_names", getattr(outcomes, "columns", ())))
    return any(names >= set(SIGNATURES[kind]) for kind in provenance.MARKET_KINDS)
