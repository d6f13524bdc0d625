"""From the search's point to one that the rule allows."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.request import Request
from optuna_roi.core.space import filled
from optuna_roi.knowledge.allowed import finding
from optuna_roi.knowledge.allowed.finding import ROUND
from optuna_roi.knowledge.allowed.plan import Hope, Plan
from optuna_roi.knowledge.allowed.rule import Rule, passing_on
from optuna_roi.knowledge.allowed.structure import FEW_VALUES
from optuna_roi.trials.repeats import Repeats, fingerprint

# Rounds of random settings. The first are enough where one in a thousand is allowed, and are all
# that is spent while an allowed trial is left to repeat.
_FIRST_ROUNDS, _LAST_ROUNDS = 16, 400
# A walk starts from the latest allowed trials, and is tried so often.
_MOST_ANCHORS, _WALKS = 24, 3
# While so few trials have run, a rule that seems to allow nothing may wait for a parameter that
# none of them had. It is fewer if the rule names none, but only goes through all that there are.
_HOPEFUL_TRIALS, _HOPEFUL_TRIALS_IF_UNNAMED = 3, 1
# Or it may wait for a wider range. Such trials are pruned, not run, so more can be spared.
_HOPEFUL_TRIALS_FOR_RANGES = 30


class Planner:
    def __init__(self, rule: Rule, request: Request, history: History, repeats: Repeats | None):
        self._rule, self._history, self._repeats = rule, history, repeats
        self._space, self._rng, self._snap = request.space, request.rng, request.snap

    def plan(self, point: np.ndarray, *, is_aimed: bool) -> tuple[np.ndarray, Plan]:
        """A refused point that ``is_aimed`` is replaced by a near one, and another by any."""
        rule, hope = self._rule, None
        with passing_on():
            is_fine = self._allows(point) and not self._is_spent(point)
            found = point if is_fine else self._find(point if is_aimed else None)
            if found is None and not rule.is_enqueued:
                hope = self._hope(point)
                if hope is None or self._history.size <= 1:
                    rounds = (self._allowed_among(self._random()) for _ in range(_LAST_ROUNDS))
                    found = next(itertools.chain.from_iterable(rounds), None)
                if found is None and hope is None:
                    raise ValueError(self._refusal)
            if found is not None:
                point, hope = self._surer(found), None
            elif hope is not None:
                point = self._with_untried_switches()
        return point, Plan(rule, rule.chosen(self._snapped(point)), self._rng, hope)

    def _snapped(self, point: np.ndarray) -> np.ndarray:
        return self._snap(point[None])[0]

    def _allows(self, point: np.ndarray) -> bool:
        return self._rule(self._snapped(point))

    def _is_spent(self, point: np.ndarray) -> bool:
        """Two points may give the same values, and the rule may leave none to change later."""
        if self._repeats is None:
            return False
        params = self._rule.forecast(self._rule.chosen(self._snapped(point)))
        chosen = {name: value for name, value in params.items() if name in self._rule.axes}
        return self._repeats.is_spent(fingerprint(chosen))

    def _allowed_among(self, points: np.ndarray) -> Iterator[np.ndarray]:
        """On a small grid most random points coincide, so each is looked at once."""
        snapped = self._snap(points)
        if not len(self._space.continuous):
            firsts = np.sort(np.unique(filled(snapped, -1.0), axis=0, return_index=True)[1])
            points, snapped = points[firsts], snapped[firsts]
        return itertools.compress(points, map(self._rule, snapped))

    def _random(self, count: int = ROUND) -> np.ndarray:
        return self._rng.random((count, self._space.dimension))

    def _find(self, goal: np.ndarray | None) -> np.ndarray | None:
        """An allowed point: a new one if possible."""
        repeat = None
        for point in self._allowed_points(goal):
            if not (self._history.holds(self._snapped(point)) or self._is_spent(point)):
                return point
            repeat = point if repeat is None else repeat
        return repeat

    def _allowed_points(self, goal: np.ndarray | None) -> Iterator[np.ndarray]:
        space, history, rng = self._space, self._history, self._rng
        latest = history.points[max(history.size - _MOST_ANCHORS, 0) : history.size]
        anchors = [*self._allowed_among(filled(latest, self._random(len(latest))))]
        if goal is not None and anchors:
            middle = np.where(space.choices, anchors[-1], np.mean(anchors, axis=0))
            inside = middle if self._allows(middle) else anchors[rng.integers(len(anchors))]
            yield finding.towards(self._allows, inside, filled(goal), space)
        yield from self._allowed_among(self._random(ROUND // 2))
        if not anchors:
            batches = finding.patterns([*self._rule.axes], self._rule.structure.order, rng)
            earlier = filled(history.points[: history.size][-ROUND * _FIRST_ROUNDS :])
            found = map(self._allowed_among, itertools.chain([earlier], batches))
            anchors = [*itertools.islice(itertools.chain.from_iterable(found), 1)]
        for _ in range(_WALKS * bool(anchors)):
            yield finding.walk(self._allows, np.array(anchors), space, rng)
        yield from self._allowed_among(self._random(ROUND * _FIRST_ROUNDS))

    def _hope(self, point: np.ndarray) -> Hope | None:
        rule, size = self._rule, self._history.size
        names, is_listed = rule.reads(self._snapped(point))
        has_switch = bool((self._space.cell_widths >= 1 / FEW_VALUES).any())
        most = _HOPEFUL_TRIALS_IF_UNNAMED if is_listed and has_switch else -1
        if names - rule.axes.keys():
            most = _HOPEFUL_TRIALS if has_switch or names & rule.structure.constants.keys() else -1
        # A hopeful trial that was pruned has seen a new range, but could not store it.
        may_widen = (
            size <= 1
            or rule.structure.has_varying_ranges
            or self._history.scores[size - 1] == np.inf
        )
        may_widen = may_widen and size <= _HOPEFUL_TRIALS_FOR_RANGES and bool(names or is_listed)
        if size <= most or may_widen:
            return Hope(size <= most, self._refusal)
        return None

    def _with_untried_switches(self) -> np.ndarray:
        """A count brings the most parameters and the widest ranges when it is largest."""
        point, tried = self._random(1)[0], self._history.points[: self._history.size]
        for axis, grid in self._space.grids.items():
            places = grid.position(np.arange(grid.levels if grid.levels <= FEW_VALUES else 0))
            point[axis] = max(np.setdiff1d(places, tried[:, axis]), default=point[axis])
        return point

    @property
    def _refusal(self) -> str:
        return (
            f"allowed refused all of the many settings that it was offered for "
            f"{', '.join(map(repr, self._rule.axes))}, among them equal, small and sorted ones. "
            "Check the function, narrow the ranges, or enqueue one allowed trial to start from."
        )

    def _surer(self, point: np.ndarray) -> np.ndarray:
        """With the same switches, one that is allowed whether or not unsure parameters come."""
        space, rule = self._space, self._rule
        if rule.is_sure_of(self._snapped(point)):
            return point
        is_switch = space.cell_widths >= 1 / FEW_VALUES
        others = np.where(is_switch, point, self._random())
        return next(
            (p for p in self._allowed_among(others) if rule.is_sure_of(self._snapped(p))), point
        )
