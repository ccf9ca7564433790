"""A file's columns by name: as the user gives them with --column, and as the vocabulary knows them."""

import re

from densfc_cli.core.errors import InputError, suggest
from densfc_cli.io import vocabulary as words
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.vocabulary import ColumnsByWord, first_named, plain

_WORD_OF_LETTER = {"t": "timestamp", "o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
_ROLES_IN_PARTS = ("time", "price", "symbol")


def columns_by_word(source: Source, taken: set[str]) -> ColumnsByWord:
    """The columns that are not taken, by their plain names and by the words that those stand for."""
    names = [name for name in reversed(source.names) if name not in taken]  # reversed, so that the first wins
    columns = {plain(name): name for name in names}
    if {"o", "h", "l", "c"} <= columns.keys():
        columns = {word: columns[letter] for letter, word in _WORD_OF_LETTER.items() if letter in columns} | columns
    # Beside a maximum and no other low, 'min' is no minute.
    high = first_named(columns, (*words.HIGHS, "max"))
    if high and "min" in columns and not first_named(columns, words.LOWS):
        columns["high"] = high
        columns["low"] = columns.pop("min")
    prefix = _symbol_prefix(names)
    if prefix and not first_named(columns, (*words.PRICES, *words.BIDS, *words.ASKS)):
        columns = {plain(name.removeprefix(prefix)): name for name in names} | columns
    return columns


def column_spelled(source: Source, text: str) -> str | None:
    """The column of that name, in its exact case if there is one."""
    return text if text in source.names else next((name for name in source.names if name.lower() == text.lower()), None)


def given_columns(source: Source, role: str, text: str) -> list[str]:
    """The column of that name, in any case, or at that position; or the several that '+' joins."""
    spellings = {name.lower(): name for name in source.names} | {name: name for name in source.names}
    is_one_name = text in spellings or text.lower() in spellings
    parts = text.split("+") if role in _ROLES_IN_PARTS and not is_one_name else [text]
    names = []
    for part in parts:
        name = spellings.get(part, spellings.get(part.lower()))
        names.append(_column_at(source, role, part) if name is None else name)
    return names


def _column_at(source: Source, role: str, text: str) -> str:
    """The name of the column at a position from 1, or the position itself if other columns have that name."""
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise InputError(f"{source.path} has no column '{text}' for --column {role}. {suggest(text, source.names)}")
    position = int(text)
    names_in_file = source.stacked or source.names
    if not 1 <= position <= len(names_in_file):
        raise InputError(
            f"{source.path} has no column {text} for --column {role}. Count from 1 to {len(names_in_file)}."
        )
    name = names_in_file[position - 1]
    return str(position) if source.names.count(name) > 1 else name


def _symbol_prefix(names: list[str]) -> str | None:
    """R puts the symbol in front, as in AAPL.Open and AAPL.Close. None unless exactly one symbol has both."""
    lowered = {name.lower() for name in names}
    closes = filter(None, (re.fullmatch(r"(?i)(?P<prefix>.+[._ ])close", name) for name in names))
    prefixes = [close["prefix"] for close in closes if f"{close['prefix'].lower()}open" in lowered]
    return prefixes[0] if len(prefixes) == 1 else None
