"""What a reader must not miss: warnings, and forecasts that are not what they seem."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from densfc_cli.core.errors import counted
from densfc_cli.report.html.layout import fold
from densfc_cli.report.html.markup import Markup, joined, tag
from densfc_cli.report.morning.backtest import traffic_light
from densfc_cli.report.morning.books import VAR, BookTables
from densfc_cli.report.morning.figures import measure_name, percent
from densfc_cli.report.spans import step_of

_MOST_SHOWN = 6  # of a list; the rest are folded


def warnings_banner(books: Sequence[BookTables], warnings: Mapping[str, Sequence[str]]) -> Markup:
    latest = max((book.lead.origin for book in books), default=None)
    found = [f"{book.name}: {finding}" for book in books for finding in _findings(book, latest)]
    # What the run warned of comes first, since a book that failed has no other trace on the page.
    messages = list(dict.fromkeys([*labelled(warnings), *found]))
    if not messages:
        return Markup()
    content = [bullets(messages[:_MOST_SHOWN])]
    if rest := messages[_MOST_SHOWN:]:
        content.append(fold(f"{len(rest):,} more", bullets(rest), is_printed=True))
    return tag(
        "section", tag("h2", f"{counted(len(messages), 'thing')} to look into"), *content, class_="banner warn-banner"
    )


def labelled(messages: Mapping[str, Sequence[str]]) -> list[str]:
    """Each begins with the name of its book, if it has one."""
    return [
        message if not name or message.startswith(f"{name}: ") else f"{name}: {message}"
        for name, of_name in messages.items()
        for message in of_name
    ]


def bullets(messages: Sequence[str]) -> Markup:
    return tag("ul", joined(tag("li", message) for message in messages))


def _findings(book: BookTables, latest_origin: np.datetime64 | None) -> Iterator[str]:
    lead = book.lead
    if lead.origin != latest_origin:
        yield f"its last forecast is of {lead.origin}, while other books have one of {latest_origin}"
    yield from dict.fromkeys(
        f"tonight's forecast by {track.model}: {track.status}" for track in book.tracks if track.status != "ok"
    )
    year = lead.last_year
    if len(year) and year["date"][-1] == lead.origin and year["observed"][-1] < -year[VAR][-1]:
        loss = percent(-year["observed"][-1])
        yield f"on {lead.origin} it lost {loss}, more than its {measure_name(VAR)} of {percent(year[VAR][-1])}"
    light = traffic_light(lead)
    if light.note in ("yellow", "red"):
        exceptions = counted(int(light.statistic), "exception")
        outcomes = counted(len(year), step_of(year))
        yield f"the traffic light of {lead.model} is {light.note}, with {exceptions} in {outcomes}"
