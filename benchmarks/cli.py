"""The command line: plan the runs, carry out those not yet stored, and print the tables."""

from __future__ import annotations

import argparse
import importlib.util
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from benchmarks import break_even, contest_winners, cost, plots, ranking, runner, store
from benchmarks.search_cv import command as search_cv
from benchmarks.solvers import FITTERS, PACKAGES, Solver
from benchmarks.store import Result, Run
from benchmarks.suites import DATA_VARIABLE, SUITES, Suite, load_suite

RIVALS_FOLDER = Path(__file__).parent / "rivals"


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    if args.suite == "cost":
        cost.print_table(args.rows, args.scale, args.solver)
        return 0
    if args.suite == "scipy-calls":
        from benchmarks import scipy_calls

        seeds = range(args.first_seed, args.first_seed + args.runs)
        scipy_calls.print_table(args.groups, seeds, args.jobs)
        return 0
    if args.suite == "audit":
        from benchmarks.audit.report import print_tables

        print_tables(range(args.first_seed, args.first_seed + args.studies), args.jobs)
        return 0
    if args.suite == "search-cv":
        search_cv.run(args)
        return 0
    if args.suite == "engines":
        return _rank_engines(args)

    suite, path = load_suite(args.suite), args.out / f"{args.suite}.csv"
    args.solvers = args.solvers or list(suite.solvers)
    args.problems = [name for own in args.problems for name in suite.groups.get(own, [own])]
    rivals = store.load(RIVALS_FOLDER / f"{args.suite}.csv.gz")
    try:
        _check_arguments(suite, args)
        runs = _plan(suite, args)
        stored = rivals | store.load(path)
        runs = _with_kept_runs(runs, rivals, args.redo)
        pending = [run for run in runs if run not in stored or run.solver in args.redo]
        if args.stored:
            pending = []
        if pending and suite.data:
            _offer_data(args.data, *suite.data)
        for solver in dict.fromkeys(run.solver for run in pending):
            _check_runnable(Solver.parse(solver))
    except (ValueError, OSError) as error:
        parser.error(str(error))

    crashed = runner.execute_all(pending, path, args.jobs) if pending else []
    stored = rivals | store.load(path)
    results = [stored[run] for run in runs if run in stored and run not in crashed]
    if results:
        _report(suite, args, [result.at(args.at or result.run.budget) for result in results])
    if len(results) < len(runs):
        print(f"{len(runs) - len(results)} of {len(runs)} runs have no result.", file=sys.stderr)
    return 1 if crashed or not results else 0


def _with_kept_runs(runs: list[Run], kept: Collection[Run], redo: Collection[str]) -> list[Run]:
    """A rival whose runs of a task are kept is judged by those, whatever seeds are asked for."""
    by_task = defaultdict(list)
    for run in kept:
        if run.solver not in redo:
            by_task[run._replace(seed=0)].append(run)
    planned = (own for run in runs for own in by_task.get(run._replace(seed=0), [run]))
    return list(dict.fromkeys(planned))


def _rank_engines(args: argparse.Namespace) -> int:
    planned = ranking.plan(args.engines, args.modes, args.budget, args.runs)
    runs = [run for columns in planned.values() for column in columns.values() for run in column]
    stored: dict[Run, Result] = {}
    for suite in dict.fromkeys(run.suite for run in runs):
        path = args.out / f"{suite}.csv"
        done = store.load(path)
        pending = [run for run in runs if run.suite == suite and run not in done]
        if pending and runner.execute_all(pending, path, args.jobs):
            return 1
        stored |= store.load(path)
    print(ranking.table(planned, stored))
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description="Compare optuna-roi with other optimisers."
    )
    commands = parser.add_subparsers(dest="suite", required=True, metavar="SUITE")
    for name, summary in SUITES.items():
        # argparse reads a percent sign in a help text as a format.
        line = summary.replace("%", "%%")
        _add_suite_options(commands.add_parser(name, help=line, description=summary))
    add = commands.add_parser("cost", help="the sampler's own time and memory").add_argument
    add("--rows", nargs="+", choices=cost.ROWS, default=list(cost.ROWS), help="default: all")
    add("--scale", type=_fraction, default=1.0, help="multiply the trial counts, for a quick look")
    add("--solver", type=_roi_solver, default="roi", help="roi with options, e.g. roi:engine=pso")
    summary = "calls written for differential_evolution, given to it and to minimize"
    add = commands.add_parser("scipy-calls", help=summary, description=summary).add_argument
    groups = ["calls", "lampinen", "tuning"]
    add("--groups", nargs="+", choices=groups, default=groups[:2], help="default: the first two")
    add("--runs", type=_positive, default=3, help="seeds for each call (default: 3)")
    add("--first-seed", type=int, default=0, help="default: 0")
    add("--jobs", type=_positive, default=2, help="processes (default: 2)")
    summary = "how often each claim of a summary is true, on drawn studies"
    add = commands.add_parser("audit", help=summary, description=summary).add_argument
    add("--studies", type=_positive, default=1000, help="default: 1000")
    add("--first-seed", type=int, default=0, help="default: 0")
    add("--jobs", type=_positive, default=2, help="processes (default: 2)")
    summary = search_cv.SUMMARY
    search_cv.add_options(commands.add_parser("search-cv", help=summary, description=summary))
    summary = "rank the engines, alone and in regions"
    add = commands.add_parser("engines", help=summary, description=summary).add_argument
    add("--engines", nargs="+", type=_engine, metavar="NAME", help="default: all")
    add("--modes", nargs="+", choices=ranking.MODES, default=ranking.MODES, help="default: both")
    add("--budget", type=_positive, default=2000, help="evaluations a run (default: 2000)")
    add("--runs", type=_positive, default=2, help="seeds for each function (default: 2)")
    add("--jobs", type=_positive, default=2, help="processes (default: 2)")
    add("--out", type=Path, default=Path(__file__).parent / "results", help="folder of the CSVs")
    return parser


