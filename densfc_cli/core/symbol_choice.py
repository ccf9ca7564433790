"""Which symbols the user wants: --symbols and --exclude."""

import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from densfc_cli.core.errors import InputError, OptionError, listing, suggest

_TITLES = ("symbol", "symbols", "ticker", "tickers")  # of a file's column of names
_SEPARATORS = r"[,;\t]"
_LIKE_A_PATH = r"(?i)[^,]*\.(txt|csv|tsv|lst|list)"


@dataclass(frozen=True)
class SymbolChoice:
    wanted: tuple[str, ...] | None = None  # None for all
    excluded: tuple[str, ...] = ()

    @classmethod
    def of(cls, symbols: str | None, exclude: str | None) -> "SymbolChoice":
        """Each option is names joined by commas, or a file of names."""
        wanted = None if symbols is None else _names(symbols, "--symbols")
        if wanted == ():
            raise OptionError("--symbols names no symbol. Give some, such as --symbols SPY,QQQ, or a file of names.")
        return cls(wanted, _names(exclude or "", "--exclude"))

    @property
    def is_everything(self) -> bool:
        return self.wanted is None and not self.excluded

    def keeps(self, symbol: str) -> bool:
        return symbol not in self.excluded and (self.wanted is None or symbol in self.wanted)

    def pick(self, available: Sequence[str]) -> list[str]:
        """The chosen symbols, in the order of `available`. An error if a wanted one is absent, or none is left."""
        if faults := self.absences(available):
            first, *others = faults
            also = f" Also absent: {listing(others)}." if others else ""
            raise InputError(faults[first] + also)
        return self.pick_present(available)

    def pick_present(self, available: Sequence[str]) -> list[str]:
        """As `pick`, for a caller who reports the `absences` itself."""
        present = set(available)
        by_spelling = {symbol.casefold(): symbol for symbol in available}
        # An excluded name may be absent, but a slip of its case must not let the symbol in.
        for name in self.excluded:
            near = by_spelling.get(name.casefold())
            if near and name not in present and near not in self.excluded:
                raise InputError(f"--exclude: the input has no symbol '{name}'. Did you mean '{near}'?")
        chosen = [symbol for symbol in available if self.keeps(symbol)]
        if not chosen:
            raise InputError(f"--symbols and --exclude leave none of {listing(available)}. Exclude fewer.")
        return chosen

    def absences(self, available: Sequence[str]) -> dict[str, str]:
        """What to say of each wanted name that is not available."""
        present = set(available)
        return {
            name: f"--symbols: the input has no symbol '{name}'. {suggest(name, available)}"
            for name in self.wanted or ()
            if name not in present and name not in self.excluded
        }


def _names(text: str, option: str) -> tuple[str, ...]:
    # A folder may be named like a symbol. A pipe, as <(...) makes one, can be read.
    # Unlike Path, os.path takes a list that is too long for a file's name.
    if os.path.exists(text) and not os.path.isdir(text):  # noqa: PTH110, PTH112
        names = _names_in_file(Path(text), option)
    elif re.fullmatch(_LIKE_A_PATH, text):
        raise OptionError(f"{option} {text}: no such file. Give a file of names, or names joined by commas.")
    else:
        names = text.split(",")
    return tuple(dict.fromkeys(unicodedata.normalize("NFC", name.strip()) for name in names if name.strip()))


def _names_in_file(path: Path, option: str) -> list[str]:
    """Names on lines or between commas, without lines that begin with #; or a table's column of symbols."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeDecodeError) as error:
        raise OptionError(
            f"{option} {path} cannot be read. Give a UTF-8 text file with a name on each line."
        ) from error
    rows = [_cells(line) for line in lines if line.strip() and not line.lstrip().startswith("#")]
    header = rows[0] if rows else []
    column = next((position for position, cell in enumerate(header) if cell.lower() in _TITLES), None)
    if column is None:
        return [cell for row in rows for cell in row]
    return [row[column] for row in rows[1:] if column < len(row)]


def _cells(line: str) -> list[str]:
    """A separator between quotes is part of its cell."""
    cells = re.split(_SEPARATORS + r'(?=(?:[^"]*"[^"]*")*[^"]*$)', line)
    return [cell.strip().strip('"') for cell in cells]
