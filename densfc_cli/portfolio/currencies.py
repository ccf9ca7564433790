"""Currencies as holdings spell them, and the symbols of the input that convert one to another."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from densfc_cli.core.errors import OptionError

# In the order in which they are tried as the third currency of a cross rate.
_CODES = (
    "USD EUR GBP JPY CHF CAD AUD NZD CNY CNH HKD SGD SEK NOK DKK AED ARS BRL CLP COP CZK EGP HUF IDR ILS INR ISK KRW "
    "KWD MXN MYR NGN PEN PHP PKR PLN QAR RON RUB SAR THB TRY TWD UAH VND ZAR"
)
KNOWN_CURRENCIES = tuple(_CODES.split())
_PRECEDENCE = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")  # markets name the earlier of two first in a pair
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD", "USc": "USD"}
_OTHER_SPELLINGS = {"€": "EUR", "EURO": "EUR", "£": "GBP", "US$": "USD", "RMB": "CNY"}
_CODE = re.compile(r"[A-Z]{3}|USD[CT]")
# EURUSD, EUR/USD, EUR_USD, C:EURUSD, EURUSD=X, EURUSD.FOREX and EURUSD Curncy
_PAIR = re.compile(rf"(?:[A-Z_]+:|\^)?({_CODE.pattern})[-/_. ]?({_CODE.pattern})(?:=X?|[. ](?:FX|FOREX|CURNCY))?")
_PER_DOLLAR = re.compile(r"([A-Z]{3})=X")  # Yahoo's JPY=X is USDJPY


@dataclass(frozen=True)
class Currency:
    code: str  # empty if no currency is named at all
    unit: float = 1.0  # what a price of 1 is worth in it: 0.01 for pence


@dataclass(frozen=True)
class Leg:
    """A rate is the product of its legs' closes, each to its power."""

    symbol: str
    power: int  # 1, or -1 for a symbol that is quoted the other way up


def parse_currency(text: str) -> Currency | None:
    """None for what is no currency's code. Only its case tells GBp from GBP."""
    if code := _HUNDREDTHS.get(text) or _HUNDREDTHS.get(text.upper()):
        return Currency(code, 0.01)
    code = _OTHER_SPELLINGS.get(text.upper(), text.upper())
    return Currency(code) if _CODE.fullmatch(code) else None


def parse_base_currency(text: str) -> str:
    currency = parse_currency(text.strip())
    if currency is None or currency.unit != 1:
        raise OptionError(f"--base-currency {text}: give the code of a whole currency, such as USD, EUR or GBP.")
    return currency.code


def _pair_of(symbol: str) -> tuple[str, str] | None:
    if pair := _PAIR.fullmatch(symbol.upper()):
        return pair[1], pair[2]
    quoted = _PER_DOLLAR.fullmatch(symbol.upper())
    return ("USD", quoted[1]) if quoted else None


def is_inverse_quote(symbol: str) -> bool:
    """Whether it is a pair the other way up than markets quote it, as USDEUR and JPYUSD are."""
    pair = _pair_of(symbol)
    return pair is not None and _precedence(pair[0]) > _precedence(pair[1])


def _precedence(code: str) -> tuple[int, str]:
    """A code that is no known currency is taken for a coin, and leads as in BTCUSD."""
    if code in _PRECEDENCE:
        return _PRECEDENCE.index(code), code
    return (len(_PRECEDENCE) if code in KNOWN_CURRENCIES else -1), code


class Rates:
    """The currency pairs among some symbols. EURUSD is the price of a euro in dollars."""

    def __init__(self, symbols: Iterable[str], is_narrowed: bool = False) -> None:
        self.is_narrowed = is_narrowed  # whether options may have left a pair out of these symbols
        self._symbols: dict[tuple[str, str], str] = {}
        for symbol in sorted(symbols, key=lambda symbol: (len(symbol), symbol)):
            if pair := _pair_of(symbol):
                self._symbols.setdefault(pair, symbol)

    def legs(self, currency: str, base: str) -> tuple[Leg, ...] | None:
        """What gives the price of `currency` in `base`: one pair, or else two through a third. None if nothing does."""
        if currency == base:
            return ()
        if direct := self._leg(currency, base):
            return (direct,)
        for third in KNOWN_CURRENCIES:
            first = self._leg(currency, third)
            second = self._leg(third, base)
            if first and second:
                return first, second
        return None

    def _leg(self, currency: str, base: str) -> Leg | None:
        if symbol := self._symbols.get((currency, base)):
            return Leg(symbol, 1)
        symbol = self._symbols.get((base, currency))
        return Leg(symbol, -1) if symbol else None
