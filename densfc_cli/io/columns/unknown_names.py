"""The prices or returns under a header whose words are unknown, where their values leave no doubt."""

import shlex

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import InputError, listing
from densfc_cli.io import vocabulary as words
from densfc_cli.io.arrow import categories
from densfc_cli.io.columns.contents import FEWEST_VALUES, Content, content_of, is_counter, numbers_in, settled_content
from densfc_cli.io.columns.headerless import BAR_PRICES, high_and_low, is_adjusted, open_and_close, time_readings
from densfc_cli.io.columns.sampling import SAMPLE_ROWS, distinct_names
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.vocabulary import plain

Samples = dict[str, FloatArray]  # the first values of each column of numbers

_MOST_FIELDS = 16  # columns of numbers in one asset's file
_WIDEST_RANGE = 8  # a bar's mean range, in mean moves; a random walk's is 2
_WIDEST_FIRST_BARS = 0.1  # their mean log range, where they are too few to compare with moves
_SHORTEST_ABBREVIATION = 3
_MOST_NAMED = 6  # columns, in an error
_NEVER_PRICES = frozenset((*words.VOLUMES, *words.VARIANCES))
_BAR_WORDS = {
    "price": (*words.CLOSES, *words.LATEST, "last"),
    "open": words.OPENS,
    "high": words.HIGHS,
    "low": words.LOWS,
}
_PARTS_OF_TIMES = words.TIME_NAMES - set(words.MINUTES)  # 'min' may be the low


def number_columns(source: Source, taken: set[str]) -> Samples:
    """Those that are not taken, and are neither row numbers nor parts of a date. A named one may be empty so far."""
    samples = {}
    for name, title in zip(distinct_names(source), source.names, strict=True):
        values = None if name in taken else numbers_in(source, name, SAMPLE_ROWS)
        if values is None or (len(values) >= FEWEST_VALUES and is_counter(values)):
            continue
        is_label = not title or title.startswith(("Unnamed: ", "__index_level_")) or plain(title) in _PARTS_OF_TIMES
        if not (is_label and (np.nan_to_num(values) % 1 == 0).all()):
            samples[name] = values
    return samples


def roles_of_unknown_names(
    source: Source, roles: dict[str, list[str]], expected: Content | None = None
) -> dict[str, list[str]]:
    """Beside the time and any symbol: the only column of numbers, or the four prices of a bar. Empty if neither."""
    samples = number_columns(source, {name for names in roles.values() for name in names})
    if len(samples) != 1:
        return bar_roles(source, samples, roles["time"])
    (name,) = samples
    if plain(name) in _NEVER_PRICES or (plain(name) in words.FIELDS and not words.may_be_ticker(name)):
        return {}
    values = samples[name]
    if "symbol" in roles and content_of(values) is not Content.RETURNS:
        values = _values_of_first_symbol(source, name, roles["symbol"][0])
    content = settled_content(content_of(values), [values], expected)
    return {content.value: [name]} if content is Content.PRICES or content is Content.RETURNS else {}


def _values_of_first_symbol(source: Source, name: str, symbol_column: str) -> FloatArray:
    values = numbers_in(source, name, None)
    if values is None:
        return np.zeros(0)
    _, codes = categories(source.column(symbol_column))
    first_symbol = codes[np.argmax(~np.isnan(values))]
    return np.asarray(values[codes == first_symbol])


def bar_among(samples: Samples) -> list[str]:
    """The first four columns of prices, if they are those of bars and not four assets at like levels."""
    if len(samples) > _MOST_FIELDS:
        return []
    names = [name for name, values in samples.items() if content_of(values) is Content.PRICES][:BAR_PRICES]
    columns = [samples[name] for name in names]
    extremes = high_and_low(columns)
    if extremes is None:
        return []
    prices = np.array(columns)  # [column, row]
    log_prices = np.log(prices[:, (prices > 0).all(axis=0)])
    high, low = extremes
    mean_range = np.mean(log_prices[high] - log_prices[low])
    if log_prices.shape[1] < FEWEST_VALUES:
        are_tickers = all(words.may_be_ticker(name) for name in names)
        return names if mean_range < _WIDEST_FIRST_BARS and not are_tickers else []
    return names if mean_range <= _WIDEST_RANGE * np.abs(np.diff(log_prices)).mean() else []


def bar_roles(source: Source, samples: Samples, time: list[str]) -> dict[str, list[str]]:
    """Empty if no columns are a bar's, if the open and the close are in doubt, or if another price may be meant."""
    roles = bar_by_abbreviations(samples) or _bar_by_values(source, samples, time)
    if not roles:
        return {}
    others = samples.keys() - {name for (name,) in roles.values()}
    closes = samples[roles["price"][0]]
    return {} if any(is_adjusted(samples[name], closes) for name in others) else roles


def _bar_by_values(source: Source, samples: Samples, time: list[str]) -> dict[str, list[str]]:
    names = bar_among(samples)
    columns = [samples[name] for name in names]
    extremes = high_and_low(columns)
    ends = extremes and open_and_close(columns, extremes, time_readings(source, time))
    if not extremes or not ends:
        return {}
    opening, closing = ends
    high, low = extremes
    return {"price": [names[closing]], "open": [names[opening]], "high": [names[high]], "low": [names[low]]}


def bar_by_abbreviations(samples: Samples) -> dict[str, list[str]]:
    """The four prices, if each has one column whose name begins one of its words. A few rows cannot tell them."""
    if len(samples) > _MOST_FIELDS:
        return {}
    roles = {
        role: [name for name in samples if _abbreviates(name, role_words)] for role, role_words in _BAR_WORDS.items()
    }
    if any(len(names) != 1 for names in roles.values()):
        return {}
    is_inverted = samples[roles["high"][0]] < samples[roles["low"][0]]
    return {} if is_inverted.mean() > 0.5 else roles


def _abbreviates(name: str, role_words: tuple[str, ...]) -> bool:
    start = plain(name)
    return len(start) >= _SHORTEST_ABBREVIATION and any(word.startswith(start) for word in role_words)


def column_option(role: str, *names: str, always_quoted: bool = False) -> str:
    """As it can be pasted into a shell."""
    text = shlex.quote(f"{role}={'+'.join(names)}")
    return f"--column '{text}'" if always_quoted and not text.startswith("'") else f"--column {text}"


def no_price_error(source: Source, roles: dict[str, list[str]], fault: str) -> InputError:
    """It names the columns that hold prices or returns, as far as their values show."""
    samples = number_columns(source, {name for names in roles.values() for name in names})
    contents = {name: content_of(values) for name, values in samples.items() if plain(name) not in _NEVER_PRICES}
    fixes = []
    for content in (Content.PRICES, Content.RETURNS):
        names = [name for name in contents if contents[name] is content]
        if len(names) == 1:
            fixes.append(column_option(content.value, *names))
        elif names:
            fixes.append(f"--column {content.value}=NAME, for one or each of {listing(names, _MOST_NAMED)}")
    fix = " or ".join(fixes) or "--column price=NAME or --column return=NAME"
    if source.header_line > 1:
        fix += f". Line {source.header_line} was taken for the header"
    return InputError(f"{fault}\nName it with {fix}.")
