"""Which column of a file is the time, the price, and so on."""

import re

import numpy as np

from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.io import vocabulary as words
from densfc_cli.io.arrow import is_text
from densfc_cli.io.columns.contents import Content, numbers_in
from densfc_cli.io.columns.headerless import roles_by_values
from densfc_cli.io.columns.lookup import columns_by_word, given_columns
from densfc_cli.io.columns.rival_prices import check_roles
from densfc_cli.io.columns.sampling import SAMPLE_ROWS
from densfc_cli.io.columns.time_columns import columns_of_dates, time_columns
from densfc_cli.io.columns.unknown_names import (
    bar_roles,
    column_option,
    no_price_error,
    number_columns,
    roles_of_unknown_names,
)
from densfc_cli.io.columns.wide import find_wide_table
from densfc_cli.io.formats.sources import PERCENT_SUFFIX, Source
from densfc_cli.io.numbers import has_percent_signs
from densfc_cli.io.vocabulary import ColumnsByWord, columns_named, first_named, plain

Roles = dict[str, list[str]]  # a role's columns: several for a time in parts, or a bid and an ask

_WORDS_OF_BAR_ROLE = {"open": words.OPENS, "high": words.HIGHS, "low": words.LOWS}
_WORDS_OF_ROLE = {
    "price": words.PRICES,
    "return": words.RETURNS,
    "rv": words.VARIANCES,
    "volume": words.VOLUMES,
    "symbol": words.SYMBOLS,
    **_WORDS_OF_BAR_ROLE,
}
_CLOSE_WORDS = (*words.CLOSES, *words.LATEST)
_PERIOD_WORDS = ("quarter", "period", "observationdate", "timeperiod")
_ROLES_IN_DENSFC_TABLES = {
    "bars": {"time": "timestamp", "price": "price", "return": "return"},
    "daily": {"time": "date", "price": "close", "return": "return"},
}
_RESULT_TABLES = ("densities", "params", "hurst", "profile")


def find_roles(
    source: Source,
    given: dict[str, str],
    needs_time: bool,
    wants_traded_close: bool = False,
    expected: Content | None = None,
) -> Roles:
    """The columns that `--column` names, and for the other roles those with the usual names.

    `expected` is what a column of unknown name holds, if its rows are too few to tell.
    """
    if source.kind == "forecasts" or source.about.get("table") in _RESULT_TABLES:
        raise InputError(f"{source.path} holds densfc's results, not market data. Pass prices or returns.")
    roles = _given_roles(source, given)
    if wide_roles := _roles_in_wide_table(source, given, roles):
        return wide_roles
    available = columns_by_word(source, taken=_columns_in(roles))
    if source.kind in _ROLES_IN_DENSFC_TABLES and roles.keys().isdisjoint(("time", "price", "return")):
        roles |= {role: [name] for role, name in _ROLES_IN_DENSFC_TABLES[source.kind].items()}
    if not source.has_header:
        roles = _with_roles_by_values(source, roles, wants_traded_close)
    if "time" not in roles and (time := time_columns(source, available)):
        roles["time"] = time
    if "price" not in roles and "return" not in roles:
        roles |= _price_or_return(source, available, roles, expected)
    elif "price" in given and "time" in roles and source.has_header and not first_named(available, words.OPENS):
        roles = _bar_of_given_price(source, roles) | roles
    for role, name in _optional_columns(source, available, roles).items():
        if name is not None:
            roles.setdefault(role, [name])
    if needs_time and "time" not in roles:
        raise _no_time_error(source, available)
    if "return" in roles:
        roles["return"] = [marked_if_percent(source, name) for name in roles["return"]]
    check_roles(source, roles, given, wants_traded_close)
    return roles


