"""UACOR, the framework of chapter 3, of which ACO_R, DACO_R, IACO_R-LS and ACO_MV are settings."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from optuna_roi_adapters._protocol import Engine, EngineSetup
from optuna_roi_adapters.ant_colony.aco_r import deviations, guide_weights, rotated_steps
from optuna_roi_adapters.evolution_strategy.ipop import IPOPCMA
from optuna_roi_adapters.evolution_strategy.scripted_run import CMARun
from optuna_roi_adapters.scripting.mtsls import mtsls1
from optuna_roi_adapters.scripting.script import (
    Batch,
    Run,
    Script,
    ScriptedEngine,
    fitted_population,
)
from optuna_roi_adapters.toolkit import (
    check_between,
    check_count,
    check_option,
    check_population,
    check_positive,
    draw_indices,
    standard_population,
)

_LARGEST_ARCHIVE = 1000


@dataclass(frozen=True, kw_only=True)
class UACOR:
    """Settings of ``"uacor"``, whose values (UACOR-c) are the defaults, and of ``"aco-mv"``.

    Attributes:
        archive_size: InitAS, the solutions kept at the start.
        ants: Na, the points of one iteration; None for one per solution.
        elite_rate: The chance that an iteration has a single ant, guided by the best.
        best_rate: Qbest, the chance that an ant is guided by the best.
        locality: q, to draw other guides by rank; None gives each ant a solution of its own.
        spread: ξ; the larger, the slower the convergence.
        rotate: Sample along axes that follow the archive, which suits correlated parameters.
        replacement: An ant's point competes with ``"all"`` solutions, with its ``"guide"``, or
            with the solution in its own ``"slot"``.
        local_search: ``"mtsls1"``, ``"cma"`` or None; it runs after every iteration.
        sweeps: LsIter, the length of a run of Mtsls1.
        local_failures: LsFailures; no local search starts where so many have failed.
        growth_period: The iterations after which the archive gains a solution; None for never.
        patience: StagIter, the stagnant iterations before a restart; None for no restart.
        least_gain: An iteration stagnates if it gains less than this share of the last gain.
        restart_size: RestartAS; None for ``archive_size``.
        shake: Restart around the best, this share of the box away; None for anywhere.
    """

    archive_size: int = 66
    ants: int | None = None
    elite_rate: float = 0.0
    best_rate: float = 0.5351
    locality: float | None = None
    spread: float = 0.6945
    rotate: bool = False
    replacement: Literal["all", "guide", "slot"] = "guide"
    local_search: Literal["mtsls1", "cma"] | None = "mtsls1"
    sweeps: int = 28
    local_failures: int = 7
    growth_period: int | None = 13
    patience: int | None = 11
    least_gain: float = 10**-2.539
    restart_size: int | None = 10
    shake: float | None = 10**-0.02061

    def __post_init__(self) -> None:
        check_population("archive_size", self.archive_size, 2)
        check_population("restart_size", self.restart_size, 2, optional=True)
        for name in ("sweeps", "local_failures"):
            check_count(name, getattr(self, name), 1)
        check_population("ants", self.ants, 1, optional=True)
        for name in ("growth_period", "patience"):
            check_count(name, getattr(self, name), 1, optional=True)
        for name in ("elite_rate", "best_rate", "least_gain"):
            check_between(name, getattr(self, name))
        check_positive("spread", self.spread)
        for name in ("locality", "shake"):
            if getattr(self, name) is not None:
                check_positive(name, getattr(self, name))
        check_option("rotate", self.rotate, True, False)
        check_option("replacement", self.replacement, "all", "guide", "slot")
        check_option("local_search", self.local_search, "mtsls1", "cma", None)

    def __call__(self, setup: EngineSetup) -> Engine:
        return ScriptedEngine(self._script, setup, fitted_population(setup, self.archive_size))

    def _script(self, run: Run) -> Script[None]:
        return Colony(self, run).search()


def _set(size: int, spread: float, *parts: dict[str, Any], **fields: Any) -> UACOR:
    """A parameter set in which all that is not mentioned is switched off."""
    plain = dict.fromkeys(("local_search", "growth_period", "patience", "restart_size", "shake"))
    for part in parts:
        fields |= part
    return UACOR(archive_size=size, spread=spread, **{"best_rate": 0.0, **plain, **fields})


def _ranked(ants: int, locality: float) -> dict[str, Any]:
    return {"ants": ants, "locality": locality, "replacement": "all"}


def _local(sweeps: int, failures: int, period: int, method: str = "mtsls1") -> dict[str, Any]:
    return dict(local_search=method, sweeps=sweeps, local_failures=failures, growth_period=period)


def _shaken(patience: int, gain: float, shake: float, size: int | None) -> dict[str, Any]:
    return dict(patience=patience, least_gain=10**gain, shake=10**shake, restart_size=size)


# A set ending in "s" was tuned on the SOCO functions, one ending in "c" on CEC 2005.
NAMED = {
    "uacor/c": UACOR(),
    "uacor/s": _set(48, 0.6511, _ranked(16, 0.2591), _local(84, 8, 4), best_rate=0.1895),
    "uacor/plus-c": _set(
        85, 0.6753, _local(1, 3, 11, "cma"), _shaken(8, -3.189, -0.03392, 12), best_rate=0.4582
    ),
    "uacor/plus-s": _set(54, 0.6934, _ranked(14, 0.3091), _local(86, 6, 5), best_rate=0.2365),
    "uacor/aco-c": _set(92, 0.6998, _ranked(14, 0.09401), _shaken(939, -3.386, -4.993, 99)),
    "uacor/aco-s": _set(87, 0.7187, _ranked(2, 0.2869)),
    "uacor/daco-c": _set(
        81, 0.7357, _shaken(313, -2.302, -4.163, 71), best_rate=0.1287, replacement="slot"
    ),
    "uacor/daco-s": _set(40, 0.6705, best_rate=0.1193, replacement="slot"),
    "uacor/iaco-c": _set(
        54, 0.9164, _local(39, 3, 10), _shaken(9, -3.041, -0.04979, None), elite_rate=0.7974
    ),
    "uacor/iaco-s": _set(
        9, 0.8782, _local(85, 1, 4), elite_rate=0.0508, patience=18, least_gain=1e-5
    ),
    "aco-mv": _set(90, 0.6795, _ranked(5, 0.05099), rotate=True, patience=650, least_gain=1e-5),
}


def category_weights(
    ranked: np.ndarray, n_choices: int, locality: float, iteration: int
) -> np.ndarray:
    """Eq. 5.8 for one axis of the archive, given best first.

    As printed, its second term is constant and drowns the first once the archive agrees. We
    divide it by the iteration, as the thesis does in CES_MV.
    """
    size = len(ranked)
    rank_weights = guide_weights(size, locality) / (locality * size * math.sqrt(2 * math.pi))
    categories = np.minimum((ranked * n_choices).astype(int), n_choices - 1)
    used, best_rank, counts = np.unique(categories, return_index=True, return_counts=True)
    unused = n_choices - len(used)
    weights = np.full(n_choices, locality / (unused * iteration) if unused else 0.0)
    weights[used] += rank_weights[best_rank] / counts
    return weights


class Colony:
    """The archive, with each solution's count of failed local searches."""

    def __init__(self, settings: UACOR, run: Run) -> None:
        self.settings, self.run = settings, run
        self.points, self.values = np.empty((0, run.setup.dimension)), np.empty(0)
        self.failures = np.empty(0, dtype=int)
        self.iteration = 0

    def search(self) -> Script[None]:
        size = fitted_population(self.run.setup, self.settings.archive_size)
        self.points, self.values = yield from self.run.first_population(size)
        while True:
            yield from self._until_stagnant()
            yield from self._restart()

    def _until_stagnant(self) -> Script[None]:
        settings, stagnant, last_gain = self.settings, 0, 0.0
        self.failures = np.zeros(len(self.values), dtype=int)
        for self.iteration in itertools.count(1):
            before = float(self.values.min())
            yield from self._send_ants()
            if settings.local_search:
                yield from self._search_locally()
            if settings.growth_period and self.iteration % settings.growth_period == 0:
                yield from self._grow()
            # Measured against the value itself, a gain would depend on the objective's offset.
            gain = before - float(self.values.min())
            if gain > settings.least_gain * last_gain:
                stagnant, last_gain = 0, gain if before < 1e300 else 0.0
            elif (stagnant := stagnant + 1) == settings.patience:
                return

    def _send_ants(self) -> Script[None]:
        settings, rng, size = self.settings, self.run.rng, len(self.values)
        ranked = self.values.argsort(kind="stable")
        if rng.random() < settings.elite_rate:
            guides = slots = ranked[:1]
        else:
            guides = slots = np.arange(min(settings.ants or size, size))
            if settings.locality:
                weights = guide_weights(size, settings.locality)
                guides = ranked[draw_indices(rng, weights, len(slots))]
            guides = np.where(rng.random(len(slots)) < settings.best_rate, ranked[0], guides)
        draw = partial(self._ants, guides, ranked)
        if settings.replacement == "all":
            self._add(*(yield Batch(len(guides), draw)))
            self._keep(self.values.argsort(kind="stable")[:size])
            return
        rivals = guides if settings.replacement == "guide" else slots
        points, values = yield Batch(len(guides), draw, self.points[rivals])
        for rival, point, value in zip(rivals, points, values, strict=True):
            if value < self.values[rival]:
                self.points[rival], self.values[rival], self.failures[rival] = point, value, 0

    def _ants(
        self, guides: np.ndarray, ranked: np.ndarray, rng: np.random.Generator, jobs: np.ndarray
    ) -> np.ndarray:
        settings, setup = self.settings, self.run.setup
        points, axes = self.points[guides[jobs]], setup.ordered
        offsets = self.points[:, axes] - points[:, None, axes]
        if settings.rotate:
            points[:, axes] += rotated_steps(rng, offsets, settings.spread)
        else:
            points[:, axes] = rng.normal(points[:, axes], deviations(offsets, settings.spread))
        locality = settings.locality or 0.05
        for axis in np.flatnonzero(setup.choices):
            column, n_choices = self.points[ranked, axis], setup.choices[axis]
            weights = category_weights(column, n_choices, locality, self.iteration)
            points[:, axis] = (draw_indices(rng, weights, len(jobs)) + 0.5) / n_choices
        return points

    def _search_locally(self) -> Script[None]:
        run, size, best = self.run, len(self.values), int(self.values.argmin())
        allowed = np.flatnonzero(self.failures < self.settings.local_failures)
        if not len(allowed):
            return
        member = best if best in allowed else run.rng.choice(allowed)
        other = (best + run.rng.integers(1, size)) % size
        step = float(np.abs(self.points[other] - self.points[best]).max())
        point, value = self.points[member].copy(), float(self.values[member])
        if self.settings.local_search == "mtsls1":
            point, value, _ = yield from mtsls1(run, point, value, step, self.settings.sweeps)
        else:
            usual = standard_population(len(point))
            offspring = int(run.rng.integers(usual, 8 * usual + 1))
            search = CMARun(run, point, value, step=step, size=offspring)
            while not search.has_stopped(IPOPCMA.tol_fun, IPOPCMA.tol_fun_history, IPOPCMA.tol_x):
                yield from search.generation()
            point, value = search.point, search.value
        if value < self.values[member]:
            self.points[member], self.values[member] = point, value
        else:
            self.failures[member] += 1

    def _grow(self) -> Script[None]:
        def towards_best(rng: np.random.Generator, jobs: np.ndarray) -> np.ndarray:
            random = self.run.setup.sample(rng, len(jobs))
            return random + rng.random((len(jobs), 1)) * (self.run.best_point - random)

        if len(self.values) < _LARGEST_ARCHIVE:
            self._add(*(yield Batch(1, towards_best)))

    def _restart(self) -> Script[None]:
        settings, setup = self.settings, self.run.setup

        def draw(rng: np.random.Generator, jobs: np.ndarray) -> np.ndarray:
            random, best = setup.sample(rng, len(jobs)), self.points[0]
            return random if settings.shake is None else best + settings.shake * (best - random)

        self._keep(np.array([self.values.argmin()]))
        size = fitted_population(setup, settings.restart_size or settings.archive_size)
        self._add(*(yield Batch(size - 1, draw)))

    def _add(self, points: np.ndarray, values: np.ndarray) -> None:
        self.points = np.concatenate([self.points, points])
        self.values = np.concatenate([self.values, values])
        self.failures = np.concatenate([self.failures, np.zeros(len(values), dtype=int)])

    def _keep(self, members: np.ndarray) -> None:
        self.points, self.values = self.points[members], self.values[members]
        self.failures = self.failures[members]
