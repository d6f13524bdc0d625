"""What a user may know beforehand. The solver ``roi:knows=KIND`` gets it, and ``roi`` does not."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from benchmarks import tables
from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import measured, yahpo

if TYPE_CHECKING:
    from optuna import Study

KINDS = ("best-prior", "worst-prior", "source", "reversed-source")
FORBIDDEN = "Forbidden trials after the first"
_SOURCE_TRIALS = 100


@functools.cache
def _study_of(make_problem: Callable[[Run], Problem], run: Run, n_trials: int) -> Study:
    import optuna

    from optuna_roi import ROISampler

    problem = make_problem(run)
    study = optuna.create_study(sampler=ROISampler(seed=run.random_seed))
    study.optimize(lambda trial: problem.evaluate(problem.suggest(trial), trial), n_trials)
    return study


def _from_a_like_task(
    make_problem: Callable[[Run], Problem], like: Sequence[str], run: Run
) -> Problem:
    """The knowledge is a study of the next of the ``like`` tasks."""

    def knowledge(kind: str) -> dict[str, Any]:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        if kind not in KINDS:
            raise ValueError(f"knows must be one of {', '.join(KINDS)}, not {kind!r}")
        own = run._replace(solver="", budget=0)
        other = own._replace(problem=like[(like.index(run.problem) + 1) % len(like)])
        trials = _study_of(make_problem, other, _SOURCE_TRIALS).trials
        if kind == "reversed-source":
            for trial in trials:
                trial.value = -trial.value
        if kind.endswith("source"):
            return {"source_trials": trials}
        # Tables of one model differ a little in their ranges.
        params = (min if kind == "best-prior" else max)(trials, key=lambda t: t.value).params
        probe = optuna.create_study(sampler=_nearest_sampler(params)).ask()
        problem.suggest(probe)
        return {"prior": {name: probe.params[name] for name in params if name in probe.params}}

    problem = make_problem(run)
    return dataclasses.replace(problem, knowledge=knowledge)


def _nearest_sampler(params: dict[str, Any]) -> Any:
    from optuna.samplers import RandomSampler

    class Nearest(RandomSampler):
        def sample_independent(self, study: Any, trial: Any, name: str, own: Any) -> Any:
            value = params.get(name)
            if hasattr(own, "choices"):
                return value if value in own.choices else own.choices[0]
            return own.low if value is None else min(max(value, own.low), own.high)

    return Nearest()


def openml(run: Run) -> Problem:
    model = run.problem.partition("-")[0]
    like = [name for name in measured.FOLDERS["openml"] if name.startswith(f"{model}-")]
    return _from_a_like_task(measured.make_problem, like, run)


def kernel(run: Run) -> Problem:
    """The tables do not tell a forbidden setting from one that fails, so both are refused."""
    table = measured.load_table(run.problem)

    def allowed(params: dict[str, Any]) -> bool:
        return table.look_up(params)[0] < math.inf

    def score(study: Study) -> dict[str, float]:
        return {FORBIDDEN: sum(not allowed(trial.params) for trial in study.trials[1:])}

    problem = measured.make_problem(run)
    return dataclasses.replace(problem, knowledge=lambda _: {"allowed": allowed}, score_study=score)


def kernel_report(results: tables.BySolver, per_problem: bool) -> list[str]:
    return [*tables.wins_report(results, per_problem), *tables.scores_report(results, False)]


SUITE = dataclasses.replace(
    yahpo.LCBENCH,
    make_problem=functools.partial(_from_a_like_task, yahpo.plain, yahpo.LCBENCH.problems),
    solvers=("roi", *(f"roi:knows={kind}" for kind in KINDS)),
)
_ON_TABLES = dataclasses.replace(measured.SUITE, groups={}, report=tables.wins_report)
OPENML = dataclasses.replace(
    _ON_TABLES, problems=measured.FOLDERS["openml"], make_problem=openml, solvers=SUITE.solvers
)
KERNELS = dataclasses.replace(
    _ON_TABLES,
    problems=measured.FOLDERS["kernels"],
    make_problem=kernel,
    budget=lambda _problem, _dim: 50,
    report=kernel_report,
    solvers=("roi:knows=allowed", "roi"),
)