def usual_roles(source: Source, given: dict[str, str]) -> Roles:
    """The roles in a file that may be no market data: none is required, and the time may be a period."""
    given_roles = _given_roles(source, given)
    available = columns_by_word(source, taken=set())
    roles: Roles = {}
    for role, role_words in _WORDS_OF_ROLE.items():
        if name := first_named(available, role_words):
            roles[role] = [name]
    if quotes := _bid_and_ask(available):
        roles["price"] = quotes
    if time := _time_or_period_columns(source, available, given_roles):
        roles["time"] = time
    volume = _volume_column(source, available)
    symbol = None if "symbol" in given_roles else _symbol_column(source, available, roles)
    if volume is not None:
        roles["volume"] = [volume]
    if symbol is not None:
        roles["symbol"] = [symbol]
    if not source.has_header:
        inferred = roles_by_values(source)
        if "price" in inferred:
            # A time and one number may be any series. Only further columns show that the number is a price.
            roles |= inferred if len(inferred) > 2 else {"time": inferred["time"]}
    return roles | given_roles


def describe_roles(roles: Roles) -> str:
    return ", ".join(f"{role}={'+'.join(name or '(unnamed)' for name in names)}" for role, names in roles.items())


def says_percent(name: str) -> bool:
    return bool(re.search(r"(?i)%|％|pct|percent|prozent", name))


def marked_if_percent(source: Source, name: str) -> str:
    """A name by which `Source.column` knows the column, and `says_percent` that its cells have percent signs."""
    return name + PERCENT_SUFFIX if not says_percent(name) and has_percent_signs(source.column(name)) else name


def _given_roles(source: Source, given: dict[str, str]) -> Roles:
    return {role: given_columns(source, role, text) for role, text in given.items()}


def _columns_in(roles: Roles) -> set[str]:
    return {name for names in roles.values() for name in names}


def _roles_in_wide_table(source: Source, given: dict[str, str], roles: Roles) -> Roles:
    """The roles of one column that the user took from a wide table, whose other columns are no fields of it."""
    main_roles = given.keys() - {"time"}
    if main_roles not in ({"price"}, {"return"}):
        return {}
    try:
        table = find_wide_table(source, given.get("time"), SymbolChoice())
    except InputError:
        return {}
    if table is None:
        return {}
    if "return" in roles:
        roles = roles | {"return": [marked_if_percent(source, name) for name in roles["return"]]}
    return roles | {"time": list(table.time)}


def _bar_of_given_price(source: Source, roles: Roles) -> Roles:
    """The open, the high and the low by their values, if those show the given price to be their close."""
    others = {name for role, names in roles.items() if role != "price" for name in names}
    bar = bar_roles(source, number_columns(source, others), roles["time"])
    return bar if bar.get("price") == roles["price"] else {}


def _with_roles_by_values(source: Source, given: Roles, wants_traded_close: bool) -> Roles:
    """Values suggest the other roles only if they agree with the user's."""
    inferred = roles_by_values(source, wants_traded_close or "price" in given)
    is_contradicted = "return" in given or ("price" in given and given["price"] != inferred.get("price"))
    if is_contradicted:
        inferred = {role: names for role, names in inferred.items() if role in ("time", "symbol")}
    taken = _columns_in(given)
    return {role: names for role, names in inferred.items() if taken.isdisjoint(names)} | given


def _time_or_period_columns(source: Source, available: ColumnsByWord, given: Roles) -> list[str]:
    if source.kind == "durations":
        return ["timestamp"]
    time = given.get("time") or time_columns(source, available)
    year = first_named(available, words.YEARS)
    if year and (not time or time == [available.get("month")]):
        within_year = first_named(available, (*words.MONTHS, "quarter", "qtr"))
        return [year, within_year] if within_year else [year]
    return time or columns_named(available, _PERIOD_WORDS)[:1]


def _price_or_return(source: Source, available: ColumnsByWord, roles: Roles, expected: Content | None) -> Roles:
    price = first_named(available, words.PRICES)
    quotes = _bid_and_ask(available)
    if price and not (quotes and _is_blank(source, price)):
        return {"price": [price]}
    if quotes:
        return {"price": quotes}
    returns = first_named(available, (*words.RETURNS, *words.RETURN_SPANS))
    if returns and not words.may_be_ticker(returns):
        return {"return": [returns]}
    symbol = None if "symbol" in roles else _symbol_column(source, available, roles)
    keys = roles | ({"symbol": [symbol]} if symbol else {})
    by_values = roles_of_unknown_names(source, keys, expected) if "time" in roles and source.has_header else {}
    # R and RET are tickers too, if the only column of numbers has that name and holds prices.
    if returns and by_values != {"price": [returns]}:
        return {"return": [returns]}
    if last_resort := first_named(available, words.LAST_RESORT_PRICES):
        return {"price": [last_resort]}
    if by_values:
        return by_values
    is_lone_column = "time" not in roles and not any(source.names[1:])
    if is_lone_column:
        return {"return": source.names[:1]}
    if source.has_header:
        raise no_price_error(source, keys, f"{source.path} has no price column among {listing(source.names)}.")
    if "time" not in roles:
        raise _no_time_error(source, available, missing="price")
    raise no_price_error(source, keys, f"{source.path} has no header line, and its values do not tell the price.")


