"""When fewer evaluations make up for a slower solver."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from benchmarks import scores, tables
from benchmarks.store import Result


class Progress(NamedTuple):
    """Means over the runs. One that has reached the last target spends nothing more."""

    targets: float
    evaluations: float
    seconds: float


def progress(runs: Sequence[Result], checkpoint: int) -> Progress:
    return Progress(
        scores.targets([result.curve[checkpoint] for result in runs]),
        tables.mean([min(result.evaluations, checkpoint) for result in runs]),
        tables.mean([result.clock.get(checkpoint, math.nan) for result in runs]),
    )


def break_even_seconds(ours: Progress, theirs: Progress) -> float:
    """The time of an evaluation above which ``ours`` is sooner; NaN if it saves none."""
    saved = theirs.evaluations - ours.evaluations
    return max(ours.seconds - theirs.seconds, 0.0) / saved if saved > 0 else math.nan


def table(results: tables.BySolver) -> str:
    """Each solver at the powers of ten, and what the first one needs to do as well."""
    first, runs = next(iter(results.items()))
    everyone = (result for own in results.values() for result in own)
    ladder = sorted(set.intersection(*(set(result.curve) for result in everyone)))
    ours = {n: progress(runs, n) for n in ladder}
    rows: list[list[tables.Cell]] = []
    for budget in (n for n in ladder if n == ladder[-1] or (n > 10 and math.log10(n) % 1 == 0)):
        for solver, own in results.items():
            theirs = progress(own, budget)
            rows.append([budget, solver, tables.share(theirs.targets), theirs.seconds, "-", "-"])
            needed = next((n for n in ladder if ours[n].targets >= theirs.targets), None)
            if solver != first and needed is not None:
                rows[-1][-2:] = needed, 1e3 * break_even_seconds(ours[needed], theirs)
    caption = f"If an evaluation takes longer than the last column, {first} is sooner as good."
    header = ["Budget", "Solver", "Targets", "Own seconds", f"Budget of {first}", "Break-even, ms"]
    return tables.markdown(caption, header, rows)