def _add_suite_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--solvers",
        nargs="+",
        metavar="SOLVER",
        help=f"{', '.join(PACKAGES)}; roi and minimize take engine, strategy, goal and the fields "
        "of Strategy after a colon, e.g. minimize:engine=pso,strategy=thesis; roi:cost=True "
        "knows what trials cost; minimize:until=N ends early; roi@COMMIT is an earlier commit "
        "(default: roi and the suite's rivals)",
    )
    add("--runs", type=_positive, help="seeds for each task (default: the suite's)")
    add("--first-seed", type=int, default=0, help="default: 0")
    add("--problems", nargs="+", default=[], metavar="NAME", help="or groups (default: all)")
    add("--instances", nargs="+", type=_span, metavar="N", help="numbers or ranges, e.g. 1-5 71")
    add("--budget", type=_positive, help="evaluations a run (default: the suite's)")
    add("--dim", type=_positive, help="number of variables (default: the suite's)")
    add("--workers", type=_positive, default=1, help="simulated trials running at once")
    add("--jobs", type=_positive, default=2, help="processes (default: 2)")
    add("--out", type=Path, default=Path(__file__).parent / "results", help="folder of the CSVs")
    add("--data", type=Path, metavar="FOLDER", help="for suites of tables, curves or surrogates")
    add("--redo", nargs="+", default=[], metavar="SOLVER", help="run these again though stored")
    add("--stored", action="store_true", help="run nothing; report on the stored runs")
    add("--at", type=_positive, metavar="N", help="score the runs after N evaluations")
    add("--per-problem", action="store_true", help="add a row or a panel for each problem")
    add("--break-even", action="store_true", help="add the first solver's wall time to catch up")
    add("--plot", type=Path, metavar="FILE.png", help="save a convergence plot")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a positive whole number, got {text!r}")
    return int(text)


def _fraction(text: str) -> float:
    if not 0 < float(text) <= 1:
        raise argparse.ArgumentTypeError(f"expected a number above 0 and up to 1, got {text!r}")
    return float(text)


def _span(text: str) -> range:
    first, _, last = text.partition("-")
    if span := range(_positive(first), _positive(last or first) + 1):
        return span
    raise argparse.ArgumentTypeError(f"the range {text} is empty")


def _roi_solver(text: str) -> Solver:
    try:
        solver = Solver.parse(text)
        if solver.name != "roi":
            raise ValueError(f"expected roi or roi:key=value, got {text!r}")
        _check_runnable(solver)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error
    return solver


def _engine(text: str) -> str:
    _roi_solver(f"roi:engine={text}")
    return text


