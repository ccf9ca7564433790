"""Codes that stand for no value, and a minus that marks a price: which --missing and --abs-prices a file needs.

CRSP, for one, writes B, C and -66 to -99 for a missing return, a minus before the middle of the bid and the ask on a
day without a trade, and 0 where it has neither.
"""

import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import categories
from densfc_cli.io.columns.roles import Roles
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import Source, batches_of
from densfc_cli.io.formats.unpacking import file_version
from densfc_cli.io.numbers import parse_numbers, words_among_numbers
from densfc_cli.io.streaming.options import ScanOptions
from densfc_cli.io.vocabulary import PRICES, plain

_PRICE_ROLES = ("price", "open", "high", "low")
_MOST_CODES = 10  # a column with more words holds text
_NUMERIC_CODE = re.compile(r"-9{2,}(\.9+)?")
_NUMERIC_CODE_OF_RETURN = re.compile(rf"-44|-55|-66|-77|-88|{_NUMERIC_CODE.pattern}")
_LARGEST_NUMERIC_CODE = -44
_NEAR = 0.25  # the absolute log return within which a marked price continues the one before


@dataclass
class NeededOptions:
    codes: list[str]  # with those that were given
    has_marked_prices: bool
    roles_with_words: set[str] = field(default_factory=set)
    has_negative_price_codes: bool = False

    @property
    def explain_negative_prices(self) -> bool:
        return self.has_marked_prices or self.has_negative_price_codes

    @property
    def advice(self) -> str:
        options = []
        conditions = []
        if self.codes:
            options.append(f"--missing {shlex.quote(','.join(self.codes))}")
            conditions.append("these codes stand for no value" if len(self.codes) > 1 else "it stands for no value")
        if self.has_marked_prices:
            options.append("--abs-prices")
            conditions.append("a price's minus only marks a mid-quote")
        return f"Pass {' '.join(options)} if {' and '.join(conditions)}."


def holds_prices(role: str, names: list[str], options: ScanOptions) -> bool:
    """A cross-section reads its prices as a plain value, which only the column's name then tells from returns."""
    if role != "value":
        return role in _PRICE_ROLES
    return "price" in options.given_roles or len(names) > 1 or plain(names[0]) in PRICES


def needed_options(file: Input, roles: Roles, numeric_roles: Sequence[str], options: ScanOptions) -> NeededOptions:
    """By the whole file, so that one more run reads it. The first of `numeric_roles` is the main one."""
    main_role = numeric_roles[0]
    version = None if file.is_in_memory else file_version(file)
    columns = tuple((role, name) for role in numeric_roles for name in roles[role])
    symbol_column = roles["symbol"][0] if "symbol" in roles else None
    are_prices = holds_prices(main_role, roles[main_role], options)
    return _survey(file, version, columns, symbol_column, are_prices, options.missing_codes, options.abs_prices)


@lru_cache(maxsize=1)  # the symbols of a Parquet file may be read one by one
def _survey(
    file: Input,
    _version: object,
    columns: tuple[tuple[str, str], ...],
    symbol_column: str | None,
    are_prices: bool,
    given_codes: tuple[str, ...],
    is_abs_given: bool,
) -> NeededOptions:
    """`columns` has the role and the name of each."""
    needed = NeededOptions(list(given_codes), is_abs_given)
    main_role, _ = columns[0]
    words: list[str] = []
    numeric_codes: set[float] = set()
    moves_at_marks = [np.empty(0)]
    with suppress(InputError):  # a fault of another kind is reported when its turn comes
        for batch in batches_of(file):
            for role, name in columns:
                found = _coded_numbers(batch, name, given_codes)
                if found is None:
                    continue
                column_words, values = found
                words += column_words
                if column_words:
                    needed.roles_with_words.add(role)
                if role == main_role:
                    numeric_codes |= _numeric_codes(values, are_prices)
                if role == main_role and are_prices:
                    values[np.isin(values, list(numeric_codes))] = np.nan
                    moves_at_marks.append(_moves_at_changes_of_sign(values, _symbol_codes(batch, symbol_column)))
    needed.codes += sorted(set(words)) + [f"{code:.9g}" for code in sorted(numeric_codes, reverse=True)]
    needed.has_negative_price_codes = are_prices and min(numeric_codes, default=0) < 0
    moves = np.concatenate(moves_at_marks)
    needed.has_marked_prices |= bool(len(moves) and np.median(moves) < _NEAR)
    return needed


def _coded_numbers(batch: Source, name: str, given_codes: Sequence[str]) -> tuple[list[str], FloatArray] | None:
    """A column's words, and its numbers without them. None if that does not read it."""
    column = batch.column(name)
    words = [word for word in words_among_numbers(column) if word not in given_codes]
    if len(words) > _MOST_CODES or any("," in word or not word.isprintable() for word in words):
        return None
    try:
        values = parse_numbers(column, name, str, batch.separator, batch.mark, [*given_codes, *words])
    except InputError:
        return None
    is_text_column = batch.first_row == 0 and np.isnan(values).all() and len(values) > _MOST_CODES
    return None if is_text_column else (words, values)


def _numeric_codes(values: FloatArray, are_prices: bool) -> set[float]:
    pattern = _NUMERIC_CODE if are_prices else _NUMERIC_CODE_OF_RETURN
    # Single precision has six digits.
    spellings = {f"{value:.6g}" for value in np.unique(values[values <= _LARGEST_NUMERIC_CODE])}
    codes = {float(spelling) for spelling in spellings if pattern.fullmatch(spelling)}
    return codes | {0.0} if are_prices and (values == 0).any() else codes


def _symbol_codes(batch: Source, symbol_column: str | None) -> IntArray:
    if symbol_column is None:
        return np.zeros(batch.table.num_rows, np.int64)
    return categories(batch.column(symbol_column))[1]


def _moves_at_changes_of_sign(prices: FloatArray, symbols: IntArray) -> FloatArray:
    """|log |p[t] / p[t-1]|| where a symbol's price changes its sign. It is small for a mark, and large for a spread."""
    rows = np.flatnonzero(np.isfinite(prices))
    rows = rows[np.argsort(symbols[rows], kind="stable")]
    changes_sign = np.diff(prices[rows] < 0) & (np.diff(symbols[rows]) == 0)
    return np.asarray(np.abs(np.diff(np.log(np.abs(prices[rows]))))[changes_sign])
