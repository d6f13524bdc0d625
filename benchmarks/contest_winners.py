"""The differential evolutions that lead the CEC contests, from minionpy."""

from __future__ import annotations

from benchmarks.problem import Recorder

CLASSES = {"l-srtde": "LSRTDE", "rdex": "RDEX", "arrde": "ARRDE", "l-shade": "LSHADE"}


def run(name: str, recorder: Recorder, seed: int) -> None:
    import minionpy

    # By default they stop once their points agree to 1e-8, which is no rule of the contests.
    solver = getattr(minionpy, CLASSES[name])(
        recorder.evaluate_points,
        list(recorder.problem.box.bounds),
        maxevals=recorder.budget,
        callback=lambda _result: recorder.finished,
        seed=seed,
        options={"x_tol": 0.0},
    )
    solver.optimize()
