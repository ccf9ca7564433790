"""Codes that stand for no value, and a minus that marks a price: which --missing and --abs-prices a file needs.

CRSP, for one, writes B, C and -66 to -99 for a missing return, a minus before the middle of the bid and the ask on a
day without a trade, and 0 where it has neither.
"""

import re
import shlex
from collections import Counter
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
from densfc_cli.io.vocabulary import RETURN_SPANS, RETURNS, VOLUMES, plain

_PRICE_ROLES = ("price", "open", "high", "low")
_MOST_CODES = 10  # a column with more words holds text
_NUMERIC_CODE = re.compile(r"-9{2,}(\.9+)?")
_NUMERIC_CODE_OF_RETURN = re.compile(rf"-44|-55|-66|-77|-88|{_NUMERIC_CODE.pattern}")
_LARGEST_NUMERIC_CODE = -44
_MOST_MARKED = 0.25  # the share of negative values, above which a plain value is taken for a return
_NEAR = 0.25  # the absolute log return within which a marked price continues the one before


@dataclass
class NeededOptions:
    codes: list[str]  # with those that were given
    has_marked_prices: bool
    columns_with_words: set[str] = field(default_factory=set)
    has_negative_codes: bool = False

    @property
    def explain_negative_prices(self) -> bool:
        return self.has_marked_prices or self.has_negative_codes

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


def may_hold_prices(role: str, names: list[str], options: ScanOptions) -> bool:
    """A cross-section reads its prices and its returns alike, as a plain value."""
    if role != "value":
        return role in _PRICE_ROLES
    return "return" not in options.given_roles and plain(names[0]) not in (*RETURNS, *RETURN_SPANS, *VOLUMES)


def are_mostly_positive(values: FloatArray) -> bool:
    """As prices are, marked or not, and returns are not."""
    return bool((values < 0).sum() < _MOST_MARKED * np.isfinite(values).sum())


def needed_options(head: Source, roles: Roles, numeric_roles: Sequence[str], options: ScanOptions) -> NeededOptions:
    """By the whole file, so that one more run reads it. The first of `numeric_roles` is the main one."""
    file = head.path
    main_role = numeric_roles[0]
    columns = [(role, name) for role in numeric_roles for name in roles[role]]
    if len(roles) == 1:
        # A column that is read alone is one of a wide table's, which all take the same options.
        names = Counter(head.names)
        columns = [(main_role, name) for name in names if names[name] == 1] if columns[0][1] in names else columns
    version = None if file.is_in_memory else file_version(file)
    symbol_column = roles["symbol"][0] if "symbol" in roles else None
    return _survey(file, version, tuple(columns), symbol_column, options.missing_codes, options.abs_prices)


@lru_cache(maxsize=1)  # a file's symbols may be read one by one
def _survey(
    file: Input,
    _version: object,
    columns: tuple[tuple[str, str], ...],
    symbol_column: str | None,
    given_codes: tuple[str, ...],
    is_abs_given: bool,
) -> NeededOptions:
    """`columns` has the role and the name of each."""
    needed = NeededOptions(list(given_codes), is_abs_given)
    main_role, _ = columns[0]
    words: set[str] = set()
    numeric_codes: set[float] = set()
    moves_at_marks = [np.empty(0)]
    has_returns = False
    with suppress(InputError):  # a fault of another kind is reported when its turn comes
        for batch in batches_of(file):
            symbols = _symbol_codes(batch, symbol_column)
            for role, name in columns:
                found = _coded_numbers(batch, name, given_codes)
                if found is None:
                    continue
                column_words, values = found
                words.update(column_words)
                if column_words:
                    needed.columns_with_words.add(name)
                if role != main_role:
                    continue
                are_prices = role == "price" or (role == "value" and are_mostly_positive(values))
                has_returns |= not are_prices and bool((values < 0).any())
                numeric_codes |= _numeric_codes(values, are_prices)
                if role == "price" and (values == 0).any():
                    numeric_codes.add(0.0)
                if are_prices:
                    values[np.isin(values, [0, *numeric_codes])] = np.nan
                    moves_at_marks.append(_moves_at_changes_of_sign(values, symbols))
    needed.codes += sorted(words) + [f"{code:g}" for code in sorted(numeric_codes, reverse=True)]
    needed.has_negative_codes = min(numeric_codes, default=0) < 0
    moves = np.concatenate(moves_at_marks)
    needed.has_marked_prices |= bool(not has_returns and len(moves) and np.median(moves) < _NEAR)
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
    return {float(spelling) for spelling in spellings if pattern.fullmatch(spelling)}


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
