"""A small table whose columns are found by their usual names, and read as text, numbers or dates."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray
from densfc_cli.core.errors import InputError, NoRowsError, OptionError, listing
from densfc_cli.io import vocabulary
from densfc_cli.io.arrow import Column, is_text, text_column, texts, to_arrow
from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import Source, open_source
from densfc_cli.io.formats.text.cells import is_date
from densfc_cli.io.formats.unpacking import format_of
from densfc_cli.io.numbers import Place, evident_decimal_marks, parse_numbers
from densfc_cli.io.side_tables.text import read_text
from densfc_cli.io.timestamps.clock import dates_of
from densfc_cli.io.timestamps.stamps import parse_stamps
from densfc_cli.io.vocabulary import plain

Synonyms = Mapping[str, Sequence[str]]  # the plain names of each role's column, the first found winning

SYMBOL_NAMES = (*vocabulary.SYMBOLS, "symbols", "tickers", "tickersymbol", "ric", "code", "security", "asset", "stock")
DATE_NAMES = (*(name for name in vocabulary.DATES if name != "month"), *vocabulary.STAMPS)

_TOTAL = r"(grand |sub[- ]?|net |gross |portfolio )?(totals?|totale|totaal|sum|summe|gesamt|итого|合计|合計)"
_TOTAL_LABEL = re.compile(rf"(?i){_TOTAL}\s*(:|\(.*\))?")
_HAS_TOTAL = re.compile(rf"(?i)\b{_TOTAL}\b")
_TOTAL_TOLERANCE = 0.005  # of the gross sum, for rows that were rounded
_PERCENT_NAME = re.compile(r"(?i)[%％]|percent|pct")
_THOUSAND_OR_ONE = re.compile(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*")
_NO_DATE = ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-")


@dataclass(frozen=True, eq=False)
class SideTable:
    source: Source
    columns: dict[str, str]  # the file's name for each role that it has
    rows: IntArray  # those of the source that are kept
    notes: tuple[str, ...] = ()  # on what was passed over

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    @property
    def file(self) -> Input:
        return self.source.path

    @property
    def other_columns(self) -> list[str]:
        """The named columns that have no role."""
        return [name for name in self.source.names if name and name not in self.columns.values()]

    def place(self, row: int) -> str:
        return self.source.place(int(self.rows[row]))

    def take(self, kept: BoolArray) -> "SideTable":
        return replace(self, rows=self.rows[kept])

    def lacks(self, what: str, fix: str) -> InputError:
        return InputError(f"{self.file} has no column of {what} among {listing(self.source.names)}.\n{fix}")

    def texts(self, role: str) -> Array:
        """As written, so that NA and 0700 stay tickers. Empty for a blank cell, and without the column."""
        if role not in self:
            return np.full(len(self), "", object)
        return self._texts(self.columns[role])

    def numbers(self, role: str) -> FloatArray:
        """NaN for a blank cell, and without the column. 5% is 5: see `is_in_percent`."""
        if role not in self or len(self) == 0:
            return np.full(len(self), np.nan)
        name = self.columns[role]
        cells = self._cells(name)
        mark = self._decimal_mark(name) if is_text(cells) else None
        try:
            return parse_numbers(cells, name, self.place, self.source.separator, mark)
        except InputError as error:
            fault = str(error).splitlines()[0].removesuffix(" Pick another with --column.")
            raise InputError(f"{fault}\nWrite a number there, spelled like the others.") from error

    def is_in_percent(self, role: str) -> bool:
        """Whether the column's name or its cells say so."""
        return bool(_PERCENT_NAME.search(self.columns[role]) or re.search("[%％]", "".join(self.texts(role))))

    def dates(self, role: str, date_format: str | None = None) -> DateArray:
        """NaT for a blank cell. `date_format` is the prices', and applies only where the dates need it."""
        return self.dates_together([role], date_format).ravel()

    def dates_together(self, roles: Sequence[str], date_format: str | None = None) -> DateArray:
        """[role, row], of columns that are spelled alike: 15/10/2008 in one settles 01/09/2008 in another."""
        cells = np.concatenate([self.texts(role) for role in roles])
        dates = np.full(len(cells), "NaT", "M8[D]")
        dated = np.flatnonzero([cell.lower() not in _NO_DATE for cell in cells])

        def place(index: int) -> str:
            return self.place(dated[index] % len(self))

        if len(dated):
            dates[dated] = _parse_dates(text_column(cells[dated].tolist()), place, date_format)
        return dates.reshape(len(roles), len(self))

    def warnings_of_twins(self, role: str) -> list[str]:
        """Of names that differ only in case or stray dots, as a slip in one row makes them."""
        firsts: dict[str, str] = {}
        warnings = []
        for name in dict.fromkeys(self.texts(role)):
            first = firsts.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(". "), name)
            if first != name:
                warnings.append(f"{self.file}: kept the {role}s '{first}' and '{name}' apart; if one, spell them alike")
        return warnings

    def with_dates_as(self, role: str) -> "SideTable":
        """If no name gave that role, its only column of dates takes it."""
        if role in self or len(self) == 0:
            return self
        dated = [name for name in self.source.names if name not in self.columns.values() and self._holds_dates(name)]
        return replace(self, columns=self.columns | {role: dated[0]}) if len(dated) == 1 else self

    def without_totals(self, key: str, amount: str | None = None) -> "SideTable":
        """Without rows that say Total in the column `key`, or elsewhere where that is blank.

        Total and SUM are symbols too, so as a key they mark a total only if `amount` is blank or the sum above it.
        """
        keys = self.texts(key)
        is_total = np.array([reads_as_total(cell) for cell in keys], bool)
        if (keys == "").any():
            unnamed = self.take(keys == "")
            cells = zip(*(unnamed._texts(name) for name in dict.fromkeys(self.source.names)), strict=True)
            is_total[keys == ""] = [bool(_HAS_TOTAL.search(" ".join(row))) for row in cells]
        amounts = self.numbers(amount) if amount and is_total.any() else np.empty(0)
        for row in np.flatnonzero(is_total):
            if keys[row] and amount:
                is_total[row] = _is_a_sum(amounts, int(row), is_total, fewest_rows=2 if keys[row].isupper() else 1)
        if not is_total.any():
            return self
        note = f"skipped the totals, first at {self.place(int(is_total.argmax())).rpartition(', ')[2]}"
        return replace(self.take(~is_total), notes=(*self.notes, note))

    def _cells(self, name: str) -> Column:
        position = self.source.names.index(name)
        is_repeated = self.source.names.count(name) > 1
        return (self.source.table[position] if is_repeated else self.source.column(name)).take(to_arrow(self.rows))

    def _texts(self, name: str) -> Array:
        try:
            cells = texts(self._cells(name))
        except pa.ArrowException as error:
            raise InputError(f"{self.file}: '{name}' holds no text or numbers. Export it as text.") from error
        return np.array([unicodedata.normalize("NFC", cell.strip()) for cell in cells], object)

    def _holds_dates(self, name: str) -> bool:
        return is_date(next(filter(None, self._texts(name)), ""))

    def _decimal_mark(self, name: str) -> str | None:
        """By the column, or else by the others. Between semicolons, 1.000 and 1,000 alone may be either number."""
        marks = evident_decimal_marks([self._cells(name)])
        if not marks and self.source.separator:
            names = [other for role, other in self.columns.items() if role != "symbol"] + self.other_columns
            marks = evident_decimal_marks([self._cells(other) for other in names])
        if len(marks) == 1:
            return marks.pop()
        if not marks and self.source.separator == ";":
            for row, cell in enumerate(self._texts(name)):
                if _THOUSAND_OR_ONE.fullmatch(cell):
                    raise InputError(
                        f"{self.place(row)}: {cell} may have a decimal mark or a mark of thousands.\n"
                        "Write it without marks of thousands, or with a fourth decimal."
                    )
        return None


