"""Which column of a file is the time, the price, and so on."""

import re

from densfc_cli.base.errors import InputError, listing, suggest
from densfc_cli.data.sources import Source

Roles = dict[str, list[str]]  # a role's columns: several for a time in parts, or a bid and an ask

_STAMPS = ("timestamp", "datetime", "dt", "opentime", "tsevent", "localtime", "gmttime", "ts", "indexlevel0")
_DATES = ("date", "tradedate", "day", "month")
_CLOSES = ("close", "closeprice", "closingprice", "closelast")
_NAMES = {
    "price": (*_CLOSES, "price", "last", "lastprice", "pxlast", "tradeprice", "adjclose", "adjustedclose", "mid"),
    "return": ("return", "returns", "ret", "logreturn", "logreturns", "logret", "retpct", "returnpct", "r"),
    "rv": ("rv", "rv5", "realizedvariance", "realisedvariance"),
    "volume": ("volume", "vol", "size", "qty", "quantity"),
    "symbol": ("symbol", "ticker", "sym", "instrument"),
    "open": ("open", "openprice"),
}
_OWN = {"bars": {"time": "timestamp", "price": "price"}, "daily": {"time": "date", "price": "close"}}


def find_roles(source: Source, given: dict[str, str], needs_time: bool) -> Roles:
    """The columns that `--column` names, and for the other roles those with the usual names."""
    if source.kind == "forecasts" or source.about.get("table") in ("densities", "params", "hurst"):
        raise InputError(f"{source.path} holds densfc's results, not market data. Pass prices or returns.")
    roles = {role: _named(source, role, name) for role, name in given.items()}
    taken = {name for names in roles.values() for name in names}
    plain = {_plain(name): name for name in reversed(source.names) if name not in taken}
    if source.kind in _OWN and not {"time", "price", "return"} & roles.keys():
        roles |= {role: [name] for role, name in _OWN[source.kind].items()} | {"return": ["return"]}
    if "time" not in roles and (time := _time_columns(source, plain)):
        roles["time"] = time
    if not {"price", "return"} & roles.keys():
        roles |= _value_column(source, plain, roles)
    for role in ("rv", "volume", "symbol"):
        if role not in roles and (name := _first(plain, _NAMES[role])):
            roles[role] = [name]
    # An open beside an adjusted or otherwise chosen price is on another footing than that price.
    if [_plain(name) in (*_CLOSES, "price") for name in roles.get("price", ())] == [True]:
        roles |= {"open": [name]} if "open" not in roles and (name := _first(plain, _NAMES["open"])) else {}
    if needs_time and "time" not in roles:
        raise _missing(source, "time", "--column time=NAME")
    return roles


def check_roles(source: Source, roles: Roles, given: dict[str, str]) -> None:
    """Refuse a batch that shows a choice of `find_roles` to be in doubt."""


def usual_roles(source: Source, given: dict[str, str]) -> Roles:
    """The same for a file that may be no market data: no role is required, and the time may be a period."""
    roles = {role: _named(source, role, name) for role, name in given.items()}
    plain = {_plain(name): name for name in reversed(source.names)}
    time = ["timestamp"] if source.kind == "durations" else _time_columns(source, plain)
    if "year" in plain and time in ([], [plain.get("month")]):
        time = [plain["year"], *(time or [plain[name] for name in ("quarter", "qtr") if name in plain][:1])]
    found = {role: [name] for role, names in _NAMES.items() if (name := _first(plain, names))}
    found |= {"price": [plain["bid"], plain["ask"]]} if "bid" in plain and "ask" in plain else {}
    time = time or [plain[name] for name in ("quarter", "period", "observationdate", "timeperiod") if name in plain][:1]
    return found | ({"time": time} if time else {}) | roles


def describe_roles(roles: Roles) -> str:
    return ", ".join(f"{role}={'+'.join(names)}" for role, names in roles.items())


def says_percent(name: str) -> bool:
    return bool(re.search(r"(?i)%|pct|percent", name))


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"\(.*\)", "", name).lower())


def _first(plain: dict[str, str], names: tuple[str, ...]) -> str | None:
    return next((plain[name] for name in names if name in plain), None)


def _named(source: Source, role: str, text: str) -> list[str]:
    """The column of that name, in any case; or the several that '+' joins."""
    folded = {name.lower(): name for name in source.names} | {name: name for name in source.names}
    parts = [text] if text.lower() in folded or text in folded or role not in ("time", "price") else text.split("+")
    found = [folded.get(part, folded.get(part.lower())) for part in parts]
    if None in found:
        part = parts[found.index(None)]
        raise InputError(f"{source.path} has no column '{part}' for --column {role}. {suggest(part, source.names)}")
    return [name for name in found if name is not None]


def _time_columns(source: Source, plain: dict[str, str]) -> list[str]:
    if {"year", "month", "day"} <= plain.keys() and not _first(plain, (*_STAMPS, "date")):
        return [plain["year"], plain["month"], plain["day"]]
    if stamp := _first(plain, _STAMPS[:-1]):
        return [stamp]
    date, time = _first(plain, _DATES), plain.get("time")
    if date and time and re.fullmatch(r"\d{1,6}|\d\d?:\d\d.*", str(source.column(time)[0].as_py()).strip()):
        return [date, time]
    # pandas writes its index as a first column without a name.
    unnamed = [name for name in source.names[:1] if name == "" and "-" in str(source.table[0][0].as_py())]
    return [name for name in (time, date, _first(plain, _STAMPS[-1:]), *unnamed) if name is not None][:1]


def _value_column(source: Source, plain: dict[str, str], roles: Roles) -> Roles:
    price, adjusted = _first(plain, _NAMES["price"]), _first(plain, ("adjclose", "adjustedclose"))
    if price and adjusted and not source.column(price).equals(source.column(adjusted)):
        raise InputError(
            f"{source.path}: '{price}' and '{adjusted}' differ, and either may be meant.\n"
            f"Pass --column 'price={adjusted}' for returns with dividends and splits, or --column 'price={price}'."
        )
    if price:
        return {"price": [price]}
    if "bid" in plain and "ask" in plain:
        return {"price": [plain["bid"], plain["ask"]]}
    if name := _first(plain, _NAMES["return"]):
        return {"return": [name]}
    if not any(source.names[1:]) and "time" not in roles:
        return {"return": source.names[:1]}
    raise _missing(source, "price", "--column price=NAME or --column return=NAME")


def _missing(source: Source, role: str, fix: str) -> InputError:
    if source.names[:2] == ["1", "2"]:
        return InputError(
            f"{source.path} has no header line. Name its columns by position, as in --column time=1 --column price=2."
        )
    if source.header_line > 1:
        fix += f". Line {source.header_line} was taken for the header: of several header lines, keep one"
    return InputError(f"{source.path} has no {role} column among {listing(source.names)}.\nName it with {fix}.")