def _check_arguments(suite: Suite, args: argparse.Namespace) -> None:
    if unknown := [name for name in args.problems if name not in suite.problems]:
        choices = ", ".join([*suite.groups, *suite.problems])
        raise ValueError(f"unknown problem {unknown[0]!r}; choose from {choices}")
    if args.dim and args.dim not in suite.dims:
        choices = f"choose from {sorted(suite.dims)}" if any(suite.dims) else "it has no choice"
        raise ValueError(f"{args.suite} does not take --dim {args.dim}; {choices}")
    if args.instances and not any(suite.instances):
        raise ValueError(f"{args.suite} has no instances")
    if (args.at or args.plot) and suite.measure == "optima":
        raise ValueError(f"{args.suite} scores the final optima, so --at and --plot do not apply")
    if args.plot and suite.measure == "front":
        raise ValueError(f"{args.suite} scores fronts against each other, so --plot does not apply")
    if args.break_even and suite.measure != "error":
        raise ValueError(f"{args.suite} has no known optima, so --break-even does not apply")
    if strays := [solver for solver in args.redo if solver not in args.solvers]:
        raise ValueError(f"--redo {strays[0]} is not among --solvers")
    for solver in map(Solver.parse, args.solvers):
        if not solver.uses_optuna and args.workers > 1:
            raise ValueError(f"--workers needs an Optuna sampler, which {solver.name} is not")
        if not solver.uses_optuna and suite.needs_optuna:
            raise ValueError(f"{args.suite} needs an Optuna sampler, which {solver.name} is not")
        if solver.name == "blendsearch" and (suite.unit != "tick" or args.workers > 1):
            raise ValueError("blendsearch needs a budget of time and one worker")
        if solver.name in contest_winners.CLASSES and solver.name not in suite.solvers:
            raise ValueError(f"{solver.name} runs on the contests' suites only")
        if "cost" in solver.options and not solver.uses_optuna:
            raise ValueError("cost is an option of roi, not of minimize")
        if "until" in solver.options and (
            solver.uses_optuna or "l-srtde" not in suite.solvers or not args.at
        ):
            raise ValueError("until is an option of minimize on the contests' suites, with --at")
        if solver.options.get("until", float("inf")) < (args.at or 0):
            raise ValueError(f"a run that ends early cannot be scored --at {args.at}")
        if solver.name in FITTERS and solver.name not in suite.solvers:
            raise ValueError(f"{solver.name} does not run on {args.suite}")
        if args.suite == "nist.digits" and solver.name not in suite.solvers:
            raise ValueError(f"{solver.name} gives no standard errors")
        if not (solver.is_ours or "restarts" in solver.name) and suite.measure == "optima":
            raise ValueError(f"{solver.name} reports no optima; choose minimize or roi")


def _offer_data(folder: Path | None, name: str, example: str) -> None:
    if folder is None or not (folder / example).is_file():
        raise ValueError(f"--data must name a copy of {name}, with {example} in it")
    os.environ[DATA_VARIABLE] = str(folder.resolve())


def _check_runnable(solver: Solver) -> None:
    for package in PACKAGES[solver.name]:
        if importlib.util.find_spec(package) is None:
            raise ValueError(f"{solver.name} needs the package {package}, which is not installed")
    if solver.options:
        Solver("roi", solver.options).sampler(seed=0)  # Its constructor checks their values.


def _plan(suite: Suite, args: argparse.Namespace) -> list[Run]:
    dim = args.dim or suite.dims[0]
    instances = [n for span in args.instances for n in span] if args.instances else suite.instances
    runs = []
    for problem in args.problems or suite.problems:
        budget = args.budget or suite.budget(problem, dim)
        if args.at and args.at not in (ladder := runner.checkpoints(budget)):
            raise ValueError(f"--at {args.at} is not a checkpoint; choose from {ladder}")
        runs += [
            Run(args.suite, problem, instance, dim, budget, args.workers, solver, seed)
            for instance in instances
            for seed in range(args.first_seed, args.first_seed + (args.runs or suite.runs))
            for solver in args.solvers
        ]
    return list(dict.fromkeys(runs))


def _report(suite: Suite, args: argparse.Namespace, results: Sequence[Result]) -> None:
    by_solver = {
        solver: runs
        for solver in args.solvers
        if (runs := [result for result in results if result.run.solver == solver])
    }
    title = _title([result.run for result in results], args.at, suite.unit)
    print(f"**{title}**", *suite.report(by_solver, args.per_problem), sep="\n\n")
    if args.break_even:
        print(f"\n{break_even.table(by_solver)}")
    if args.plot:
        plots.save_convergence(suite, by_solver, title, args.plot, args.per_problem)


def _title(runs: Sequence[Run], at: int | None, unit: str) -> str:
    first, tasks = runs[0], {run.task for run in runs}
    repeats = Counter((run.solver, run.task) for run in runs)
    counts = [repeats[solver, task] for solver in {run.solver for run in runs} for task in tasks]
    budgets = _extent([run.budget for run in runs], unit)
    parts = [
        f"{first.suite} {first.dim}-D" if first.dim else first.suite,
        f"scored at {at:,} of {budgets}" if at else budgets,
        *([f"{first.workers} workers"] if first.workers > 1 else []),
        f"{_extent([len(tasks)], 'task')} with {_extent(counts, 'run')} each",
    ]
    return ", ".join(parts)


def _extent(numbers: Sequence[int], noun: str) -> str:
    low, high = min(numbers), max(numbers)
    amount = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    return f"{amount} {noun}" if high == 1 else f"{amount} {noun}s"
