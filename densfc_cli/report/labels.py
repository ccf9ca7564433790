"""The words and numbers on the axes of plots and of the page's charts."""

import unicodedata

_UNITS = {"return": "log return, %", "rv": "realized variance, %²", "durations": "duration, s"}
_UNITS |= {"mean-duration": "mean duration, s"}


def axis_label(target: str) -> str:
    """With its unit, where densfc knows that."""
    return _UNITS.get(target, short(target, 30))


def tick_text(value: float) -> str:
    """Short enough for a margin, also for a volume."""
    for suffix, unit, least in (("T", 1e12, 1e12), ("B", 1e9, 1e9), ("M", 1e6, 1e6), ("k", 1e3, 1e4)):
        if least <= abs(value) < 1e15:
            return f"{value / unit:g}{suffix}"
    return f"{value:g}".replace("e-0", "e-")


def short(text: str, most: int = 44) -> str:
    """One line of at most so many columns. The middle goes, since models often differ in their last key."""
    text = "".join(sign if sign.isprintable() else " " for sign in text)
    columns = len(text) + sum(unicodedata.east_asian_width(sign) == "W" for sign in text)
    if columns <= most:
        return text
    kept = (most - 1) * len(text) // columns
    return f"{text[: kept - kept // 3]}…{text[len(text) - kept // 3 :]}"
