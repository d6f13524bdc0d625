"""Finished runs on disk: one CSV file per suite, one row per run."""

from __future__ import annotations

import csv
import gzip
import io
import json
import zlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    """The key of a row. ``instance`` and ``dim`` are 0 where a suite offers no choice."""

    suite: str
    problem: str
    instance: int
    dim: int
    budget: int
    workers: int
    solver: str
    seed: int

    @property
    def task(self) -> tuple[str, int]:
        return self.problem, self.instance

    @property
    def random_seed(self) -> int:
        """Differs between tasks, so that one lucky start is not counted once for each of them."""
        return zlib.crc32(f"{self.problem}/{self.instance}/{self.seed}".encode()) >> 1


@dataclass(frozen=True)
class Result:
    """``curve`` maps checkpoints to the best error, best value or hypervolume so far.

    ``clock`` maps them to the solver's own seconds so far. ``front`` has the results that advanced
    the Pareto front, each led by its count of evaluations, if they are scored later.
    """

    run: Run
    evaluations: int
    solver_seconds: float
    curve: dict[int, float]
    scores: dict[str, float]
    clock: dict[int, float] = field(default_factory=dict)
    front: list[list[float]] = field(default_factory=list)

    @property
    def value(self) -> float:
        return self.curve[max(self.curve)]

    def at(self, checkpoint: int) -> Result:
        curve = {n: value for n, value in self.curve.items() if n <= checkpoint}
        front = [point for point in self.front if point[0] <= checkpoint]
        return replace(self, curve=curve, front=front)


COLUMNS = (
    *Run._fields,
    "evaluations",
    "solver_seconds",
    "value",
    "scores",
    "curve",
    "clock",
    "front",
)


def append(path: Path, result: Result) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        if file.tell() == 0:
            writer.writerow(COLUMNS)
        else:
            file.seek(-1, io.SEEK_END)
            if file.read(1) != b"\n":  # An earlier command was killed in mid-row.
                text.write("\n")
        measured = [result.evaluations, f"{result.solver_seconds:.4f}", result.value]
        series = map(json.dumps, (result.scores, result.curve, result.clock, result.front))
        writer.writerow([*result.run, *measured, *series])
        # A single write keeps rows whole when two commands share the file.
        file.write(text.getvalue().encode())


def load(path: Path) -> dict[Run, Result]:
    """Read the whole rows of a file; of two rows for one run, the later counts."""
    content = path.read_bytes() if path.exists() else b""
    lines = (gzip.decompress(content) if path.suffix == ".gz" else content).decode().splitlines()
    results = {}
    for line in lines:
        try:
            result = _parse(next(csv.reader([line])))
        except ValueError:  # The header, or a row that was cut short.
            continue
        results[result.run] = result
    return results


def _parse(cells: list[str]) -> Result:
    suite, problem, *numbers, solver, seed = cells[: len(Run._fields)]
    evaluations, seconds, _, scores, curve, *later = cells[len(Run._fields) :]
    instance, dim, budget, workers = map(int, numbers)
    return Result(
        Run(suite, problem, instance, dim, budget, workers, solver, int(seed)),
        int(evaluations),
        float(seconds),
        _by_checkpoint(curve),
        json.loads(scores),
        *map(_by_checkpoint, later[:1]),  # Older files have neither.
        *map(json.loads, later[1:]),
    )


def _by_checkpoint(text: str) -> dict[int, float]:
    return {int(n): value for n, value in json.loads(text).items()}
