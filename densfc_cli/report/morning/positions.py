"""Where a book's risk comes from, and what has changed."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.report.cells import share_text
from densfc_cli.report.exhibits.exhibit import Cell, Exhibit
from densfc_cli.report.html.layout import exhibit_section, fold, section
from densfc_cli.report.html.markup import Markup, table, tag
from densfc_cli.report.morning.books import ES, VAR, BookTables, Track
from densfc_cli.report.morning.figures import measure_name, money, money_cells, money_header, percent, points

Key = TypeVar("Key")

ALONE = f"alone_{VAR}"
CLOSING = f"closing_{VAR}"

_MOST_ROWS = 12  # of a table that is read at a glance; the others are summed, and listed in a fold
_MOST_HEDGES = 5
_MOST_MOVERS = 3
_FINE_FROM = 30  # positions, from which contributions are small enough to need a third decimal
_NO_GROUP = "(no group)"


def position_sections(book: BookTables) -> Iterator[Markup]:
    lead = book.lead
    if (positions := _positions(book, lead)) is None:
        return
    others = [(track, found) for track in book.tracks[1:] if (found := _positions(book, track)) is not None]
    panels = (part for track, found in others for part in (tag("h4", track.name), table(_largest(book, found))))
    folds = [fold("At other horizons and by other models", *panels)] if others else []
    if len(positions) > _MOST_ROWS:
        everything = _exhibit(book, positions, "position", np.argsort(-positions[VAR], kind="stable"))
        folds.insert(0, fold(f"All {len(positions):,} positions", table(everything)))
    how_to_read = (
        f"Contributions over {lead.span_name} by {lead.model}, in percent of the capital. They sum to the book's, and "
        "a negative one is a hedge. 'Alone' is the position's VaR by itself, and 'if closed' the change in the book's."
    )
    yield section("Contributions by position", how_to_read, table(_largest(book, positions)), *folds)
    if (positions["group"] != "").any():
        groups = _groups(book, lead, positions)
        everything = _exhibit(book, groups, "group", np.argsort(-groups[VAR], kind="stable"))
        rest = [fold(f"All {len(groups):,} groups", table(everything))] if len(groups) > _MOST_ROWS else []
        largest = table(_largest(book, groups, "group"))
        yield section("Contributions by group", "The sums over each group's positions.", largest, *rest)
    yield _hedges(book, positions)


def movers(book: BookTables) -> str:
    """A sentence on whose contribution to the VaR changed most; empty if that is not known."""
    lead = book.lead
    now = book.at_origin(book.contributions, lead, lead.origin)
    before = book.at_origin(book.contributions, lead, lead.previous_origin)
    if now is None or before is None or math.isnan(lead.change(VAR)):
        return ""
    after = _sums(now["symbol"].tolist(), now[VAR])
    earlier = _sums(before["symbol"].tolist(), before[VAR])
    changes = {symbol: after.get(symbol, 0.0) - earlier.get(symbol, 0.0) for symbol in after | earlier}
    decimals = _decimals(now)
    named = []
    for symbol in sorted(changes, key=lambda symbol: -abs(changes[symbol]))[:_MOST_MOVERS]:
        trade = " (new)" if symbol not in earlier else " (closed)" if symbol not in after else ""
        if round(changes[symbol], decimals):
            named.append(f"{symbol}{trade} {points(changes[symbol], decimals)}")
    if not named:
        return f"No contribution to the {measure_name(VAR)} has changed since {lead.previous_origin}."
    return (
        f"The {measure_name(VAR)} went from {percent(lead.previous(VAR))} to {percent(lead.latest(VAR))}. "
        f"The contributions that changed most, in points: {', '.join(named)}."
    )


def _positions(book: BookTables, track: Track) -> Table | None:
    """Tonight's, with the `change` of each contribution."""
    now = book.at_origin(book.contributions, track, track.origin)
    if now is None or np.isnan(now[VAR]).any():
        return None
    before = book.at_origin(book.contributions, track, track.previous_origin)
    change = np.full(len(now), np.nan)
    if before is not None:
        earlier = _sums(_keys(before), before[VAR])
        change = now[VAR] - [earlier.get(key, 0.0) for key in _keys(now)]
    return Table(now.kind, now.columns | {"position": now["symbol"], "change": change})


def _keys(positions: Table) -> list[tuple[str, str, bool]]:
    return list(zip(positions["symbol"], positions["group"], positions["exposure"] > 0, strict=True))


def _sums(keys: Sequence[Key], values: FloatArray) -> dict[Key, float]:
    sums: dict[Key, float] = defaultdict(float)
    for key, value in zip(keys, values.tolist(), strict=True):
        sums[key] += value
    return dict(sums)


