"""Tables of measured tunings, experiments and run times. A task is named ``folder/table``."""

from __future__ import annotations

import functools
import os
from pathlib import Path

from benchmarks import fronts, tables
from benchmarks.measured_table import MeasuredTable
from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import DATA_VARIABLE, RIVALS, Suite

_TABLES = {
    "openml": """glmnet-145953 glmnet-31 glmnet2-34536 glmnet2-9952 ranger-145804 ranger-3
        ranger-9914 ranger2-10101 ranger2-3903 ranger2-9889 ranger2-9946 rpart-145804 rpart-146065
        rpart-9914 rpart2-31 rpart2-3902 rpart2-9983 svm-146065 svm-9914 svm2-3899 svm2-9889
        xgboost-145804 xgboost-31 xgboost-9967 xgboost2-34536 xgboost2-43 xgboost2-9970""",
    "chemistry": "buchwald_b buchwald_d mmli_opv suzuki_edbo",
    "materials": "agnp alkox fullerenes oer_plate_3851 oer_plate_4098 p3ht photo_wf3",
    "systems": "deeparch hsmgp lrzip mongodb noc storm-rs6 storm-wc3b",
    "kernels": """convolution-A4000 convolution-MI250X convolution-W7800 dedispersion-A4000
        dedispersion-MI250X dedispersion-W7800""",
    "fronts": "lrzip noc redoxmers storm-rs6 storm-wc3b",
}
FOLDERS = {folder: [f"{folder}/{name}" for name in own.split()] for folder, own in _TABLES.items()}
FRONT_TABLES = FOLDERS.pop("fronts")
FAMILIES = {
    "openml": FOLDERS["openml"],
    "laboratory": FOLDERS["chemistry"] + FOLDERS["materials"],
    "systems-and-kernels": FOLDERS["systems"] + FOLDERS["kernels"],
}
# We tune on every second table of a folder, from its first.
HALVES = {
    "tuning": [name for names in FOLDERS.values() for name in names[::2]],
    "held-out": [name for names in FOLDERS.values() for name in names[1::2]],
}


@functools.cache
def _read(path: Path) -> MeasuredTable:
    return MeasuredTable(path)


def load_table(name: str) -> MeasuredTable:
    return _read(Path(os.environ[DATA_VARIABLE]) / f"{name}.csv.gz")


def make_problem(run: Run) -> Problem:
    table = load_table(run.problem)
    return Problem(
        table.suggest, lambda params, _: table.look_up(params), n_objectives=table.values.shape[1]
    )


_GROUPS = FAMILIES | {"chemistry": FOLDERS["chemistry"], "kernels": FOLDERS["kernels"]} | HALVES
SUITE = Suite(
    problems=[name for names in FOLDERS.values() for name in names],
    make_problem=make_problem,
    budget=lambda _problem, _dim: 100,
    runs=10,
    report=functools.partial(tables.grouped_wins_report, groups=FAMILIES | HALVES),
    needs_optuna=True,
    data=("the measured tables", "openml/glmnet-31.csv.gz"),
    groups=_GROUPS,
    solvers=("roi", *RIVALS),
)
_FRONT_HALVES = {"tuning": FRONT_TABLES[::2], "held-out": FRONT_TABLES[1::2]}
FRONTS = Suite(
    problems=FRONT_TABLES,
    make_problem=make_problem,
    budget=lambda _problem, _dim: 50,
    runs=20,
    measure="front",
    report=functools.partial(fronts.report, groups=_FRONT_HALVES),
    needs_optuna=True,
    data=("the measured tables", "fronts/noc.csv.gz"),
    groups=_FRONT_HALVES,
    solvers=("roi", *RIVALS, "nsga2"),
)
