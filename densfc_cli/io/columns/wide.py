"""Wide tables: a time, and a column for each asset. They are told from one asset's fields by names and by values."""

import itertools
import shlex
from collections import Counter
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.io import vocabulary as words
from densfc_cli.io.columns.contents import FEWEST_VALUES, Content, are_one_asset, content_of, settled_content, telling
from densfc_cli.io.columns.lookup import columns_by_word, given_columns
from densfc_cli.io.columns.sampling import SAMPLE_ROWS, distinct_names, first_cell, sample_cells
from densfc_cli.io.columns.time_columns import holds_dates, time_columns, times_repeat
from densfc_cli.io.columns.unknown_names import Samples, bar_among, bar_by_abbreviations, column_option, number_columns
from densfc_cli.io.formats.sources import Source, batches_of
from densfc_cli.io.vocabulary import is_weekday, may_be_ticker, plain

_ROWS_TO_JUDGE = 20
_MANY_ASSETS = 20  # more columns than one asset has fields
_MOST_ODD_COLUMNS = 0.1  # the share that may look unlike the rest, as a penny stock does
_FEWEST_FOR_A_RATE = 5  # values
_FEW_COLUMNS = 6  # that are searched for prices of one asset
_LARGEST_RETURN = 100  # in percent
_FIELD_WORDS = words.FIELDS | {*words.SYMBOLS, *words.RETURN_SPANS, *words.SPLITS, *words.DIVIDENDS}
_TIME_WORDS = words.TIME_NAMES | {"t", *words.SECONDS, *words.MILLISECONDS}
_MAIN_WORDS = frozenset((*words.PRICES, *words.RETURNS, *words.BIDS, *words.LAST_RESORT_PRICES))


@dataclass(frozen=True)
class WideTable:
    time: tuple[str, ...]
    role: str  # of every column: price, return, or value for other positive numbers
    columns: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    is_picked: bool = False  # by the user
    is_role_in_doubt: bool = False  # since the rows are few
    left_out: tuple[str, ...] = ()  # the symbols of further columns, which the user does not want
    peers: tuple[str, ...] = ()  # some of those columns, which are read only to compare holidays
    units: str | None = None  # of returns, if most columns show the same


def find_wide_table(
    head: Source, given_time: str | None, choice: SymbolChoice, expected: Content | None = None
) -> WideTable | None:
    """None for a file of one asset, for a long panel, and in doubt. Only the chosen columns' values are judged."""
    if head.kind or not head.has_header or head.stacked:
        return None
    role_names = _named_like_roles(head)
    # Most files are told by their names alone, and at no cost.
    if not all(may_be_ticker(name.upper()) for name in role_names):
        return None
    source = _with_enough_rows(head)
    time = wide_time(source, given_time)
    if not time or times_repeat(source, time):
        return None
    samples = number_columns(source, set(time))
    if len(samples) < 2 or not _are_tickers(role_names, samples):
        return None
    if bar_among(samples) or bar_by_abbreviations(samples):
        return None
    chosen = {name: values for name, values in samples.items() if choice.keeps(name)} or samples
    labels = [name for name in _label_columns(source, {*time, *samples}) if choice.keeps(name)]
    content = settled_content(_shared_content(chosen), list(chosen.values()), expected)
    if labels or content is None:
        _refuse_false_roles(source, role_names, samples, labels)
        return None
    rates = _rates(chosen) if content is Content.RETURNS else []
    warnings = [f"left out '{name}' of {source.path}, which is a rate and no return; --exclude it" for name in rates]
    if content is Content.PRICES:
        warnings += _one_asset_warnings(source, chosen)
    columns = tuple(name for name in samples if name not in rates)
    has_few_rows = source.table.num_rows < FEWEST_VALUES
    return WideTable(tuple(time), content.value, columns, tuple(warnings), is_role_in_doubt=has_few_rows)


def wide_time(source: Source, given: str | None) -> list[str]:
    """The columns of the time. DT, TS and HR are tickers too, whose columns hold prices."""
    if given:
        return given_columns(source, "time", given)
    tickers = {
        name
        for name in distinct_names(source)
        if may_be_ticker(name) and plain(name) in _TIME_WORDS and _holds_no_times(source, name)
    }
    return time_columns(source, columns_by_word(source, tickers))


def _holds_no_times(source: Source, name: str) -> bool:
    cells = sample_cells(source, name)
    if not cells:
        return True
    has_decimals = any("." in cell or "," in cell for cell in cells)
    return has_decimals and ":" not in cells[0] and not holds_dates(source, name)


def _named_like_roles(source: Source) -> list[str]:
    """The columns that the vocabulary knows. The symbol that a data set's folder gives is none of the file's."""
    columns = columns_by_word(source, taken=set())
    names = list(dict.fromkeys(name for word, name in columns.items() if word in _FIELD_WORDS))
    return [name for name in names if not _is_folder_symbol(source, name)]


def _is_folder_symbol(source: Source, name: str) -> bool:
    is_in_data_set = source.path.is_part or bool(source.path.partition)
    return is_in_data_set and name == "symbol" and first_cell(source, name) == source.stem


def _with_enough_rows(head: Source) -> Source:
    """Long lines leave few in a head."""
    if head.table.num_rows >= _ROWS_TO_JUDGE:
        return head
    with closing(batches_of(head.path)) as batches:
        return next(batches)


def _are_tickers(role_names: list[str], samples: Samples) -> bool:
    """Whether the other columns, or their own values, show that those named like roles are assets too."""
    if not samples.keys() >= set(role_names):
        return False
    others = [name for name in samples if name not in role_names]
    if not role_names or len(others) >= _MANY_ASSETS:
        return True
    are_in_capitals = all(may_be_ticker(name) for name in role_names)
    tickers = [name for name in others if may_be_ticker(name.partition(".")[0])]
    if are_in_capitals and len(tickers) > len(role_names):
        return True
    return all(_may_be_an_asset(name, samples, are_in_capitals) for name in role_names)


