"""A summary as text for a terminal, and as HTML for a notebook."""

from __future__ import annotations

import html
import re
import shutil
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from optuna_roi.results.text.page import page_of
from optuna_roi.results.text.wording import told_apart

if TYPE_CHECKING:
    from optuna_roi.results.summary import Summary

# Of sentences, and of everything if there is no terminal.
_WIDTH = 100
_ROOMY, _BESIDE_A_NUMBER = 60, re.compile(r"(?<=[a-z]) (?=(?:of )?-?\d)|(?<=\d) (?=[a-z])")
_SHORTEST_NAME, _GUTTER = 24, "  "


def as_text(summary: Summary) -> str:
    above, table, below = page_of(summary)
    width = shutil.get_terminal_size((_WIDTH, 0)).columns
    before, after = ([_wrapped(own, min(width, _WIDTH)) for own in part] for part in (above, below))
    parts = [before, *_blocks(table, width), after]
    return "\n\n".join(filter(None, map("\n".join, parts)))


def _wrapped(sentence: str, width: int) -> str:
    """A number stays whole, and with the words that it counts or measures if there is room."""
    if width >= _ROOMY:
        sentence = _BESIDE_A_NUMBER.sub("\0", sentence)
    lines = textwrap.wrap(
        sentence, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(lines).replace("\0", " ")


def _blocks(table: list[list[Any]], width: int) -> Iterator[Iterator[str]]:
    """No cell is ever cut. Names give way first, and then columns move to a further block."""
    if not table:
        return
    names, *columns = zip(*table, strict=True)
    sizes = [len(_GUTTER) + max(map(len, column)) for column in columns]
    labels = told_apart(names, max(width - sum(sizes), _SHORTEST_NAME))
    margin = max(min(max(map(len, labels)), width - max(sizes)), 0)
    while columns:
        count = max(sum(margin + sum(sizes[: n + 1]) <= width for n in range(len(sizes))), 1)
        yield _lines(labels, margin, columns[:count])
        columns, sizes = columns[count:], sizes[count:]


def _lines(labels: Sequence[str], margin: int, columns: Sequence[Sequence[str]]) -> Iterator[str]:
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    for place, (label, *cells) in enumerate(zip(labels, *padded, strict=True)):
        if place and not "".join(cells).strip():
            continue
        if len(label) > margin:
            yield label
        yield _GUTTER.join(
            [label.ljust(margin) if len(label) <= margin else " " * margin, *cells]
        ).rstrip()


def as_html(summary: Summary) -> str:
    above, table, below = page_of(summary)
    labels = told_apart([row[0] for row in table], _WIDTH)
    table = [[label, *row[1:]] for label, row in zip(labels, table, strict=True)]

    def tagged(tag: str, texts: Sequence[str]) -> str:
        # Notebooks would set what stands between two dollar signs as a formula.
        escaped = (html.escape(text).replace("$", "<span>$</span>") for text in texts)
        style = "text-align: left" + ("" if tag == "p" else "; padding: 0.2em 0.8em")
        return "".join(f'<{tag} style="{style}">{text}</{tag}>' for text in escaped)

    body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in table[1:])
    head = "".join(f"<tr>{tagged('th', row)}</tr>" for row in table[:1])
    grid = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>" if table else ""
    ignored = "tex2jax_ignore mathjax_ignore"
    return f'<div class="{ignored}">{tagged("p", above)}{grid}{tagged("p", below)}</div>'