def reads_as_total(cell: str) -> bool:
    return bool(_TOTAL_LABEL.fullmatch(cell))


def side_files(name: str | Input | list[Input], option: str) -> list[Input]:
    """The tables that an option's file, folder or pattern stands for. A list holds those that were found before."""
    if isinstance(name, list):
        return name
    if name == "-":
        raise OptionError(f"{option} cannot be read from stdin. Save them to a file.")
    return find_inputs([name])


def read_side_table(file: Input, synonyms: Synonyms) -> SideTable:
    """Text, a sheet, Parquet or a table in memory. An empty file gives no rows."""
    if format_of(file) != "parquet":
        source = read_text(file, lambda names: len(_roles(names, synonyms)))
    else:
        try:
            source = open_source(file)
        except NoRowsError:
            source = Source(file, pa.table({}))
    columns = _roles(source.names, synonyms)
    for name in columns.values():
        if source.names.count(name) > 1:
            raise InputError(f"{file} has several columns named '{name}'. Rename all but one.")
    return SideTable(source, columns, np.arange(source.table.num_rows), tuple(source.notes))


def _parse_dates(cells: Column, place: Place, date_format: str | None) -> DateArray:
    try:
        return dates_of(parse_stamps([cells], place).wall)
    except InputError as error:
        if date_format:
            return dates_of(parse_stamps([cells], place, date_format).wall)
        # The usual advice is of options, which would apply to the prices too.
        raise InputError(f"{str(error).splitlines()[0]}\nWrite the dates like 2024-01-31.") from error


def _roles(names: list[str], synonyms: Synonyms) -> dict[str, str]:
    by_word = {plain(name) or name.strip(): name for name in reversed(names)}
    found = {role: vocabulary.first_named(by_word, words) for role, words in synonyms.items()}
    return {role: name for role, name in found.items() if name is not None}


def _is_a_sum(amounts: FloatArray, row: int, is_total: BoolArray, fewest_rows: int) -> bool:
    """Whether a row is blank, or adds up those above it: all of them, or those since the last total; net or gross."""
    if np.isnan(amounts[row]):
        return True
    last_total = np.flatnonzero(is_total[:row]).max(initial=-1)
    for above in (amounts[:row][~is_total[:row]], amounts[last_total + 1 : row]):
        gross = np.nansum(np.abs(above))
        miss = min(abs(amounts[row] - np.nansum(above)), abs(amounts[row] - gross))
        if len(above) >= fewest_rows and miss <= _TOTAL_TOLERANCE * gross:
            return True
    return False
