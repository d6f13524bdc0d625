"""ZDT and DTLZ problems, scored by the hypervolume of all trials."""

from __future__ import annotations

from benchmarks import tables
from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite

# Loose enough that 500 random trials in 10-D score above zero. A suffix counts the objectives.
REFERENCE_POINTS = {
    "zdt1": (1.1, 5.0),
    "zdt2": (1.1, 5.0),
    "zdt3": (1.1, 5.0),
    "dtlz2-2": (1.5, 1.5),
    "dtlz7-2": (1.1, 12.0),
    "dtlz1-3": (300.0, 300.0, 300.0),
    "dtlz2-3": (1.5, 1.5, 1.5),
    "dtlz5-3": (1.5, 1.5, 1.5),
    "dtlz7-3": (1.1, 1.1, 18.0),
}


def make_problem(run: Run) -> Problem:
    from optproblems import dtlz, zdt

    reference = REFERENCE_POINTS[run.problem]
    name = run.problem.partition("-")[0].upper()
    if name.startswith("ZDT"):
        function = getattr(zdt, name)(run.dim)
    else:
        function = getattr(dtlz, name)(len(reference), run.dim)
    box = Box(lambda x: function(x.tolist()), [(0.0, 1.0)] * run.dim)
    return Problem.from_box(box, n_objectives=len(reference), reference_point=reference)


def report(results: tables.BySolver, per_problem: bool) -> list[str]:
    problems = tables.problems_in(results)
    medians = {
        solver: [tables.median(tables.values(runs, problem)) for problem in problems]
        for solver, runs in results.items()
    }

    def at_least(solver: str, rival: str) -> str:
        count = sum(a >= b for a, b in zip(medians[solver], medians[rival], strict=True))
        return "-" if solver == rival else f"{count} of {len(problems)}"

    summary = tables.markdown(
        "Problems on which the row's median hypervolume is at least the column's.",
        ["Solver", "Runs", *results],
        [[s, len(runs), *(at_least(s, rival) for rival in results)] for s, runs in results.items()],
    )
    rows = [
        [problem, str(REFERENCE_POINTS[problem]), *map(tables.precise, figures)]
        for problem, *figures in zip(problems, *medians.values(), strict=True)
    ]
    details = tables.markdown("Median hypervolume.", ["Problem", "Reference point", *results], rows)
    return [summary, details] if per_problem else [summary]


SUITE = Suite(
    problems=list(REFERENCE_POINTS),
    make_problem=make_problem,
    budget=lambda _problem, _dim: 500,
    runs=3,
    measure="hypervolume",
    report=report,
    dims=(10, 5, 30),
    needs_optuna=True,
)
