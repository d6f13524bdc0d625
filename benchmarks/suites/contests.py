"""What the suites of the recent CEC contests share. minionpy computes their functions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from benchmarks import contest_winners, tables
from benchmarks.problem import Box, Problem
from benchmarks.scores import SOLVED_ERROR
from benchmarks.store import Result

SOLVERS = ("minimize", *contest_winners.CLASSES)


def problem_of(function: Any) -> Problem:
    box = Box(lambda x: function([x.tolist()])[0], function.get_bounds(), of_rows=function)
    return Problem.from_box(box, optimum=function.get_f_opt())


def halves(tuning: Sequence[str], problems: Sequence[str]) -> dict[str, Sequence[str]]:
    return {"tuning": tuning, "held-out": [name for name in problems if name not in tuning]}


def report(results: tables.BySolver, per_problem: bool) -> list[str]:
    def solved(runs: Sequence[Result]) -> str:
        return tables.share(tables.mean([result.value <= SOLVED_ERROR for result in runs]))

    summary = tables.wins_table(results, columns={"Solved": solved})
    details = [tables.problem_table(results, "Median error", tables.median)] if per_problem else []
    return [summary, *details]
