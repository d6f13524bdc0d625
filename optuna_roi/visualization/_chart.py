"""A picture as plain data, which either library can draw. All its text is literal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

Symbol = Literal["circle", "ring", "star", "cross", "diamond", "square", "triangle"]
# What a page has room for, in every plot alike.
MOST_COLUMNS, MOST_OBJECTIVES, MOST_TICKS = 4, 4, 8
# The letters of a title that fit under a narrow plot.
LINE_LENGTH = 36
# More dots would only hide each other.
MOST_DOTS = 1000
# Around the data, as a share of their span.
MARGIN = 0.05
# Dots on a choice are spread by this much, so that all show.
JITTER = 0.25
# An axis of values reaches over this share of the results, so that disasters do not flatten it.
SHOWN_SHARE = 0.75


@dataclass(frozen=True)
class Axis:
    """``limits`` are in the data's units; a reversed pair runs the axis backwards."""

    title: str = ""
    limits: tuple[float, float] | None = None
    is_log: bool = False
    ticks: dict[float, str] | None = None


@dataclass(frozen=True)
class Layer:
    """Layers of one name share a legend entry, and those with no name have none."""

    name: str
    colour: str


@dataclass(frozen=True)
class Markers(Layer):
    points: np.ndarray
    symbol: Symbol = "circle"
    size: float = 6
    hover: Sequence[str] = ()
    labels: Sequence[str] = ()


@dataclass(frozen=True)
class Lines(Layer):
    paths: Sequence[np.ndarray]
    width: float = 1
    is_dashed: bool = False


@dataclass(frozen=True)
class Areas(Layer):
    polygons: Sequence[np.ndarray]


@dataclass(frozen=True)
class Panel:
    x: Axis
    y: Axis
    layers: Sequence[Layer]


@dataclass(frozen=True)
class Chart:
    """Panels fill a grid row by row. Without any, the note is shown in their place."""

    title: str
    note: str = ""
    panels: Sequence[Panel] = field(default_factory=list)
    n_columns: int = 1
    shares_x: bool = False
    size: tuple[int, int] = (800, 560)

    @property
    def n_rows(self) -> int:
        return math.ceil(len(self.panels) / self.n_columns)

    def placed_panels(self) -> Iterator[tuple[int, int, Panel]]:
        for index, panel in enumerate(self.panels):
            yield index // self.n_columns, index % self.n_columns, panel


def even_columns(n_panels: int, most: int) -> int:
    """The fewest columns that need no further row."""
    return math.ceil(n_panels / math.ceil(n_panels / most))


def grid_of(contents: Sequence[tuple[Axis, Sequence[Layer]]], y: Axis) -> tuple[list[Panel], int]:
    """Panels with one vertical axis, labelled at the start of each row, and the number in a row."""
    n_columns = even_columns(len(contents), MOST_COLUMNS)
    bare = replace(y, title="", ticks=y.ticks and dict.fromkeys(y.ticks, ""))
    panels = [
        Panel(x, bare if index % n_columns else y, layers)
        for index, (x, layers) in enumerate(contents)
    ]
    return panels, n_columns


def folded(name: str) -> str:
    return "\n".join(name[at : at + LINE_LENGTH] for at in range(0, len(name), LINE_LENGTH))


def short_text(value: object, length: int = 40) -> str:
    """A user's name or choice on one line of limited length."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value))
    return text if len(text) <= length else text[: length - 1] + "…"
