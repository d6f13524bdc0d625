"""Which models to average, judged by their predictions."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, TypeVar

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Key = TypeVar("Key", bound=Hashable)

# As a share of the loss. Averaging a model with itself changes no more than its rounding.
_ROUNDING = 1e-12


def select_ensemble(
    predictions: Mapping[Key, ArrayLike], loss: Callable[[np.ndarray], float], size: int = 20
) -> dict[Key, float]:
    """Return the trials whose weighted average predicts best, with weights that sum to 1.

    In each of ``size`` rounds it adds the trial that most improves the average, perhaps one that it
    has already. It returns the best round's average, which is never worse than the best trial
    (Caruana, Niculescu-Mizil, Crew and Ksikes, "Ensemble selection from libraries of models",
    2004). The heaviest member comes first.

    Example:
        >>> select_ensemble({0: [1.0], 1: [5.0], 2: [9.0]}, lambda average: abs(average[0] - 3))
        {0: 0.5, 1: 0.5}

    Args:
        predictions: From a trial's number to its predictions for rows that it was not trained on,
            the same rows in every trial. Pass probabilities, not labels. A trial with NaN or
            infinite predictions is left out.
        loss: From an array of that shape to a number, of which less is better.
        size: The most members.
    """
    if isinstance(size, bool) or not isinstance(size, Integral) or size < 1:
        raise ValueError(f"size must be a whole number of at least 1, not {size!r}.")
    if not callable(loss):
        raise TypeError(f"loss must be a function from predictions to a number, not {loss!r}.")
    arrays = _finite_arrays(predictions)
    alone = {key: _loss_of(loss, own.copy()) for key, own in arrays.items()}
    # Of equal additions, the one that is better alone is taken.
    ranked = sorted((key for key in arrays if alone[key] < math.inf), key=alone.__getitem__)
    if not ranked:
        raise ValueError("No trial has finite predictions with a finite loss.")
    picks, total = ranked[:1], arrays[ranked[0]]
    least, n_kept = alone[ranked[0]], 1
    for count in range(2, size + 1 if len(ranked) > 1 else 0):
        losses = [_loss_of(loss, (total + arrays[key]) / count) for key in ranked]
        picks.append(ranked[int(np.argmin(losses))])
        total = total + arrays[picks[-1]]
        if min(losses) < least - _ROUNDING * abs(least):
            least, n_kept = min(losses), count
    return {key: count / n_kept for key, count in Counter(picks[:n_kept]).most_common()}


def _finite_arrays(predictions: Mapping[Key, ArrayLike]) -> dict[Key, np.ndarray]:
    if not isinstance(predictions, Mapping):
        kind = type(predictions).__name__
        raise TypeError(f"predictions must be a dict from trial numbers to arrays, not {kind}.")
    if not predictions:
        raise ValueError("predictions is empty, so there is nothing to select.")
    arrays: dict[Key, np.ndarray] = {}
    for key, given in predictions.items():
        array = np.asarray(given)
        if array.dtype.kind not in "biuf":
            raise TypeError(
                f"The predictions of trial {key!r} are not numbers, so they cannot be averaged. "
                "For a classifier, pass probabilities."
            )
        arrays[key] = array if array.dtype in (np.float32, np.float64) else array.astype(float)
        if array.shape != arrays[first := next(iter(arrays))].shape:
            raise ValueError(
                f"The predictions of trial {key!r} have the shape {array.shape}, but those of "
                f"trial {first!r} have {arrays[first].shape}. All must be for the same rows."
            )
    return {key: own for key, own in arrays.items() if np.isfinite(own).all()}


def _loss_of(loss: Callable[[np.ndarray], float], average: np.ndarray) -> float:
    value = loss(average)
    try:
        value = float(np.asarray(value).item())
    except (TypeError, ValueError):
        raise TypeError(f"loss must return one number, not {value!r:.80}.") from None
    return math.inf if math.isnan(value) else value
