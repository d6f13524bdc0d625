"""``pyswarms``, imported without its takeover of logging, and SPSO 2011 as its topology."""

from __future__ import annotations

import logging.config
import math
import sys
from typing import Any

import numpy as np

from optuna_roi_adapters.toolkit import IMPORT_LOCK

# Each pyswarms module calls dictConfig on import, which would close the user's log handlers
# for good and create report.log. Its constructors do the same, so we never run them.
with IMPORT_LOCK:
    _configure = logging.config.dictConfig

    def _configure_unless_pyswarms(config: Any) -> None:
        if not sys._getframe(1).f_globals.get("__name__", "").startswith("pyswarms"):
            _configure(config)

    logging.config.dictConfig = _configure_unless_pyswarms
    try:
        from pyswarms.backend import Swarm, operators
        from pyswarms.backend.topology import Topology
    finally:
        logging.config.dictConfig = _configure

__all__ = ["RandomInformants", "Swarm", "operators"]

INERTIA = 1 / (2 * math.log(2))
ACCELERATION = 0.5 + math.log(2)


def _stop_at_walls(position: np.ndarray, bounds: tuple[float, float]) -> np.ndarray:
    return position.clip(*bounds)


class RandomInformants(Topology):
    """Clerc's adaptive random topology and the hypersphere rule (Peng 2017, section 2.2)."""

    def __init__(self, size: int, informants: int, seed: int) -> None:
        self._size = size
        self._informants = informants
        self._rng = np.random.default_rng(seed)
        self.rewire()

    def rewire(self) -> None:
        """Let each particle inform itself and a few others drawn at random."""
        self.listeners = self._rng.integers(self._size, size=(self._size, self._informants))

    def compute_gbest(self, swarm: Swarm) -> np.ndarray:
        """The index of each particle's best informant."""
        order = swarm.pbest_cost.argsort(kind="stable")
        ranks = order.argsort()
        best_heard = ranks.copy()
        np.minimum.at(best_heard, self.listeners.ravel(), ranks.repeat(self._informants))
        return order[best_heard]

    def compute_velocity(
        self, swarm: Swarm, particles: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        leaders = self.compute_gbest(swarm)[particles]
        position = swarm.position[particles]
        own, heard = swarm.pbest_pos[particles] - position, swarm.pbest_pos[leaders] - position
        alone = (leaders == particles)[:, None]
        to_center = ACCELERATION * np.where(alone, own / 2, (own + heard) / 3)
        direction = rng.standard_normal(position.shape)
        radius = np.linalg.norm(to_center, axis=1) * rng.random(len(particles))
        direction *= (radius / np.maximum(np.linalg.norm(direction, axis=1), 1e-300))[:, None]
        return INERTIA * swarm.velocity[particles] + to_center + direction

    def compute_position(self, swarm: Swarm) -> np.ndarray:
        return operators.compute_position(swarm, (0.0, 1.0), _stop_at_walls)
