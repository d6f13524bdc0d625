"""What passes between the search and its driver. A label is all that a study stores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Kinds of arm. These letters, and the words below, are part of the stored format.
EXPLORER = "x"  # no region
HILL = "h"  # one hill, with a small population
WIDE = "w"  # the whole space, with a population that doubles
AROUND = "r"  # the surroundings of a good optimum
FRESH = "f"  # the whole space, with a small population
POLISH = "p"  # the best point, to its last digits
EVOLUTION = "d"  # the whole space, by differential evolution over a planned stretch
CLUSTER = "c"  # a cluster of the thesis's method
SINGLE = "s"
KINDS = (EXPLORER, HILL, WIDE, AROUND, FRESH, POLISH, EVOLUTION, CLUSTER, SINGLE)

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


class Label(NamedTuple):
    """The origin of a batch of points, and news of arms that ended before it was proposed."""

    arm: ArmKey
    tickets: Sequence[int | None]
    generator: str
    endings: Sequence[tuple[ArmKey, str]] = ()
    engine: str | None = None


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

    @property
    def running(self) -> list[np.ndarray]:
        return [trial.point for trial in self.pending if trial.point is not None]

    def labels_of(self, generator: str) -> list[Label]:
        """Those of the running trials that this generator made."""
        return [label for _, label in self.pending if label and label.generator == generator]


def is_racing(pending: Sequence[Pending], generator: str | None = None) -> bool:
    """Whether a trial is choosing its point right now, or has told only that ``generator`` did.

    It may pick the same probe or the same minimum of a model, so only random moves are safe.
    """
    return any(
        point is None and (label is None or label.generator == generator)
        for point, label in pending
    )
