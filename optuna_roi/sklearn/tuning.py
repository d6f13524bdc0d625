"""The search's loop. Each round runs the next fold of every trial that is still in the race."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, NamedTuple

from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState
from sklearn.utils.parallel import Parallel

from optuna_roi.sklearn.budget import Budget
from optuna_roi.sklearn.candidate import Candidate
from optuna_roi.sklearn.folds import Fold, Split, Task
from optuna_roi.sklearn.library import Library
from optuna_roi.sklearn.losses import TestRows
from optuna_roi.sklearn.race import LEAST_ROWS, has_lost
from optuna_roi.sklearn.results import attributes_of
from optuna_roi.sklearn.space import SearchSpace
from optuna_roi.sklearn.steering import Steering
from optuna_roi.trials.storage import constraints_of, is_forbidden, is_stopped, stoppable

# The shares of the budget at which the ensemble is selected anew. Before the first, the search
# is for the best single setting.
_RENEWALS = (0.15, 0.3, 0.45, 0.6, 0.8)
# Early trials are soon outdone, so under a timeout they run one fold each, and the best of them go
# on afterwards. This screening takes such a share of the time. It ends after a few trials if those
# show that there is time for so many folds, as it then gains nothing.
_SCREENING_SHARE, _LEAST_SCREENED, _AMPLE_FOLDS = 0.4, 5, 200
# The estimator as given runs every fold, unless that would take more than this share of the time.
_BASELINE_SHARE = 0.1
# Folds differ in length, so each of several workers gets so many in a round.
_FOLDS_PER_WORKER = 2
# If so many trials all fail, the fault is in the data, and nobody should wait for a timeout.
_MOST_FAILURES = 50
# A study holds no predictions, so its best earlier settings run again.
_MOST_RERUNS = 8


class Rules(NamedTuple):
    """``main_score`` picks from a fold's scores."""

    ensemble_size: int
    races: bool
    main_score: Callable[[Any], tuple[Any, float]]
    callbacks: Sequence[Callable[[Study, FrozenTrial], None]]


