"""The roles of the columns of a file without a header, where their values leave no doubt."""

import contextlib
import re

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import texts
from densfc_cli.io.columns.contents import FEWEST_VALUES, is_counter, is_monotonic, numbers_in
from densfc_cli.io.columns.sampling import SAMPLE_ROWS, sample_of
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.timestamps.date_spellings import looks_like_date
from densfc_cli.io.timestamps.dates import DAY_FIRST, MONTH_FIRST
from densfc_cli.io.timestamps.stamps import StampReader

_Positions = dict[str, list[int]]  # each role's columns, counted from the first after the time

_NUMERIC_STAMP = r"(19|20)\d\d[01]\d[0-3]\d([ T\d].*)?|1\d{9,18}(\.\d+)?"  # YYYYMMDD and so on, or an epoch
_SECONDS_OR_ID = r"1\d{9,11}"
_FINER_EPOCH = r"1\d{12}(\d{3}){0,2}"
_DIGITS_OF_A_DAY = 4  # the leading digits that two epochs of one row share
_MOST_COLUMNS = 16
_MOST_COLUMNS_BEFORE_TIME = 2
_NEARLY_ALL = 0.95  # of the rows, since a vendor's bars may have a few faults

BAR_PRICES = 4
_USUAL_HIGH_AND_LOW = (1, 2)  # as in open, high, low, close
_WIDEST_BAR = 1.5  # the median of high / low
_CLEAR_RATIO = 1.3  # of the gaps between bars, with the open and the close taken either way round
_FEWEST_NEGATIVE_RETURNS = 0.2  # as a share of the rows
_ROUNDING_OF_A_FACTOR = 0.1  # relative to the price's median move
_WIDEST_SPREAD = 0.05  # relative to the price
_LARGEST_USUAL_MOVE = 0.1  # the 90th percentile of a price's absolute log returns
_LARGEST_DRIFT = 0.01  # the median change in the log ratio of two columns that are one price


def roles_by_values(source: Source, wants_traded_close: bool = False) -> dict[str, list[str]]:
    """A symbol and a time; then a bar, a bid and an ask, a price and a volume, or one number. Empty if none fits."""
    names = source.names[:_MOST_COLUMNS]
    cells = {name: [cell.strip() for cell in texts(sample_of(source, name))] for name in names}
    date = _date_column(source, cells)
    if date is None:
        return {}
    roles = {"time": [date]}
    if date != names[0]:
        has_letters = re.search(r"[^\W\d]", cells[names[0]][0])
        if not has_letters or names.index(date) > _MOST_COLUMNS_BEFORE_TIME:
            # After ids the order of the columns tells nothing, and other digits may be a symbol.
            are_ids = is_monotonic(_sample_numbers(source, names[0]), strictly=True)
            return roles if are_ids and not _is_time_beside(cells, date) else {}
        roles["symbol"] = [names[0]]

    later_names = [name for name in names[names.index(date) + 1 :] if any(cells[name])]
    columns = [_sample_numbers(source, name) for name in later_names]
    if later_names and _is_time_of_day(cells[later_names[0]], cells[date], columns[1:]):
        roles["time"].append(later_names.pop(0))
        columns.pop(0)
    readings = time_readings(source, roles["time"])
    positions = _bar_positions(columns, readings, wants_traded_close) or _tick_positions(columns, readings)
    for role, role_positions in positions.items():
        roles[role] = [later_names[position] for position in role_positions]
    return roles


def _date_column(source: Source, cells: dict[str, list[str]]) -> str | None:
    """The first that holds dates. Ids of ten digits look like seconds since 1970, and give way to a surer stamp."""
    dates = [name for name in cells if _is_date(cells[name][0])]
    if not dates:
        return None
    first, *later = dates
    if not re.fullmatch(_SECONDS_OR_ID, cells[first][0]):
        return first
    numbers = _sample_numbers(source, first)
    for name in later:
        cell = cells[name][0]
        if re.fullmatch(_FINER_EPOCH, cell):
            is_other_time = cell[:_DIGITS_OF_A_DAY] != cells[first][0][:_DIGITS_OF_A_DAY]
            if is_other_time and is_monotonic(_sample_numbers(source, name)):
                return name
        elif looks_like_date(cell) and is_counter(numbers):
            return name
    return first


