"""The user's residuals, their loss and their Jacobian, as one evaluation."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from optuna_roi.core.residuals import as_vector, is_usable
from optuna_roi.function.evaluation.evaluators import Objective
from optuna_roi_adapters.toolkit import check_option, check_positive

# From the squared residuals to their loss, and its first two derivatives.
_LOSSES: dict[str, Callable[[np.ndarray], Any]] = {
    "linear": lambda z: (z, np.ones_like(z), np.zeros_like(z)),
    "soft_l1": lambda z: (2 * z / (1 + (1 + z) ** 0.5), (1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5),
    "huber": lambda z: (
        np.where(z > 1, 2 * z**0.5 - 1, z),
        z.clip(min=1) ** -0.5,
        -0.5 * z.clip(min=1) ** -1.5 * (z > 1),
    ),
    "cauchy": lambda z: (np.log1p(z), 1 / (1 + z), -((1 + z) ** -2.0)),
    "arctan": lambda z: (np.arctan(z), np.hypot(1, z) ** -2, -2 * z * np.hypot(1, z) ** -4),
}


@dataclass(frozen=True)
class Loss:
    """SciPy's ``loss`` and ``f_scale``."""

    function: str | Callable[[np.ndarray], Any]
    scale: float

    def __post_init__(self) -> None:
        if not callable(self.function):
            check_option("loss", self.function, *_LOSSES)
        check_positive("f_scale", self.scale)

    def terms(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Twice each residual's cost, and the weights that it has in the gradient and Hessian."""
        function = self.function if callable(self.function) else _LOSSES[self.function]
        terms = np.asarray(function(squares := (residuals / self.scale) ** 2), dtype=float)
        if terms.shape != (3, len(residuals)):
            raise ValueError(f"loss must return shape {(3, len(residuals))}, not {terms.shape}.")
        bends = (terms[1] + 2 * terms[2] * squares).clip(min=np.finfo(float).eps)
        return self.scale**2 * terms[0], terms[1], bends

    def as_plain(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Residuals whose plain sum of squares is twice the cost, and their slopes by these."""
        if self.function == "linear":
            return residuals, np.ones_like(residuals)
        costs, weights, _ = self.terms(residuals)
        plain = np.sign(residuals) * np.sqrt(costs.clip(min=0))
        ratios = np.divide(residuals, plain, out=np.ones_like(plain), where=plain != 0)
        return plain, weights * ratios


class Misfit(float):
    """The cost at ``x``, which is all that the evaluators see. It is NaN for a failure."""

    x: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray | None


@dataclass(frozen=True)
class ResidualObjective(Objective):
    kwargs: Mapping[str, Any]
    jac: Callable[..., Any] | None
    loss: Loss

    def __call__(self, point: np.ndarray) -> Misfit:
        residuals = as_vector(self.fun(point.copy(), *self.args, **self.kwargs), "fun")
        with np.errstate(under="ignore"):
            plain = self.loss.as_plain(residuals)[0] if is_usable(residuals) else np.array([np.nan])
            misfit = Misfit(plain @ plain / 2)
        misfit.x, misfit.residuals, misfit.jacobian = point, residuals, None
        if self.jac is not None and math.isfinite(misfit):
            returned = self.jac(point.copy(), *self.args, **self.kwargs)
            misfit.jacobian = _as_matrix(returned, (len(residuals), len(point)))
        return misfit


def _as_matrix(returned: Any, shape: tuple[int, int]) -> np.ndarray | None:
    """None if it is not finite, as at the edge of a square root. Differences then serve."""
    is_operator = hasattr(returned, "matmat") or hasattr(returned, "toarray")
    matrix = returned @ np.eye(returned.shape[1]) if is_operator else returned
    if (matrix := np.array(matrix, dtype=float, ndmin=2)).shape != shape:
        raise ValueError(
            f"jac must return a row for each residual and a column for each parameter, which is "
            f"shape {shape}, not {matrix.shape}."
        )
    return matrix if is_usable(matrix) else None
