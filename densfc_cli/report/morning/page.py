"""The page's sections, and their order."""

from collections.abc import Iterator, Mapping, Sequence

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.report.exhibits.details import basel_cell
from densfc_cli.report.exhibits.exhibit import Cell, Exhibit
from densfc_cli.report.html.layout import fold, remark, section, whole_page
from densfc_cli.report.html.markup import Markup, table, tag
from densfc_cli.report.morning import attention
from densfc_cli.report.morning.backtest import backtest_section, traffic_light
from densfc_cli.report.morning.books import ES, VAR, BookTables, by_book
from densfc_cli.report.morning.figures import measure_name, percent, with_currency
from densfc_cli.report.morning.limits import LimitCheck, limit_checks, limits_banner
from densfc_cli.report.morning.positions import movers, position_sections
from densfc_cli.report.morning.stress import stress_sections, worst_test
from densfc_cli.report.morning.style import MORNING_STYLE
from densfc_cli.report.morning.tonight import change_cell, forecast_section, tiles

_MOST_OPEN = 3  # with more books than this, all begin folded
_MOST_NOTES = 4  # likewise, of a book


def morning_page(
    forecasts: Table,
    contributions: Table | None,
    stress: Table | None,
    densities: Table | None,
    limits: Table | None,
    warnings: Mapping[str, Sequence[str]],
    notes: Mapping[str, Sequence[str]],
    source: str,
    currency: str | Mapping[str, str] = "",
) -> str:
    """The tables hold all books. The change of a figure needs two origins, and the backtest a year of them.

    `limits` has `book, model, horizon, measure, limit, value, unit, is_breached`, where `unit` is '%' or 'money'.
    Warnings and notes are by the name of their book, or under '' for the whole run. A book with a warning and no
    forecasts has failed. `source` says what made the tables, and `currency` is the base currency of all books, or of
    each.
    """
    currencies = dict.fromkeys(forecasts["symbol"], currency) if isinstance(currency, str) else currency
    books = by_book(forecasts, contributions, stress, densities, limits, currencies)
    anchors = {book.name: f"#b{index}" for index, book in enumerate(books)}
    failed = [name for name in warnings if name and name not in anchors]
    names = [*anchors, *failed]
    subject = names[0] if len(names) == 1 else counted(len(names), "book")
    title = f"Risk of {subject}" + (f" at the close of {max(book.lead.origin for book in books)}" if books else "")
    checks = limit_checks(limits, currencies)
    body = [tag("h1", title), limits_banner(checks, anchors), attention.warnings_banner(books, warnings)]
    if books and len(names) > 1:
        overview = _overview(books, failed, checks)
        links = [anchors.get(name, "") for name in names]
        body.append(section(overview.title, overview.how_to_read, table(overview, links)))
    for book in books:
        # A link to an element inside a closed <details> opens it.
        content = tag("div", *_sections(book, notes.get(book.name, ())), id=anchors[book.name][1:], class_="symbol")
        heading = tag("h2", book.name, " ", tag("small", _subtitle(book)))
        is_open = len(books) <= _MOST_OPEN
        body.append(fold(heading, content, is_open=is_open, is_printed=True))
    if others := attention.labelled({name: texts for name, texts in notes.items() if name not in anchors}):
        body.append(fold(f"{counted(len(others), 'note')} on the input", attention.bullets(others)))
    body.append(tag("footer", remark(f"{source} Positions are linear. Point at a dash for its reason.")))
    return whole_page(title, MORNING_STYLE, *body)


def _subtitle(book: BookTables) -> str:
    parts = [f"close of {book.lead.origin}", book.lead.model]
    if (positions := book.at_origin(book.contributions, book.lead, book.lead.origin)) is not None:
        parts.append(counted(len(positions), "position"))
    parts.append(f"capital {with_currency(book, book.capital)}" if book.has_money else "weights")
    return " · ".join(parts)


def _sections(book: BookTables, notes: Sequence[str]) -> Iterator[Markup]:
    yield tiles(book)
    if changes := movers(book):
        yield tag("p", changes, class_="verdict")
    if texts := [note.removeprefix(f"{book.name}: ") for note in dict.fromkeys(notes)]:
        summary = f"{counted(len(texts), 'note')} on what was assumed, borrowed or carried forward"
        yield fold(summary, attention.bullets(texts), is_open=len(texts) <= _MOST_NOTES, is_printed=True)
    yield forecast_section(book)
    yield from position_sections(book)
    yield from stress_sections(book)
    yield backtest_section(book)


def _overview(books: Sequence[BookTables], failed: Sequence[str], checks: Sequence[LimitCheck]) -> Exhibit:
    """Of its columns, those are left out that no book has."""
    most_urgent = {check.book: check for check in reversed(checks)}
    by_column = [_overview_cells(book, most_urgent.get(book.name)) for book in books]
    header = [name for name in by_column[0] if any(cells[name].text for cells in by_column)]
    spans = " or ".join(dict.fromkeys(book.lead.span_name for book in books))
    how_to_read = (
        f"By {books[0].lead.model} over {spans}, in percent of each book's capital. The change is "
        "the VaR's since the night before, and Basel's traffic light counts its breaches in the last year."
    )
    by_column += [{"book": Cell(name), measure_name(VAR): Cell("failed", "bad")} for name in failed]
    rows = [[cells.get(name, Cell("")) for name in header] for cells in by_column]
    return Exhibit("Overview", how_to_read, header, rows)


def _overview_cells(book: BookTables, check: LimitCheck | None) -> dict[str, Cell]:
    lead = book.lead
    value_at_risk = lead.latest(VAR)
    worst = worst_test(book)
    is_marked = lead.status != "ok"
    return {
        "book": Cell(book.name),
        measure_name(VAR): Cell(percent(value_at_risk), "warn" if is_marked else "", lead.status if is_marked else ""),
        "in money": Cell(with_currency(book, book.money(value_at_risk)) if book.has_money else ""),
        "change": change_cell(lead, VAR),
        measure_name(ES): Cell(percent(lead.latest(ES))),
        "worst stress test": Cell(percent(worst[1], "+"), reason=worst[0]) if worst else Cell(""),
        "Basel": basel_cell(traffic_light(lead)),
        "fullest limit": check.cell if check else Cell(""),
    }
