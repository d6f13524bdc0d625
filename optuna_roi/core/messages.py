"""What passes between the search and its driver. A label is all that a study stores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Kinds of arm. These letters, and the words below, are part of the stored format.
EXPLORER = "x"
HILL = "h"  # one hill, with a small population
WIDE = "w"  # the whole space, with a population that doubles
AROUND = "r"  # the surroundings of a good optimum
CLUSTER = "c"  # a cluster of the thesis's method
SINGLE = "s"
KINDS = (EXPLORER, HILL, WIDE, AROUND, CLUSTER, SINGLE)

# How a point was made.
BY_ENGINE = "e"
BY_QUADRATIC = "q"
BY_TERRAIN = "t"
BY_PROBE = "p"
BY_BREAKDOWN = "b"  # the engine failed to propose, so the point is random
MOVES = (BY_ENGINE, BY_QUADRATIC, BY_TERRAIN, BY_PROBE, BY_BREAKDOWN)

# Why an arm ended.
CONVERGED = "converged"
STALLED = "stalled"
OUTRUN = "outrun"
MERGED = "merged"
BROKEN = "broken"
FATES = (CONVERGED, STALLED, OUTRUN, MERGED, BROKEN)


class ArmKey(NamedTuple):
    """Enough for any worker to found the same arm: its kind, its first trial and its level."""

    kind: str
    root: int = 0
    level: int = 0


EXPLORER_KEY = ArmKey(EXPLORER)
# The explorer's other work: children of known optima, and tests of which parameters matter.
OFFSPRING_KEY = ArmKey(EXPLORER, 0, 1)
SIFTING_KEY = ArmKey(EXPLORER, 0, 2)


class Label(NamedTuple):
    """The origin of a batch of points, and news of arms that ended before it was proposed."""

    arm: ArmKey
    tickets: Sequence[int | None]
    move: str = BY_ENGINE
    endings: Sequence[tuple[ArmKey, str]] = ()


class Proposal(NamedTuple):
    points: np.ndarray
    label: Label


class Pending(NamedTuple):
    """A running trial, as far as it is known."""

    point: np.ndarray | None
    label: Label | None


class Request(NamedTuple):
    """A call for trial ``number``, and for up to ``limit`` in all if that loses nothing."""

    rng: np.random.Generator
    number: int
    pending: Sequence[Pending] = ()
    limit: int = 1


def is_racing(pending: Sequence[Pending], move: str | None = None) -> bool:
    """Whether a trial is choosing its point right now, or has told only that it is by ``move``.

    It may pick the same probe or the same minimum of a model, so only random moves are safe.
    """
    return any(point is None and (label is None or label.move == move) for point, label in pending)
