"""Quadratics of an objective and its constraints, and the best step that they allow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

# SLSQP needs few steps on quadratics, and meets their edges only to within this.
_MOST_ITERATIONS, _SLACK = 30, 1e-6


class Quadratics(NamedTuple):
    """Per function, its change from the origin is ``slope @ step + step @ bend @ step``."""

    slopes: np.ndarray
    bends: np.ndarray

    def changes(self, step: np.ndarray) -> np.ndarray:
        return (self.slopes + self.bends @ step) @ step

    def gradients(self, step: np.ndarray) -> np.ndarray:
        return self.slopes + 2 * self.bends @ step


def best_step(
    objective: Quadratics,
    constraints: Quadratics,
    values: np.ndarray,
    room: np.ndarray,
    margin: float,
) -> np.ndarray | None:
    """The step within ``room``, a low and a high row, or None if none promises a gain.

    ``values`` are the constraints at the origin. The step keeps clear of each edge by ``margin``
    times its own length, since a point on a modelled edge is infeasible half of the time.
    """
    reach = np.abs(room).max()
    units = reach * np.linalg.norm(constraints.slopes, axis=1) + np.abs(values) * 1e-9 + 1e-300
    gain_unit = reach * np.linalg.norm(objective.slopes) + 1e-300

    low, high = room / reach
    identity = np.eye(len(low))

    # The bounds are constraints too, as older SciPy warns when it has to clip.
    def clearances(share: np.ndarray) -> np.ndarray:
        excesses = (values + constraints.changes(reach * share)) / units
        return np.concatenate([-excesses - margin * _length(share), share - low, high - share])

    def clearance_gradients(share: np.ndarray) -> np.ndarray:
        gradients = reach * constraints.gradients(reach * share) / units[:, None]
        return np.vstack([-gradients - margin * share / _length(share), identity, -identity])

    with np.errstate(all="ignore"):
        share = minimize(
            lambda share: objective.changes(reach * share)[0] / gain_unit,
            (low + high) / 2,
            jac=lambda share: reach * objective.gradients(reach * share)[0] / gain_unit,
            method="SLSQP",
            constraints={"type": "ineq", "fun": clearances, "jac": clearance_gradients},
            options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-10},
        ).x
        is_gain = objective.changes(reach * share)[0] < 0 and clearances(share).min() > -_SLACK
    return (reach * share).clip(*room) if is_gain else None


def _length(step: np.ndarray) -> float:
    return float(np.sqrt(step @ step + 1e-24))
