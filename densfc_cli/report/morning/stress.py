"""A book's scenarios and its worst past."""

import math
from collections.abc import Iterator

import numpy as np

from densfc_cli.core.tables import Table
from densfc_cli.report.exhibits.exhibit import Cell, Exhibit
from densfc_cli.report.html.layout import exhibit_section
from densfc_cli.report.html.markup import Markup
from densfc_cli.report.morning.books import BookTables
from densfc_cli.report.morning.figures import money_cells, money_header, percent
from densfc_cli.report.spans import step_of

_USERS_KINDS = ("replay", "shock")


def stress_sections(book: BookTables) -> Iterator[Markup]:
    if book.stress is None:
        return
    is_users = np.isin(book.stress["kind"], _USERS_KINDS)
    if is_users.any():
        how_to_read = (
            "What tonight's holdings would make, untraded. A replay counts the moves of both its dates. "
            "Under a shock, the symbols that it does not name move as expected, given those that it does."
        )
        yield exhibit_section(_exhibit(book, book.stress.take(is_users), "Scenarios", how_to_read))
    how_to_read = (
        "Tonight's holdings through the worst of their past, untraded. Stressed VaR and ES are of one "
        f"{step_of(book.lead.forecasts)}, each in the 12 months in which it was highest. Here a loss is negative."
    )
    yield exhibit_section(_exhibit(book, book.stress.take(~is_users), "Stress", how_to_read))


def worst_test(book: BookTables) -> tuple[str, float] | None:
    """The name and the profit of the test that loses most."""
    if book.stress is None or np.isnan(book.stress["pnl"]).all():
        return None
    row = int(np.nanargmin(book.stress["pnl"]))
    name = book.stress["scenario"][row]
    if book.stress["kind"][row] not in _USERS_KINDS:
        name = f"{name.removesuffix(' #1')}, to {book.stress['end'][row]}"
    if book.stress["status"][row] != "ok":
        name += " (see its caveat)"
    return name, float(book.stress["pnl"][row])


def _exhibit(book: BookTables, tests: Table, title: str, how_to_read: str) -> Exhibit:
    assert book.stress is not None
    longest_bar = np.nan_to_num(np.abs(book.stress["pnl"])).max()
    has_caveats = bool((tests["status"] != "ok").any())
    rows = []
    for name, start, end, profit, status in zip(
        tests["scenario"], tests["start"], tests["end"], tests["pnl"], tests["status"], strict=True
    ):
        is_missing = math.isnan(profit)
        bar = 0.0 if is_missing or not longest_bar else -profit / longest_bar
        figure = percent(profit, "+") + ("" if status == "ok" or is_missing else "*")
        row = [Cell(name), Cell(figure, reason=status if is_missing else "", bar=bar), *money_cells(book, profit, "+")]
        row += [Cell("" if np.isnat(date) else str(date)) for date in (start, end)]
        caveat = Cell("" if status == "ok" else status, "warn" if is_missing else "")
        rows.append([*row, caveat] if has_caveats else row)
    header = ["scenario", "profit", *money_header(book), "from", "to"]
    if has_caveats:
        return Exhibit(title, how_to_read, [*header, "* caveat"], rows, (0, len(header)))
    return Exhibit(title, how_to_read, header, rows)