def _optional_columns(source: Source, available: ColumnsByWord, roles: Roles) -> dict[str, str | None]:
    return {
        "rv": first_named(available, words.VARIANCES),
        "volume": _volume_column(source, available),
        "symbol": None if "symbol" in roles else _symbol_column(source, available, roles),
        **_bar_columns(available, roles.get("price", [])),
    }


def _bar_columns(available: ColumnsByWord, price_columns: list[str]) -> dict[str, str | None]:
    """The open, the high and the low that are on the price's footing: as traded for a close, or adjusted as it is."""
    if _is_close(price_columns, available):
        return {role: first_named(available, role_words) for role, role_words in _WORDS_OF_BAR_ROLE.items()}
    price = plain("+".join(price_columns))
    if price in words.ADJUSTED and "close" in price:
        return {role: available.get(price.replace("close", role)) for role in _WORDS_OF_BAR_ROLE}
    return {}


def _is_close(price_columns: list[str], available: ColumnsByWord) -> bool:
    if len(price_columns) != 1:
        return False
    (price,) = price_columns
    return price in columns_named(available, _CLOSE_WORDS) or plain(price) in _CLOSE_WORDS


def _bid_and_ask(available: ColumnsByWord) -> list[str]:
    bid = first_named(available, words.BIDS)
    ask = first_named(available, words.ASKS)
    return [bid, ask] if bid and ask else []


def _volume_column(source: Source, available: ColumnsByWord) -> str | None:
    """Where nothing is known of the size of trades, their count stands in."""
    volume = first_named(available, words.VOLUMES)
    tick_count = first_named(available, words.TICK_VOLUMES)
    return tick_count if volume and tick_count and _is_blank(source, volume) else volume


def _symbol_column(source: Source, available: ColumnsByWord, roles: Roles) -> str | None:
    """By its name; or else the other level of a pandas index, or the one key of the folders that is no time."""
    if name := first_named(available, words.SYMBOLS):
        return name
    used = _columns_in(roles)
    text_levels = [name for name in source.index if name not in used and is_text(source.column(name))]
    if len(source.index) == 2 and len(text_levels) == 1 and not used.isdisjoint(source.index):
        return text_levels[0]
    if not source.path.is_part:
        return None
    keys = [key for key, _ in source.path.partition if plain(key) not in words.TIME_NAMES]
    if len(keys) > 1:
        raise InputError(
            f"{source.path}: either of {listing(keys)} may be the symbol. Pass {column_option('symbol', keys[-1])}."
        )
    return next((key for key in keys if key in source.names), None)


def _is_blank(source: Source, name: str) -> bool:
    """Whether the first rows are all empty or zero."""
    values = numbers_in(source, name, SAMPLE_ROWS)
    return values is not None and not np.nan_to_num(values).any()


def _no_time_error(source: Source, available: ColumnsByWord, missing: str = "time") -> InputError:
    dates = columns_of_dates(source, available)
    fix = " or ".join(column_option("time", name) for name in dates) or "--column time=NAME"
    if not source.has_header and len(source.names) > 1:
        if missing == "price":
            fix += " --column price=NAME"
        return InputError(
            f"{source.path} has no header line, and its values do not tell the {missing}.\n"
            f"Name its columns by position, from 1: {fix.replace('NAME', 'N')}."
        )
    if source.header_line > 1:
        fix += f". Line {source.header_line} was taken for the header"
    return InputError(f"{source.path} has no time column among {listing(source.names)}.\nName it with {fix}.")
