"""The Jacobian at a solution: which parameters the data fix, and how well."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from optuna_roi.function.box import Box
from optuna_roi.function.fit.misfit import Loss, Misfit
from optuna_roi.function.fit.run import FitRun

# A difference is taken over this share of a parameter's size. It suits central ones, which are
# taken while so many calls are left for each parameter.
USUAL_STEP, _CALLS_FOR_CENTRAL = 1e-6, 6
# A parameter near 0 has this size, or this share of its range if that is narrower than 1.
_LEAST_SIZE = 1e-2
# Beside the largest, a singular value below this is within the error of the differences: forward
# ones, and central. The worst of NIST's problems has 2e-5.
_FORWARD_ERROR, _CENTRAL_ERROR = 5e-6, 1e-7
# Beside the largest, such an effect of a parameter is a few roundings of a difference.
_NO_EFFECT = 1e-9
# A parameter is loose if it has this part in a move that changes nothing.
_LOOSE_PART = 1e-3


def sizes_of(x: np.ndarray, box: Box) -> np.ndarray:
    """Bounds may be far wider than a parameter's scale, and SciPy's unit of 1 far larger."""
    return np.abs(x).clip(_LEAST_SIZE * box.widths.clip(max=1.0), box.widths)


class Linearization(NamedTuple):
    """``error`` is that of ``jacobian``, as a share."""

    misfit: Misfit
    jacobian: np.ndarray
    sizes: np.ndarray
    error: float

    @classmethod
    def at(
        cls, misfit: Misfit, run: FitRun, step: float | np.ndarray, n_spared: int = 0
    ) -> Linearization:
        box, x = run.box, misfit.x
        sizes, count = sizes_of(x, box), len(x)
        if misfit.jacobian is not None:
            return cls(misfit, misfit.jacobian, sizes, _CENTRAL_ERROR)
        steps = np.diag(np.where(x - box.low < box.high - x, step, np.negative(step)) * sizes)
        is_central = run.n_calls_left - n_spared >= _CALLS_FOR_CENTRAL * count
        places = box.kept_inside(x + (np.vstack([steps, -steps]) if is_central else steps))
        # Where the model fails on one side, the other serves alone.
        ends = [own if math.isfinite(own) else misfit for own in run.measure(places, n_spared)]
        columns = np.zeros((count, len(misfit.residuals)))
        for axis, near in enumerate(ends[:count]):
            far = ends[count + axis] if is_central else misfit
            if width := near.x[axis] - far.x[axis]:
                columns[axis] = (near.residuals - far.residuals) / width
        return cls(misfit, columns.T, sizes, _CENTRAL_ERROR if is_central else _FORWARD_ERROR)

    def _decomposed(self, weights: np.ndarray | float = 1.0) -> tuple[np.ndarray, ...]:
        """The norms of the columns, and the singular values and vectors that stand out."""
        effects = np.linalg.norm(self.jacobian, axis=0) * self.sizes
        jacobian = self.jacobian * (effects > _NO_EFFECT * effects.max())
        jacobian = jacobian * np.reshape(weights, (-1, 1))
        norms = np.linalg.norm(jacobian, axis=0)
        norms[norms == 0] = 1.0
        _, values, vectors = np.linalg.svd(jacobian / norms, full_matrices=False)
        stands_out = values > self.error * values[0]
        return norms, values[stands_out], vectors[stands_out]

    def loose(self) -> np.ndarray:
        """For each parameter, whether it can move while the residuals stay as they are."""
        return np.asarray(1 - (self._decomposed()[2] ** 2).sum(axis=0) > _LOOSE_PART**2)

    def standard_errors(self, loss: Loss) -> np.ndarray:
        """As ``curve_fit``'s. Without more residuals than parameters no scatter shows: NaN."""
        norms, values, vectors = self._decomposed(loss.terms(self.misfit.residuals)[2] ** 0.5)
        freedom = len(self.misfit.residuals) - len(values)
        variance = 2 * self.misfit / freedom if freedom else math.nan
        errors = np.linalg.norm(vectors / values[:, None], axis=0) / norms * variance**0.5
        is_seen = 1 - (vectors**2).sum(axis=0) <= _LOOSE_PART**2
        return np.where(is_seen & ~self.loose(), errors, np.inf)
