"""Our solvers and their rivals, named as on the command line."""

from __future__ import annotations

import ast
import contextlib
import dataclasses
import importlib
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks import contest_winners, scipy_solvers
from benchmarks.problem import Recorder, RunFinished

if TYPE_CHECKING:
    from optuna import Study
    from optuna.samplers import BaseSampler

PACKAGES = {
    "roi": ("optuna", "optuna_roi"),
    "minimize": ("optuna_roi", "scipy.optimize"),
    "tpe": ("optuna",),
    "cmaes": ("optuna", "cmaes"),
    "random": ("optuna",),
    "gp": ("optuna", "torch"),
    "nsga2": ("optuna",),
    "blendsearch": ("optuna", "flaml"),
    "lq-cma": ("cma",),
    "bipop": ("cma",),
    "restarts": ("scipy.optimize",),
    "least-squares": ("optuna_roi", "scipy.optimize"),
    "fit-restarts": ("scipy.optimize",),
    **dict.fromkeys(scipy_solvers.NAMES, ("scipy.optimize",)),
    **dict.fromkeys(contest_winners.CLASSES, ("minionpy",)),
}
OPTUNA_SAMPLERS = {
    "tpe": "TPESampler",
    "cmaes": "CmaEsSampler",
    "random": "RandomSampler",
    "gp": "GPSampler",
    "nsga2": "NSGAIISampler",
}
# They take a vector of residuals.
FITTERS = ("least-squares", "fit-restarts")
# Options whose arguments the problem supplies.
_FROM_PROBLEM = ("knows", "cost")
# ``minimize:until=N`` is told of the whole budget, but a vectorized run is cut off after N.
_UNTIL = "until"


@dataclasses.dataclass(frozen=True)
class Solver:
    name: str
    options: dict[str, Any]
    revision: str = ""

    @classmethod
    def parse(cls, text: str) -> Solver:
        """Read ``name`` or ``name:key=value,key=value``. Our names may end in ``@commit``."""
        name, _, settings = text.partition(":")
        name, _, revision = name.partition("@")
        if name not in PACKAGES:
            raise ValueError(f"unknown solver {name!r}; choose from {', '.join(PACKAGES)}")
        options = {}
        # A comma that no key follows belongs to a value, such as a tuple.
        for setting in re.split(r",(?=\w+=)", settings) if settings else []:
            key, _, value = setting.partition("=")
            if not (key and value):
                raise ValueError(f"solver option {setting!r} is not of the form key=value")
            options[key] = _literal(value)
        solver = cls(name, options, revision)
        if (options and name in FITTERS) or ((options or revision) and not solver.is_ours):
            raise ValueError(f"{name} runs with its defaults; only roi and minimize take options")
        return solver

    @property
    def is_ours(self) -> bool:
        return self.name in ("roi", "minimize", "least-squares")

    @property
    def uses_optuna(self) -> bool:
        return "optuna" in PACKAGES[self.name]

    def import_packages(self) -> None:
        """Load what the solver needs, so that imports stay out of its measured time."""
        for package in PACKAGES[self.name]:
            importlib.import_module(package)

    def roi_arguments(self, goal: str = "best") -> dict[str, Any]:
        """The keywords that ``ROISampler`` and ``minimize`` share."""
        from optuna_roi import Strategy

        not_passed = (*_FROM_PROBLEM, _UNTIL)
        fields = {key: value for key, value in self.options.items() if key not in not_passed}
        arguments = {key: fields.pop(key) for key in ("engine", "strategy") if key in fields}
        arguments["goal"] = fields.pop("goal", goal)
        if fields:
            known = [field.name for field in dataclasses.fields(Strategy)]
            if unknown := sorted(fields.keys() - set(known)):
                raise ValueError(
                    f"unknown solver option {unknown[0]!r}; "
                    f"choose from engine, strategy, goal, cost, {', '.join(known)}"
                )
            named = Strategy.named(arguments.get("strategy", "default"))
            arguments["strategy"] = dataclasses.replace(named, **fields)
        return arguments

    def sampler(self, seed: int, goal: str = "best", **knowledge: Any) -> BaseSampler:
        if self.name == "roi":
            from optuna_roi import ROISampler

            return ROISampler(seed=seed, **self.roi_arguments(goal), **knowledge)
        import optuna

        return getattr(optuna.samplers, OPTUNA_SAMPLERS[self.name])(seed=seed)

    def solve(self, recorder: Recorder, seed: int, workers: int = 1) -> Sequence[Sequence[float]]:
        """Spend the recorder's budget. Return the optima, if the problem asks for them."""
        problem = recorder.problem
        if self.uses_optuna:
            study = _run_study(self._sampler_for(recorder, seed), recorder, seed, workers)
            return _study_optima(study, problem.reported_within) if problem.score_optima else []
        if self.name == "minimize":
            return self._run_minimize(recorder, seed)
        if self.name == "restarts":
            return scipy_solvers.restart_descents(recorder, seed)
        if self.name == "least-squares":
            return _run_least_squares(recorder, seed)
        if self.name == "fit-restarts":
            return scipy_solvers.restart_fits(recorder, seed)
        if self.name in scipy_solvers.NAMES:
            scipy_solvers.run(self.name, recorder, seed)
        elif self.name in contest_winners.CLASSES:
            contest_winners.run(self.name, recorder, seed)
        else:
            _run_cma(recorder, seed, surrogate=self.name == "lq-cma")
        return []

    def _sampler_for(self, recorder: Recorder, seed: int) -> BaseSampler:
        problem, kind = recorder.problem, self.options.get("knows")
        if self.name == "blendsearch":
            from benchmarks.blend_search import BlendSearchSampler

            return BlendSearchSampler(problem, recorder.budget, seed)
        if kind and problem.knowledge is None:
            raise ValueError("knows is an option for the knowledge suites only")
        arguments = dict(problem.knowledge(kind) if kind else {})
        if self.options.get("cost"):
            arguments["cost"] = problem.cost
        return self.sampler(seed, problem.goal, **arguments)

    def _run_minimize(self, recorder: Recorder, seed: int) -> Sequence[Sequence[float]]:
        from optuna_roi import minimize

        def evaluate_rows(points: np.ndarray) -> Sequence[float]:
            if recorder.finished or len(recorder.values) >= self.options.get(_UNTIL, np.inf):
                raise RunFinished
            return recorder.evaluate_points(points.tolist())

        problem, arguments = recorder.problem, scipy_solvers.shared_arguments(recorder)
        if problem.box.of_rows:
            arguments |= {"func": evaluate_rows, "vectorized": True}
        try:
            return minimize(
                **arguments,
                # Constraints are called once more, to learn their number.
                max_evals=recorder.budget - bool(problem.box.constraints),
                seed=seed,
                **self.roi_arguments(problem.goal),
            ).xl
        except RunFinished:
            if len(recorder.values) == recorder.budget:  # It overran max_evals: a bug to report.
                raise
            return []


