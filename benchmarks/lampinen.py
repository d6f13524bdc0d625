"""The nine constrained problems of Lampinen, "A constraint handling approach for the differential
evolution algorithm" (2002), with the options and tolerances under which SciPy tests them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeResult


class Case(NamedTuple):
    """``slack`` is on the value and on the point; a ``point`` of None is not checked."""

    function: Callable[[np.ndarray], float]
    bounds: Sequence[tuple[float, float]]
    options: dict[str, Any]
    value: float
    point: Sequence[float] | None
    slack: tuple[float, float | Sequence[float]]

    def is_solved(self, result: OptimizeResult) -> bool:
        is_there = self.point is None or np.allclose(
            abs(result.x), np.abs(self.point), 1e-7, self.slack[1]
        )
        return bool(
            result.success and is_there and np.isclose(result.fun, self.value, 1e-7, self.slack[0])
        )


def _at_least_0(function: Callable[..., Sequence[float]]) -> NonlinearConstraint:
    return NonlinearConstraint(lambda x: function(*x), 0, np.inf)


def _at_most(size: int, *rows: tuple[dict[int, float], float]) -> LinearConstraint:
    matrix = [[terms.get(column, 0) for column in range(size)] for terms, _ in rows]
    return LinearConstraint(matrix, -np.inf, [ceiling for _, ceiling in rows])


def _second(x: np.ndarray) -> float:
    a, b, c, d, e, f, g = x
    squares = (a - 10) ** 2 + 5 * (b - 12) ** 2 + 3 * (d - 11) ** 2 + 7 * f**2
    return squares + c**4 + g**4 + 10 * e**6 - 4 * f * g - 10 * f - 8 * g


def _third(x: np.ndarray) -> float:
    rest = np.dot([1, 4, 1, 2, 5, 7, 2, 1], (x[2:] - [10, 5, 3, 1, 0, 11, 10, 7]) ** 2)
    return x[0] ** 2 + x[1] ** 2 + x[0] * x[1] - 14 * x[0] - 16 * x[1] + rest + 45


def _seventh_limits(x: np.ndarray) -> list[float]:
    a, b, c, d, e = x
    return [
        85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e,
        80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2,
        9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d,
    ]


def _eighth_balances(x: np.ndarray) -> np.ndarray:
    a, b, c, d = x
    angles = np.array([[-c, -d], [c, c - d], [d, d - c]])
    return 1000 * np.sin(angles - 0.25).sum(axis=1) + [894.8 - a, 894.8 - b, 1294.8]


_FIRST_LIMITS = _at_most(
    13,
    *(({i: 2, j: 2, 9 + i: 1, 9 + j: 1}, 10) for i, j in [(0, 1), (0, 2), (1, 2)]),
    *(({i: -8, 9 + i: 1}, 0) for i in range(3)),
    *(({3 + 2 * i: -2, 4 + 2 * i: -1, 9 + i: 1}, 0) for i in range(3)),
)
_SECOND_LIMITS = _at_least_0(
    lambda a, b, c, d, e, f, g: [
        127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
        282 - 7 * a - 3 * b - 10 * c**2 - d + e,
        196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
        3 * a * b - 4 * a**2 - b**2 - 2 * c**2 - 5 * f + 11 * g,
    ]
)
_THIRD_LIMITS = [
    _at_most(
        10,
        ({0: 4, 1: 5, 6: -3, 7: 9}, 105),
        ({0: 10, 1: -8, 6: -17, 7: 2}, 0),
        ({0: -8, 1: 2, 8: 5, 9: -2}, 12),
    ),
    _at_least_0(
        lambda a, b, c, d, e, f, _g, _h, i, j: [
            120 - 3 * (a - 2) ** 2 - 4 * (b - 3) ** 2 - 2 * c**2 + 7 * d,
            40 - 5 * a**2 - 8 * b - (c - 6) ** 2 + 2 * d,
            2 * a * b - a**2 - 2 * (b - 2) ** 2 - 14 * e + 6 * f,
            30 - (a - 8) ** 2 / 2 - 2 * (b - 4) ** 2 - 3 * e**2 + f,
            3 * a - 6 * b - 12 * (i - 8) ** 2 + 7 * j,
        ]
    ),
]
_FOURTH_LIMITS = [
    _at_most(8, ({3: 1, 5: 1}, 400), ({3: -1, 4: 1, 6: 1}, 400), ({4: -1, 7: 1}, 100)),
    _at_least_0(
        lambda a, b, c, d, e, f, g, h: [
            a * (f - 100) - 833.33252 * d + 83333.333,
            b * (g - d) - 1250 * (e - d),
            c * (h - e) + 2500 * e - 1250000,
        ]
    ),
]
_THIRD_POINT = (2.171996, 2.363683, 8.773926, 5.095984, 0.9906548)
_THIRD_POINT += (1.430574, 1.321644, 9.828726, 8.280092, 8.375927)
_FOURTH_POINT = (579.306692, 1359.97063, 5109.9707, 182.0177)
_FOURTH_POINT += (295.601172, 217.9823, 286.416528, 395.601172)

CASES = {
    "L1": Case(
        lambda x: 5 * x[:4] @ (1 - x[:4]) - x[4:].sum(),
        [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)],
        {"constraints": _FIRST_LIMITS, "popsize": 2, "tol": 0.05},
        *(-15, [1] * 9 + [3, 3, 3, 1], (5e-3, 5e-4)),
    ),
    "L2": Case(
        _second,
        [(-10, 10)] * 7,
        {"constraints": _SECOND_LIMITS, "strategy": "best1bin"},
        680.6300599487869,
        (2.330499, 1.951372, -0.4775414, 4.365726, -0.624487, 1.038131, 1.594227),
        (0, 1e-5),
    ),
    "L3": Case(
        _third,
        [(-10, 10)] * 10,
        {"constraints": _THIRD_LIMITS, "popsize": 3},
        *(24.3062091, _THIRD_POINT, (1e-5, 1e-6)),
    ),
    "L4": Case(
        lambda x: x[:3].sum(),
        [(100, 10000)] + [(1000, 10000)] * 2 + [(10, 1000)] * 5,
        {"constraints": _FOURTH_LIMITS, "popsize": 3, "tol": 0.05},
        *(7049.248, _FOURTH_POINT, (1e-3, 0.0024 + 5e-6 * np.array(_FOURTH_POINT))),
    ),
    "L5": Case(
        lambda x: -np.prod(np.sin(2 * np.pi * x) ** [3, 1]) / (x[0] ** 3 * x.sum()),
        [(0, 10)] * 2,
        {
            "constraints": _at_least_0(lambda a, b: [b - a**2 - 1, a - 1 - (b - 4) ** 2]),
            "strategy": "rand1bin",
        },
        *(-0.095825, None, (1e-4, 0)),
    ),
    "L6": Case(
        lambda x: ((x - [10, 20]) ** 3).sum(),
        [(13, 100), (0, 100)],
        {
            "constraints": _at_least_0(
                lambda a, b: [
                    (a - 5) ** 2 + (b - 5) ** 2 - 100,
                    82.81 - (a - 6) ** 2 - (b - 5) ** 2,
                ]
            ),
            "strategy": "rand1bin",
            "tol": 1e-7,
        },
        *(-6961.814744, (14.095, 0.84296), (1e-3, 1e-4)),
    ),
    "L7": Case(
        lambda x: 5.3578547 * x[2] ** 2 + (0.8356891 * x[4] + 37.293239) * x[0] - 40792.141,
        [(78, 102), (33, 45)] + [(27, 45)] * 3,
        {
            "constraints": NonlinearConstraint(_seventh_limits, [0, 90, 20], [92, 110, 25]),
            "strategy": "rand1bin",
        },
        *(-30665.537578, (78, 33, 29.99526, 45, 36.7758), (1e-3, 1e-3)),
    ),
    "L8": Case(
        lambda x: 3 * x[0] + 2 * x[1] + 1e-6 * (x[0] ** 3 + 2 / 3 * x[1] ** 3),
        [(0, 1200)] * 2 + [(-0.55, 0.55)] * 2,
        {
            "constraints": [
                LinearConstraint([0, 0, 1, -1], -0.55, 0.55),
                NonlinearConstraint(_eighth_balances, -0.001, 0.001),
            ],
            "maxiter": 5000,
        },
        *(5126.4981, (679.9453, 1026.067, 0.1188764, -0.3962336), (2e-2, 2e-3)),
    ),
    "L9": Case(
        lambda x: x[0] ** 2 + (x[1] - 1) ** 2,
        [(-1, 1)] * 2,
        {
            "constraints": NonlinearConstraint(lambda x: x[1] - x[0] ** 2, -0.001, 0.001),
            "strategy": "rand1bin",
        },
        *(0.75, (0.5**0.5, 0.5), (1e-3, 1e-3)),
    ),
}
