"""Percentages and money as text."""

import math

from densfc_cli.report.cells import fixed
from densfc_cli.report.exhibits.exhibit import Cell
from densfc_cli.report.morning.books import BookTables

_CENTS_BELOW = 10_000  # of capital


def measure_name(column: str) -> str:
    """'VaR 97.5%' for `var_975`."""
    measure, _, suffix = column.partition("_")
    if measure not in ("var", "es"):
        return column
    return f"{'VaR' if measure == 'var' else 'ES'} {float(f'0.{suffix}') * 100:g}%"


def percent(value: float, sign: str = "", decimals: int = 2) -> str:
    return "-" if math.isnan(value) else f"{value:{sign}z,.{decimals}f}%"


def points(change: float, decimals: int = 2) -> str:
    """A difference of two percentages."""
    return fixed(change, decimals, "+" if round(change, decimals) else "z")


def money(book: BookTables, amount: float, sign: str = "") -> str:
    decimals = 2 if 0 < book.capital < _CENTS_BELOW else 0
    return "-" if math.isnan(amount) else f"{amount:{sign}z,.{decimals}f}"


def with_currency(book: BookTables, amount: float, sign: str = "") -> str:
    return f"{money(book, amount, sign)} {book.currency}".strip()


def money_header(book: BookTables) -> list[str]:
    """The heading of a column of money, or none for a book of weights."""
    return [book.currency or "money"] if book.has_money else []


def money_cells(book: BookTables, in_percent: float, sign: str = "") -> list[Cell]:
    """What goes under `money_header`."""
    return [Cell(money(book, book.money(in_percent), sign))] if book.has_money else []
