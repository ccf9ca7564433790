"""HTML in which text stays text: whatever is not `Markup` is escaped."""

import html
from collections.abc import Iterable, Sequence

from densfc_cli.report.exhibits.exhibit import Cell, Exhibit


class Markup(str):
    """HTML that this module has built."""


def joined(parts: Iterable[object]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else html.escape(str(part)) for part in parts))


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """An element. `class_` spells the attribute class, and an attribute that is empty is left out."""
    spelled = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
        if value != ""
    )
    return Markup(f"<{name}{spelled}>{joined(children)}</{name}>")


def table(exhibit: Exhibit, links: Sequence[str] = ()) -> Markup:
    """`links` are where the rows' names lead; an empty one leads nowhere."""
    classes = ["text" if column in exhibit.text_columns else "" for column in range(len(exhibit.header))]
    head = (tag("th", heading, class_=css_class) for heading, css_class in zip(exhibit.header, classes, strict=True))
    rows = []
    for index, (name, *cells) in enumerate(exhibit.rows):
        label = tag("a", name.text, href=links[index]) if links and links[index] else name.text
        data = (_data_cell(cell, css_class) for cell, css_class in zip(cells, classes[1:], strict=True))
        rows.append(tag("tr", tag("th", label, scope="row"), *data))
    return tag("div", tag("table", tag("thead", tag("tr", *head)), tag("tbody", *rows)), class_="scroll")


def _data_cell(cell: Cell, column_class: str) -> Markup:
    content = cell.text if column_class == "text" else _starred(cell.text)
    classes = [column_class, cell.style]
    if cell.bar:
        classes.append("bar" if cell.bar > 0 else "bar relief")
    length = f"--bar:{min(abs(cell.bar), 1):.0%}" if cell.bar else ""
    return tag("td", content, class_=" ".join(filter(None, classes)), title=cell.reason, style=length)


def _starred(figure: str) -> Markup:
    """Stars hang in the margin, so that the digits stay in line."""
    digits = figure.rstrip("*")
    stars = figure[len(digits) :]
    return joined([digits, tag("sup", stars) if stars else ""])
