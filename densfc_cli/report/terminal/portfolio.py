"""The latest forecasts of books, for the terminal."""

from collections.abc import Mapping

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.io.forecasts.risk_columns import extra_levels, risk_levels
from densfc_cli.report.cells import Panel, fixed, share_text
from densfc_cli.report.labels import short
from densfc_cli.report.spans import span_of

_VAR = "var_99"
_ES = "es_975"  # by which positions are ranked: the measure of Basel's market risk rules
_MOST_IN_FULL = 3  # books; more get a line each
_MOST_CONTRIBUTORS = 10
_MOST_HEDGES = 5
_MOST_GROUPS = 12
_MOST_SCENARIOS = 12
_NO_GROUP = "(no group)"

Currencies = Mapping[str, str | None]  # by book: None for one of weights, and empty if its currency has no name


def book_panels(
    latest: Table,
    contributions: Table | None,
    stress: Table | None,
    limits: Table | None,
    currencies: Currencies,
    earlier: int,
) -> list[Panel]:
    """`latest` has each book's forecasts from its last origin, and `earlier` counts those that are not shown."""
    positions = {}
    if contributions:
        is_shown = (contributions["horizon"] == 1) & (contributions["model"] == latest["model"][0])
        for (book,), rows in contributions.take(is_shown).groups("book"):
            positions[book] = rows.take(rows["origin"] == rows["origin"].max())
    latest = latest.take(np.isin(latest["horizon"], (1, latest["horizon"].max())))
    books = list(latest.groups("symbol"))
    panels = []
    if len(books) > _MOST_IN_FULL:
        panels.append(_overview(latest, positions, currencies))
    else:
        for (book,), rows in books:
            panels.append(_risk(rows, currencies[book]))
            if book in positions and rows[_ES][0] > 0:
                panels += _sources(positions[book], currencies[book], span_of(rows))
    if stress:
        panels.append(_scenarios(stress, currencies))
    if limits:
        panels.append(_limits(limits, currencies))
    if earlier:
        footer = f"Pass -o FILE to keep the {counted(earlier, 'earlier forecast')} for `densfc evaluate`."
        panels.append(Panel("", [], [], footer=[footer]))
    return panels


def _risk(rows: Table, currency: str | None) -> Panel:
    """A row for each measure, and a column for each model and horizon."""
    shown = (
        "var_95",
        _VAR,
        _ES,
        "es_99",
        *(f"{name}_{suffix}" for suffix in extra_levels(rows.columns) for name in ("var", "es")),
    )
    measures = [f"{name}_{suffix}" for name in ("var", "es") for suffix in risk_levels(rows.columns)]
    cells = []
    for row in range(len(rows)):
        for index, measure in enumerate(name for name in measures if name in shown):
            key = [rows["model"][row], f"{span_of(rows, row)} to {rows['date'][row]}"]
            loss = rows[measure][row]
            money = [] if currency is None else [_money(loss * rows["capital"][row] / 100)]
            cells.append([*(["", ""] if index else key), _name(measure), fixed(loss, 3), *money])
    title = f"{rows['symbol'][0]}: losses from the close of {rows['origin'][0]}"
    header = ["model", "over", "", "% of capital"]
    if currency is not None:
        title += f", on a capital of {_money(rows['capital'][0])} {currency}".rstrip()
        header.append(currency or "money")
    return Panel(title, header, cells, (0, 1, 2), _statuses(rows, names_books=False))


def _sources(positions: Table, currency: str | None, span: str) -> list[Panel]:
    order = np.argsort(-positions[_ES], kind="stable")
    largest = order[positions[_ES][order] >= 0][:_MOST_CONTRIBUTORS]
    hedges = order[positions[_ES][order] < 0][::-1][:_MOST_HEDGES]
    title = (
        f"Largest contributors of {counted(len(positions), 'position')}, by {positions['model'][0]} over {span}, in %"
    )
    panels = [_positions(title, positions, largest, currency)]
    if len(hedges):
        panels.append(_positions("Best hedges", positions, hedges, currency))
    else:
        panels.append(Panel("", [], [], footer=["No position is a hedge: each adds to the ES."]))
    if len(set(positions["group"])) > 1:
        panels.append(_groups(positions, currency))
    return panels


def _positions(title: str, positions: Table, rows: IntArray, currency: str | None) -> Panel:
    total = positions[_ES].sum()
    cells = [
        [
            short(positions["symbol"][row], 20),
            _exposure(positions["exposure"][row], currency),
            *(fixed(positions[name][row], 3, "z") for name in (_VAR, _ES)),
            share_text(positions[_ES][row] / total, 0),
            fixed(positions[f"alone_{_ES}"][row], 3),
            fixed(positions[f"closing_{_ES}"][row], 3, "+z"),
        ]
        for row in rows
    ]
    return Panel(title, ["symbol", "exposure", _name(_VAR), _name(_ES), "of ES", "ES alone", "on closing"], cells)


