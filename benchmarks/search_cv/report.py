"""Running the searches that are not yet stored, and their tables."""

from __future__ import annotations

import json
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from benchmarks import pool, tables
from benchmarks.search_cv import searches
from benchmarks.search_cv.searches import OURS, RIVALS, Figures
from benchmarks.search_cv.tasks import Task

Stored = dict[Task, dict[str, Figures]]


def load(path: Path) -> Stored:
    stored: Stored = defaultdict(dict)
    for line in path.read_text().splitlines() if path.exists() else ():
        task, figures = json.loads(line)
        stored[Task(*task)] |= figures
    return stored


def run_missing(
    tasks: Sequence[Task], names: Sequence[str], redo: Sequence[str], path: Path, jobs: int
) -> None:
    stored = load(path)
    pending = [
        (task, missing, stored[task].get("optuna", {}).get("seconds"))
        for task in tasks
        if (missing := [name for name in names if name not in stored[task] or name in redo])
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    for (task, *_), future in pool.run_each(searches.run, pending, jobs):
        with path.open("a") as file:
            print(json.dumps([task, future.result()]), file=file)


def compared(runs: Stored, ours: str, theirs: str) -> str:
    """Wins, the median gain and the number of runs, each on the same rows as its rival."""
    losses = [
        (own[ours]["loss"], own[theirs]["loss"])
        for own in runs.values()
        if {ours, theirs} <= own.keys()
    ]
    if not losses:
        return "-"
    wins = tables.mean([(first < second) + (first == second) / 2 for first, second in losses])
    gain = statistics.median(1 - first / second if second else -first for first, second in losses)
    return f"{wins:.2f}, {gain:+.1%} ({len(losses)})"


def _costs(runs: Stored, name: str) -> list[str]:
    own = {task: figures for task, figures in runs.items() if name in figures}

    def median(value_of: Callable[[Figures, Figures], float]) -> str:
        return (
            f"{statistics.median(value_of(run[name], run['optuna']) for run in own.values()):.3g}"
        )

    cells = [
        median(lambda run, rival: run["seconds"] / rival["seconds"]),
        median(lambda run, _: run["models"]),
        median(lambda run, rival: run["predict_seconds"] / rival["predict_seconds"]),
    ]
    if name not in OURS:
        return [*cells, "", ""]
    holds = [
        run[name]["low"] <= task.score_of(run[name]["loss"]) <= run[name]["high"]
        for task, run in own.items()
    ]
    return [
        *cells,
        median(lambda run, _: run["trials"]),
        f"{tables.mean(holds):.2f} of {len(holds)}",
    ]


def report(runs: Stored, names: Sequence[str]) -> Iterator[str]:
    def part(field: str, value: str) -> Stored:
        return {task: own for task, own in runs.items() if getattr(task, field) == value}

    names = [name for name in names if any(name in own for own in runs.values())]
    rivals = [name for name in RIVALS if name in names]
    caption = "Wins, the median gain in test loss, and runs, against the column's search."
    for kind, score in (("smooth", "squared error or log loss"), ("stepped", "AUC or accuracy")):
        rows = [
            [name, *(compared(part("kind", kind), name, own) for own in rivals)] for name in names
        ]
        yield tables.markdown(f"By {score}. {caption}", ["Search", *rivals], rows)
    rows = [
        [value, *(compared(part(field, value), names[0], own) for own in rivals)]
        for field in ("learner", "data")
        for value in dict.fromkeys(getattr(task, field) for task in runs)
    ]
    yield tables.markdown(f"{names[0]}, by either score.", ["Tasks", *rivals], rows)
    header = ["Search", "Time", "Models", "Time to predict", "Trials", "on_new_data_ holds"]
    rows = [[name, *_costs(runs, name)] for name in names]
    yield tables.markdown("Medians. Times are multiples of optuna's.", header, rows)


def print_tables(tasks: Sequence[Task], names: Sequence[str], path: Path) -> None:
    stored = load(path)
    print(*report({task: stored[task] for task in tasks}, names), sep="\n\n")
