"""Proposing an arm's next point with the help of local models."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import BY_QUADRATIC, ArmKey, Label, Pending, Proposal, is_racing
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import Space, filled, squared_distances
from optuna_roi.generators.edge import edge_step
from optuna_roi.generators.polynomial_step import polynomial_step, zoom_step
from optuna_roi.generators.posterior import Surveyor
from optuna_roi.generators.variation import first_unseen, mutate, running_points
from optuna_roi.regions.arm import BREAKDOWNS, Arm
from optuna_roi.surrogates.feasibility import Feasibility
from optuna_roi.surrogates.local.ellipsoid import elite_size, fit_ellipsoid
from optuna_roi.surrogates.local.process import Metric, Results, Screen, fit_metric
from optuna_roi_adapters.toolkit import product

# Candidates per source; more gave no better picks.
_BATCH = 32
# On a rugged hill, a model of close points follows the ripples and settles in the first dip. So
# where the terrain lacks skill, early picks keep a distance from all trials that shrinks to 0.
# The polynomial's steps are exempt. These were tuned on bbob's rugged functions.
_RUGGED_SKILL, _SMOOTH_SKILL = 0.4, 0.8
_FIRST_SPACING = 0.075
_SPACED_TRIALS_PER_AXIS, _MOST_SPACED_AXES = 26, 5
_CROWDING_PENALTY = 100
# Among many axes, a step along all of them nearly always spoils one, and no model of a few
# hundred trials knows which. So most steps change about three, until the engine has had time to
# learn the hill's shape. Each pair is where the share starts and stops rising or falling.
_SPARSE_SHARE, _SPARSE_AXES, _SPARSE_TRIALS = 0.85, (10, 16), (300, 600)
_SPARSE_CANDIDATES, _SPARSE_CHANGES, _LONGEST_SPARSE = 128, 2, 0.2
# Merits are logarithms: trespassing is ruled out, and walls nearly so.
_TRESPASS_PENALTY = 1e6
_WALL_PENALTY = 1e3
# The best candidates are refined in ever shorter steps, as shares of the region's size.
_REFINEMENTS = (0.3, 0.1)
# As a share of the range: long enough to cross to another hill along one axis.
_LONGEST_MUTATION = 0.3
# A miss or two only give the model the points that it lacked.
_FREE_MISSES = 2
# A polynomial that keeps missing soon gets one trial in three, and then slowly fewer, as the hill
# may yet turn smooth.
_USUAL_WAIT = 2
_MISSES_PER_EXTRA_WAIT = 4
# A fit that was refused leaves no record, so it is tried again only now and then.
_RETRY_PERIOD = 4
# A kernel changes fast while its region is young, and its fit is most of a trial's cost.
_YOUNG_PULLS, _YOUNG_PERIOD = 12, 4
_EARLY_TRIALS, _EARLY_PERIOD, _LATE_PERIOD = 300, 7, 40


class GuidedSteps:
    def __init__(self, space: Space, history: History, surveyor: Surveyor) -> None:
        self._space, self._history, self._surveyor = space, history, surveyor
        self._metrics: dict[ArmKey, tuple[int, Metric]] = {}
        # Per arm: the polynomial's misses in a row, and the count of pulls at which it is due.
        self._polynomials: dict[ArmKey, tuple[int, int]] = {}

    def note_polynomial(self, arm: Arm, *, improved: bool) -> None:
        """The polynomial may go again at once, until it keeps missing."""
        n_misses = 0 if improved else self._polynomials.get(arm.key, (0, 0))[0] + 1
        wait = min(max(n_misses - _FREE_MISSES, 0), _USUAL_WAIT)
        wait += n_misses // _MISSES_PER_EXTRA_WAIT
        self._polynomials[arm.key] = n_misses, len(arm.rows) + wait

    def forget(self, key: ArmKey) -> None:
        self._metrics.pop(key, None)
        self._polynomials.pop(key, None)

    def propose(
        self,
        arm: Arm,
        rng: np.random.Generator,
        pending: Sequence[Pending],
        tickets: Sequence[int],
        rivals: Sequence[int],
    ) -> Proposal | None:
        """None leaves the choice to the engine. The arm keeps away from the rows ``rivals``."""
        if self._history.size < 3 or arm.best_score == np.inf or not (arm.rows or arm.first_rows):
            return None
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
                view = _View(arm, self._space, self._history, running_points(pending), rivals)
                view.is_wall = self._walls(self._history.size)
                view.walls = self._surveyor.wall_model(view.is_wall)
                return self._polish(view, rng, pending) or self._screen(view, rng, tickets)
        except BREAKDOWNS:
            return None

    def _least_spacing(self) -> float:
        n_axes = len(self._space.ordered)
        duration = _SPACED_TRIALS_PER_AXIS * min(n_axes, _MOST_SPACED_AXES)
        if self._history.size >= duration or self._history.n_objectives > 1:
            return 0.0
        ruggedness = np.interp(self._surveyor.skill(), (_RUGGED_SKILL, _SMOOTH_SKILL), (1.0, 0.0))
        # With more axes the trials lie far apart anyway, and a distance only stalls the climb.
        first = _FIRST_SPACING * n_axes**0.5 / max(1, n_axes / _MOST_SPACED_AXES) ** 2
        return first * (1 - self._history.size / duration) * ruggedness

    def _sparse_share(self) -> float:
        if self._history.n_objectives > 1:
            return 0.0
        by_axes = np.interp(len(self._space.ordered), _SPARSE_AXES, (0.0, _SPARSE_SHARE))
        return float(by_axes * np.interp(self._history.size, _SPARSE_TRIALS, (1.0, 0.0)))

    def _polish(
        self, view: _View, rng: np.random.Generator, pending: Sequence[Pending]
    ) -> Proposal | None:
        arm, space, history = view.arm, self._space, self._history
        if not len(space.continuous):
            return None
        point = zoom_step(arm, view.offsets, space, history, rng)
        if point is not None:
            return Proposal(point[None], Label(arm.key, [None]))
        is_running = any(
            label is not None and (label.arm, label.move) == (arm.key, BY_QUADRATIC)
            for _, label in pending
        )
        n_misses, due = self._polynomials.get(arm.key, (0, 0))
        overdue = len(arm.rows) - due
        is_due = 0 <= overdue <= 2 or (overdue > 0 and overdue % _RETRY_PERIOD == 0)
        if history.n_objectives > 1 or not is_due or is_running or is_racing(pending):
            return None
        if history.measures.shape[1] > 1:
            point = edge_step(arm, view.offsets, space, history, n_misses, rng)
        else:
            point = polynomial_step(arm, view.offsets, view.is_wall, space, history, n_misses, rng)
        if point is None or view.trespasses(view.offsets_of(point[None]))[0]:
            return None
        if view.walls is not None and view.walls.blocks(space.embed(space.snap(point[None])))[0]:
            return None
        if first_unseen(point[None], space, history, view.running) is None:
            return None
        return Proposal(point[None], Label(arm.key, [None], BY_QUADRATIC))

    def _screen(
        self, view: _View, rng: np.random.Generator, tickets: Sequence[int]
    ) -> Proposal | None:
        arm, space, history = view.arm, self._space, self._history
        metric = self._metric(arm)
        running = view.offsets_of(np.reshape(view.running, (-1, space.dimension)))
        rows = np.flatnonzero(~view.is_wall)
        results = _results(history).select(rows)
        screen = Screen(arm.best_score, view.offsets[rows], running, metric, space, results)
        is_sparse = (share := self._sparse_share()) > 0 and rng.random() < share
        spacing = 0.0 if is_sparse else self._least_spacing()

        def merits_of(points: np.ndarray) -> np.ndarray:
            offsets = view.offsets_of(points)
            merits = screen.merits(offsets) - _TRESPASS_PENALTY * view.trespasses(offsets)
            if view.walls is not None:
                merits += view.walls.log_clearance(offsets + view.origin)
                merits -= _WALL_PENALTY * view.walls.blocks(offsets + view.origin)
            if spacing > 0:
                gaps = np.sqrt(squared_distances(offsets, view.offsets).min(axis=1))
                merits -= _CROWDING_PENALTY * np.maximum(1 - gaps / spacing, 0.0)
            return merits

        if is_sparse:
            parents = np.tile(history.points[arm.best_row], (_SPARSE_CANDIDATES, 1))
            lengths = _LONGEST_SPARSE * 10 ** rng.uniform(-1, 0, (len(parents), 1))
            candidates = mutate(parents, space, rng, lengths, _SPARSE_CHANGES)
            return view.best_of(candidates, merits_of(candidates), [None] * len(parents))
        own, own_tickets = arm.ask(rng, 2 * _BATCH, tickets)
        candidates = np.vstack([own, *self._variations(arm, own[0], metric, rng)])
        issued: list[int | None] = [*own_tickets, *[None] * (len(candidates) - len(own))]
        merits = merits_of(candidates)
        for reach in _REFINEMENTS if len(space.continuous) else _REFINEMENTS[-1:]:
            parents = np.resize(np.argsort(-merits, kind="stable")[:2], _BATCH)
            if len(space.continuous):
                refined = (candidates[parents] + reach * self._steps(metric, rng)).clip(0.0, 1.0)
            else:
                refined = mutate(candidates[parents], space, rng, reach, changes=0.3)
            candidates = np.vstack([candidates, refined])
            merits = np.append(merits, merits_of(refined))
            issued += [issued[parent] for parent in parents]
        return view.best_of(candidates, merits, issued)

    def _variations(
        self, arm: Arm, defaults: np.ndarray, metric: Metric, rng: np.random.Generator
    ) -> list[np.ndarray]:
        """Candidates beside the engine's: near the best point, and with a few axes changed."""
        space, points = self._space, self._history.points
        scales = 10 ** rng.uniform(-1, 0, (4 * _BATCH, 1))
        near = filled(points[arm.best_row], defaults) + self._steps(metric, rng) * scales[:_BATCH]
        count = 3 * _BATCH if space.grids else _BATCH
        parents = points[arm.members[rng.integers(min(3, len(arm.members)), size=count)]]
        anywhere = rng.random((_BATCH if space.grids else 0, space.dimension))
        mutants = mutate(parents, space, rng, _LONGEST_MUTATION * scales[-count:])
        return [near.clip(0.0, 1.0), mutants, anywhere]

    def _steps(self, metric: Metric, rng: np.random.Generator) -> np.ndarray:
        axes, lengths = metric.shape
        steps = np.zeros((_BATCH, self._space.dimension))
        along_axes = rng.standard_normal((_BATCH, len(axes))) * lengths
        steps[:, self._space.ordered] = product(along_axes, axes.T)
        return steps

    def _metric(self, arm: Arm) -> Metric:
        """Refitted at fixed counts of pulls, from the history up to there, so resuming is exact."""
        pulls = len(arm.rows)
        period = _EARLY_PERIOD if self._history.size < _EARLY_TRIALS else _LATE_PERIOD
        pulls -= pulls % (_YOUNG_PERIOD if pulls <= _YOUNG_PULLS else period)
        if not pulls and not arm.first_rows:
            pulls = 1
        if arm.key not in self._metrics or self._metrics[arm.key][0] != pulls:
            self._metrics[arm.key] = pulls, self._fit_metric(arm, pulls)
        return self._metrics[arm.key][1]

    def _fit_metric(self, arm: Arm, pulls: int) -> Metric:
        space, points = self._space, self._history.points
        elite = points[arm.elite(elite_size(space), pulls)]
        rows = np.flatnonzero(~self._walls(arm.rows[pulls - 1] + 1 if pulls else arm.born))
        offsets = space.embed(points[rows]) - space.embed(elite[:1])
        shape = fit_ellipsoid(elite, arm.first_radius, space)
        return fit_metric(offsets, _results(self._history).select(rows), shape, space)

    def _walls(self, size: int) -> np.ndarray:
        """An infeasible trial is no wall here: its constraints and its value are modelled."""
        scores, measures = self._history.scores[:size], self._history.measures[:size]
        is_infeasible = (scores > LARGEST_VALUE) & (measures[:, 0] < np.inf)
        # ``minimize`` learns the constraints of such a point, but not its value.
        is_infeasible |= (scores < np.inf) & (measures[:, self._history.n_objectives :] > 0).any(1)
        is_wall = self._surveyor.find_walls(size) & ~is_infeasible
        return is_wall & ~is_wall.all()