def _groups(positions: Table, currency: str | None) -> Panel:
    names, members = np.unique(positions["group"], return_inverse=True)
    exposures, var, es = (np.bincount(members, positions[name]) for name in ("exposure", _VAR, _ES))
    order = np.argsort(-np.abs(es), kind="stable")
    shown = order[:_MOST_GROUPS]
    rest = order[_MOST_GROUPS:]

    def cells(name: str, groups: Array) -> list[str]:
        risks = [fixed(values[groups].sum(), 3, "z") for values in (var, es)]
        return [name, _exposure(exposures[groups].sum(), currency), *risks, share_text(es[groups].sum() / es.sum(), 0)]

    rows = [cells(short(names[group] or _NO_GROUP, 30), np.array([group])) for group in shown[np.argsort(-es[shown])]]
    if len(rest):
        rows.append(cells(f"({len(rest):,} more)", rest))
    return Panel("Groups", ["group", "net exposure", _name(_VAR), _name(_ES), "of ES"], rows)


def _overview(latest: Table, positions: Mapping[str, Table], currencies: Currencies) -> Panel:
    has_money = any(currencies[book] is not None for book in latest["symbol"])
    spans = [span_of(latest, row) for row in range(len(latest))]
    keys = {"book": latest["symbol"], "from": latest["origin"], "model": latest["model"], "over": np.array(spans)}
    keys = {heading: values for heading, values in keys.items() if len(set(values.tolist())) > 1}
    cells = []
    for row, book in enumerate(latest["symbol"]):
        line = [short(str(values[row]), 24) for values in keys.values()]
        for measure in (_VAR, _ES):
            line.append(fixed(latest[measure][row], 3))
            if has_money:
                amount = _money(latest[measure][row] * latest["capital"][row] / 100)
                line.append("" if currencies[book] is None else f"{amount} {currencies[book]}".rstrip())
        is_first = row == 0 or latest["symbol"][row - 1] != book
        cells.append(line + (_extremes(positions[book]) if is_first and book in positions else ["", ""]))
    figures = [heading for measure in (_VAR, _ES) for heading in [f"{_name(measure)} %", "in money"][: 1 + has_money]]
    header = [*keys, *figures, "largest part of ES", "best hedge"]
    title = "Losses" + ("" if "over" in keys else f" over {spans[0]}")
    title += "" if "from" in keys else f" from the close of {latest['origin'][0]}"
    footer = [
        *_statuses(latest, names_books=True),
        "Pass --contributions FILE or --report FILE.html for every position.",
    ]
    return Panel(title, header, cells, (*range(len(keys)), len(header) - 2, len(header) - 1), footer)


def _extremes(positions: Table) -> list[str]:
    """The largest contributor and the best hedge, each with its share of the ES."""
    parts: FloatArray = positions[_ES]
    if not parts.sum() > 0:
        return ["", ""]
    named = [
        f"{short(positions['symbol'][row], 14)} {parts[row] / parts.sum():.0%}"
        for row in (parts.argmax(), parts.argmin())
    ]
    return named if parts.min() < 0 else [named[0], "-"]


def _scenarios(stress: Table, currencies: Currencies) -> Panel:
    """The user's own, and of many books each one's worst."""
    stress = stress.take(np.isin(stress["kind"], ("replay", "shock")))
    books = list(stress.groups("book"))
    most = 1 if len(books) > _MOST_IN_FULL else _MOST_SCENARIOS
    cells = []
    for (book,), rows in books:
        for row in np.argsort(rows["pnl"], kind="stable")[:most]:
            profit = rows["pnl"][row]
            money = (
                "" if currencies[book] is None else f"{_money(profit * rows['capital'][row] / 100)} {currencies[book]}"
            )
            cells.append([short(book, 24), short(rows["scenario"][row], 32), fixed(profit, 3, "+z"), money.rstrip()])
    footer = ["Pass --stress FILE for the rest."] if len(cells) < len(stress) else []
    return Panel("Scenarios, the worst first", ["book", "scenario", "profit %", ""], cells, (0, 1), footer)


def _limits(limits: Table, currencies: Currencies) -> Panel:
    cells = []
    for row, book in enumerate(limits["book"]):
        value = limits["value"][row]
        bound = limits["limit"][row]
        if limits["unit"][row] == "%":
            figures = [fixed(value, 3), f"{bound:g}%"]
        else:
            figures = [_money(value), f"{_money(bound)} {currencies.get(book) or ''}".rstrip()]
        verdict = "NOT CHECKED" if np.isnan(value) else "BREACHED" if limits["is_breached"][row] else "within"
        key = [short(book, 24), limits["model"][row], _name(limits["measure"][row]), span_of(limits, row)]
        cells.append([*key, *figures, share_text(value / bound, 0), verdict])
    return Panel("Limits", ["book", "model", "", "over", "now", "limit", "used", ""], cells, (0, 1, 2, 7))


def _statuses(rows: Table, names_books: bool) -> list[str]:
    lines = (
        f"{book}, {model}: {status}." if names_books else f"{model}: {status}."
        for book, model, status in zip(rows["symbol"], rows["model"], rows["status"], strict=True)
        if status != "ok"
    )
    return list(dict.fromkeys(lines))


def _name(measure: str) -> str:
    name, _, suffix = measure.partition("_")
    return f"{'VaR' if name == 'var' else 'ES'} {100 * float(f'0.{suffix}'):g}"


def _money(amount: float) -> str:
    return "-" if np.isnan(amount) else f"{amount:z,.{0 if abs(amount) >= 1000 else 2}f}"


def _exposure(exposure: float, currency: str | None) -> str:
    return f"{exposure:z.1%}" if currency is None else _money(exposure)
