"""Numerical failures of an engine or a model. The search goes on without that part."""

from __future__ import annotations

import logging

import numpy as np

BREAKDOWNS = (ArithmeticError, np.linalg.LinAlgError)


class EngineBreakdown(ArithmeticError):
    """An engine could not propose, so its region must end."""


def log_breakdown(part: str, error: Exception) -> None:
    # A child of Optuna's logger follows optuna.logging.set_verbosity.
    logging.getLogger("optuna.roi").debug("%s broke down: %r", part, error)
