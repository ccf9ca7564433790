"""Which column of a file is the time, the price, and so on."""

import contextlib
import re

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import InputError, listing, suggest
from densfc_cli.io import vocabulary as words
from densfc_cli.io.arrow import is_text
from densfc_cli.io.columns.headerless import JUDGED_ROWS, roles_by_values
from densfc_cli.io.columns.time_columns import time_columns
from densfc_cli.io.formats.sources import PERCENT, Source
from densfc_cli.io.numbers import has_percent_signs, parse_numbers
from densfc_cli.io.vocabulary import Names, first_of, plain

Roles = dict[str, list[str]]  # a role's columns: several for a time in parts, or a bid and an ask

_NAMES = {
    "price": words.PRICES,
    "return": words.RETURNS,
    "rv": words.VARIANCES,
    "volume": words.VOLUMES,
    "symbol": words.SYMBOLS,
    "open": words.OPENS,
}
_LETTERS = {"t": "timestamp", "o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
_OWN = {"bars": {"time": "timestamp", "price": "price"}, "daily": {"time": "date", "price": "close"}}


def find_roles(source: Source, given: dict[str, str], needs_time: bool) -> Roles:
    """The columns that `--column` names, and for the other roles those with the usual names."""
    if source.kind == "forecasts" or source.about.get("table") in ("densities", "params", "hurst"):
        raise InputError(f"{source.path} holds densfc's results, not market data. Pass prices or returns.")
    roles = {role: _named(source, role, name) for role, name in given.items()}
    taken = {name for names in roles.values() for name in names}
    free = _plain_names(source, taken)
    if source.kind in _OWN and not {"time", "price", "return"} & roles.keys():
        roles |= {role: [name] for role, name in _OWN[source.kind].items()} | {"return": ["return"]}
    if not source.has_header:
        roles = _with_unnamed(source, roles)
    if "time" not in roles and (time := time_columns(source, free)):
        roles["time"] = time
    if not {"price", "return"} & roles.keys():
        roles |= _value_column(source, free, roles)
    found = {"rv": first_of(free, words.VARIANCES), "volume": _volume(source, free)}
    found["symbol"] = None if "symbol" in roles else _symbol(source, free, roles)
    # An open beside an adjusted or otherwise chosen price is on another footing than that price.
    closes = {free.get(name) for name in (*words.CLOSES, *words.LATEST)}
    if [name in closes or plain(name) in (*words.CLOSES, *words.LATEST) for name in roles.get("price", ())] == [True]:
        found["open"] = first_of(free, words.OPENS)
    roles |= {role: [name] for role, name in found.items() if name is not None and role not in roles}
    if needs_time and "time" not in roles:
        raise _missing(source, "time", "--column time=NAME")
    if "return" in roles:
        roles["return"] = [marked_if_percent(source, name) for name in roles["return"]]
    check_roles(source, roles, given)
    return roles


def check_roles(source: Source, roles: Roles, given: dict[str, str]) -> None:
    """Refuse a batch in which a column that might as well be the price differs from the one that was chosen."""
    if "price" in given or len(roles.get("price", ())) != 1 or source.kind or not source.has_header:
        return
    (price,) = roles["price"]
    taken = {name for role in given for name in roles.get(role, ())}
    adjusted = first_of(_plain_names(source, taken), words.ADJUSTED)
    namesakes = [name for name in source.names if name not in taken and plain(name) == plain(price)]
    for other in (name for name in (adjusted, *namesakes) if name not in (None, price)):
        if not _are_equal(source, price, str(other)):
            why = " for returns with dividends and splits" * (other == adjusted)
            raise InputError(
                f"{source.path}: '{price}' and '{other}' differ, and either may be meant.\n"
                f"Pass --column 'price={other}'{why}, or --column 'price={price}'."
            )


def usual_roles(source: Source, given: dict[str, str]) -> Roles:
    """The same for a file that may be no market data: no role is required, and the time may be a period."""
    roles = {role: _named(source, role, name) for role, name in given.items()}
    free = _plain_names(source, set())
    time = ["timestamp"] if source.kind == "durations" else roles.get("time") or time_columns(source, free)
    if (year := first_of(free, words.YEARS)) and time in ([], [free.get("month")]):
        time = [year, *filter(None, [first_of(free, (*words.MONTHS, "quarter", "qtr"))])]
    time = time or [free[name] for name in ("quarter", "period", "observationdate", "timeperiod") if name in free][:1]
    found = {role: [name] for role, names in _NAMES.items() if (name := first_of(free, names))}
    found |= {"price": quotes} if (quotes := _quotes(free)) else {}
    found |= {"time": time} if time else {}
    chosen = {"volume": _volume(source, free), "symbol": None if "symbol" in roles else _symbol(source, free, found)}
    found |= {role: [name] for role, name in chosen.items() if name is not None}
    if not source.has_header and "price" in (unnamed := roles_by_values(source)):
        found |= unnamed if len(unnamed) > 2 else {"time": unnamed["time"]}
    return found | roles


def describe_roles(roles: Roles) -> str:
    return ", ".join(f"{role}={'+'.join(names)}" for role, names in roles.items())


def says_percent(name: str) -> bool:
    return bool(re.search(r"(?i)%|％|pct|percent|prozent", name))


def marked_if_percent(source: Source, name: str) -> str:
    """A name by which `Source.column` knows the column, and `says_percent` that its cells have percent signs."""
    return name + PERCENT if not says_percent(name) and has_percent_signs(source.column(name)) else name


def _plain_names(source: Source, taken: set[str]) -> Names:
    names = [name for name in reversed(source.names) if name not in taken]
    found = {plain(name): name for name in names}
    if {"o", "h", "l", "c"} <= found.keys():
        found = {word: found[letter] for letter, word in _LETTERS.items() if letter in found} | found
    # R puts the symbol in front: AAPL.Open, AAPL.Close.
    closes = [match[1] for name in names if (match := re.fullmatch(r"(?i)(.+[._ ])close", name))]
    prefixes = [prefix for prefix in closes if any(name.lower() == f"{prefix.lower()}open" for name in names)]
    if len(prefixes) == 1 and not first_of(found, (*words.PRICES, *words.BIDS, *words.ASKS)):
        found = {plain(name.removeprefix(prefixes[0])): name for name in names} | found
    return found


def _named(source: Source, role: str, text: str) -> list[str]:
    """The column of that name, in any case, or at that position; or the several that '+' joins."""
    folded = {name.lower(): name for name in source.names} | {name: name for name in source.names}
    parts = [text] if text.lower() in folded or text in folded or role not in ("time", "price") else text.split("+")
    found, listed = [], source.stacked or source.names
    for part in parts:
        name = folded.get(part, folded.get(part.lower()))
        if name is None and re.fullmatch(r"[0-9]{1,9}", part):
            if not 1 <= int(part) <= len(listed):
                raise InputError(
                    f"{source.path} has no column {part} for --column {role}. Count from 1 to {len(listed)}."
                )
            name = listed[int(part) - 1]
            name = str(int(part)) if source.names.count(name) > 1 else name
        if name is None:
            raise InputError(f"{source.path} has no column '{part}' for --column {role}. {suggest(part, source.names)}")
        found.append(name)
    return found


def _with_unnamed(source: Source, given: Roles) -> Roles:
    """Values suggest the other roles only if they agree with the user's."""
    found = roles_by_values(source)
    if "return" in given or given.get("price", found.get("price")) != found.get("price"):
        found = {role: names for role, names in found.items() if role in ("time", "symbol")}
    taken = {name for names in given.values() for name in names}
    return {role: names for role, names in found.items() if not taken & set(names)} | given


def _symbol(source: Source, free: Names, roles: Roles) -> str | None:
    """By its name; or else the other level of a pandas index, or the one key of the folders that is no time."""
    if name := first_of(free, words.SYMBOLS):
        return name
    used = {name for names in roles.values() for name in names}
    levels = [name for name in source.index if name not in used and is_text(source.column(name))]
    if len(source.index) == 2 and len(levels) == 1 and used & set(source.index):
        return levels[0]
    keys = [key for key, _ in source.path.partition if plain(key) not in words.OF_TIME and source.path.is_part]
    if len(keys) > 1:
        raise InputError(
            f"{source.path}: either of {listing(keys)} may be the symbol. Pass --column symbol={keys[-1]}."
        )
    return next((key for key in keys if key in source.names), None)


def _volume(source: Source, free: Names) -> str | None:
    """Where nothing is known of the size of trades, their count stands in."""
    volume, ticks = first_of(free, words.VOLUMES), first_of(free, words.TICK_VOLUMES)
    return ticks if volume and ticks and _is_blank(source, volume) else volume


def _quotes(free: Names) -> list[str]:
    bid, ask = first_of(free, words.BIDS), first_of(free, words.ASKS)
    return [bid, ask] if bid and ask else []


def _value_column(source: Source, free: Names, roles: Roles) -> Roles:
    price, quotes = first_of(free, words.PRICES), _quotes(free)
    if price and not (quotes and _is_blank(source, price)):
        return {"price": [price]}
    if quotes:
        return {"price": quotes}
    if name := first_of(free, (*words.RETURNS, *words.SPANS)):
        return {"return": [name]}
    if not any(source.names[1:]) and "time" not in roles:
        return {"return": source.names[:1]}
    raise _missing(source, "price", "--column price=NAME or --column return=NAME")


def _numbers(source: Source, name: str, rows: int | None = None) -> FloatArray:
    return parse_numbers(source.column(name)[:rows], name, source.place, source.separator, source.mark)


def _is_blank(source: Source, name: str) -> bool:
    """Whether the first rows are all empty or zero."""
    with contextlib.suppress(InputError):
        return not np.nan_to_num(_numbers(source, name, JUDGED_ROWS)).any()
    return False


def _are_equal(source: Source, name: str, other: str) -> bool:
    if source.column(name).equals(source.column(other)):
        return True
    values = _numbers(source, name)
    with contextlib.suppress(InputError):
        others = _numbers(source, other)
        return bool(((values == others) | np.isnan(others)).all())
    return False


def _missing(source: Source, role: str, fix: str) -> InputError:
    if not source.has_header and len(source.names) > 1:
        return InputError(
            f"{source.path} has no header line, and its values do not tell the {role}.\n"
            "Name its columns by position, as in --column time=1 --column price=2."
        )
    if source.header_line > 1:
        fix += f". Line {source.header_line} was taken for the header"
    return InputError(f"{source.path} has no {role} column among {listing(source.names)}.\nName it with {fix}.")