def _is_time_beside(cells: dict[str, list[str]], date: str) -> bool:
    """Whether another column may give the date its time of day."""
    return any(name != date and re.match(r"\d\d?:\d\d", column[0]) for name, column in cells.items())


def _is_date(cell: str) -> bool:
    return looks_like_date(cell) or bool(re.fullmatch(_NUMERIC_STAMP, cell))


def _is_time_of_day(cells: list[str], dates: list[str], later_columns: list[FloatArray]) -> bool:
    """Times with colons are plain. Digits are times only between dates that repeat and the prices of a bar."""
    if re.match(r"\d\d?:\d\d", cells[0]):
        return True
    has_date_a_time = re.search(r":|\d{9}|\d[ T]\d{4}", dates[0])
    if has_date_a_time or not all(re.fullmatch(r"\d{1,9}", cell) for cell in cells):
        return False
    dates_repeat = len(set(dates)) < len(dates)
    is_all_midnight = not any(cell.strip("0") for cell in cells)
    return (dates_repeat or is_all_midnight) and high_and_low(later_columns) is not None


def _sample_numbers(source: Source, name: str) -> FloatArray:
    """NaN throughout for a column that is not numeric."""
    values = numbers_in(source, name, SAMPLE_ROWS)
    return np.full(len(sample_of(source, name)), np.nan) if values is None else values


def time_readings(source: Source, names: list[str]) -> list[IntArray]:
    """The sample's times, with the day first and with the month first, as far as each fits."""
    readings = []
    for order in (DAY_FIRST, MONTH_FIRST):
        with contextlib.suppress(InputError):
            reader = StampReader(None, hint=f"{order}, HHMMSS")
            readings.append(reader.read([sample_of(source, name) for name in names], place=str).time)
    return readings


def high_and_low(columns: list[FloatArray]) -> tuple[int, int] | None:
    """Which of the first four columns are the high and the low, if those four are the prices of bars."""
    if len(columns) < BAR_PRICES:
        return None
    prices = np.array(columns[:BAR_PRICES])  # [column, row]
    is_positive = (prices > 0).all(axis=0)
    if 2 * is_positive.sum() <= len(columns[0]):
        return None
    prices = prices[:, is_positive]
    highest = prices.max(axis=0)
    lowest = prices.min(axis=0)
    if np.median(highest / lowest) > _WIDEST_BAR:
        return None
    highs = np.flatnonzero((prices == highest).mean(axis=1) >= _NEARLY_ALL)
    lows = np.flatnonzero((prices == lowest).mean(axis=1) >= _NEARLY_ALL)
    usual_high, usual_low = _USUAL_HIGH_AND_LOW
    if usual_high in highs and usual_low in lows:
        return _USUAL_HIGH_AND_LOW
    if len(highs) == len(lows) == 1 and highs[0] != lows[0]:
        return int(highs[0]), int(lows[0])
    return None


def _bar_positions(columns: list[FloatArray], readings: list[IntArray], wants_traded_close: bool) -> _Positions:
    """Four prices; then perhaps the close once more, and a volume."""
    extremes = high_and_low(columns)
    if extremes is None:
        return {}
    ends = open_and_close(columns, extremes, readings)
    if ends is None:
        return {}
    opening, closing = ends
    high, low = extremes
    positions = {"price": [closing], "open": [opening], "high": [high], "low": [low]}
    for position, column in enumerate(columns[BAR_PRICES : BAR_PRICES + 2], BAR_PRICES):
        if not _tracks(column, columns[closing]):
            if (column >= 0).any() and not (column < 0).any():
                positions["volume"] = [position]
            break
        if not wants_traded_close and not np.array_equal(column, columns[closing], equal_nan=True):
            return {}  # an adjusted close, which may be the price that is meant
    return positions


