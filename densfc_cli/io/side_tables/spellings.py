"""Which of the prices' symbols a side table means by a name."""

import re
from collections.abc import Iterable

from densfc_cli.io.vocabulary import plain


class Spellings:
    def __init__(self, symbols: Iterable[str]) -> None:
        self.symbols = list(symbols)
        self._exact = set(self.symbols)
        self._by_case = {symbol.casefold(): symbol for symbol in self.symbols}
        self._by_letters = {_letters(symbol): symbol for symbol in self.symbols}

    def match(self, name: str) -> str | None:
        """The symbol that is spelled so, or else so but for its case."""
        return name if name in self._exact else self._by_case.get(name.casefold())

    def near_miss(self, name: str) -> str | None:
        """The symbol that differs only in punctuation or leading zeros, as BRK-B does from BRK.B and 0700 from 700."""
        return self._by_letters.get(_letters(name))


def _letters(name: str) -> str:
    return re.sub(r"^0+(?=\d)", "", plain(name)) or name
