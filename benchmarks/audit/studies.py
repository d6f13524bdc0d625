"""A drawn study: a truth, how its results scatter, what goes wrong, and who searches it."""

from __future__ import annotations

import math
import warnings
import zlib
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.audit.truth import LANDSCAPES, Truth

if TYPE_CHECKING:
    from optuna import Study, Trial

KINDS = {
    "Landscape": LANDSCAPES,
    "Scatter": ("none", "noise", "luck", "steps", "collapses"),
    "Mishap": ("none", "failing zone", "shift", "edit", "trial outside"),
    "Search": ("ours", "ours with cost", "TPE", "random"),
    "Pruner": ("none", "median"),
}
# Half of all studies have no mishap, and two thirds no pruner.
_CHANCES = {"Mishap": (0.5, 0.125, 0.125, 0.125, 0.125), "Pruner": (2 / 3, 1 / 3)}
_EPOCHS = 5
# Settings this close together draw the same luck.
_LUCKY_CELL = 1e-4


class DrawnStudy:
    """Losses are in the truth's units. The study sees them scaled, moved and perhaps negated."""

    def __init__(self, seed: int) -> None:
        self.seed, rng = seed, np.random.default_rng([seed, 0])
        self.kinds = {
            name: str(rng.choice(own, p=_CHANCES.get(name))) for name, own in KINDS.items()
        }
        self.scatter, self.mishap = self.kinds["Scatter"], self.kinds["Mishap"]
        self.truth = truth = Truth(self.kinds["Landscape"], rng)
        self.n_trials = int(rng.integers(20, 151))
        self.sign, self.unit = int(rng.choice([-1, 1])), 10 ** rng.uniform(-2, 2)
        self._origin = self.unit * rng.uniform(-3, 3)
        self._spread = 10 ** rng.uniform(-2.3, -1)
        self._collapse_chance, self._collapsed = rng.uniform(0.05, 0.25), rng.uniform(1, 3)
        self.turn = int(self.n_trials * rng.uniform(0.3, 0.7))
        self._shift = (self.mishap == "shift") * rng.choice([-1, 1]) * rng.uniform(0.25, 1)
        self._edit = rng.choice(["widen", "add", "remove"]) if self.mishap == "edit" else None
        # The zone lies beyond a plane across one or two parameters, a little way from the best.
        self._normal = np.zeros(len(truth.space))
        self._normal[0] = np.sign(0.5 - truth.best[0]) or 1.0
        if truth.space[1].kind != "choice" and truth.space[1].branch is None:
            self._normal[1] = rng.choice([0, rng.uniform(-1, 1)])
        self._limit = truth.best @ self._normal + rng.uniform(0.05, 0.4)
        self._outside = truth.best.copy() if rng.random() < 0.5 else truth.samples[0].copy()
        self._outside[0] = 0.5 + (np.sign(truth.best[0] - 0.5) or 1) * 0.8

    def loss_of(self, value: float) -> float:
        return (self.sign * value - self._origin) / self.unit

    def fails(self, places: np.ndarray) -> np.ndarray:
        return (places @ self._normal > self._limit) & (self.mishap == "failing zone")

    def trend(self, places: np.ndarray) -> np.ndarray:
        """The mean loss without luck, at the end of the study. It is infinite where trials fail."""
        losses = self._stepped(self.truth.trend(places))
        if self.scatter == "collapses":
            losses += self._collapse_chance * (np.maximum(self._collapsed, losses) - losses)
        return np.where(self.fails(places), np.inf, losses + self._shift)

    def means(self, places: np.ndarray) -> np.ndarray:
        """What reruns give on average."""
        return self.trend(places) + self._luck(places)

    @property
    def least(self) -> float:
        return float(self.trend(self.truth.best[None])[0])

    @property
    def gap(self) -> float:
        """From the best true mean to the median one."""
        gaps = self.trend(self.truth.samples) - self.least
        gaps = gaps[gaps < np.inf]
        return float(np.median(gaps) or gaps.mean() or 1.0)

    def _stepped(self, losses: np.ndarray) -> np.ndarray:
        step = 2 * self._spread
        return np.round(losses / step) * step if self.scatter == "steps" else losses

    def _luck(self, places: np.ndarray) -> np.ndarray:
        if self.scatter != "luck":
            return np.zeros(len(places))
        cells = np.rint(places * self.truth.is_active(places) / _LUCKY_CELL).astype(int)
        seeds = ([self.seed, zlib.crc32(own.tobytes())] for own in cells)
        return self._spread * np.array([np.random.default_rng(own).normal() for own in seeds])

    def _suggest(self, trial: Trial) -> np.ndarray:
        space, edit = self.truth.space, self._edit if trial.number < self.turn else None
        if edit == "remove":
            trial.suggest_float("removed", 2, 7)
        params = {space[0].name: space[0].value(0.5)}
        for own in reversed(space[edit == "add" :]):
            if own.branch is None or own.branch == space[-1].share(params[space[-1].name]):
                params[own.name] = own.suggest(
                    trial, 0.5 if edit == "widen" and own is space[0] else 1
                )
        return self.truth.place(params)[None]

    def _objective(self, trial: Trial) -> float:
        from optuna import TrialPruned

        place, rng = self._suggest(trial), np.random.default_rng([self.seed, 1, trial.number])
        trial.set_user_attr("cost", math.exp(3 * place[0, 0]))
        if self.fails(place)[0]:
            return math.nan
        loss = float((self._stepped(self.truth.trend(place)) + self._luck(place))[0])
        if self.scatter in ("noise", "collapses"):
            loss += self._spread * rng.normal() * (1 if self.scatter == "noise" else self.seed % 2)
        if self.scatter == "collapses" and rng.random() < self._collapse_chance:
            loss = max(self._collapsed, loss)
        loss += self._shift * (trial.number >= self.turn)
        # Curves differ in how fast they fall, so an early report can mislead.
        lag = rng.uniform(0.8, 1.2)
        for epoch in range(_EPOCHS if self.kinds["Pruner"] == "median" else 0):
            left = lag * (1 - epoch / (_EPOCHS - 1)) ** 2
            trial.report(self.sign * (self._origin + self.unit * (loss + left)), epoch)
            if epoch < _EPOCHS - 1 and trial.should_prune():
                raise TrialPruned
        return self.sign * (self._origin + self.unit * loss)

    def run(self) -> Study:
        import optuna

        from optuna_roi import ROISampler

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        samplers = {
            "ours": lambda seed: ROISampler(seed=seed),
            "ours with cost": lambda seed: ROISampler(seed=seed, cost=_cost),
            "TPE": lambda seed: optuna.samplers.TPESampler(seed=seed),
            "random": optuna.samplers.RandomSampler,
        }
        study = optuna.create_study(
            sampler=samplers[self.kinds["Search"]](self.seed),
            direction="minimize" if self.sign > 0 else "maximize",
            pruner=optuna.pruners.MedianPruner(),
        )
        if self.mishap == "trial outside":
            shares = zip(self.truth.space, self._outside.tolist(), strict=True)
            study.enqueue_trial({own.name: own.value(share) for own, share in shares})
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Fixed parameter")
            study.optimize(self._objective, n_trials=self.n_trials)
        return study


def _cost(trial: Trial) -> float:
    return trial.user_attrs["cost"]