def open_and_close(
    columns: list[FloatArray], extremes: tuple[int, int], readings: list[IntArray]
) -> tuple[int, int] | None:
    """The open lies nearer to the close before it than the close does to the open before it."""
    directions = {_direction(time) for time in readings}
    if len(directions) != 1:
        return None
    direction = directions.pop()
    left, right = (position for position in range(BAR_PRICES) if position not in extremes)
    left_prices = columns[left][::direction]
    right_prices = columns[right][::direction]
    gaps_if_left_opens = np.nansum(np.abs(left_prices[1:] - right_prices[:-1]))
    gaps_if_right_opens = np.nansum(np.abs(right_prices[1:] - left_prices[:-1]))
    smaller_gaps, larger_gaps = sorted((gaps_if_left_opens, gaps_if_right_opens))
    left_opens = gaps_if_left_opens <= gaps_if_right_opens
    is_clear = len(left_prices) >= FEWEST_VALUES and larger_gaps > _CLEAR_RATIO * smaller_gaps
    is_usual_order = left_opens and extremes == _USUAL_HIGH_AND_LOW
    if not (is_clear or is_usual_order):
        return None
    return (left, right) if left_opens else (right, left)


def is_adjusted(values: FloatArray, closes: FloatArray) -> bool:
    """Whether a column is the close times a factor that seldom changes, and is not always 1."""
    are_positive = (values > 0) & (closes > 0)
    factors = values[are_positive] / closes[are_positive]
    if len(factors) < FEWEST_VALUES or (factors == 1).all():
        return False
    moves = np.abs(np.diff(np.log(closes[are_positive])))
    return bool(np.median(np.abs(np.diff(np.log(factors)))) < _ROUNDING_OF_A_FACTOR * np.median(moves))


def _direction(time: IntArray) -> int:
    """1 if the oldest row comes first, and -1 if the newest does."""
    steps = np.diff(time)
    return 1 if (steps > 0).sum() >= (steps < 0).sum() else -1


def _tick_positions(columns: list[FloatArray], readings: list[IntArray]) -> _Positions:
    """One column of prices or returns; a price and a volume; or a bid and an ask."""
    if len(columns) == 1 and not np.isnan(columns[0]).all():
        role = "return" if (columns[0] < 0).mean() > _FEWEST_NEGATIVE_RETURNS else "price"
        return {role: [0]}
    if len(columns) < 2 or len(columns[0]) < FEWEST_VALUES or not _moves_like_a_price(columns[0]):
        return {}
    price, second, *others = columns
    if not others and (second >= 0).all() and not _moves_like_a_price(second) and not _tracks(second, price):
        return {"price": [0], "volume": [1]}
    # Bars, which might give a low and a high, come at even steps.
    is_uneven = bool(readings) and len(np.unique(np.diff(readings[0]))) > len(price) / 4
    if is_uneven and _are_bid_and_ask(price, second) and not any(_tracks(column, price) for column in others):
        return {"price": [0, 1]}
    return {}


def _are_bid_and_ask(price: FloatArray, other: FloatArray) -> bool:
    """Whether one column keeps a little to one side of the other."""
    keeps_its_side = max((price < other).mean(), (price > other).mean()) >= _NEARLY_ALL
    return bool(keeps_its_side and _tracks(other, price) and np.nanmax(np.abs(other / price - 1)) < _WIDEST_SPREAD)


def _moves_like_a_price(values: FloatArray) -> bool:
    """Whether the values are positive, and change, but by little."""
    if not (values > 0).all():
        return False
    moves = np.abs(np.diff(np.log(values)))
    return bool(moves.any() and np.quantile(moves, 0.9) < _LARGEST_USUAL_MOVE)


def _tracks(values: FloatArray, price: FloatArray) -> bool:
    """Whether a column is the price, or nearly so, times a factor."""
    are_positive = (values > 0) & (price > 0)
    if 2 * are_positive.sum() <= len(price):
        return False
    values = values[are_positive]
    price = price[are_positive]
    if np.ptp(values) == 0 and np.ptp(price) > 0:
        return False
    return len(price) < 2 or bool(np.median(np.abs(np.diff(np.log(values / price)))) < _LARGEST_DRIFT)
