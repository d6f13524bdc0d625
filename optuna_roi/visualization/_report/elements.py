"""HTML as a tree, so that any string in it is text and never markup."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree.ElementTree import Element

Content = Element | str


def tag(name: str, /, *contents: Content, **attributes: str) -> Element:
    """``kind`` stands for ``class``, and an underscore in a name for a hyphen."""
    names = {own: "class" if own == "kind" else own.replace("_", "-") for own in attributes}
    element = Element(name, {names[own]: value for own, value in attributes.items()})
    for content in contents:
        if not isinstance(content, str):
            element.append(content)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + content
        else:
            element.text = (element.text or "") + content
    return element


def paragraphs(*sentences: str) -> list[Element]:
    return [tag("p", sentence) for sentence in sentences if sentence]


def section(heading: str, *contents: Content) -> Element:
    return tag("section", tag("h2", heading), *contents)


def table(heading: Sequence[str], rows: Sequence[Sequence[Content]]) -> Element:
    """The first column names the rows. A wide table scrolls by itself."""
    head = tag("thead", tag("tr", *(tag("th", own, scope="col") for own in heading)))
    lines = (
        tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells))
        for name, *cells in rows
    )
    return tag("div", tag("table", head, tag("tbody", *lines)), kind="table", tabindex="0")