def _run_least_squares(recorder: Recorder, seed: int) -> Sequence[Sequence[float]]:
    from optuna_roi import least_squares

    problem = recorder.problem
    try:
        recorder.fit = least_squares(
            recorder.evaluate_residuals,
            bounds=np.transpose(problem.box.bounds),
            max_nfev=recorder.budget if problem.has_budget else None,
            rng=seed,
        )
    except RunFinished:
        if not recorder.is_solved:  # It overran max_nfev: a bug to report.
            raise
        return []
    return recorder.fit.xl


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _run_study(sampler: BaseSampler, recorder: Recorder, seed: int, workers: int) -> Study:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem = recorder.problem
    study = recorder.study = optuna.create_study(
        study_name=f"run {seed}",  # HyperbandPruner draws its brackets from the name.
        sampler=sampler,
        pruner=problem.pruner,
        directions=["minimize"] * problem.n_objectives,
    )
    if workers > 1:
        _simulate_workers(study, recorder, seed, workers)
        return study

    def record(study: Study, trial: optuna.trial.FrozenTrial) -> None:
        recorder.record_trial(trial)
        if recorder.finished:
            study.stop()

    study.optimize(
        lambda trial: recorder.evaluate_trial(problem.suggest(trial), trial),
        callbacks=[record, *problem.callbacks],
    )
    return study


def _simulate_workers(study: Study, recorder: Recorder, seed: int, workers: int) -> None:
    """Keep ``workers`` trials running, and finish one of them at random at each step."""
    import optuna

    schedule = np.random.default_rng([seed, workers])
    running = []
    while not recorder.finished:
        while len(running) < min(workers, recorder.budget - len(recorder.values)):
            trial = study.ask()
            running.append((recorder.problem.suggest(trial), trial))
        params, trial = running.pop(schedule.integers(len(running)))
        try:
            finished = study.tell(trial, recorder.evaluate_trial(params, trial))
        except optuna.TrialPruned:
            finished = study.tell(trial, state=optuna.trial.TrialState.PRUNED)
        recorder.record_trial(finished)


def _study_optima(study: Study, tolerance: float | None) -> list[list[float]]:
    from optuna_roi import get_optima

    optima = get_optima(study, tolerance=tolerance)
    return [[found.params[f"x{axis}"] for axis in range(len(found.params))] for found in optima]


def _run_cma(recorder: Recorder, seed: int, *, surrogate: bool) -> None:
    """Start as is usual on bbob: in the middle 80% of the box, with steps a fifth of its width."""
    import cma

    box, function = recorder.problem.box, scipy_solvers.penalised(recorder)
    low, high = np.array(box.bounds, dtype=float).T
    width = high - low
    np.random.seed(seed)  # cma draws from the global generator.

    def start() -> np.ndarray:
        return low + width * np.random.uniform(0.1, 0.9, len(width))

    with contextlib.suppress(RunFinished):
        while not recorder.finished:
            options = {
                "bounds": [list(low), list(high)],
                "CMA_stds": width,
                "integer_variables": list(range(box.n_integers)),
                "seed": np.nan,
                "verbose": -10,
            }
            if surrogate:
                cma.fmin_lq_surr2(function, start, 0.2, options, restarts=9)
            else:
                cma.fmin2(function, start, 0.2, options, restarts=9, bipop=True)