class Tuning:
    def __init__(
        self,
        study: Study,
        space: SearchSpace,
        task: Task,
        splits: Sequence[Split],
        budget: Budget,
        rules: Rules,
    ) -> None:
        self.space, self.task, self.splits = space, task, splits
        self.budget, self._rules, self._steering = budget, rules, Steering(study)
        self.study, self.library = study, Library(None, rules.ensemble_size)
        self.finished: list[Candidate] = []
        self._running: dict[Candidate, Any] = {}
        self._waiting: dict[Candidate, Any] = {}
        self._is_screening = False
        self._tried: set[tuple[Any, ...]] = set()
        self._renewals, self._baseline, self._is_baseline_outside = list(_RENEWALS), -1, False

    def run(self, parallel: Parallel) -> Generator[Candidate, None, None]:
        """Yield each trial as it ends."""
        self._enqueue_first_trials()
        is_timed = self.budget.timeout < math.inf
        can_screen = (
            self._rules.races and self._steering.can_aim and len(self.splits[0][1]) >= LEAST_ROWS
        )
        if is_timed and can_screen:
            self._is_screening = True
            self._steering.aim_at(lambda own: (TrialState.COMPLETE, own.scores[:1]))
        n_workers = self.budget.n_workers
        n_at_once = _FOLDS_PER_WORKER * n_workers if n_workers > 1 else 1
        try:
            with stoppable(self.study):
                while True:
                    while len(self._running) < n_at_once:
                        self._end_screening_if_due()
                        if self._waiting and not self._is_screening:
                            yield from self._resume_trial()
                        elif self._wants_a_trial():
                            self._start_trial()
                        else:
                            break
                    if not self._running:
                        return
                    yield from self._run_round(parallel)
        finally:
            for candidate in [*self._running, *self._waiting]:
                state = TrialState.PRUNED if candidate in self._waiting else TrialState.FAIL
                self.study.tell(candidate.number, state=state, skip_if_finished=True)

    def _end_screening_if_due(self) -> None:
        if not self._is_screening:
            return
        seconds = [own.fold_seconds for own in self._waiting]
        is_ample = len(seconds) >= _LEAST_SCREENED and (
            self.budget.timeout > _AMPLE_FOLDS * sum(seconds) / len(seconds) / self.budget.n_workers
        )
        if is_ample or self.budget.share_spent(0) >= _SCREENING_SHARE or not self._wants_a_trial():
            self._is_screening = False
            self._steering.aim_at(None)

    def _resume_trial(self) -> Iterator[Candidate]:
        self._renew_if_due()
        if self.library.ensemble is None:
            candidate = max(self._waiting, key=lambda own: own.scores[0])
        else:
            candidate = max(self._waiting, key=lambda own: self.library.gains_of(own)[:1] or [0.0])
        self._running[candidate] = self._waiting.pop(candidate)
        yield from self._judge(candidate)

    def _enqueue_first_trials(self) -> None:
        trials = self.study.get_trials(deepcopy=False)
        earlier = [
            t
            for t in trials
            if t.state == TrialState.COMPLETE and self.space.holds(t.distributions)
        ]
        if earlier:
            ranked = {
                tuple(t.params.items()): t for t in sorted(earlier, key=lambda t: -t.values[0])
            }
            most = min(_MOST_RERUNS, self._rules.ensemble_size, max(1, self.budget.n_trials / 3))
            for params in list(ranked)[: int(most)]:
                self.study.enqueue_trial(dict(params))
            return
        stored = self.space.stored_as_given()
        self.study.enqueue_trial(stored or {})
        self._baseline = self.study.get_trials(deepcopy=False)[-1].number
        if stored is None:
            self._is_baseline_outside = True
            if nearest := self.space.nearest_as_given():
                self.study.enqueue_trial(nearest)
            # It must not take the place of the only trial, nor of the last of a whole grid.
            self.budget.n_trials += self.budget.n_trials in (1, self.space.size)

    def _wants_a_trial(self) -> bool:
        n_open, has_best = len(self._running) + len(self._waiting), self.library.best is not None
        n_started = len(self.finished) + n_open
        if n_started >= self.budget.n_trials or len(self._tried) >= self.space.size:
            return False
        if not self._tried:
            return True
        if (
            not has_best
            and len(self.finished) >= _MOST_FAILURES
            and self.budget.n_trials == math.inf
        ):
            return False
        # However short the time, there must be a setting to return.
        is_needed = not has_best and not n_open
        return not is_stopped(self.study) and (self.budget.seconds_left > 0 or is_needed)

    def _start_trial(self) -> None:
        self._renew_if_due()
        trial = self._steering.ask()
        is_outside = trial.number == self._baseline and self._is_baseline_outside
        candidate = Candidate(trial, {}, is_eligible=not is_outside)
        self._running[candidate] = None
        if candidate.is_eligible:
            candidate.params = self.space.suggest(trial)
            self._tried.add(tuple(trial.params.items()))
        self._running[candidate] = self.space.estimator_with(candidate.params)
        if not candidate.is_eligible:
            candidate.params = self.space.as_given()

    def _renew_if_due(self) -> None:
        share = self.budget.share_spent(len(self.finished))
        is_due = self._renewals and share >= self._renewals[0] and not self._is_screening
        if is_due and self.library.can_average and self.library.has_row_losses:
            self._renewals = [own for own in self._renewals if own > share]
            self.library.renew(self.library.size)
            self._reserve_time()
            self._steering.aim_at(lambda own: (own.state, self.library.gains_of(own)))

    def _reserve_time(self) -> None:
        library = self.library
        self.budget.reserve_for(library.weights, library.size if library.can_average else 1)

    def _run_round(self, parallel: Parallel) -> Iterator[Candidate]:
        n_folds = len(self.splits)
        n_each = math.ceil(self.budget.n_workers / len(self._running))
        # The longest first, so that the workers end together.
        jobs = [
            (own, fold)
            for own in sorted(self._running, key=lambda own: -own.fold_seconds)
            for fold in range(len(own.scores), min(len(own.scores) + n_each, n_folds))
        ]
        folds = parallel(
            self.task.job(self._running[own], self.splits[fold], checks_labels=fold == n_folds - 1)
            for own, fold in jobs
        )
        for (candidate, _), fold in zip(jobs, folds, strict=True):
            self._take(candidate, fold)
        for candidate in list(self._running):
            yield from self._judge(candidate)

    def _judge(self, candidate: Candidate) -> Iterator[Candidate]:
        state = self._state_of(candidate)
        if state == TrialState.WAITING:
            self._waiting[candidate] = self._running.pop(candidate)
            self._steering.tell(candidate)
        elif state != TrialState.RUNNING:
            self._finish(candidate, state)
            yield candidate

    def _take(self, candidate: Candidate, fold: Fold) -> None:
        step, (metric, score) = (
            len(candidate.scores),
            self._rules.main_score(fold.report["test_scores"]),
        )
        candidate.reports.append(fold.report)
        candidate.scores.append(score)
        candidate.trial.report(score, step)
        if fold.outputs is None or candidate.outputs is None:
            candidate.outputs = None
            return
        # Only a first result tells the names of a function's scores.
        rows = self.library.rows = self.library.rows or TestRows(self.task, self.splits, metric)
        candidate.outputs.append(fold.outputs)
        if self.library.has_row_losses:
            candidate.losses.append(rows.folds[step].loss(fold.outputs))

    def _state_of(self, candidate: Candidate) -> TrialState:
        n_folds, has_best = len(self.splits), self.library.best is not None
        if math.isnan(candidate.score):
            return TrialState.FAIL
        if len(candidate.scores) == n_folds:
            return TrialState.COMPLETE
        if candidate.number == self._baseline:
            if n_folds * candidate.fold_seconds <= _BASELINE_SHARE * self.budget.timeout:
                return TrialState.RUNNING
            if self._is_baseline_outside:
                return TrialState.PRUNED
        # A failed fold's score is made up, and says nothing of the others.
        races = self._rules.races and not candidate.has_failed
        if races and self._is_screening:
            return TrialState.WAITING
        n_rows = len(self.splits[0][1])
        is_late = has_best and not self.budget.allows(candidate, n_folds - len(candidate.scores))
        is_over = is_late or (races and has_lost(candidate, self.library, n_rows))
        return TrialState.PRUNED if is_over else TrialState.RUNNING

    def _finish(self, candidate: Candidate, state: TrialState) -> None:
        for name, measure in attributes_of(candidate).items():
            candidate.trial.set_user_attr(name, measure)
        value = candidate.score if state == TrialState.COMPLETE else None
        candidate.finished = finished = self.study.tell(candidate.number, value, state)
        self.finished.append(candidate)
        del self._running[candidate]
        is_feasible = all(own <= 0 for own in constraints_of(finished).values())
        if candidate.has_failed or is_forbidden(finished) or not is_feasible:
            candidate.is_eligible = False
        self.library.add(candidate)
        self._reserve_time()
        if self.library.ensemble is None and not self._is_screening:
            self._steering.aim_at(None)
        self._steering.tell(candidate)
        for callback in self._rules.callbacks:
            callback(self.study, finished)