def _groups(book: BookTables, track: Track, positions: Table) -> Table:
    sums = {name: _sums(positions["group"].tolist(), positions[name]) for name in ("exposure", VAR, ES)}
    change = np.full(len(sums[VAR]), np.nan)
    if (before := book.at_origin(book.contributions, track, track.previous_origin)) is not None:
        earlier = _sums(before["group"].tolist(), before[VAR])
        change = np.array([value - earlier.get(group, 0.0) for group, value in sums[VAR].items()])
    columns = {name: list(by_group.values()) for name, by_group in sums.items()}
    return Table.of("groups", {"group": [group or _NO_GROUP for group in sums[VAR]], "change": change, **columns})


def _largest(book: BookTables, parts: Table, noun: str = "position") -> Exhibit:
    """The largest in size, so that a great hedge is among them."""
    by_size = np.argsort(-np.abs(parts[VAR]), kind="stable")
    shown = by_size if len(parts) <= _MOST_ROWS else by_size[: _MOST_ROWS - 2]
    return _exhibit(book, parts, noun, shown[np.argsort(-parts[VAR][shown], kind="stable")])


def _exhibit(book: BookTables, parts: Table, noun: str, shown: IntArray) -> Exhibit:
    """A row for each of `shown`, one for the rest, and the total. The column `noun` has the names."""
    decimals = _decimals(parts)
    total = parts[VAR].sum()
    longest_bar = np.abs(parts[VAR]).max()
    of_positions = noun == "position"
    has_groups = of_positions and bool((parts["group"] != "").any())

    def row(name: str, rows: IntArray, is_single: bool = False) -> list[Cell]:
        contribution = parts[VAR][rows].sum()
        share = share_text(contribution / total) if total > 1e-6 * longest_bar else "-"
        is_total = len(rows) == len(parts) and not is_single
        cells = [
            Cell(name),
            Cell(percent(contribution, decimals=decimals), "best" if is_total else ""),
            *money_cells(book, contribution),
            Cell(share, bar=contribution / longest_bar if is_single and longest_bar else 0.0),
            # The total's change would lack the positions that were closed, and stands at the top.
            Cell(points(parts["change"][rows[0]], decimals) if is_single else ""),
            Cell(percent(parts[ES][rows].sum(), decimals=decimals)),
            Cell(_exposure(book, parts["exposure"][rows].sum())),
        ]
        if of_positions:
            cells.append(Cell(percent(parts[ALONE][rows[0]], decimals=decimals) if is_single else ""))
            cells.append(Cell(points(parts[CLOSING][rows[0]], decimals) if is_single else ""))
        return cells + ([Cell(parts["group"][rows[0]] if is_single else "")] if has_groups else [])

    rows = [row(parts[noun][index], np.array([index]), is_single=True) for index in shown]
    if len(rest := np.setdiff1d(np.arange(len(parts)), shown)):
        rows.append(row(counted(len(rest), f"other {noun}"), rest))
    rows.append(row("the book", np.arange(len(parts))))
    header = [noun, measure_name(VAR), *money_header(book), "share", "change", measure_name(ES), "exposure"]
    header += ["alone", "if closed"] if of_positions else []
    text_columns = (0, len(header)) if has_groups else (0,)
    return Exhibit("", "", header + (["group"] if has_groups else []), rows, text_columns)


def _hedges(book: BookTables, positions: Table) -> Markup:
    decimals = _decimals(positions)
    order = np.argsort(positions[VAR], kind="stable")[:_MOST_HEDGES]
    hedges = positions.take(order[positions[VAR][order] < 0])
    if len(hedges) == 0:
        return section("Best hedges", "None: no position takes anything off the book's VaR.")
    rows = [
        [
            Cell(symbol),
            Cell(percent(contribution, decimals=decimals)),
            *money_cells(book, contribution),
            Cell(percent(book.lead.latest(VAR) + closing, decimals=decimals)),
            Cell(_exposure(book, exposure)),
        ]
        for symbol, contribution, closing, exposure in zip(
            hedges["symbol"], hedges[VAR], hedges[CLOSING], hedges["exposure"], strict=True
        )
    ]
    header = ["position", "contribution", *money_header(book), "VaR if closed", "exposure"]
    how_to_read = f"The positions that take most off the {measure_name(VAR)} of {percent(book.lead.latest(VAR))}."
    return exhibit_section(Exhibit("Best hedges", how_to_read, header, rows))


def _exposure(book: BookTables, exposure: float) -> str:
    return money(book, exposure) if book.has_money else percent(100 * exposure, decimals=1)


def _decimals(parts: Table) -> int:
    return 3 if len(parts) >= _FINE_FROM else 2
