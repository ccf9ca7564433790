"""The parts of which every page is made."""

from densfc_cli.report.exhibits.exhibit import Exhibit
from densfc_cli.report.html.markup import Markup, table, tag

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)


def whole_page(title: str, style: str, *body: Markup) -> str:
    head = tag("head", _HEAD, tag("title", title), tag("style", Markup(style)))
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', *body), lang='en')}\n"


def exhibit_section(exhibit: Exhibit, *below: Markup) -> Markup:
    return section(exhibit.title, exhibit.how_to_read, table(exhibit), *below)


def section(title: str, how_to_read: str, *content: Markup) -> Markup:
    return tag("section", tag("h3", title), remark(how_to_read), *content)


def remark(text: str) -> Markup:
    return tag("p", text, class_="remark")


def fold(summary: object, *content: Markup, is_open: bool = False, is_printed: bool = False) -> Markup:
    """If `is_printed`, paper shows the content of a closed fold too."""
    attributes = {"open": "open" if is_open else "", "class_": "printed" if is_printed else ""}
    return tag("details", tag("summary", summary), *content, **attributes)
