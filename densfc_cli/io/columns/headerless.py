"""The roles of the columns of a file without a header, where their values leave no doubt."""

import contextlib
import re

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import texts
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.numbers import parse_numbers
from densfc_cli.io.timestamps.dates import DAY_FIRST, MONTH_FIRST, looks_like_date
from densfc_cli.io.timestamps.stamps import StampReader

JUDGED_ROWS = 200

_MOST_COLUMNS = 16
_SHARE = 0.95  # of the rows, since a vendor's bars may have a few faults
_FEWEST_ROWS = 10  # to go by how prices move


def roles_by_values(source: Source) -> dict[str, list[str]]:
    """A symbol and a time; then a bar, a bid and an ask, a price and a volume, or one number. Empty if none fits."""
    names = source.names[:_MOST_COLUMNS]
    cells = [[cell.strip() for cell in texts(source.column(name)[:JUDGED_ROWS])] for name in names]
    start = next((n for n, column in enumerate(cells[:3]) if _is_date(column[0])), None)
    if start is None:
        return {}
    roles = {"time": [names[start]]}
    if start and re.search(r"[^\W\d]", cells[0][0]):
        roles["symbol"] = [names[0]]
    elif start:
        return {}  # a row number, or a symbol in digits
    numbers = {name: _numbers(source, name) for name in names[start + 1 :]}
    rest = [name for n, name in enumerate(names) if n > start and any(cells[n])]
    if rest and _is_time(cells[start], cells[names.index(rest[0])], [numbers[name] for name in rest[1:]]):
        roles["time"].append(rest.pop(0))
    columns = [numbers[name] for name in rest]
    found = _bar(columns, _times(source, roles["time"])) if len(columns) > 3 else {}
    found = found or _tick(columns, _times(source, roles["time"]))
    return roles | {role: [rest[n] for n in places] for role, places in found.items()}


def _is_date(cell: str) -> bool:
    return looks_like_date(cell) or bool(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d([ T\d].*)?|1\d{9,18}(\.\d+)?", cell))


def _is_time(dates: list[str], cells: list[str], others: list[FloatArray]) -> bool:
    if re.match(r"\d\d?:\d\d", cells[0]):
        return True
    is_bare = not re.search(r":|\d{9}|\d[ T]\d{4}", dates[0])
    repeats = len(set(dates)) < len(dates) or not any(cell.strip("0") for cell in cells)
    return is_bare and repeats and all(re.fullmatch(r"\d{1,9}", cell) for cell in cells) and _range(others) is not None


def _numbers(source: Source, name: str) -> FloatArray:
    column = source.column(name)[:JUDGED_ROWS]
    with contextlib.suppress(InputError):
        values = parse_numbers(column, name, str, source.separator, source.mark)
        return np.where(np.abs(values) < 1e100, values, np.nan)
    return np.full(len(column), np.nan)


def _times(source: Source, names: list[str]) -> list[IntArray]:
    """The times by each reading that fits."""
    found = []
    for order in (DAY_FIRST, MONTH_FIRST):
        with contextlib.suppress(InputError):
            columns = [source.column(name)[:JUDGED_ROWS] for name in names]
            found.append(StampReader(None, f"{order}, HHMMSS").read(columns, str).time)
    return found


def _range(columns: list[FloatArray]) -> tuple[int, int] | None:
    """Which of the first four columns are the high and the low."""
    if len(columns) < 4:
        return None
    bar = np.array(columns[:4])
    bar = bar[:, (bar > 0).all(axis=0)]
    if 2 * bar.shape[1] <= len(columns[0]) or np.median(bar.max(axis=0) / bar.min(axis=0)) > 1.5:
        return None
    highs, lows = (np.flatnonzero((bar == end).mean(axis=1) >= _SHARE) for end in (bar.max(axis=0), bar.min(axis=0)))
    if 1 in highs and 2 in lows:
        return 1, 2
    return (int(highs[0]), int(lows[0])) if len(highs) == len(lows) == 1 and highs[0] != lows[0] else None


def _bar(columns: list[FloatArray], times: list[IntArray]) -> dict[str, list[int]]:
    """The open lies nearer to the close before it than the close does to the open before it."""
    rising = {bool((np.diff(time) > 0).sum() >= (np.diff(time) < 0).sum()) for time in times}
    if not (extremes := _range(columns)) or len(rising) != 1:
        return {}
    first, second = (n for n in range(4) if n not in extremes)
    a, b = (columns[n][:: 1 if True in rising else -1] for n in (first, second))
    as_listed, swapped = np.nansum(np.abs(a[1:] - b[:-1])), np.nansum(np.abs(b[1:] - a[:-1]))
    is_clear = len(a) >= _FEWEST_ROWS and max(as_listed, swapped) > 1.3 * min(as_listed, swapped)
    if not is_clear and (extremes != (1, 2) or as_listed > swapped):
        return {}
    opening, close = (first, second) if as_listed <= swapped else (second, first)
    roles = {"price": [close], "open": [opening]}
    for place, column in enumerate(columns[4:6], 4):
        if not _follows(column, columns[close]):
            return roles | ({"volume": [place]} if (column >= 0).any() and not (column < 0).any() else {})
        if not np.array_equal(column, columns[close], equal_nan=True):
            return {}  # an adjusted close, which may be the price that is meant
    return roles


def _tick(columns: list[FloatArray], times: list[IntArray]) -> dict[str, list[int]]:
    if len(columns) == 1 and not np.isnan(columns[0]).all():
        return {"return" if (columns[0] < 0).mean() > 0.2 else "price": [0]}
    if len(columns) < 2 or len(columns[0]) < _FEWEST_ROWS or not _is_smooth(columns[0]):
        return {}
    price, other, *rest = columns
    if not rest and (other >= 0).all() and not _is_smooth(other) and not _follows(other, price):
        return {"price": [0], "volume": [1]}
    # Bars, which might give a low and a high, come at even steps.
    is_uneven = bool(times) and len(np.unique(np.diff(times[0]))) > len(price) / 4
    is_spread = max((price < other).mean(), (price > other).mean()) >= _SHARE and _follows(other, price)
    if is_uneven and is_spread and np.nanmax(np.abs(other / price - 1)) < 0.05:
        return {} if any(_follows(column, price) for column in rest) else {"price": [0, 1]}
    return {}


def _is_smooth(values: FloatArray) -> bool:
    """As prices are: positive, changing, and by little."""
    if not (values > 0).all():
        return False
    moves = np.abs(np.diff(np.log(values)))
    return bool(moves.any() and np.quantile(moves, 0.9) < 0.1)


def _follows(values: FloatArray, price: FloatArray) -> bool:
    """Whether a column is the price, or nearly so, times a factor."""
    both = (values > 0) & (price > 0)
    if 2 * both.sum() <= len(price) or (np.ptp(values[both]) == 0 and np.ptp(price[both]) > 0):
        return False
    return bool(both.sum() < 2 or np.median(np.abs(np.diff(np.log(values[both] / price[both])))) < 0.01)
