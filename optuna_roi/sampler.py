"""Optuna's hooks."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

from numpy.typing import ArrayLike
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.engines import EngineArgument
from optuna_roi.core.settings import Settings
from optuna_roi.core.strategy import Goal, Strategy
from optuna_roi.knowledge.adviser import Known
from optuna_roi.knowledge.allowed.plan import has_broken, warn_of_breach
from optuna_roi.knowledge.allowed.rule import Allowed
from optuna_roi.knowledge.cost.argument import Cost, check_ending, checked_cost
from optuna_roi.knowledge.prior import Prior
from optuna_roi.knowledge.residuals import check_residuals
from optuna_roi.knowledge.source import checked_trials
from optuna_roi.study.follower import Follower
from optuna_roi.study.task import Task, TaskHolder
from optuna_roi.study.wrapper import Wrapper
from optuna_roi.trials.outcomes import checked_constraints
from optuna_roi.trials.storage import study_identity, write_constraints, write_ruling

_STUDIES_KEPT = 4
_REBUILT = ("_settings", "_lock", "_followers", "_last_wrapper")


class ROISampler(BaseSampler, TaskHolder):
    """A sampler that finds the hills, gives each an optimizer, and shares trials among them.

    It takes any search space, constraints, pruners, several objectives and parallel workers.
    Its whole state follows from the seed and the study's trials, so a study can be stopped and
    resumed, or begun with another sampler.

    Example:
        >>> import optuna
        >>> study = optuna.create_study(sampler=ROISampler(seed=0))
        >>> study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 2) ** 2, n_trials=20)
        >>> round(study.best_params["x"], 3)
        2.0

    Args:
        engine: The optimizer of each region: ``"cma"``, ``"pso"``, ``"aco"``, another name in
            ``optuna_roi_adapters.ENGINE_NAMES``, or a function from an ``EngineSetup`` to an
            ``Engine``. Given a list, your best guess first, a bandit picks one for each region.
            ``"default"`` is ``"cma"``, with a run of ``"l-srtde"`` in a very long study.
        strategy: ``"default"``; ``"thesis"`` for Peng's method, which needs thousands of trials;
            ``"single"`` for the plain engine; or a :class:`Strategy`.
        goal: ``"best"``; ``"all_optima"`` to spend trials on every global optimum; or
            ``"local_optima"`` to spend them on every hill, whatever its height.
        n_trials: The trials planned in all. Pass it for tens of thousands, so that the search
            can plan for them. Without it, the search assumes a horizon that keeps doubling.
        n_startup_trials: Space-filling trials before the first region. Existing trials count.
        seed: Makes a sequential study repeatable; under ``HyperbandPruner``, only one with a fixed
            name. Workers may share it. Without it, one is drawn and stored with the study.
        constraints_func: From a complete or pruned trial to its constraints, as for Optuna's
            samplers. The trial is feasible if none is above 0.
        residuals_func: From a complete trial to its residuals, or to None, if the objective is
            their sum of squares or grows with it. Regions then descend by Gauss-Newton steps. It
            is called again for old trials when a study is resumed, as we store no residuals.
        allowed: From a dict of parameters to whether they may be tried. It is asked of many
            candidates, so it should be cheap. A trial that breaks it is stored as infeasible.
        prior: From a parameter's name to a good guess: a value, a ``(low, high)`` range, or a
            list of choices. It fades as the results contradict it.
        source_trials: The trials of a like task, read in this study's direction. They steer the
            search as far as their order predicts its results, and never count as its trials.
        cost: ``"duration"``, or a function from a finished trial to what it cost, in any unit.
            The search then starts with cheap settings, and spends more as the study grows. Pass
            it if your budget is time. The function may return None or NaN for no cost.
    """

    # Samplers pickled by earlier releases have none of their own.
    _constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None
    _knowledge: Mapping[str, Any] = MappingProxyType({})

    def __init__(
        self,
        *,
        engine: EngineArgument = "default",
        strategy: str | Strategy = "default",
        goal: Goal = "best",
        n_trials: int | None = None,
        n_startup_trials: int | None = None,
        seed: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        residuals_func: Callable[[FrozenTrial], ArrayLike | None] | None = None,
        allowed: Callable[[dict[str, Any]], bool] | None = None,
        prior: Mapping[str, Any] | None = None,
        source_trials: Iterable[FrozenTrial] | None = None,
        cost: Cost | None = None,
    ) -> None:
        functions = {
            "constraints_func": constraints_func,
            "residuals_func": residuals_func,
            "allowed": allowed,
        }
        for name, function in functions.items():
            if function is not None and not callable(function):
                raise ValueError(f"{name} must be callable or None, not {function!r}.")
        # Plain values, so that pickles name no private class.
        knowledge = {
            "allowed": allowed,
            "residuals_func": residuals_func,
            "cost": checked_cost(cost),
            "prior": None if prior is None else Prior(prior).guesses,
            "source_trials": None if source_trials is None else checked_trials(source_trials),
        }
        if given := {name: own for name, own in knowledge.items() if own is not None}:
            self._knowledge = given
        if constraints_func is not None:
            self._constraints_func = constraints_func
        settings = Settings.checked(
            engine=engine,
            strategy=strategy,
            goal=goal,
            n_trials=n_trials,
            n_startup_trials=n_startup_trials,
            seed=seed,
        )
        if residuals_func is not None and settings.strategy.founding != "explore":
            raise ValueError(
                'residuals_func needs a strategy with founding="explore", the default.'
            )
        self._start(settings)

    def __getstate__(self) -> dict[str, Any]:
        others = {name: value for name, value in vars(self).items() if name not in _REBUILT}
        return {"arguments": self._settings.arguments(), "attributes": others}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._start(Settings.checked(**state["arguments"]))
        vars(self).update(state.get("attributes", {}))

    def _start(self, settings: Settings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._followers: list[Follower] = []
        self._last_wrapper: Wrapper | None = None

    def reseed_rng(self) -> None:
        """Do nothing: each trial draws from a generator of its own, seeded by its number."""

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            return self._follower(study).offer(study, trial)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            follower = self._follower(study)
            offered = follower.take_offer(trial)
            if offered is None:
                suggestion = follower.suggestion(study, trial)
                return {n: suggestion.value(str(n), d, trial) for n, d in search_space.items()}
            # A wrapper such as PartialFixedSampler removes the names that it sets itself.
            withheld = [name for name in offered if name not in search_space]
            suggestion = follower.propose(study, trial, withheld)
            # Values go out one by one, since only then is it known what the objective asks for.
            # Optuna would fail the trial if a value given here met a changed distribution.
            unasked = self._wrapper(study).keeps(search_space)
            return suggestion.values_ahead(unasked)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        with self._lock:
            self._wrapper(study).forwarded.add(str(param_name))
            suggestion = self._follower(study).suggestion(study, trial)
            return suggestion.value(str(param_name), param_distribution, trial)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        with self._lock:
            # It stores the task, also if every value so far was enqueued.
            follower = self._follower(study)
            suggestion = follower.running.suggestion(trial)
        plan, constraints = suggestion.plan if suggestion else None, None
        if self._constraints_func is not None and state != TrialState.FAIL:
            try:
                constraints = checked_constraints(self._constraints_func(trial))
            finally:
                write_constraints(study, trial, constraints)
        if (allowed := self._knowledge.get("allowed")) is not None:
            is_forbidden = has_broken(allowed, trial, state, plan)
            write_ruling(study, trial, constraints, is_forbidden=is_forbidden)
            if is_forbidden:
                warn_of_breach(trial, plan)
        if callable(cost := self._knowledge.get("cost")):
            check_ending(trial, state, values, cost)
        if values and state == TrialState.COMPLETE and "residuals_func" in self._knowledge:
            check_residuals(self._knowledge["residuals_func"], trial, values, follower.residuals)

    def _task_and_rule(self) -> tuple[Task, Allowed | None]:
        allowed = self._knowledge.get("allowed")
        return Task(self._settings.goal, allowed is not None, "cost" in self._knowledge), allowed

    def _wrapper(self, study: Study) -> Wrapper:
        if self._last_wrapper is None or self._last_wrapper.sampler is not study.sampler:
            self._last_wrapper = Wrapper(study.sampler, self)
        return self._last_wrapper

    def _follower(self, study: Study) -> Follower:
        identity = study_identity(study)
        for follower in self._followers:
            if follower.identity == identity:
                return follower
        follower = Follower(
            study, self._settings, Known(**self._knowledge), self._task_and_rule()[0]
        )
        self._followers = [follower, *self._followers][:_STUDIES_KEPT]
        return self._followers[0]
