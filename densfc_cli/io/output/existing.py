"""An output that an earlier run wrote, for --append and --update to build on."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.core.tables import Table
from densfc_cli.io.arrow import texts, to_arrow
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.parquet import footer_of
from densfc_cli.io.output.paths import is_parquet
from densfc_cli.io.output.pieces import Piece
from densfc_cli.io.output.places import Place, places_by_value
from densfc_cli.io.output.sources import StoredFile

PUBLISHED = "keep_published"  # the recorded option that marks a published record
HAS_STOPPED = "has_stopped"  # in a symbol's metadata, once a run has said so

_BY_BOOK = ("contributions", "stress")  # tables whose rows belong to their `book`, and not to their `symbol`
_FLAGS = {"date_from": "from", "date_to": "to"}


@dataclass(frozen=True, eq=False)
class StoredSymbol:
    """Where such a file holds one symbol. It is light, so that a worker can be sent to read the rows."""

    name: str
    file: StoredFile
    kind: str
    symbol: str
    places: tuple[Place, ...]
    metadata: dict[str, Any]  # the JSON of an `IngestState` or a `Fingerprint`
    version: str = ""  # of the densfc that made its rows
    is_published: bool = False
    key: str = "symbol"  # the column that names it

    @property
    def last_day(self) -> str:
        """Of the data that its rows were made from, as an ISO date; '' if the file does not say."""
        return str(self.metadata.get("last_day", ""))

    @property
    def has_stopped(self) -> bool:
        return isinstance(self.metadata, dict) and bool(self.metadata.get(HAS_STOPPED))

    def table(self) -> Table:
        return _with_full_lists(self.piece().table())

    def piece(self) -> Piece:
        """It reads nothing. Row groups that hold no other symbol stay as they are, and are copied undecoded."""
        if not self.places:
            return Piece.deferred(self.kind, 0, self.file.schema, partial(_without_rows, self.file.schema))
        return Piece.joined([self.piece_at(place) for place in self.places])

    def piece_at(self, place: Place) -> Piece:
        group = Piece.of_row_groups(self.kind, self.file, [place.group])
        if place.is_mixed:
            read = partial(_picked, group, self.key, self.symbol)
            return Piece.deferred(self.kind, len(read()), self.file.schema, read)
        return group if place.is_whole else group.sliced(place.start, place.stop)

    def last_rows(self) -> "StoredSymbol":
        """Those of its last row group."""
        return replace(self, places=self.places[-1:])


@dataclass(frozen=True, eq=False)
class ExistingOutput:
    """It counts as false where the file is yet to be written."""

    name: str
    kind: str = ""  # of its table
    options: dict[str, Any] = field(default_factory=dict)
    symbols: dict[str, StoredSymbol] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.kind)

    @property
    def is_published(self) -> bool:
        return bool(self.options.get(PUBLISHED))

    def check_options(self, options: dict[str, Any], free: Iterable[str], flag: str) -> None:
        """Refuse options that differ from those that the file was written with, but for the `free` ones."""
        given = json.loads(json.dumps(options, default=str))
        for key in sorted((given.keys() | self.options.keys()) - set(free)):
            old = self.options.get(key)
            new = given.get(key)
            if _sorted(old) != _sorted(new):
                option = "--" + _FLAGS.get(key, key).replace("_", "-")
                instead = "" if self.is_published else f"drop {flag} and "
                raise InputError(
                    f"{self.name} was written {_spelled(option, old)}, and this run is {_spelled(option, new)}.\n"
                    f"Pass the same options again, or {instead}write to another file."
                )


def open_existing(name: str | None, kinds: tuple[str, ...], flag: str, option: str = "-o") -> ExistingOutput:
    """`kinds` are the tables that it may hold, `flag` what adds to it, and `option` what names it."""
    if name is None or not is_parquet(name):
        raise OptionError(f"{flag} needs Parquet, whose metadata it checks. Pass {option} FILE.parquet.")
    if not Path(name).exists():
        return ExistingOutput(name)
    file = Input(Path(name)).absolute()  # as the tasks name it, so that its footer is parsed once
    stored_file = StoredFile.of(file)  # first, so that any change during what follows is noticed
    try:
        about = footer_of(file).about
    except InputError as error:
        raise InputError(str(error).replace(str(file), str(Path(name)))) from error
    if about.get("table") not in kinds:
        what = f"holds densfc's {about['table']} table" if "table" in about else "lacks densfc's metadata"
        raise InputError(f"{name} {what}, so {flag} cannot add to it. Write to another file, or drop {flag}.")
    metadata = about.get("symbols", {})
    if not isinstance(metadata, dict):
        raise InputError(f"{name}: densfc's metadata is damaged, so {flag} cannot add to it. Write to another file.")
    _check_days(name, stored_file.schema, flag)
    kind = about["table"]
    output = ExistingOutput(name, kind, about.get("options", {}))
    key = "book" if kind in _BY_BOOK else "symbol"
    # A symbol may have a record and no rows, as where no model has parameters.
    by_symbol = {symbol: list[Place]() for symbol in metadata if kind == "params"} | places_by_value(file, key)
    for symbol, places in by_symbol.items():
        known = metadata.get(symbol, {})
        # A symbol that later runs have only carried over is older than its file.
        version = str((known if isinstance(known, dict) else {}).get("version") or about.get("version", ""))
        output.symbols[symbol] = StoredSymbol(
            name, stored_file, kind, symbol, tuple(places), known, version, output.is_published, key
        )
    return output


def refuse_to_replace_records(names: Iterable[str]) -> None:
    """For a run that would write these files anew."""
    for name in names:
        if not (is_parquet(name) and Path(name).is_file()):
            continue
        try:
            options = footer_of(Input(Path(name))).about.get("options")
        except InputError:
            continue
        if isinstance(options, dict) and options.get(PUBLISHED):
            raise InputError(
                f"{name} is a record of published forecasts, which this run would replace.\n"
                "Pass --keep-published to add to it, or write to another file."
            )


def _check_days(name: str, schema: Any, flag: str) -> None:
    """Another tool may have turned them into stamps or text, and no stored forecast would then match a new one."""
    for column in ("origin", "date") if "origin" in schema.names else ():
        if column in schema.names and not pa.types.is_date32(kind := schema.field(column).type):
            raise InputError(
                f"{name} has been rewritten with its column {column} as {kind}, so {flag} cannot add to it.\n"
                "Restore the file that densfc wrote, or cast that column back to date32."
            )


def _picked(group: Piece, key: str, symbol: str) -> Any:
    arrow = group.arrow()
    return arrow.filter(to_arrow(texts(arrow[key]) == symbol))


def _without_rows(schema: Any) -> Any:
    return pa.Table.from_batches([], schema)


def _with_full_lists(table: Table) -> Table:
    """Until a density has its first outcome, that column does not show how long its lists are."""
    if "observed_density" not in table.columns or table["observed_density"].size:
        return table
    return replace(table, columns=table.columns | {"observed_density": np.full(table["grid"].shape, np.nan)})


def _sorted(value: Any) -> Any:
    return sorted(value) if isinstance(value, list) else value


def _spelled(option: str, value: Any) -> str:
    if value is None:
        return f"without {option}"
    return "with " + " ".join(f"{option} {one}" for one in (value if isinstance(value, list) else [value]))
