"""FLAML's BlendSearch as an Optuna sampler, for spaces without conditions.

``flaml[blendsearch]`` installs an old Optuna, so run this solver from an environment of its own.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Sequence
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from benchmarks.problem import COST, Problem

# It returns no setting when its draw repeats an earlier one, and is then asked again.
_MOST_ASKS = 100


class BlendSearchSampler(optuna.samplers.BaseSampler):
    """It is told the cheapest settings and the whole budget, which no other solver is."""

    def __init__(self, problem: Problem, budget: int, seed: int) -> None:
        from flaml import BlendSearch

        logging.getLogger("flaml").setLevel(logging.ERROR)
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._random = optuna.samplers.RandomSampler(seed)
        problem.suggest(trial := optuna.create_study(sampler=self._random).ask())
        self._space, self._is_live, self._started = trial.distributions, problem.is_live, 0.0
        self._search = BlendSearch(
            metric="loss",
            mode="min",
            space={name: _domain(own) for name, own in self._space.items()},
            low_cost_partial_config=dict(problem.cheapest),
            cost_attr=COST,
            cost_budget=budget * problem.tick,
            seed=seed,
        )

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, BaseDistribution]:
        return self._space

    def sample_relative(self, study: Any, trial: FrozenTrial, search_space: Any) -> dict[str, Any]:
        self._started = time.perf_counter()
        settings = (self._search.suggest(str(trial.number)) for _ in range(_MOST_ASKS))
        self._setting = next(filter(None, settings), {})
        return self._setting

    def sample_independent(self, *arguments: Any) -> Any:
        return self._random.sample_independent(*arguments)

    def after_trial(
        self, study: Any, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """A pruned trial counts with its last value, as under FLAML's own schedulers."""
        cost = time.perf_counter() - self._started if self._is_live else trial.user_attrs[COST]
        result = values and {"loss": values[0], COST: cost, "config": self._setting}
        if self._setting:
            self._search.on_trial_complete(str(trial.number), result, error=not result)


def _domain(distribution: BaseDistribution) -> Any:
    from flaml import tune

    if isinstance(distribution, CategoricalDistribution):
        return tune.choice(list(distribution.choices))
    if isinstance(distribution, IntDistribution):
        draw = tune.lograndint if distribution.log else tune.randint
        return draw(distribution.low, distribution.high + 1)
    draw = tune.loguniform if distribution.log else tune.uniform
    return draw(distribution.low, distribution.high)