def _results(history: History) -> Results:
    scores, measures = history.scores[: history.size], history.measures[: history.size]
    objective = measures[:, 0] if history.n_objectives == 1 else scores
    return Results(scores, objective, measures[:, history.n_objectives :])


class _View:
    """The history as seen from an arm's best point."""

    def __init__(
        self,
        arm: Arm,
        space: Space,
        history: History,
        running: Sequence[np.ndarray],
        rivals: Sequence[int],
    ) -> None:
        self.arm, self.running, self._space, self._history = arm, running, space, history
        features = space.embed(history.points[: history.size])
        self.origin = features[arm.best_row]
        self.offsets = features - self.origin
        self.is_wall = np.zeros(history.size, dtype=bool)
        self.walls: Feasibility | None = None
        self._rivals = self.offsets[list(rivals)]

    def offsets_of(self, points: np.ndarray) -> np.ndarray:
        return self._space.embed(self._space.snap(points)) - self.origin

    def best_of(
        self, candidates: np.ndarray, merits: np.ndarray, tickets: Sequence[int | None]
    ) -> Proposal | None:
        """The best candidate that no trial has had."""
        order = np.argsort(-merits, kind="stable")
        index = first_unseen(candidates[order], self._space, self._history, self.running)
        if index is None:
            return None
        return Proposal(
            candidates[order[index]][None], Label(self.arm.key, [tickets[order[index]]])
        )

    def trespasses(self, offsets: np.ndarray) -> np.ndarray:
        """Whether each point lies nearer to a better region's top than to this one's."""
        if not len(self._rivals):
            return np.zeros(len(offsets), dtype=bool)
        return squared_distances(offsets, self._rivals).min(axis=1) < (offsets**2).sum(axis=1)
