"""Engineering designs, scored by the best feasible cost (infinite if there is none).

They are welded beam A, pressure vessel D and the coil spring of Liao's 2013 thesis. Each design
returns its cost and its constraints in their own units, feasible when at most zero.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite

if TYPE_CHECKING:
    import numpy as np
    from optuna import Trial

Design = tuple[float, dict[str, float]]

PLATE_STEP = 0.0625
WIRE_DIAMETERS = (
    *(0.0090, 0.0095, 0.0104, 0.0118, 0.0128, 0.0132, 0.0140, 0.0150, 0.0162, 0.0173, 0.0180),
    *(0.0200, 0.0230, 0.0250, 0.0280, 0.0320, 0.0350, 0.0410, 0.0470, 0.0540, 0.0630, 0.0720),
    *(0.0800, 0.0920, 0.1050, 0.1200, 0.1350, 0.1480, 0.1620, 0.1770, 0.1920, 0.2070, 0.2250),
    *(0.2440, 0.2630, 0.2830, 0.3070, 0.3310, 0.3620, 0.3940, 0.4375, 0.5000),
)


def welded_beam(weld: float, weld_length: float, height: float, width: float) -> Design:
    load, overhang, young, rigidity = 6000.0, 14.0, 30e6, 12e6
    half_span = (weld + height) / 2
    radius = math.hypot(weld_length / 2, half_span)
    throat_area = math.sqrt(2) * weld * weld_length
    polar_moment = 2 * throat_area * (weld_length**2 / 12 + half_span**2)
    direct = load / throat_area
    torsional = load * (overhang + weld_length / 2) * radius / polar_moment
    shear = math.sqrt(direct**2 + direct * torsional * weld_length / radius + torsional**2)
    buckling_load = 4.013 * young * height * width**3 / (6 * overhang**2)
    buckling_load *= 1 - height / (2 * overhang) * math.sqrt(young / (4 * rigidity))
    bar_cost = 0.04811 * height * width * (overhang + weld_length)
    return 1.10471 * weld**2 * weld_length + bar_cost, {
        "shear": shear - 13_600,
        "bending": 6 * load * overhang / (width * height**2) - 30_000,
        "weld_fits": weld - width,
        "material": 0.10471 * weld**2 + bar_cost - 5,
        "thinnest_weld": 0.125 - weld,
        "deflection": 4 * load * overhang**3 / (young * height**3 * width) - 0.25,
        "buckling": load - buckling_load,
    }


def pressure_vessel(shell: float, head: float, radius: float, length: float) -> Design:
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += shell**2 * (3.1661 * length + 19.84 * radius)
    return cost, {
        "shell": 0.0193 * radius - shell,
        "head": 0.00954 * radius - head,
        "volume": 750 * 1728 - math.pi * radius**2 * (length + 4 / 3 * radius),
        "length": length - 240,
    }


def spring(coils: int, diameter: float, wire: float) -> Design:
    max_load, preload = 1000.0, 300.0
    index = diameter / wire
    # The stress factor has a pole at index 1, where the "index" constraint already fails.
    stress_factor = (4 * index - 1) / (4 * index - 4 or 1e-12) + 0.615 / index
    stiffness = 11.5e6 * wire**4 / (8 * coils * diameter**3)
    return math.pi**2 * diameter * wire**2 * (coils + 2) / 4, {
        "stress": 8 * stress_factor * max_load * diameter / (math.pi * wire**3) - 189_000,
        "free_length": max_load / stiffness + 1.05 * (coils + 2) * wire - 14,
        "thinnest_wire": 0.2 - wire,
        "diameter": diameter - 3,
        "index": 3 - index,
        "preload_deflection": preload / stiffness - 6,
        "working_deflection": 1.25 - (max_load - preload) / stiffness,
    }


def _vessel_of_plates(shell: float, head: float, radius: float, length: float) -> Design:
    return pressure_vessel(shell * PLATE_STEP, head * PLATE_STEP, radius, length)


def _spring_of_gauge(coils: float, gauge: float, diameter: float) -> Design:
    return spring(int(coils), diameter, WIRE_DIAMETERS[int(gauge)])


# Each design with its bounds, and how many of the first variables are whole numbers.
DESIGNS = {
    "welded-beam": (welded_beam, [(0.1, 2.0), (0.1, 10.0), (0.1, 10.0), (0.1, 2.0)], 0),
    "pressure-vessel": (_vessel_of_plates, [(1, 99), (1, 99), (10.0, 200.0), (10.0, 200.0)], 2),
    "spring": (_spring_of_gauge, [(1, 70), (0, len(WIRE_DIAMETERS) - 1), (0.6, 3.0)], 2),
}


def make_problem(run: Run) -> Problem:
    design, bounds, n_integers = DESIGNS[run.problem]

    def evaluate(x: np.ndarray, trial: Trial) -> float:
        cost, constraints = design(*x.tolist())
        for name, violation in constraints.items():
            trial.set_constraint(name, violation)
        return cost

    box = Box(
        lambda x: design(*x.tolist())[0],
        bounds,
        n_integers,
        lambda x: list(design(*x.tolist())[1].values()),
    )
    return Problem(box.suggest, evaluate, box)


SUITE = Suite(
    problems=list(DESIGNS),
    make_problem=make_problem,
    budget=lambda _problem, _dim: 500,
    runs=5,
)
