"""The words and numbers on the axes of plots and of the page's charts."""

import unicodedata

_AXIS_LABELS = {
    "return": "log return, %",
    "pnl": "profit, % of capital",
    "rv": "realized variance, %²",
    "durations": "duration, s",
    "mean-duration": "mean duration, s",
}
# A suffix, its unit, and the least number that takes it.
_SUFFIXES = (("T", 1e12, 1e12), ("B", 1e9, 1e9), ("M", 1e6, 1e6), ("k", 1e3, 1e4))


def axis_label(target: str) -> str:
    """The target's name, with its unit where densfc knows that."""
    return _AXIS_LABELS.get(target, short(target, 30))


def tick_text(value: float) -> str:
    """A number that is short enough for a margin, also if it is a volume."""
    for suffix, unit, least in _SUFFIXES:
        if least <= abs(value) < 1e15:
            return f"{value / unit:g}{suffix}"
    return f"{value:g}".replace("e-0", "e-")


def printable(text: str) -> str:
    """The text with a space for each line break or control character."""
    return "".join(character if character.isprintable() else " " for character in text)


def short(text: str, most: int = 44) -> str:
    """One line of at most so many columns. The middle goes, since models often differ in their last key."""
    text = printable(text)
    columns = len(text) + sum(unicodedata.east_asian_width(character) == "W" for character in text)
    if columns <= most:
        return text
    kept = (most - 1) * len(text) // columns
    tail = kept // 3
    return f"{text[: kept - tail]}…{text[len(text) - tail :]}"