def _may_be_an_asset(name: str, samples: Samples, is_in_capitals: bool) -> bool:
    """Whether a column that is named like a role fails to hold what that role would."""
    word = plain(name)
    content = content_of(samples[name])
    if word in words.RETURNS:
        return content is Content.PRICES
    if word in _MAIN_WORDS:
        return content is Content.RETURNS and is_in_capitals
    if len(word) == 1:
        letters = {other: values for other, values in samples.items() if plain(other) in ("o", "h", "l", "c")}
        return is_in_capitals and not _may_be_bars(letters)
    return is_in_capitals and not {"HIGH", "LOW"} <= samples.keys()


def _may_be_bars(letters: Samples) -> bool:
    """Whether H lies above O and C, and L below, and if rows are enough to tell, no further than in a bar."""
    prices = {plain(name): values for name, values in letters.items()}
    if len(prices) < len("ohlc"):
        return False
    ends = np.array([prices["o"], prices["c"]])
    is_enclosed = (prices["h"] >= ends.max(axis=0)) & (prices["l"] <= ends.min(axis=0)) & (prices["l"] > 0)
    if is_enclosed.mean() <= 0.5:
        return False
    rows = {name: values[is_enclosed] for name, values in letters.items()}
    return is_enclosed.sum() < FEWEST_VALUES or bool(bar_among(rows))


def _label_columns(source: Source, taken: set[str]) -> list[str]:
    """Columns of text that fill their rows, and so may name an asset. A weekday names none."""
    labels = []
    for name in distinct_names(source):
        if name in taken or plain(name) in words.TIME_NAMES or _is_folder_symbol(source, name):
            continue
        cells = sample_cells(source, name)
        is_filled = 2 * len(cells) > min(source.table.num_rows, SAMPLE_ROWS)
        if is_filled and not cells[0].isdigit() and not all(is_weekday(cell) for cell in cells):
            labels.append(name)
    return labels


def _shared_content(samples: Samples) -> Content | None:
    """What the columns hold, if they hold the same. One asset's fields do not: a price, its change, a volume."""
    filled = {name: told for name, values in samples.items() if len(told := telling(values))}
    contents = {name: content_of(values) for name, values in filled.items()}
    # A few values may look like anything, unless they are the most that any column has.
    enough = min(FEWEST_VALUES, max(map(len, filled.values()), default=0))
    judged = {name: content for name, content in contents.items() if len(filled[name]) >= enough}
    if not judged:
        return None
    if enough < FEWEST_VALUES:
        return _content_of_few_rows(filled, judged)
    if Content.RETURNS in judged.values():
        for name in _rates(samples):
            judged.pop(name, None)
    content, count = Counter(judged.values()).most_common(1)[0]
    is_shared = count >= (1 - _MOST_ODD_COLUMNS) * len(judged)
    return content if is_shared and content is not Content.UNCLEAR else None


def _content_of_few_rows(filled: Samples, contents: dict[str, Content]) -> Content | None:
    """As in a night's new rows: prices, unless some move like returns and none is too large to be one."""
    share_of_prices = np.mean([content is Content.PRICES for content in contents.values()])
    values = np.concatenate(list(filled.values()))
    if share_of_prices > 0.5 and (values < 0).mean() <= _MOST_ODD_COLUMNS:
        return Content.PRICES
    return Content.RETURNS if np.abs(values).max() < _LARGEST_RETURN else None


def _rates(samples: Samples) -> list[str]:
    """Among returns, the columns that are steady, positive and smaller than they: a risk-free rate."""
    filled = {name: telling(values) for name, values in samples.items()}
    sizes = [np.abs(values).max() for values in filled.values() if (values < 0).any()]
    return [
        name
        for name, values in filled.items()
        if sizes
        and len(values) >= _FEWEST_FOR_A_RATE
        and 0 < values.min() <= values.max() < np.median(sizes)
        and (len(values) >= _ROWS_TO_JUDGE or content_of(values) is Content.PRICES)
    ]


def _refuse_false_roles(source: Source, role_names: list[str], samples: Samples, labels: list[str]) -> None:
    """In doubt, a ticker must not pass for the price or the return of the whole file."""
    would_be_read = any(plain(name) in _MAIN_WORDS or plain(name) == "c" for name in role_names)
    contents = {content_of(samples[name]) for name in samples} - {Content.UNCLEAR}
    is_contradicted = all(_may_be_an_asset(name, samples, may_be_ticker(name)) for name in role_names)
    if not would_be_read or not (is_contradicted or (labels and len(contents) == 1 and len(samples) >= _MANY_ASSETS)):
        return
    if labels and len(contents) == 1:
        fix = f"If each column is an asset, pass --exclude {shlex.quote(','.join(labels))}."
    else:
        fix = "Pass --column price=NAME or --column return=NAME, once for each asset."
    raise InputError(f"{source.path}: {listing(role_names)} may be tickers, but not every column is an asset's.\n{fix}")


def _one_asset_warnings(source: Source, samples: Samples) -> list[str]:
    if len(samples) > _FEW_COLUMNS:
        return []
    pairs = [pair for pair in itertools.combinations(samples, 2) if are_one_asset(*(samples[name] for name in pair))]
    alike = list(dict.fromkeys(name for pair in pairs for name in pair))
    if 2 * len(alike) <= len(samples):
        return []
    return [
        f"took each column of {source.path} for an asset, though {listing(alike)} move like prices of one; "
        f"name the price, as in {column_option('price', alike[-1])}, or that of each asset"
    ]
