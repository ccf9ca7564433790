"""Which of the prices' symbols a side table means by a name."""

import difflib
import re
from collections.abc import Iterable

from densfc_cli.io.vocabulary import plain

_MOST_HINTS = 3


class Spellings:
    def __init__(self, symbols: Iterable[str]) -> None:
        self.symbols = list(symbols)
        self._exact = set(self.symbols)
        self._by_case = {symbol.casefold(): symbol for symbol in self.symbols}
        self._by_letters = {_letters(symbol): symbol for symbol in self.symbols}

    def __contains__(self, name: str) -> bool:
        return name in self._exact

    def match(self, name: str) -> str | None:
        """The symbol that is spelled so, or else so but for its case."""
        return name if name in self._exact else self._by_case.get(name.casefold())

    def near_miss(self, name: str) -> str | None:
        """The symbol that differs only in punctuation or leading zeros, as BRK-B does from BRK.B and 0700 from 700."""
        return self._by_letters.get(_letters(name))

    def hint(self, name: str) -> str:
        """A question that names the nearest symbols, with a space after it; or nothing if none is near."""
        root = _root(name)
        nearest = [self.near_miss(name), *(symbol for symbol in self.symbols if _root(symbol) == root)]
        nearest += [self._by_case[close] for close in difflib.get_close_matches(name.casefold(), self._by_case)]
        quoted = [f"'{symbol}'" for symbol in dict.fromkeys(nearest) if symbol][:_MOST_HINTS]
        return f"Did you mean {' or '.join(quoted)}? " if quoted else ""


def _root(name: str) -> str:
    """Without what names an exchange, as in MC.PA and AAPL US."""
    return re.split(r"[. ]", name.casefold())[0]


def _letters(name: str) -> str:
    return re.sub(r"^0+(?=\d)", "", plain(name)) or name
