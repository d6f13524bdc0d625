"""The differential evolutions that lead the CEC contests, from minionpy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from benchmarks.problem import Recorder

CLASSES = {"l-srtde": "LSRTDE", "rdex": "RDEX", "arrde": "ARRDE", "l-shade": "LSHADE"}


def run(name: str, recorder: Recorder, seed: int) -> None:
    import minionpy

    def evaluate_in_box(points: list[list[float]]) -> Sequence[float]:
        """RDEx strays far outside the box, where some functions are lower than in it."""
        return recorder.evaluate_points(np.clip(points, *np.transpose(bounds)).tolist())

    bounds = list(recorder.problem.box.bounds)
    # By default they stop once their points agree to 1e-8, which is no rule of the contests.
    solver = getattr(minionpy, CLASSES[name])(
        evaluate_in_box if name == "rdex" else recorder.evaluate_points,
        bounds,
        maxevals=recorder.budget,
        callback=lambda _result: recorder.finished,
        seed=seed,
        options={"x_tol": 0.0},
    )
    solver.optimize()
