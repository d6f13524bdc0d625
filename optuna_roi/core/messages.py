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
REFINEMENT = "p"  # the best point, to its last digits
EVOLUTION = "d"  # the whole space, by differential evolution over a planned stretch
CLUSTER = "c"  # a cluster of the thesis's method
SINGLE = "s"
KINDS = {
    EXPLORER: "none",
    HILL: "hill",
    WIDE: "wide",
    AROUND: "around",
    FRESH: "fresh",
    REFINEMENT: "refinement",
    EVOLUTION: "evolution",
    CLUSTER: "cluster",
    SINGLE: "single",
}

# The generators that other parts tell by their names.
DESIGN, VALLEY_PROBE, CROSSOVER = "design", "valley_probe", "crossover"
TWIN, SCREENING, GAUSS_NEWTON = "twin", "screening", "gauss_newton"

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
