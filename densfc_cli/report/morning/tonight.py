"""A book's latest VaR and ES."""

import math
from collections.abc import Iterator

import numpy as np

from densfc_cli.io.forecasts.risk_columns import risk_levels
from densfc_cli.report.exhibits.exhibit import Cell, Exhibit
from densfc_cli.report.html.layout import fold, remark, section
from densfc_cli.report.html.markup import Markup, table, tag
from densfc_cli.report.morning import figures
from densfc_cli.report.morning.books import ES, VAR, BookTables, Track
from densfc_cli.report.morning.charts import density_chart
from densfc_cli.report.morning.figures import measure_name, money_cells, money_header, percent, points
from densfc_cli.report.morning.stress import worst_test


def tiles(book: BookTables) -> Markup:
    """The few figures to read first."""
    lead = book.lead
    longest = [track for track in book.tracks if track.model == lead.model][-1]
    shown = [_risk_tile(book, lead, VAR), _risk_tile(book, lead, ES)]
    if longest is not lead:
        shown.append(_risk_tile(book, longest, VAR))
    if worst := worst_test(book):
        name, profit = worst
        shown.append(_tile("Worst stress test", percent(profit, "+"), *_in_money(book, profit, "+"), name))
    if len(year := lead.last_year):
        profit = year["observed"][-1]
        in_money = figures.with_currency(book, profit * year["capital"][-1] / 100, "+")
        made = [tag("b", in_money)] if book.has_money else []
        against = f"against a VaR of {percent(year[VAR][-1])}"
        shown.append(_tile(f"Profit on {year['date'][-1]}", percent(profit, "+"), *made, against))
    return tag("div", *shown, class_="tiles")


def forecast_section(book: BookTables) -> Markup:
    lead = book.lead
    since = f" Changes are in points of the capital, since {lead.previous_origin}." if lead.previous_origin else ""
    how_to_read = (
        f"The density of the profit in percent of the capital, by {lead.model}, for {lead.forecasts['date'][-1]}. "
        f"One outcome in 100 should lose more than the VaR 99%; an ES is the mean loss beyond its VaR.{since}"
    )
    content = [_density_and_levels(book, lead)]
    if others := book.tracks[1:]:
        content.append(table(_comparison(book)))
        panels = (part for track in others for part in (tag("h4", track.name), _density_and_levels(book, track)))
        content.append(fold("The other densities and levels", *panels))
    return section("Tonight's forecast", how_to_read, *content)


def change_cell(track: Track, column: str) -> Cell:
    return Cell(points(track.change(column)), reason="" if track.previous_origin else "there is no earlier forecast")


def _risk_tile(book: BookTables, track: Track, column: str) -> Markup:
    lines = _in_money(book, track.latest(column))
    if not math.isnan(change := track.change(column)):
        before = track.previous(column) * track.previous("capital") / 100
        in_money = figures.with_currency(book, book.money(track.latest(column)) - before, "+")
        lines.append(f"Since {track.previous_origin}:")
        lines.append(f"{points(change)} points")
        lines += [in_money] if book.has_money else []
    return _tile(f"{measure_name(column)}, {track.span_name}", percent(track.latest(column)), *lines)


def _in_money(book: BookTables, in_percent: float, sign: str = "") -> list[str]:
    return [tag("b", figures.with_currency(book, book.money(in_percent), sign))] if book.has_money else []


def _tile(title: str, figure: str, *lines: str) -> Markup:
    details = (line if isinstance(line, Markup) else tag("small", line) for line in lines)
    return tag("div", tag("small", title), tag("strong", figure), *details, class_="tile")


def _density_and_levels(book: BookTables, track: Track) -> Markup:
    chart = density_chart(track, book.at_origin(book.densities, track, track.origin))
    absence = "The book has no risk." if np.isfinite(track.latest(VAR)) else f"There is no forecast: {track.status}."
    header = [track.span_name, "of capital", *money_header(book), "change"]
    levels = table(Exhibit("", "", header, list(_level_rows(book, track))))
    return tag("div", chart or remark(absence), levels, class_="pair levels")


def _level_rows(book: BookTables, track: Track) -> Iterator[list[Cell]]:
    for measure in ("var", "es"):
        for suffix in risk_levels(track.forecasts.columns):
            column = f"{measure}_{suffix}"
            value = track.latest(column)
            figure = Cell(percent(value), "best" if column in (VAR, ES) else "")
            yield [Cell(measure_name(column)), figure, *money_cells(book, value), change_cell(track, column)]


def _comparison(book: BookTables) -> Exhibit:
    header = ["model and horizon"]
    for column in (VAR, ES):
        header += [measure_name(column), *money_header(book), "change"]
    rows = []
    for track in book.tracks:
        row = [Cell(track.name)]
        for column in (VAR, ES):
            value = track.latest(column)
            figure = Cell(percent(value)) if track.status == "ok" else Cell(percent(value), "warn", track.status)
            row += [figure, *money_cells(book, value), change_cell(track, column)]
        rows.append(row)
    return Exhibit("", "", header, rows)
