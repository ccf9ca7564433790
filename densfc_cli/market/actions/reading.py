"""Files of splits and dividends, and the columns of a price file that hold them."""

import re
from collections import defaultdict

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray
from densfc_cli.core.errors import InputError, listing
from densfc_cli.io import vocabulary
from densfc_cli.io.arrow import is_text, texts
from densfc_cli.io.columns.lookup import columns_by_word
from densfc_cli.io.columns.roles import usual_roles
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import Source, batches_of, head_of
from densfc_cli.io.streaming.parsing import Selection
from densfc_cli.io.streaming.scanning import symbols_in
from densfc_cli.io.timestamps.clock import dates_of
from densfc_cli.io.timestamps.stamps import StampReader
from densfc_cli.io.vocabulary import first_named
from densfc_cli.market.corporate_actions import Actions

UNNAMED = ""  # the symbol of a file that has no column of them

# Plain names, the first found winning.
_EX_DATES = ("exdate", "exdividenddate", "exdivdate", "effectivedate", "executiondate")
_SHARES = (("splitto", "splitfrom"), ("numerator", "denominator"))  # the new and the old, in a column each
# These may mean anything in a price file, and count only in a file that is given as one of actions.
_BARE_SPLITS = ("ratio",)
_BARE_DIVIDENDS = ("cashamount", "amount")

_RATIO = re.compile(r"(?i)\s*([\d.]+)\s*(?:[:/]|-?\s*for\s*-?)\s*([\d.]+)\s*")


def lists_actions(source: Source) -> bool:
    """Whether a price file has columns of splits or dividends. Those of densfc's tables are applied already."""
    columns = columns_by_word(source, set())
    return not source.kind and first_named(columns, (*vocabulary.SPLITS, *vocabulary.DIVIDENDS)) is not None


def read_actions(file: Input, given_roles: dict[str, str], date_format: str | None) -> dict[str, Actions]:
    """By symbol. `given_roles` and `date_format` are the options, for a file that holds the prices too."""
    head = head_of(file)
    split_columns, dividend_column = _action_columns(head)
    time_columns, symbol_columns = _key_columns(head, given_roles)
    stamps = StampReader(
        date_format, None, lambda: ([batch.column(name) for name in time_columns] for batch in batches_of(file))
    )
    parts: dict[str, list[tuple[Array, FloatArray, FloatArray]]] = defaultdict(list)
    if not symbol_columns:
        parts[UNNAMED] = []
    for batch in batches_of(file):
        every_row = Selection(batch, np.arange(len(batch.table)))
        splits = _splits(every_row, split_columns)
        dividends = every_row.numbers(dividend_column) if dividend_column else np.zeros(len(splits))
        _refuse_impossible(every_row, splits, dividends)
        rows = np.flatnonzero((np.nan_to_num(splits, nan=1) != 1) | (np.nan_to_num(dividends) != 0))
        if len(rows) == 0:
            continue
        selection = Selection(batch, rows)
        dates = dates_of(stamps.read([selection.cells(name) for name in time_columns], selection.place).wall)
        for symbol, of_symbol in _by_symbol(selection, symbol_columns).items():
            parts[symbol].append((dates[of_symbol], splits[rows[of_symbol]], dividends[rows[of_symbol]]))
    return {symbol: _joined(batches) for symbol, batches in parts.items()}


def _joined(batches: list[tuple[Array, FloatArray, FloatArray]]) -> Actions:
    if not batches:
        return Actions.none()
    dates, splits, dividends = map(np.concatenate, zip(*batches, strict=True))
    return Actions.of(dates, splits, dividends)


def _action_columns(head: Source) -> tuple[list[str], str | None]:
    """The one or two columns that give a split, and that of the dividend."""
    columns = columns_by_word(head, set())
    has_prices = first_named(columns, vocabulary.PRICES) is not None
    split = first_named(columns, vocabulary.SPLITS if has_prices else (*vocabulary.SPLITS, *_BARE_SPLITS))
    dividend = first_named(columns, vocabulary.DIVIDENDS if has_prices else (*vocabulary.DIVIDENDS, *_BARE_DIVIDENDS))
    pairs = [[columns[new], columns[old]] for new, old in _SHARES if new in columns and old in columns]
    if split:
        pairs.append([split])
    split_columns = pairs[0] if pairs else []
    if not split_columns and dividend is None:
        raise InputError(
            f"{head.path} has no column of splits or dividends among {listing(head.names)}.\n"
            "Give --actions a file with the columns symbol, date, split and dividend."
        )
    return split_columns, dividend


def _key_columns(head: Source, given_roles: dict[str, str]) -> tuple[list[str], list[str]]:
    """Those of the ex-date, and those of the symbol."""
    roles = usual_roles(head, {role: given_roles[role] for role in ("time", "symbol") if role in given_roles})
    ex_date = first_named(columns_by_word(head, set()), _EX_DATES)
    if ex_date is None and "time" not in roles:
        raise InputError(f"{head.path} has no column of ex-dates among {listing(head.names)}. Name that column date.")
    return [ex_date] if ex_date else roles["time"], roles.get("symbol", [])


def _splits(rows: Selection, names: list[str]) -> FloatArray:
    """New shares for one old, from a number, a ratio like 3:2, or two numbers. NaN for none, which some write as 0."""
    if not names:
        return np.full(len(rows.rows), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        splits = (
            rows.numbers(names[0]) / rows.numbers(names[1]) if len(names) == 2 else _numbers_or_ratios(rows, *names)
        )
    return np.where(splits == 0, np.nan, splits)


def _numbers_or_ratios(rows: Selection, name: str) -> FloatArray:
    try:
        return rows.numbers(name)
    except InputError:
        if not is_text(rows.cells(name)):
            raise
    ratios = [_RATIO.fullmatch(cell or "") for cell in texts(rows.cells(name))]
    is_ratio = np.array([ratio is not None for ratio in ratios])
    splits = np.full(len(ratios), np.nan)
    if not is_ratio.all():
        splits[~is_ratio] = Selection(rows.batch, rows.rows[~is_ratio]).numbers(name)
    for row, ratio in enumerate(ratios):
        if ratio:
            try:
                splits[row] = np.float64(ratio[1]) / np.float64(ratio[2])
            except ValueError:
                raise InputError(f"{rows.place(row)}: '{ratio[0]}' is no ratio. Write it like 3:2 or 1.5.") from None
    return splits


def _refuse_impossible(rows: Selection, splits: FloatArray, dividends: FloatArray) -> None:
    faults = {
        "a split must be positive. Give the new shares for one old, such as 2 or 0.1": (splits < 0) | np.isinf(splits),
        "a dividend cannot be negative or infinite. Give the cash for each share": (dividends < 0)
        | np.isinf(dividends),
    }
    for fault, applies in faults.items():
        if applies.any():
            raise InputError(f"{rows.place(int(applies.argmax()))}: {fault}.")


def _by_symbol(rows: Selection, columns: list[str]) -> dict[str, IntArray]:
    if not columns:
        return {UNNAMED: np.arange(len(rows.rows))}
    symbols, codes = symbols_in(rows.batch, columns)
    by_symbol = defaultdict(list)
    for row, code in enumerate(codes[rows.rows].tolist()):
        if not symbols[code]:
            raise InputError(f"{rows.place(row)}: an action has no symbol. Fill in that cell.")
        by_symbol[symbols[code]].append(row)
    return {symbol: np.array(of_symbol) for symbol, of_symbol in by_symbol.items()}
