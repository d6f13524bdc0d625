"""The options of ``python -m benchmarks search-cv``."""

from __future__ import annotations

import argparse
from pathlib import Path

from benchmarks.search_cv import plot, report
from benchmarks.search_cv.data import GROUPS, ROWS
from benchmarks.search_cv.searches import OURS, RIVALS
from benchmarks.search_cv.tasks import LEARNERS, tasks_of

SUMMARY = "ROISearchCV and its rivals, by the test loss of their models in the same time"


def add_options(parser: argparse.ArgumentParser) -> None:
    add, names = parser.add_argument, [*OURS, *RIVALS]
    add("--problems", nargs="+", choices=[*GROUPS, *ROWS], default=["held-out"], help="data sets")
    add("--learners", nargs="+", choices=LEARNERS, default=LEARNERS, help="default: all")
    add(
        "--kinds",
        nargs="+",
        choices=["smooth", "stepped"],
        default=["smooth", "stepped"],
        help="of score",
    )
    add(
        "--solvers",
        nargs="+",
        choices=names,
        default=[own for own in names if own not in ("roi-tenth", "roi-half", "roi-no-race")],
    )
    add("--redo", nargs="+", choices=OURS, default=[], help="run these again though stored")
    add("--stored", action="store_true", help="run nothing; report on the stored runs")
    add("--plot", type=Path, metavar="FILE.png", help="draw the test loss against the time")
    add("--overhead", action="store_true", help="measure our own time and memory instead")
    add("--runs", type=int, default=1, help="seeds for each task (default: 1)")
    add("--first-seed", type=int, default=0, help="default: 0")
    add("--jobs", type=int, default=2, help="processes (default: 2)")
    add(
        "--out", type=Path, default=Path(__file__).parents[1] / "results", help="folder of the runs"
    )


def run(args: argparse.Namespace) -> None:
    if args.overhead:
        from benchmarks.search_cv import overhead

        return overhead.print_table()
    data_sets = [name for own in args.problems for name in GROUPS.get(own, [own])]
    tasks = tasks_of(data_sets, args.learners, range(args.first_seed, args.first_seed + args.runs))
    tasks, path = [own for own in tasks if own.kind in args.kinds], args.out / "search-cv.jsonl"
    if not args.stored:
        report.run_missing(tasks, args.solvers, args.redo, path, args.jobs)
    report.print_tables(tasks, args.solvers, path)
    if args.plot:
        stored = report.load(path)
        plot.save({task: stored[task] for task in tasks}, args.plot)
